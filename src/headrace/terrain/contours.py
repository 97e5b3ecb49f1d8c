"""The contour that leaves a river node along one bank."""

import numpy as np

from headrace.arrays import Floats, kernel, leaf
from headrace.terrain.grid import value_at
from headrace.terrain.routing import OUTLET
from headrace.terrain.segments import (
    Valleys,
    distance,
    is_obstructed,
    is_open,
    position_of,
)

LEFT, RIGHT = 1, -1  # looking downstream
# Whole-metre elevation models put many cell centres exactly on the level.
BELOW_LEVEL_M = 0.01
Cell = tuple[int, int]


@kernel
def trace_contour(valleys: Valleys, node: int, bank: int, max_m: float) -> tuple[Floats, int]:
    """Positions along the contour at the node's bed level, and the first that is off the river.

    The line stays with the river for as long as the bed is level, and then follows the hillside
    (marching squares, one line only). It may cross a side stream. It ends at `max_m`, at barred
    or missing ground, before any other river, or where it closes on itself.
    """
    room = max_m / valleys.cell_m
    points = np.empty((4 * int(min(room, 2000)) + 16, 2))
    while True:
        count, off_river = _trace(points, valleys, node, bank, room)
        if count < len(points):
            return points[:count], off_river
        points = np.empty((4 * count, 2))


@leaf
def _trace(points: Floats, valleys: Valleys, node: int, bank: int, room: float) -> tuple[int, int]:
    """For `room` cells, or until `points` is full. Their number, and the first off the river."""
    surface_m = valleys.surface_m
    level_m = value_at(surface_m, *cell_of(valleys, node)) - BELOW_LEVEL_M
    before, last, count = position_of(valleys.position, node), node, 0
    while True:
        points[count, 0], points[count, 1] = before
        below, count = valleys.next_node[last], count + 1
        is_full = count == len(points)
        if is_full or below == OUTLET or room < 0 or valleys.barred[cell_of(valleys, below)]:
            return count, count
        if surface_m[cell_of(valleys, below)] < level_m:
            break
        room -= distance(before, position_of(valleys.position, below))
        before, last = position_of(valleys.position, below), below

    high, low = cell_of(valleys, last), cell_of(valleys, below)
    down, right = low[0] - high[0], low[1] - high[1]
    off_river = count + 1
    if down != 0 and right != 0:
        beside = (high[0], low[1]) if down * right * bank > 0 else (low[0], high[1])
        low, high = (beside, high) if surface_m[beside] < level_m else (low, beside)

    first = low, high
    while count < len(points):
        rise_m = value_at(surface_m, *high) - value_at(surface_m, *low)
        if np.isnan(rise_m):
            break
        share = (level_m - surface_m[low]) / rise_m
        point = low[0] + share * (high[0] - low[0]), low[1] + share * (high[1] - low[1])
        room -= distance(before, point)
        if room < 0 or (
            not is_open(valleys, before, point) and is_obstructed(valleys, before, point, last)
        ):
            break
        points[count, 0], points[count, 1] = before = point
        count += 1
        low, high = next_edge(surface_m, level_m, low, high, bank)
        if (low, high) == first:
            break
    return count, off_river


@leaf
def next_edge(
    surface_m: Floats, level_m: float, low: Cell, high: Cell, bank: int
) -> tuple[Cell, Cell]:
    """The next pair of cells that the contour passes between.

    At a saddle the low cells are joined, so a river that runs diagonally is not crossed.
    """
    down, right = bank * (high[1] - low[1]), -bank * (high[0] - low[0])
    past_low, past_high = (low[0] + down, low[1] + right), (high[0] + down, high[1] + right)
    if value_at(surface_m, *past_high) < level_m:
        return past_high, high
    if value_at(surface_m, *past_low) < level_m:
        return past_low, past_high
    return low, past_low


@leaf
def cell_of(valleys: Valleys, node: int) -> Cell:
    return int(valleys.position[node, 0]), int(valleys.position[node, 1])
