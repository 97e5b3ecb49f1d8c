"""A study's flow gauges: one under [flow], or a layer of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj

from headrace.arrays import Floats
from headrace.constants import DAYS_PER_YEAR
from headrace.errors import InputError, StudyError
from headrace.hydrology.flow import implied_runoff_mm
from headrace.io.frame import describe_extent
from headrace.io.tables.records import Record, read_record
from headrace.io.tables.table import Table
from headrace.io.text import split_layer
from headrace.notes import Notes
from headrace.settings.flow import FlowSettings
from headrace.stages.flow.plausibility import check_runoff
from headrace.stages.terrain.build import Terrain
from headrace.stages.terrain.maps import IMPOSSIBLE_MM, USUAL_MM
from headrace.stages.terrain.places import place_of_cell
from headrace.stages.terrain.points import on_map, read_points, snap, snap_points

FEW_YEARS = 5
_LONGEST_DRY_SPELL_DAYS = 300
# Our assumptions: how far a gauge's published place may be off, and the ratio of catchments from
# which the choice of river matters.
_GAUGE_ERROR_M, _OTHER_RIVER_RATIO = 300.0, 1.25


@dataclass(frozen=True)
class Gauge:
    name: str
    node: int | None
    mean_m3s: float
    area_km2: float | None  # as stated
    record: Record | None
    file: Path | None = None  # if a layer names it


def read_gauges(settings: FlowSettings, terrain: Terrain, notes: Notes) -> list[Gauge]:
    gauges = list(_layer(settings, terrain, notes)) if settings.gauges else []
    if settings.record or settings.gauge_mean_m3s:
        gauges.append(_single(settings, terrain, notes))
    return gauges


def load_record(
    path: Path,
    notes: Notes,
    column: str | None,
    unit: str | None,
    area_km2: float | None,
    shape_only: bool = False,
) -> Record:
    """A record that can stand for its river, with a note on whatever makes it a poor one."""
    # A curve's shape is the same over any area.
    any_km2 = area_km2 or (1.0 if shape_only else None)
    record = read_record(path, notes, column=column, unit=unit, area_km2=any_km2)
    path = split_layer(path)[0]
    if not record.values.any():
        raise InputError(f"{path}: {record.column} is zero on every day. Name another column.")
    if area_km2:
        check_runoff(record.values.mean() / area_km2, f"{path.name} over {area_km2:g} km²", notes)
    days = len(record.values)
    flowing = np.flatnonzero(np.concatenate([[1], record.values, [1]]))
    if (dry_days := int(np.diff(flowing).max()) - 1) > _LONGEST_DRY_SPELL_DAYS:
        notes.add(
            "record_long_dry_spell",
            f"{path.name} has {dry_days:,} days of zero in a row, which were read as a dry river. "
            "If they are gaps, empty them: they lower the mean and the low flows.",
            path.name,
        )
    if days < FEW_YEARS * DAYS_PER_YEAR:
        risk = "a dry or wet spell" if days >= DAYS_PER_YEAR else "the season that it covers"
        notes.add(
            "record_short",
            f"{path.name} holds only {days:,} days. Its mean and its curve may be those of {risk}.",
            path.name,
        )
    if record.dates is not None and days >= DAYS_PER_YEAR:
        months = np.bincount(record.dates.astype("datetime64[M]").astype(int) % 12, minlength=12)
        if months.min() < 0.7 * months.max():
            notes.add(
                "record_uneven",
                f"{path.name} covers some months of the year far less often than others, so its "
                "mean and its curve lean toward the better-covered season.",
                path.name,
            )
    return record


def record_files(table: Table) -> list[Path | None]:
    """The column `record`, whose names start from the layer's folder."""
    names = table.texts("record") if table.has("record") else [""] * len(table)
    return [table.path.parent / name.replace("\\", "/") if name else None for name in names]


