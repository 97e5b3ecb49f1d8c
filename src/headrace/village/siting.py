"""A community's layouts, ranked by topographic suitability index (Müller 2016, section 2.1)."""

from dataclasses import dataclass

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.constants import GRAVITY_M_S2, M2_PER_KM2, SECONDS_PER_YEAR
from headrace.terrain.segments import Valleys
from headrace.village import penstocks
from headrace.village.canals import NO_INTAKE, CanalRules, find_intakes
from headrace.village.cells import (
    PowerhouseBounds,
    barred_cells,
    cells_near_streams,
    may_be_fed,
    stream_nodes,
)
from headrace.village.land import Land
from headrace.village.limits import Community, Limits
from headrace.village.places import Nearby, holds


@dataclass(frozen=True)
class Sites:
    """Arrays over layouts, the best first. Places are grid positions."""

    valleys: Valleys  # with the community's zones barred
    rules: CanalRules
    intake_node: Ints
    outfall_node: Ints
    way: Ints  # which way the canal leaves the forebay
    nth: Ints  # how many intakes it passes before its own
    intake: Floats
    forebay: Floats
    powerhouse: Floats
    drop_m: Floats
    penstock_plan_m: Floats
    head_m: Floats
    tsi: Floats


def topographic_suitability(drop_m: Floats, catchment_km2: Floats) -> Floats:
    """The topographic suitability index, TSI = rho g drop A (Müller 2016, Eq. 1).

    It is in W for each mm a year of runoff.

    >>> round(topographic_suitability(50, 10), 2)
    155.54
    """
    kg_per_second = catchment_km2 * M2_PER_KM2 / SECONDS_PER_YEAR  # 1 mm is 1 kg per m²
    return GRAVITY_M_S2 * drop_m * kg_per_second


def find_sites(
    land: Land, community: Community, limits: Limits, roads: Nearby | None
) -> Sites | str:
    """The layouts from every valid cell, or the key in REASONS of the test that none passed."""
    grid, opened = land.grid, open_forebays(land, community, limits)
    if isinstance(opened, str):
        return opened
    valleys, forebay, all_are_open = opened
    laid = _best_penstocks(land, valleys, forebay, community, limits, roads)
    if isinstance(laid, str):
        return "zones" if laid in ("no_slope", "no_outfall") and not all_are_open else laid
    kept, foot, drop_m, head_m, outfall = laid

    valleys = land.without_repairs(valleys)
    kept = kept[may_be_fed(land, forebay[kept], limits)]
    rules = CanalRules(limits.min_catchment_km2, limits.min_catchment_km2, limits.max_canal_m)
    node, intake, way = find_intakes(valleys, forebay[kept], rules)
    fed = np.flatnonzero(node != NO_INTAKE)
    if not len(fed):
        return "no_canal"
    # The water must be back in the stream before that reaches another user, a park or a lake.
    owed_to = land.next_blocked[node[fed]]
    fed = fed[(owed_to < 0) | (owed_to == land.next_blocked[outfall[kept[fed]]])]
    if not len(fed):
        return "water_owed"
    tsi = topographic_suitability(drop_m[kept[fed]], land.network.catchment_km2[node[fed]])
    # Of equals, the one with the intake nearest to the forebay.
    order = np.lexsort((np.hypot(*(intake[fed] - forebay[kept[fed]]).T), -tsi.round(6)))
    fed, kept = fed[order], kept[fed[order]]
    plan_m = np.minimum(np.hypot(*(foot - forebay)[kept].T) * grid.cell_m, limits.max_penstock_m)
    return Sites(
        valleys=valleys,
        rules=rules,
        intake_node=node[fed],
        outfall_node=outfall[kept],
        way=way[fed],
        nth=np.zeros(len(fed), np.int64),
        intake=intake[fed],
        forebay=forebay[kept],
        powerhouse=foot[kept],
        drop_m=drop_m[kept],
        penstock_plan_m=plan_m,
        head_m=head_m[kept],
        tsi=tsi[order],
    )


def open_forebays(
    land: Land, community: Community, limits: Limits
) -> tuple[Valleys, Floats, bool] | str:
    """The ground with the zones barred, the cells to try, and whether the zones spared them all."""
    nodes = stream_nodes(land, community)
    large = nodes[land.network.catchment_km2[nodes] >= limits.min_catchment_km2]
    if not len(large):
        return "stream_cut" if land.network.edge_cut[nodes].any() else "no_stream"
    forebay = cells_near_streams(land, community, limits, land.bed_m[large])
    valleys = land.valleys._replace(barred=barred_cells(land, community, limits))
    is_open = ~valleys.barred[tuple(forebay.astype(int).T)]
    if community.keep_to is not None:
        is_open &= holds(community.keep_to, land.grid.to_map(forebay))
    if len(forebay) and not is_open.any():
        return "zones"
    return valleys, forebay[is_open], bool(is_open.all())


def penstock_rules(land: Land, limits: Limits) -> penstocks.PenstockRules:
    return penstocks.PenstockRules(
        limits.max_penstock_m,
        limits.min_slope,
        limits.max_slope,
        limits.friction_loss,
        land.vertical_error_m,
        limits.max_river_distance_m,
    )


def _best_penstocks(
    land: Land,
    valleys: Valleys,
    forebay: Floats,
    community: Community,
    limits: Limits,
    roads: Nearby | None,
) -> tuple[Ints, Floats, Floats, Floats, Ints] | str:
    """Which forebays have a penstock, and the foot, drop, net head and outfall of each forebay.

    A penstock whose powerhouse is out of bounds gives way to the next best from its forebay.
    """
    rules = penstock_rules(land, limits)
    count = len(forebay)
    foot, drop_m, head_m = np.zeros((count, 2)), np.zeros(count), np.full(count, np.inf)
    outfall, has_one = np.zeros(count, np.int64), np.zeros(count, np.bool_)
    bounds = PowerhouseBounds(community, limits, roads)
    trying, furthest, most_passed = np.arange(count), penstocks.NO_DROP, 0
    while len(trying):
        outcome, *found = penstocks.lay_penstocks(
            valleys, land.ground_m, land.nearest_node, forebay[trying], rules, head_m[trying]
        )
        foot[trying], drop_m[trying], head_m[trying], outfall[trying] = found
        trying, furthest = trying[outcome == penstocks.LAID], max(furthest, outcome.max())
        passed, short_by_m = bounds.judge(land.grid.to_map(foot[trying]))
        has_one[trying] = passed == len(bounds.REASONS)
        most_passed = passed.max(initial=most_passed)
        trying = trying[~has_one[trying] & (short_by_m <= limits.max_penstock_m)]
    if has_one.any():
        return np.flatnonzero(has_one), foot, drop_m, head_m, outfall
    if furthest == penstocks.LAID:
        return bounds.REASONS[most_passed]
    return "no_outfall" if furthest == penstocks.NO_OUTFALL else "no_slope"


def distinct(sites: Sites, limits: Limits, must_have: int | None = None) -> list[int]:
    """The best layout, then the best that is apart from those before it, and so on."""
    free = np.ones(len(sites.tsi), np.bool_)
    chosen: list[int] = []
    while len(chosen) < limits.schemes and free.any():
        chosen.append(int(free.argmax()) if chosen or must_have is None else must_have)
        for place in (sites.intake, sites.forebay, sites.powerhouse):
            apart_m = np.hypot(*(place - place[chosen[-1]]).T) * sites.valleys.cell_m
            free &= apart_m >= limits.separation_m
    return sorted(chosen)
