"""Precipitation and temperature on the DEM: each a number, a map, or twelve of either."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from headrace.arrays import Floats, Values
from headrace.errors import InputError
from headrace.hydrology.timing import MONTH_SHARES
from headrace.hydrology.water_balance import LAPSE_C_PER_M
from headrace.io.frame import Frame
from headrace.io.raster.dem import Dem
from headrace.io.raster.maps import fill_gaps
from headrace.io.raster.monthly import MONTHS, ClimateMap, has_months, read_climate_map
from headrace.io.text import split_layer
from headrace.notes import Notes
from headrace.settings.types import ClimateValue
from headrace.stages.terrain.maps import yearly_mm
from headrace.terrain.windows import by_strips, rows_of

_KELVIN = 273.15
# A little beyond the coldest and the hottest places on Earth.
_YEARLY_C, _MONTHLY_C = (-60, 36), (-75, 45)
_MOST_RAIN_MM = 20_000


@dataclass(frozen=True)
class Quantity:
    name: str
    yearly: Values  # on the DEM's grid
    months: ClimateMap | Floats | None  # as they were given

    def months_on(self, frame: Frame) -> Floats:
        """(month, cell)."""
        assert self.months is not None
        if not isinstance(self.months, ClimateMap):
            return np.repeat(self.months[:, None], np.prod(frame.grid.shape), axis=1)
        maps = (self.months.onto(_filled(month), frame) for month in self.months.values)
        return np.array([_filled(month).ravel() for month in maps])


def read_precipitation(setting: ClimateValue, dem: Dem, notes: Notes) -> Quantity:
    """In mm: the year's is the sum of the months."""
    name = _name(setting, "flow.precipitation_mm")
    if isinstance(setting, float) or (isinstance(setting, Path) and not has_months(setting, True)):
        return Quantity(name, yearly_mm(setting, dem, notes), None)
    months = _read(setting, dem, notes, is_rain=True)
    if not isinstance(months, ClimateMap):
        return Quantity(name, float(months.sum()), months)
    if (months.values < 0).any():
        raise InputError(
            f"{name}: has negative values, down to {np.nanmin(months.values):g}. Set them to 0, "
            "or declare them as the file's nodata."
        )
    year_mm = _on_ground(months.onto(months.values.sum(axis=0), dem.frame), dem, name, notes)
    if (most_mm := np.nanmax(year_mm)) > _MOST_RAIN_MM:
        raise InputError(
            f"{name}: its months add up to as much as {most_mm:,.0f} mm, more than falls "
            "anywhere. Give each month's total in mm."
        )
    return Quantity(name, year_mm, months)


def read_temperature(setting: ClimateValue, dem: Dem, notes: Notes) -> Quantity:
    """In degrees C. The year's is at the height of each cell of the DEM."""
    name = _name(setting, "flow.temperature_c")
    given = _read(setting, dem, notes, is_rain=False)
    values = given.values if isinstance(given, ClimateMap) else given
    if np.isnan(values).all():
        raise InputError(f"{name}: has no value anywhere on the DEM. Check its extent and CRS.")
    if np.nanmin(values) > _KELVIN + _MONTHLY_C[0] and np.nanmax(values) < _KELVIN + _MONTHLY_C[1]:
        values -= _KELVIN
        notes.add("unit_assumed", f"{name} was read as kelvin, and converted to °C.", name)
    is_monthly = len(values) == MONTHS
    yearly_c = np.tensordot(MONTH_SHARES, values, 1) if is_monthly else values[0]
    for found, (low, high) in ((values, _MONTHLY_C), (yearly_c, _YEARLY_C)):
        if np.nanmin(found) < low or np.nanmax(found) > high:
            raise InputError(
                f"{name}: runs from {np.nanmin(found):.4g} to {np.nanmax(found):.4g}, which is no "
                "mean air temperature in °C. Convert it, if it is in tenths of a degree or in °F."
            )
    if isinstance(given, ClimateMap):
        sea_level_c = _on_ground(_at_sea_level(yearly_c, given, dem), dem, name, notes)
    else:
        height_m = float(np.nanmean(dem.ground_m))
        sea_level_c = yearly_c + LAPSE_C_PER_M * height_m
        notes.add(
            "temperature_height_assumed",
            f"flow.temperature_c is taken to hold at {height_m:,.0f} m, the DEM's mean height. If "
            f"it was measured lower down, take off {100 * LAPSE_C_PER_M:g} °C for each 100 m.",
            name,
        )
    at_ground_c = by_strips(
        lambda rows: rows_of(sea_level_c, rows) - LAPSE_C_PER_M * dem.ground_m[rows], dem.ground_m
    )
    return Quantity(name, at_ground_c, given if is_monthly else None)


def _at_sea_level(yearly_c: Floats, grid: ClimateMap, dem: Dem) -> Floats:
    """A cell of the map holds the temperature at its mean height, which the DEM tells."""
    height_m, is_full = grid.cell_means(dem.ground_m, dem.frame)
    sea_level_c = yearly_c + LAPSE_C_PER_M * height_m
    # Of a cell that is partly off the DEM the mean height is unknown, so a neighbour stands in.
    whole_c = np.where(is_full, sea_level_c, np.nan)
    known_c = _filled(sea_level_c if np.isnan(whole_c).all() else whole_c)
    return grid.onto(np.where(np.isnan(yearly_c), np.nan, known_c), dem.frame)


def _read(setting: ClimateValue, dem: Dem, notes: Notes, is_rain: bool) -> ClimateMap | Floats:
    if isinstance(setting, Path):
        return read_climate_map(setting, dem.frame, dem.source_crs, notes, is_rain)
    items = setting if isinstance(setting, tuple) else (setting,)
    if files := [item for item in items if isinstance(item, Path)]:
        return read_climate_map(files, dem.frame, dem.source_crs, notes, is_rain)
    return np.array(items, np.float64)


def _name(setting: ClimateValue, key: str) -> str:
    first = setting[0] if isinstance(setting, tuple) else setting
    return split_layer(first)[0].name if isinstance(first, Path) else key


def _on_ground(values: Floats, dem: Dem, name: str, notes: Notes) -> Floats:
    return fill_gaps(values, ~np.isnan(dem.ground_m), Path(name), notes)


def _filled(values: Floats) -> Floats:
    from scipy.ndimage import distance_transform_edt

    if not (missing := np.isnan(values)).any():
        return values
    nearest = distance_transform_edt(missing, return_distances=False, return_indices=True)
    return np.asarray(values[tuple(nearest)])
