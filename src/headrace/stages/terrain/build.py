"""Stage: from the elevation model to a river network with a bed."""

from dataclasses import dataclass, replace
from itertools import pairwise

import geopandas as gpd
import numpy as np
import shapely

from headrace.arrays import Bools, Floats, Ints
from headrace.io.raster.dem import Dem
from headrace.io.raster.maps import percent
from headrace.io.text import split_layer
from headrace.notes import Notes
from headrace.settings.terrain import TerrainSettings
from headrace.stages.terrain.basins import read_ground
from headrace.stages.terrain.courses import note_changes, route_rivers
from headrace.stages.terrain.doubts import (
    Doubts,
    find_doubts,
    fit_bed,
    note_false_steps,
    sum_at_nodes,
)
from headrace.stages.terrain.features import Features, read_declared
from headrace.stages.terrain.places import LISTED, place_of
from headrace.stages.terrain.river_lines import follow_lines
from headrace.terrain.edges import area_beyond_edge
from headrace.terrain.hollows import Hollow, deep_hollows
from headrace.terrain.network import (
    Network,
    network_from_threshold,
    network_within,
    nodes_every,
    strahler_order,
)
from headrace.terrain.routing import OUTLET, Drainage

# Shallower or smaller hollows are the noise of any DEM.
_DEEP_FILL_M = 10
_DEEP_FILL_KM2 = 0.5
_LOOK_AHEAD_M = 3000
# On cells finer than the first, sites are the second apart: about the size of a weir.
_FINE_CELL_M, _SITE_STEP_M = 4.0, 10.0


@dataclass(frozen=True)
class Terrain:
    dem: Dem
    drainage: Drainage
    network: Network
    bed_m: Floats
    lake: Bools  # a raster
    deep_fills: tuple[Hollow, ...] = ()
    doubts: Doubts | None = None  # the GRASS commands look for none
    beyond_edge: tuple[Ints, Floats] = (np.zeros(0, np.int64), np.zeros(0))
    own: Bools | None = None  # a raster of the ground in `terrain.basins`
    is_site: Bools | None = None  # the nodes that may have an intake or powerhouse, if not all

    @property
    def node_xy_m(self) -> Floats:
        grid = self.dem.frame.grid
        return grid.to_map(grid.positions(self.network.cell))

    @property
    def node_ground_m(self) -> Floats:
        return self.dem.ground_m.ravel()[self.network.cell]

    @property
    def bed_moved_m(self) -> Floats:
        return np.abs(self.node_ground_m - self.bed_m)

    def reaches(self) -> gpd.GeoDataFrame:
        """A line for each reach, with the catchment of its last node."""
        network, xy_m, lines = self.network, self.node_xy_m, []
        for first, end in pairwise(network.reach_bounds):
            below = network.next_node[end - 1]
            nodes = [*range(first, end), *([] if below == OUTLET else [below])]
            # Where rivers meet on the very edge of the map, a reach is a single point.
            lines.append(shapely.LineString(xy_m[nodes if len(nodes) > 1 else nodes * 2]))
        columns = {
            "reach_id": np.arange(len(lines)),
            "next_reach": network.next_reach,
            "order": strahler_order(network),
            "length_m": np.bincount(network.reach, network.step_m),
            "catchment_km2": network.catchment_km2[network.reach_bounds[1:] - 1],
        }
        return gpd.GeoDataFrame(columns, geometry=lines, crs=self.dem.frame.crs)


@dataclass(frozen=True)
class Traced:
    """The rivers of all the ground that was read."""

    features: Features
    drainage: Drainage
    network: Network
    open_forks: Ints
    beyond_edge: tuple[Ints, Floats]  # cells, and the km2 that probably drain in at each


def build_terrain(settings: TerrainSettings, notes: Notes, view_m: float = 0.0) -> Terrain:
    """`view_m` is how far beyond any basins a viewpoint may lie."""
    dem, own = read_ground(settings, notes, view_m)
    return _finish(settings, dem, trace_rivers(settings, dem, notes), own, notes)


def trace_rivers(settings: TerrainSettings, dem: Dem, notes: Notes) -> Traced:
    grid, features = dem.frame.grid, read_declared(settings, dem, notes)
    if settings.rivers:
        routed, network = follow_lines(settings.rivers, settings, dem, features.sinks, notes)
        if "min_catchment_km2" in settings.model_fields_set and not settings.add_unmapped_rivers:
            notes.add(
                "setting_unused",
                "terrain.min_catchment_km2 was not used: terrain.rivers sets the network. To add "
                "the rivers that it lacks, set terrain.add_unmapped_rivers.",
                "terrain.min_catchment_km2",
            )
    else:
        routed = route_rivers(settings, dem, dem.ground_m, features.sinks)
        network = routed.network or network_from_threshold(
            grid, routed.drainage, settings.min_catchment_km2
        )
        if not network.size:
            notes.add(
                "no_rivers",
                f"No cell drains {settings.min_catchment_km2:g} km², so there are no rivers. "
                "Lower terrain.min_catchment_km2, or use a larger DEM.",
            )
    note_changes(routed.changes, dem, notes)
    beyond_edge = area_beyond_edge(grid, dem.ground_m, routed.drainage)
    if settings.whole_catchment:
        beyond_edge = beyond_edge[0], 0 * beyond_edge[1]
    return Traced(features, routed.drainage, network, routed.open_forks, beyond_edge)


