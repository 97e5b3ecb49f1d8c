"""What all communities of a study share, and the assessment of one of them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import shapely

from headrace.errors import StudyError
from headrace.io.raster.dem import Dem
from headrace.io.vector.features import LINES, POLYGONS, read_barriers, read_geometries
from headrace.io.vector.tags import VILLAGE_ROADS
from headrace.settings import Study
from headrace.settings.village import VillageSettings
from headrace.stages.cache import Stages
from headrace.stages.flow.water import Water
from headrace.village.assessment import Assessment, assess
from headrace.village.land import Land, prepare_land
from headrace.village.limits import Community
from headrace.village.places import Nearby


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
    to_road: Nearby | None


def prepare_region(stages: Stages) -> Region:
    study, water, notes = stages.study, stages["water"], stages.notes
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
    ) -> Any:
        if source is None:
            return None
        role = VILLAGE_ROADS if kind == LINES else None
        if is_barrier:
            parts = read_barriers(source, dem.frame, dem.source_crs, notes, 0)
        else:
            parts = read_geometries(source, dem.frame, dem.source_crs, notes, kind, within_m, role)
        # A national layer need not be merged and indexed whole.
        around = shapely.box(*grid.bounds_m).buffer(within_m + 20_000)
        near = shapely.intersects(parts, around)
        return shapely.union_all(parts[near] if near.any() else parts)

    roads = shapes(settings.roads, LINES, near_m)
    error_m = study.terrain.vertical_error_m
    if not study.terrain.rivers and study.terrain.min_catchment_km2 > settings.min_catchment_km2:
        notes.add(
            "small_streams_not_traced",
            f"village.min_catchment_km2 allows streams of {settings.min_catchment_km2:g} km², but "
            f"none under {study.terrain.min_catchment_km2:g} km² is traced. "
            "Lower terrain.min_catchment_km2 too.",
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
        to_road=None if roads is None else Nearby(roads),
    )


def assess_community(
    region: Region, community: Community, settings: VillageSettings | None = None
) -> Assessment:
    """Schemes for one community, or the reason why there are none. Safe to call from threads.

    `settings` replaces the study's limits, costs and demand; its files are not read. The study's
    zones hold together with the community's own.
    """
    settings = settings or region.study.village
    if settings.max_road_distance_m and region.to_road is None:
        raise StudyError("max_road_distance_m needs a layer of roads. Set village.roads.")
    if not community.area.is_empty:
        community = _with_study_layers(region, community, settings)
    return assess(
        region.land,
        lambda node: region.water.available_curve(node).exceedance,
        community,
        settings,
        settings,
        region.to_road,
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
