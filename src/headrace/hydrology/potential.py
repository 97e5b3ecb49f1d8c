"""The power in falling water, and its total per sub-basin."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from headrace.arrays import Floats, Ints, Values
from headrace.constants import GRAVITY_M_S2
from headrace.hydrology.flow import local_gain, usual_m3s_per_km2
from headrace.terrain.grid import Grid
from headrace.terrain.network import Network
from headrace.terrain.routing import OUTLET, Drainage
from headrace.terrain.windows import rows_of, sum_by_label


def water_power_kw(flow_m3s: Values, head_m: Values) -> Floats:
    """Power of a flow through a head, before any loss.

    >>> float(water_power_kw(0.5, 60))
    294.3
    """
    return np.asarray(GRAVITY_M_S2 * flow_m3s * head_m)


@dataclass(frozen=True)
class SubBasins:
    """The ground that drains straight to each reach. Arrays are over reaches."""

    area_km2: Floats
    mean_height_m: Floats
    _labels: Callable[[], Ints]

    @property
    def reach_of_cell(self) -> Ints:
        """A raster; -1 where water leaves the map without meeting a river. It is made anew for
        each call, so that it takes no memory while plants are sited.
        """
        return self._labels()


def sub_basins(
    grid: Grid, drainage: Drainage, network: Network, ground_m: Floats, runoff_mm: Values = 1.0
) -> SubBasins:
    """Mean heights are weighted by runoff: they say from what height the water starts."""
    make_labels = partial(_reach_of_cell, grid, drainage, network)
    labels, count = make_labels(), len(network.next_reach)
    cells = sum_by_label(labels, count, lambda rows: 1)

    def weight(rows: slice) -> Floats:
        # The trace of weight gives a sub-basin without runoff its plain mean height.
        return np.asarray(rows_of(runoff_mm, rows), np.float64) + 1e-9

    weighted_m = sum_by_label(
        labels, count, lambda rows: weight(rows) * ground_m[rows].astype(float)
    )
    mean_height_m = weighted_m / sum_by_label(labels, count, weight)
    return SubBasins(cells * grid.cell_km2, mean_height_m, make_labels)


def _reach_of_cell(grid: Grid, drainage: Drainage, network: Network) -> Ints:
    return drainage.first_met(network.cell, network.reach).reshape(grid.shape)


def theoretical_power_kw(
    next_basin: Ints,
    flow_m3s: Floats,
    closure_m: Floats,
    mean_height_m: Floats,
) -> Floats:
    """The theoretical potential of each sub-basin (Garegnani 2018, Eq. 1).

        P = g own flow (mean height - closure) + sum of g inflow (closure above - closure)

    The closure is a sub-basin's lowest point, and `flow_m3s` the flow there. An outlet is measured
    to its own level, not to the sea.

    >>> flow, closure, mean = np.array([[1, 0.4, 2], [1000, 1000, 800], [1000, 1000, 1300]])
    >>> theoretical_power_kw(np.array([2, 2, OUTLET]), flow, closure, mean).round(1).tolist()
    [0.0, 0.0, 5689.8]
    """
    upper = np.flatnonzero(next_basin != OUTLET)
    lower = next_basin[upper]
    own_m3s = np.maximum(local_gain(next_basin, flow_m3s), 0)
    power_kw = water_power_kw(own_m3s, np.maximum(mean_height_m - closure_m, 0))
    np.add.at(power_kw, lower, water_power_kw(flow_m3s[upper], closure_m[upper] - closure_m[lower]))
    return power_kw


def source_height_m(network: Network, basins: SubBasins, bed_m: Floats, flow_m3s: Floats) -> Floats:
    """Mean height from which each sub-basin's added flow falls, when flow is read from a map.

    At the map's edge such flow includes rivers from outside, which arrive at river level rather
    than from the hills. Whatever exceeds the usual flow per km2 is taken to arrive so.
    """
    first, last = network.reach_bounds[:-1], network.reach_bounds[1:] - 1
    usual_m3s = usual_m3s_per_km2(network, flow_m3s) * basins.area_km2
    own_m3s = local_gain(network.next_reach, flow_m3s[last])
    fed = network.touches_edge[last] & (own_m3s > 2 * usual_m3s)
    local_share = np.divide(usual_m3s, own_m3s, out=np.ones(len(last)), where=fed)
    return np.asarray(local_share * basins.mean_height_m + (1 - local_share) * bed_m[first])
