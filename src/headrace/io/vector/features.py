"""Vector layers of any CRS, and their conversion to and from the working grid."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely
from rasterio import features

from headrace.arrays import Bools, Ints
from headrace.errors import InputError, OffMapError
from headrace.io.datums import note_ballpark
from headrace.io.frame import Frame, describe_extent, overlap, project, transformer, true_to_scale
from headrace.io.raster.maps import bounds_in, crs_or_assumed
from headrace.io.tables.table import Table
from headrace.io.text import split_layer as split_layer
from headrace.io.text import split_options
from headrace.io.vector.layers import could_be_degrees, read_layer
from headrace.io.vector.outlines import (
    REPORTED_AREA,
    fill_outlines,
    points_to_circles,
)
from headrace.io.vector.repair import repair, single_parts
from headrace.io.vector.surroundings import across_date_line, cut, eastward, surroundings
from headrace.io.vector.tags import PROTECTED, Role, fitting_rows
from headrace.notes import Notes
from headrace.scratch import new_raster
from headrace.terrain.outlines import trace_outlines

POINTS, LINES, POLYGONS = 0, 1, 2
_KIND_NAMES = ("points", "lines", "polygons")
_COLLECT = (shapely.MultiPoint, shapely.MultiLineString, shapely.MultiPolygon)


def read_features(
    source: Path,
    frame: Frame | None,
    dem_crs: pyproj.CRS | None,
    notes: Notes,
    kind: int | None = None,
    within_m: float = 0.0,
    role: Role | None = None,
) -> tuple[Any, Table]:
    """One valid, flat geometry for each feature, and the attributes row for row.

    They come in the frame's CRS or, without a frame, in one that is true to scale: `Table.crs`.
    Some feature must come `within_m` of the frame. Features not of the `kind` are left out, and
    so are those whose tags do not fit the `role`, and lines and polygons far from the frame.
    """
    return _prepare(source, *read_layer(source, notes), frame, dem_crs, kind, within_m, role)


def read_geometries(
    source: Path,
    frame: Frame,
    dem_crs: pyproj.CRS,
    notes: Notes,
    kind: int | None = None,
    within_m: float = 0.0,
    role: Role | None = None,
) -> Any:
    """As `read_features`, in single parts and without attributes."""
    layer = read_layer(source, notes, attributes=role.columns if role else False)
    return _parts(_prepare(source, *layer, frame, dem_crs, kind, within_m, role)[0])


def read_barriers(
    source: Path, frame: Frame, dem_crs: pyproj.CRS, notes: Notes, buffer_m: float
) -> Any:
    """As `read_geometries`, with the areas that closed lines and sized points stand for."""
    layer = read_layer(source, notes, attributes=[*PROTECTED.columns, REPORTED_AREA])
    found = _prepare(source, *layer, frame, dem_crs, None, buffer_m, PROTECTED, is_barrier=True)
    return _parts(found[0])


def rasterise(geometries: Any, frame: Frame, every_touched_cell: bool = False) -> Bools:
    """Cells whose centre a polygon holds, or a thin chain of cells for a line."""
    if not len(geometries):
        return np.zeros(frame.grid.shape, np.bool_)
    burnt = new_raster(frame.grid.shape, np.uint8, frame.on_disk)
    features.rasterize(
        geometries, out=burnt, transform=frame.transform, all_touched=every_touched_cell
    )
    return burnt.view(np.bool_)


def polygonise(labels: Ints, count: int, frame: Frame) -> list[Any]:
    """A multipolygon for each label from 0 to count - 1."""
    found = trace_outlines(labels)
    whole = np.full(count, shapely.MultiPolygon(), object)
    if len(found.labels):
        # Not by `from_ragged_array`, which in shapely 2.1.0 corrupts memory if there are holes.
        rings = shapely.linearrings(frame.grid.to_map(found.corners - 0.5), indices=found.ring)
        polygons = shapely.polygons(rings, indices=found.patch)
        shapely.multipolygons(polygons, indices=found.labels, out=whole)
    return list(whole)


def _prepare(
    source: Path,
    shapes: Any,
    table: Table,
    frame: Frame | None,
    dem_crs: pyproj.CRS | None,
    kind: int | None,
    within_m: float,
    role: Role | None,
    is_barrier: bool = False,
) -> tuple[Any, Table]:
    path, options = table.path, split_options(source)[1]
    if role and len(shapes) and "subset" not in options:
        fitting = fitting_rows(shapes, table, role)
        shapes, table = shapes[fitting], table.take(fitting)
    rows = np.flatnonzero(np.isfinite(shapely.bounds(shapes)).all(axis=1))
    if not len(rows):
        raise InputError(f"{path}: has no features. Give another layer, or leave the setting out.")
    if len(rows) < len(shapes):
        table.note(
            "features_without_geometry",
            f"{len(shapes) - len(rows):,} feature(s) without a geometry were left out.",
        )
    stored = shapes[rows]
    crs = _crs_of(stored, table, dem_crs)
    target = frame.crs if frame else true_to_scale(crs, shapely.total_bounds(stored))
    if crs != target:
        transformer(crs, target, path)
    shapes = stored.copy()
    if crs.is_geographic and (jumping := across_date_line(shapes)).any():
        shapes[jumping] = eastward(shapes[jumping])
    if is_barrier:
        shapes = points_to_circles(shapes, table.take(rows), crs)
    if (is_barrier or kind == POLYGONS) and _fills(options, path):
        # With a buffer, lines are more likely roads, of which some run in a loop.
        shapes = fill_outlines(shapes, table, only_boundaries=is_barrier and within_m > 0)
    repaired = np.zeros(len(shapes), np.bool_)
    if frame and crs != target and (around := surroundings(frame, crs, within_m)):
        repaired = cut(shapes, around)
    near = ~shapely.is_empty(shapes)
    shapes, rows, repaired = _transformed(shapes[near], crs, target), rows[near], repaired[near]
    placed = np.isfinite(shapely.bounds(shapes)).all(axis=1)
    if frame:
        _check_overlap(stored, shapes, crs, frame, within_m, path)
        note_ballpark(crs, frame, path, table.notes)
    if not placed.all():
        table.note(
            "features_not_projected",
            f"{(~placed).sum():,} feature(s) that cannot be projected were left out.",
        )
    shapes, rows = shapes[placed], rows[placed]

    if count := (repair(shapes) | repaired[placed]).sum():
        table.note("geometries_repaired", f"{count:,} invalid geometries were repaired.")
    if kind is not None and len(shapes):
        shapes = _of_kind(shapes, kind, table)
    lone = (shapely.get_type_id(shapes) == 4) & (shapely.get_num_geometries(shapes) == 1)
    shapes[lone] = shapely.get_geometry(shapes[lone], 0)
    kept = ~shapely.is_empty(shapes)
    return shapes[kept], replace(table.take(rows[kept]), crs=target)


def _fills(options: dict[str, str], path: Path) -> bool:
    if (word := options.get("fill", "yes").strip().lower()) not in ("yes", "no"):
        raise InputError(f'{path}: "|fill=" is yes or no.')
    return word == "yes"


def _crs_of(shapes: Any, table: Table, dem_crs: pyproj.CRS | None) -> pyproj.CRS:
    bounds = shapely.total_bounds(shapes)
    degrees = could_be_degrees(bounds)
    if table.crs is not None:
        crs: pyproj.CRS = table.crs.to_2d()
        if crs.is_geographic and not degrees:
            raise InputError(
                f"{table.path}: covers {describe_extent(bounds, crs)}, which are not degrees. "
                "Check the order of its axes, or save it with its true CRS as a GeoPackage."
            )
        return crs
    if degrees and not (dem_crs and (dem_crs.is_geographic or dem_crs.is_engineering)):
        table.note(
            "crs_assumed", "it has no CRS. Its coordinates were taken for longitude and latitude."
        )
        return pyproj.CRS(4326)
    if dem_crs is None:
        raise InputError(f"{table.path}: has no CRS. Save it with one, or give lon and lat.")
    return crs_or_assumed(None, table.path, dem_crs, table.notes)


def _transformed(shapes: Any, crs: pyproj.CRS, target: pyproj.CRS) -> Any:
    if crs == target or not len(shapes):
        return shapes.copy()
    # A long straight edge is a curve in another CRS.
    width = np.ptp(shapely.total_bounds(shapes).reshape(2, 2), axis=0).max()
    longest = 0.01 if crs.is_geographic else 1000
    longest = float(np.clip(width / 1000, longest, 5 * longest))
    long = (shapely.length(shapes) > longest) & shapely.is_valid(shapes)
    shapes = shapes.copy()
    shapes[long] = shapely.segmentize(shapes[long], longest)
    return shapely.transform(shapes, lambda xy: project(crs, target, xy))


def _check_overlap(
    stored: Any, shapes: Any, crs: pyproj.CRS, frame: Frame, within_m: float, path: Path
) -> None:
    def near(candidates: Any) -> bool:
        placed = candidates[np.isfinite(shapely.bounds(candidates)).all(axis=1)]
        around = shapely.box(*frame.whole_grid.bounds_m).buffer(within_m).bounds
        return len(placed) > 0 and overlap(shapely.total_bounds(placed), around)

    if near(shapes):
        return
    # A layer of a whole continent may well have no area here.
    dem = bounds_in(frame.whole_grid, frame, crs, path)
    has_areas = (shapely.get_dimensions(stored) == POLYGONS).any()
    if overlap(shapely.total_bounds(stored), dem) and (len(shapes) or has_areas):
        return
    swapped = _transformed(shapely.transform(stored, lambda xy: xy[:, ::-1]), crs, frame.crs)
    remedy = (
        "With x and y swapped it would: swap its axes."
        if near(swapped)
        else "Check the layer's CRS and the order of its axes."
    )
    raise OffMapError(
        f"{path}: does not overlap the DEM. It covers "
        f"{describe_extent(shapely.total_bounds(stored), crs)}; the DEM covers "
        f"{describe_extent(frame.whole_grid.bounds_m, frame.crs)}. {remedy}"
    )


def _parts(shapes: Any) -> Any:
    return single_parts(shapes)[0]


def _of_kind(shapes: Any, kind: int, table: Table) -> Any:
    """Whatever is of another kind becomes empty."""
    others = 0
    mixed = (shapely.get_dimensions(shapes) != kind) | (shapely.get_type_id(shapes) == 7)
    for index in np.flatnonzero(mixed):
        parts = _parts(shapes[index])
        right = parts[shapely.get_dimensions(parts) == kind]
        others += len(parts) - len(right)
        shapes[index] = _COLLECT[kind](list(right))
    if shapely.is_empty(shapes).all():
        raise InputError(f"{table.path}: holds no {_KIND_NAMES[kind]}, which this setting needs.")
    if others:
        table.note(
            "other_features_left_out",
            f"{others:,} part(s) that are not {_KIND_NAMES[kind]} were left out.",
        )
    return shapes
