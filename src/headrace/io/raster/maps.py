"""Rasters of any grid and CRS, cleaned and brought onto the working grid."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from affine import Affine
from rasterio.errors import RasterioError
from rasterio.warp import Resampling, reproject
from rasterio.windows import Window

from headrace.arrays import Bools, Floats
from headrace.errors import InputError, OffMapError
from headrace.io.datums import note_ballpark
from headrace.io.frame import Bounds, Frame, describe_extent, overlap, raster_bounds, transformer
from headrace.io.gdal import complaints_about
from headrace.io.limits import CELLS
from headrace.io.memory import require_memory
from headrace.io.raster.tiles import open_tiles
from headrace.notes import Notes
from headrace.terrain.grid import Grid

_SENTINELS = (-9999, -32768, -32767, -99999, -999999)
_READING_BYTES_PER_CELL = 20


@contextmanager
def open_raster(path: Path) -> Iterator[Any]:
    """A file of one band, or the tiles in a folder, in a zip or under a pattern such as *.tif."""
    try:
        with complaints_about(path), open_tiles(path) as dataset:
            yield dataset
    except RasterioError as error:
        raise InputError(
            f"{path}: cannot be read as a raster ({error.__cause__ or error}). "
            "Give a whole GeoTIFF, or another raster format that GDAL reads."
        ) from error


def read_band(
    dataset: Any, notes: Notes, nodata: float | None = None, window: Any = None, name: str = ""
) -> Floats:
    """Values with scale and offset applied, and NaN for every kind of missing."""
    masked = dataset.read(1, window=window, masked=True)
    raw, missing = masked.data, np.ma.getmaskarray(masked)
    if nodata is not None:
        with np.errstate(over="ignore"):
            missing |= raw == nodata
    undeclared = ~missing & (np.isin(raw, _SENTINELS) | (raw < -1e30) | (raw > 1e30))
    if raw.dtype.kind in "iu" and raw.dtype.itemsize > 1:
        undeclared |= ~missing & np.isin(raw, (np.iinfo(raw.dtype).max, -(2**31), 1 - 2**31))
    undeclared |= ~missing & np.isnan(raw)
    if undeclared.any():
        notes.add(
            "undeclared_nodata",
            f"{name or Path(dataset.name).name}: {undeclared.sum():,} cells hold "
            f"{raw[undeclared][0]:g}, which the file does not declare. They were read as missing.",
            name or Path(dataset.name).name,
        )
    values = np.where(missing | undeclared, np.float32(np.nan), raw).astype(np.float32, copy=False)
    return values * np.float32(dataset.scales[0]) + np.float32(dataset.offsets[0])


def warp(values: Floats, transform: Any, crs: pyproj.CRS, frame: Frame, how: str) -> Floats:
    """`how` names a GDAL resampling method."""
    rows, columns = frame.grid.shape
    left, top = (
        round(offset)
        for offset in np.reshape((~transform)[:6], (2, 3))
        @ (frame.grid.west_m, frame.grid.north_m, 1)
    )
    same_cells = values[max(top, 0) : top + rows, max(left, 0) : left + columns]
    aligned = shifted(transform, left, top).almost_equals(frame.transform, 1e-4)
    if aligned and crs == frame.crs and min(top, left) >= 0 and same_cells.shape == (rows, columns):
        return np.ascontiguousarray(same_cells)
    warped = np.full(frame.grid.shape, np.nan, np.float32)
    reproject(
        np.ascontiguousarray(values),
        warped,
        src_transform=transform,
        src_crs=crs.to_wkt(),
        src_nodata=np.nan,
        dst_transform=frame.transform,
        dst_crs=frame.crs.to_wkt(),
        dst_nodata=np.nan,
        resampling=Resampling[how],
    )
    return warped


def crs_or_assumed(stated: Any, path: Path, assumed: pyproj.CRS, notes: Notes) -> pyproj.CRS:
    if stated:
        return pyproj.CRS(stated).to_2d()
    notes.add(
        "crs_assumed",
        f"{path.name} has no CRS. It was taken to be in the DEM's, {assumed.name}.",
        path.name,
    )
    return assumed


def bounds_in(grid: Grid, frame: Frame, crs: pyproj.CRS, path: Path) -> Bounds:
    if crs == frame.crs:
        return grid.bounds_m
    west, south, east, north = transformer(frame.crs, crs, path).transform_bounds(*grid.bounds_m)
    return west, south, east, north


def read_onto(path: Path, frame: Frame, dem_crs: pyproj.CRS, how: str, notes: Notes) -> Floats:
    """The part of a raster that covers the frame. `how` is "bilinear", "nearest" or "peak".

    "peak" keeps thin rivers whole: the largest of finer cells, else the nearest.
    """
    with open_raster(path) as dataset:
        crs = crs_or_assumed(dataset.crs, path, dem_crs, notes)
        wanted, whole = (
            bounds_in(grid, frame, crs, path) for grid in (frame.grid, frame.whole_grid)
        )
        held = raster_bounds(dataset.transform, dataset.shape)
        if not (np.isfinite(whole).all() and overlap(whole, held)):
            raise OffMapError(
                f"{path}: does not overlap the DEM. It covers {describe_extent(held, crs)}; the "
                f"DEM covers {describe_extent(whole, crs)}. Check the CRS of both."
            )
        note_ballpark(crs, frame, path, notes)
        window = window_round(dataset, wanted)
        cells = int(window.width) * int(window.height)
        require_memory(cells * _READING_BYTES_PER_CELL, cells, path)
        CELLS.check(cells, path)
        values = read_band(dataset, notes, window=window, name=path.name)
        transform = shifted(dataset.transform, window.col_off, window.row_off)
        if how == "peak":
            wanted_cells = (wanted[2] - wanted[0]) * (wanted[3] - wanted[1])
            finer = wanted_cells / abs(transform.determinant) > 1.5 * np.prod(frame.grid.shape)
            how, values = "max" if finer else "nearest", _unsigned(values, path, notes)
        return warp(values, transform, crs, frame, how)


def fill_gaps(values: Floats, needed: Bools, path: Path, notes: Notes) -> Floats:
    """Give missing cells the nearest value, and say how many of the needed ones that concerns."""
    missing = np.isnan(values)
    share = missing[needed].mean()
    if share == 1:
        raise InputError(f"{path}: has no value anywhere on the DEM. Check its extent and CRS.")
    if share == 0:
        return values
    from scipy.ndimage import distance_transform_edt

    notes.add(
        "map_gaps_filled",
        f"{path.name} has no value on {percent(share)} of the DEM. "
        "The nearest value was used there.",
        path.name,
    )
    nearest = distance_transform_edt(missing, return_distances=False, return_indices=True)
    return np.asarray(values[tuple(nearest)])


def percent(share: float) -> str:
    return "under 0.1 %" if share < 0.001 else f"{100 * share:.1f} %"


def _unsigned(values: Floats, path: Path, notes: Notes) -> Floats:
    if (values < 0).any():
        notes.add(
            "negative_signs_dropped",
            f"{path.name} has negative values, as GRASS writes where water may enter from outside "
            "the map. Their sign was dropped.",
            path.name,
        )
    return np.abs(values)


def window_round(dataset: Any, bounds: tuple[float, float, float, float]) -> Any:
    inverse = np.reshape((~dataset.transform)[:6], (2, 3))
    corners = np.array([(x, y, 1) for x in bounds[::2] for y in bounds[1::2]]) @ inverse.T
    size = np.array([dataset.width, dataset.height])
    first = np.clip(np.floor(corners.min(axis=0)) - 2, 0, size - 1).astype(int)
    end = np.clip(np.ceil(corners.max(axis=0)) + 2, first + 1, size).astype(int)
    return Window(*first, *(end - first))


def shifted(transform: Any, columns: int, rows: int) -> Any:
    a, b, c, d, e, f = transform[:6]
    return Affine(a, b, c + a * columns + b * rows, d, e, f + d * columns + e * rows)
