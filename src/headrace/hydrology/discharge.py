"""Flow at the nodes from a discharge map whose rivers may lie a cell or two from ours."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from headrace.arrays import Bools, Floats
from headrace.terrain.grid import Grid
from headrace.terrain.network import Network

SEARCH_CELLS = 2
_MEDIAN_NODES = 11
_OUTLIER_RATIO = 1.5


@dataclass(frozen=True)
class SampledFlow:
    flow_m3s: Floats  # NaN on a stem for which the map has no value at all
    from_beside: Bools  # read from a cell beside the node
    estimated: Bools  # missing or out of line, so scaled from its neighbours by catchment


def sample_discharge(grid: Grid, network: Network, discharge_m3s: Floats) -> SampledFlow:
    """Read each node's flow, without letting a brook borrow that of the river it joins.

    Flow per km2 varies little along a river, even at confluences. A reading far from the median
    of its neighbours on the stem belongs to a hillside or to another river, and is replaced.
    """
    own_m3s = discharge_m3s.ravel()[network.cell].astype(np.float64)
    nearby_m3s = _largest_nearby(grid, network, discharge_m3s)
    from_beside = nearby_m3s > _OUTLIER_RATIO * np.nan_to_num(own_m3s)
    per_km2 = np.where(from_beside, nearby_m3s, own_m3s) / network.catchment_km2
    estimated = np.zeros(network.size, np.bool_)
    for stem in network.stems():
        read = per_km2[stem]
        known = np.flatnonzero(np.isfinite(read))
        if not known.size:
            continue
        padded = np.pad(read[known], _MEDIAN_NODES // 2, mode="reflect")
        medians = np.median(sliding_window_view(padded, _MEDIAN_NODES), axis=1)
        typical = np.interp(np.arange(len(read)), known, medians)
        in_line = (read <= typical * _OUTLIER_RATIO) & (read >= typical / _OUTLIER_RATIO)
        per_km2[stem] = np.where(in_line, read, typical)
        estimated[stem] = ~in_line
    return SampledFlow(per_km2 * network.catchment_km2, from_beside & ~estimated, estimated)


def _largest_nearby(grid: Grid, network: Network, discharge_m3s: Floats) -> Floats:
    """The largest value among the cells that are nearer to this node than to any other."""
    span = range(-SEARCH_CELLS, SEARCH_CELLS + 1)
    offsets = sorted((r * r + c * c, r, c) for r in span for c in span)
    rows, columns = np.divmod(network.cell, grid.shape[1])
    nearest = np.full(grid.shape, np.iinfo(np.int8).max, np.int8)
    largest_m3s = np.full(network.size, np.nan)
    for squared, down, right in offsets:
        cells = (
            np.clip(rows + down, 0, grid.shape[0] - 1),
            np.clip(columns + right, 0, grid.shape[1] - 1),
        )
        nearest[cells] = np.minimum(nearest[cells], squared)
        ours = np.where(nearest[cells] == squared, discharge_m3s[cells], np.nan)
        largest_m3s = np.fmax(largest_m3s, ours)
    return largest_m3s
