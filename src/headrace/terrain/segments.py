"""Straight segments on the grid: the cells that they pass, and the rivers that they cross."""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Bools, Floats, Ints, leaf
from headrace.scratch import is_on_disk, raster_copy
from headrace.terrain.grid import Grid
from headrace.terrain.network import Network
from headrace.terrain.routing import OUTLET
from headrace.terrain.windows import by_strips

Position = tuple[float, float]  # row, column
NO_CANAL = -1
UNOBSTRUCTED, _BARRED = -1, -2
_HAIR = 1e-9
_STEPS_BELOW = 40


class Valleys(NamedTuple):
    """Ground and rivers, in the form that kernels take."""

    surface_m: Floats  # the ground, with river cells at bed level
    barred: Bools  # cells that no canal or penstock may enter
    node_at: Ints
    next_node: Ints
    position: Floats
    catchment_km2: Floats
    cell_m: float


def make_valleys(
    grid: Grid, ground_m: Floats, network: Network, bed_m: Floats, barred: Bools
) -> Valleys:
    surface_m = raster_copy(ground_m, np.float32)
    surface_m.flat[network.cell] = bed_m
    return Valleys(
        surface_m,
        by_strips(lambda rows: barred[rows] | np.isnan(surface_m[rows]), surface_m, bool),
        network.node_raster(grid, is_on_disk(ground_m)),
        network.next_node,
        grid.positions(network.cell),
        network.catchment_km2,
        float(grid.cell_m),
    )


@leaf
def position_of(positions: Floats, index: int) -> Position:
    return positions[index, 0], positions[index, 1]


@leaf
def distance(start: Position, end: Position) -> float:
    """In cells."""
    return float(np.sqrt((end[0] - start[0]) ** 2 + (end[1] - start[1]) ** 2))


@leaf
def point_along(start: Position, end: Position, share: float) -> Position:
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])


@leaf
def next_piece(start: Position, end: Position, done: float) -> tuple[int, int, float]:
    """Row and column of the cell that a segment enters once a share of it is `done`, and the share
    at which it leaves that cell. Call it from 0 until that share is 1.
    """
    leaves = min(1.0, _next_border(start[0], end[0], done), _next_border(start[1], end[1], done))
    row, column = point_along(start, end, (done + leaves) / 2)
    return int(np.floor(row + 0.5)), int(np.floor(column + 0.5)), leaves


@leaf
def _next_border(start: float, end: float, done: float) -> float:
    span = abs(end - start)
    if span < _HAIR:
        return 1.0
    origin = start if end > start else -start
    border = np.floor(origin + done * span + 0.5 + _HAIR) + 0.5
    return float((border - origin) * (1 / span))


@leaf
def integrate(
    one: Floats, other: Floats, extra: Floats, start: Position, end: Position
) -> tuple[float, float, float]:
    """Integrals of three rasters along a segment, over length in cells. `extra` may be empty.

    Parts off the grid or on missing cells count at the mean of the rest.
    """
    first = second = third = covered = done = 0.0
    while done < 1.0:
        row, column, leaves = next_piece(start, end, done)
        inside = 0 <= row < one.shape[0] and 0 <= column < one.shape[1]
        if inside and not np.isnan(one[row, column] + other[row, column]):
            first += one[row, column] * (leaves - done)
            second += other[row, column] * (leaves - done)
            third += extra[row, column] * (leaves - done) if len(extra) else 0.0
            covered += leaves - done
        done = leaves
    scale = distance(start, end) / covered if covered else np.nan
    return first * scale, second * scale, third * scale


@leaf
def enters(marked: Bools, start: Position, end: Position) -> bool:
    """Whether a segment on the grid passes through a marked cell."""
    done = 0.0
    while done < 1.0:
        row, column, done = next_piece(start, end, done)
        if marked[row, column]:
            return True
    return False


