"""Closed hollows, which routing treats as full to their sill and overflowing."""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints, kernel
from headrace.constants import M2_PER_KM2
from headrace.scratch import raster_copy
from headrace.terrain.grid import Grid
from headrace.terrain.routing import OUTLET, Drainage

# All figures are our assumptions. A river would fill a hollow with sediment, or cut through its
# sill. So one that holds this depth of water over its whole catchment has no river leaving it.
_CLOSED_STORAGE_M = 1.0
# One that is deeper for its width is a gorge that the DEM dams. One that is shallower is a lake
# behind a town or a wood, unless its sill is higher than those could make it.
_DEPTH_PER_WIDTH, _SURE_DEPTH_M = (0.005, 0.1), 40.0


class Hollow(NamedTuple):
    x_m: float  # of its lowest cell
    y_m: float
    depth_m: float
    area_m2: float
    volume_m3: float
    catchment_km2: float  # what its overflow adds to the river below
    sill: int  # the cell over which it overflows

    @property
    def is_closed_basin(self) -> bool:
        """Whether it is likely to be real, as in karst, and to keep its water from the river."""
        storage_m = self.volume_m3 / (self.catchment_km2 * M2_PER_KM2)
        least_m, most_m = (share * self.area_m2**0.5 for share in _DEPTH_PER_WIDTH)
        is_basin = min(least_m, _SURE_DEPTH_M) <= self.depth_m <= most_m
        return bool(is_basin and storage_m >= _CLOSED_STORAGE_M)


def deep_hollows(
    grid: Grid, ground_m: Floats, drainage: Drainage, min_depth_m: float
) -> list[Hollow]:
    """The largest volume first."""
    height_m = ground_m.ravel()
    sill = drainage.raster(np.int32, -1)
    sills = _deep_sills(drainage.next_cell, drainage.order, height_m, min_depth_m, sill)
    if not len(sills := np.unique(sills)):
        return []
    lowest, counts, depths_m = _measure(sill, height_m, sills)
    volume_m3, depth_m = depths_m * grid.cell_m**2, height_m[sills] - height_m[lowest]
    del sill
    catchment_km2 = drainage.cells_drained()[sills] * grid.cell_km2
    lowest_m = grid.to_map(grid.positions(lowest))
    columns = *lowest_m.T, depth_m, counts * grid.cell_m**2, volume_m3, catchment_km2, sills
    order = np.argsort(-volume_m3)
    return [Hollow(*row) for row in zip(*(one[order].tolist() for one in columns), strict=True)]


def filled_level_m(ground_m: Floats, drainage: Drainage) -> Floats:
    """A raster of the ground with every hollow full."""
    level_m = raster_copy(ground_m, np.float32, brief=True)
    _fill(drainage.next_cell, drainage.order, level_m.ravel())
    return level_m


@kernel
def _fill(next_cell: Ints, order: Ints, level_m: Floats) -> None:
    for cell in order:
        if next_cell[cell] != OUTLET:
            level_m[cell] = max(level_m[cell], level_m[next_cell[cell]])


@kernel
def _deep_sills(
    next_cell: Ints, order: Ints, height_m: Floats, min_depth_m: float, sill: Ints
) -> Ints:
    """`sill` gets the highest cell downstream of each cell, if that is higher than the cell.

    Returns those that hold back more than this depth, some of them several times.
    """
    deep = [-1]
    for cell in order:
        below = next_cell[cell]
        if below != OUTLET:
            highest = sill[below] if sill[below] >= 0 else below
            if height_m[highest] > height_m[cell]:
                sill[cell] = highest
                if height_m[highest] - height_m[cell] > min_depth_m and highest != deep[-1]:
                    deep.append(highest)
    return np.array(deep)[1:]


@kernel
def _measure(sill: Ints, height_m: Floats, sills: Ints) -> tuple[Ints, Ints, Floats]:
    """Behind each of the sorted `sills`: the lowest cell, the count, and the sum of depths."""
    lowest, counts, depths_m = sills.copy(), np.zeros(len(sills), np.int64), np.zeros(len(sills))
    index, last = 0, -1
    for cell, own in enumerate(sill):
        if own >= 0 and own != last:
            index, last = min(int(np.searchsorted(sills, own)), len(sills) - 1), own
        if own == sills[index]:
            counts[index] += 1
            depths_m[index] += height_m[own] - height_m[cell]
            if height_m[cell] < height_m[lowest[index]]:
                lowest[index] = cell
    return lowest, counts, depths_m
