"""Part of the terrain stage: a network that follows the user's river lines."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from headrace.arrays import Bools, Floats, Ints
from headrace.errors import InputError
from headrace.io.raster.dem import Dem
from headrace.io.raster.maps import percent
from headrace.io.text import split_layer
from headrace.io.vector.features import LINES, rasterise, read_geometries
from headrace.io.vector.tags import RIVERS
from headrace.notes import Notes
from headrace.settings.terrain import TerrainSettings
from headrace.stages.terrain.courses import Change, Routed, route_rivers
from headrace.terrain.grid import Grid
from headrace.terrain.network import (
    Network,
    network_along_lines,
    with_larger_streams,
    without_side_arms,
)
from headrace.terrain.routing import OUTLET, Drainage
from headrace.terrain.snapping import beside_valley, largest_across
from headrace.terrain.windows import by_strips

_POORLY_FOLLOWED = 0.9
# With this share of its length on valley sides, a layer is coarser than the DEM as a whole.
_COARSE_LAYER = 0.2
_COARSE_LINE = 0.5


def follow_lines(
    path: Path, settings: TerrainSettings, dem: Dem, sinks: Ints | None, notes: Notes
) -> tuple[Routed, Network]:
    """Lines in the DEM's valleys steer the water; lines beside them only choose the valleys."""
    grid, ground_m = dem.frame.grid, dem.ground_m
    lines = read_geometries(path, dem.frame, dem.source_crs, notes, LINES, role=RIVERS)
    path = split_layer(path)[0]
    lines = shapely.get_parts(shapely.clip_by_rect(lines, *grid.bounds_m))
    line, positions, normals = _cross_sections(lines, dem, settings.river_snap_m)
    snapped = np.zeros(len(lines), np.bool_)
    if settings.river_snap_m >= grid.cell_m and len(line):
        beside = beside_valley(ground_m, positions, normals)
        snapped = np.bincount(line, beside - _COARSE_LINE, len(lines)) > 0
        snapped |= beside.mean() > _COARSE_LAYER

    on_line = rasterise(lines[~snapped], dem.frame) & ~np.isnan(ground_m)
    done = []
    routed = None
    if snapped.any() or settings.follow_valleys:
        routed = route_rivers(settings, dem, ground_m, sinks, positions)
    if routed and snapped.any():
        moving = snapped[line]
        valleys, moved_m = _valleys_along(grid, routed.drainage, positions[moving], normals[moving])
        on_line.flat[valleys] = True
        done.append(
            f"{snapped.sum():,} lay beside the DEM's valleys and were moved into them, by "
            f"{moved_m:.0f} m at the median (terrain.river_snap_m)"
        )
    if not routed or not snapped.all():
        earlier = routed.changes if routed else []
        burnt, on_line = _leave_to_changes(on_line, earlier, grid, settings.river_snap_m / 2)
        depth_m = np.float32(settings.burn_depth_m)
        burnt_m = by_strips(lambda rows: ground_m[rows] - depth_m * burnt[rows], ground_m)
        routed = route_rivers(settings, dem, burnt_m, sinks, positions, earlier)
    drainage = routed.drainage
    network, arms = without_side_arms(grid, drainage, network_along_lines(grid, drainage, on_line))
    whole = network
    if settings.add_unmapped_rivers:
        whole = with_larger_streams(grid, drainage, network, settings.min_catchment_km2)
    if not network.size:
        raise InputError(
            f"{path}: no line runs downhill on the DEM for more than a few cells. "
            "Check the layer and its CRS, or leave terrain.rivers out."
        )
    drawn = on_line.ravel()[network.cell]
    gaps = len(np.unique(network.next_node[~drawn & drawn[network.next_node]]))
    for count, what in (
        (_drawn_uphill(line, positions, ground_m), "drawn uphill were turned round"),
        (gaps, "gap(s) were closed along the DEM's drainage"),
        (arms, "side arm(s) of braids were dropped"),
    ):
        done += [f"{count:,} {what}"] if count else []
    notes.add(
        "river_lines_traced",
        f"{path.name}: {len(lines):,} line(s) on the DEM became {len(network.next_reach):,} "
        f"reach(es) with {(network.next_node == OUTLET).sum():,} outlet(s)"
        + "".join(f"; {part}" for part in done)
        + ".",
        path.name,
    )
    # A few lines that settle a course are meant to be joined along the DEM's valleys.
    if drawn.mean() < _POORLY_FOLLOWED and 2 * network.size > whole.size:
        notes.add(
            "network_off_lines",
            f"{percent(1 - drawn.mean())} of the river network is off the lines of {path.name}, "
            "where they have gaps or leave the DEM's valleys. If the lines are coarser than the "
            "DEM, results are better without terrain.rivers.",
            path.name,
        )
    if added_km := (whole.step_m.sum() - network.step_m.sum()) / 1000:
        notes.add(
            "unmapped_rivers_added",
            f"{added_km:,.1f} km of rivers that {path.name} lacks were added from the DEM, since "
            f"they drain {settings.min_catchment_km2:g} km² or more. To use its lines alone, set "
            "terrain.add_unmapped_rivers = false.",
            path.name,
        )
    return routed, whole


