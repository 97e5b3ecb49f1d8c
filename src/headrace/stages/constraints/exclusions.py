"""Ground that the user bars: by layer, by raster or by view."""

from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from headrace.arrays import Bools, Floats
from headrace.errors import InputError, StudyError
from headrace.io.frame import Frame
from headrace.io.raster.files import is_raster
from headrace.io.raster.maps import is_mask_of_zeros, percent, read_onto
from headrace.io.text import split_layer
from headrace.io.vector.datasets import PACKED_SUFFIXES
from headrace.io.vector.features import polygonise, rasterise, read_barriers
from headrace.notes import Notes, listed
from headrace.scratch import new_raster
from headrace.settings.siting import Exclusion, ViewshedSettings
from headrace.stages.terrain.build import Terrain
from headrace.stages.terrain.points import on_map, read_points
from headrace.terrain.grid import Grid
from headrace.terrain.viewshed import count_viewpoints
from headrace.terrain.windows import by_strips, by_strips_with_margin

_MAX_MARGIN_CELLS = 1000


@dataclass(frozen=True)
class Area:
    name: str
    cells: Bools  # every cell that it touches
    outline: Any  # a multipolygon, with the buffer
    bars_power_line: bool = False


def read_exclusion(exclusion: Exclusion, terrain: Terrain, notes: Notes) -> Area | None:
    dem = terrain.dem
    file, layer = split_layer(exclusion.layer)
    name = exclusion.name or layer or file.stem
    if is_raster(exclusion.layer, PACKED_SUFFIXES):
        area = area_of_cells(name, _raster_cells(exclusion, terrain, notes), dem.frame)
    elif exclusion.classes:
        raise StudyError(f"exclude.classes is for rasters, but {file.name} is a layer. Remove it.")
    else:
        shapes = read_barriers(
            exclusion.layer, dem.frame, dem.source_crs, notes, exclusion.buffer_m
        )
        if not exclusion.buffer_m:
            _note_no_area(name, shapes, dem.frame, notes)
        area = area_of_shapes(name, shapes, exclusion.buffer_m, dem.frame)
    if area is None:
        notes.add(
            "exclusion_off_map",
            f'The exclusion "{name}" has no feature on the DEM, so it bars nothing.',
            name,
        )
    return area and replace(area, bars_power_line=exclusion.bars_power_line)


def _note_no_area(name: str, shapes: Any, frame: Frame, notes: Notes) -> None:
    on_dem = shapes[shapely.intersects(shapes, shapely.box(*frame.whole_grid.bounds_m))]
    counts = np.bincount(shapely.get_dimensions(on_dem), minlength=2)
    kinds = [
        f"{n:,} {kind}" for n, kind in zip(counts, ("point(s)", "open line(s)"), strict=False) if n
    ]
    if kinds:
        notes.add(
            "exclusion_without_area",
            f'The exclusion "{name}" has {" and ".join(kinds)}, which bar only the cells that they '
            "touch. To bar the ground around them, set exclude.buffer_m, or give polygons.",
            name,
        )


def area_of_shapes(name: str, shapes: Any, buffer_m: float, frame: Frame) -> Area | None:
    # A centimetre gives points and lines an area, and covers corners of cells.
    shapes = shapely.buffer(shapes, buffer_m + 0.01, quad_segs=32)
    whole = shapely.union_all(shapes[shapely.intersects(shapes, shapely.box(*frame.grid.bounds_m))])
    if whole.is_empty:
        return None
    cells = rasterise([whole], frame, every_touched_cell=True)
    return Area(name, cells, shapely.multipolygons(shapely.get_parts(whole)))


def area_of_cells(name: str, cells: Bools, frame: Frame) -> Area | None:
    labels = new_raster(cells.shape, np.int32, frame.on_disk, -1, brief=True)
    labels[cells] = 0
    return Area(name, cells, polygonise(labels, 1, frame)[0]) if cells.any() else None