def _single(settings: FlowSettings, terrain: Terrain, notes: Notes) -> Gauge:
    area_km2, node, record = settings.gauge_area_km2, None, None
    if settings.gauge_xy and terrain.network.size:
        frame, crs = terrain.dem.frame, terrain.dem.source_crs
        to_frame = pyproj.Transformer.from_crs(crs, frame.crs, always_xy=True)
        xy_m = np.nan_to_num(np.array([to_frame.transform(*settings.gauge_xy)]))
        if not on_map(xy_m, terrain)[0]:
            bounds = to_frame.transform_bounds(*frame.grid.bounds_m, direction="INVERSE")
            raise StudyError(
                f"flow.gauge_xy is not on the DEM, which covers {describe_extent(bounds, crs)}. "
                "Give [x, y] in that CRS; for a gauge off the map, give gauge_area_km2 instead."
            )
        stated = np.array([area_km2 or np.nan])
        node = int(
            snap(xy_m, stated, ["the gauge"], "flow.gauge_xy", terrain, settings.snap_m, notes)[0]
        )
    if settings.record:
        on_dem_km2 = None if node is None else float(terrain.network.catchment_km2[node])
        options = settings.record_column, settings.record_unit, area_km2 or on_dem_km2
        record = load_record(settings.record, notes, *options, shape_only=True)
    mean_m3s = settings.gauge_mean_m3s or (float(record.values.mean()) if record else np.nan)
    name = split_layer(settings.record)[0].name if settings.record else "the gauge"
    gauge = Gauge(name, node, mean_m3s, area_km2, record)
    if node is not None:
        _question_river(gauge, xy_m[0], terrain, settings.snap_m, "flow.gauge_area_km2", notes)
    return gauge


def _layer(settings: FlowSettings, terrain: Terrain, notes: Notes) -> Iterator[Gauge]:
    assert settings.gauges
    points = read_points(settings.gauges, terrain, notes)
    nodes = snap_points(points, terrain, settings.snap_m, notes)
    if (nodes < 0).all():
        raise InputError(f"{settings.gauges}: no gauge lies on the DEM. Check the layer's CRS.")
    means_m3s, areas_km2 = points.amounts("mean_m3s"), points.amounts("area_km2")
    names, files = points.names, record_files(points.table)
    columns, units = points.texts("column"), points.texts("unit")
    for row in np.flatnonzero(nodes >= 0).tolist():
        stated_km2 = float(areas_km2[row]) if areas_km2[row] > 0 else None
        area_km2 = stated_km2 or float(terrain.network.catchment_km2[nodes[row]])
        mean_m3s, record = float(means_m3s[row]), None
        if file := files[row]:
            record = load_record(file, notes, columns[row] or None, units[row] or None, area_km2)
            file = split_layer(file)[0]
            mean_m3s = mean_m3s if mean_m3s > 0 else float(record.values.mean())
        if not mean_m3s > 0:
            raise points.table.error(row, "needs a mean_m3s above 0, or a file under record.")
        gauge = Gauge(names[row], int(nodes[row]), mean_m3s, stated_km2, record, file)
        _question_river(
            gauge, points.xy_m[row], terrain, settings.snap_m, "the column area_km2", notes
        )
        if means_m3s[row] > 0:
            check_runoff(mean_m3s / area_km2, f"mean_m3s of {names[row]}", notes)
        yield gauge


def _question_river(
    gauge: Gauge, xy_m: Floats, terrain: Terrain, snap_m: float, setting: str, notes: Notes
) -> None:
    """Near a confluence, a gauge without an area may belong to the other river."""
    if gauge.area_km2 or gauge.node is None:
        return
    network, own = terrain.network, gauge.node
    apart_m = np.hypot(*(terrain.node_xy_m - xy_m).T)
    near = np.flatnonzero(apart_m <= min(snap_m, apart_m[own] + _GAUGE_ERROR_M))
    near = near[np.argsort(apart_m[near], kind="stable")]

    def runoff_mm(node: int) -> float:
        return implied_runoff_mm(gauge.mean_m3s / network.catchment_km2[node])

    def river(node: int) -> str:
        return (
            f"{runoff_mm(node):,.0f} mm a year on the river of {network.catchment_km2[node]:,.1f} "
            f"km² at {place_of_cell(terrain.dem, network.cell[node])}, {apart_m[node]:.0f} m away"
        )

    others = [
        river(node)
        for node in near[np.sort(np.unique(network.reach[near], return_index=True)[1])].tolist()
        if abs(np.log(runoff_mm(node) / runoff_mm(own))) > np.log(_OTHER_RIVER_RATIO)
        and USUAL_MM[0] <= runoff_mm(node) <= IMPOSSIBLE_MM
    ]
    if not others:
        return
    text = (
        f"The place of {gauge.name} is near a confluence. Its flow is a runoff of {river(own)}, "
        f"but of {', or '.join(others[:3])}."
    )
    remedy = f"State the gauge's catchment area in {setting}."
    if runoff_mm(own) > IMPOSSIBLE_MM:
        raise InputError(f"{text} The first is more than falls anywhere. {remedy}")
    notes.add(
        "gauge_between_rivers",
        f"{text} The first was taken; if that is wrong, so is every flow. {remedy}",
        gauge.name,
    )
