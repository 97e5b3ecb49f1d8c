"""The steps of a fetch. Only the DEM and the climate are essential."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd

from headrace.errors import InputError
from headrace.io.remote.box import Box
from headrace.io.remote.catalogue import Catalogue
from headrace.io.remote.chelsa import read_rain, read_temperature
from headrace.io.remote.client import Client, DownloadError
from headrace.io.remote.copernicus import Heights, read_heights
from headrace.io.remote.folder import study_folder
from headrace.io.remote.geotiff import Patch
from headrace.io.remote.hydrorivers import read_reaches
from headrace.io.remote.overpass import Overpass
from headrace.io.remote.worldcover import read_land_cover
from headrace.io.write.files import write_layers, write_text
from headrace.notes import Notes, listed
from headrace.progress import Progress
from headrace.stages.terrain.build import Terrain, build_terrain
from headrace.workflows.fetch import draft as names
from headrace.workflows.fetch.area import size_sentence
from headrace.workflows.fetch.draft import Draft
from headrace.workflows.fetch.existing import add_existing
from headrace.workflows.fetch.inflows import add_inflows, rivers_enter
from headrace.workflows.fetch.networks import add_power_grid, add_roads
from headrace.workflows.fetch.osm import OsmLayers
from headrace.workflows.fetch.outlet import Catchment, check_catchment, find_catchment

# So that the reaches above each that enters are read too.
_REACHES_KM = 20
# Below this, the usual threshold of 5 km² would leave little or no river.
_SMALL_KM2 = 25


@dataclass(frozen=True)
class Fetched:
    study: Path
    warnings: list[str]
    missing: list[str]
    kept: list[Path]  # copies of files that the user had changed


def fetch_study(
    place: tuple[float, ...],
    out: Path,
    client: Client,
    catalogue: Catalogue,
    progress: Progress,
) -> Fetched:
    """For a box, or for the catchment of an outlet."""
    kept: list[Path] = []
    with study_folder(out, names.FILES, kept) as folder:
        draft = Draft(folder)
        steps = _Steps(draft, client, catalogue, progress)
        ground, catchment = steps.heights(place)
        steps.climate(ground.box)
        steps.land_cover(ground)
        layers = steps.osm(ground, catchment)
        add_power_grid(layers, ground.box, draft)
        add_roads(layers, ground.box, draft)
        terrain = steps.rivers()
        if (plants := layers.replies.get("existing plants and weirs")) is not None:
            add_existing(plants, layers, terrain, draft)
        if catchment:
            check_catchment(catchment, layers.whole_rivers, terrain, draft)
        elif rivers_enter(terrain):
            steps.inflows(ground.box, terrain)
        draft.suggest("flow.environmental_share", 0.25, "what the law keeps in the river")
        draft.suggest("costs.region", "CH", "the country, which sets the price level")
        draft.suggest("finance.price_per_kwh", 0.15, "set this: it decides which plants pay")
        draft.suggest("finance.interest_rate", 0.03, "real, as a share")
        option = "outlet" if catchment else "bbox"
        command = f"headrace fetch --{option} {','.join(f'{number:.10g}' for number in place)}"
        write_text(folder / names.STUDY, draft.text(command))
    return Fetched(out / names.STUDY, draft.warnings, draft.missing, kept)


@dataclass(frozen=True)
class _Steps:
    draft: Draft
    client: Client
    catalogue: Catalogue
    progress: Progress

    def heights(self, place: tuple[float, ...]) -> tuple[Patch, Catchment | None]:
        draft, catchment = self.draft, None
        draft.set("terrain.dem", names.DEM, "heights with trees and roofs; the sea is left out")
        if isinstance(place, Box):
            heights = self._heights_of(place)
            where = f"around {_degrees(*place.centre)}"
        else:
            heights, catchment = find_catchment((place[0], place[1]), draft, self._heights_of)
            where = f"above {_degrees(*place)}"
            self._describe(catchment)
        draft.set("title", f"Run-of-river potential {where}")
        heights.ground_m.write(draft.folder / names.DEM, "m")
        draft.sources += [self.catalogue[key] for key in heights.sources]
        if heights.coarse_tiles:
            draft.warnings.append(
                f"The DEM has only cells of 90 m in the tile(s) {listed(heights.coarse_tiles)}, "
                "so heads and the courses of rivers are less certain there."
            )
        if heights.unconfirmed_sea:
            draft.warnings.append(
                f"The DEM has no tile {listed(heights.unconfirmed_sea)}. That was taken for open "
                "sea, as no land borders it, but the list of tiles could not be fetched."
            )
        return heights.ground_m, catchment

    def _heights_of(self, box: Box) -> Heights:
        self.client.say(size_sentence(box, self.catalogue))
        with _essential("Copernicus DEM"):
            return read_heights(self.client, self.catalogue, box, self.progress)

    def _describe(self, catchment: Catchment) -> None:
        draft, (lon, lat) = self.draft, catchment.outlet
        self.client.say(
            f"The catchment has {catchment.area_km2:,.1f} km². Its outlet is at lon {lon:.5f}, "
            f"lat {lat:.5f}, {catchment.moved_m:.0f} m from your point."
        )
        columns = {"area_km2": [catchment.area_km2], "outlet_lon": [lon], "outlet_lat": [lat]}
        table = gpd.GeoDataFrame(columns, geometry=[catchment.outline], crs=4326)
        write_layers(draft.folder / names.CATCHMENT, {"catchment": (table, "MultiPolygon")}, 1)
        draft.set(
            "terrain.dem", names.DEM, f"cut to the catchment of {catchment.area_km2:,.1f} km²"
        )
        if catchment.area_km2 < _SMALL_KM2:
            least_km2 = round(catchment.area_km2 / 5, 1)
            draft.set("terrain.min_catchment_km2", least_km2, "lowered for so small a catchment")

    def climate(self, box: Box) -> None:
        draft, asked = self.draft, (self.client, self.catalogue, box)
        with _essential("precipitation of CHELSA"):
            rain = read_rain(*asked, draft.warnings, self.progress)
        with _essential("temperature of CHELSA"):
            temperature = read_temperature(*asked, self.progress)
        rain.write(draft.folder / names.RAIN, "mm")
        temperature.write(draft.folder / names.TEMPERATURE, "degC")
        draft.set("flow.model", "water-balance", "flow from the climate; a gauge is better")
        draft.set("flow.precipitation_mm", names.RAIN, "twelve months")
        draft.set("flow.temperature_c", names.TEMPERATURE)
        draft.suggest("flow.gauges", "gauges.csv", "lon, lat and mean_m3s, to correct the flow")
        source = self.catalogue["chelsa_rain"]
        name = source.name.replace("precipitation", "precipitation and temperature")
        draft.sources.append(source.model_copy(update={"name": name}))

    def land_cover(self, ground: Patch) -> None:
        draft, source = self.draft, self.catalogue["worldcover"]
        try:
            cover = read_land_cover(self.client, source, ground, self.progress)
        except DownloadError as error:
            draft.lacks("land cover", error, "all land is priced as forest, and ice may be missed")
            return
        cover.write(draft.folder / names.LAND)
        draft.set("land.use", names.LAND, "it prices the ground, and bars the ice")
        draft.set("land.table", "worldcover")
        draft.sources.append(source)

    def osm(self, ground: Patch, catchment: Catchment | None) -> OsmLayers:
        source = self.catalogue["osm"]
        overpass = Overpass(self.client, source)
        layers = OsmLayers(
            self.draft, ground, catchment.with_rim if catchment else ground.box.polygon
        )
        layers.fetch(overpass, self.progress)
        if layers.replies or overpass.dates:
            name = ", ".join([source.name, *sorted(overpass.dates)[:1]])
            self.draft.sources.append(source.model_copy(update={"name": name}))
        return layers

    def rivers(self) -> Terrain:
        """As a run will trace them, so that the points which are put on them are sure to fit."""
        self.progress("Tracing the rivers", 0)
        try:
            return build_terrain(self.draft.terrain, Notes())
        except InputError:
            # A river that only clips a corner of the map is no network to follow.
            if not self.draft.lines.pop("terrain.rivers", None):
                raise
            return build_terrain(self.draft.terrain, Notes())

    def inflows(self, box: Box, terrain: Terrain) -> None:
        source = self.catalogue["hydrorivers"]
        try:
            reaches = read_reaches(self.client, source, box.widened(_REACHES_KM), self.progress)
        except DownloadError as error:
            effect = "their flow is too low. Give them in flow.inflows, or fetch by outlet"
            self.draft.lacks("upstream areas of the rivers that enter the box", error, effect)
            return
        if add_inflows(reaches, box, terrain, self.draft):
            self.draft.sources.append(source)


@contextmanager
def _essential(what: str) -> Iterator[None]:
    try:
        yield
    except DownloadError as error:
        raise DownloadError(
            f"The {what} could not be fetched: {error}. No study was written. What has arrived is "
            "kept, so the same command goes on from there. To try each source, run: "
            "headrace fetch --check"
        ) from error


def _degrees(lon: float, lat: float) -> str:
    return f"{abs(lat):.2f}° {'NS'[lat < 0]}, {abs(lon):.2f}° {'EW'[lon < 0]}"