def read_viewshed(
    settings: ViewshedSettings, terrain: Terrain, notes: Notes
) -> tuple[Area | None, gpd.GeoDataFrame]:
    """The barred ground, and a layer with the ground that each number of viewpoints sees."""
    frame, area = terrain.dem.frame, None
    counts, polygons = np.zeros(0, np.int64), []
    if settings.viewpoints:
        points = read_points(settings.viewpoints, terrain, notes)
        inside = on_map(points.xy_m, terrain)
        if not inside.all():
            points.table.note(
                "points_off_map",
                f"{listed(points.take(~inside).names)} lie(s) off the DEM: left out.",
            )
        if inside.sum() < settings.min_viewpoints and not frame.part_of:
            raise InputError(
                f"{settings.viewpoints}: has {inside.sum()} point(s) on the DEM, but "
                f"viewshed.min_viewpoints is {settings.min_viewpoints}. Lower it."
            )
        seen_by = count_viewpoints(
            terrain.dem.ground_m,
            frame.grid.cell_m,
            terrain.dem.frame.grid.cells_at(points.xy_m[inside])[0],
            settings.eye_height_m,
            settings.target_height_m,
            settings.range_m,
            settings.curvature,
        )
        area = area_of_cells("viewshed", seen_by >= settings.min_viewpoints, frame)
        counts = np.unique(seen_by[seen_by > 0]).astype(np.int64)
        seen_by -= 1
        by_count = polygonise(seen_by, int(counts.max(initial=0)), frame)
        polygons = [by_count[count - 1] for count in counts]
        notes.add(
            "viewshed_surface_only",
            "The viewshed is that of the DEM's surface: it knows no other trees or walls.",
        )
    return area, gpd.GeoDataFrame({"viewpoints": counts}, geometry=polygons, crs=frame.crs)


def has_class(codes: Floats, classes: Any) -> Bools:
    return by_strips(lambda rows: np.isin(codes[rows], classes), codes, bool)


def _buffered(cells: Bools, buffer_m: float, cell_m: float) -> Bools:
    from scipy import ndimage

    def near(rows: slice) -> Bools:
        # Grown by one cell, distances between centres become distances between borders.
        grown = ndimage.binary_dilation(cells[rows], np.ones((3, 3), np.bool_))
        if grown.any():
            grown = ndimage.distance_transform_edt(~grown) * cell_m < buffer_m
        return np.asarray(grown)

    return by_strips_with_margin(near, cells, int(buffer_m / cell_m) + 2, bool)


def _raster_cells(exclusion: Exclusion, terrain: Terrain, notes: Notes) -> Bools:
    dem, grid = terrain.dem, terrain.dem.frame.grid
    # A buffer reaches in from beyond the map.
    margin = min(int(np.ceil(exclusion.buffer_m / grid.cell_m)), _MAX_MARGIN_CELLS)
    margin_m, (rows, columns) = margin * grid.cell_m, grid.shape
    shape = rows + 2 * margin, columns + 2 * margin
    wider = Grid(grid.west_m - margin_m, grid.north_m + margin_m, grid.cell_m, shape)
    how = "nearest" if exclusion.classes else "peak"
    values = read_onto(exclusion.layer, replace(dem.frame, grid=wider), dem.source_crs, how, notes)
    classes = np.array(exclusion.classes or (), np.float32)
    cells = has_class(values, classes) if len(classes) else values > 0
    file_name = split_layer(exclusion.layer)[0].name
    if not exclusion.classes and not cells.any() and is_mask_of_zeros(exclusion.layer):
        cells = values == 0
        notes.add(
            "exclusion_zero_barred",
            f"{file_name} has only missing cells and 0, as when a feature with the id 0 is made a "
            f"raster. So 0 is barred ({percent(cells.mean())} of the map). If 0 means free, set "
            "exclude.classes = [1].",
            file_name,
        )
    if not exclusion.classes and len(np.unique(values[cells])) > 1:
        notes.add(
            "exclusion_all_classes",
            f"{file_name} has several values, and all but 0 are barred "
            f"({percent(cells.mean())} of the map). To bar only some, list them "
            "in exclude.classes.",
            file_name,
        )
    if margin and cells.any():
        cells = _buffered(cells, exclusion.buffer_m, grid.cell_m)
    return np.ascontiguousarray(cells[margin : margin + rows, margin : margin + columns])
