"""The addresses, units and licences of the open data, from data/sources.toml."""

import re
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Annotated, TypeAlias

from pydantic import AfterValidator, Field, NonNegativeFloat, ValidationError

from headrace.errors import StudyError
from headrace.io.text import read_toml
from headrace.parameters import Parameters, explain


def _address(url: str) -> str:
    if not re.match(r"https?://[^/]", url):
        raise ValueError("it should start with https:// or http://")
    return url


_Url = Annotated[str, AfterValidator(_address)]


class Source(Parameters):
    """The head of data/sources.toml explains the keys."""

    name: str
    urls: tuple[_Url, ...] = Field(min_length=1)
    index: _Url | None = None
    unit: str = ""
    scale: float = Field(1.0, gt=0)
    plausible: tuple[float, float] = (0, 0)
    classes: tuple[int, ...] = ()
    regions: dict[str, tuple[float, float, float, float]] = Field(default_factory=dict)
    pause_s: NonNegativeFloat = 0.0
    retry_wait_s: tuple[NonNegativeFloat, ...] = (1, 2, 4)
    patience: float = Field(1.0, gt=0)
    mb_per_degree2: float = 0.0
    licence: str
    credit: str
    home: str


Catalogue: TypeAlias = dict[str, Source]


def read_catalogue(changes: Path | None = None) -> Catalogue:
    tables = tomllib.loads((files("headrace") / "data/sources.toml").read_text(encoding="utf-8"))
    for key, table in (read_toml(changes) if changes else {}).items():
        if key not in tables or not isinstance(table, dict):
            raise StudyError(f"{changes}: [{key}] is no source. They are {', '.join(tables)}.")
        tables[key] |= table
    catalogue = {}
    for key, table in tables.items():
        try:
            catalogue[key] = Source.model_validate(table)
        except ValidationError as error:
            raise StudyError(f"{changes}: in [{key}], {explain(error, Source)}") from error
    return catalogue
