"""Gridded daily rain: a NetCDF file, or a raster whose bands are named by date."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio.windows import Window

from headrace.arrays import Floats, Ints
from headrace.errors import InputError
from headrace.io.frame import raster_bounds, transformer
from headrace.io.linked_urls import note_servers
from headrace.io.raster.bands import Opened, band_units, open_file, reading, suggestion
from headrace.io.raster.files import RasterFile
from headrace.io.raster.netcdf import band_days
from headrace.io.raster.units import parse_depth
from headrace.io.text import read_options, require_file, split_layer
from headrace.notes import Notes

_SUFFIXES = (".nc", ".nc4", ".tif", ".tiff", ".vrt")
RAIN_NAMES = "pr|tp|ppt|rain|rr"
_MAX_VALUES = 200_000_000


@dataclass(frozen=True)
class RainGrid:
    pixels: list[tuple[Floats, Any, Floats]]  # centre, valid dates and their depths in mm
    pixel_of_point: Ints
    pixel_m: float


def is_rain_grid(source: Path) -> bool:
    return split_layer(source)[0].suffix.lower() in _SUFFIXES


def read_rain_grid(source: Path, xy_m: Floats, crs: pyproj.CRS, notes: Notes) -> RainGrid:
    """The pixels that hold these points. `|layername=` names a NetCDF file's variable."""
    path, options = read_options(source, ["layername", "variable", "unit"])
    require_file(path)
    note_servers(path, notes)
    file = RasterFile(path, variable=options.get("variable") or options.get("layername"))
    with reading(source), open_file(file, source, RAIN_NAMES) as opened:
        unit = options.get("unit") or band_units(opened.dataset)[0]
        return _read(opened, path, _to_mm(unit, source, notes), xy_m, crs, notes)


def _read(
    opened: Opened, path: Path, to_mm: float, xy_m: Floats, crs: pyproj.CRS, notes: Notes
) -> RainGrid:
    dataset, _, transform, own_crs = opened
    if not own_crs:
        notes.add(
            "crs_assumed",
            f"{path.name} has no CRS. It was taken to be in degrees of WGS 84.",
            path.name,
        )
    to_grid = transformer(crs, pyproj.CRS(own_crs or 4326), path)
    x, y = to_grid.transform(*xy_m.T.tolist())
    if not own_crs or own_crs.is_geographic:
        west = raster_bounds(transform, dataset.shape)[0]
        x = west + np.mod(np.subtract(x, west), 360)
    places = np.column_stack(rasterio.transform.rowcol(transform, x, y))
    if not ((places >= 0) & (places < dataset.shape)).all():
        raise InputError(f"{path}: does not cover all of the DEM's rivers and the rain gauges.")
    places, pixel_of_point = np.unique(places, axis=0, return_inverse=True)
    top, left = places.min(axis=0)
    dates = _dates(dataset, path)
    depth_mm = np.empty((dataset.count, len(places)))
    # In halves, as the DEM may lie across the place where a world-wide grid begins and ends.
    is_first = (places < np.array(dataset.shape) / 2)[:, int(transform.a != 0)]
    for half in (is_first, ~is_first):
        if half.any():
            depth_mm[:, half] = _series(dataset, places[half], path) * to_mm

    def centres_m(rows: Any, columns: Any) -> Floats:
        centres = rasterio.transform.xy(transform, rows, columns)
        x, y = (np.ravel(values).tolist() for values in centres)
        return np.column_stack(to_grid.transform(x, y, direction="INVERSE"))

    order, pixels = np.argsort(dates), []
    for centre_m, series_mm in zip(centres_m(*places.T), depth_mm[order].T, strict=True):
        valid = (series_mm >= 0) & (series_mm < 5000)
        if valid.mean() < 0.5:
            raise InputError(
                f"{path}: the pixel at x {centre_m[0]:.0f}, y {centre_m[1]:.0f} has no value on "
                "most days. Fill it from its neighbours."
            )
        pixels.append((centre_m, dates[order][valid], series_mm[valid]))
    corners_m = centres_m(top + np.array([0, 1, 0]), left + np.array([0, 0, 1]))
    pixel_m = float(np.sqrt(abs(np.linalg.det(corners_m[1:] - corners_m[0]))))
    return RainGrid(pixels, pixel_of_point.ravel(), pixel_m)


def _series(dataset: Any, places: Ints, path: Path) -> Floats:
    (top, left), (height, width) = places.min(axis=0), np.ptp(places, axis=0) + 1
    if height * width * dataset.count > _MAX_VALUES:
        raise InputError(f"{path}: has over {_MAX_VALUES:,} values on the DEM. Coarsen it.")
    stack = dataset.read(window=Window(left, top, width, height), masked=True)
    raw = stack[:, places[:, 0] - top, places[:, 1] - left].astype(np.float64).filled(np.nan)
    return np.asarray(raw * dataset.scales[0] + dataset.offsets[0])


def _dates(dataset: Any, path: Path) -> Any:
    try:
        dates = band_days(dataset)
        if dates is None:
            found = [re.search(r"(\d{4})\D?(\d\d)\D?(\d\d)", str(d)) for d in dataset.descriptions]
            dates = np.array(["-".join(m.groups()) if m else "?" for m in found], "datetime64[D]")
    except (ValueError, KeyError) as error:
        raise InputError(
            f"{path}: its bands have no dates. Name each band like 2015-06-30, or give a NetCDF "
            "file with a time axis in the standard calendar."
        ) from error
    if len(dates) < 2 or np.median(np.diff(np.sort(dates)).astype(int)) != 1:
        raise InputError(f"{path}: does not have one band for each day. Give daily totals.")
    return dates


def _to_mm(unit: str, source: Path, notes: Notes) -> float:
    path = split_layer(source)[0]
    if not unit:
        notes.add("unit_assumed", f"{path.name} names no unit. It was read as mm a day.", path.name)
        return 1.0
    if (depth := parse_depth(unit)) is None:
        raise InputError(
            f"{path}: is in {unit}, which is no depth of rain. Give rain or, if that unit is "
            f'wrong, state the right one, as in "{suggestion(source, unit="mm/day")}".'
        )
    if (factor := depth.mm / (depth.days or 1)) != 1:
        text = f"{path.name} is in {unit}, and was converted to mm a day."
        notes.add("unit_converted", text, path.name)
    return factor
