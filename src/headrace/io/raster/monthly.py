"""A climate map for the year, or twelve for its months, on the map's own grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj

from headrace.arrays import Bools, Floats
from headrace.io.frame import Frame
from headrace.io.raster.maps import warp
from headrace.io.raster.periods import Source, open_series
from headrace.io.raster.rain_grid import RAIN_NAMES
from headrace.io.raster.yearly import factors_to_mm
from headrace.notes import Notes
from headrace.terrain.windows import by_strips, sum_by_label

MONTHS = 12
_FULL_SHARE = 0.9
_TEMPERATURE_NAMES = "tas$|t2m|tmean|tavg|tg|temp"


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

        def cell_in(rows: slice) -> Floats:
            index = row[rows].astype(np.float64) * shape[1] + column[rows]
            return np.asarray(np.nan_to_num(index, nan=off_map))

        cell = by_strips(cell_in, row, np.int32)
        held, count, total = (
            sum_by_label(cell, off_map + 1, formula)[:-1]
            for formula in (
                lambda _: 1,
                lambda rows: ~np.isnan(values[rows]),
                lambda rows: np.nan_to_num(values[rows]),
            )
        )
        on_rim = np.isin(np.arange(off_map), np.r_[cell[[0, -1]].ravel(), cell[:, [0, -1]].ravel()])
        is_full = (count > 0) & (count >= _FULL_SHARE * np.where(on_rim, held.max(), held))
        means = total / np.where(count > 0, count, np.nan)
        return means.reshape(shape), is_full.reshape(shape)


def has_months(source: Source, is_rain: bool) -> bool:
    """Otherwise it is one map, whole or in tiles, or maps of years."""
    return open_series(source, RAIN_NAMES if is_rain else _TEMPERATURE_NAMES, Notes()).has_months


def read_climate_map(
    source: Source, frame: Frame, dem_crs: pyproj.CRS, notes: Notes, is_rain: bool
) -> ClimateMap:
    """Rain comes in mm, and temperature as it is stored."""
    series = open_series(source, RAIN_NAMES if is_rain else _TEMPERATURE_NAMES, notes)
    factors = np.array(factors_to_mm(series, notes) if is_rain else [1], np.float32)
    patches = series.read(frame, dem_crs, notes)
    values = np.array([patch.values for patch in patches]) * factors[:, None, None]
    return ClimateMap(values, patches[0].transform, patches[0].crs)
