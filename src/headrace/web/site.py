"""One study made ready to be served, with all that the routes share."""

from dataclasses import asdict
from typing import Annotated, Any

import geopandas as gpd
import numpy as np
import shapely
from fastapi import Depends, Request

from headrace.progress import Progress, quiet
from headrace.report.wording import map_vocabulary, rounded_columns
from headrace.results.columns import COLUMNS
from headrace.results.flags import FLAGS
from headrace.settings import Study, input_files
from headrace.stages.cache import StageCache, Stages, require_files
from headrace.stages.siting.area import Areas
from headrace.stages.villages.region import assess_community, prepare_region, with_small_streams
from headrace.village.limits import Community
from headrace.village.schemes import CAVEATS
from headrace.web.access import Access
from headrace.web.appraisals import Appraisals
from headrace.web.geography import Geography
from headrace.web.guard import Rate
from headrace.web.limits import Limits
from headrace.web.planner import KEPT_STAGES, Planner
from headrace.web.questions import LocalSettings
from headrace.web.store.submissions import Store
from headrace.web.tiles import Relief
from headrace.web.villages import Villages
from headrace.web.wording import WithoutFolders

_COMPARED_PRICES = ("solar_cost_per_kw", "grid_price_per_kwh")


class Site:
    """Reads every input, so that a fault shows at the start and not to a visitor."""

    def __init__(
        self,
        study: Study,
        store: Store,
        access: Access,
        limits: Limits | None = None,
        progress: Progress = quiet,
    ) -> None:
        self.study, self.store, self.access = study, store, access
        self.limits = limits = limits or Limits()
        self.saves = Rate(limits.saves_per_minute)
        require_files(study)
        cache = StageCache(KEPT_STAGES, study.siting.max_length_m)
        stages = Stages(study, progress, cache)
        water, self.notes = stages["water"], stages.notes
        self.geography = geography = Geography(water.terrain.dem.frame, limits)
        self.public = WithoutFolders([*input_files(study), *water.natural.files])
        self.relief = Relief(water.terrain.dem, geography)
        progress("Preparing for villages", 0)
        finer = with_small_streams(study)
        region = prepare_region(stages if finer is study else Stages(finer), self.notes)
        self.villages = Villages(region, geography, limits, self.notes)
        if water.terrain.network.size:  # loads the kernels
            middle = water.terrain.node_xy_m[water.terrain.network.catchment_km2.argmax()]
            assess_community(region, Community("", shapely.Point(middle).buffer(2000), 100))
        self.planner = Planner(study, cache, geography, limits, self.public, progress)
        self.appraisals = Appraisals(self.planner, water.terrain, geography, limits, self.public)
        self._area_bounds: list[float] | None = None
        if areas := stages["areas"]:
            mapped = shapely.box(*areas.polygons.total_bounds) & shapely.box(
                *geography.grid.bounds_m
            )
            self._area_bounds = list(geography.to_degrees(mapped).bounds) if mapped.area else None
        layers = self._layers(water.terrain.reaches()) | {"areas": self._outlines(areas)}
        self.layers = {name: self._drawn(layer) for name, layer in layers.items()}

    def describe(self) -> dict[str, Any]:
        study, villages = self.study, self.villages
        return {
            "title": study.title,
            "note": study.note,
            "bounds": self.geography.bounds,
            "base_map": self.access.base_map,
            "base_map_credit": self.access.base_map_credit,
            "village": {
                "currency": study.village.currency,
                "communities": len(villages.listed),
                "radius_m": villages.radius_m,
                "min_catchment_km2": study.village.min_catchment_km2,
                "places": len(villages.region.places),
                "method": study.village.method,
                "has_power_grid": villages.region.networks.power_grid is not None,
                "languages": {code: one.name for code, one in villages.languages.items()},
                "settings": {k: getattr(study.village, k) for k in LocalSettings.model_fields}
                | {key: study.village.local_price(key) for key in _COMPARED_PRICES},
                "caveats": CAVEATS,
            },
            "planner": {
                "currency": study.finance.currency,
                "objective": study.siting.objective,
                "settings": self.planner.settings,
                "length_range_m": [study.siting.min_length_m, self.planner.longest_m],
                "totals": self.planner.totals,
                "caveats": FLAGS,
                "area_bounds": self._area_bounds,
            },
            "limits": asdict(self.limits),
        }

    def display(self, with_columns: bool) -> dict[str, Any]:
        """How the pages name and draw things. Only the planner's page needs the columns."""
        tables = ("plants", "nodes", "scenarios") if with_columns else ()
        currency = self.study.finance.currency
        columns = {table: rounded_columns(table, COLUMNS[table], currency) for table in tables}
        return {**map_vocabulary(), "columns": columns}

    def close(self) -> None:
        self.planner.close()
        self.appraisals.close()
        self.villages.close()

    def _layers(self, rivers: Any) -> dict[str, Any]:
        region, listed = self.villages.region, self.villages.listed
        roads = [] if region.roads is None else [region.roads]
        # A point for each name, and the border unless it is only a radius.
        places = [(one.name, self.villages.place_of(one)) for one in listed]
        places += [(one.name, one.area.boundary) for one in listed if one.village is None]
        return {
            "rivers": rivers[["order", "catchment_km2", "geometry"]],
            "streams": region.rivers[["order", "catchment_km2", "geometry"]],
            "exclusions": region.exclusions,
            "power-grid": self.planner.power_grid[["geometry"]],
            "roads": gpd.GeoDataFrame(geometry=roads),
            "places": self.villages.places,
            "communities": gpd.GeoDataFrame(
                places, columns=["name", "geometry"], geometry="geometry"
            ),
        }

    def _outlines(self, areas: Areas | None) -> Any:
        """Of the polygons of `siting.area`, and a point on the map for the name of each."""
        names, shapes = (areas.polygons["name"], areas.polygons.geometry) if areas else ([], [])
        shapes = np.array(shapes, object)
        mapped = shapely.intersection(shapes, shapely.box(*self.geography.grid.bounds_m))
        parts = [*shapely.boundary(shapes), *shapely.point_on_surface(mapped)]
        return gpd.GeoDataFrame({"name": [*names, *names]}, geometry=parts)

    def _drawn(self, layer: Any) -> str:
        """On the map, and no finer than its cells."""
        grid = self.geography.grid
        shapes = shapely.intersection(layer.geometry.to_numpy(), shapely.box(*grid.bounds_m))
        shapes = shapely.simplify(shapes, grid.cell_m / 2)
        layer = gpd.GeoDataFrame(layer.drop(columns="geometry"), geometry=shapes)
        return self.geography.collection(layer[~shapely.is_empty(shapes)])


async def _site(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


TheSite = Annotated[Site, Depends(_site)]