def _finish(
    settings: TerrainSettings, dem: Dem, traced: Traced, own: Bools | None, notes: Notes
) -> Terrain:
    drainage, network, lake = traced.drainage, traced.network, traced.features.lake
    # Fitted within the basins alone, the bed would give the head of a false dam at their border.
    bed = fit_bed(settings, dem, traced.features, network, notes)
    if own is not None:
        network = network_within(dem.frame.grid, drainage, network, own)
        bed = bed.take(traced.network.nodes_at(network.cell))
        if traced.network.size and not network.size:
            notes.add("no_rivers", "No basin has a river. Lower terrain.min_catchment_km2.")
    hollows = deep_hollows(dem.frame.grid, dem.ground_m, drainage, _DEEP_FILL_M)
    fills = tuple(hollow for hollow in hollows if hollow.catchment_km2 >= _DEEP_FILL_KM2)
    # A lake that reaches its sill overflows, however deep its floor lies in the DEM.
    dry = tuple(fill for fill in fills if not lake.flat[fill.sill])
    doubts = find_doubts(bed, dry, traced.open_forks, dem, drainage, network, traced.network)
    network = replace(network, beyond_km2=sum_at_nodes(*traced.beyond_edge, drainage, network))
    terrain = Terrain(dem, drainage, network, bed.level_m, lake, fills, doubts, traced.beyond_edge)
    terrain = replace(terrain, own=own, is_site=_sites(settings, dem, network, notes))
    note_false_steps(doubts, dem, network, split_layer(settings.dem)[0].name, notes)
    _note_deep_fills(fills, dem, notes)
    _note_swallowed(terrain, notes)
    _note_limits(terrain, settings.vertical_error_m, notes)
    return terrain


def _sites(settings: TerrainSettings, dem: Dem, network: Network, notes: Notes) -> Bools | None:
    """The work of siting grows with the cube of the nodes per metre."""
    cell_m, step_m = dem.frame.grid.cell_m, settings.site_step_m
    if step_m is None and cell_m < _FINE_CELL_M:
        step_m = _SITE_STEP_M
        notes.add(
            "sites_thinned",
            f"The DEM's cells are {cell_m:g} m, so intakes and powerhouses were tried every "
            f"{step_m:g} m along the rivers. terrain.site_step_m = 0 tries every cell, which is "
            "far slower.",
        )
    return nodes_every(network, step_m) if step_m and step_m > cell_m else None


def _note_deep_fills(fills: tuple[Hollow, ...], dem: Dem, notes: Notes) -> None:
    listed = [
        f"{place_of(dem, fill.x_m, fill.y_m)} ({fill.depth_m:.0f} m deep, "
        f"draining {fill.catchment_km2:,.1f} km²"
        f"{', probably a closed basin' * fill.is_closed_basin})"
        for fill in sorted(fills, key=lambda fill: not fill.is_closed_basin)[:LISTED]
    ]
    if listed:
        notes.add(
            "deep_fills",
            f"{len(fills):,} deep fill(s): closed hollows over {_DEEP_FILL_M} m deep were taken to "
            f"overflow into the rivers. The main ones are at {'; '.join(listed)}. In a gorge or "
            "behind an embankment that is right. For a karst basin or a pit that keeps its water, "
            "give the point in terrain.sinks.",
        )


def _note_swallowed(terrain: Terrain, notes: Notes) -> None:
    """A void that is open to the map's edge is not filled, and may cut a river in two."""
    network, grid, ground_m = terrain.network, terrain.dem.frame.grid, terrain.dem.ground_m
    is_outlet = terrain.drainage.next_cell[network.cell] == OUTLET
    steps = np.arange(1, _LOOK_AHEAD_M / grid.cell_m)[:, None]
    places = []
    for node in np.flatnonzero(is_outlet & terrain.drainage.on_edge[network.cell]):
        source = network.stem_bounds[np.searchsorted(network.stem_bounds, node, "right") - 1]
        before, end = grid.positions(network.cell[[max(node - 10, source), node]])
        ahead = np.round(end + steps * (end - before) / max(np.hypot(*(end - before)), 1))
        ahead = ahead[((ahead >= 0) & (ahead < grid.shape)).all(axis=1)].astype(int)
        ahead_m = ground_m[tuple(ahead.T)]
        past_gap = np.cumsum(np.isnan(ahead_m)) > 0
        if (ahead_m[past_gap] <= ground_m.flat[network.cell[node]]).any():
            place = place_of(terrain.dem, *grid.to_map(end[None])[0])
            places.append(f"{place} ({network.catchment_km2[node]:,.1f} km²)")
    if places:
        notes.add(
            "river_ends_in_void",
            f"{len(places):,} river(s) end in a void that is open to the map's edge and has lower "
            f"ground beyond it, at {'; '.join(places[:LISTED])}. Unless that is the sea, the "
            "river below lacks their water: fill the void from another DEM.",
        )


def _note_limits(terrain: Terrain, vertical_error_m: float, notes: Notes) -> None:
    network = terrain.network
    if (sunken := (terrain.bed_m < -vertical_error_m) & ~terrain.lake.ravel()[network.cell]).any():
        notes.add(
            "below_sea_level",
            f"{percent(sunken.mean())} of the river nodes lie below sea level, down to "
            f"{terrain.bed_m.min():.0f} m. If that is sea floor, its fall is no head: clip it "
            "from the DEM.",
        )
    moved_m = terrain.bed_moved_m
    if (moved_m > vertical_error_m).any():
        x_m, y_m = terrain.node_xy_m[moved_m.argmax()]
        notes.add(
            "bed_moved",
            f"To keep rivers from running uphill, the bed was moved by more than "
            f"{vertical_error_m:g} m at {percent((moved_m > vertical_error_m).mean())} of the "
            f"nodes, at most by {moved_m.max():.0f} m at {place_of(terrain.dem, x_m, y_m)}. "
            "Such places are gorges, dams or closed basins; give closed basins in terrain.sinks.",
        )
