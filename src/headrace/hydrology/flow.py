"""Mean flow from runoff, and the part of it that a plant may use."""

import numpy as np

from headrace.arrays import Floats, Values
from headrace.constants import M2_PER_KM2, SECONDS_PER_YEAR
from headrace.terrain.grid import Grid
from headrace.terrain.network import Network
from headrace.terrain.routing import Drainage

_M3S_PER_MM_KM2 = M2_PER_KM2 / 1000 / SECONDS_PER_YEAR


def mean_flow_m3s(runoff_mm: Values, area_km2: Values) -> Floats:
    """Mean flow from yearly runoff over an area.

    >>> round(float(mean_flow_m3s(1099.203, 30)), 6)
    1.045665
    """
    return np.asarray(runoff_mm * area_km2 * _M3S_PER_MM_KM2)


def implied_runoff_mm(flow_m3s: Floats, area_km2: Floats) -> Floats:
    return flow_m3s / mean_flow_m3s(1.0, area_km2)


def accumulate_runoff_m3s(
    grid: Grid, drainage: Drainage, network: Network, runoff_mm: Floats
) -> Floats:
    """Flow at each node from a runoff map. It is summed cell by cell, so it adds at confluences."""
    return mean_flow_m3s(drainage.accumulate(runoff_mm)[network.cell], grid.cell_km2)


def usable_flow_m3s(actual_m3s: Floats, environmental_m3s: Floats) -> Floats:
    """What is left once the river has its share (Garegnani 2018, Eq. 7)."""
    return np.maximum(actual_m3s - environmental_m3s, 0.0)
