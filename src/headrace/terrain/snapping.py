"""Drawn river lines against the valleys of the elevation model, by cross-sections."""

import numpy as np

from headrace.arrays import Bools, Floats, Ints, kernel
from headrace.terrain.grid import value_at

# A line counts as on the valley floor within this many cells of it, or this little above it.
_NEAR_CELLS = 1.5
_FLOOR_M = 5.0


@kernel
def beside_valley(ground_m: Floats, positions: Floats, normals: Floats) -> Bools:
    """Whether each point stands on a valley's side. `normals` reach across the line, in cells.

    Walking down from the point must end on a floor beyond which the ground rises again. On a
    plain or a fan the elevation model has no better opinion than the line.
    """
    beside = np.zeros(len(positions), np.bool_)
    for point in range(len(positions)):
        row, column = positions[point]
        reach = np.hypot(normals[point, 0], normals[point, 1])
        own_m = value_at(ground_m, round(row), round(column))
        for side in (-1, 1):
            down, right = side * normals[point] / reach
            floor_m, floor_step = own_m, 0
            for step in range(1, 2 * int(reach) + 1):
                height_m = value_at(
                    ground_m, round(row + step * down), round(column + step * right)
                )
                if height_m < floor_m:
                    floor_m, floor_step = height_m, step
                elif height_m > floor_m + _FLOOR_M:
                    is_far = _NEAR_CELLS < floor_step <= reach
                    beside[point] |= is_far and own_m > floor_m + _FLOOR_M
                    break
    return beside


@kernel
def largest_across(catchment: Floats, positions: Floats, normals: Floats) -> Ints:
    """The cell that drains the most ground on each point's cross-section, or -1."""
    cells = np.full(len(positions), -1)
    for point in range(len(positions)):
        # Half steps, so as not to slip between the cells of a diagonal stream.
        steps = 2 * int(np.hypot(normals[point, 0], normals[point, 1])) + 1
        largest = 0.0
        for step in range(-steps, steps + 1):
            row = positions[point, 0] + normals[point, 0] * step / steps
            column = round(positions[point, 1] + normals[point, 1] * step / steps)
            if value_at(catchment, round(row), column) > largest:
                largest = catchment[round(row), column]
                cells[point] = round(row) * catchment.shape[1] + column
    return cells
