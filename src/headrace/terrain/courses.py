"""Which of a fork's two courses the river takes, and which water depends on that choice.

All figures are our assumptions. validation/courses.py scores them on official catchment areas.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from headrace.arrays import Bools, Floats, Ints, kernel, leaf
from headrace.scratch import raster_copy
from headrace.terrain.forks import APART_M, Forks, stride
from headrace.terrain.grid import Grid, value_at
from headrace.terrain.network import Network
from headrace.terrain.routing import OUTLET, Drainage

# Courses are compared over this length, counted in cells: some 2 km with the diagonals.
_COMPARED_M = 1700.0
# A valley's depth is the height of its lower bank within this distance. Rivers that drain more
# than the area beside it have wider valleys.
_BANK_M, _BANK_KM2, _BANK_EXPONENT = 300.0, 100.0, 0.4
# Any deeper valley counts the same.
_FULL_VALLEY_M = 30.0
# A large river that falls steeply has cut itself a valley. So beyond this fall, catchment times
# fall speaks against a course that has none, up to the weight of a clear preference.
_STEEP_FALL_M, _KM2_M_PER_POINT = 50.0, 2000.0
# The preference from which the other course is taken, and that down to which it is possible.
_CLEAR, POSSIBLE = 15.0, -15.0
# A river that falls less over the compared length is on a plain, where none has a valley.
_PLAIN_FALL_M = 10.0
_ON_LINE_CELLS = 1.5
# A node depends on a fork if this share of its catchment does: a factor of 1.5 in flow.
DEPENDENT_SHARE = 1 / 3


class Courses(NamedTuple):
    """For each fork, cells along the river above it and along each of its courses."""

    above: Ints
    present: Ints
    other: Ints


def sample_courses(
    forks: Forks, level_m: Floats, grid: Grid, drainage: Drainage, network: Network
) -> Courses:
    step, count = stride(grid.cell_m), max(round(_COMPARED_M / grid.cell_m), 2)
    nodes = network.nodes_at(forks.cell)
    sources = network.stem_bounds[np.searchsorted(network.stem_bounds, nodes, "right") - 1]
    above = np.maximum(nodes[:, None] - np.arange(0, count // 3 + 1, step), sources[:, None])
    present, other = (
        _follow(np.ascontiguousarray(ways), drainage.next_cell, level_m.ravel(), count)[:, ::step]
        for ways in (forks.ways[:, :1], forks.ways)
    )
    # Of one layout for any stride, or the kernels would be compiled for two.
    return Courses(network.cell[above], present.copy(), other.copy())


def weigh_by_form(
    forks: Forks, courses: Courses, ground_m: Floats, level_m: Floats, grid: Grid, network: Network
) -> tuple[Floats, Bools]:
    """The preference for each other course, in metres of valley depth, and whether it is clear."""
    catchment_km2 = network.catchment_km2[network.nodes_at(forks.cell)]
    bank_cells = _BANK_M * np.maximum(catchment_km2 / _BANK_KM2, 1) ** _BANK_EXPONENT / grid.cell_m
    present_m, other_m = (
        np.minimum(_valley_depth_m(ground_m, c, bank_cells, stride(grid.cell_m)), _FULL_VALLEY_M)
        for c in (courses.present, courses.other)
    )
    # A valley whose own river is half as large as ours does not need ours to explain it.
    own_km2 = np.append(network.catchment_km2, 0)[network.nodes_at(courses.other)]
    other_m[2 * own_km2 > catchment_km2[:, None]] = 0
    present_m, other_m = present_m.mean(axis=1), other_m.mean(axis=1)
    level = level_m.ravel()
    fall_m, other_fall_m = (level[forks.cell] - level[c[:, -1]] for c in courses[1:])
    power = catchment_km2 * np.maximum(fall_m - _STEEP_FALL_M, 0) / _KM2_M_PER_POINT
    no_valley = np.minimum(power, _CLEAR) * (1 - present_m / _FULL_VALLEY_M)
    # Half, because a DEM overstates a pass in a narrow valley far more often than it understates.
    preference = other_m - present_m + no_valley - forks.rise_m / 2
    return preference, (preference > _CLEAR) & (fall_m > _PLAIN_FALL_M) & (other_fall_m > 0)


def weigh_by_lines(courses: Courses, grid: Grid, positions: Floats, within_m: float) -> Ints:
    """1 where river lines show the other course, -1 where the present one, and else 0.

    `positions` lie closely along the lines.
    """
    from scipy.spatial import KDTree

    tree, near = KDTree(positions), max(within_m / grid.cell_m, _ON_LINE_CELLS)

    def farthest(cells: Ints) -> Floats:
        apart, _ = tree.query(grid.positions(cells.ravel()), distance_upper_bound=3 * near)
        return np.asarray(apart.reshape(cells.shape).max(axis=1))

    # Half of the compared length, since a short line may end soon after the fork.
    half = courses.present.shape[1] // 2 + 1
    above, present, other = (farthest(cells[:, :half]) for cells in courses)
    is_burnt = farthest(courses.present) <= _ON_LINE_CELLS
    # Without the river above, the line could be that of a stream which rises near the fork.
    shows_other = (np.maximum(above, other) <= near) & (present > 2 * other + 1)
    shows_present = is_burnt | ((present <= near) & (other > 2 * present + 1))
    return np.asarray(np.where(shows_present, -1, shows_other))


def reroute(
    drainage: Drainage, ways: Sequence[Ints] | Ints, cell_m: float
) -> tuple[Drainage, Ints]:
    """Send rivers along these ways, and tell which. A way gives place to those before it."""
    if not len(ways):
        return drainage, np.zeros(0, np.int64)
    changed, taken = replace(drainage, next_cell=raster_copy(drainage.next_cell)), []
    left: set[int] = set()
    for index, padded in enumerate(ways):
        way = padded[padded >= 0].tolist()
        present, other = changed.course(way[0]).tolist(), set(changed.course(way[-1]).tolist())
        soon = present[: round(APART_M / cell_m / 2)]
        if way[0] not in left and other.isdisjoint(way[:-1] + soon):
            changed.next_cell[way[:-1]] = way[1:]
            left |= (set(present) - other) | set(way)
            taken.append(index)
    return drainage.redirected(changed.next_cell) if taken else drainage, np.array(taken, np.int64)


@kernel
def dependent_nodes(next_node: Ints, catchment_km2: Floats, at: Ints, other: Ints) -> Ints:
    """For each node, the largest of the forks that its water depends on, or -1.

    A fork lies `at` a node, and its other course meets the rivers at the node `other`, or at none.
    """
    fork_of = np.full(len(next_node), -1)
    for fork in np.argsort(catchment_km2[at], kind="mergesort"):
        most_km2 = catchment_km2[at[fork]] / DEPENDENT_SHARE
        one, two = next_node[at[fork]], other[fork]
        # The lower number goes first, so the two stop where they meet.
        while one != two:
            if one == OUTLET or (two != OUTLET and two < one):
                one, two = two, one
            if catchment_km2[one] <= most_km2:
                fork_of[one], one = fork, next_node[one]
            else:
                one = OUTLET
    return fork_of


@kernel
def _follow(ways: Ints, next_cell: Ints, level: Floats, count: int) -> Ints:
    """The first cells along each way and on downstream, without those of a pool at its start."""
    cells = np.empty((len(ways), count), np.int32)
    for fork, way in enumerate(ways):
        cell, step, found = way[0], 0, 0
        while found < count:
            step += 1
            below = way[step] if step < len(way) and way[step] >= 0 else next_cell[cell]
            if found or below == OUTLET or level[below] != level[way[0]]:
                cells[fork, found], found = cell, found + 1
            cell = cell if below == OUTLET else below
    return cells


@kernel
def _valley_depth_m(ground_m: Floats, courses: Ints, bank_cells: Floats, step: int) -> Floats:
    """At each cell, the height of the lower bank across the direction in which it is highest."""
    depth_m = np.zeros(courses.shape)
    for fork in range(len(courses)):
        for index, cell in enumerate(courses[fork]):
            row, column = cell // ground_m.shape[1], cell % ground_m.shape[1]
            for down, right in ((0, step), (step, 0), (step, step), (step, -step)):
                steps = max(round(bank_cells[fork] / np.hypot(down, right)), 1)
                one_m = _bank_m(ground_m, row, column, down, right, steps)
                other_m = _bank_m(ground_m, row, column, -down, -right, steps)
                depth_m[fork, index] = max(depth_m[fork, index], min(one_m, other_m))
    return depth_m


@leaf
def _bank_m(ground_m: Floats, row: int, column: int, down: int, right: int, steps: int) -> float:
    top_m = floor_m = value_at(ground_m, row, column)
    for step in range(1, steps + 1):
        height_m = value_at(ground_m, row + step * down, column + step * right)
        top_m = height_m if height_m > top_m else top_m
    return top_m - floor_m
