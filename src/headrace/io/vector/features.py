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
from headrace.io.raster.maps import crs_or_assumed
from headrace.io.tables.table import Table
from headrace.io.text import split_layer as split_layer
from headrace.io.vector.layers import could_be_degrees, read_layer
from headrace.notes import Notes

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
) -> tuple[Any, Table]:
    """One valid, flat geometry for each feature, and the attributes row for row.

    They come in the frame's CRS or, without a frame, in one that is true to scale: `Table.crs`.
    Some feature must come `within_m` of the frame. Features not of the `kind` are left out.
    """
    return _prepare(*read_layer(source, notes), frame, dem_crs, kind, within_m)


def read_geometries(
    source: Path,
    frame: Frame,
    dem_crs: pyproj.CRS,
    notes: Notes,
    kind: int | None = None,
    within_m: float = 0.0,
) -> Any:
    """As `read_features`, in single parts and without attributes."""
    layer = read_layer(source, notes, attributes=False)
    return _parts(_prepare(*layer, frame, dem_crs, kind, within_m)[0])


def rasterise(geometries: Any, frame: Frame, every_touched_cell: bool = False) -> Bools:
    """Cells whose centre a polygon holds, or a thin chain of cells for a line."""
    if not len(geometries):
        return np.zeros(frame.grid.shape, np.bool_)
    burnt = features.rasterize(
        geometries,
        out_shape=frame.grid.shape,
        transform=frame.transform,
        all_touched=every_touched_cell,
        dtype="uint8",
    )
    return np.asarray(burnt > 0)


def polygonise(labels: Ints, count: int, frame: Frame) -> list[Any]:
    """A multipolygon for each label from 0 to count - 1."""
    rings, polygon_of_ring, label_of_polygon = [], list[int](), list[int]()
    for shape, label in features.shapes(labels, mask=labels >= 0, transform=frame.transform):
        rings += [np.array(ring) for ring in shape["coordinates"]]
        polygon_of_ring += [len(label_of_polygon)] * len(shape["coordinates"])
        label_of_polygon.append(int(label))
    whole = np.full(count, shapely.MultiPolygon(), object)
    if rings:
        ring_of_point = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
        outlines = shapely.linearrings(np.concatenate(rings), indices=ring_of_point)
        polygons = shapely.polygons(outlines, indices=polygon_of_ring)
        order = np.argsort(label_of_polygon, kind="stable")
        shapely.multipolygons(polygons[order], indices=np.sort(label_of_polygon), out=whole)
    return list(whole)


def _prepare(
    shapes: Any,
    table: Table,
    frame: Frame | None,
    dem_crs: pyproj.CRS | None,
    kind: int | None,
    within_m: float,
) -> tuple[Any, Table]:
    path = table.path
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
    shapes = _transformed(stored, crs, target)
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

    if (invalid := ~shapely.is_valid(shapes)).any():
        shapes[invalid] = [_repaired(shape) for shape in shapes[invalid]]
        table.note("geometries_repaired", f"{invalid.sum():,} invalid geometries were repaired.")
    if kind is not None:
        shapes = _of_kind(shapes, kind, table)
    lone = (shapely.get_type_id(shapes) == 4) & (shapely.get_num_geometries(shapes) == 1)
    shapes[lone] = shapely.get_geometry(shapes[lone], 0)
    kept = ~shapely.is_empty(shapes)
    return shapes[kept], replace(table.take(rows[kept]), crs=target)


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
    if crs == target:
        return shapes.copy()
    # A long straight edge is a curve in another CRS.
    width = np.ptp(shapely.total_bounds(shapes).reshape(2, 2), axis=0).max()
    longest = max(0.01 if crs.is_geographic else 1000, width / 1000)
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
    parts = shapely.get_parts(shapes)
    return _parts(parts) if (shapely.get_type_id(parts) > 3).any() else parts


def _repaired(shape: Any) -> Any:
    """Part by part, as overlapping parts would otherwise cancel out into a hole."""
    parts = _parts(shapely.make_valid(_parts(shape)))
    dimensions = shapely.get_dimensions(parts)
    return shapely.union_all(parts[dimensions == dimensions.max()])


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
