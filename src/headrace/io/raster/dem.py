"""The elevation model: in metres, on a metric grid, with no holes."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from affine import Affine
from rasterio.windows import Window

from headrace.arrays import Bools, Floats
from headrace.errors import InputError
from headrace.io.datums import note_dem_ballpark
from headrace.io.frame import (
    MAX_DISTORTION,
    Frame,
    describe_extent,
    distortion,
    metric_frame,
    project,
    raster_bounds,
)
from headrace.io.limits import CELLS
from headrace.io.memory import needs_disk, require_addresses, require_memory, run_bytes, spare_bytes
from headrace.io.raster.heights import (
    FOOT_M,
    check_heights,
    declared_unit_m,
    likely_unit_m,
    question_picture,
)
from headrace.io.raster.maps import bounds_in, open_raster, read_band, shifted, warp, window_round
from headrace.io.raster.padding import drop_padding
from headrace.io.raster.voids import fill_voids
from headrace.io.raster.windows import applied
from headrace.io.text import split_options
from headrace.notes import Notes
from headrace.scratch import raster_copy, raster_like, spare_for_brief_rasters
from headrace.terrain.seams import Seam, find_seams


@dataclass(frozen=True)
class Dem:
    frame: Frame
    ground_m: Floats  # NaN outside the mapped area
    source_crs: pyproj.CRS
    filled: Bools | None = None  # the cells of voids and seams, if there were any
    seams: tuple[Seam, ...] = ()  # steps between tiles, as lines in the frame's CRS


def read_dem(
    path: Path,
    notes: Notes,
    crs: str | None = None,
    nodata: float | None = None,
    vertical_unit: str | None = None,
    window: Frame | None = None,
    on_disk: bool = False,
) -> Dem:
    """`crs` and `vertical_unit` win over what the file says; `nodata` adds to it.

    A large DEM is kept on disk in any case, and so are the rasters that are made from it.
    """
    source, path = path, split_options(path)[0]
    with open_raster(source) as dataset:
        full_crs = _crs_of(dataset, path, crs, notes)
        source_crs = full_crs.to_2d()
        frame, part = (
            window or _whole_frame(dataset, source_crs),
            Window(0, 0, *dataset.shape[::-1]),
        )
        if window:
            wanted = bounds_in(window.grid, window, source_crs, path)
            dataset = dataset.towards(wanted) if source_crs.is_geographic else dataset
            part = window_round(dataset, wanted)
        transform = shifted(dataset.transform, part.col_off, part.row_off)
        south_up, transform = _is_south_up(transform), _north_up(transform, part.height)
        cells = max(int(part.width) * int(part.height), math.prod(frame.grid.shape))
        frame = replace(frame, on_disk=on_disk or needs_disk(cells))
        require_addresses(cells, path)
        require_memory(run_bytes(cells, on_disk=on_disk), cells, path)
        CELLS.check(cells, path)
        spare_for_brief_rasters(spare_bytes())
        ground_m = read_band(dataset, notes, nodata, part, path.name, on_disk=frame.on_disk)
        ground_m = raster_copy(ground_m[::-1]) if south_up else ground_m
        stated_m = {"m": 1.0, "ft": FOOT_M}.get(vertical_unit or "")
        unit_m = stated_m or declared_unit_m(dataset, full_crs, path, notes)
        if dataset.nodata == 0 and (zeros := np.isnan(ground_m).sum()):
            notes.add(
                "zero_as_missing",
                f"{path.name} declares 0 as missing, so its {zeros:,} cells at 0 m were read as "
                "sea or as off the map. Ground below 0 m was kept.",
                path.name,
            )
    if not unit_m:
        question_picture(ground_m, dataset, path, notes)
    if unit_m and unit_m != 1:
        ground_m *= np.float32(unit_m)
    drop_padding(ground_m, path.name, notes)
    if not unit_m:
        ground_m *= likely_unit_m(ground_m, dataset, frame.grid.cell_m, source_crs, path, notes)
    check_heights(ground_m, path)
    filled = fill_voids(ground_m, path, notes)

    note_dem_ballpark(source_crs, frame, path, notes)
    if frame.crs != source_crs:
        error = distortion(frame.crs, np.reshape(frame.grid.bounds_m, (2, 2)))
        if error > MAX_DISTORTION:
            notes.add(
                "scale_error",
                f"{path.name} is so wide that lengths on it err by up to {error:.1%}.",
                path.name,
            )
    if filled is not None:
        marks = warp(
            raster_copy(filled, np.float32, brief=True), transform, source_crs, frame, "nearest"
        )
        filled = np.greater(marks, 0, out=raster_like(marks, np.bool_))
    seams = tuple(
        Seam(
            project(source_crs, frame.crs, applied(transform, np.linspace(ends[0], ends[1], 50))),
            step_m,
        )
        for ends, step_m in find_seams(ground_m, frame.grid.cell_m)
    )
    ground_m = warp(ground_m, transform, source_crs, frame, "bilinear")
    return Dem(frame, ground_m, source_crs, filled, seams)


def dem_frame(path: Path, crs: str | None) -> tuple[Frame, pyproj.CRS]:
    """The working frame and the file's own CRS, without reading any cell."""
    with open_raster(path) as dataset:
        source_crs = _crs_of(dataset, path, crs, Notes()).to_2d()
        return _whole_frame(dataset, source_crs), source_crs


def _whole_frame(dataset: Any, crs: pyproj.CRS) -> Frame:
    return metric_frame(crs, _north_up(dataset.transform, dataset.height), dataset.shape)


def _is_south_up(transform: Any) -> bool:
    return bool(transform.e > 0 and transform.b == transform.d == 0)


def _north_up(transform: Any, rows: int) -> Any:
    if not _is_south_up(transform):
        return transform
    return Affine(transform.a, 0, transform.c, 0, -transform.e, transform.f + transform.e * rows)


def dem_has_crs(path: Path) -> bool:
    with open_raster(path) as dataset:
        return bool(dataset.crs)


def _crs_of(dataset: Any, path: Path, stated: str | None, notes: Notes) -> pyproj.CRS:
    if not stated and not dataset.crs:
        raise InputError(f'{path}: has no CRS. State it, for example terrain.crs = "EPSG:32632".')
    try:
        crs = pyproj.CRS(stated or dataset.crs)
    except pyproj.exceptions.CRSError as error:
        raise InputError(
            f'{path}: "{stated}" is not a known CRS. Give terrain.crs like "EPSG:32632".'
        ) from error
    if stated and dataset.crs and crs != pyproj.CRS(dataset.crs):
        own = pyproj.CRS(dataset.crs).name
        notes.add(
            "crs_overridden",
            f"{path.name} says it is in {own}; terrain.crs, {crs.name}, was used instead.",
            path.name,
        )
    bounds = raster_bounds(dataset.transform, dataset.shape)
    if crs.is_geographic and (max(np.abs(bounds[1::2])) > 91 or max(np.abs(bounds[::2])) > 361):
        raise InputError(
            f"{path}: covers {describe_extent(bounds, crs)}, which are not degrees. "
            "State the right CRS in terrain.crs."
        )
    if not crs.is_geographic and np.sqrt(abs(dataset.transform.determinant)) < 0.05:
        raise InputError(
            f"{path}: covers {describe_extent(bounds, crs)}, which look like degrees. "
            'State the right CRS, for example terrain.crs = "EPSG:4326".'
        )
    return crs
