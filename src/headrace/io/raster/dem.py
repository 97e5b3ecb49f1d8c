"""The elevation model: in metres, on a metric grid, with no holes."""

import math
import re
from dataclasses import dataclass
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
    raster_bounds,
)
from headrace.io.limits import CELLS
from headrace.io.memory import require_memory, run_bytes
from headrace.io.raster.maps import bounds_in, open_raster, read_band, shifted, warp, window_round
from headrace.io.raster.voids import drop_filler, fill_voids
from headrace.notes import Notes

_FOOT_M = 0.3048
_GROUND_RANGE_M = (-500, 9000)
# A tenth of the ground steeper than this means that heights and distances differ in unit.
_IMPOSSIBLE_SLOPE_DEG = 57


@dataclass(frozen=True)
class Dem:
    frame: Frame
    ground_m: Floats  # NaN outside the mapped area
    source_crs: pyproj.CRS
    filled: Bools | None = None  # the cells of voids and seams, if there were any


def read_dem(
    path: Path,
    notes: Notes,
    crs: str | None = None,
    nodata: float | None = None,
    vertical_unit: str | None = None,
    window: Frame | None = None,
) -> Dem:
    """`crs` and `vertical_unit` win over what the file says; `nodata` adds to it."""
    with open_raster(path) as dataset:
        full_crs = _crs_of(dataset, path, crs, notes)
        source_crs = full_crs.to_2d()
        frame, part = (
            window or _whole_frame(dataset, source_crs),
            Window(0, 0, *dataset.shape[::-1]),
        )
        if window:
            part = window_round(dataset, bounds_in(window.grid, window, source_crs, path))
        transform = shifted(dataset.transform, part.col_off, part.row_off)
        south_up, transform = _is_south_up(transform), _north_up(transform, part.height)
        cells = max(int(part.width) * int(part.height), math.prod(frame.grid.shape))
        require_memory(run_bytes(cells), cells, path)
        CELLS.check(cells, path)
        ground_m = read_band(dataset, notes, nodata, part, path.name)[:: -1 if south_up else 1]
        unit = vertical_unit or _declared_unit(dataset, full_crs, path, notes)
        if dataset.nodata == 0 and (zeros := np.isnan(ground_m).sum()):
            notes.add(
                "zero_as_missing",
                f"{path.name} declares 0 as missing, so its {zeros:,} cells at 0 m were read as "
                "sea or as off the map. Ground below 0 m was kept.",
                path.name,
            )
    drop_filler(ground_m, path, notes)
    unit = unit or _likely_unit(ground_m, frame.grid.cell_m, source_crs, path, notes)
    if unit == "ft":
        ground_m *= np.float32(_FOOT_M)
    if not (window and np.isnan(ground_m).all()):
        _check_heights(ground_m, path)
    ground_m, filled = fill_voids(ground_m, path, notes)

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
        filled = warp(filled.astype(np.float32), transform, source_crs, frame, "nearest") > 0
    return Dem(frame, warp(ground_m, transform, source_crs, frame, "bilinear"), source_crs, filled)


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


def _declared_unit(dataset: Any, crs: pyproj.CRS, path: Path, notes: Notes) -> str | None:
    upward = [axis.unit_name for axis in crs.axis_info if axis.direction == "up"]
    unit = (dataset.units[0] or "".join(upward)).lower()
    if any(word in unit for word in ("ft", "foot", "feet")):
        notes.add(
            "unit_converted",
            f"{path.name} gives heights in feet. They were converted to metres.",
            path.name,
        )
        return "ft"
    if re.match(r"[cdm]m\b|centi|deci|milli", unit):
        raise InputError(
            f"{path}: gives heights in {unit}. Convert them to metres; if they are metres already, "
            'set terrain.vertical_unit = "m".'
        )
    return "m" if unit else None


def _likely_unit(ground_m: Floats, cell_m: float, crs: pyproj.CRS, path: Path, notes: Notes) -> str:
    """Metres, unless the map is in feet and no land could have these heights in metres."""
    rows = np.arange(0, len(ground_m) - 1, max(len(ground_m) // 200, 1))
    here = ground_m[rows, :-1]
    rise = np.hypot(ground_m[rows, 1:] - here, ground_m[rows + 1, :-1] - here)
    rise = rise[rise > 0]
    steep_deg = np.degrees(np.arctan(np.quantile(rise, 0.9) / cell_m)) if rise.size else 0
    too_steep = steep_deg > _IMPOSSIBLE_SLOPE_DEG
    finding = f"in metres, a tenth of the ground is steeper than {steep_deg:.0f}°"
    if "foot" not in crs.axis_info[0].unit_name.lower():
        if too_steep:
            notes.add(
                "height_unit_doubtful",
                f"{path.name} names no unit for heights. Read {finding}. If they are feet, heads "
                "are 3.3 times too large: set terrain.vertical_unit.",
                path.name,
            )
        return "m"
    start = f"{path.name} is mapped in feet but names no unit for heights."
    if too_steep or (ground_m > _GROUND_RANGE_M[1]).any():
        why = finding if too_steep else "in metres, no land is so high"
        notes.add(
            "height_unit_feet",
            f"{start} They were read as FEET: {why}. terrain.vertical_unit settles it.",
            path.name,
        )
        return "ft"
    notes.add(
        "height_unit_doubtful",
        f"{start} They were read as METRES. If they are feet, heads are 3.3 times too large: set "
        "terrain.vertical_unit.",
        path.name,
    )
    return "m"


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
