"""The layers of a study that come from OpenStreetMap. None of them is essential."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from headrace.io.raster.maps import percent
from headrace.io.remote import osm_tags
from headrace.io.remote.box import Box
from headrace.io.remote.client import DownloadError
from headrace.io.remote.geotiff import Patch
from headrace.io.remote.overpass import Element, Overpass
from headrace.io.write.files import write_layers
from headrace.notes import listed
from headrace.progress import Progress
from headrace.workflows.fetch.draft import LAYERS, Draft, Line, layer_name

GRID_KM, ROADS_KM = 10, 2  # how far beyond the map a plant may connect
_COUNTRY_POINTS = 9
_WATER = "rivers, lakes and glaciers"
# What is asked for: its statements, its margin, and what its lack does to a study. The roads
# come last, as they are the likeliest to be too much for a server.
_QUERIES = {
    "protected areas": (osm_tags.PROTECTED, 0, "plants may lie in national parks and reserves"),
    _WATER: (
        osm_tags.WATER,
        0,
        "rivers follow the DEM alone, and plants may lie in lakes",
    ),
    "existing plants and weirs": (
        osm_tags.PLANTS,
        0,
        "new plants may take water that is already in use",
    ),
    "power lines": (osm_tags.GRID, GRID_KM, "remote plants look better than they are"),
    "villages": (osm_tags.PLACES, GRID_KM, "no place is named"),
    "roads": (osm_tags.ROADS, ROADS_KM, "remote plants look better than they are"),
}
_Found = list[tuple[Element, Any]]  # each with its shape


class OsmLayers:
    """`inside` is the study's area, in degrees."""

    def __init__(self, draft: Draft, ground: Patch, inside: Any) -> None:
        self._draft, self._ground, self._inside = draft, ground, inside
        self._box: Box = ground.box
        self.replies: dict[str, list[Element]] = {}

    def fetch(self, overpass: Overpass, progress: Progress) -> None:
        draft, failed = self._draft, dict[str, list[str]]()
        progress("OpenStreetMap", 0)
        around, no_country = [], "the server knows no country here"
        try:
            around = overpass.ask(osm_tags.surroundings(_points_on_land(self._ground)))
        except DownloadError as error:
            no_country = str(error)
        for done, (what, (statements, margin_km, _)) in enumerate(_QUERIES.items(), 1):
            progress("OpenStreetMap", done / (len(_QUERIES) + 1))
            try:
                self.replies[what] = overpass.in_box(statements, self._box.widened(margin_km))
            except DownloadError as error:
                failed.setdefault(str(error), []).append(what)
        if self.replies and not (around or any(self.replies.values())):
            # A server that holds another part of the world answers like this.
            failed["the server has nothing at all here, not even the country"] = [*self.replies]
            self.replies = {}
        for cause, names in failed.items():
            effects = dict.fromkeys(_QUERIES[what][2] for what in names)
            draft.lacks("; ".join(names), cause, "; ".join(effects))
        self._country(around, no_country)
        self._protected(around)
        self._water()
        self._names()

    @property
    def whole_rivers(self) -> list[Any]:
        """Their lines, also beyond the study's area."""
        rivers = self.where(_WATER, lambda tags: tags.get("waterway") == "river")
        return [river.line for river in rivers if river.line]

    def _country(self, around: list[Element], cause: str) -> None:
        draft = self._draft
        votes = Counter(filter(None, (osm_tags.country(element.tags) for element in around)))
        if not votes:
            effect = "costs are at a middle price level, and a park round the whole area is missed"
            draft.lacks("country and the protected areas round the map", cause, effect)
            return
        (first, most), *others = votes.most_common()
        if is_clear := 2 * most > votes.total():
            draft.set("costs.region", first, "the country, which sets the price level")
        if others:
            used = f"Costs are those of {first} throughout" if is_clear else "None was chosen"
            draft.warnings.append(
                f"The area lies in several countries: {', '.join(votes)}. {used} (costs.region)."
            )

    def _protected(self, around: list[Element]) -> None:
        draft, both = self._draft, around + self.replies.get("protected areas", [])
        elements = [e for e in {e.id: e for e in both}.values() if osm_tags.is_protected(e.tags)]
        areas = self._areas(elements, "protected area(s)")
        strict = [(e, area) for e, area in areas if osm_tags.is_strict(e.tags)]
        others = [(e, area) for e, area in areas if not osm_tags.is_strict(e.tags)]
        for layer, found, name, comment in (
            ("protected", strict, "protected area", "national parks and reserves"),
            ("protected_other", others, "protected landscape", "remove the # to bar these too"),
        ):
            if self.write(layer, found, ["protect_class"]):
                is_off = found is others
                lines = {"layer": Line(layer_name(layer), comment, is_off)}
                draft.exclusions.append(lines | {"name": Line(name, "", is_off)})
        if "protected areas" not in self.replies:
            return
        text = "OpenStreetMap shows no national park or reserve here."
        if strict:
            share = shapely.union_all([area for _, area in strict]).area / self._inside.area
            text = f"Plants are barred from {_named(strict)}: {percent(share)} of the area."
        if others:
            text += f" They are not barred from {_named(others)}, whose protection is weaker."
        draft.warnings.append(f"{text} The map may lack protected areas, so ask the authorities.")

    def _water(self) -> None:
        draft, water = self._draft, self.replies.get(_WATER, [])

        def tagged(key: str, value: str) -> list[Element]:
            return [element for element in water if element.tags.get(key) == value]

        lakes = [element for element in water if osm_tags.is_lake(element.tags)]
        reservoirs = [element for element in lakes if osm_tags.is_reservoir(element.tags)]
        lakes = [element for element in lakes if not osm_tags.is_reservoir(element.tags)]
        for layer, found, comment in (
            # Every line of this layer becomes a river, so brooks are left to the DEM.
            ("rivers", self.lines(tagged("waterway", "river")), "streams are added from the DEM"),
            ("lakes", self._areas(lakes, "lake(s)"), ""),
            ("reservoirs", self._areas(reservoirs, "reservoir(s)"), ""),
            ("glaciers", self._areas(tagged("natural", "glacier"), "glacier(s)"), ""),
            ("waterfalls", self.points(tagged("waterway", "waterfall")), ""),
        ):
            if self.write(layer, found):
                draft.set(f"terrain.{layer}", layer_name(layer), comment)

    def _names(self) -> None:
        villages = self.points(self.where("villages", osm_tags.is_place))
        if self.write("villages", villages, ["place", "population"]):
            comment = "for headrace village, which also needs their households"
            self._draft.suggest("village.communities", layer_name("villages"), comment)
        streams = self.where(_WATER, lambda tags: tags.get("waterway") in ("river", "stream"))
        named = [one for one in self.lines(streams) + villages if one[0].name]
        if self.write("names", named, ["place"]):
            self._draft.set("names", layer_name("names"), "of rivers and places")

    def where(self, what: str, test: Callable[[osm_tags.Tags], bool]) -> list[Element]:
        return [element for element in self.replies.get(what, []) if test(element.tags)]

    def points(self, elements: Iterable[Element], within: Any = None) -> _Found:
        return _clipped([(e, e.point) for e in elements], within or self._inside, 0)

    def lines(self, elements: Iterable[Element], within: Any = None) -> _Found:
        return _clipped([(e, e.line) for e in elements], within or self._inside, 1)

    def _areas(self, elements: Iterable[Element], kind: str) -> _Found:
        found = [(element, element.area) for element in elements]
        if broken := [(element, area) for element, area in found if area is None]:
            self._draft.warnings.append(
                f"{len(broken):,} {kind} in OpenStreetMap have no closed outline, and were left "
                f"out: {_named(broken)}. Plants may lie in them."
            )
        return _clipped(found, self._inside, 2)

    def write(self, layer: str, found: _Found, tags: Sequence[str] = ()) -> bool:
        """Whether there was anything to write."""
        if not found:
            return False
        columns = {"name": [e.name for e, _ in found], "osm": [e.id for e, _ in found]}
        columns |= {tag: [e.tags.get(tag, "") for e, _ in found] for tag in tags}
        table = gpd.GeoDataFrame(columns, geometry=[shape for _, shape in found], crs=4326)
        kinds = set(table.geom_type)
        kind = kinds.pop() if len(kinds) == 1 else "Unknown"
        write_layers(self._draft.folder / LAYERS, {layer: (table, kind)}, 1)
        return True


