"""The layouts that meet a community's demand at the least cost.

A site is a forebay with one of the intakes on its contour, and with the cheapest length of
penstock that has the water. Forebays are tried from the village outwards, until the line alone
rules out all that are left. So the result is that of trying every one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.hydrology.flow import design_flood_m3s
from headrace.terrain.segments import Valleys
from headrace.village.canals import CanalRules, Canals, find_canals
from headrace.village.cells import PowerhouseBounds, may_be_fed
from headrace.village.costs import Costing, Quantities
from headrace.village.land import Land
from headrace.village.limits import Community, Limits
from headrace.village.lines import RIVER_KM2, line_lengths_m, rivers_between
from headrace.village.penstocks import CLIFF_SLOPE, all_penstocks, has_drop
from headrace.village.places import Nearby, window_round
from headrace.village.siting import (
    Sites,
    distinct,
    open_forebays,
    penstock_rules,
    topographic_suitability,
)
from headrace.village.streams import Streams

_FOREBAYS_AT_ONCE = 4000
_Ground = tuple[Valleys, Valleys]  # for penstocks, and for canals


@dataclass(frozen=True)
class PricedSites(Sites):
    """The cheapest first."""

    quantities: Quantities
    capital_cost: Floats
    firm_kw: Floats  # the most power that has the availability


def flood_rise_m(flood_m3s: Floats) -> Floats:
    """How far a flood rises above the bed, 0.5 Q^0.4. Our assumption for a mountain stream.

    >>> flood_rise_m(np.array([5, 300])).round(1).tolist()
    [1.0, 4.9]
    """
    return np.asarray(0.5 * flood_m3s**0.4)


class Search:
    def __init__(
        self,
        land: Land,
        streams: Streams,
        community: Community,
        limits: Limits,
        costing: Costing,
        roads: Nearby | None = None,
        motor_roads: Nearby | None = None,
    ) -> None:
        self._land, self._streams, self._community = land, streams, community
        self._limits, self._costing, self._motor_roads = limits, costing, motor_roads
        self._village = Nearby(community.load)
        self._bounds = PowerhouseBounds(community, limits, roads)
        bridged_km2 = max(RIVER_KM2, limits.min_catchment_km2)
        self._rules = CanalRules(limits.min_catchment_km2, bridged_km2, limits.max_canal_m)

    def cheapest(self, every: bool = False) -> PricedSites | None:
        """Sites that have the water: `every` one, or all that the cheapest distinct ones need."""
        found: PricedSites | None = None
        for ground, forebays, least_cost in self._batches(with_water=True):
            if found is not None and not every:
                chosen = distinct(found, self._limits)
                is_full = len(chosen) == self._limits.schemes
                if is_full and found.capital_cost[chosen[-1]] < least_cost:
                    break
            if (more := self._sites(ground, forebays, with_water=True)) is not None:
                found = more if found is None else _joined(found, more)
                found = _taken(found, np.argsort(found.capital_cost, kind="stable"))
        return found

    def strongest(self) -> PricedSites | None:
        """The one site that comes nearest to having the water."""
        best: PricedSites | None = None
        for ground, forebays, _ in self._batches(with_water=False):
            if (more := self._sites(ground, forebays, with_water=False)) is not None:
                both = more if best is None else _joined(best, more)
                strength = self._strength(both.intake_node, both.head_m, both.firm_kw)
                best = _taken(both, np.array([strength.argmax()]))
        return best

    def carriage_m(self, xy_m: Floats) -> Floats:
        if self._motor_roads is None:
            return np.full(len(xy_m), self._costing.economics.assumed_road_distance_m)
        return self._motor_roads.distance_m(xy_m)

    def _batches(self, with_water: bool) -> Iterator[tuple[_Ground, Floats, float]]:
        """Forebays, the nearest first, and a cost that none of them or of the later can beat."""
        land, limits = self._land, self._limits
        opened = open_forebays(land, self._community, limits)
        if isinstance(opened, str) or not len(opened[1]):
            return
        valleys, forebays, _ = opened
        ground = valleys, land.without_repairs(valleys)
        most_head_m = limits.max_slope * limits.max_penstock_m
        among = self._nodes_with(float(self._costing.flow_m3s(most_head_m))) if with_water else None
        forebays = forebays[may_be_fed(land, forebays, limits, among)]
        xy_m = land.grid.to_map(forebays)
        distance_m = self._village.distance_m(xy_m)
        order = np.argsort(distance_m, kind="stable")
        middle_m = np.array(self._community.area.envelope.centroid.coords)
        radius_m = np.hypot(*(xy_m - middle_m).T).max(initial=0) + limits.reach_m + land.grid.cell_m
        carriage_m = self.carriage_m(middle_m)[0] - (radius_m if self._motor_roads else 0)
        for first in range(0, len(order), _FOREBAYS_AT_ONCE):
            ideal = Quantities.of_one(
                head_m=most_head_m,
                line_m=max(distance_m[order[first]] - limits.max_penstock_m, 0),
                carriage_m=max(carriage_m, 0),
            )
            batch = forebays[order[first : first + _FOREBAYS_AT_ONCE]]
            yield ground, batch, float(self._costing.total(ideal)[0])

    def _nodes_with(self, flow_m3s: float) -> Ints:
        """Those within reach of the community that can spare this flow for long enough."""
        land, availability = self._land, self._costing.economics.min_availability
        margin_m = self._limits.max_canal_m + 3 * land.grid.cell_m
        nodes = land.valleys.node_at[window_round(land.grid, self._community.area, margin_m)]
        nodes = nodes[nodes >= 0]
        return nodes[self._streams.firm_m3s(nodes, availability) >= flow_m3s]

    def _sites(self, ground: _Ground, forebays: Floats, with_water: bool) -> PricedSites | None:
        land, limits, costing = self._land, self._limits, self._costing
        valleys, for_canals = ground
        rules = penstock_rules(land, limits)._replace(cliff_slope=CLIFF_SLOPE)
        forebays = forebays[has_drop(valleys, land.ground_m, forebays, rules)]
        canals = find_canals(for_canals, land.side_cut, forebays, self._rules)
        nodes, of_canal = np.unique(canals.node, return_inverse=True)
        firm_m3s = self._streams.firm_m3s(nodes, costing.economics.min_availability)[of_canal]
        fall_m = costing.prices["canal_fall"] * canals.length_m
        # Flow times head is fixed, so each canal needs a least head from its penstock.
        with np.errstate(divide="ignore"):
            needed_m = fall_m + (costing.flow_m3s(1.0) / firm_m3s if with_water else 1.0)
        least_m = np.full(len(forebays), np.inf)
        np.minimum.at(least_m, canals.forebay, needed_m)
        pipes = all_penstocks(valleys, land.ground_m, land.nearest_node, forebays, rules, least_m)
        pipe_forebay, foot, drop_m, pipe_head_m, outfall = pipes
        foot_m = land.ground_m[tuple(forebays[pipe_forebay].astype(int).T)] - drop_m
        is_dry = foot_m - land.bed_m[outfall] >= flood_rise_m(self._flood_m3s(outfall))
        passed, _ = self._bounds.judge(land.grid.to_map(foot))
        usable = np.flatnonzero(is_dry & (passed == len(self._bounds.REASONS)))

        canal, pipe = _pairs(canals.forebay, pipe_forebay[usable])
        pipe = usable[pipe]
        # The water must be back in the stream before that reaches another user, a park or a lake.
        owed_to = land.next_blocked[canals.node[canal]]
        works = (owed_to < 0) | (owed_to == land.next_blocked[outfall[pipe]])
        works &= pipe_head_m[pipe] >= needed_m[canal]
        canal, pipe = canal[works], pipe[works]
        if not len(canal):
            return None
        forebay, head_m = forebays[canals.forebay[canal]], pipe_head_m[pipe] - fall_m[canal]
        ends = forebay, foot[pipe], land.valleys.position[outfall[pipe]]
        quantities = self._quantities(canals, canal, ends, foot_m[pipe], drop_m[pipe], head_m)
        node = canals.node[canal]
        sites = PricedSites(
            valleys=for_canals,
            rules=self._rules,
            intake_node=node,
            outfall_node=outfall[pipe],
            way=canals.way[canal],
            nth=canals.nth[canal],
            intake=canals.intake[canal],
            forebay=forebay,
            powerhouse=foot[pipe],
            drop_m=drop_m[pipe],
            penstock_plan_m=quantities.penstock_plan_m,
            head_m=head_m,
            tsi=topographic_suitability(drop_m[pipe], land.network.catchment_km2[node]),
            quantities=quantities,
            capital_cost=costing.total(quantities),
            firm_kw=costing.capacity_kw * firm_m3s[canal] / costing.flow_m3s(head_m),
        )
        order = np.lexsort((sites.capital_cost if with_water else -head_m, canal))
        return _taken(sites, order[np.unique(canal[order], return_index=True)[1]])

    def _quantities(
        self,
        canals: Canals,
        canal: Ints,
        ends: tuple[Floats, Floats, Floats],
        foot_m: Floats,
        drop_m: Floats,
        head_m: Floats,
    ) -> Quantities:
        land, grid, (forebay, foot, outfall) = self._land, self._land.grid, ends
        # The bank and the way from the road are the same for all powerhouses in a cell.
        cells, cell = np.unique(grid.cells_at(grid.to_map(foot))[0], return_inverse=True)
        river = rivers_between(land, grid.positions(cells), self._village)
        plan_m = np.hypot(*(foot - forebay).T) * grid.cell_m
        return Quantities(
            head_m=head_m,
            drop_m=drop_m,
            flood_m3s=self._flood_m3s(canals.node[canal]),
            canal_m=canals.length_m[canal],
            side_cut_m=canals.side_cut_m[canal],
            crossings=canals.crossings[canal],
            penstock_plan_m=np.minimum(plan_m, self._limits.max_penstock_m),
            tailrace_m=np.hypot(*(foot - outfall).T) * grid.cell_m,
            line_m=line_lengths_m(land, foot, foot_m, self._village),
            crossed_flood_m3s=np.where(river < 0, 0, self._flood_m3s(river))[cell],
            carriage_m=self.carriage_m(grid.to_map(grid.positions(cells)))[cell],
        )

    def _flood_m3s(self, nodes: Ints) -> Floats:
        catchment_km2 = self._land.network.catchment_km2[nodes]
        return design_flood_m3s(catchment_km2, self._streams.regime.mean_m3s[nodes])

    def _strength(self, nodes: Ints, head_m: Floats, firm_kw: Floats) -> Floats:
        """Where no stream has firm water at all, the mean flow decides."""
        return np.asarray(firm_kw + 1e-9 * head_m * self._streams.regime.mean_actual_m3s[nodes])


def _pairs(one: Ints, other: Ints) -> tuple[Ints, Ints]:
    """The indices of all pairs with equal values. `other` is sorted.

    >>> [side.tolist() for side in _pairs(np.array([1, 1, 2]), np.array([0, 1, 1]))]
    [[0, 0, 1, 1], [1, 2, 1, 2]]
    """
    first, end = np.searchsorted(other, one), np.searchsorted(other, one, "right")
    counts = end - first
    left = np.repeat(np.arange(len(one)), counts)
    return left, np.arange(len(left)) + (end - counts.cumsum())[left]


def _arrays(sites: PricedSites) -> dict[str, Any]:
    values = {one.name: getattr(sites, one.name) for one in fields(sites)}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


def _taken(sites: PricedSites, which: Ints) -> PricedSites:
    arrays = {name: values[which] for name, values in _arrays(sites).items()}
    return replace(sites, quantities=Quantities(*(q[which] for q in sites.quantities)), **arrays)


def _joined(one: PricedSites, other: PricedSites) -> PricedSites:
    arrays: dict[str, Any] = {
        name: np.concatenate([values, getattr(other, name)])
        for name, values in _arrays(one).items()
    }
    both = map(np.concatenate, zip(one.quantities, other.quantities, strict=True))
    return replace(one, quantities=Quantities(*both), **arrays)
