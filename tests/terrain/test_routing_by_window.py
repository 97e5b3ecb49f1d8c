"""Windows give what one search of the whole map gives."""

import heapq
from itertools import count, product

import numpy as np
import pytest

from headrace.scratch import is_on_disk, new_raster
from headrace.terrain.routing import route


def search_of_every_cell(ground_m, sinks):
    """The rule in the docstring of `route`, as plainly as it can be written."""

    def around(cell):
        return [(cell[0] + r, cell[1] + c) for r, c in product((-1, 0, 1), repeat=2) if r or c]

    height = {cell: h for cell, h in np.ndenumerate(ground_m) if not np.isnan(h)}
    ticket, taken = count(), {}  # for each cell, the length of its way over a flat
    below = {c: None for c in height if c in sinks or any(n not in height for n in around(c))}
    queue = sorted((height[cell], next(ticket), cell) for cell in below)
    while queue:
        own, _, cell = heapq.heappop(queue)
        runs = {n: np.hypot(n[0] - cell[0], n[1] - cell[1]) for n in around(cell) if n in taken}
        falls = {n: (own - height[n]) / run for n, run in runs.items() if height[n] < own}
        over_flat = {n: taken[n] + run for n, run in runs.items() if height[n] == own}
        taken[cell] = 0.0
        if falls and cell not in sinks:
            below[cell] = max(falls, key=falls.get)
        elif below[cell] in over_flat:
            below[cell] = min(over_flat, key=over_flat.get)
            taken[cell] = float(np.float32(over_flat[below[cell]]))
        for other in around(cell):
            if other in height and other not in below:
                below[other] = cell
                heapq.heappush(queue, (height[other], next(ticket), other))
    columns, next_cell = ground_m.shape[1], np.full(ground_m.shape, -1)
    for cell, other in below.items():
        next_cell[cell] = -1 if other is None else other[0] * columns + other[1]
    return next_cell.ravel(), np.array([row * columns + column for row, column in taken], int)


def awkward_ground_m(rng):
    """With pits, flats, equal passes and holes."""
    shape = rng.integers(1, 30, 2)
    tilt_m = np.indices(shape)[0] * rng.choice([0, 0.2, 1])
    ground_m = rng.random(shape) * rng.choice([1, 2, 4, 30, 1000]) + tilt_m - 3
    ground_m = (np.floor(ground_m) if rng.random() < 0.8 else ground_m).astype(np.float32)
    ground_m[rng.random(shape) < rng.choice([0, 0, 0.02, 0.3])] = np.nan
    return ground_m


@pytest.mark.parametrize("seed", range(4))
def test_windows_of_any_size_give_the_ways_and_the_order_of_one_search(seed):
    rng = np.random.default_rng(seed)
    for _ in range(25):
        ground_m = awkward_ground_m(rng)
        sinks = np.flatnonzero(~np.isnan(ground_m) & (rng.random(ground_m.shape) < 0.004))
        places = {divmod(int(sink), ground_m.shape[1]) for sink in sinks}
        next_cell, order = search_of_every_cell(ground_m, places)
        for side in (int(rng.integers(2, 12)), None):
            drainage = route(ground_m, sinks, side)
            assert np.array_equal(drainage.next_cell, next_cell)
            is_river = drainage.cells_drained() > rng.integers(1, 9)
            assert np.array_equal(drainage.lowest_first(is_river), order[is_river[order]])


def test_sums_equal_a_walk_down_from_every_cell_and_stay_on_disk():
    rng = np.random.default_rng(5)
    ground_m = new_raster((25, 20), np.float32, on_disk=True)
    ground_m[:] = rng.integers(0, 9, ground_m.shape)
    drainage, rain = route(ground_m, window_cells=7), rng.random(ground_m.shape)
    marked = rng.random(ground_m.size) < 0.05
    total, below, above = np.zeros(ground_m.size), marked.copy(), marked.copy()
    for cell in range(ground_m.size):
        course = drainage.course(cell)
        total[course] += rain.flat[cell]
        below[course] |= marked[cell]
        above[cell] = marked[course].any()
    found = drainage.accumulate(rain), drainage.below(marked), drainage.above(marked)
    assert found[0] == pytest.approx(total)
    assert np.array_equal(found[1], below) and np.array_equal(found[2], above)
    assert all(map(is_on_disk, (*found, drainage.next_cell, drainage.order)))
