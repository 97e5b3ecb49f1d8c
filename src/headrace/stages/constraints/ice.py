"""Stage: glaciers, from their outlines, from the land cover, or else from the snow line."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
import shapely

from headrace.arrays import Bools
from headrace.errors import OffMapError
from headrace.io.frame import project
from headrace.io.raster.dem import Dem
from headrace.io.raster.files import is_raster
from headrace.io.raster.maps import percent, read_onto
from headrace.io.tables.catalogues import ICE, read_land_table
from headrace.io.text import split_layer
from headrace.io.vector.datasets import PACKED_SUFFIXES
from headrace.io.vector.features import POLYGONS, read_geometries
from headrace.io.vector.tags import GLACIERS
from headrace.notes import Notes
from headrace.plant.costs.land import LandQuantities
from headrace.settings import Study
from headrace.stages.constraints.exclusions import (
    Area,
    area_of_cells,
    area_of_shapes,
    has_class,
)
from headrace.stages.terrain.build import Terrain
from headrace.terrain.snow_line import is_ice_likely, snow_line_m

GLACIER = "glacier"  # the name of the barred area


@dataclass(frozen=True)
class Ice:
    barred: Area | None
    unbarred: Area | None  # that of the land cover in format 1, whose figures must not change
    # For each node:
    unmapped: Bools  # no map says whether it is ice
    likely: Bools  # it is unmapped, and the snow line suggests ice


def build_ice(study: Study, notes: Notes, terrain: Terrain) -> Ice:
    dem, cells, bars_land = terrain.dem, terrain.network.cell, study.format_version > 1
    outlined, of_land, unmapped = None, None, np.ones(len(cells), np.bool_)
    if source := study.terrain.glaciers:
        try:
            outlined = _read_glaciers(source, dem, notes)
            unmapped[:] = False
        except OffMapError:
            name = split_layer(source)[0].name
            notes.add(
                "glaciers_off_map",
                f"{name} (terrain.glaciers) has no glacier on the DEM, so it bars nothing. If "
                "there is ice here, check the file's region, its CRS and the order of its axes.",
                name,
            )
        _note_barred(outlined, source, "", dem, notes)
    if (use := study.land.use) and (table := study.land.table):
        # The ice needs no prices, so a change of price leaves this stage as it is.
        legend = read_land_table(table, frozenset(LandQuantities._fields), notes)
        if ice_codes := [code for code, (name, _) in legend.items() if name == ICE]:
            codes = read_onto(use, dem.frame, dem.source_crs, "nearest", notes)
            of_land = area_of_cells(GLACIER, has_class(codes, ice_codes), dem.frame)
            unmapped &= ~np.isin(codes.ravel()[cells], list(legend))
        if bars_land:
            remedy = " If that ice has melted since, class it as rock in your own land.table."
            _note_barred(of_land, use, remedy, dem, notes)
    likely = unmapped & _likely_nodes(terrain) if unmapped.any() else unmapped
    if bars_land:
        return Ice(_joined(outlined, of_land), None, unmapped, likely)
    return Ice(outlined, of_land, unmapped, likely)


def _read_glaciers(source: Path, dem: Dem, notes: Notes) -> Area | None:
    frame = dem.frame
    if is_raster(source, PACKED_SUFFIXES):
        is_ice = read_onto(source, frame, dem.source_crs, "peak", notes) > 0
        return area_of_cells(GLACIER, is_ice, frame)
    shapes = read_geometries(source, frame, dem.source_crs, notes, POLYGONS, role=GLACIERS)
    # Judged on the whole DEM, since the part round terrain.basins may well have no ice.
    if not shapely.intersects(shapes, shapely.box(*frame.whole_grid.bounds_m)).any():
        raise OffMapError(f"{source}: has no glacier on the DEM.")
    near = shapes[shapely.intersects(shapes, shapely.box(*frame.grid.bounds_m))]
    return area_of_shapes(GLACIER, near, 0, frame)


def _note_barred(area: Area | None, source: Path, remedy: str, dem: Dem, notes: Notes) -> None:
    if area is None:
        return
    name, has_ground = split_layer(source)[0].name, ~np.isnan(dem.ground_m)
    share = percent(area.cells[has_ground].mean())
    notes.add(
        "ice_barred", f"No plant may use the ice in {name} ({share} of the DEM).{remedy}", name
    )


def _joined(one: Area | None, other: Area | None) -> Area | None:
    if one is None or other is None:
        return one or other
    whole = shapely.union_all(shapely.get_parts([one.outline, other.outline]))
    return Area(GLACIER, one.cells | other.cells, shapely.multipolygons(shapely.get_parts(whole)))


def _likely_nodes(terrain: Terrain) -> Bools:
    frame, network, ground_m = terrain.dem.frame, terrain.network, terrain.dem.ground_m
    if frame.crs.is_engineering:
        return np.zeros(network.size, np.bool_)
    snow_m = snow_line_m(project(frame.crs, pyproj.CRS(4326), terrain.node_xy_m)[:, 1])
    if np.nanmax(ground_m) <= snow_m.min():
        return np.zeros(network.size, np.bool_)
    total_m = terrain.drainage.accumulate(ground_m)[network.cell]
    mean_m = total_m * frame.grid.cell_km2 / network.catchment_km2
    return is_ice_likely(terrain.bed_m, mean_m, snow_m)