def _clipped(found: _Found, within: Any, dimensions: int) -> _Found:
    shapely.prepare(within)
    kept = []
    for element, shape in found:
        if shape is not None and within.intersects(shape):
            parts = shapely.get_parts(shape if within.covers(shape) else shape & within)
            if parts := list(parts[shapely.get_dimensions(parts) == dimensions]):
                collect = (shapely.Point, shapely.MultiLineString, shapely.MultiPolygon)[dimensions]
                kept.append((element, collect(parts) if dimensions else parts[0]))
    return kept


def _named(found: _Found) -> str:
    """The largest first."""
    ordered = sorted(found, key=lambda one: 0 if one[1] is None else -one[1].area)
    return listed(list(dict.fromkeys(element.name or element.id for element, _ in ordered)))


def _points_on_land(ground: Patch) -> list[tuple[float, float]]:
    """Spread evenly over the land: three in each third of it."""
    step = max(min(ground.values.shape) // 200, 1)
    cells = np.argwhere(~np.isnan(ground.values[::step, ::step])) * step
    if not len(cells):
        cells = np.argwhere(~np.isnan(ground.values))
    side, (lon, lat), points = round(_COUNTRY_POINTS**0.5), ground.centres, []
    for band in np.array_split(cells, side):
        for part in np.array_split(band[np.argsort(band[:, 1], kind="stable")], side):
            if len(part):
                row, column = part[np.hypot(*(part - part.mean(axis=0)).T).argmin()]
                points.append((float(lon[column]), float(lat[row])))
    return points
