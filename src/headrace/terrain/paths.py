"""The cheapest way from every cell to a set of ends."""

import heapq

import numpy as np

from headrace.arrays import Floats, Ints, kernel
from headrace.scratch import raster_like, read_at_random

END, CUT_OFF = -1, -2


@kernel
def climbing_length_m(plan_m: float, rise_m: float, max_grade: float) -> float:
    """Where the ground is steeper than a road may be, the road zigzags."""
    return max(plan_m, abs(rise_m) / max_grade)


def cheapest_steps(
    price_per_m: Floats, ground_m: Floats, cell_m: float, max_grade: float, ends: Ints, paid: Floats
) -> Ints:
    """Each cell's next cell on its cheapest way, by Dijkstra's method over eight neighbours.

    A price of NaN bars a cell. `paid` is the cost from each of the `ends` onward.
    """
    cost = raster_like(ground_m, np.float64, np.inf, brief=True).ravel()
    next_cell = raster_like(ground_m, np.int32, CUT_OFF).ravel()
    with read_at_random():
        _spread(price_per_m, ground_m, cell_m, max_grade, ends, paid, cost, next_cell)
    return next_cell


@kernel
def _spread(
    price_per_m: Floats,
    ground_m: Floats,
    cell_m: float,
    max_grade: float,
    ends: Ints,
    paid: Floats,
    cost: Floats,
    next_cell: Ints,
) -> None:
    rows, columns = price_per_m.shape
    price, height_m = price_per_m.ravel(), ground_m.ravel()
    queue = [(0.0, 0)][:0]
    for i in range(len(ends)):
        if paid[i] < cost[ends[i]] and not np.isnan(price[ends[i]]):
            cost[ends[i]], next_cell[ends[i]] = paid[i], END
            heapq.heappush(queue, (float(paid[i]), int(ends[i])))
    while queue:
        so_far, cell = heapq.heappop(queue)
        if so_far > cost[cell]:
            continue
        row, column = cell // columns, cell % columns
        for r in range(max(row - 1, 0), min(row + 2, rows)):
            for c in range(max(column - 1, 0), min(column + 2, columns)):
                other = r * columns + c
                plan_m = cell_m * (np.sqrt(2.0) if r != row and c != column else 1.0)
                length_m = climbing_length_m(plan_m, height_m[other] - height_m[cell], max_grade)
                total = so_far + length_m * (float(price[cell]) + float(price[other])) / 2
                if total < cost[other]:
                    cost[other], next_cell[other] = total, cell
                    heapq.heappush(queue, (total, other))


def follow(next_cell: Ints, cell: int) -> Ints:
    cells = [cell]
    while next_cell[cells[-1]] >= 0:
        cells.append(next_cell[cells[-1]])
    return np.array(cells)
