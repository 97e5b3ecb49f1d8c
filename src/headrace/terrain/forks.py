"""Forks: places where a river has a second way out over a low pass.

All figures are our assumptions. validation/courses.py scores them on official catchment areas.
"""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints, kernel
from headrace.terrain.heap import pop, push
from headrace.terrain.network import Network
from headrace.terrain.routing import OUTLET, Drainage

# Two courses that meet again within this length are one river.
APART_M = 3000.0
# On a finer DEM, cells are taken in strides of this length, which bounds the work.
_STRIDE_M = 75.0
# How far a pass is sought on level ground. A step counts once more for each _CLIMB_M above or
# below the river, and for each _CROSS_SLOPE that it cuts across. So the search keeps to valleys.
_SEARCH_M, _CLIMB_M, _CROSS_SLOPE = 4000.0, 40.0, 0.04


class Forks(NamedTuple):
    """A row for each fork."""

    ways: Ints  # the cells from the river to just beyond the pass, and then -1
    rise_m: Floats  # of the pass, above the river

    @property
    def cell(self) -> Ints:
        """Where the two courses part."""
        return self.ways[:, 0]

    @property
    def beyond(self) -> Ints:
        """The first cell beyond the pass."""
        return np.asarray(self.ways[np.arange(len(self.ways)), (self.ways >= 0).sum(axis=1) - 1])


def stride(cell_m: float) -> int:
    return max(round(_STRIDE_M / cell_m), 1)


def find_forks(
    level_m: Floats, cell_m: float, drainage: Drainage, network: Network, most_rise_m: float
) -> Forks:
    """For each node, its lowest pass to each reach that takes the water another way.

    `level_m` is a raster of the ground with its hollows filled.
    """
    node_at = drainage.raster(np.int32, -1)
    node_at[network.cell] = np.arange(network.size)
    ground = level_m, drainage.next_cell, node_at, drainage.first_met(network.cell)
    spans = _same_river(network.next_node, network.step_m)
    rivers = network.cell, network.stem_bounds, network.reach, spans
    limits = float(most_rise_m), float(cell_m), stride(cell_m)
    return Forks(*_lowest_passes(ground, rivers, *limits))


@kernel
def _same_river(next_node: Ints, step_m: Floats) -> Ints:
    """Rows of (place, first, end) in a depth-first order. The nodes whose place is from `first`
    to before `end` join this node's river above it, or within APART_M below.
    """
    count = len(next_node)
    size = np.ones(count, np.int32)
    for node in range(count):
        if next_node[node] != OUTLET:
            size[next_node[node]] += size[node]
    spans = np.empty((count, 3), np.int32)
    free = np.zeros(count + 1, np.int32)  # the spare last entry answers for OUTLET
    for node in range(count - 1, -1, -1):
        spans[node, 0] = free[next_node[node]]
        free[next_node[node]] += size[node]
        free[node] = spans[node, 0] + 1
        below, walked_m = node, 0.0
        while below != OUTLET and walked_m < APART_M:
            below, walked_m = next_node[below], walked_m + step_m[below]
        if below == OUTLET:  # any other course may join it just beyond the map
            spans[node, 1], spans[node, 2] = 0, count
        else:
            spans[node, 1], spans[node, 2] = spans[below, 0], spans[below, 0] + size[below]
    return spans


@kernel
def _lowest_passes(
    ground: tuple[Floats, Ints, Ints, Ints],
    rivers: tuple[Ints, Ints, Ints, Ints],
    most_rise_m: float,
    cell_m: float,
    node_stride: int,
) -> tuple[Ints, Floats]:
    """The nodes of a stem spread over the low ground at once. The first to reach a cell owns it.

    The node that a cell drains to would not do: beside a falling river, that lies far below.
    """
    level_m, next_cell, owner, drains_to = ground
    cells, stem_bounds, reach, spans = rivers
    rows, columns = level_m.shape
    level, most_steps = level_m.ravel(), int(_SEARCH_M / cell_m)
    node_m = level[cells]
    ways, rises_m, forks = np.empty((0, most_steps + 2), np.int32), np.empty(0), 0
    # The search's own lists, by order of arrival. Pages that it never reaches take no memory.
    cell_of, back = np.empty(level.size, np.int32), np.empty(level.size, np.int32)
    rise_m, heap = np.empty(level.size, np.float32), np.empty(level.size, np.int64)
    passes = {(0, 0): (0.0, 0, 0)}  # the entry only gives it a type
    for stem in range(len(stem_bounds) - 1):
        first, end = stem_bounds[stem], stem_bounds[stem + 1]
        size = tickets = end - first
        cell_of[:size], back[:size], rise_m[:size] = cells[first:end], -1, 0
        heap[:size] = np.arange(size)
        passes.clear()
        while size:
            key = pop(heap, size)
            effort, ticket, size = key >> 32, key & 0xFFFFFFFF, size - 1
            cell = cell_of[ticket]
            node, row, column = owner[cell], cell // columns, cell % columns
            for r in range(max(row - 1, 0), min(row + 2, rows)):
                for c in range(max(column - 1, 0), min(column + 2, columns)):
                    beside = r * columns + c
                    if first <= owner[beside] < end:
                        continue
                    other, above_m = drains_to[beside], level[beside] - node_m[node]
                    pass_m = max(rise_m[ticket], above_m)
                    if other < 0 or pass_m >= most_rise_m:
                        continue
                    if not spans[node, 1] <= spans[other, 0] < spans[node, 2]:
                        pair = node // node_stride, reach[other]
                        if node_m[other] < node_m[node] and (
                            pair not in passes or pass_m < passes[pair][0]
                        ):
                            passes[pair] = float(pass_m), ticket, beside
                    elif owner[beside] < first:
                        weight, below = 1 + abs(above_m) / _CLIMB_M, next_cell[beside]
                        if below != cell and next_cell[cell] != beside:
                            weight += abs(level[beside] - level[below]) / cell_m / _CROSS_SLOPE
                        further = effort + int((14 if r != row and c != column else 10) * weight)
                        if further < 10 * most_steps:
                            owner[beside], cell_of[tickets] = node, beside
                            back[tickets], rise_m[tickets] = ticket, pass_m
                            push(heap, size, (further << 32) + tickets)
                            size, tickets = size + 1, tickets + 1
        for lowest_m, near, beyond in passes.values():
            if forks == len(ways):
                ways = np.vstack((ways, np.empty((forks + 64, ways.shape[1]), np.int32)))
                rises_m = np.append(rises_m, np.empty(forks + 64))
            _trace_back(ways[forks], beyond, near, cell_of, back)
            rises_m[forks], forks = lowest_m, forks + 1
    return ways[:forks], rises_m[:forks]


@kernel
def _trace_back(way: Ints, beyond: int, ticket: int, cell_of: Ints, back: Ints) -> None:
    way[:], way[0], count = -1, beyond, 1
    while ticket >= 0:
        way[count], ticket, count = cell_of[ticket], back[ticket], count + 1
    way[:count] = way[:count][::-1].copy()
