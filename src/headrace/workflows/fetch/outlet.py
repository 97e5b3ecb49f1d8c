"""The catchment of a river's outlet. The DEM grows until it holds all of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from rasterio.features import geometry_mask

from headrace.arrays import Bools, Floats
from headrace.errors import InputError, LimitError
from headrace.io.raster.dem import Dem, read_dem
from headrace.io.raster.windows import shifted
from headrace.io.remote.box import Box
from headrace.io.remote.copernicus import Heights
from headrace.io.remote.geotiff import Patch
from headrace.io.vector.features import polygonise
from headrace.notes import Notes
from headrace.stages.terrain.build import Terrain, trace_rivers
from headrace.workflows.fetch.area import MOST_KM2, is_within_limit
from headrace.workflows.fetch.draft import DEM, Draft, cell_lon_lat, in_degrees, in_metres

_FIRST_KM = 8
# A divide this near the edge may be one that the edge made.
_CLEAR_KM = 1.5
# Each side that the catchment reaches moves out by the first of these shares that the limit allows.
_GROWTH = (0.6, 0.3, 0.1, 0.04)
_RIVER_KM2 = 1.0
# The DEM's river is up to _ON_RIVER_M from the real one. A point further off is a rough one.
_ON_RIVER_M, _NEAR_M = 100, 500
# The ground that is kept beyond the divide. Of a wider rim, flat passes would drain inward.
_RIM_M = 60
# A mapped river that runs this far on both sides of the divide contradicts it.
_ACROSS_M = 1000


@dataclass(frozen=True)
class Catchment:
    outline: Any  # in degrees, like the next
    with_rim: Any
    area_km2: float
    outlet: tuple[float, float]  # on the DEM's river
    moved_m: float
    is_doubtful: bool  # the point may mean another river
    is_fed: bool  # a valley at the map's edge may lead into it, although the routing says not


def first_box(outlet: tuple[float, float]) -> Box:
    return Box(*outlet, *outlet).widened(_FIRST_KM)


def find_catchment(
    outlet: tuple[float, float], draft: Draft, heights_of: Callable[[Box], Heights]
) -> tuple[Heights, Catchment]:
    """The heights come back cut to the catchment and its rim."""
    box = first_box(outlet)
    while True:
        heights = heights_of(box)
        heights.ground_m.write(draft.folder / DEM, "m")
        found = _delineate(outlet, draft)
        gaps_km = np.abs(np.subtract(found.outline.bounds, box)) * (box.km_per_degree * 2)
        reached: Bools = gaps_km < _CLEAR_KM
        sides = reached if reached.any() else np.full(4, found.is_fed)
        if not sides.any():
            break
        steps_km = np.maximum(box.size_km * 2, 2 * _FIRST_KM) * sides
        grown = (box.widened(*(share * steps_km).tolist()) for share in _GROWTH)
        if larger := next((one for one in grown if is_within_limit(one) and one != box), None):
            box = larger
        elif reached.any():
            raise LimitError(
                f"The catchment has at least {found.area_km2:,.0f} km², and does not fit in a box "
                f"of {MOST_KM2:,} km² that stays on one side of 180°. Choose an outlet further "
                "up, or give a box round the stretch that matters: rivers that enter a box get "
                "their upstream area."
            )
        else:
            break
    _warn(found, draft)
    return replace(heights, ground_m=_cut(heights.ground_m, found.with_rim)), found


def _delineate(outlet: tuple[float, float], draft: Draft) -> Catchment:
    settings = draft.terrain
    dem = read_dem(settings.dem, Notes())
    traced, frame = trace_rivers(settings, dem, Notes()), dem.frame
    area_km2 = traced.drainage.accumulate(~np.isnan(dem.ground_m)) * frame.grid.cell_km2
    cell, moved_m, is_doubtful = _outlet_cell(outlet, dem, area_km2)
    is_outlet = np.zeros(len(area_km2), np.bool_)
    is_outlet[cell] = True
    inside = traced.drainage.above(is_outlet)
    cells, beyond_km2 = traced.beyond_edge
    outline = polygonise(inside.reshape(frame.grid.shape).astype(np.int32) - 1, 1, frame)[0]
    parts = shapely.get_parts(outline.simplify(frame.grid.cell_m).buffer(_RIM_M))
    with_rim = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(parts)))
    lon, lat = cell_lon_lat(cell, frame)[0].tolist()
    return Catchment(
        in_degrees(outline, frame),
        in_degrees(with_rim, frame),
        float(area_km2[cell]),
        (lon, lat),
        moved_m,
        is_doubtful,
        bool((beyond_km2[inside[cells]] >= _RIVER_KM2).any()),
    )


def _outlet_cell(
    outlet: tuple[float, float], dem: Dem, area_km2: Floats
) -> tuple[int, float, bool]:
    """The cell, its distance, and whether a river of quite another size may be meant."""
    grid, point = dem.frame.grid, in_metres(shapely.Point(outlet), dem.frame)
    cells = np.flatnonzero(area_km2 >= _RIVER_KM2)
    apart_m = np.hypot(*(grid.to_map(grid.positions(cells)) - [point.x, point.y]).T)
    cells, apart_m = cells[apart_m <= _NEAR_M], apart_m[apart_m <= _NEAR_M]
    if not len(cells):
        raise InputError(
            f"No river that drains {_RIVER_KM2:g} km² passes within {_NEAR_M} m of lon "
            f"{outlet[0]:g}, lat {outlet[1]:g}. Put the outlet on the river, above the sea, and "
            "check that longitude comes before latitude."
        )
    is_close = apart_m <= apart_m.min() + _ON_RIVER_M
    on_main = area_km2[cells] >= area_km2[cells[is_close]].max() / 2
    best = np.where(on_main, apart_m, np.inf).argmin()
    ratios = area_km2[cells] / area_km2[cells[best]]
    is_rival = (ratios > 1.5) | (is_close & (ratios > 0.05) & (ratios < 1 / 1.5))
    return int(cells[best]), float(apart_m[best]), bool(is_rival.any())


def _warn(found: Catchment, draft: Draft) -> None:
    if found.is_doubtful:
        draft.warnings.append(
            f"The outlet was put on a river of {found.area_km2:,.1f} km², near a confluence. "
            "If you meant another river, fetch again with a point further from the confluence."
        )
    if found.is_fed:
        draft.warnings.append(
            f"The catchment may be larger than its {found.area_km2:,.0f} km²: a valley or a lake "
            "beyond the largest area that can be fetched may drain into it."
        )


def check_catchment(found: Catchment, rivers: list[Any], terrain: Terrain, draft: Draft) -> None:
    """Against the rivers that a run will trace, and against mapped rivers, drawn downstream."""
    frame = terrain.dem.frame
    outlet, outline = in_metres(np.array([shapely.Point(found.outlet), found.with_rim]), frame)
    near = shapely.dwithin(shapely.points(terrain.node_xy_m), outlet, 2 * _ON_RIVER_M)
    traced_km2 = terrain.network.catchment_km2[near].max(initial=0)
    if traced_km2 < 0.9 * found.area_km2:
        draft.warnings.append(
            f"The catchment has {found.area_km2:,.0f} km², but in this study only "
            f"{traced_km2:,.0f} km² reach its outlet. A river leaves over a low divide, so check "
            "the rivers on the report's map."
        )
    lines = in_metres(np.array(rivers, object), frame)
    whole = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines), directed=True))
    entering = [
        line
        for line in whole
        if outline.distance(shapely.get_point(line, 0)) > _ACROSS_M
        and (line & outline).length > _ACROSS_M
    ]
    if entering:
        lon, lat = shapely.get_coordinates(in_degrees(entering[0] & outline, frame))[0]
        draft.warnings.append(
            f"OpenStreetMap shows a river that comes into the catchment at lon {lon:.4f}, lat "
            f"{lat:.4f}, where the DEM shows a divide. If the map is right, flows below are too "
            "low: fetch a box that holds both."
        )
    elif not found.is_fed:
        draft.set("terrain.whole_catchment", True, "no river enters it")


def _cut(ground: Patch, outline: Any) -> Patch:
    inside = geometry_mask([outline], ground.values.shape, ground.transform, invert=True)
    rows, columns = np.flatnonzero(inside.any(axis=1)), np.flatnonzero(inside.any(axis=0))
    window = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
    moved = shifted(ground.transform, columns[0], rows[0])
    return Patch(np.where(inside, ground.values, np.float32("nan"))[window], moved)
