"""Where water probably enters the map, and roughly how much ground lies behind it.

The areas are guesses from the near side of the edge. They serve to flag rivers and to rank the
places where these enter, never to add flow. Every figure without a source is our assumption;
validation/edges.py scores them on pieces cut out of real DEMs.
"""

import heapq
from typing import NamedTuple

import numpy as np

from headrace.arrays import Bools, Floats, Ints, kernel, leaf
from headrace.constants import M2_PER_KM2
from headrace.terrain.grid import Grid, value_at
from headrace.terrain.network import Network, is_cut
from headrace.terrain.routing import OUTLET, Drainage

# An edge cell is judged by the ground this near, sampled at so many steps each way.
_RADIUS_M, _SAMPLE_STEPS = 2000.0, 6
# Smaller differences in height may be the DEM's error, or hide a river's channel.
_VERTICAL_ERROR_M = 10.0
# The length of a hillslope that the edge cuts, on each side of the edge.
_HILLSLOPE_M = 500.0
# A valley floor is the lowest edge cell within this distance.
_FLOOR_RADIUS_M = 300.0
# A DEM dams a gorge by up to this share of the relief, beside its vertical error.
_FALSE_DAM_SHARE = 0.3
# A DEM cannot measure a gentler gradient over _RADIUS_M.
_MIN_GRADIENT = 0.001
# The share of higher ground up to which an edge is a divide, and from which it is not.
_DIVIDE_TO_CUT = (0.25, 0.55)
# A valley floor on a divide is mostly a pass, while a river in a deep gorge is steep for its size.
# So a valley's area is weighted by the cube of its relief over this one, within these bounds.
_GORGE_RELIEF_M, _VALLEY_WEIGHTS = 200.0, (0.1, 10.0)
# So much exactly level ground around a valley floor is a lake. It hides the river's gradient, and
# no divide crosses it, so it stands for a large river.
_LAKE_KM2, _BEYOND_LAKE_KM2 = 0.05, 100.0
# Hack (1957), USGS Professional Paper 294-B, Eq. 3: L = 1.4 A^0.6 in miles, here in km.
_HACK_KM, _HACK_EXPONENT = 1.27, 0.6
# Less than this is a hillslope or a gully, and no place for an inflow.
_MIN_ENTRY_KM2 = 1.0


class RiverEntry(NamedTuple):
    cell: int  # it drains to the river, so an inflow can be put on it
    area_km2: float  # good for a rank only


def area_beyond_edge(grid: Grid, ground_m: Floats, drainage: Drainage) -> tuple[Ints, Floats]:
    """Cells in rising order, and the area beyond the edge that probably drains in at each.

    They are edge cells, except where routing sends an entering river back over the edge, as on a
    lake or above a false dam. Its area then lies on the first cell from which it runs on inward.
    """
    edge = np.flatnonzero(drainage.on_edge)
    ground_m = np.ascontiguousarray(ground_m, np.float32)
    higher_share, relief_m = _ground_around(ground_m, edge, _RADIUS_M / grid.cell_m)
    _, run_m = _courses(ground_m, drainage.next_cell, edge, edge, grid.cell_m, _HILLSLOPE_M)
    drains_in = run_m >= _HILLSLOPE_M
    cut = _cut_weight(grid, ground_m, drainage, edge, higher_share * drains_in)
    hillslope_km2 = cut * drains_in * grid.cell_m * _HILLSLOPE_M / M2_PER_KM2
    starts, valley_km2 = _valleys(grid, ground_m, drainage, edge, relief_m, cut)
    cells, index = np.unique(np.append(edge, starts), return_inverse=True)
    return cells, np.bincount(index, np.append(hillslope_km2, valley_km2)).astype(np.float64)


