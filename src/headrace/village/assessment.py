"""One community: its schemes and the one to recommend, or the reason why there is none."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from headrace.arrays import Floats
from headrace.village.land import Land
from headrace.village.limits import Community, Limits
from headrace.village.places import Nearby, cells_in, window_round
from headrace.village.schemes import Scheme, work_out
from headrace.village.siting import Sites, distinct, find_sites
from headrace.village.sizing import Economics, Exceedance, Size, size_scheme
from headrace.village.tariffs import Supply

RECOMMENDED = "recommended"
# Why nothing is recommended. The fields are those of Limits, and those of `reason_figures`.
REASONS = {
    "no_households": "No households are given for it, so there is no demand to size a scheme on.",
    "off_map": "It lies outside the elevation map.",
    "no_stream": "No stream that drains at least {min_catchment_km2:g} km² runs through it.",
    "stream_cut": "No stream in it drains {min_catchment_km2:g} km² of the map. One starts at the "
    "map's edge and may be larger than it seems: a larger map would tell.",
    "no_slope": "No hillside near its streams gives a drop of over {min_drop_m:g} m at a slope "
    "between {min_slope:g} and {max_slope:g}.",
    "no_outfall": "No hillside that is steep enough has a place for a powerhouse above a stream "
    "and within {max_river_distance_m:,.0f} m of it.",
    "no_room": "Every pipe that starts in it would end outside it.",
    "zones": "Its usable hillsides lie where building is ruled out.",
    "far_from_village": "Every possible powerhouse is over {max_village_distance_m:,.0f} m from "
    "the village.",
    "far_from_road": "Every possible powerhouse is over {max_road_distance_m:,.0f} m from a road.",
    "no_canal": "No level canal of up to {max_canal_m:,.0f} m leads from a stream to a usable "
    "hillside, over ground that is open to building and reliably mapped.",
    "water_owed": "Every layout would lead the water past an existing intake or a protected "
    "stretch of the stream.",
    "no_water": "At no size would a scheme have the water to cover its cost.",
    "too_dry": "The best site has water for full power {best:g}% of the time, where {wanted:g}% "
    "is asked for.",
}


@dataclass(frozen=True, eq=False)
class Assessment:
    community: Community
    limits: Limits
    economics: Economics
    status: str  # RECOMMENDED, or a key of REASONS
    mapped_share: float  # of the community's area
    schemes: tuple[Scheme, ...] = ()
    recommended: Scheme | None = None
    # The powerhouse of every workable layout, as rows of (x, y).
    workable_m: Floats = field(default_factory=lambda: np.empty((0, 2)))
    min_drop_m: float = 0.0
    # "grid" and "solar", where they can be priced.
    other_supplies: dict[str, Supply] = field(default_factory=dict)
    grid_distance_m: float = np.nan

    @property
    def shown(self) -> Scheme | None:
        """The recommended scheme, or else the one with the most water."""
        sized = [(-s.size.availability, s.rank, s) for s in self.schemes if s.size]
        return self.recommended or (min(sized)[2] if sized else None)

    @property
    def reason(self) -> str:
        return REASONS.get(self.status, "").format(**self.reason_figures)

    @property
    def reason_figures(self) -> dict[str, Any]:
        best = self.shown.size.availability if self.shown and self.shown.size else 0.0
        return dict(self.limits) | {
            "min_drop_m": self.min_drop_m,
            "best": np.floor(100 * best),
            "wanted": round(100 * self.economics.min_availability, 1),
        }

    @property
    def supplies(self) -> dict[str, Supply]:
        """With "hydro" if a scheme is recommended. The cheapest is first."""
        own = self.recommended and self.recommended.supply
        every = ({"hydro": own} if own else {}) | self.other_supplies
        return dict(sorted(every.items(), key=lambda item: item[1].tariff_per_month))

    @property
    def is_undercut(self) -> bool:
        """Whether another supply has a lower tariff than the recommended scheme."""
        return self.recommended is not None and next(iter(self.supplies), "hydro") != "hydro"


def assess(
    land: Land,
    exceedance_at: Callable[[int], Exceedance],
    community: Community,
    limits: Limits,
    economics: Economics,
    roads: Nearby | None = None,
) -> Assessment:
    """By the paper's method. `exceedance_at` gives the curve of the flow that a node can spare.

    Nothing that is passed in is changed, so threads may share it.
    """
    blank = unassessed(land, community, limits, economics)
    if blank.status:
        return blank
    sites = find_sites(land, community, limits, roads)
    if isinstance(sites, str):
        return replace(blank, status=sites)

    def size_of(index: int) -> Size | None:
        exceedance = exceedance_at(int(sites.intake_node[index]))
        return size_scheme(float(sites.head_m[index]), community.households, exceedance, economics)

    def is_reliable(size: Size | None) -> bool:
        return size is not None and size.availability >= economics.min_availability

    sizes = {index: size_of(index) for index in distinct(sites, limits)}
    if not any(map(is_reliable, sizes.values())):
        # The topographic index ignores flow: its best sites may all be on a depleted stream.
        hopeful = _may_be_reliable(sites, exceedance_at, community, economics)
        if (wet := next((i for i in hopeful if is_reliable(size_of(i))), None)) is not None:
            sizes = {index: size_of(index) for index in distinct(sites, limits, must_have=wet)}
    wanted_kw = community.households * economics.household_kw
    schemes = tuple(
        work_out(land, community, limits, roads, sites, index, rank, size, wanted_kw)
        for rank, (index, size) in enumerate(sizes.items(), 1)
    )

    # Not by community value index (CVI), which rises as a stream gets drier.
    sized = [(scheme.size, scheme) for scheme in schemes if scheme.size]
    reliable = [(size.price_per_kw, s.rank, s) for size, s in sized if is_reliable(size)]
    return replace(
        blank,
        status=RECOMMENDED if reliable else "too_dry" if sized else "no_water",
        schemes=schemes,
        recommended=min(reliable)[2] if reliable else None,
        workable_m=land.grid.to_map(sites.powerhouse),
    )


def unassessed(
    land: Land, community: Community, limits: Limits, economics: Economics
) -> Assessment:
    """Its status is empty, unless there is nothing to search for."""
    share = _mapped_share(land, community)
    status = "off_map" if not share else "" if community.households > 0 else "no_households"
    return Assessment(community, limits, economics, status, share, min_drop_m=land.vertical_error_m)


def _may_be_reliable(
    sites: Sites,
    exceedance_at: Callable[[int], Exceedance],
    community: Community,
    economics: Economics,
) -> list[int]:
    """The best layout of each intake, if it has the water that the least reliable size needs.

    Less availability means a higher price and so less demand: no reliable scheme is smaller than
    the one whose availability is just enough.
    """
    least = size_scheme(
        1.0,
        community.households,
        lambda flow_m3s: np.full_like(flow_m3s, economics.min_availability),
        economics,
    )
    if least is None:
        return []
    best = np.sort(np.unique(sites.intake_node, return_index=True)[1])
    return [
        int(i)
        for i in best
        if exceedance_at(int(sites.intake_node[i]))(least.design_flow_m3s / sites.head_m[i])
        >= economics.min_availability
    ]


def _mapped_share(land: Land, community: Community) -> float:
    if community.area.is_empty or not community.area.area:
        return 0.0
    # Widened, so that an area smaller than a cell still holds one.
    area = community.area.buffer(0.72 * land.grid.cell_m)
    window = window_round(land.grid, area, 0)
    mapped = cells_in(land.grid, area, window) & ~np.isnan(land.ground_m[window])
    return float(min(mapped.sum() * land.grid.cell_m**2 / community.area.area, 1))
