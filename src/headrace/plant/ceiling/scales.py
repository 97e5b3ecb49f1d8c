"""The logarithmic grids of flow, head and power on which the bound is tabulated."""

import numpy as np

from headrace.arrays import Floats, leaf

# Cells to an octave. Those of flow divide the ladder of sizes, so all sizes change cell together.
FLOW_CELLS, HEAD_CELLS, POWER_CELLS = 24, 16, 32
# So many cells of net head make one band of gross head.
BAND = 2
# The first cell of each scale also holds all that is smaller.
LEAST_M3S, LEAST_HEAD_M, LEAST_KW = 2.0**-10, 2.0**-1, 1.0
# A share of the earnings, which covers all rounding to single precision.
ROUNDING = 1e-4
NEARLY_NOTHING = 1e-9


def edges(least: float, per_octave: int, most: float) -> Floats:
    cells = BAND * (int(np.log2(max(most / least, 1)) * per_octave / BAND) + 1)
    return np.append(NEARLY_NOTHING, least * 2.0 ** (np.arange(1, cells + 1) / per_octave))


@leaf
def cell_of(value: float, least: float, per_octave: int, cells: int) -> int:
    return min(int(np.log2(max(value / least, 1.0)) * per_octave), cells - 1)


def least_from_here(table: Floats, *axes: int) -> Floats:
    for axis in axes:
        table = np.flip(np.minimum.accumulate(np.flip(table, axis), axis), axis)
    return np.ascontiguousarray(table)
