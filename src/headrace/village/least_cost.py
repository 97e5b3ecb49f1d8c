"""One community assessed by cost: its cheapest schemes, beside the grid and solar."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from headrace.plant.ground import side_cut
from headrace.village.assessment import RECOMMENDED, Assessment, unassessed
from headrace.village.costs import Costing, Quantities
from headrace.village.land import Land
from headrace.village.limits import Community, Limits
from headrace.village.lines import line_lengths_m, links_m
from headrace.village.places import Nearby
from headrace.village.schemes import CAVEATS, Scheme, work_out
from headrace.village.search import PricedSites, Search
from headrace.village.siting import distinct, find_sites
from headrace.village.sizing import Economics, Size, community_value_index
from headrace.village.streams import Streams
from headrace.village.tariffs import grid_supply, hydro_supply, solar_supply

_SMALL_STREAM_KM2 = 5.0
_SMALL_DROP_ERRORS = 3.0  # times the DEM's vertical error
_STEEP_CANAL_DEG = 40.0


class Networks(NamedTuple):
    """Each is None where the study has none."""

    roads: Nearby | None = None  # with paths
    motor_roads: Nearby | None = None
    power_grid: Nearby | None = None


def assess_by_cost(
    land: Land,
    streams: Streams,
    community: Community,
    limits: Limits,
    economics: Economics,
    prices: Mapping[str, float],
    networks: Networks,
    every: bool = False,
) -> Assessment:
    """Nothing that is passed in is changed, so threads may share it."""
    found = unassessed(land, community, limits, economics)
    if found.status:
        return found
    costing = Costing.levelled(
        prices, economics, limits.friction_loss, community.households, links_m(community.load)
    )
    search = Search(land, streams, community, limits, costing, networks.roads, networks.motor_roads)
    found = _with_other_supplies(found, land, community, costing, search, networks.power_grid)
    reliable = search.cheapest(every)
    sites = reliable or search.strongest()
    if sites is None:
        # The paper's search names the test that no layout passed. It knows no floods or cliffs.
        why = find_sites(land, community, limits, networks.roads)
        return replace(found, status=why if isinstance(why, str) else "no_outfall")

    def scheme(rank: int, index: int) -> Scheme:
        size = _size(sites, index, streams, costing)
        laid = work_out(land, community, limits, networks.roads, sites, index, rank, size, 0.0)
        return _with_costs(laid, sites, index, costing, found)

    schemes = tuple(scheme(rank, index) for rank, index in enumerate(distinct(sites, limits), 1))
    return replace(
        found,
        status=RECOMMENDED if reliable else "too_dry",
        schemes=schemes,
        recommended=schemes[0] if reliable else None,
        workable_m=land.grid.to_map(sites.powerhouse),
    )


def _with_other_supplies(
    found: Assessment,
    land: Land,
    community: Community,
    costing: Costing,
    search: Search,
    power_grid: Nearby | None,
) -> Assessment:
    """Each is brought to the settlement that is easiest to reach."""
    homes_m = shapely.get_coordinates(community.load)
    carriage_m = float(search.carriage_m(homes_m).min())
    supplies, line_m = {"solar": solar_supply(costing, carriage_m)}, np.nan
    if power_grid is not None:
        home_m = land.ground_m.ravel()[land.grid.cells_at(homes_m)[0]]
        line_m = float(line_lengths_m(land, land.grid.from_map(homes_m), home_m, power_grid).min())
        supplies["grid"] = grid_supply(costing, line_m, carriage_m)
    priced = {kind: supply for kind, supply in supplies.items() if supply}
    return replace(found, other_supplies=priced, grid_distance_m=line_m)


def _size(sites: PricedSites, index: int, streams: Streams, costing: Costing) -> Size:
    flow_m3s, capacity_kw = float(costing.flow_m3s(sites.head_m[index])), costing.capacity_kw
    availability = float(streams.curve(int(sites.intake_node[index])).exceedance(flow_m3s))
    capital_cost = float(sites.capital_cost[index])
    price_per_kw = capital_cost / capacity_kw / availability if availability else np.nan
    cvi = community_value_index(price_per_kw, capacity_kw, costing.households)
    return Size(capacity_kw, flow_m3s, availability, capital_cost, price_per_kw, cvi)


def _with_costs(
    scheme: Scheme, sites: PricedSites, index: int, costing: Costing, found: Assessment
) -> Scheme:
    own = Quantities(*(values[[index]] for values in sites.quantities))
    supply = hydro_supply(costing, float(sites.capital_cost[index]))
    applies = dict.fromkeys(scheme.caveats, True) | {
        # As they were priced.
        "across_river": own.crossed_flood_m3s[0] > 0,
        "crosses_stream": own.crossings[0] > 0,
        "small_stream": scheme.catchment_km2 < _SMALL_STREAM_KM2,
        "small_drop": scheme.drop_m < _SMALL_DROP_ERRORS * found.min_drop_m,
        "steep_canal": own.side_cut_m[0] > side_cut(_STEEP_CANAL_DEG) * own.canal_m[0],
        **{
            f"{kind}_cheaper": other.tariff_per_month < supply.tariff_per_month
            for kind, other in found.other_supplies.items()
        },
    }
    return replace(
        scheme,
        caveats=tuple(name for name in CAVEATS if applies.get(name)),
        parts={part: float(cost[0]) for part, cost in costing.parts(own).items()},
        supply=supply,
        firm_kw=float(sites.firm_kw[index]),
    )
