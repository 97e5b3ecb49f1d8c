"""Gauged basins for a regional model: from a table, or from points and rasters."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from headrace.arrays import Floats
from headrace.errors import InputError, StudyError
from headrace.hydrology.flow import implied_runoff_mm, mean_flow_m3s
from headrace.hydrology.regional import ELEVATION, RUNOFF_UNITS
from headrace.hydrology.withdrawals import naturalise_m3s
from headrace.io.frame import Bounds
from headrace.io.tables.record_columns import heading_unit
from headrace.io.tables.sheets import name_key
from headrace.io.tables.table import Table, load_table
from headrace.notes import Notes, listed
from headrace.settings.terrain import TerrainSettings
from headrace.stages.flow.models import basin_means, degree_bounds, read_descriptor
from headrace.stages.flow.plausibility import check_runoff
from headrace.stages.terrain.build import build_terrain
from headrace.stages.terrain.points import read_points, snap_points

TARGET_UNITS = (*RUNOFF_UNITS, "m3/s")
MIN_BASINS = 5
_SMALLEST_BASIN_KM2 = 1.0
_NOT_SUMMABLE = re.compile(r"(^|[\W_])(area|km2|log|ln|max|min|length|ratio|aridity)($|[\W_])")


@dataclass(frozen=True)
class Request:
    """Columns are named; None means that there is none."""

    source: Path
    target: str
    predictors: Sequence[str]
    unit: str | None = None
    years: str | None = None
    area: str | None = None
    capacity: str | None = None
    environmental: str | None = None
    dem: Path | None = None
    rasters: Mapping[str, Path] = field(default_factory=dict)
    snap_m: float = 300.0


@dataclass(frozen=True)
class Basins:
    names: list[str]
    runoff: Floats  # natural, in `unit`
    unit: str
    descriptors: dict[str, Floats]
    weights: Floats
    region: Bounds | None
    not_summable: list[str]


def read_basins(request: Request, notes: Notes) -> Basins:
    """Only basins that have every value, so that all models are fitted to the same ones."""
    _check(request)
    derived: dict[str, Floats] = {}
    if request.dem:
        table, derived, area_km2, region = _from_rasters(request, request.dem, notes)
    else:
        table, region = load_table(request.source, notes, [request.target]), None
        area_km2 = np.full(len(table), np.nan)
    if area := request.area or ("area_km2" if table.has("area_km2") else None):
        area_km2 = np.where(table.numbers(area) > 0, table.numbers(area), area_km2)
    runoff, unit = _natural_runoff(request, table, area_km2, notes)
    descriptors = {
        n: derived[n] if n in derived else _numbers(table, n) for n in request.predictors
    }
    weights = _numbers(table, request.years) if request.years else np.ones(len(table))
    names = _names(table)
    needed = {request.target: runoff, **descriptors, request.years or "": weights}
    if empty := [name for name, values in needed.items() if np.isnan(values).all()]:
        raise InputError(
            f"{table.path}: no basin has a value under {listed(empty)}. Fill that column, or "
            "leave it out."
        )
    whole = np.isfinite([runoff, weights, *descriptors.values()]).all(axis=0) & (weights > 0)
    if not whole.all():
        lacking = [name for name, kept in zip(names, whole, strict=True) if not kept]
        gaps = [name for name, values in needed.items() if np.isnan(values).any()]
        under = f" under {listed(gaps)}" if gaps else ""
        if whole.sum() < MIN_BASINS <= len(whole) and gaps:
            raise InputError(
                f"{table.path}: {len(lacking)} of {len(whole)} basins lack a value{under}, which "
                f"leaves fewer than {MIN_BASINS}. Fill the gaps, or leave that column out."
            )
        table.note(
            "basins_left_out",
            f"{len(lacking)} basin(s) lack a value{under}, and were left out: {listed(lacking)}.",
        )
    doubtful = []
    for name in request.predictors:
        if name not in derived and (name == area or _NOT_SUMMABLE.search(name.lower())):
            doubtful.append(name)
            notes.add(
                "descriptor_not_summable",
                f"{name} does not sound like a mean over the basin's cells. If it is not one, a "
                "model with it cannot be summed along rivers, and must not drive a study.",
                name,
            )
    kept = {name: values[whole] for name, values in descriptors.items()}
    names = [name for name, is_whole in zip(names, whole, strict=True) if is_whole]
    for name, values in {request.target: runoff[whole], **kept}.items():
        _note_outliers(name, values, names, notes)
    return Basins(names, runoff[whole], unit, kept, weights[whole], region, doubtful)


def _check(request: Request) -> None:
    columns = {name_key(name) for name in (*request.predictors, request.target)}
    if not request.predictors or len(columns) <= len(request.predictors):
        raise StudyError("Give one or more predictors, each once, and none of them the target.")
    if request.unit not in (None, *TARGET_UNITS):
        raise StudyError(f'"{request.unit}" is no unit of runoff. Use {", ".join(TARGET_UNITS)}.')
    if request.rasters and not request.dem:
        raise StudyError("Basin means of rasters need a DEM to trace the basins on. Give one.")
    if unused := request.rasters.keys() - set(request.predictors):
        raise StudyError(f"The raster {min(unused)} is not among the predictors. Add it to them.")
    if request.environmental and not request.capacity:
        raise StudyError("An environmental flow is used only with the intakes' capacity. Name it.")


def _names(table: Table) -> list[str]:
    ids = [name for name in table.columns if re.search(r"(^|_)(id|code?|name)$", name.lower())]
    return table.texts(ids[0]) if ids else [f"{table.row_word} {line}" for line in table.lines]


def _numbers(table: Table, column: str) -> Floats:
    values = table.numbers(column)
    if (marked := np.isin(values, (-999, -9999, -99999, -999999))).any():
        table.note("value_as_missing", f"{values[marked][0]:g} under {column} was read as missing.")
    return np.where(marked, np.nan, values)


def _from_rasters(
    request: Request, dem: Path, notes: Notes
) -> tuple[Table, dict[str, Floats], Floats, Bounds]:
    terrain = build_terrain(TerrainSettings(dem=dem, min_catchment_km2=_SMALLEST_BASIN_KM2), notes)
    points = read_points(request.source, terrain, notes)
    nodes = snap_points(points, terrain, request.snap_m, notes, request.area or "area_km2")
    points, nodes = points.take(nodes >= 0), nodes[nodes >= 0]
    if (cut := terrain.network.edge_cut[nodes]).any():
        points.table.note(
            "gauge_edge_cut",
            f"the basins of {listed(points.take(cut).names)} probably go on beyond the DEM's edge, "
            "so their means may be those of a part only.",
        )
    maps = {
        name: read_descriptor(path, terrain.dem, notes) for name, path in request.rasters.items()
    }
    maps.setdefault(ELEVATION, terrain.dem.ground_m)
    means = {name: basin_means(values, terrain)[nodes] for name, values in maps.items()}
    return points.table, means, terrain.network.catchment_km2[nodes], degree_bounds(terrain.dem)


def _natural_runoff(
    request: Request, table: Table, area_km2: Floats, notes: Notes
) -> tuple[Floats, str]:
    values, unit = _numbers(table, request.target), request.unit or _unit_of(table, request.target)
    read_as = unit
    if (values < 0).any():
        raise table.error(int((values < 0).argmax()), f"{request.target} is negative. Correct it.")
    capacity_m3s = (
        np.nan_to_num(_numbers(table, request.capacity)) if request.capacity else 0 * area_km2
    )
    needs_area = (capacity_m3s > 0) | (unit == "m3/s")
    if (lacking := needs_area & np.isnan(area_km2) & ~np.isnan(values)).any():
        raise table.error(int(lacking.argmax()), "needs the basin's area in km². Name its column.")
    if unit == "m3/s":
        values, unit = implied_runoff_mm(1.0) * values / area_km2, "mm/y"
    left_m3s = _numbers(table, request.environmental) if request.environmental else 0 * values
    impacted = np.flatnonzero((capacity_m3s > 0) & ~np.isnan(values))
    for row in impacted.tolist():
        if not values[row] or left_m3s[row] < 0:
            raise table.error(row, "is dry, or its environmental flow is negative. Leave it out.")
        seen_m3s = float(mean_flow_m3s(values[row] * RUNOFF_UNITS[unit], area_km2[row]))
        natural_m3s = naturalise_m3s(seen_m3s, capacity_m3s[row], np.nan_to_num(left_m3s[row]))
        values[row] *= natural_m3s / seen_m3s
    if len(impacted):
        notes.add(
            "gauge_below_withdrawals",
            f"{len(impacted)} gauge(s) below intakes were restored to natural flow.",
        )
    if (capacity_m3s < 0).any():
        raise InputError(f"{table.path}: {request.capacity} is negative. Correct it.")
    if np.isfinite(values).any():
        usual = float(mean_flow_m3s(float(np.nanmedian(values)) * RUNOFF_UNITS[unit], 1))
        check_runoff(usual, f"{request.target}, read as {read_as},", notes)
    return values, unit


def _unit_of(table: Table, column: str) -> str:
    own = heading_unit(table, table.written(column))
    heading = re.sub(r"[\W_]", "", column.lower())
    if heading.endswith(("lskm2", "lskm²")):
        return "l/s/km2"
    if own == "m3/s" or heading.endswith("m3s"):
        return "m3/s"
    if own == "mm/d" and re.search(r"mmd(ay)?$", heading):
        return own
    if own and (not own.startswith("mm") or re.match("mm ?/ ?[mhs]", own)):
        raise InputError(
            f"{table.path}: {column} seems to be in {own}. Convert it to one of "
            f"{', '.join(TARGET_UNITS)}, and state that unit."
        )
    return "mm/y"


def _note_outliers(name: str, values: Floats, names: list[str], notes: Notes) -> None:
    """A code such as -99 or 9999, or a value in another unit, lies far from all the others."""
    ordered = np.unique(values)
    if len(ordered) < 10:
        return
    gaps, span = np.diff(ordered), np.subtract(*np.percentile(values, [90, 10]))
    for gap, value in ((gaps[0], ordered[0]), (gaps[-1], ordered[-1])):
        if span and (gap > 1.5 * span or value in (-99, 9999)):
            where = listed([names[i] for i in np.flatnonzero(values == value).tolist()])
            notes.add(
                "descriptor_outlier",
                f"{name} is {value:g} at {where}, far from the other basins. Check it.",
                name,
            )