def river_entries(
    grid: Grid,
    ground_m: Floats,
    drainage: Drainage,
    network: Network,
    cells: Ints,
    area_km2: Floats,
) -> list[RiverEntry]:
    """One place for each valley whose area beyond the edge alone cuts a river, the largest first.

    `cells` and `area_km2` are those of `area_beyond_edge`, less any that inflows explain.
    """
    large = np.flatnonzero(area_km2 >= _MIN_ENTRY_KM2)
    if not len(large) or not network.size:
        return []
    large = large[np.argsort(-area_km2[large], kind="stable")]
    nodes = network.first_nodes(drainage, cells[large])
    large = large[(nodes >= 0) & is_cut(area_km2[large], network.catchment_km2[nodes])]
    positions = grid.positions(cells[large])
    merged = np.zeros(len(large), np.bool_)
    entries = []
    for index, position in enumerate(positions):
        if not merged[index]:
            near = np.hypot(*(positions - position).T) * grid.cell_m <= 2 * _RADIUS_M
            same = [
                other
                for other in np.flatnonzero(near & ~merged)
                if not _ridge_between(ground_m, position, positions[other])
            ]
            merged[same] = True
            entries.append(RiverEntry(int(cells[large[index]]), float(area_km2[large[same]].sum())))
    return sorted(entries, key=lambda entry: -entry.area_km2)


def _ridge_between(ground_m: Floats, first: Floats, second: Floats) -> bool:
    line = np.linspace(first, second, int(np.abs(second - first).max()) + 1)
    profile_m = ground_m[tuple(np.round(line).astype(np.int64).T)]
    # Each of the two heights that are compared has its error.
    return bool(np.nanmax(profile_m) > max(profile_m[0], profile_m[-1]) + 2 * _VERTICAL_ERROR_M)


def _cut_weight(
    grid: Grid, ground_m: Floats, drainage: Drainage, edge: Ints, higher_share: Floats
) -> Floats:
    """From 0 where the edge follows a divide to 1 where it takes no notice of the terrain.

    One cell cannot tell, for ground falls inward from a crest as it does on a hillslope. A stretch
    of edge can: a divide winds, and its cells stand above the ground near them or drain outward.
    """
    positions, radius = grid.positions(edge), _RADIUS_M / grid.cell_m
    row, column = positions.T
    terms = np.column_stack([higher_share, row, column, row**2, column**2, row * column])
    higher, r, c, rr, cc, rc = _mean_nearby(positions, terms, radius).T
    rr, cc, rc = rr - r**2, cc - c**2, rc - r * c
    # The variance across the best line through the stretch, in cells squared.
    across = (rr + cc) / 2 - np.hypot((rr - cc) / 2, rc)
    # A straight stretch counts to its ends, which are the corners of a rotated map.
    straight = _mean_nearby(positions, (across < 0.5)[:, None] * 1.0, radius)[:, 0] > 0
    straight |= ((positions == 0) | (positions == np.subtract(grid.shape, 1))).any(axis=1)
    # No long hillslope is steeper than 45 degrees: that is a crest, or a wall built on the DEM.
    height_m = ground_m.ravel()
    below = drainage.next_cell[edge]
    is_wall = (below != OUTLET) & (height_m[edge] - height_m[below] > np.sqrt(2) * grid.cell_m)
    return np.where(straight & ~is_wall, 1.0, np.interp(higher, _DIVIDE_TO_CUT, (0, 1)))


