"""Flow at the nodes from a discharge grid whose cells each hold several rivers.

All figures are our assumptions.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from headrace.arrays import Bools, Floats, Ints
from headrace.terrain.network import Network
from headrace.terrain.routing import OUTLET

# A cell may be this share of a catchment whose flow it gives.
_LARGEST_SHARE = 0.25
# A reading agrees with those around it on its river within this factor. So many must.
_MEDIAN_CELLS, _AGREEING_RATIO, _AGREEING_SHARE = 5, 1.5, 0.75
# A stream with so much more or less flow per km2 than the river it joins is not in the grid.
_UNLIKE_RATIO = 3.0
_AROUND_CELLS = 11


def match_by_area(
    network: Network, cell_of_node: Ints, grid_m3s: Floats, is_on_dem: Bools, cell_km2: float
) -> Floats | None:
    """The largest flow round a cell is that of the largest river there, as the grid's rivers may
    run a cell from ours. That gives a flow per km2, which is carried along each river.

    None if the grid's rivers are not those of the network. A node off the grid has the cell -1.
    """
    from scipy.ndimage import maximum_filter

    area_km2, is_covered = network.catchment_km2, cell_of_node >= 0
    largest_km2 = np.zeros(grid_m3s.shape)
    np.maximum.at(largest_km2.ravel(), cell_of_node, area_km2 * is_covered)
    near_m3s, near_km2 = (
        maximum_filter(np.nan_to_num(values), 3).ravel()[cell_of_node]
        for values in (grid_m3s, largest_km2)
    )
    is_read = (area_km2 == largest_km2.ravel()[cell_of_node]) & (near_m3s > 0)
    is_read &= is_covered & (_LARGEST_SHARE * area_km2 >= cell_km2)
    per_km2, agreeing = np.full(network.size, np.nan), 0
    # Main rivers first, so that a stream without readings can take theirs.
    for stem in reversed(list(network.stems())):
        nodes, below = np.flatnonzero(is_read[stem]), network.next_node[stem.stop - 1]
        joined = np.nan if below == OUTLET else per_km2[below]
        per_km2[stem] = joined
        if len(nodes) < (1 if np.isnan(joined) else 3):
            continue
        read = near_m3s[stem][nodes] / near_km2[stem][nodes]
        padded = np.pad(read, _MEDIAN_CELLS // 2, mode="reflect")
        usual = np.median(sliding_window_view(padded, _MEDIAN_CELLS), axis=1)
        is_fed = network.edge_cut[stem].any() or (below != OUTLET and network.edge_cut[below])
        is_like = ~(np.abs(np.log(usual / joined)) > np.log(_UNLIKE_RATIO)) | is_fed
        if is_like.any():
            per_km2[stem] = np.interp(
                area_km2[stem], area_km2[stem][nodes][is_like], usual[is_like]
            )
        agreeing += (is_like & (np.abs(np.log(read / usual)) < np.log(_AGREEING_RATIO))).sum()
    if agreeing < max(_AGREEING_SHARE * is_read.sum(), _MEDIAN_CELLS):
        return None
    flow_m3s = np.where(np.isnan(per_km2), np.nanmedian(per_km2), per_km2) * area_km2
    # The grid's own main river must be one of ours, or we have read hillsides.
    matched_m3s = np.zeros(grid_m3s.shape)
    np.maximum.at(matched_m3s.ravel(), cell_of_node, flow_m3s * is_covered)
    around_m3s = np.where(maximum_filter(largest_km2, _AROUND_CELLS) > 0, grid_m3s, np.nan)
    is_main = around_m3s >= np.nanmax(around_m3s[is_on_dem]) / _UNLIKE_RATIO**2
    is_met = _UNLIKE_RATIO * maximum_filter(matched_m3s, 3) >= grid_m3s
    return np.asarray(flow_m3s) if is_met[is_main & is_on_dem].mean() > 0.5 else None
