"""What all communities of a study share, and the assessment of one of them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from headrace.errors import StudyError
from headrace.io.messages import read_messages
from headrace.io.raster.dem import Dem
from headrace.io.tables.prices import village_prices
from headrace.io.vector.features import (
    LINES,
    POLYGONS,
    read_barriers,
    read_features,
    read_geometries,
)
from headrace.io.vector.tags import POWER_LINES, ROADS, VILLAGE_ROADS, Role, unfit_rows, with_tags
from headrace.notes import Notes
from headrace.settings import Study
from headrace.settings.loading import load_study
from headrace.settings.village import VillageSettings
from headrace.stages.cache import Stages
from headrace.stages.flow.water import Water
from headrace.stages.villages.places import named_places
from headrace.village.assessment import Assessment, assess
from headrace.village.land import Land, prepare_land
from headrace.village.least_cost import Networks, assess_by_cost
from headrace.village.limits import Community
from headrace.village.places import Nearby
from headrace.village.streams import Streams

# Our assumption: at least as much stays in the stream as is taken.
_ABSTRACTION_SHARE = 0.5
_NETWORK_WITHIN_M = 200_000.0


@dataclass(frozen=True, eq=False, repr=False)
class Region:
    """Read-only, so threads may share it; it can be pickled for other processes.

    Geometries are shapely's, in the CRS of `dem.frame`, and None where the study gives none.
    """

    study: Study
    dem: Dem
    land: Land
    water: Water
    rivers: gpd.GeoDataFrame
    exclusions: gpd.GeoDataFrame
    keep_to: Any
    keep_out: Any
    settlements: Any
    roads: Any
    power_grid: Any
    networks: Networks
    streams: Streams
    places: pd.DataFrame
    messages: dict[str, str]  # of the study's own catalogue


def with_small_streams(study: Study) -> Study:
    """Traced down to the village's smallest stream, unless the study says where rivers start.

    Not if it snaps points to the rivers or reads flows from a raster either: a gauge could land on
    a side stream, and a raster may have no flow there.
    """
    terrain, flow, least_km2 = study.terrain, study.flow, study.village.min_catchment_km2
    placed = flow.gauges or flow.gauge_xy or flow.inflows or flow.withdrawals
    mapped = flow.discharge_m3s or isinstance(flow.environmental_m3s, Path)
    is_stated = "min_catchment_km2" in terrain.model_fields_set
    if not study.village.by_cost or is_stated or placed or mapped or study.siting.existing:
        return study
    if not 0 < least_km2 < terrain.min_catchment_km2:
        return study
    return load_study(study, {"terrain.min_catchment_km2": least_km2})


def prepare_region(stages: Stages, notes: Notes | None = None) -> Region:
    """Its own notes go to `notes`, or else to those of the stages."""
    study, water = stages.study, stages["water"]
    notes = stages.notes if notes is None else notes
    terrain = water.terrain
    settings, dem = study.village, terrain.dem
    grid, near_m = dem.frame.grid, settings.max_road_distance_m or 0.0
    constraints = stages["constraints"]
    barred, blocked = constraints.barred, constraints.reason != ""

    def shapes(
        source: Path | None,
        kind: int | None = None,
        within_m: float = 0.0,
        is_barrier: bool = False,
        role: Role | None = None,
    ) -> Any:
        if source is None:
            return None
        if is_barrier:
            parts = read_barriers(source, dem.frame, dem.source_crs, notes, 0)
        else:
            parts = read_geometries(source, dem.frame, dem.source_crs, notes, kind, within_m, role)
        # A national layer need not be merged and indexed whole.
        around = shapely.box(*grid.bounds_m).buffer((near_m if role else 0) + 20_000)
        near = shapely.intersects(parts, around)
        return shapely.union_all(parts[near] if near.any() else parts)

    within_m = max(near_m, _NETWORK_WITHIN_M * settings.by_cost)
    roads = shapes(settings.roads, LINES, within_m, role=VILLAGE_ROADS)
    motor_roads = power_grid = None
    if settings.by_cost:
        # A path shortens no carriage.
        has_roads = settings.roads and not _are_all_paths(settings.roads, dem, within_m)
        source = settings.roads if has_roads else study.costs.roads
        motor_roads = shapes(source, None, within_m, role=ROADS)
        power_grid = shapes(study.costs.power_grid, None, within_m, role=POWER_LINES)
        roads = motor_roads if roads is None else roads
    error_m = study.terrain.vertical_error_m
    if not study.terrain.rivers and study.terrain.min_catchment_km2 > settings.min_catchment_km2:
        notes.add(
            "small_streams_not_traced",
            f"village.min_catchment_km2 allows streams of {settings.min_catchment_km2:g} km², but "
            f"none under {study.terrain.min_catchment_km2:g} km² is traced. "
            "Lower terrain.min_catchment_km2 too, and check that gauges and intakes still land on "
            "their rivers.",
        )
    land = prepare_land(
        grid, dem.ground_m, terrain.network, terrain.bed_m, barred, blocked, error_m
    )
    return Region(
        study=study,
        dem=dem,
        land=replace(
            land, doubts=terrain.doubts.about_water(terrain.network) if terrain.doubts else {}
        ),
        water=water,
        rivers=terrain.reaches(),
        exclusions=constraints.areas,
        keep_to=shapes(settings.keep_to, POLYGONS),
        keep_out=shapes(settings.keep_out, is_barrier=True),
        settlements=shapes(settings.settlements),
        roads=roads,
        power_grid=power_grid,
        networks=Networks(*map(_nearby, (roads, motor_roads, power_grid))),
        streams=_streams(study, water),
        places=named_places(stages),
        messages=read_messages(settings.translations) if settings.translations else {},
    )


def _are_all_paths(source: Path, dem: Dem, within_m: float) -> bool:
    """The reader takes such a layer as it is, since it has no road to prefer."""
    _, table = read_features(source, dem.frame, dem.source_crs, Notes(), None, within_m, ROADS)
    return bool(unfit_rows(with_tags(table, ROADS.columns), ROADS).all())


def _nearby(shapes: Any) -> Nearby | None:
    return None if shapes is None or shapes.is_empty else Nearby(shapes)


def _streams(study: Study, water: Water) -> Streams:
    """A share of each day's flow replaces the default environmental flow, but not a stated one."""
    is_stated = study.flow.states_environmental_flow or study.flow.environmental_areas
    share = study.village.max_abstraction_share
    if share is None and (is_stated or not study.village.by_cost):
        return Streams(water.regime, water.environmental_m3s)
    fixed_m3s = water.environmental_m3s * bool(is_stated)
    return Streams(water.regime, fixed_m3s, 1 - (share or _ABSTRACTION_SHARE))


