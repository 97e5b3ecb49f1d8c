"""Stage: the candidates that keep the limits, and the best sets among them."""

from collections.abc import Callable, Iterator
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from headrace.arrays import Bools, Floats, Ints
from headrace.io.limits import CANDIDATES
from headrace.lazy import lazy
from headrace.plant.sites import Sites
from headrace.settings.siting import SitingSettings
from headrace.siting.candidates import (
    LENGTH_TOLERANCE_M,
    Candidates,
    count_candidates,
    list_candidates,
    mark_bypassed,
)
from headrace.siting.optimiser import Sweep, Tree, choose_plants
from headrace.siting.spacing import too_close
from headrace.stages.constraints.build import Constraints
from headrace.stages.prices.connections import Connections
from headrace.stages.terrain.build import Terrain
from headrace.terrain.network import Network
from headrace.threads import on_threads

_AT_ONCE = 100_000


class Search:
    """`candidates` may be longer than the limits allow, so that scenarios can share them."""

    def __init__(
        self,
        terrain: Terrain,
        candidates: Candidates,
        usable_m3s: Floats,
        limits: SitingSettings,
        constraints: Constraints,
        connections: Connections,
    ) -> None:
        self.network, self.candidates, self.limits = terrain.network, candidates, limits
        self._bed_m, self.usable_m3s = terrain.bed_m, usable_m3s
        self.no_intake, self.no_powerhouse = np.zeros((2, self.network.size), np.bool_)
        below, above = self.too_close(constraints.intakes, constraints.returns)
        self.no_intake[below], self.no_powerhouse[above] = True, True
        self.cut_off = np.isnan(connections.power_line.cost + connections.road.cost)
        self.no_road = np.isnan(connections.intake_road.plan_m)
        is_site = terrain.is_site
        self._is_site = np.ones(self.network.size, np.bool_) if is_site is None else is_site

    @lazy
    def falls(self) -> Bools:
        """Whatever the water and the limits, no other candidate can be a plant."""
        return self._of_all(
            lambda sites: (sites.gross_head_m > 0) & self._on_sites(sites), np.bool_
        )

    @property
    def most_head_m(self) -> float:
        return float(np.ptp(self._bed_m))

    def rules(self, sites: Sites) -> dict[str, Bools]:
        """The sites that keep each rule, under the reason for breaking it."""
        limits, highest_m = self.limits, self.limits.max_intake_elevation_m
        power_kw, flow_m3s, head_m = sites.gross_power_kw, sites.flow_m3s, sites.gross_head_m
        least_kw = max(limits.min_power_kw, limits.target_power_kw or 0)
        return {
            "no room": (sites.length_m >= limits.min_length_m - LENGTH_TOLERANCE_M)
            & (sites.length_m <= limits.max_length_m + LENGTH_TOLERANCE_M),
            "intake too high": self._bed_m[sites.intake]
            <= (np.inf if highest_m is None else highest_m),
            "spacing to an existing plant": ~self.no_intake[sites.intake]
            & ~self.no_powerhouse[sites.powerhouse],
            "too little water": (flow_m3s > 0) & (flow_m3s >= limits.min_flow_m3s),
            "too little head": (head_m > 0) & (head_m >= limits.min_head_m),
            "too little water or head": power_kw >= least_kw,
            "too large": (flow_m3s <= (limits.max_flow_m3s or np.inf))
            & (head_m <= (limits.max_head_m or np.inf))
            & (power_kw <= (limits.max_power_kw or np.inf)),
            "no way to grid or road": ~self.cut_off[sites.powerhouse] & ~self.no_road[sites.intake],
            "a better plant nearby": self._on_sites(sites),
        }

    @lazy
    def reasons(self) -> list[str]:
        """Those of the rules, in their order."""
        return list(self.rules(self.sites(slice(0))))

    @lazy
    def rules_kept(self) -> Ints:
        """How many each candidate keeps before the first that it breaks."""

        def count(sites: Sites) -> Ints:
            kept, keeps_all = np.zeros(len(sites.intake), np.int8), np.ones(len(sites.intake), bool)
            for keeps in self.rules(sites).values():
                keeps_all &= keeps
                kept += keeps_all
            return kept

        return self._of_all(count, np.int8)

    @lazy
    def allowed(self) -> Bools:
        return np.asarray(self.rules_kept == len(self.reasons))

    @property
    def gross_power_kw(self) -> Floats:
        """NaN for a candidate that is not allowed."""
        power_kw: Floats = self._of_all(lambda sites: sites.gross_power_kw, np.float64)
        power_kw[~self.allowed] = np.nan
        return power_kw

    @lazy
    def most_powerful(self) -> Sites:
        return self.sites(self.choose(self.gross_power_kw))

    def least_river(self) -> Floats:
        """Values that favour the most plants and, among as many, the least depleted river."""
        longer_than_all_m = self.network.step_m.sum() + 1
        return np.where(self.allowed, 1 - self.candidates.length_m / longer_than_all_m, np.nan)

    def choose(self, value: Floats) -> Ints:
        """The best set of candidates, with the most valuable first."""
        return best_first(self.sweep(value).chosen, value)

    def sweep(self, value: Floats) -> Sweep:
        return choose_plants(self._tree, value, self.limits.spacing_m)

    @lazy
    def _tree(self) -> Tree:
        return Tree.of(self.network.next_node, self.network.step_m, self.candidates)

    def parts(self, most: int) -> Iterator[tuple["Search", Ints]]:
        """Searches on whole river systems, each with about `most` candidates or one system; and the
        numbers that their candidates have here.
        """
        for tree in self._tree.parts(most):
            counts = np.zeros(self.network.size, np.int64)
            counts[tree.node] = tree.counts
            first, own = np.append(0, counts.cumsum()), self.candidates
            which = own.from_intakes(np.flatnonzero(counts)).astype(np.int32)
            part = copy(self)
            part.candidates = Candidates(
                first, own.intake[which], own.powerhouse[which], own.length_m[which]
            )
            for name in ("falls", "rules_kept", "most_powerful"):  # what is known of the whole
                vars(part).pop(name, None)
            own_tree = tree._replace(first=first[tree.node])
            vars(part).update(allowed=self.allowed[which], _tree=own_tree)
            yield part, which

    def most_by_intake(self, values: NDArray[Any]) -> NDArray[Any]:
        """For each node, the highest of these among the candidates that start there; or 0."""
        first = self.candidates.first
        has, most = first[1:] > first[:-1], np.zeros(self.network.size, values.dtype)
        most[has] = np.maximum.reduceat(values, first[:-1][has])
        return most

    def bypassing(self, chosen: Ints) -> Ints:
        """For each node, which of these plants bypasses its step down, from 1; else 0."""
        ends = self.candidates.intake[chosen], self.candidates.powerhouse[chosen]
        return mark_bypassed(self.network.next_node, *ends)

    def too_close(self, intakes: Ints, returns: Ints) -> tuple[Ints, Ints]:
        network, ends = self.network, (intakes.astype(np.int64), returns.astype(np.int64))
        return too_close(network.next_node, network.step_m, *ends, self.limits.spacing_m)

    def sites(self, which: Ints | slice) -> Sites:
        intake, powerhouse = self.candidates.intake[which], self.candidates.powerhouse[which]
        head_m = self._bed_m.take(intake) - self._bed_m.take(powerhouse)
        length_m = self.candidates.length_m[which]
        return Sites(intake, powerhouse, length_m, self.usable_m3s.take(intake), head_m)

    def _on_sites(self, sites: Sites) -> Bools:
        return np.asarray(self._is_site[sites.intake] & self._is_site[sites.powerhouse])

    def _of_all(self, of: Callable[[Sites], NDArray[Any]], kind: type) -> NDArray[Any]:
        """Batch by batch, since all sites at once would take many times the memory."""
        values: NDArray[Any] = np.empty(len(self.candidates.intake), kind)

        def fill(first: int) -> None:
            batch = slice(first, first + _AT_ONCE)
            values[batch] = of(self.sites(batch))

        list(on_threads(fill, range(0, len(values), _AT_ONCE)))
        return values


def best_first(chosen: Ints, value: Floats) -> Ints:
    return np.asarray(chosen[np.argsort(-value[chosen], kind="stable")])


def find_candidates(network: Network, blocked: Bools, max_length_m: float) -> Candidates:
    counts = count_candidates(network.next_node, network.step_m, blocked, max_length_m)
    CANDIDATES.check(counts.sum(), "This study")
    return list_candidates(network.next_node, network.step_m, counts)
