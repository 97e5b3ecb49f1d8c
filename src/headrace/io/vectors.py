"""Vector layers of any CRS, and their conversion to and from the working grid."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from rasterio import features

from headrace.arrays import Bools, Ints
from headrace.errors import InputError
from headrace.io.frame import Frame, describe_extent, overlap
from headrace.io.rasters import crs_or_assumed
from headrace.io.text import require_file

POINTS, LINES, POLYGONS = 0, 1, 2
_KIND_NAMES = ("points", "lines", "polygons")
_LAYER_MARK = "|layername="  # as QGIS writes it


def split_layer(source: Path) -> tuple[Path, str | None]:
    file, _, layer = str(source).partition(_LAYER_MARK)
    return Path(file), layer or None


def read_geometries(
    source: Path,
    frame: Frame,
    dem_crs: pyproj.CRS,
    notes: list[str],
    kind: int | None = None,
    within_m: float = 0.0,
) -> Any:
    """Valid, flat, single-part geometries in the frame's CRS, as an array.

    The layer must come `within_m` of the frame, and hold geometries of the `kind`, if one is given.
    """
    path, layer = split_layer(source)
    shapes = _read_layer(path, layer)
    crs = crs_or_assumed(shapes.crs, path, dem_crs, notes)
    parts = shapely.force_2d(shapes.to_numpy())
    parts = parts[shapely.is_geometry(parts) & ~shapely.is_empty(parts)]
    if not len(parts):
        raise InputError(f"{path}: has no features. Give another layer, or leave the setting out.")
    held = tuple(shapely.total_bounds(parts))
    if crs != frame.crs:
        # A long straight edge is a curve in another CRS.
        longest = max(0.01 if crs.is_geographic else 1000, np.ptp(held[::2]) / 1000)
        parts = gpd.GeoSeries(shapely.segmentize(parts, longest), crs=crs).to_crs(frame.crs)
        parts = parts.to_numpy()[np.isfinite(parts.bounds).all(axis=1)]
    near = shapely.box(*frame.grid.bounds_m).buffer(within_m).bounds
    if not len(parts) or not overlap(shapely.total_bounds(parts), near):
        own = describe_extent(held, crs)
        raise InputError(
            f"{path}: does not overlap the DEM. It covers {own}; the DEM covers "
            f"{describe_extent(frame.grid.bounds_m, frame.crs)}. Check the layer's CRS and the "
            "order of its axes."
        )
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(parts)))
    if kind is None:
        return parts
    right_kind = shapely.get_dimensions(parts) == kind
    if not right_kind.any():
        raise InputError(f"{path}: holds no {_KIND_NAMES[kind]}, which this setting needs.")
    if not right_kind.all():
        notes.append(
            f"{path.name}: {(~right_kind).sum():,} part(s) that are not {_KIND_NAMES[kind]} "
            "were left out."
        )
    return parts[right_kind]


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
    parts: list[list[Any]] = [[] for _ in range(count)]
    for shape, label in features.shapes(labels, mask=labels >= 0, transform=frame.transform):
        rings = [np.array(ring) for ring in shape["coordinates"]]
        parts[int(label)].append(shapely.Polygon(rings[0], rings[1:]))
    return [shapely.MultiPolygon(polygons) for polygons in parts]


def _read_layer(path: Path, layer: str | None) -> Any:
    require_file(path)
    try:
        names = [name for name, kind in pyogrio.list_layers(path) if kind is not None]
        if not names:
            raise InputError(f"{path}: has no geometries. Give a GeoPackage, Shapefile or GeoJSON.")
        if layer not in names and (layer or len(names) > 1):
            raise InputError(
                f"{path}: holds the layers {', '.join(names)}. Name one, as in "
                f'"{path.name}{_LAYER_MARK}{names[0]}".'
            )
        return pyogrio.read_dataframe(path, layer=layer or names[0], columns=[]).geometry
    except (DataSourceError, DataLayerError, shapely.errors.GEOSException) as error:
        raise InputError(
            f"{path}: cannot be read as a vector layer ({error}). "
            "Give a GeoPackage, Shapefile or GeoJSON."
        ) from error
