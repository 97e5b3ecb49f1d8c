"""The water that a village scheme may take at each node."""

from dataclasses import dataclass

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.hydrology.duration import LEVELS, Empirical
from headrace.hydrology.flow import usable_flow_m3s
from headrace.hydrology.regime import Regime


@dataclass(frozen=True, eq=False)
class Streams:
    """A fixed flow stays in the stream or, if that is more, a share of each day's natural flow."""

    regime: Regime
    fixed_m3s: Floats
    share_left: float = 0.0

    def curve(self, node: int) -> Empirical:
        nodes = np.array([node])
        natural_m3s, actual_m3s = self.regime.natural_m3s(nodes), self.regime.actual_m3s(nodes)
        return Empirical(self._spare_m3s(nodes, natural_m3s, actual_m3s)[0])

    def firm_m3s(self, nodes: Ints, availability: float) -> Floats:
        """The quantile of each node's `curve`, without making the curves."""
        regime = self.regime
        place = float(np.interp(availability, LEVELS, np.arange(len(LEVELS))))
        levels = [int(place), min(int(place) + 1, len(LEVELS) - 1)]
        relative = regime.shapes.relative_flows[:, levels][regime.shapes.of_node[nodes]]
        natural_m3s = regime.mean_m3s[nodes, None] * relative
        firm_m3s = self._spare_m3s(nodes, natural_m3s, natural_m3s) @ [1 - place % 1, place % 1]
        if regime.alterations is not None:
            for i in np.flatnonzero(regime.alterations.mean_m3s[nodes] != 0):
                firm_m3s[i] = self.curve(int(nodes[i])).quantile(availability)
        return np.asarray(firm_m3s)

    def left_m3s(self, node: int, taken_m3s: float) -> float:
        """The least that stays in the stream while this much is taken."""
        in_step = taken_m3s * self.share_left / (1 - self.share_left)
        return max(float(self.fixed_m3s[node]), in_step)

    def _spare_m3s(self, nodes: Ints, natural_m3s: Floats, actual_m3s: Floats) -> Floats:
        left_m3s = np.maximum(self.fixed_m3s[nodes, None], self.share_left * natural_m3s)
        return usable_flow_m3s(actual_m3s, left_m3s)
