"""The elevation model: in metres, on a metric grid, with no holes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from affine import Affine
from rasterio.fill import fillnodata

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.io.frame import (
    MAX_DISTORTION,
    Frame,
    describe_extent,
    distortion,
    metric_frame,
    raster_bounds,
)
from headrace.io.rasters import open_raster, read_band, warp

MAX_CELLS = 1_000_000_000
_FOOT_M = 0.3048
_FILLER_DROP_M = 20
_GROUND_RANGE_M = (-500, 9000)


@dataclass(frozen=True)
class Dem:
    frame: Frame
    ground_m: Floats  # NaN outside the mapped area
    source_crs: pyproj.CRS


def read_dem(
    path: Path,
    notes: list[str],
    crs: str | None = None,
    nodata: float | None = None,
    vertical_unit: str | None = None,
) -> Dem:
    """`crs` and `vertical_unit` win over what the file says; `nodata` adds to it."""
    with open_raster(path) as dataset:
        if dataset.width * dataset.height > MAX_CELLS:
            raise InputError(f"{path}: has more than {MAX_CELLS:,} cells. Clip it, or coarsen it.")
        full_crs = _crs_of(dataset, path, crs, notes)
        in_feet = _in_feet(dataset, full_crs, path, vertical_unit, notes)
        ground_m = read_band(dataset, notes, nodata) * np.float32(_FOOT_M if in_feet else 1)
        transform = dataset.transform
    _drop_filler(ground_m, path, notes)
    _check_heights(ground_m, path)
    if transform.e > 0 and transform.b == transform.d == 0:
        north = transform.f + transform.e * len(ground_m)
        transform = Affine(transform.a, 0, transform.c, 0, -transform.e, north)
        ground_m = ground_m[::-1]
    ground_m = _fill_voids(ground_m, path, notes)

    source_crs = full_crs.to_2d()
    frame = metric_frame(source_crs, transform, (ground_m.shape[0], ground_m.shape[1]))
    if frame.crs != source_crs:
        error = distortion(frame.crs, np.reshape(frame.grid.bounds_m, (2, 2)))
        if error > MAX_DISTORTION:
            notes.append(f"{path.name} is so wide that lengths on it err by up to {error:.1%}.")
    return Dem(frame, warp(ground_m, transform, source_crs, frame, "bilinear"), source_crs)


def dem_has_crs(path: Path) -> bool:
    with open_raster(path) as dataset:
        return bool(dataset.crs)


def _crs_of(dataset: Any, path: Path, stated: str | None, notes: list[str]) -> pyproj.CRS:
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
        notes.append(f"{path.name} says it is in {own}; terrain.crs, {crs.name}, was used instead.")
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


def _in_feet(
    dataset: Any, crs: pyproj.CRS, path: Path, stated: str | None, notes: list[str]
) -> bool:
    if stated:
        return stated == "ft"
    upward = [axis.unit_name for axis in crs.axis_info if axis.direction == "up"]
    unit = (dataset.units[0] or "".join(upward)).lower()
    if any(word in unit for word in ("ft", "foot", "feet")):
        notes.append(f"{path.name} gives heights in feet. They were converted to metres.")
        return True
    if not unit and "foot" in crs.axis_info[0].unit_name.lower():
        notes.append(
            f"{path.name} is mapped in feet but names no unit for heights. They were read as "
            "METRES. If they are feet, heads are 3.3 times too large: set terrain.vertical_unit."
        )
    return False


def _drop_filler(ground_m: Floats, path: Path, notes: list[str]) -> None:
    """A clipped DEM is often padded with 0 or -99, and rivers would plunge over its rim.

    Real ground at such a height, a coast or a polder, has low ground beside it.
    """
    for value in {0.0, float(np.nanmin(ground_m, initial=0))}:
        filler = ground_m == value
        if not filler.any():
            continue
        padded = np.pad(filler, 1)
        beside = padded[:-2, 1:-1] | padded[2:, 1:-1] | padded[1:-1, :-2] | padded[1:-1, 2:]
        rim_m = ground_m[beside & ~filler & ~np.isnan(ground_m)]
        if rim_m.size and (drop_m := np.median(rim_m) - value) > _FILLER_DROP_M:
            ground_m[filler] = np.nan
            notes.append(
                f"{path.name}: {filler.sum():,} cells at exactly {value:g} m lie some "
                f"{drop_m:,.0f} m below the ground beside them. They were read as missing, "
                "as if given in terrain.nodata."
            )


def _check_heights(ground_m: Floats, path: Path) -> None:
    if np.isnan(ground_m).all():
        raise InputError(f"{path}: every cell is missing. Check the file and terrain.nodata.")
    lowest, highest = np.nanmin(ground_m), np.nanmax(ground_m)
    if lowest < _GROUND_RANGE_M[0] or highest > _GROUND_RANGE_M[1]:
        raise InputError(
            f"{path}: heights run from {lowest:g} to {highest:g} m, which no land does. If one of "
            "these marks missing cells or the sea, set terrain.nodata; if they are feet, set "
            'terrain.vertical_unit = "ft"; clip away any sea floor.'
        )


def _fill_voids(ground_m: Floats, path: Path, notes: list[str]) -> Floats:
    """A void that is left open would swallow every river that reaches it."""
    missing = np.isnan(ground_m)
    if not missing.any():
        return ground_m
    from scipy import ndimage

    labels, _ = ndimage.label(np.pad(missing, 1, constant_values=True))
    voids = (labels > 1)[1:-1, 1:-1]
    if not voids.any():
        return ground_m
    sizes = np.bincount(labels[1:-1, 1:-1][voids])
    notes.append(
        f"{path.name} has {np.count_nonzero(sizes):,} void(s) inside it, the largest of "
        f"{sizes.max():,} cells. They were filled from their rims; heads there are guesses."
    )
    reach = int(np.sqrt(sizes.max())) + 2
    filled = fillnodata(np.nan_to_num(ground_m), ~missing, max_search_distance=reach)
    return np.where(voids, filled, ground_m)
