"""The canal that follows a forebay's contour to a stream."""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints, kernel, leaf
from headrace.terrain.contours import BELOW_LEVEL_M, LEFT, RIGHT, Cell, cell_of, next_edge
from headrace.terrain.grid import value_at
from headrace.terrain.routing import OUTLET
from headrace.terrain.segments import (
    Position,
    Valleys,
    distance,
    enters,
    point_along,
    position_of,
)

NO_INTAKE = -1
# What `_follow` writes for each intake that it passes.
_NODE, _LAST_POINT, _ROW, _COLUMN, _CROSSINGS = range(5)
_MOST_INTAKES = 8  # on one side of a forebay
# A contour that stays this near to where it met a stream is still at that stream.
_SAME_STREAM_CELLS = 2.0


class CanalRules(NamedTuple):
    min_catchment_km2: float  # of an intake
    unbridged_km2: float  # the canal ends at a stream of this size
    max_m: float


class Canals(NamedTuple):
    """Arrays over canals, in the order of their forebays."""

    forebay: Ints  # its index
    node: Ints
    way: Ints  # which way it leaves the forebay
    nth: Ints  # how many intakes it passes before its own
    intake: Floats
    length_m: Floats
    side_cut_m: Floats
    crossings: Floats


@kernel
def find_intakes(
    valleys: Valleys, forebays: Floats, rules: CanalRules
) -> tuple[Ints, Floats, Ints]:
    """For each forebay: the intake's node or NO_INTAKE, its position, and the way to follow.

    If the contour meets a stream both ways, the larger stream wins.
    """
    count = len(forebays)
    intake, at, way = np.full(count, NO_INTAKE), np.full((count, 2), np.nan), np.full(count, LEFT)
    points, met = _room_for(rules.max_m / valleys.cell_m)
    for i in range(count):
        for side in (LEFT, RIGHT):
            if not _follow(valleys, position_of(forebays, i), side, rules, points, met):
                continue
            node, km2 = int(met[0, _NODE]), valleys.catchment_km2
            if intake[i] == NO_INTAKE or km2[node] > km2[intake[i]]:
                intake[i], way[i] = node, side
                at[i, 0], at[i, 1] = met[0, _ROW], met[0, _COLUMN]
    return intake, at, way


def find_canals(valleys: Valleys, side_cut: Floats, forebays: Floats, rules: CanalRules) -> Canals:
    """Every canal of every forebay, both ways. `side_cut` is a raster."""
    rows = _find_canals(valleys, side_cut, forebays, rules)
    forebay, node, way, nth = rows[:, :4].astype(np.int64).T
    return Canals(forebay, node, way, nth, rows[:, 4:6], *rows[:, 6:].T)


def canal_positions(
    valleys: Valleys, forebay: Floats, way: int, nth: int, rules: CanalRules
) -> Floats:
    """The line of a canal that was found, from the intake to the forebay."""
    points, met = _room_for(rules.max_m / valleys.cell_m)
    _follow(valleys, (forebay[0], forebay[1]), way, rules, points, met)
    return np.vstack([met[nth, [_ROW, _COLUMN]], points[int(met[nth, _LAST_POINT]) :: -1]])


@kernel
def _find_canals(valleys: Valleys, side_cut: Floats, forebays: Floats, rules: CanalRules) -> Floats:
    points, met = _room_for(rules.max_m / valleys.cell_m)
    rows, count = np.empty((2 * _MOST_INTAKES * len(forebays), 9)), 0
    for i in range(len(forebays)):
        for way in (LEFT, RIGHT):
            cells, cut, done = 0.0, 0.0, 0
            for nth in range(_follow(valleys, position_of(forebays, i), way, rules, points, met)):
                while done < met[nth, _LAST_POINT]:
                    piece = position_of(points, done), position_of(points, done + 1)
                    cells, cut = cells + distance(*piece), cut + _cut_along(side_cut, *piece)
                    done += 1
                piece = position_of(points, done), (met[nth, _ROW], met[nth, _COLUMN])
                row = rows[count]
                row[0], row[1], row[2], row[3] = i, met[nth, _NODE], way, nth
                row[4], row[5] = piece[1]
                row[6] = (cells + distance(*piece)) * valleys.cell_m
                row[7] = (cut + _cut_along(side_cut, *piece)) * valleys.cell_m
                row[8] = met[nth, _CROSSINGS]
                count += 1
    return rows[:count]


@leaf
def _cut_along(side_cut: Floats, start: Position, end: Position) -> float:
    row, column = point_along(start, end, 0.5)
    return float(distance(start, end) * side_cut[round(row), round(column)])


