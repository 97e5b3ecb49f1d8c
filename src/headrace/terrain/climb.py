"""The search that climbs from the map's edge, and the few cells for which it has to be made.

The search takes cells in the order of their filled level. So a cell that shares its level with no
neighbour simply drains down its steepest slope, which a window can tell. The others are pools:
flats and hollows. Their way out depends on the order of arrival, which depends only on the cells
that the search came through. It is made for those alone, and gives what it would give on them all.
"""

import numpy as np

from headrace.arrays import Bools, Floats, Ints, kernel, leaf
from headrace.scratch import is_on_disk, new_raster, raster_like, read_at_random
from headrace.terrain.heap import pop, push
from headrace.terrain.spill import is_on_edge

OUTLET = -1
# The states of a cell. One that the search leaves out counts as taken.
TAKEN, _WANTED, _UNSEEN, _QUEUED = 0, 1, 2, 3
_NOWHERE = 4  # the cell itself, among the nine of its neighbourhood
_DIAGONAL = 2**0.5


def survey_slopes(
    surface_m: Floats, is_sink: Bools, level_m: Floats
) -> tuple[Ints, Ints, Ints, Bools]:
    """For a window that is given with its rim: each cell's steepest way down, from 0 to 8 row by
    row; a bit for each neighbour that the search may come from; its state; and if it is on an edge.
    """
    return _survey_slopes(surface_m, is_sink, np.maximum(surface_m, level_m))


@kernel
def _survey_slopes(
    surface_m: Floats, is_sink: Bools, levels_m: Floats
) -> tuple[Ints, Ints, Ints, Bools]:
    shape, columns = (surface_m.shape[0] - 2, surface_m.shape[1] - 2), surface_m.shape[1]
    height_m, level_m = surface_m.ravel(), levels_m.ravel()
    way, comes_from = np.full(shape, _NOWHERE, np.uint8), np.zeros(shape, np.uint8)
    state, on_edge = np.zeros(shape, np.uint8), np.zeros(shape, np.bool_)
    for row in range(shape[0]):
        for column in range(shape[1]):
            cell = (row + 1) * columns + column + 1
            if np.isnan(height_m[cell]):
                continue
            steepest, best, lowest_m, is_pool, bits = 0.0, _NOWHERE, level_m[cell], False, 0
            for side in range(8):
                down, right = _step(side)
                other = cell + down * columns + right
                fall = (height_m[cell] - height_m[other]) / (_DIAGONAL if down and right else 1.0)
                best = 3 * down + right + _NOWHERE if fall > steepest else best
                steepest = fall if fall > steepest else steepest
                lowest_m = level_m[other] if level_m[other] < lowest_m else lowest_m
                is_pool |= level_m[other] == level_m[cell]
            for side in range(8):
                down, right = _step(side)
                bits |= (level_m[cell + down * columns + right] == lowest_m) << side
            on_edge[row, column] = is_on_edge(height_m, cell, columns)
            sink = is_sink[row + 1, column + 1]
            way[row, column] = _NOWHERE if sink or is_pool else best
            comes_from[row, column] = 0 if sink or on_edge[row, column] else bits
            state[row, column] = _WANTED if is_pool else TAKEN
    return way, comes_from, state, on_edge


@leaf
def _step(side: int) -> tuple[int, int]:
    """Rows down and columns to the right, to each of the eight neighbours."""
    place = side + (side >= _NOWHERE)
    return place // 3 - 1, place % 3 - 1


