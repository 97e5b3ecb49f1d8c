"""The ground and streams of a region, prepared once for any number of communities."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np
from scipy.ndimage import distance_transform_edt

from headrace.arrays import Bools, Floats, Ints, kernel
from headrace.plant.ground import side_cut
from headrace.terrain.grid import Grid, slope_deg
from headrace.terrain.network import Network
from headrace.terrain.routing import OUTLET
from headrace.terrain.segments import Valleys, make_valleys

_ROUNDING_M = 1.0  # of a DEM in whole metres


@dataclass(frozen=True, eq=False)
class Land:
    """Nothing writes to these arrays, so threads may share them."""

    grid: Grid
    ground_m: Floats
    network: Network
    valleys: Valleys
    bed_m: Floats
    nearest_node: Ints  # a raster; -1 if there are no streams
    # A raster: stream cells whose bed was moved by over the DEM's error, or half its local step.
    repaired: Bools
    vertical_error_m: float
    next_blocked: Ints  # the first blocked node at or below each node; -1 if there is none
    doubts: dict[str, Bools] = field(default_factory=dict)  # the nodes that have each caveat

    @cached_property
    def side_cut(self) -> Floats:
        """A raster: the section of a bench across the slope, over the bench's width squared."""
        return np.nan_to_num(side_cut(slope_deg(self.ground_m, float(self.grid.cell_m))))

    def without_repairs(self, valleys: Valleys) -> Valleys:
        """For canals. Along a repaired bed, the contours and an intake's level are guesses."""
        return valleys._replace(barred=valleys.barred | self.repaired)


def prepare_land(
    grid: Grid,
    ground_m: Floats,
    network: Network,
    bed_m: Floats,
    barred: Bools,
    blocked: Bools,
    vertical_error_m: float,
) -> Land:
    """`barred` marks cells that take no works, `blocked` nodes that no scheme may bypass."""
    ground_m = np.ascontiguousarray(ground_m, np.float32)
    valleys = make_valleys(grid, ground_m, network, bed_m, barred)
    nearest_node = valleys.node_at
    if network.size:
        cells = distance_transform_edt(
            valleys.node_at < 0, return_distances=False, return_indices=True
        )
        nearest_node = valleys.node_at[tuple(cells)]
    repaired = np.zeros(grid.shape, np.bool_)
    allowed_m = np.minimum(_step_to_neighbours_m(ground_m, network.cell) / 2, vertical_error_m)
    moved_m = np.abs(bed_m - ground_m.ravel()[network.cell])
    repaired.flat[network.cell] = moved_m > np.maximum(allowed_m, _ROUNDING_M)
    next_blocked = _next_blocked(network.next_node, blocked)
    return Land(
        grid,
        ground_m,
        network,
        valleys,
        bed_m,
        nearest_node,
        repaired,
        vertical_error_m,
        next_blocked,
    )


@kernel
def _next_blocked(next_node: Ints, blocked: Bools) -> Ints:
    found = np.full(len(next_node), -1)
    for node in range(len(next_node) - 1, -1, -1):
        if blocked[node]:
            found[node] = node
        elif next_node[node] != OUTLET:
            found[node] = found[next_node[node]]
    return found


def _step_to_neighbours_m(ground_m: Floats, cells: Ints) -> Floats:
    """The largest difference in height between each cell and the eight round it."""
    rows, columns = np.unravel_index(cells, ground_m.shape)
    last_row, last_column = (count - 1 for count in ground_m.shape)
    around_m = [
        ground_m[(rows + down).clip(0, last_row), (columns + right).clip(0, last_column)]
        for down, right in product((-1, 0, 1), repeat=2)
    ]
    return np.asarray(np.nanmax(np.abs(np.array(around_m) - ground_m[rows, columns]), axis=0))
