"""The table of sites, read and checked."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.io.tables.table import Table, load_table
from headrace.io.text import split_layer
from headrace.io.vector.layers import LAYER_SUFFIXES, TABLE_SUFFIXES, read_layer
from headrace.notes import Notes, listed
from headrace.settings.plant import country_code
from headrace.stages.sites.shapes import GEOD, drawn_places

WATERWAYS = ("pipe", "canal", "tunnel")
PLACES = ("intake_lon", "intake_lat", "powerhouse_lon", "powerhouse_lat")
FLOWS = ("mean_flow_m3s", "design_flow_m3s")
# What a user may measure, in the order in which a sheet names it.
MEASURED = ("head_m", *FLOWS, "length_m", "waterway")
_SHAPE_COLUMNS = ("wkt", "geometry")
# Each number's range. Beyond it, the unit is the likelier fault.
_RANGES = {
    "head_m": (0.5, 2500),
    "mean_flow_m3s": (0.0005, 5000),
    "design_flow_m3s": (0.0005, 5000),
    "length_m": (5, 50_000),
    **{name: (-180, 180) if name.endswith("lon") else (-90, 90) for name in PLACES},
}
_LEAST_LENGTH_PER_HEAD, _HIGHEST_WEIR_M = 0.1, 20
_SAME_PLACE_M = 100  # our assumption for the error of a place that is read from a map
USUAL_DESIGN_OVER_MEAN = (0.05, 6)


@dataclass(frozen=True)
class SiteTable:
    """`rows` has every column that a site can have, with NaN or "" where nothing is given.

    Its `line` is a drawn waterway, as rows of longitude and latitude, or None.
    """

    rows: pd.DataFrame
    table: Table


def is_placed(rows: pd.DataFrame) -> pd.Series:
    return rows["intake_lon"].notna() | rows["powerhouse_lon"].notna()


def has_numbers(rows: pd.DataFrame) -> pd.Series:
    """Whether a site can be appraised without a map."""
    return rows["head_m"].notna() & rows[list(FLOWS)].notna().any(axis=1)


def read_sites(
    source: Path | pd.DataFrame,
    notes: Notes,
    with_cost: bool = False,
    dem_crs: pyproj.CRS | None = None,
) -> SiteTable:
    """With a DEM, a site that has a place needs no numbers."""
    shapes, table = _open(source, notes)
    if not len(table):
        raise InputError(f"{table.path}: has no rows. Give one for each site.")
    ranges = _RANGES | ({"capital_cost": (1000, np.inf)} if with_cost else {})
    names = ("name", "waterway", "region", *_SHAPE_COLUMNS, *ranges)
    known = set(map(table.written, filter(table.has, names)))
    if table.has("given") and table.has("gross_head_m"):
        raise InputError(
            f"{table.path}: holds the results of an appraisal, in which measured and derived "
            "values are mixed. Give the table of sites that they came from."
        )
    if is_a_run := table.has("return_node"):
        shapes = None
        table.note(
            "columns_ignored",
            "these are the plants of a run, so their lines and length_m, which are those of the "
            "depleted river, were not used. Nor were their other results, but for design_flow_m3s.",
        )
    elif others := [name for name in table.columns if name and name not in known]:
        table.note(
            "columns_ignored", f"{listed(others)} is not a column of sites, and was not used."
        )
    if with_cost:
        table.written("capital_cost")
    rows = pd.DataFrame({name: _numbers(table, name, *limits) for name, limits in ranges.items()})
    if is_a_run:
        rows["length_m"] = np.nan
    _add_places(rows, drawn_places(shapes, table, dem_crs), table)
    on_no_map = ~is_placed(rows) | (dem_crs is None)
    or_else = (
        "" if with_cost else ", or its places" + ("" if dem_crs else " and a study with a DEM")
    )
    needs = {
        f"head_m, the gross head. Give it{or_else}": on_no_map & rows["head_m"].isna(),
        f"design_flow_m3s or mean_flow_m3s. Give one{or_else}": on_no_map & ~has_numbers(rows),
    } | ({"capital_cost. Give it": rows["capital_cost"].isna()} if with_cost else {})
    for what, lacks in needs.items():
        if lacks.any():
            raise table.error(int(lacks.argmax()), f"the site needs {what}.")
    rows = rows.assign(name=_names(table), waterway=_waterways(table), region=_regions(table))
    _check_lengths(rows, table)
    ratio = rows["design_flow_m3s"] / rows["mean_flow_m3s"]
    if (odd := ratio.notna() & ~ratio.between(*USUAL_DESIGN_OVER_MEAN)).any():
        table.note(
            "site_flows_unlike",
            f"the design flow of {listed(list(rows['name'][odd]))} is far from the mean flow. "
            "Check that both are in m³/s.",
        )
    return SiteTable(rows, table)


def _add_places(rows: pd.DataFrame, drawn: list[Floats | None], table: Table) -> None:
    """Coordinates win over a geometry. Also adds `line`, and `apart_m` between the ends."""
    for end, (lon, lat) in enumerate((PLACES[:2], PLACES[2:])):
        if (half := rows[lon].isna() != rows[lat].isna()).any():
            raise table.error(int(half.argmax()), f"give both {lon} and {lat}, or neither.")
        for row, places in enumerate(drawn):
            if places is not None and len(places) > end and np.isnan(rows[lon][row]):
                rows.loc[row, [lon, lat]] = places[-end]
    lines = [None if places is None or len(places) < 2 else places for places in drawn]
    for row, line in enumerate(lines):
        if (
            line is not None
            and (gap_m := _gap_m(line, rows.loc[row, list(PLACES)])) > _SAME_PLACE_M
        ):
            raise table.error(
                row,
                f"its coordinates are {gap_m:,.0f} m from an end of its drawn line. Make them "
                "agree, or delete one of the two.",
            )
    rows["line"] = pd.Series(lines, dtype=object)
    apart_m = GEOD.inv(*(rows[name].to_numpy() for name in PLACES))[2]
    # At a weir, one place may stand for both ends.
    is_weir = (rows["head_m"] <= _HIGHEST_WEIR_M) & (apart_m < rows["head_m"])
    rows["apart_m"] = np.where(is_weir, np.nan, apart_m)


def _gap_m(line: Floats, places: pd.Series) -> float:
    """The larger of the two gaps at the ends. A line may be drawn in either direction."""
    ends = places.to_numpy(float).reshape(2, 2)
    return float(min(max(GEOD.inv(*ends.T, *line[way].T)[2]) for way in ([0, -1], [-1, 0])))


def _check_lengths(rows: pd.DataFrame, table: Table) -> None:
    length_m, (_, longest_m) = rows["length_m"].fillna(rows["apart_m"]), _RANGES["length_m"]
    if (
        wrong := (length_m < _LEAST_LENGTH_PER_HEAD * rows["head_m"]) | (length_m > longest_m)
    ).any():
        row = int(wrong.argmax())
        remedy = "Check the coordinates" if pd.isna(rows["length_m"][row]) else "Give it in metres"
        head = "" if np.isnan(head_m := rows["head_m"][row]) else f" with a head of {head_m:g} m"
        problem = f"a length of {length_m[row]:,.1f} m does not go{head or ' with any plant'}"
        raise table.error(row, f"{problem}. {remedy}.")
    if (short := length_m < 0.5 * rows["apart_m"] - _SAME_PLACE_M).any():
        row = int(short.argmax())
        raise table.error(
            row,
            f"a waterway of {length_m[row]:,.1f} m cannot join ends that are "
            f"{rows['apart_m'][row]:,.0f} m apart. Give it in metres, and check the coordinates.",
        )


def _open(source: Path | pd.DataFrame, notes: Notes) -> tuple[Any, Table]:
    """The geometries, or None, and the columns."""
    if isinstance(source, pd.DataFrame):
        is_layer = hasattr(source, "active_geometry_name") and source.active_geometry_name
        frame = source.drop(columns=source.active_geometry_name) if is_layer else source
        cells = [[_cell(value) for value in column] for _, column in frame.items()]
        lines = list(range(1, len(frame) + 1))
        table = Table(Path("sites"), list(map(str, frame.columns)), cells, lines, notes, "row")
        if is_layer:
            return shapely.force_2d(source.geometry.to_numpy()), replace(table, crs=source.crs)
    else:
        suffix = split_layer(source)[0].suffix.lower()
        if suffix in (*LAYER_SUFFIXES, ".kmz") and suffix not in (*TABLE_SUFFIXES, ".zip"):
            return read_layer(source, notes)
        table = _load(source, notes)
    for name in filter(table.has, _SHAPE_COLUMNS):
        texts = np.array([text or None for text in table.texts(name)], object)
        shapes = shapely.from_wkt(texts, on_invalid="ignore")
        if (unread := shapely.is_missing(shapes) & texts.astype(bool)).any():
            raise table.error(int(unread.argmax()), f"{name} is no line or point in WKT.")
        return shapely.force_2d(shapes), table
    return None, table


def _load(source: Path, notes: Notes) -> Table:
    """A known column tells the sheet and the header from others."""
    for column in ("gross_head_m", "head_m", "intake_lon", *_SHAPE_COLUMNS):
        with suppress(InputError):
            table = load_table(source, own := Notes(), [column])
            notes += own
            return replace(table, notes=notes)
    return load_table(source, notes)


def _cell(value: Any) -> str | float:
    return "" if pd.isna(value) is True else float(value) if isinstance(value, Real) else str(value)


def _numbers(table: Table, name: str, low: float, high: float) -> Any:
    values = table.numbers(name) if table.has(name) else np.full(len(table), np.nan)
    if (wrong := (values < low) | (values > high)).any():
        row = int(wrong.argmax())
        span = f"from {low:g} to {high:g}" if np.isfinite(high) else f"{low:g} or more"
        raise table.error(
            row, f"{name} is {values[row]:g}, but it should be {span}. Check its unit."
        )
    return values


def _texts(table: Table, name: str) -> list[str]:
    return [text.strip() for text in table.texts(name)] if table.has(name) else [""] * len(table)


def _names(table: Table) -> list[str]:
    given = [text or f"Site {row}" for row, text in enumerate(_texts(table, "name"), 1)]
    names, taken = [], set(given)
    for row, name in enumerate(given):
        if name in given[:row]:
            name = next(new for n in count(2) if (new := f"{name} ({n})") not in taken)
            taken.add(name)
        names.append(name)
    if names != given:
        table.note("names_repeated", 'some names are repeated, and were numbered: "Name (2)".')
    return names


def _waterways(table: Table) -> list[str]:
    kinds = [text.lower() for text in _texts(table, "waterway")]
    for row, kind in enumerate(kinds):
        if kind and kind not in WATERWAYS:
            problem = f'waterway is "{kind}". Write {", ".join(WATERWAYS)}, or leave it empty.'
            raise table.error(row, problem)
    return kinds


def _regions(table: Table) -> list[str]:
    codes = []
    for row, text in enumerate(_texts(table, "region")):
        try:
            codes.append(text and country_code(text))
        except ValueError as error:
            raise table.error(row, f'region is "{text}", but {error}.') from error
    return codes