def _leave_to_changes(
    on_line: Bools, changes: list[Change], grid: Grid, within_m: float
) -> tuple[Bools, Bools]:
    """The cells to burn, and those that are rivers. Along a changed course the line has done its
    work, and a trench beside that course would draw the river off it again.
    """
    if not changes or not on_line.any():
        return on_line, on_line
    from scipy.spatial import KDTree

    ways, cells = np.concatenate([change.way for change in changes]), np.flatnonzero(on_line)
    apart, nearest = KDTree(grid.positions(ways)).query(grid.positions(cells))
    is_near = apart * grid.cell_m <= within_m
    burnt = on_line.copy()
    burnt.flat[cells[is_near]] = False
    rivers = burnt.copy()
    rivers.flat[ways[nearest[is_near]]] = True
    return burnt, rivers


def _cross_sections(lines: Any, dem: Dem, reach_m: float) -> tuple[Ints, Floats, Floats]:
    """A point for each cell's length of line that has ground: its line, position and normal."""
    grid = dem.frame.grid
    length_m = shapely.length(lines)
    counts = np.ceil(length_m / grid.cell_m).astype(int)
    line = np.repeat(np.arange(len(lines)), counts)
    along = np.arange(len(line)) - (np.cumsum(counts) - counts)[line] + 0.5
    along_m = along * length_m[line] / counts[line]
    # All lines laid end to end, so that one interpolation serves them all.
    xy_m, owner = shapely.get_coordinates(lines, return_index=True)
    if not len(line):
        return line, xy_m[:0], xy_m[:0]
    chainage_m = np.append(0, np.cumsum(np.hypot(*np.diff(xy_m, axis=0).T) + (np.diff(owner) > 0)))
    start_m = chainage_m[np.searchsorted(owner, line)]

    def at(offset_m: float) -> Floats:
        where_m = start_m + np.clip(along_m + offset_m, 0, length_m[line])
        return grid.from_map(np.column_stack([np.interp(where_m, chainage_m, c) for c in xy_m.T]))

    positions, heading = at(0), at(3 * grid.cell_m) - at(-3 * grid.cell_m)
    angle = np.arctan2(*heading.T)
    normals = np.column_stack([np.cos(angle), -np.sin(angle)]) * reach_m / grid.cell_m
    has_ground = ~np.isnan(_ground_at(dem.ground_m, positions))
    return line[has_ground], positions[has_ground], normals[has_ground]


def _valleys_along(
    grid: Grid, drainage: Drainage, positions: Floats, normals: Floats
) -> tuple[Ints, float]:
    """The cells of the DEM's own streams that run along the points, and how far off they are."""
    catchment = drainage.accumulate(drainage.next_cell != OUTLET).reshape(grid.shape)
    cells = largest_across(catchment, positions, normals)
    positions, cells = positions[cells >= 0], cells[cells >= 0]
    hit: Bools = np.zeros(grid.shape, np.bool_)
    hit.flat[cells] = True
    # A gully that a few cross-sections graze is no river.
    reach_cells = round(float(np.hypot(*normals[0]))) if len(normals) else 0
    network = network_along_lines(grid, drainage, hit, reach_cells)
    moved = np.hypot(*(grid.positions(cells) - positions).T)
    return network.cell, float(np.median(moved)) * grid.cell_m if len(moved) else 0.0


def _ground_at(ground_m: Floats, positions: Floats) -> Floats:
    rows, columns = np.round(positions).astype(int).clip(0, np.array(ground_m.shape) - 1).T
    return np.asarray(ground_m[rows, columns])


def _drawn_uphill(line: Ints, positions: Floats, ground_m: Floats) -> int:
    _, first, counts = np.unique(line, return_index=True, return_counts=True)
    height_m = _ground_at(ground_m, positions)
    return int((height_m[first + counts - 1] > height_m[first]).sum())
