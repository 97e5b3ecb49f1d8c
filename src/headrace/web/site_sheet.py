"""What the report's own scripts need to draw the sheet of one site in the planner."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from headrace.io.frame import Frame
from headrace.io.raster.dem import Dem
from headrace.report.run.page_data import page_data
from headrace.results.site_map import SitesOnMap
from headrace.terrain.grid import Grid

# The sheet's plan is wider than high, and has a margin.
_HALF_WIDTH_PER_SPAN, _MARGIN_CELLS = 1.0, 10


def sheet_of(results: SitesOnMap) -> dict[str, str]:
    """As `page_data`, with only the ground that the sheet's plan shows."""
    works, plant = results.structures, results.plants.iloc[0]
    waterways = works.geometry[~works["kind"].isin(["power_line", "road"])]
    shown = [plant.geometry, shapely.Point(plant.return_x, plant.return_y), *waterways]
    dem = _around(results._dem, shapely.total_bounds(shown))
    box = shapely.box(*dem.frame.grid.bounds_m)

    def cut(layer: Any) -> Any:
        return layer[layer.intersects(box)]

    labels = results._labels
    near = replace(
        results,
        rivers=cut(results.rivers),
        exclusions=cut(results.exclusions),
        _dem=dem,
        _power_grid=cut(results._power_grid),
        _roads=results._roads.clip(box),
        _labels=labels[shapely.contains_xy(box, labels.x, labels.y)] if len(labels) else labels,
    )
    data, blob = page_data(near)
    return {"data": json.dumps(data, allow_nan=False), "blob": blob}


def _around(dem: Dem, bounds_m: Any) -> Dem:
    grid, (low_m, high_m) = dem.frame.grid, np.reshape(bounds_m, (2, 2))
    middle = grid.from_map((low_m + high_m)[None] / 2)[0].round().astype(int)
    half = int(_HALF_WIDTH_PER_SPAN * (high_m - low_m).max() / grid.cell_m) + _MARGIN_CELLS
    top, left = map(int, np.maximum(middle - half, 0))
    ground_m = dem.ground_m[top : middle[0] + half + 1, left : middle[1] + half + 1]
    west_m, north_m = grid.west_m + left * grid.cell_m, grid.north_m - top * grid.cell_m
    part = Grid(west_m, north_m, grid.cell_m, (ground_m.shape[0], ground_m.shape[1]))
    return Dem(Frame(part, dem.frame.crs), ground_m, dem.source_crs)