@kernel
def _room_for(cells: float) -> tuple[Floats, Floats]:
    """For points and intakes. A contour that rounds a cell's centre has up to four points there."""
    return np.empty((8 * int(cells) + 16, 2)), np.empty((_MOST_INTAKES, _CROSSINGS + 1))


@leaf
def _follow(
    valleys: Valleys, forebay: Position, way: int, rules: CanalRules, points: Floats, met: Floats
) -> int:
    """Write the contour into `points` and its intakes into `met`, and count the intakes.

    The line crosses streams until one is too large for that. It also ends at its greatest length,
    beside barred or missing ground, or where it closes on itself.
    """
    surface_m, barred, node_at = valleys.surface_m, valleys.barred, valleys.node_at
    high = int(forebay[0]), int(forebay[1])
    low = _lowest_neighbour(surface_m, high)
    level_m = surface_m[high] - BELOW_LEVEL_M
    if not surface_m[low] < level_m:
        return 0
    first, room = (low, high), rules.max_m / valleys.cell_m
    here, last_met = forebay, (-np.inf, -np.inf)
    count, streams, tapped_km2 = 0, 0, 0.0
    points[0, 0], points[0, 1] = here
    for last in range(1, len(points) - 1):
        rise_m = value_at(surface_m, *high) - value_at(surface_m, *low)
        if np.isnan(rise_m) or barred[low] or barred[high]:
            break
        share = (level_m - surface_m[low]) / rise_m
        point = low[0] + share * (high[0] - low[0]), low[1] + share * (high[1] - low[1])
        room -= distance(here, point)
        if room < 0:
            break
        here = point
        points[last, 0], points[last, 1] = here
        is_wet = node_at[low] >= 0 or node_at[high] >= 0
        node = _stream_met(valleys, low, high, level_m) if is_wet else NO_INTAKE
        if node != NO_INTAKE:
            if distance(last_met, here) > _SAME_STREAM_CELLS:
                streams, tapped_km2 = streams + 1, 0.0
            last_met, km2 = here, valleys.catchment_km2[node]
            is_last = km2 >= rules.unbridged_km2
            # At one place, only a clearly larger stream is another intake.
            if km2 >= rules.min_catchment_km2 and (is_last or km2 > 1.5 * tapped_km2):
                intake = _bed_at_level(valleys, node, level_m)
                if distance(here, intake) <= room and not enters(barred, here, intake):
                    met[count, _NODE], met[count, _LAST_POINT] = node, last
                    met[count, _ROW], met[count, _COLUMN] = intake
                    met[count, _CROSSINGS] = streams - 1
                    count, tapped_km2 = count + 1, km2
            if is_last or count == len(met):
                break
        low, high = next_edge(surface_m, level_m, low, high, way)
        if (low, high) == first:
            break
    return count


@leaf
def _lowest_neighbour(surface_m: Floats, cell: Cell) -> Cell:
    lowest = cell
    for down, right in ((0, 1), (1, 0), (0, -1), (-1, 0)):
        if value_at(surface_m, cell[0] + down, cell[1] + right) < surface_m[lowest]:
            lowest = cell[0] + down, cell[1] + right
    return lowest


@leaf
def _stream_met(valleys: Valleys, low: Cell, high: Cell, level_m: float) -> int:
    """The largest stream here whose bed is not below the level, so that it can fill the canal."""
    met: int = valleys.node_at[high]
    rows, columns = valleys.node_at.shape
    if valleys.node_at[low] < 0:
        return met
    # A stream may come into the low cell diagonally, past the high one.
    for row in range(max(high[0] - 1, 0), min(high[0] + 2, rows)):
        for column in range(max(high[1] - 1, 0), min(high[1] + 2, columns)):
            node = valleys.node_at[row, column]
            if (
                node >= 0
                and valleys.next_node[node] == valleys.node_at[low]
                and valleys.surface_m[row, column] >= level_m
                and (met < 0 or valleys.catchment_km2[node] > valleys.catchment_km2[met])
            ):
                met = node
    return met


@leaf
def _bed_at_level(valleys: Valleys, node: int, level_m: float) -> Position:
    """Where the step below the node falls through the level; the node itself if it stays above."""
    top, below = position_of(valleys.position, node), valleys.next_node[node]
    if below == OUTLET or valleys.surface_m[cell_of(valleys, below)] >= level_m:
        return top
    top_m = valleys.surface_m[cell_of(valleys, node)]
    share = (top_m - level_m) / (top_m - valleys.surface_m[cell_of(valleys, below)])
    return point_along(top, position_of(valleys.position, below), share)
