"""The layer of communities: their names, areas and households."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.io.raster.dem import Dem
from headrace.io.tables.table import Table
from headrace.io.vector.features import LINES, POINTS, read_features
from headrace.io.vector.layers import read_layer
from headrace.notes import Notes
from headrace.settings.village import VillageSettings
from headrace.village.limits import Community

_USUAL_NAME_COLUMNS = ("name", "community", "village")
_MOST_NAMED = 20


def read_communities(
    source: Path, settings: VillageSettings, dem: Dem, notes: Notes
) -> list[Community]:
    radius = settings.radius_m
    within_m = 0.0 if isinstance(radius, str) else radius
    shapes, table = read_features(source, dem.frame, dem.source_crs, notes, within_m=within_m)
    if any(note.code == "features_without_geometry" for note in notes):
        _note_unplaced(source, settings.name_column, table)
    kinds = shapely.get_dimensions(shapes)
    if (kinds == LINES).any():
        raise table.error(int((kinds == LINES).argmax()), "is a line. Give a polygon or a point.")
    households = _numbers(table, settings.households, "households")
    if (households < 0).any():
        row = int((households < 0).argmax())
        table.note(
            "households_negative",
            f"{settings.households} is {households[row]:g} for {table.row_word} "
            f"{table.lines[row]}. Numbers below 0 were taken for unknown.",
        )
        households[households < 0] = np.nan
    if (odd := households % 1 > 0).any() and isinstance(settings.households, str):
        table.note(
            "households_fractional",
            f"{settings.households} has fractions, such as {households[odd][0]:g}. Check that it "
            "counts households, and that a point does not stand for thousands.",
        )
    radius_m = np.full(len(shapes), np.nan)
    if (is_point := kinds == POINTS).any():
        radius_m = _numbers(table, radius, "radius_m")
        if (lacking := is_point & ~(radius_m > 0)).any():
            raise table.error(int(lacking.argmax()), f"{radius} is not above 0. Give it in metres.")
        if "radius_m" not in settings.model_fields_set:
            notes.add(
                "radius_assumed",
                f"Sites are sought within {within_m:,.0f} m of a point (village.radius_m).",
            )
        elif radius_m[is_point].min() < 2 * dem.frame.grid.cell_m:
            notes.add(
                "radius_small",
                f"A radius of {radius_m[is_point].min():g} m (village.radius_m) is under two "
                "cells of the DEM. Check that it is in metres.",
            )
    rows = zip(_names(table, settings.name_column), shapes, households, radius_m, strict=True)
    return [make_community(*row) for row in rows]


def make_community(
    name: str, shape: Any, households: float, radius_m: float = np.nan, **zones: Any
) -> Community:
    """From a polygon, or from the village's point and a radius. `zones`: keep_to and keep_out."""
    if shapely.get_dimensions(shape) == POINTS:
        area = shape.buffer(radius_m, quad_segs=32)
        return Community(name, area, float(households), village=shape, **zones)
    # A buffer of nothing drops the stray lines of a collection.
    area = shape if shape.geom_type.endswith("Polygon") else shape.buffer(0)
    return Community(name, area, float(households), **zones)


def _note_unplaced(source: Path, column: str | None, placed: Table) -> None:
    shapes, table = read_layer(source, Notes())
    names = _names(table, column)
    rows = np.flatnonzero(~np.isfinite(shapely.bounds(shapes)).all(axis=1)).tolist()
    if lacking := [f"{names[row]} ({table.row_word} {table.lines[row]})" for row in rows]:
        more = f" and {len(lacking) - _MOST_NAMED:,} more" if len(lacking) > _MOST_NAMED else ""
        placed.note(
            "communities_without_place",
            f"there are no coordinates for {', '.join(lacking[:_MOST_NAMED])}{more}. A community "
            "without them is not assessed.",
        )


def _numbers(table: Table, setting: float | str, key: str) -> Floats:
    if not isinstance(setting, str):
        return np.full(len(table), setting)
    if not table.has(setting):
        held = f"one of {', '.join(table.columns)}" if table.columns else "a column that you add"
        raise InputError(
            f'{table.path}: has no column "{setting}". Set village.{key} to a number, or to {held}.'
        )
    return table.numbers(setting).copy()


def _names(table: Table, column: str | None) -> list[str]:
    """Each is unique, since the result layers are joined by it."""
    column = column or next(filter(table.has, _USUAL_NAME_COLUMNS), None) or _likely_names(table)
    written = table.texts(column) if column else [""] * len(table)
    names: dict[str, None] = {}
    for number, text in enumerate(written, 1):
        name = first = text.strip() or f"Community {number}"
        copy = 1
        while name in names or (copy > 1 and name in written):
            copy += 1
            name = f"{first} ({copy})"
        if copy > 1:
            table.note(
                "names_repeated",
                'some names are repeated. The later ones were numbered, as in "Name (2)".',
            )
        names[name] = None
    return list(names)


def _likely_names(table: Table) -> str | None:
    """The column of words that tells the most rows apart, if it tells most of them apart."""

    def distinct_words(column: str) -> int:
        return len({text for text in table.texts(column) if any(map(str.isalpha, text))})

    column = max(filter(table.has, table.columns), key=distinct_words, default=None)
    if column is None or distinct_words(column) <= len(table) / 2:
        return None
    table.note(
        "names_assumed",
        f"the names were taken from {column}. village.name_column chooses another column.",
    )
    return column