def _valleys(
    grid: Grid, ground_m: Floats, drainage: Drainage, edge: Ints, relief_m: Floats, cut: Floats
) -> tuple[Ints, Floats]:
    """The cell from which each valley that crosses the edge drains inward, and its area beyond.

    A valley goes on until its floor, at the gradient seen inside, has climbed the relief.
    """
    radius = max(round(_FLOOR_RADIUS_M / grid.cell_m), 1)
    lowest = _valley_floors(ground_m, drainage.on_edge.reshape(grid.shape), edge, radius)
    dam_m = _VERTICAL_ERROR_M + _FALSE_DAM_SHARE * relief_m[lowest]
    marks = drainage.raster(np.int32), drainage.raster(np.int32)
    starts = _ways_in(ground_m, drainage.next_cell, edge[lowest], dam_m, *marks)
    lowest, starts = lowest[starts >= 0], starts[starts >= 0]
    floors, relief_m, cut = edge[lowest], relief_m[lowest], cut[lowest]

    fall_m, run_m = _courses(ground_m, drainage.next_cell, floors, starts, grid.cell_m, _RADIUS_M)
    gradient = np.maximum(fall_m / np.maximum(run_m, grid.cell_m), _MIN_GRADIENT)
    length_km = (relief_m + _VERTICAL_ERROR_M) / gradient / 1000
    weight = np.maximum(cut, np.clip((relief_m / _GORGE_RELIEF_M) ** 3, *_VALLEY_WEIGHTS))
    area_km2 = weight * (length_km / _HACK_KM) ** (1 / _HACK_EXPONENT)
    is_lake = _level_cells(ground_m, floors, radius) * grid.cell_km2 >= _LAKE_KM2
    return starts, np.where(is_lake, _BEYOND_LAKE_KM2, area_km2)


@kernel
def _ground_around(ground_m: Floats, cells: Ints, radius: float) -> tuple[Floats, Floats]:
    """The share of the ground near each cell that is not clearly lower, and its mean height above
    the cell, with lower ground as 0. So a plain, which shows no divide, counts as higher.
    """
    higher_share, relief_m = np.zeros(len(cells)), np.zeros(len(cells))
    step = radius / _SAMPLE_STEPS
    for index, cell in enumerate(cells):
        row, column = divmod(cell, ground_m.shape[1])
        samples = 0
        for down in range(-_SAMPLE_STEPS, _SAMPLE_STEPS + 1):
            for right in range(-_SAMPLE_STEPS, _SAMPLE_STEPS + 1):
                if 0 < down**2 + right**2 <= _SAMPLE_STEPS**2:
                    r, c = row + round(down * step), column + round(right * step)
                    rise_m = value_at(ground_m, r, c) - ground_m[row, column]
                    if not np.isnan(rise_m):
                        samples += 1
                        higher_share[index] += rise_m > -_VERTICAL_ERROR_M
                        relief_m[index] += max(rise_m, 0.0)
        higher_share[index] /= max(samples, 1)
        relief_m[index] /= max(samples, 1)
    return higher_share, relief_m


@kernel
def _mean_nearby(positions: Floats, values: Floats, radius: float) -> Floats:
    """For each position, the mean of each column of `values` over those within the radius."""
    # Sorted into bands of rows and then by column, the neighbours lie in three runs.
    band = (positions[:, 1].max() if len(positions) else 0.0) + 2 * radius + 1
    keys = positions[:, 0] // radius * band + positions[:, 1]
    order = np.argsort(keys)
    sorted_keys = keys[order]
    means = np.zeros(values.shape)
    for index, key in enumerate(keys):
        count = 0
        for middle in (key - band, key, key + band):
            first = np.searchsorted(sorted_keys, middle - radius - 0.5)
            for other in order[first : np.searchsorted(sorted_keys, middle + radius + 0.5)]:
                down = positions[other, 0] - positions[index, 0]
                right = positions[other, 1] - positions[index, 1]
                if down**2 + right**2 <= radius**2:
                    count += 1
                    for term in range(values.shape[1]):
                        means[index, term] += values[other, term]
        means[index] /= count
    return means


@kernel
def _valley_floors(ground_m: Floats, on_edge: Bools, edge: Ints, radius: int) -> Ints:
    """Indices into `edge`."""
    is_floor = np.zeros(len(edge), np.bool_)
    for index, cell in enumerate(edge):
        # Most cells fail at their first neighbour, which saves the wide search.
        is_floor[index] = _is_lowest(ground_m, on_edge, cell, 1) and _is_lowest(
            ground_m, on_edge, cell, radius
        )
    return np.flatnonzero(is_floor)


