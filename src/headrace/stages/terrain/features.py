"""Part of the terrain stage: what the user declares about it, such as lakes and waterfalls."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from headrace.arrays import Bools, Floats, Ints
from headrace.errors import InputError
from headrace.io.raster.dem import Dem
from headrace.io.tables.table import Table
from headrace.io.vector.features import POINTS, POLYGONS, rasterise, read_features, read_geometries
from headrace.io.vector.tags import LAKES, RESERVOIRS, WATERFALLS, Role, with_tags
from headrace.notes import Notes
from headrace.settings.terrain import TerrainSettings
from headrace.terrain.network import Network

# How OpenStreetMap and its extracts, and HydroLAKES, mark a reservoir.
_RESERVOIR_TAGS = {
    **dict.fromkeys(("water", "landuse", "fclass"), "reservoir"),
    "lake_type": "2",
}
# A DEM blurs a waterfall over about this distance, or two cells (our assumption).
_WATERFALL_M = 150.0


@dataclass(frozen=True)
class Features:
    lake: Bools  # a raster, with the reservoirs
    reservoir: Bools | None  # a raster
    sinks: Ints | None
    waterfalls_m: Floats  # rows of (x, y)


def read_declared(settings: TerrainSettings, dem: Dem, notes: Notes) -> Features:
    def layer(source: Path | None, kind: int, role: Role | None = None) -> Any:
        if not source:
            return []
        return read_geometries(source, dem.frame, dem.source_crs, notes, kind, role=role)

    reservoirs = list(layer(settings.reservoirs, POLYGONS, RESERVOIRS))
    if settings.lakes and settings.spread_steps:
        lakes, table = read_features(
            settings.lakes, dem.frame, dem.source_crs, notes, POLYGONS, role=LAKES
        )
        reservoirs += list(lakes[_is_reservoir(with_tags(table, list(_RESERVOIR_TAGS)))])
    else:
        lakes = layer(settings.lakes, POLYGONS, LAKES)
    lake, reservoir, sinks = rasterise(lakes, dem.frame), None, None
    if reservoirs:
        reservoir = rasterise(reservoirs, dem.frame)
        lake |= reservoir
    if settings.sinks:
        sinks = _sink_cells(layer(settings.sinks, POINTS), dem, settings.sinks, notes)
    waterfalls_m = shapely.get_coordinates(layer(settings.waterfalls, POINTS, WATERFALLS))
    return Features(lake, reservoir, sinks, waterfalls_m)


def nodes_at_waterfalls(
    features: Features, network: Network, dem: Dem, source: Path | None, notes: Notes
) -> Bools:
    grid, is_near = dem.frame.grid, np.zeros(network.size, np.bool_)
    if not source or not network.size:
        return is_near
    from scipy.spatial import KDTree

    within_m = max(_WATERFALL_M, 2 * grid.cell_m)
    tree = KDTree(grid.to_map(grid.positions(network.cell)))
    near = tree.query_ball_point(features.waterfalls_m, within_m)
    for nodes in near:
        is_near[nodes] = True
    if unused := sum(not nodes for nodes in near):
        notes.add(
            "waterfalls_off_rivers",
            f"{source.name}: {unused:,} of {len(near):,} waterfall(s) lie over {within_m:.0f} m "
            "from the river network and were left out.",
            source.name,
        )
    return is_near


def _is_reservoir(table: Table) -> Bools:
    marked = np.zeros(len(table), np.bool_)
    for column, value in _RESERVOIR_TAGS.items():
        if table.has(column):
            marked |= [text.lower() == value for text in table.texts(column)]
    if marked.any():
        table.note(
            "lakes_are_reservoirs",
            f"{marked.sum():,} lake(s) are marked as reservoirs. No plant is put at their dams.",
        )
    return marked


def _sink_cells(points: Any, dem: Dem, path: Path, notes: Notes) -> Ints:
    cells, inside = dem.frame.grid.cells_at(shapely.get_coordinates(points))
    cells = cells[inside & ~np.isnan(dem.ground_m.ravel()[cells])]
    if not len(cells) and not dem.frame.part_of:
        raise InputError(f"{path}: no sink lies on the DEM. Check the points and their CRS.")
    if len(cells) < len(inside):
        notes.add(
            "points_off_map",
            f"{path.name}: {len(inside) - len(cells):,} sink(s) off the DEM were left out.",
            path.name,
        )
    return np.asarray(cells)
