"""Gridded daily rain: a NetCDF file, or a raster whose bands are named by date."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio.errors import RasterioError
from rasterio.windows import Window

from headrace.arrays import Floats, Ints
from headrace.errors import InputError
from headrace.io.text import read_options, require_file, split_layer
from headrace.notes import Notes

_SUFFIXES = (".nc", ".nc4", ".tif", ".tiff", ".vrt")
_SECONDS = {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
# Millimetres a day in each unit, written without spaces.
_UNITS = {
    r"mm(/d(ay)?|d(ay)?-1)?|kg/?m-?2": 1.0,
    r"mm(/h(r|our)?|h(r|our)?-1)": 24.0,
    r"mm/s|kgm-2s-1|kg/m2/s": 86_400.0,
    r"m": 1000.0,
}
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
    read_options(source, ["layername"])
    path, variable = split_layer(source)
    require_file(path)
    try:
        with rasterio.open(f'netcdf:"{path}":{variable}' if variable else path) as dataset:
            if not dataset.count:
                names = [name.rpartition(":")[2] for name in dataset.subdatasets]
                raise InputError(
                    f"{path}: holds {', '.join(names)}. Name the rain, as in "
                    f'"{path.name}|layername={next(iter(names), "precip")}".'
                )
            return _read(dataset, path, xy_m, crs, notes)
    except RasterioError as error:
        raise InputError(f"{path}: cannot be read as a raster of daily rain ({error}).") from error


def _read(dataset: Any, path: Path, xy_m: Floats, crs: pyproj.CRS, notes: Notes) -> RainGrid:
    if not dataset.crs:
        notes.add(
            "crs_assumed",
            f"{path.name} has no CRS. It was taken to be in degrees of WGS 84.",
            path.name,
        )
    to_grid = pyproj.Transformer.from_crs(crs, dataset.crs or 4326, always_xy=True)
    x, y = to_grid.transform(*xy_m.T.tolist())
    if to_grid.target_crs and to_grid.target_crs.is_geographic and dataset.bounds.right > 181:
        x = np.mod(x, 360)
    places = np.column_stack(rasterio.transform.rowcol(dataset.transform, x, y))
    if not ((places >= 0) & (places < dataset.shape)).all():
        raise InputError(f"{path}: does not cover all of the DEM's rivers and the rain gauges.")
    places, pixel_of_point = np.unique(places, axis=0, return_inverse=True)
    (top, left), (height, width) = places.min(axis=0), np.ptp(places, axis=0) + 1
    if height * width * dataset.count > _MAX_VALUES:
        raise InputError(f"{path}: has over {_MAX_VALUES:,} values on the DEM. Coarsen it.")
    dates = _dates(dataset, path)
    stack = dataset.read(window=Window(left, top, width, height), masked=True)
    depth_mm = stack[:, places[:, 0] - top, places[:, 1] - left].astype(np.float64).filled(np.nan)
    depth_mm = (depth_mm * dataset.scales[0] + dataset.offsets[0]) * _to_mm(dataset, path, notes)

    def centres_m(rows: Any, columns: Any) -> Floats:
        centres = rasterio.transform.xy(dataset.transform, rows, columns)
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


def _dates(dataset: Any, path: Path) -> Any:
    try:
        dates = _netcdf_dates(dataset)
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


def _netcdf_dates(dataset: Any) -> Any:
    tags = dataset.tags()
    axis = tags.get("NETCDF_DIM_EXTRA", "").strip("{}")
    origin = re.match(r"(\w+) since (\d+)-(\d+)-(\d+)", tags.get(f"{axis}#units", ""))
    if not origin or re.search(r"\d|leap", tags.get(f"{axis}#calendar", "")):
        return None
    steps = np.array(tags[f"NETCDF_DIM_{axis}_VALUES"].strip("{}").split(","), np.float64)
    start = np.datetime64(f"{origin[2]:0>4}-{origin[3]:0>2}-{origin[4]:0>2}")
    return start + (steps * _SECONDS[origin[1]] // 86_400).astype("timedelta64[D]")


def _to_mm(dataset: Any, path: Path, notes: Notes) -> float:
    unit = dataset.units[0] or dataset.tags(1).get("units") or ""
    for pattern, factor in _UNITS.items():
        if re.fullmatch(pattern, re.sub(r"[\s*^]", "", unit.lower())):
            if factor != 1:
                notes.add(
                    "unit_converted",
                    f"{path.name} is in {unit}, and was converted to mm a day.",
                    path.name,
                )
            return factor
    if unit:
        raise InputError(f"{path}: is in {unit}. Give rain in mm a day.")
    notes.add("unit_assumed", f"{path.name} names no unit. It was read as mm a day.", path.name)
    return 1.0
