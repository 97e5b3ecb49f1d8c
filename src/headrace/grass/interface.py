"""What a module's interface is made of."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

PREFIX = "r.green.hydro."


@dataclass(frozen=True)
class Option:
    name: str
    kind: Literal["raster", "vector", "float", "integer", "string"]
    meaning: str
    default: str | None = None
    required: bool = False
    output: bool = False
    limits: tuple[float, float] = (-math.inf, math.inf)

    @property
    def is_map(self) -> bool:
        return self.kind in ("raster", "vector")


@dataclass(frozen=True)
class Module:
    name: str
    summary: str
    options: tuple[Option, ...]
    flags: Mapping[str, str] = field(default_factory=dict)

    @property
    def command(self) -> str:
        return PREFIX + self.name

    def option(self, name: str) -> Option:
        return next(option for option in self.options if option.name == name)


def raster(name: str, meaning: str, required: bool = False, output: bool = False) -> Option:
    return Option(name, "raster", meaning, None, required, output)


def vector(name: str, meaning: str, required: bool = False, output: bool = False) -> Option:
    return Option(name, "vector", meaning, None, required, output)


def number(
    name: str, default: float | None, meaning: str, least: float = 0, most: float = math.inf
) -> Option:
    shown = None if default is None else f"{default:g}"
    return Option(name, "float", meaning, shown, limits=(least, most))


def text(name: str, default: str | None, meaning: str) -> Option:
    return Option(name, "string", meaning, default)


def layer_of(name: str) -> Option:
    return text(f"{name}_layer", "1", f"Layer of {name}: its number, or its name")
