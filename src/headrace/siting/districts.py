"""Which district each stretch of river, each plant and each fall of water counts for.

Districts are numbered from 0. `district` is a raster of these numbers, OUTSIDE and NO_GROUND.
"""

from typing import TYPE_CHECKING

import numpy as np

from headrace.arrays import Bools, Floats, Ints
from headrace.hydrology.potential import water_power_kw
from headrace.scratch import raster_copy
from headrace.terrain.grid import Grid
from headrace.terrain.network import Network
from headrace.terrain.routing import OUTLET, Drainage

if TYPE_CHECKING:
    from scipy import sparse

OUTSIDE, NO_GROUND = -1, -2
# Our assumptions, in multiples of the distance at which the banks are looked at. A straight border
# that crosses the river at more than 22° parts the banks for less than the shortest stretch.
_SHORTEST_BORDER, _LONGEST_GAP = 5.0, 3.0
_CELLS_AT_ONCE = 1_000_000


def river_owners(grid: Grid, network: Network, district: Ints, border_m: float) -> Ints:
    """(2, node): the districts that own each half of a node, and of its step downstream.

    Both are the district of the node's cell, unless the river is a border: then they are those of
    its banks, `border_m` to the left and to the right, wherever the cell falls.
    """
    owners = np.tile(district.ravel()[network.cell], (2, 1))
    if not border_m or not network.size:
        return owners
    reach_m = max(border_m, grid.cell_m)
    stem = np.repeat(np.arange(len(network.stem_bounds) - 1), np.diff(network.stem_bounds))
    along_m = np.cumsum(network.step_m) - network.step_m
    banks = _banks(grid, network, stem, district, reach_m / grid.cell_m)
    parted = np.flatnonzero(
        (banks[0] != banks[1])
        & (banks != NO_GROUND).all(axis=0)
        # A narrow district around the river keeps it.
        & ((banks == owners).any(axis=0) | (owners[0] == OUTSIDE))
    )
    breaks = (np.diff(stem[parted]) > 0) | (np.diff(along_m[parted]) > _LONGEST_GAP * reach_m)
    is_border = np.zeros(network.size, np.bool_)
    for nodes in np.split(parted, np.flatnonzero(breaks) + 1):
        if network.step_m[nodes].sum() >= _SHORTEST_BORDER * reach_m:
            stretch = np.arange(nodes[0], nodes[-1] + 1)
            owners[:, stretch] = banks[:, nodes[np.searchsorted(nodes, stretch, "right") - 1]]
            is_border[stretch] = True
    _keep_mouths(owners, network, is_border, along_m, reach_m)
    return owners


def _banks(grid: Grid, network: Network, stem: Ints, district: Ints, cells: float) -> Ints:
    at, node, span = grid.positions(network.cell), np.arange(network.size), round(cells)
    above = np.maximum(node - span, network.stem_bounds[stem])
    below = np.minimum(node + span, network.stem_bounds[stem + 1] - 1)
    down = at[below] - at[above]
    across = cells * down[:, ::-1] * [-1, 1] / np.maximum(np.hypot(*down.T), 1)[:, None]
    points = np.round([at + across, at - across]).astype(int).clip(0, np.array(grid.shape) - 1)
    return np.asarray(district[points[..., 0], points[..., 1]])


def _keep_mouths(
    owners: Ints, network: Network, is_border: Bools, along_m: Floats, reach_m: float
) -> None:
    """A tributary of a border river stays with its own bank, even if it crosses the drawn line."""
    first, last = network.stem_bounds[:-1], network.stem_bounds[1:] - 1
    joins = network.next_node[last]
    for stem in np.flatnonzero((joins != OUTLET) & is_border[joins] & ~is_border[last]):
        mouth = last[stem]
        top = max(first[stem], np.searchsorted(along_m, along_m[mouth] - reach_m, "right") - 1)
        owners[:, top : mouth + 1] = owners[:, [top]]


def by_district(owners: Ints, values: Floats, count: int) -> Floats:
    """Each district's total of the values of these nodes."""
    return np.bincount(owners.ravel() - OUTSIDE, np.tile(values / 2, 2), count + 1)[1:] + 0.0


def plant_shares(owners: Ints, bed_m: Floats, path: Ints, count: int) -> Floats:
    """Each district's share of the fall along the nodes from an intake to its powerhouse."""
    fall_m = -np.diff(bed_m[path].astype(np.float64))
    return by_district(owners[:, path[:-1]], fall_m / fall_m.sum(), count)


def slope_shares(
    drainage: Drainage,
    network: Network,
    ground_m: Floats,
    bed_m: Floats,
    district: Ints,
    count: int,
) -> "sparse.csr_array":
    """(reach, district + 1): where each sub-basin's water falls on its way to the river.

    The first column is OUTSIDE. Runoff is taken to be even within a sub-basin.
    """
    from scipy import sparse

    on_river, reach = drainage.marks(network.cell), drainage.first_met(network.cell, network.reach)
    level_m = raster_copy(ground_m).ravel()
    level_m[network.cell] = bed_m
    cells_above = drainage.cells_drained()
    shape = len(network.next_reach), count + 1
    work = sparse.csr_array(shape)
    for first in range(0, ground_m.size, _CELLS_AT_ONCE):
        some = slice(first, first + _CELLS_AT_ONCE)
        cells = first + np.flatnonzero((reach[some] >= 0) & ~on_river[some])
        # With its sign, so that the climb out of a pit cancels the fall into it.
        fall_m = level_m[cells] - level_m[drainage.next_cell[cells]]
        places = reach[cells], district.ravel()[cells] - OUTSIDE
        work += sparse.csr_array((cells_above[cells] * fall_m.astype(float), places), shape)
    work = work.maximum(0)
    total = work.sum(axis=1)
    return sparse.csr_array(work.multiply(1 / np.where(total > 0, total, 1)[:, None]))


def theoretical_by_district(
    network: Network,
    bed_m: Floats,
    flow_m3s: Floats,
    basin_kw: Floats,
    owners: Ints,
    slopes: "sparse.csr_array",
) -> Floats:
    """The sub-basins' theoretical power, each part of it where the water falls.

    Each step of a river has its own flow and fall. The rest of a sub-basin's power is that of its
    slopes, so the districts of a whole map add up to the sub-basins.
    """
    below = np.where(network.next_node == OUTLET, np.arange(network.size), network.next_node)
    reach, reaches = network.reach[below], len(basin_kw)
    step_kw = water_power_kw(flow_m3s, bed_m - bed_m[below])
    river_kw = np.bincount(reach, step_kw, reaches)
    step_kw = step_kw * np.minimum(basin_kw / np.where(river_kw > 0, river_kw, 1), 1)[reach]
    slope_kw = np.maximum(basin_kw - river_kw, 0)
    # Without any fall on its slopes, a sub-basin counts at its outlet.
    step_kw[network.reach_bounds[1:] - 1] += slope_kw * (slopes.sum(axis=1) == 0)
    on_slopes_kw = (slopes.T @ slope_kw)[1:]
    return np.asarray(on_slopes_kw + by_district(owners, step_kw, len(on_slopes_kw)))
