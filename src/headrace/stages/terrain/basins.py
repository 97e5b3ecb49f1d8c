"""Part of the terrain stage: the DEM, or only that part of it which `terrain.basins` names."""

from typing import Any

import numpy as np
import shapely

from headrace.arrays import Bools
from headrace.errors import InputError
from headrace.io.frame import Frame
from headrace.io.raster.dem import Dem, dem_frame, read_dem
from headrace.io.vector.features import POLYGONS, rasterise, read_geometries
from headrace.notes import Notes
from headrace.settings.terrain import TerrainSettings
from headrace.terrain.grid import Grid

# Room for a divide that lies off the drawn one, and for canals and power lines.
_MARGIN_M = 5000.0


def read_ground(
    settings: TerrainSettings, notes: Notes, further_m: float = 0.0
) -> tuple[Dem, Bools | None]:
    """The DEM, and a raster of the cells in any basins. `further_m` widens their margin."""
    options = settings.crs, settings.nodata, settings.vertical_unit
    on_disk = settings.window_cells is not None
    if not settings.basins:
        return read_dem(settings.dem, notes, *options, on_disk=on_disk), None
    whole, source_crs = dem_frame(settings.dem, settings.crs)
    areas = read_geometries(settings.basins, whole, source_crs, notes, POLYGONS)
    areas = areas[shapely.area(shapely.intersection(areas, shapely.box(*whole.grid.bounds_m))) > 0]
    if not len(areas):
        raise InputError(f"{settings.basins}: no basin lies on the DEM. Check the layer's CRS.")
    grid = _grid_round(whole.grid, shapely.total_bounds(areas), _MARGIN_M + further_m)
    part = None if grid.shape == whole.grid.shape else Frame(grid, whole.crs, whole.grid)
    dem = read_dem(settings.dem, notes, *options, part, on_disk)
    return dem, rasterise(areas, dem.frame)


def _grid_round(whole: Grid, bounds_m: Any, margin_m: float) -> Grid:
    west, south, east, north = bounds_m
    corners = whole.from_map(np.array([[west, north], [east, south]]))
    first = np.maximum(np.floor(corners[0] - margin_m / whole.cell_m), 0).astype(int)
    end = np.minimum(np.ceil(corners[1] + margin_m / whole.cell_m) + 1, whole.shape).astype(int)
    (top, left), (rows, columns) = first.tolist(), (end - first).tolist()
    cell_m = whole.cell_m
    return Grid(whole.west_m + left * cell_m, whole.north_m - top * cell_m, cell_m, (rows, columns))
