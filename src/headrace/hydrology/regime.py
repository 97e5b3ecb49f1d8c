"""The duration curve of every node, natural and as left by withdrawals."""

from dataclasses import dataclass

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.hydrology.duration import LEVELS, Empirical
from headrace.hydrology.flow import usable_flow_m3s
from headrace.hydrology.withdrawals import Alterations


@dataclass(frozen=True)
class Shapes:
    """Duration curves over their means. Many nodes share one."""

    relative_flows: Floats  # (shape, level)
    of_node: Ints
    month_shares: Floats | None = None  # (shape, month, level), or one for all shapes

    def relative_quantile(self, exceeded_share: float) -> Floats:
        """For each node."""
        flows = [np.interp(exceeded_share, LEVELS, row) for row in self.relative_flows]
        return np.asarray(np.array(flows)[self.of_node])


@dataclass(frozen=True)
class Regime:
    """Methods give arrays of (node, level), too large to keep for a whole network."""

    mean_m3s: Floats  # natural
    shapes: Shapes
    alterations: Alterations | None
    environmental_m3s: Floats

    @property
    def mean_actual_m3s(self) -> Floats:
        if self.alterations is None:
            return self.mean_m3s
        return np.maximum(self.mean_m3s + self.alterations.mean_m3s, 0)

    def natural_m3s(self, nodes: Ints) -> Floats:
        return self.mean_m3s[nodes, None] * self.shapes.relative_flows[self.shapes.of_node[nodes]]

    def actual_m3s(self, nodes: Ints) -> Floats:
        if self.alterations is None:
            return self.natural_m3s(nodes)
        return np.maximum(self.natural_m3s(nodes) + self.alterations.at(nodes), 0)

    def available_m3s(self, nodes: Ints) -> Floats:
        """What a new intake may take."""
        return usable_flow_m3s(self.actual_m3s(nodes), self.environmental_m3s[nodes, None])

    def relative_available(self, node: int) -> Floats:
        """Over the node's natural mean."""
        return np.asarray(self.available_m3s(np.array([node]))[0] / (self.mean_m3s[node] or 1))

    def available_curve(self, node: int) -> Empirical:
        return Empirical(self.available_m3s(np.array([node]))[0])

    def month_shares(self, curves: Ints) -> Floats | None:
        """(curve, month, level): the share of the year's time, or None if the timing is unknown.

        `curves` are values of `shapes.of_node`. Nodes that are `alike` have the same one.
        """
        shares = self.shapes.month_shares
        if shares is None:
            return None
        if len(shares) == 1:
            return np.broadcast_to(shares, (len(curves), *shares.shape[1:]))
        return np.asarray(shares[curves])

    def alike(self, only: Ints | None = None) -> tuple[Ints, Ints]:
        """One node of each group whose available flows differ only in scale; each node's group.

        If `only` these nodes matter, each is a group of its own.
        """
        if only is not None:
            group = np.zeros(len(self.mean_m3s), np.int64)
            group[only] = np.arange(len(only))
            return only, group
        has_water = self.mean_m3s > 0
        share = self.environmental_m3s / np.where(has_water, self.mean_m3s, 1)
        apart = np.where(has_water, -1, -2)
        if self.alterations is not None:
            apart = np.where(self.alterations.mean_m3s != 0, np.arange(len(apart)), apart)
        keys = np.zeros(len(share), np.int64)
        for part in (self.shapes.of_node, np.round(share, 4), apart):
            kinds, kind = np.unique(part, return_inverse=True)
            _, first, keys = np.unique(keys * len(kinds) + kind, True, True)
        return first, keys
