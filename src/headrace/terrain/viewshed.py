"""The ground that can be seen from a point."""

import numpy as np

from headrace.arrays import Bools, Floats, Ints, kernel
from headrace.scratch import raster_like

_EARTH_RADIUS_M = 6_371_000.0


def count_viewpoints(
    ground_m: Floats,
    cell_m: float,
    viewpoints: Ints,
    eye_m: float,
    target_m: float,
    range_m: float,
    curvature: bool,
) -> Ints:
    """How many of the viewpoints, given as cells, see each cell."""
    seen_by = raster_like(ground_m, np.int32)
    reach = int(range_m / cell_m)
    sag_m = cell_m**2 / (2 * _EARTH_RADIUS_M) if curvature else 0.0
    for row, column in zip(*np.divmod(viewpoints, ground_m.shape[1]), strict=True):
        top, left = max(row - reach, 0), max(column - reach, 0)
        window = slice(top, row + reach + 1), slice(left, column + reach + 1)
        rows, columns = np.indices(ground_m[window].shape)
        squared = (rows - (row - top)) ** 2 + (columns - (column - left)) ** 2
        above_eye_m = ground_m[window] - (ground_m[row, column] + eye_m) - sag_m * squared
        in_range = squared <= (range_m / cell_m) ** 2
        seen_by[window] += _visible(above_eye_m, in_range, row - top, column - left, target_m)
    return seen_by


@kernel
def _visible(above_eye_m: Floats, in_range: Bools, row: int, column: int, target_m: float) -> Bools:
    """Each cell has its own sight line. Missing ground hides nothing."""
    visible = in_range & ~np.isnan(above_eye_m)
    for r in range(visible.shape[0]):
        for c in range(visible.shape[1]):
            steps = max(abs(r - row), abs(c - column)) if visible[r, c] else 0
            # What hides a cell is mostly close to it.
            for step in range(steps - 1, 0, -1):
                y, x = row + (r - row) * step / steps, column + (c - column) * step / steps
                part = y - int(y) + x - int(x)  # one of the two is whole
                ground_m = (1 - part) * above_eye_m[int(y), int(x)]
                ground_m += part * above_eye_m[int(np.ceil(y)), int(np.ceil(x))]
                if ground_m > (above_eye_m[r, c] + target_m) * step / steps + 1e-6:
                    visible[r, c] = False
                    break
    return visible
