"""The canal that follows a forebay's contour to a stream."""

import numpy as np

from headrace.arrays import Floats, Ints, kernel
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


@kernel
def find_intakes(
    valleys: Valleys, forebays: Floats, min_catchment_km2: float, max_m: float
) -> tuple[Ints, Floats, Ints]:
    """For each forebay: the intake's node or NO_INTAKE, its position, and the way to follow.

    If the contour meets a stream both ways, the larger stream wins.
    """
    count = len(forebays)
    intake, at, way = np.full(count, NO_INTAKE), np.full((count, 2), np.nan), np.full(count, LEFT)
    points = _room_for(max_m / valleys.cell_m)
    for i in range(count):
        forebay = position_of(forebays, i)
        for side in (LEFT, RIGHT):
            node, last = _follow(valleys, forebay, side, min_catchment_km2, max_m, points)
            if node != NO_INTAKE and (
                intake[i] == NO_INTAKE
                or valleys.catchment_km2[node] > valleys.catchment_km2[intake[i]]
            ):
                intake[i], way[i] = node, side
                at[i, 0], at[i, 1] = position_of(points, last)
    return intake, at, way


def canal_positions(
    valleys: Valleys, forebay: Floats, way: int, min_catchment_km2: float, max_m: float
) -> Floats:
    """The line of a canal that `find_intakes` found, from the intake to the forebay."""
    points = _room_for(max_m / valleys.cell_m)
    _, last = _follow(valleys, (forebay[0], forebay[1]), way, min_catchment_km2, max_m, points)
    return points[last::-1]


@kernel
def _room_for(cells: float) -> Floats:
    """A contour that rounds a cell's centre has up to four points there."""
    return np.empty((8 * int(cells) + 16, 2))


@kernel
def _follow(
    valleys: Valleys,
    forebay: Position,
    way: int,
    min_catchment_km2: float,
    max_m: float,
    points: Floats,
) -> tuple[int, int]:
    """Write the contour into `points`; return the intake's node and the index of its point.

    The line crosses streams that are too small for an intake, and ends at the first that is not.
    It fails at `max_m`, beside barred or missing ground, or where it closes on itself.
    """
    surface_m, barred, node_at = valleys.surface_m, valleys.barred, valleys.node_at
    high = int(forebay[0]), int(forebay[1])
    low = _lowest_neighbour(surface_m, high)
    level_m = surface_m[high] - BELOW_LEVEL_M
    if not surface_m[low] < level_m:
        return NO_INTAKE, 0
    first, room = (low, high), max_m / valleys.cell_m
    here = forebay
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
        if node_at[low] >= 0 or node_at[high] >= 0:
            node = _stream_met(valleys, low, high, level_m)
            if node != NO_INTAKE and valleys.catchment_km2[node] >= min_catchment_km2:
                intake = _bed_at_level(valleys, node, level_m)
                if distance(here, intake) > room or enters(barred, here, intake):
                    break
                points[last + 1, 0], points[last + 1, 1] = intake
                return node, last + 1
        low, high = next_edge(surface_m, level_m, low, high, way)
        if (low, high) == first:
            break
    return NO_INTAKE, 0


@kernel
def _lowest_neighbour(surface_m: Floats, cell: Cell) -> Cell:
    lowest = cell
    for down, right in ((0, 1), (1, 0), (0, -1), (-1, 0)):
        if value_at(surface_m, cell[0] + down, cell[1] + right) < surface_m[lowest]:
            lowest = cell[0] + down, cell[1] + right
    return lowest


@kernel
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


@kernel
def _bed_at_level(valleys: Valleys, node: int, level_m: float) -> Position:
    """Where the step below the node falls through the level; the node itself if it stays above."""
    top, below = position_of(valleys.position, node), valleys.next_node[node]
    if below == OUTLET or valleys.surface_m[cell_of(valleys, below)] >= level_m:
        return top
    top_m = valleys.surface_m[cell_of(valleys, node)]
    share = (top_m - level_m) / (top_m - valleys.surface_m[cell_of(valleys, below)])
    return point_along(top, position_of(valleys.position, below), share)
