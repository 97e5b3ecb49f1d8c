"""The design flows on offer, and the search for the best of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from headrace.arrays import Bools, Floats, Ints
from headrace.errors import StudyError
from headrace.hydrology.duration import LEVELS
from headrace.hydrology.regime import Regime
from headrace.plant.loading import NO_SEASONS, Loading, tabulate_loading
from headrace.plant.turbines import Turbine

_COARSE_STEP = 4


@dataclass(frozen=True)
class Sizes:
    """The design flows on offer at each node, where there is a duration curve."""

    loading: Loading
    curve: Ints  # of each node
    unit_m3s: Floats  # of each node's curve

    @property
    def count(self) -> int:
        return int(self.loading.design_flow.shape[1])

    @property
    def mean_available_m3s(self) -> Floats:
        return np.asarray(self.loading.mean_flow[self.curve] * self.unit_m3s)

    @property
    def largest_m3s(self) -> float:
        return float(np.nanmax(self.loading.design_flow[self.curve, -1] * self.unit_m3s, initial=0))

    @property
    def has_water(self) -> Bools:
        return np.asarray(self.loading.design_flow[self.curve, -1] > 0)

    def at(self, intake: Ints, size: Ints) -> tuple[Floats, Ints]:
        """The design flow, and its row in the tables of the loading."""
        row = self.curve[intake] * self.count + size
        return self.loading.design_flow.ravel()[row] * self.unit_m3s[intake], row


def tabulate_sizes(
    regime: Regime,
    turbines: Sequence[Turbine],
    design_exceedance: float | None,
    stated_m3s: Floats | None = None,
    price_factors: Sequence[float] | None = None,
    only: Ints | None = None,
) -> Sizes:
    """For all nodes, or `only` these. `stated_m3s` fixes the design flow of each of those.

    `price_factors` are those of the months.
    """
    nodes, curve = regime.alike(only)
    relative = None if stated_m3s is None else stated_m3s / regime.mean_m3s[nodes]
    available = (regime.relative_available(node) for node in nodes)
    weights = price_weights(regime, nodes, price_factors)
    loading = tabulate_loading(
        available, turbines, design_exceedance, stated=relative, price_weights=weights
    )
    return Sizes(loading, curve, regime.mean_m3s)


def price_weights(
    regime: Regime, nodes: Ints, price_factors: Sequence[float] | None
) -> Iterator[Floats] | None:
    """For each node, the mean of the monthly factors over the time at each of LEVELS."""
    if price_factors is None:
        return None

    def weights(curve: int) -> Floats:
        shares = regime.month_shares(np.array([curve]))
        if shares is None:
            raise StudyError(NO_SEASONS)
        return np.asarray(price_factors @ shares[0] * len(LEVELS))

    return map(weights, regime.shapes.of_node[nodes])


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
