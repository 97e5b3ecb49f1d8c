"""Rivers that probably enter the map, and that no inflow accounts for."""

import numpy as np

from headrace.arrays import Bools
from headrace.io.raster.maps import percent
from headrace.notes import Notes
from headrace.stages.terrain.build import Terrain
from headrace.stages.terrain.places import LISTED, place_of_cell
from headrace.terrain.edges import river_entries


def note_entries(terrain: Terrain, is_explained: Bools, notes: Notes) -> None:
    """`is_explained` marks the nodes at and above the inflows."""
    network, dem, (cells, area_km2) = terrain.network, terrain.dem, terrain.beyond_edge
    if not network.edge_cut.any():
        return
    area_km2 = (
        area_km2 * ~np.append(is_explained, True)[network.first_nodes(terrain.drainage, cells)]
    )
    entries = river_entries(
        dem.frame.grid, dem.ground_m, terrain.drainage, network, cells, area_km2
    )
    larger = (
        "more of the basins upstream in terrain.basins" if dem.frame.part_of else "a larger DEM"
    )
    places = "; ".join(place_of_cell(dem, entry.cell) for entry in entries[:LISTED])
    where = (
        f"Valleys cross the edge at {places}"
        + (f", and at {len(entries) - LISTED:,} smaller place(s)" if len(entries) > LISTED else "")
        + f". Give the rivers there in flow.inflows, or use {larger}."
    )
    elsewhere = f"Use {larger}." if dem.frame.part_of else "A larger DEM mends that."
    notes.add(
        "network_edge_cut",
        f"{percent(network.edge_cut.mean())} of the river nodes probably get water from beyond the "
        "map's edge (edge_cut). It is not counted, so their catchment area, and any flow from "
        f"runoff, may be too low. {where if entries else elsewhere}",
    )
