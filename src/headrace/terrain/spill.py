"""The level from which water can leave each cell, window by window.

Every cell of a window runs down to one of the window's pits. The pits and the passes between them
make a graph far smaller than the raster, and that is solved whole. So the levels do not depend on
the windows.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from headrace.arrays import Bools, Floats, Ints, kernel, leaf
from headrace.scratch import raster_like
from headrace.terrain.disjoint_sets import root_of
from headrace.terrain.windows import Window, on_windows

_SEA = 0  # the pit of all that is off the map


def spill_levels(
    surface_m: Floats, windows: Sequence[Window], task: Callable[[Window], tuple[Any, ...]]
) -> tuple[Ints, Floats]:
    """A raster of each cell's pit, and each pit's level: that of its lowest way off the map.

    `task` gives the surface of a window with its rim, and the sinks in that.
    """
    pit, count, passes = raster_like(surface_m, np.int32, brief=True), 0, []
    for window, (own, pits, ends, pass_m) in on_windows(_survey, task, windows):
        pit[window] = own + count * (own != _SEA).astype(np.int32)
        on_rim = ends < 0
        rows, columns = np.divmod(-ends[on_rim] - 1, own.shape[1] + 2)
        ends[ends > 0] += count
        ends[on_rim] = pit[rows + window[0].start - 1, columns + window[1].start - 1]
        passes.append((ends, pass_m))
        count += pits
    ends, pass_m = (np.concatenate(column) for column in zip(*passes, strict=True))
    return pit, _pit_levels(ends, pass_m, np.argsort(pass_m), count + 1)


def _survey(surface_m: Floats, is_sink: Bools) -> tuple[Ints, int, Ints, Floats]:
    pit, count = _pits(surface_m)
    slots = 1 << (8 * (count + sum(pit.shape))).bit_length()
    while True:
        ends, pass_m = np.zeros((slots, 2), np.int32), np.full(slots, np.inf, np.float32)
        if _find_passes(surface_m.ravel(), is_sink, pit.ravel(), ends, pass_m):
            used = np.flatnonzero(ends[:, 0])
            return pit[1:-1, 1:-1], count, ends[used], pass_m[used]
        slots *= 2


@kernel
def _pits(surface_m: Floats) -> tuple[Ints, int]:
    """Numbered from 1. A cell of the rim is -1 less its index, and missing ground is the sea."""
    rows, columns = surface_m.shape
    height_m = surface_m.ravel()
    pit, lower = np.zeros(height_m.size, np.int32), np.empty(height_m.size, np.int32)
    inner_m = np.full(height_m.size, np.inf, np.float32)
    for row in range(rows):
        for column in range(columns):
            cell = row * columns + column
            if np.isnan(height_m[cell]):
                continue
            if 0 < row < rows - 1 and 0 < column < columns - 1:
                inner_m[cell] = height_m[cell]
            else:
                pit[cell] = -1 - cell
    count = 0
    for cell in range(height_m.size):
        lower[cell] = cell
        if inner_m[cell] < np.inf:
            # Of equal cells the first counts as the lowest, so that there is no loop.
            lowest, lowest_m = cell, np.float32(np.inf)
            for down in (-columns, 0, columns):
                for other in range(cell + down - 1, cell + down + 2):
                    is_lower = inner_m[other] < lowest_m
                    lowest = other if is_lower else lowest
                    lowest_m = inner_m[other] if is_lower else lowest_m
            lower[cell] = lowest
            if lowest == cell:
                count += 1
                pit[cell] = count
    for start in range(height_m.size):
        end = start
        while not pit[end] and lower[end] != end:
            end = lower[end]
        cell = start
        while cell != end:
            pit[cell], cell = pit[end], lower[cell]
    return pit.reshape(rows, columns), count


@leaf
def _find_passes(height_m: Floats, is_sink: Bools, pit: Ints, ends: Ints, pass_m: Floats) -> bool:
    """Enter the lowest pass between each two pits that touch, and tell if the table had room.

    Of the rim, only the cells in earlier windows count: those above, and those to the left.
    """
    rows, columns = is_sink.shape
    room = len(pass_m) - 8
    for row in range(1, rows - 1):
        for column in range(1, columns - 1):
            cell = row * columns + column
            own, own_m = pit[cell], height_m[cell]
            if own == _SEA:
                continue
            if is_sink[row, column] or is_on_edge(height_m, cell, columns):
                room -= _lower_pass(ends, pass_m, own, _SEA, own_m)
            above = cell - columns
            above_right = above + 1 if row == 1 or column < columns - 2 else cell
            below_left = cell + columns - 1 if column == 1 and row < rows - 2 else cell
            for other in (above - 1, above, above_right, cell - 1, below_left):
                if pit[other] != own and pit[other] != _SEA:
                    room -= _lower_pass(ends, pass_m, own, pit[other], max(own_m, height_m[other]))
            if room <= 0:
                return False
    return True


@leaf
def is_on_edge(height_m: Floats, cell: int, columns: int) -> bool:
    """Whether any cell beside this one is missing."""
    above, below = cell - columns, cell + columns
    total_m = height_m[above - 1] + height_m[above] + height_m[above + 1] + height_m[cell - 1]
    rest_m = height_m[below - 1] + height_m[below] + height_m[below + 1] + height_m[cell + 1]
    return bool(np.isnan(total_m + rest_m))


@leaf
def _lower_pass(ends: Ints, pass_m: Floats, one: int, other: int, height_m: float) -> bool:
    """Whether the pair is new. The arrays are a hash table, far faster than a dictionary."""
    high, low, last = max(one, other), min(one, other), len(pass_m) - 1
    slot = ((high * 2654435761 + low * 2246822519) >> 7) & last
    while ends[slot, 0] and (ends[slot, 0] != high or ends[slot, 1] != low):
        slot = (slot + 1) & last
    is_new = not ends[slot, 0]
    ends[slot, 0], ends[slot, 1], pass_m[slot] = high, low, min(pass_m[slot], height_m)
    return is_new


@kernel
def _pit_levels(ends: Ints, pass_m: Floats, lowest_first: Ints, count: int) -> Floats:
    """As the water rises, pits join into lakes, and a lake's level stops once it can run off."""
    lake, level_m = np.arange(count), np.full(count, np.inf, np.float32)
    level_m[_SEA] = -np.inf
    for index in lowest_first:
        one, other = root_of(lake, ends[index, 0]), root_of(lake, ends[index, 1])
        if level_m[one] == level_m[other] == np.inf:
            lake[max(one, other)] = min(one, other)
        else:
            level_m[one] = min(level_m[one], pass_m[index])
            level_m[other] = min(level_m[other], pass_m[index])
    for pit in range(count):
        level_m[pit] = level_m[root_of(lake, pit)]
    return level_m
