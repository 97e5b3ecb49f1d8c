"""Stage: from the elevation model to a river network with a bed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from headrace.arrays import Bools, Floats, Ints
from headrace.errors import InputError
from headrace.io.dem import Dem, read_dem
from headrace.io.rasters import percent
from headrace.io.vectors import LINES, POINTS, POLYGONS, rasterise, read_geometries
from headrace.study.settings.terrain import TerrainSettings
from headrace.terrain.bed import condition_bed
from headrace.terrain.network import Network, network_along_lines, network_from_threshold
from headrace.terrain.routing import Drainage, route

_POORLY_FOLLOWED = 0.9


@dataclass(frozen=True)
class Terrain:
    dem: Dem
    drainage: Drainage
    network: Network
    bed_m: Floats
    lake: Bools  # a raster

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


def build_terrain(settings: TerrainSettings, notes: list[str]) -> Terrain:
    dem = read_dem(settings.dem, notes, settings.crs, settings.nodata, settings.vertical_unit)
    grid = dem.frame.grid

    def layer(source: Path | None, kind: int) -> Any:
        return read_geometries(source, dem.frame, dem.source_crs, notes, kind) if source else []

    lake = rasterise(layer(settings.lakes, POLYGONS), dem.frame)
    sinks = (
        _sink_cells(layer(settings.sinks, POINTS), dem, settings.sinks) if settings.sinks else None
    )
    if settings.rivers:
        on_line = rasterise(layer(settings.rivers, LINES), dem.frame) & ~np.isnan(dem.ground_m)
        drainage = route(dem.ground_m - np.float32(settings.burn_depth_m) * on_line, sinks)
        network = network_along_lines(grid, drainage, on_line)
        _check_lines_followed(network, on_line, settings.rivers, notes)
        if "min_catchment_km2" in settings.model_fields_set:
            notes.append("terrain.min_catchment_km2 was not used: terrain.rivers sets the network.")
    else:
        drainage = route(dem.ground_m, sinks)
        network = network_from_threshold(grid, drainage, settings.min_catchment_km2)
        if not network.size:
            notes.append(
                f"No cell drains {settings.min_catchment_km2:g} km², so there are no rivers. "
                "Lower terrain.min_catchment_km2, or use a larger DEM."
            )

    ground_m = dem.ground_m.ravel()[network.cell]
    bed_m = condition_bed(network, ground_m, lake.ravel()[network.cell], settings.bed_smoothing_m)
    terrain = Terrain(dem, drainage, network, bed_m, lake)
    _note_doubts(terrain, settings.vertical_error_m, notes)
    return terrain


def _sink_cells(points: Any, dem: Dem, path: Path) -> Ints:
    grid = dem.frame.grid
    rows, columns = np.round(grid.from_map(shapely.get_coordinates(points))).astype(int).T
    inside = (rows >= 0) & (rows < grid.shape[0]) & (columns >= 0) & (columns < grid.shape[1])
    cells = np.ravel_multi_index((rows[inside], columns[inside]), grid.shape)
    cells = cells[~np.isnan(dem.ground_m.ravel()[cells])]
    if not len(cells):
        raise InputError(f"{path}: no sink lies on the DEM. Check the points and their CRS.")
    return np.asarray(cells)


def _check_lines_followed(network: Network, on_line: Bools, path: Path, notes: list[str]) -> None:
    if not network.size:
        raise InputError(
            f"{path}: no line runs downhill on the DEM for more than a few cells. "
            "Check the layer and its CRS, or leave terrain.rivers out."
        )
    on_own_line = on_line.ravel()[network.cell].mean()
    if on_own_line < _POORLY_FOLLOWED:
        notes.append(
            f"{percent(1 - on_own_line)} of the river network is off the lines of {path.name}, "
            "where they have gaps or leave the DEM's valleys. If the lines are coarser than the "
            "DEM, results are better without terrain.rivers."
        )


def _note_doubts(terrain: Terrain, vertical_error_m: float, notes: list[str]) -> None:
    network = terrain.network
    if network.edge_cut.any():
        notes.append(
            f"{percent(network.edge_cut.mean())} of the river nodes have a catchment that touches "
            "the map's edge (edge_cut). Ground beyond the edge is not counted, so their catchment "
            "area, and any flow from runoff, may be too low. A larger DEM mends that."
        )
    moved_m = terrain.bed_moved_m
    if (moved_m > vertical_error_m).any():
        x_m, y_m = terrain.node_xy_m[moved_m.argmax()]
        notes.append(
            f"To keep rivers from running uphill, the bed was moved by more than "
            f"{vertical_error_m:g} m at {percent((moved_m > vertical_error_m).mean())} of the "
            f"nodes, at most by {moved_m.max():.0f} m at x {x_m:.0f}, y {y_m:.0f}. Such places are "
            "gorges, dams or closed basins; give closed basins in terrain.sinks."
        )