@leaf
def fill_next_cells(next_cell: Ints, way: Ints, top: int, left: int) -> None:
    """Write a window's ways into the raster."""
    columns = next_cell.shape[1]
    for row in range(top, top + way.shape[0]):
        for column in range(left, left + way.shape[1]):
            place = way[row - top, column - left]
            below = (row + place // 3 - 1) * columns + column + place % 3 - 1
            next_cell[row, column] = OUTLET if place == _NOWHERE else below


def drain_pools(
    surface_m: Floats, comes_from: Ints, state: Ints, sinks: Ints, next_cell: Ints
) -> None:
    """Settle `next_cell` in the pools, and `comes_from` wherever the search goes."""
    flat_run = raster_like(next_cell, np.float32, brief=True)
    _search(surface_m, comes_from, state, sinks, next_cell, flat_run)


def in_order_of_search(surface_m: Floats, comes_from: Ints, marked: Bools) -> Ints:
    """The marked cells, as a search of the whole map would take them."""
    state, none = raster_like(comes_from, np.uint8, brief=True), np.zeros(0, np.int32)
    state[np.flatnonzero(marked)] = _WANTED
    taken = _search(surface_m, comes_from, state, none, none, np.zeros(0, np.float32))
    return taken[marked[taken]]


def _search(
    surface_m: Floats, comes_from: Ints, state: Ints, sinks: Ints, next_cell: Ints, flat_run: Floats
) -> Ints:
    count, seeds = _add_approaches(comes_from, state, surface_m.shape[1])
    lists = tuple(new_raster(count, np.int32, is_on_disk(state), brief=True) for _ in range(2))
    steered = next_cell, flat_run, sinks
    with read_at_random():
        return _climb(surface_m, comes_from, state, np.sort(seeds), steered, *lists)


@kernel
def _add_approaches(comes_from: Ints, state: Ints, columns: int) -> tuple[int, Ints]:
    """Open the wanted cells to the search, and all that it may come through on its way to them.

    Returns their number, and those at which it starts.
    """
    count, seeds, stack = 0, [0][:0], np.empty(1024, np.int64)
    for start in range(len(state)):
        if state[start] != _WANTED:
            continue
        state[start], stack[0], size = _UNSEEN, start, 1
        while size:
            count, size, cell = count + 1, size - 1, stack[size - 1]
            if not comes_from[cell]:
                seeds.append(cell)
            if size + 8 > len(stack):
                stack = np.concatenate((stack, stack))
            for side in range(8):
                if comes_from[cell] >> side & 1:
                    down, right = _step(side)
                    other = cell + down * columns + right
                    # A wanted cell has its own turn.
                    if state[other] == TAKEN:
                        state[other], stack[size], size = _UNSEEN, other, size + 1
    return count, np.array(seeds, np.int64)


@kernel
def _climb(
    surface: Floats,
    comes_from: Ints,
    state: Ints,
    seeds: Ints,
    steered: tuple[Ints, Floats, Ints],
    order: Ints,
    ticket_cell: Ints,
) -> Ints:
    """The cells in the order in which they are taken. With an empty `next_cell`, that is all.

    `flat_run` counts the cells to the way out of a flat.
    """
    next_cell, flat_run, sinks = steered
    rows, columns = surface.shape
    height = surface.ravel()
    bits = height.view(np.int32)
    # A heap entry is a height and a ticket, so that equal heights leave in order of arrival.
    heap = np.empty(len(order) + 1, np.int64)
    tickets = taken = 0
    for seed in seeds:
        push(heap, tickets, _heap_key(bits[seed], tickets))
        ticket_cell[tickets], state[seed] = seed, _QUEUED
        tickets += 1
    while taken < tickets:
        cell = ticket_cell[pop(heap, tickets - taken) & 0xFFFFFFFF]
        order[taken], state[cell] = cell, TAKEN
        taken += 1
        below, row, column = OUTLET, cell // columns, cell % columns
        for side in range(8):
            down, right = _step(side)
            other = cell + down * columns + right
            if comes_from[cell] >> side & 1:
                below = other
            inside = 0 <= row + down < rows and 0 <= column + right < columns
            if inside and state[other] == _UNSEEN:
                push(heap, tickets - taken, _heap_key(bits[other], tickets))
                ticket_cell[tickets], state[other] = other, _QUEUED
                if len(next_cell):
                    comes_from[other] = 1 << (7 - side)
                tickets += 1
        if len(next_cell):
            next_cell[cell] = _way_out(surface, state, flat_run, cell, below)
    for sink in sinks:
        next_cell[sink] = OUTLET
    return order


@leaf
def _way_out(surface: Floats, state: Ints, flat_run: Floats, cell: int, back: int) -> int:
    """The steepest of the neighbours that were taken, or else the shortest way over a flat, or
    else `back` along the search.
    """
    rows, columns = surface.shape
    row, column = cell // columns, cell % columns
    own = surface[row, column]
    in_flat = back != OUTLET and surface[back // columns, back % columns] == own
    steepest, shortest, below = 0.0, np.inf, back
    for r in range(max(row - 1, 0), min(row + 2, rows)):
        for c in range(max(column - 1, 0), min(column + 2, columns)):
            other = r * columns + c
            if state[other] == TAKEN and other != cell:
                run = _DIAGONAL if r != row and c != column else 1.0
                fall = (own - surface[r, c]) / run
                if fall > steepest:
                    steepest, below = fall, other
                elif fall == steepest == 0 and in_flat and flat_run[other] + run < shortest:
                    shortest, below = flat_run[other] + run, other
    if steepest == 0 and shortest < np.inf:
        flat_run[cell] = shortest
    return below


@leaf
def _heap_key(float_bits: int, ticket: int) -> int:
    # Floats sort as sign-and-magnitude integers.
    rank = float_bits if float_bits >= 0 else -(float_bits & 0x7FFFFFFF)
    return rank * 2**32 + ticket