def assess_community(
    region: Region,
    community: Community,
    settings: VillageSettings | None = None,
    every: bool = False,
) -> Assessment:
    """Schemes for one community, or the reason why there are none. Safe to call from threads.

    `settings` replaces the study's limits, costs and demand; its files are not read. The study's
    zones hold together with the community's own. With `every`, the search skips no workable site.
    """
    settings = settings or region.study.village
    if settings.max_road_distance_m and region.networks.roads is None:
        raise StudyError("max_road_distance_m needs a layer of roads. Set village.roads.")
    if not community.area.is_empty:
        community = _with_study_layers(region, community, settings)
    land, streams, networks = region.land, region.streams, region.networks
    if settings.by_cost:
        prices = village_prices()
        return assess_by_cost(land, streams, community, settings, settings, prices, networks, every)
    return assess(
        land,
        lambda node: streams.curve(node).exceedance,
        community,
        settings,
        settings,
        networks.roads,
    )


def _with_study_layers(
    region: Region, community: Community, settings: VillageSettings
) -> Community:
    margin_m = settings.reach_m + 3 * region.land.grid.cell_m
    reach = community.area.envelope.buffer(margin_m, join_style="mitre")
    keep_to, keep_out, village = community.keep_to, community.keep_out, community.village
    if region.keep_to is not None:
        keep_to = region.keep_to & (reach if keep_to is None else keep_to)
    if region.keep_out is not None:
        keep_out = shapely.union_all([region.keep_out & reach, keep_out])
    if region.settlements is not None and village is None:
        own = region.settlements & community.area
        village = None if own.is_empty else own
    return replace(community, keep_to=keep_to, keep_out=keep_out, village=village)