@leaf
def is_open(valleys: Valleys, start: Position, end: Position) -> bool:
    """Whether no river or barred cell is near a short segment. It spares most `is_obstructed`."""
    top, left = int(min(start[0], end[0]) + 0.499), int(min(start[1], end[1]) + 0.499)
    rows, columns = valleys.node_at.shape
    bottom, right = min(top + 1, rows - 1), min(left + 1, columns - 1)
    if max(start[0], end[0]) > bottom + 0.499 or max(start[1], end[1]) > right + 0.499:
        return False
    node_at, barred = valleys.node_at, valleys.barred
    river = max(
        node_at[top, left], node_at[top, right], node_at[bottom, left], node_at[bottom, right]
    )
    is_barred = (
        barred[top, left] | barred[top, right] | barred[bottom, left] | barred[bottom, right]
    )
    return bool((river < 0) & ~is_barred)


@leaf
def is_obstructed(valleys: Valleys, start: Position, end: Position, canal_from: int) -> bool:
    return obstruction(valleys, start, end, canal_from) != UNOBSTRUCTED


@leaf
def obstruction(valleys: Valleys, start: Position, end: Position, canal_from: int) -> int:
    """The node whose step down a segment meets but may not; else _BARRED or UNOBSTRUCTED.

    A piece of the canal that leaves node `canal_from` may cross side streams, and start on a river.
    A penstock (NO_CANAL) may touch a river only at its end.
    """
    first, last = (-_HAIR, 1 - 1e-6) if canal_from == NO_CANAL else (1e-6, 1 + _HAIR)
    done, row, column = 0.0, -1, -1
    rows, columns = valleys.node_at.shape
    while done < 1.0:
        row_before, column_before = row, column
        row, column, done = next_piece(start, end, done)
        if valleys.barred[row, column]:
            return _BARRED
        here = beside = valleys.node_at[row, column]
        # Straight through a corner, it can cross a diagonal river without entering its cells.
        if row_before >= 0 and row != row_before and column != column_before:
            beside = valleys.node_at[row, column_before]
        if here < 0 and beside < 0:
            continue
        # The river in this cell is the step that leaves it and the steps that arrive.
        for r in range(max(row - 1, 0), min(row + 2, rows)):
            for c in range(max(column - 1, 0), min(column + 2, columns)):
                node = valleys.node_at[r, c]
                below = valleys.next_node[node] if node >= 0 else OUTLET
                is_near = (node == here) | (node == beside) | (below == here) | (below == beside)
                if below != OUTLET and is_near:
                    a, b = position_of(valleys.position, node), position_of(valleys.position, below)
                    if first <= _meets_at(start, end, a, b) <= last and (
                        canal_from == NO_CANAL or not _is_side_stream(valleys, node, canal_from)
                    ):
                        return int(node)
    return UNOBSTRUCTED


@leaf
def crosses_below(valleys: Valleys, start: Position, end: Position, node: int) -> bool:
    """Whether a segment, well within its ends, crosses one of the first steps down from a node."""
    down, right = end[0] - start[0], end[1] - start[1]
    a, was_left = position_of(valleys.position, node), False
    for step in range(_STEPS_BELOW):
        b = position_of(valleys.position, node)
        is_left = (b[0] - start[0]) * right > (b[1] - start[1]) * down
        if step and is_left != was_left and 1e-3 < _meets_at(start, end, a, b) < 1 - 1e-3:
            return True
        a, was_left, node = b, is_left, valleys.next_node[node]
        if node == OUTLET:
            break
    return False


@leaf
def _is_side_stream(valleys: Valleys, node: int, own: int) -> bool:
    """Under half the size of the canal's river, and not one of its sources."""
    if valleys.catchment_km2[node] >= valleys.catchment_km2[own] / 2:
        return False
    while node != OUTLET and node < own:
        node = valleys.next_node[node]
    return node != own


@leaf
def _meets_at(start: Position, end: Position, a: Position, b: Position) -> float:
    """Share of start-end at which its line meets the segment a-b; -1 if it does not."""
    down, right = end[0] - start[0], end[1] - start[1]
    cross = down * (b[1] - a[1]) - right * (b[0] - a[0])
    if abs(cross) < _HAIR:
        starts_on_it = distance(a, start) + distance(start, b) - distance(a, b) < _HAIR
        return 0.0 if starts_on_it else -1.0
    along_other = ((a[0] - start[0]) * right - (a[1] - start[1]) * down) / cross
    if not -_HAIR <= along_other <= 1 + _HAIR:
        return -1.0
    return ((a[0] - start[0]) * (b[1] - a[1]) - (a[1] - start[1]) * (b[0] - a[0])) / cross
