"""How steep the ground is for works that follow a valley."""

import numpy as np

from headrace.arrays import Floats, kernel, leaf
from headrace.terrain.grid import slope_deg, value_at
from headrace.terrain.windows import by_strips_with_margin

# A bank is measured between these distances (our assumption), and not from the floor. A DEM puts
# a narrow floor too high, and each resampling raises it further.
_NEAR_M, _FAR_M = 50.0, 170.0


def works_slope_deg(ground_m: Floats, cell_m: float, with_banks: bool) -> Floats:
    """A raster of the slope, alone or as `bank_slope_deg` gives it."""

    def slope_in(rows: slice) -> Floats:
        slope = slope_deg(ground_m[rows], cell_m)
        return bank_slope_deg(ground_m[rows], slope, cell_m) if with_banks else slope

    return by_strips_with_margin(slope_in, ground_m, _bank_cells(cell_m)[1] if with_banks else 1)


@leaf
def _bank_cells(cell_m: float) -> tuple[int, int]:
    near = max(round(_NEAR_M / cell_m), 1)
    return near, max(round(_FAR_M / cell_m), near + 1)


@kernel
def bank_slope_deg(ground_m: Floats, own_deg: Floats, cell_m: float) -> Floats:
    """On a hillside, its slope. On a valley's floor, that combined with its two banks'.

    The floor of a gorge has no slope across it, but there is no room on it either. The banks count
    by their geometric mean, so one level bank is enough to make the way easy.
    """
    banks = own_deg.copy()
    near, far = _bank_cells(cell_m)
    for row in range(ground_m.shape[0]):
        for column in range(ground_m.shape[1]):
            bank = 0.0
            for down, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
                one_m = _rise_m(ground_m, row, column, down, right, near, far)
                other_m = _rise_m(ground_m, row, column, -down, -right, near, far)
                if one_m > 0 and other_m > 0:
                    rise_m = np.sqrt(one_m * other_m)
                    bank = max(bank, rise_m / ((far - near) * cell_m * np.hypot(down, right)))
            if bank > 0:
                along = np.tan(np.radians(own_deg[row, column]))
                banks[row, column] = np.degrees(np.arctan(np.hypot(along, bank)))
    return banks


@leaf
def _rise_m(
    ground_m: Floats, row: int, column: int, down: int, right: int, near: int, far: int
) -> float:
    top_m = value_at(ground_m, row + far * down, column + far * right)
    return top_m - value_at(ground_m, row + near * down, column + near * right)
