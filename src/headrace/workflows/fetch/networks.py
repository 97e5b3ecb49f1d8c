"""The power grid and the roads that plants connect to."""

import numpy as np
import shapely

from headrace.io.remote import osm_tags
from headrace.io.remote.box import Box
from headrace.workflows.fetch.draft import Draft, layer_name
from headrace.workflows.fetch.osm import GRID_KM, ROADS_KM, OsmLayers

# A village that is further from every mapped line has no power, or lines that the map lacks.
_SERVED_KM = 3


def add_power_grid(layers: OsmLayers, box: Box, draft: Draft) -> None:
    """Distribution lines are often not mapped. So a town is taken to have them."""
    if "power lines" not in layers.replies:
        return
    near, tags = box.widened(GRID_KM).polygon, ["power", "voltage", "place"]
    usable = layers.where("power lines", osm_tags.is_usable_grid)
    grid = layers.lines([e for e in usable if e.tags["power"] != "substation"], near)
    stations = [e for e in usable if e.tags["power"] == "substation"]
    grid += layers.points(stations + layers.where("villages", osm_tags.is_town), near)
    if layers.write("power_grid", grid, tags):
        draft.set(
            "costs.power_grid", layer_name("power_grid"), "lines to 72 kV, substations, towns"
        )
        text = (
            "Plants connect to the nearest distribution line, substation or town in OpenStreetMap. "
            "It lacks many lines, so a real connection may be shorter and cheaper."
        )
    else:
        text = (
            f"OpenStreetMap shows no town or power line within {GRID_KM} km that a small plant "
            "can use. If there really is none, connecting costs far more than is assumed."
        )
    places = layers.where("villages", lambda t: osm_tags.is_place(t) and not osm_tags.is_town(t))
    villages = layers.points(places)
    grid_km, villages_km = (
        shapely.transform(
            np.array([s for _, s in found], object), lambda xy: xy * box.km_per_degree
        )
        for found in (grid, villages)
    )
    served = np.unique(shapely.STRtree(grid_km).query(villages_km, "dwithin", _SERVED_KM)[0])
    if far := len(villages) - len(served):
        layers.write("grid_and_villages", grid + layers.points(places, near), tags)
        text += (
            f" {far:,} of {len(villages):,} villages lie over {_SERVED_KM} km from that grid. If "
            f'they have power, set costs.power_grid = "{layer_name("grid_and_villages")}".'
        )
    draft.warnings.append(text)


def add_roads(layers: OsmLayers, box: Box, draft: Draft) -> None:
    roads = layers.lines(layers.where("roads", osm_tags.is_road), box.widened(ROADS_KM).polygon)
    if layers.write("roads", roads, ["highway"]):
        draft.set("costs.roads", layer_name("roads"), "roads and tracks")
    elif "roads" in layers.replies:
        draft.warnings.append(
            f"OpenStreetMap shows no road within {ROADS_KM} km. If there really is none, access "
            "costs far more than is assumed."
        )
