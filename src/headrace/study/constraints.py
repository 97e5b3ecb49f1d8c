"""Stage: where nothing may be built."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from headrace.arrays import Bools
from headrace.io.vectors import rasterise, read_geometries, split_layer
from headrace.study.settings.siting import Exclusion
from headrace.study.terrain import Terrain


@dataclass(frozen=True)
class Constraints:
    barred: Bools  # a raster
    reason: Any  # for each node, why it is barred, or ""
    areas: gpd.GeoDataFrame  # the exclusions with their buffers


def build_constraints(
    exclusions: tuple[Exclusion, ...], terrain: Terrain, notes: list[str]
) -> Constraints:
    frame, cells = terrain.dem.frame, terrain.network.cell
    barred = terrain.lake.copy()
    reason = np.where(barred.ravel()[cells], "lake", "").astype(object)
    names, areas = [], []
    for exclusion in exclusions:
        file, layer = split_layer(exclusion.layer)
        name = exclusion.name or layer or file.stem
        shapes = read_geometries(
            exclusion.layer, frame, terrain.dem.source_crs, notes, within_m=exclusion.buffer_m
        )
        # A centimetre gives points and lines an area, and covers corners of cells.
        shapes = shapely.buffer(shapes, exclusion.buffer_m + 0.01, quad_segs=32)
        area = shapely.union_all(
            shapes[shapely.intersects(shapes, shapely.box(*frame.grid.bounds_m))]
        )
        if area.is_empty:
            notes.append(f'The exclusion "{name}" has no feature on the DEM, so it bars nothing.')
            continue
        touched = rasterise([area], frame, every_touched_cell=True)
        reason[touched.ravel()[cells] & (reason == "")] = name
        barred |= touched
        names.append(name)
        areas.append(shapely.multipolygons(shapely.get_parts(area)))
    table = gpd.GeoDataFrame({"name": np.array(names, object)}, geometry=areas, crs=frame.crs)
    return Constraints(barred, reason, table)
