"""The design flow with the best NPV, and a plant's output day by day."""

from collections.abc import Callable

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.plant.appraisal import weighted_output
from headrace.plant.turbines import Turbine

_COARSE_STEP = 4


def best_size(merit_at: Callable[[Ints], Floats], plants: int, sizes: int) -> Ints:
    """For each plant, the size with the most merit: every fourth is tried, then those between.

    The coarse scan matters: where one turbine type gives way to another, merit has two peaks.
    """
    best, most = np.zeros(plants, np.int64), np.full(plants, -np.inf)

    def attempt(size: Ints) -> None:
        size = np.clip(size, 0, sizes - 1)
        merit = merit_at(size)
        better = merit > most
        best[better], most[better] = size[better], merit[better]

    for size in range(_COARSE_STEP - 1, sizes, _COARSE_STEP):
        attempt(np.full(plants, size))
    for step in (2, 1):
        centre = best.copy()
        attempt(centre - step)
        attempt(centre + step)
    return best


def output_share(
    available_m3s: Floats, design_m3s: float, net_head_m: float, loss_share: float, turbine: Turbine
) -> Floats:
    """Power at these flows, over the power at the design flow."""
    load = np.minimum(available_m3s / design_m3s, 1)
    running = turbine.running_efficiency(load, design_m3s, net_head_m)
    full = turbine.efficiency(1.0, design_m3s, net_head_m)
    return running / full * weighted_output(load, load**3, np.asarray(loss_share))
