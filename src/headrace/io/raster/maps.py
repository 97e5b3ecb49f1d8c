"""Rasters of any grid and CRS, cleaned and brought onto the working grid."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from rasterio.windows import Window

from headrace.arrays import Bools, Floats
from headrace.errors import InputError, OffMapError
from headrace.io.datums import note_ballpark
from headrace.io.frame import Bounds, Frame, describe_extent, overlap, transformer
from headrace.io.limits import CELLS
from headrace.io.linked_urls import note_servers
from headrace.io.memory import needs_disk, require_memory
from headrace.io.raster.bands import reading
from headrace.io.raster.fills import drop_markers, note_undeclared, read_values
from headrace.io.raster.resampling import warp as warp
from headrace.io.raster.tiles import Raster, open_tiles
from headrace.io.raster.windows import shifted as shifted
from headrace.io.raster.windows import window_over
from headrace.io.text import split_options
from headrace.notes import Notes
from headrace.scratch import is_on_disk, new_raster
from headrace.terrain.grid import Grid
from headrace.terrain.windows import by_strips

_READING_BYTES_PER_CELL = 8
_STRIP_CELLS = 10_000_000


@contextmanager
def open_raster(path: Path) -> Iterator[Any]:
    """A file of one band, or the tiles in a folder, in a zip or under a pattern such as *.tif."""
    with reading(path):
        yield open_tiles(path)


def read_band(
    dataset: Any,
    notes: Notes,
    nodata: float | None = None,
    window: Any = None,
    name: str = "",
    how: str = "bilinear",
    on_disk: bool = False,
) -> Floats:
    """Values with scale and offset applied, and NaN for every kind of missing.

    `how` is "bilinear" for a smooth quantity, "flow" for one along rivers, and else "nearest".
    """
    undeclared = Counter[str]()
    if isinstance(dataset, Raster):
        name = dataset.name
        note_servers(split_options(dataset.source)[0], notes)
        joining = how if how == "bilinear" else "nearest"
        values = dataset.read(window, nodata, joining, undeclared, on_disk)
    else:
        values = read_values(dataset, 1, window, [] if nodata is None else [nodata], undeclared)
    if how in ("bilinear", "flow"):
        drop_markers(values, dataset.scales[0], dataset.offsets[0], undeclared)
    note_undeclared(undeclared, name or Path(dataset.name).name, notes)
    return values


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
    """Across the date line, longitudes go on beyond 180."""
    if crs == frame.crs:
        return grid.bounds_m
    west, south, east, north = transformer(frame.crs, crs, path).transform_bounds(*grid.bounds_m)
    return west, south, east + 360 * (crs.is_geographic and east < west), north


def read_onto(path: Path, frame: Frame, dem_crs: pyproj.CRS, how: str, notes: Notes) -> Floats:
    """The part of a raster that covers the frame. `how` is "bilinear", "nearest" or "peak".

    "peak" keeps thin rivers whole: the largest of finer cells, else the nearest.
    """
    with open_raster(path) as raster:
        return read_patch(raster, frame, dem_crs, how, notes).onto(frame, how, notes)


@dataclass(frozen=True)
class Patch:
    """The part of a raster round a frame, on the raster's own cells."""

    name: str
    values: Floats
    transform: Any
    crs: pyproj.CRS
    cells: float  # how many of them the frame's extent holds
    as_stored: Floats | None = None  # before scale and unit, if those are to be told

    def stored(self, cells: Bools) -> float:
        """The number in the file for the first of these cells."""
        return float((self.values if self.as_stored is None else self.as_stored)[cells][0])

    def onto(self, frame: Frame, how: str, notes: Notes) -> Floats:
        values = self.values
        if how == "peak":
            finer = self.cells > 1.5 * np.prod(frame.grid.shape)
            how, values = "max" if finer else "nearest", _unsigned(values, self.name, notes)
        return warp(values, self.transform, self.crs, frame, how)


