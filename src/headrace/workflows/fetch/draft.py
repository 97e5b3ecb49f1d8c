"""A fetched study while it is put together, and its file."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from headrace.arrays import Floats
from headrace.io.frame import Frame, project
from headrace.io.remote.catalogue import Source
from headrace.settings.defaults import LATEST_FORMAT
from headrace.settings.loading import load_study
from headrace.settings.terrain import TerrainSettings

STUDY, DEM, LAYERS = "study.toml", "dem.tif", "osm.gpkg"
RAIN, TEMPERATURE, LAND = "precipitation.tif", "temperature.tif", "land_cover.tif"
EXISTING, INFLOWS, CATCHMENT = "existing.csv", "inflows.csv", "catchment.gpkg"
FILES = (DEM, RAIN, TEMPERATURE, LAND, LAYERS, EXISTING, INFLOWS, CATCHMENT, STUDY)
_WGS84 = pyproj.CRS(4326)
_SECTIONS = ("", "terrain", "flow", "siting", "land", "costs", "finance", "village")


@dataclass(frozen=True)
class Line:
    value: Any
    comment: str = ""
    is_example: bool = False  # it is written as a comment


@dataclass
class Draft:
    folder: Path  # where its files are written for now
    lines: dict[str, Line] = field(default_factory=dict)  # by "section.key"
    exclusions: list[dict[str, Line]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)

    def set(self, key: str, value: Any, comment: str = "") -> None:
        self.lines[key] = Line(value, comment)

    def suggest(self, key: str, value: Any, comment: str) -> None:
        self.lines.setdefault(key, Line(value, comment, is_example=True))

    def lacks(self, what: str, cause: object, effect: str) -> None:
        """For an input that could not be fetched. These warnings come first."""
        text = f"The {what} could not be fetched, so {effect}. The cause: {cause}."
        self.warnings.insert(len(self.missing), text)
        self.missing.append(what)

    @property
    def terrain(self) -> TerrainSettings:
        """As a run will read them."""
        stated = {
            key: self.folder / line.value if isinstance(line.value, str) else line.value
            for key, line in self.lines.items()
            if key.startswith("terrain.") and not line.is_example
        }
        return load_study(
            {"format_version": LATEST_FORMAT, "flow": {"runoff_mm": 1}}, stated
        ).terrain

    def text(self, command: str) -> str:
        top = {"format_version": Line(LATEST_FORMAT)} | self._section("")
        if self.missing:
            top["note"] = Line(
                f"This study lacks data that could not be fetched: {'; '.join(self.missing)}. "
                "The warnings say what that means. Fetch again to complete it."
            )
        parts = [
            f"# Written by: {command}\n# Edit it freely, then: headrace run {STUDY} --out results\n"
            + _block("", top)
        ]
        if self.warnings:
            parts.append(
                "# Every report repeats these. Delete one when you have dealt with it.\n"
                + "warnings = [\n"
                + "".join(f"    {_toml(text)},\n" for text in self.warnings)
                + "]\n"
            )
        for name in _SECTIONS[1:]:
            parts += [_block(f"[{name}]", lines)] if (lines := self._section(name)) else []
        parts += [_block("[[exclude]]", lines) for lines in self.exclusions]
        credits = [
            {"name": one.name, "credit": one.credit, "licence": one.licence, "url": one.home}
            for one in self.sources
        ]
        blocks = [_block("[[sources]]", {k: Line(v) for k, v in one.items()}) for one in credits]
        parts.append(
            "# The licences ask for these credits. The report shows them.\n" + "\n".join(blocks)
        )
        return "\n".join(parts)

    def _section(self, name: str) -> dict[str, Line]:
        split = ((key.rpartition("."), line) for key, line in self.lines.items())
        return {key: line for (section, _, key), line in split if section == name}


def layer_name(layer: str) -> str:
    return f"{LAYERS}|layername={layer}"


def in_metres(shapes: Any, frame: Frame) -> Any:
    return shapely.transform(shapes, lambda points: _projected(_WGS84, frame.crs, points))


def in_degrees(shapes: Any, frame: Frame) -> Any:
    return shapely.transform(shapes, lambda points: _projected(frame.crs, _WGS84, points))


def cell_lon_lat(cells: Any, frame: Frame) -> Floats:
    """To about a decimetre."""
    xy_m = frame.grid.to_map(frame.grid.positions(np.atleast_1d(cells)))
    return _projected(frame.crs, _WGS84, xy_m).round(6)


def _projected(source: pyproj.CRS, target: pyproj.CRS, points: Floats) -> Floats:
    return project(source, target, points) if len(points) else points


def _block(heading: str, lines: dict[str, Line]) -> str:
    is_off = heading.startswith("[[") and all(line.is_example for line in lines.values())
    rows = [f"{'# ' * is_off}{heading}"] if heading else []
    for key, line in lines.items():
        setting = f"{'# ' * line.is_example}{key} = {_toml(line.value)}"
        rows.append(f"{setting:<46}  # {line.comment}" if line.comment else setting)
    return "".join(f"{row}\n" for row in rows)


def _toml(value: Any) -> str:
    """Names come from a map that anyone can edit, and may hold any character."""
    if isinstance(value, str):
        value = "".join(letter if letter.isprintable() else " " for letter in value)
    return json.dumps(value, ensure_ascii=False)