@leaf
def _is_lowest(ground_m: Floats, on_edge: Bools, cell: int, radius: int) -> bool:
    """Of edge cells that are equally low, the first counts."""
    rows, columns = ground_m.shape
    row, column = divmod(cell, columns)
    for r in range(max(row - radius, 0), min(row + radius + 1, rows)):
        for c in range(max(column - radius, 0), min(column + radius + 1, columns)):
            if on_edge[r, c] and (ground_m[r, c], r * columns + c) < (ground_m[row, column], cell):
                return False
    return True


@kernel
def _level_cells(ground_m: Floats, cells: Ints, radius: int) -> Ints:
    """How many cells near each have exactly its height."""
    counts = np.zeros(len(cells), np.int64)
    for index, cell in enumerate(cells):
        row, column = divmod(cell, ground_m.shape[1])
        for r in range(row - radius, row + radius + 1):
            for c in range(column - radius, column + radius + 1):
                counts[index] += value_at(ground_m, r, c) == ground_m[row, column]
    # On a coarse grid one cell has the area of a lake, so the cell itself does not count.
    return counts - 1


@kernel
def _ways_in(
    ground_m: Floats, next_cell: Ints, floors: Ints, dam_m: Floats, flooded_by: Ints, outlets: Ints
) -> Ints:
    """Flood from each floor, up to its dam's height, to a cell whose water leaves the map lower
    than the floor. -1 if there is none: then the valley leaves the map here.

    The last two are rasters of zeros. They hold an index plus 1, so few of their pages are written.
    """
    rows, columns = ground_m.shape
    height_m = ground_m.ravel()
    starts = np.full(len(floors), -1, np.int64)
    for index in np.argsort(height_m[floors], kind="mergesort"):
        floor, floor_m = floors[index], height_m[floors[index]]
        if flooded_by[floor] and height_m[floors[flooded_by[floor] - 1]] == floor_m:
            continue  # one flood is enough for a lake or the sea
        heap, tickets = [(floor_m, 0, np.int64(floor))], 0
        flooded_by[floor] = index + 1
        while heap:
            cell = int(heapq.heappop(heap)[2])
            if height_m[_outlet(next_cell, outlets, cell)] < floor_m:
                starts[index] = cell
                break
            row, column = divmod(cell, columns)
            for r in range(max(row - 1, 0), min(row + 2, rows)):
                for c in range(max(column - 1, 0), min(column + 2, columns)):
                    other = r * columns + c
                    if flooded_by[other] != index + 1 and height_m[other] <= floor_m + dam_m[index]:
                        flooded_by[other], tickets = index + 1, tickets + 1
                        heapq.heappush(heap, (height_m[other], tickets, other))
    return starts


@leaf
def _outlet(next_cell: Ints, known: Ints, cell: int) -> int:
    """Where the cell's water leaves the map. `known` keeps that, plus 1, for each cell passed."""
    end = cell
    while not known[end] and next_cell[end] != OUTLET:
        end = next_cell[end]
    outlet = known[end] - 1 if known[end] else end
    while cell != end:
        known[cell], cell = outlet + 1, next_cell[cell]
    return int(outlet)


@kernel
def _courses(
    ground_m: Floats, next_cell: Ints, cells: Ints, starts: Ints, cell_m: float, length_m: float
) -> tuple[Floats, Floats]:
    """Fall and run from each cell, straight to its start and on downstream, for `length_m` or
    until the water leaves the map.
    """
    height_m, columns = ground_m.ravel(), ground_m.shape[1]
    fall_m, run_m = np.zeros(len(cells)), np.zeros(len(cells))
    for index, first in enumerate(cells):
        cell, below = np.int64(first), np.int64(starts[index])
        while below != OUTLET and run_m[index] < length_m:
            down, right = below // columns - cell // columns, below % columns - cell % columns
            run_m[index] += np.hypot(down, right) * cell_m
            fall_m[index] = max(fall_m[index], height_m[first] - height_m[below])
            cell, below = below, np.int64(next_cell[below])
    return fall_m, run_m
