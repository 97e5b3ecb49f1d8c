"""Closed hollows, which routing treats as full to their sill and overflowing."""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints, kernel
from headrace.terrain.grid import Grid
from headrace.terrain.routing import OUTLET, Drainage


class Hollow(NamedTuple):
    x_m: float  # of its lowest cell
    y_m: float
    depth_m: float
    volume_m3: float
    catchment_km2: float  # what its overflow adds to the river below


def deep_hollows(
    grid: Grid, ground_m: Floats, drainage: Drainage, min_depth_m: float
) -> list[Hollow]:
    """The largest volume first."""
    height_m = ground_m.ravel()
    sill = _sills(drainage.next_cell, drainage.order, height_m)
    cells = np.flatnonzero(sill >= 0)
    depth_m = height_m[sill[cells]] - height_m[cells]
    deep = np.isin(sill[cells], np.unique(sill[cells[depth_m > min_depth_m]]))
    if not deep.any():
        return []
    cells, depth_m = cells[deep], depth_m[deep]
    order = np.lexsort((-depth_m, sill[cells]))
    cells, depth_m = cells[order], depth_m[order]
    sills, first = np.unique(sill[cells], return_index=True)
    volume_m3 = np.add.reduceat(depth_m.astype(np.float64), first) * grid.cell_m**2
    catchment_km2 = drainage.accumulate(np.ones(grid.shape, np.bool_))[sills] * grid.cell_km2
    lowest_m = grid.to_map(grid.positions(cells[first]))
    rows = np.column_stack([lowest_m, depth_m[first], volume_m3, catchment_km2])
    return [Hollow(*row) for row in rows[np.argsort(-volume_m3)].tolist()]


@kernel
def _sills(next_cell: Ints, order: Ints, height_m: Floats) -> Ints:
    """The highest cell downstream of each cell, if it is higher than the cell; else -1."""
    sill = np.full(len(next_cell), -1, np.int32)
    for cell in order:
        below = next_cell[cell]
        if below != OUTLET:
            highest = sill[below] if sill[below] >= 0 else below
            if height_m[highest] > height_m[cell]:
                sill[cell] = highest
    return sill
