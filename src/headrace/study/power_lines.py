"""Stage: the straight line from every node to the nearest point of the power grid."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from headrace.arrays import Floats
from headrace.io.vectors import read_geometries
from headrace.plant.costs import Strip
from headrace.plant.layout import GroundPrices, straight_strips
from headrace.study.terrain import Terrain

# The grid may lie off the map; further off than this, its CRS is the likelier fault.
_MAX_DISTANCE_M = 200_000
_FAR_M = 10_000


@dataclass(frozen=True)
class PowerLines:
    strip: Strip  # for each node
    end_xy_m: Floats
    grid: gpd.GeoDataFrame


def build_power_lines(
    source: Path | None, terrain: Terrain, prices: GroundPrices, notes: list[str]
) -> PowerLines:
    dem, start_xy_m = terrain.dem, terrain.node_xy_m
    end_xy_m, shapes = start_xy_m, []
    if source:
        shapes = read_geometries(source, dem.frame, dem.source_crs, notes, within_m=_MAX_DISTANCE_M)
        points = shapely.points(start_xy_m)
        _, nearest = shapely.STRtree(shapes).query_nearest(points, all_matches=False)
        end_xy_m = shapely.get_coordinates(shapely.shortest_line(points, shapes[nearest]))[1::2]
    else:
        notes.append(
            "No power grid was given (costs.power_grid), so no power line is costed. "
            "Remote plants look better than they are."
        )
    grid = dem.frame.grid
    starts, ends = (np.ascontiguousarray(grid.from_map(xy_m)) for xy_m in (start_xy_m, end_xy_m))
    strip = straight_strips(prices, grid.cell_m, starts, ends)
    if len(starts) and (distance_m := np.median(strip.plan_m)) > _FAR_M:
        notes.append(
            f"Half the river nodes are over {distance_m / 1000:.0f} km from the power grid, which "
            "makes plants dear. Check that costs.power_grid has the local lines of this area."
        )
    return PowerLines(strip, end_xy_m, gpd.GeoDataFrame(geometry=list(shapes), crs=dem.frame.crs))
