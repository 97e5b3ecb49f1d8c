"""The best sets of plants for one objective: the best of all, within a cap, and along a front."""

import numpy as np

from headrace.arrays import Bools, Floats, Ints, Values
from headrace.siting.frontier import Frontier
from headrace.stages.siting.search import Search, best_first


class Choice:
    """`value` is that of each candidate, with NaN for one that cannot be chosen."""

    def __init__(self, search: Search, value: Floats) -> None:
        self.search, self.value = search, value

    def best(self, charge: Values = 0.0) -> Ints:
        """The best set if each candidate loses this much of its value; the best plant first."""
        return self.search.choose(self.value - charge)

    def outcomes(self, nodes: Bools) -> tuple[Bools, Bools]:
        """For these nodes at least: whether a candidate from there has a value, and one above 0."""
        has = self.search.most_by_intake
        return has(~np.isnan(self.value)), has(self.value > 0)

    def within_cap(self) -> Ints:
        """The best set that keeps the study's cap, if it has one."""
        limits = self.search.limits
        for against, cap in (("length", limits.max_depleted_km), ("weirs", limits.max_weirs)):
            if cap is not None:
                return best_first(self.frontier(against).within(cap).chosen, self.value)
        return self.best()

    def frontier(self, against: str) -> Frontier:
        """Against "length", in km, or against "weirs"."""
        length_m = self.search.candidates.length_m
        burden = length_m / 1000 if against == "length" else np.ones(len(length_m))
        return Frontier(self.best, self.value, burden)