def read_patch(raster: Raster, frame: Frame, dem_crs: pyproj.CRS, how: str, notes: Notes) -> Patch:
    path = split_options(raster.source)[0]
    crs = _crs_of(raster, path, frame, dem_crs, notes)
    wanted, whole = (bounds_in(grid, frame, crs, path) for grid in (frame.grid, frame.whole_grid))
    held = raster.bounds
    near = raster.towards(whole).bounds if crs.is_geographic else held
    if not (np.isfinite(whole).all() and overlap(whole, near)):
        raise OffMapError(
            f"{path}: does not overlap the DEM. It covers {describe_extent(held, crs)}; the "
            f"DEM covers {describe_extent(whole, crs)}. Check the CRS of both."
        )
    note_ballpark(crs, frame, path, notes)
    raster = raster.towards(wanted) if crs.is_geographic else raster
    window = window_round(raster, wanted)
    cells = int(window.width) * int(window.height)
    on_disk = frame.on_disk or needs_disk(cells)
    require_memory(cells * _READING_BYTES_PER_CELL, cells, path)
    CELLS.check(cells, path)
    values = read_band(raster, notes, window=window, how=how, on_disk=on_disk)
    transform = shifted(raster.transform, window.col_off, window.row_off)
    area = (wanted[2] - wanted[0]) * (wanted[3] - wanted[1])
    return Patch(path.name, values, transform, crs, area / abs(transform.determinant))


def _crs_of(
    raster: Raster, path: Path, frame: Frame, dem_crs: pyproj.CRS, notes: Notes
) -> pyproj.CRS:
    if not raster.crs and dem_crs.is_projected:
        in_degrees = np.less(np.abs(raster.bounds), (365, 95, 365, 95)).all()
        if in_degrees and not overlap(
            raster.bounds, bounds_in(frame.whole_grid, frame, dem_crs, path)
        ):
            text = f"{path.name} has no CRS. Its coordinates were taken for longitude and latitude."
            notes.add("crs_assumed", text, path.name)
            return pyproj.CRS(4326)
    return crs_or_assumed(raster.crs, path, dem_crs, notes)


def is_mask_of_zeros(path: Path) -> bool:
    """Whether the whole raster has missing cells, cells at 0, and no others."""
    seen = np.zeros(2, np.bool_)
    with open_raster(path) as raster:
        if raster.width * raster.height > CELLS.most:
            return False
        rows = max(_STRIP_CELLS // raster.width, 1)
        for top in range(0, raster.height, rows):
            strip = Window(0, top, raster.width, min(rows, raster.height - top))
            values = read_band(raster, Notes(), window=strip, how="nearest")
            if (np.abs(values) > 0).any():
                return False
            seen |= [(values == 0).any(), np.isnan(values).any()]
    return bool(seen.all())


def fill_gaps(values: Floats, needed: Bools, path: Path, notes: Notes) -> Floats:
    """Give missing cells the nearest value, and say how many of the needed ones that concerns."""
    missing, path = np.isnan(values), split_options(path)[0]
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
    nearest = new_raster((2, *values.shape), np.int32, is_on_disk(values), brief=True)
    distance_transform_edt(missing, return_distances=False, return_indices=True, indices=nearest)
    return by_strips(lambda rows: values[tuple(nearest[:, rows])], values, values.dtype)


def percent(share: float) -> str:
    return "under 0.1 %" if share < 0.001 else f"{100 * share:.1f} %"


def _unsigned(values: Floats, name: str, notes: Notes) -> Floats:
    if (values < 0).any():
        notes.add(
            "negative_signs_dropped",
            f"{name} has negative values, as GRASS writes where water may enter from outside "
            "the map. Their sign was dropped.",
            name,
        )
    return np.abs(values)


def window_round(dataset: Any, bounds: Bounds) -> Any:
    return window_over(dataset.transform, dataset.shape, bounds)
