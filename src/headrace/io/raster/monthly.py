"""A climate map for the year, or twelve for its months, on the map's own grid."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from headrace.arrays import Bools, Floats
from headrace.errors import InputError, OffMapError
from headrace.io.frame import Frame, describe_extent, overlap, raster_bounds
from headrace.io.limits import CELLS
from headrace.io.memory import require_memory
from headrace.io.raster.maps import (
    bounds_in,
    crs_or_assumed,
    open_raster,
    read_band,
    shifted,
    warp,
    window_round,
)
from headrace.io.raster.tiles import tile_names
from headrace.io.text import split_layer
from headrace.notes import Notes

MONTHS = 12
_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_READING_BYTES_PER_CELL = 12
_FULL_SHARE = 0.9

Source = Path | Sequence[Path]


@dataclass(frozen=True)
class ClimateMap:
    """The part round a DEM."""

    values: Floats  # (1 or 12, row, column)
    transform: Any
    crs: pyproj.CRS

    def onto(self, values: Floats, frame: Frame) -> Floats:
        """Bilinear, from values on this map's cells."""
        return warp(values.astype(np.float32), self.transform, self.crs, frame, "bilinear")

    def cell_means(self, values: Floats, frame: Frame) -> tuple[Floats, Bools]:
        """The mean of the frame's values in each cell, and whether they fill the cell.

        GDAL's own average gives nothing for a cell that is larger than the frame.
        """
        shape = self.values.shape[1:]
        row, column = (
            warp(np.asarray(index), self.transform, self.crs, frame, "nearest")
            for index in np.indices(shape, np.float32)
        )
        off_map = shape[0] * shape[1]
        cell = np.nan_to_num(row).astype(np.intp) * shape[1] + np.nan_to_num(column).astype(np.intp)
        cell[np.isnan(row)] = off_map
        known = ~np.isnan(values)
        held, count, total = (
            np.bincount(cell.ravel(), weights, off_map + 1)[:-1]
            for weights in (None, known.ravel(), np.where(known, values, 0).ravel())
        )
        on_rim = np.isin(np.arange(off_map), np.r_[cell[[0, -1]].ravel(), cell[:, [0, -1]].ravel()])
        is_full = (count > 0) & (count >= _FULL_SHARE * np.where(on_rim, held.max(), held))
        means = total / np.where(count > 0, count, np.nan)
        return means.reshape(shape), is_full.reshape(shape)


def month_names(source: Source) -> list[str] | None:
    """What GDAL opens for each month, from January. None if this is one map, whole or in tiles."""
    if not isinstance(source, Path):
        return [_only_name(path) for path in source]
    names = _names(source)
    try:
        headers = [_header(name) for name in names]
    except RasterioError:
        return None  # the reader of plain maps says what is wrong
    if len(names) == 1 and headers[0][0] == MONTHS:
        return [f"vrt://{names[0]}?bands={band}" for band in range(1, MONTHS + 1)]
    if len(names) == 1 and headers[0][0] > 2:
        raise InputError(
            f"{source}: has {headers[0][0]} bands. Give one band for the year, or twelve for the "
            "long-term means of January to December."
        )
    if len(names) == 1 or len(set(headers)) > 1:
        return None
    if len(names) != MONTHS:
        raise InputError(
            f"{source}: {len(names)} files cover the same ground. Name one for the year, or "
            "twelve for its months."
        )
    return _by_month(names, source)


def read_climate_map(source: Source, frame: Frame, dem_crs: pyproj.CRS, notes: Notes) -> ClimateMap:
    path = source if isinstance(source, Path) else source[0]
    names, bands, grids, own = month_names(source), [], set(), Notes()
    each: Sequence[str | None] = names if names else (None,)
    for name in each:
        with _opened(name, path) as dataset:
            grids.add((dataset.shape, tuple(np.round(dataset.transform[:6], 7)), dataset.crs))
            if len(grids) > 1:
                raise InputError(f"{name}: is not on the grid of {path.name}. Give all one grid.")
            crs = _crs(dataset, path, dem_crs, own)
            window = _window(dataset, frame, crs, path, len(each))
            bands.append(read_band(dataset, own, window=window, name=path.name))
            transform = shifted(dataset.transform, window.col_off, window.row_off)
    notes += {note.code: note for note in own}.values()  # once, and not for each month
    return ClimateMap(np.array(bands), transform, crs)


def _names(source: Path) -> list[str]:
    path, variable = split_layer(source)
    if variable and path.suffix.lower() in (".nc", ".nc4"):
        return [f'netcdf:"{path}":{variable}']
    return tile_names(source)


def _only_name(path: Path) -> str:
    names = _names(path)
    if len(names) > 1:
        raise InputError(f"{path}: is {len(names)} files. In a list, name one file for each month.")
    return names[0]


def _quietly_opened(name: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        return rasterio.open(name)


def _header(name: str) -> tuple[int, Any]:
    with _quietly_opened(name) as dataset:
        return dataset.count, tuple(np.round(dataset.bounds, 4))


@contextmanager
def _opened(name: str | None, path: Path) -> Iterator[Any]:
    if name is None:
        with open_raster(path) as dataset:
            yield dataset
        return
    try:
        with _quietly_opened(name) as dataset:
            if dataset.count != 1:
                raise InputError(f"{name}: has {dataset.count} bands. A month's file has one.")
            if dataset.transform.is_identity:
                raise InputError(f"{path}: is not georeferenced. Export it as GeoTIFF.")
            yield dataset
    except RasterioError as error:
        raise InputError(
            f"{name}: cannot be read as a raster ({error.__cause__ or error}). Give a GeoTIFF."
        ) from error


def _by_month(names: list[str], source: Path) -> list[str]:
    """By the one word or number of their names that runs through the months."""
    words = [re.findall(r"\d+|[a-z]+", Path(name).name.lower()) for name in names]
    for column in zip(*words, strict=False):
        if all(word.isdigit() for word in column):
            months = [int(word[-2:]) - 1 for word in column]  # also 201001
        else:
            months = [_NAMES.index(word[:3]) if word[:3] in _NAMES else -1 for word in column]
        if sorted(months) == list(range(MONTHS)):
            return [names[months.index(month)] for month in range(MONTHS)]
    raise InputError(
        f"{source}: the names of these twelve files do not tell their months. Number them 01 to "
        "12, or give them as a list that starts with January."
    )


def _crs(dataset: Any, path: Path, dem_crs: pyproj.CRS, notes: Notes) -> pyproj.CRS:
    if dataset.crs or split_layer(path)[0].suffix.lower() not in (".nc", ".nc4"):
        return crs_or_assumed(dataset.crs, path, dem_crs, notes)
    text = f"{path.name} has no CRS. It was taken to be in degrees of WGS 84."
    notes.add("crs_assumed", text, path.name)
    return pyproj.CRS(4326)


def _window(dataset: Any, frame: Frame, crs: pyproj.CRS, path: Path, bands: int) -> Any:
    whole = bounds_in(frame.whole_grid, frame, crs, path)
    held = raster_bounds(dataset.transform, dataset.shape)
    if not (np.isfinite(whole).all() and overlap(whole, held)):
        raise OffMapError(
            f"{path}: does not overlap the DEM. It covers {describe_extent(held, crs)}; the "
            f"DEM covers {describe_extent(whole, crs)}. Check the CRS of both."
        )
    window = window_round(dataset, bounds_in(frame.grid, frame, crs, path))
    cells = int(window.width) * int(window.height)
    require_memory(cells * bands * _READING_BYTES_PER_CELL, cells, path)
    CELLS.check(cells, path)
    return window
