"""The source of flow that needs only a climate: precipitation less evaporation, cell by cell."""

from dataclasses import dataclass

import numpy as np
import pyproj

from headrace.arrays import Floats, Ints, Values
from headrace.hydrology.timing import MONTH_SHARES
from headrace.hydrology.water_balance import monthly_shares, runoff_mm, seasonal_mismatch
from headrace.io.frame import Frame, project
from headrace.io.raster.dem import Dem
from headrace.notes import Notes
from headrace.stages.flow.climate import Quantity, read_temperature
from headrace.stages.flow.models import yearly_rain
from headrace.stages.flow.runoff import FlowInputs, Runoff
from headrace.terrain.grid import Grid
from headrace.terrain.windows import by_strips, rows_of, strips_of

_LEAST_BLOCK_M, _MOST_BLOCKS = 1000.0, 20_000
_BAND_C = 0.5
_ZONES_AT_ONCE = 10_000
_TROPIC_DEG = 23.5


@dataclass(frozen=True)
class Zones:
    """Cells that share their months: those of a square block that are about equally warm."""

    of_cell: Ints  # on the DEM's grid
    rain_mm: Floats  # (month, zone)
    temperature_c: Floats

    def runoff_shares(self) -> Floats:
        """(month, zone)."""
        starts = range(0, self.rain_mm.shape[1], _ZONES_AT_ONCE)
        parts = (np.s_[:, start : start + _ZONES_AT_ONCE] for start in starts)
        return np.hstack([monthly_shares(self.rain_mm[p], self.temperature_c[p]) for p in parts])


@dataclass(frozen=True)
class Climate:
    rain_mm: Values  # yearly, on the DEM's grid
    temperature_c: Values
    zones: Zones | None  # None without months


@dataclass(frozen=True, kw_only=True)
class BalancedRunoff(Runoff):
    climate: Climate


def from_water_balance(inputs: FlowInputs, notes: Notes) -> BalancedRunoff:
    settings, dem = inputs.settings, inputs.terrain.dem
    assert settings.temperature_c is not None
    rain = yearly_rain(settings, dem, notes)
    temperature = read_temperature(settings.temperature_c, dem, notes)
    zones = None
    if _has_months(rain, temperature, dem, notes):
        zones = _zones(rain, temperature, dem)
        of_zone = seasonal_mismatch(zones.rain_mm, zones.temperature_c).astype(np.float32)

    def runoff_in(rows: slice) -> Floats:
        mismatch = of_zone[zones.of_cell[rows]] if zones else None
        yearly = rows_of(rain.yearly, rows), rows_of(temperature.yearly, rows)
        return np.nan_to_num(runoff_mm(*yearly, mismatch), copy=False)

    map_mm = by_strips(runoff_in, dem.ground_m, runoff_in(slice(1)).dtype)
    runoff = inputs.from_map(map_mm, "flow.model", notes)
    return BalancedRunoff(**vars(runoff), climate=Climate(rain.yearly, temperature.yearly, zones))


def centre_deg(dem: Dem) -> tuple[float, float]:
    """Longitude and latitude of the whole DEM's middle; NaN on a local grid."""
    if dem.frame.crs.is_engineering:
        return np.nan, np.nan
    middle_m = np.reshape(dem.frame.whole_grid.bounds_m, (2, 2)).mean(axis=0, keepdims=True)
    longitude, latitude = project(dem.frame.crs, pyproj.CRS(4326), middle_m)[0]
    return float(longitude), float(latitude)


def in_tropics(dem: Dem) -> bool:
    return abs(centre_deg(dem)[1]) < _TROPIC_DEG


def _has_months(rain: Quantity, temperature: Quantity, dem: Dem, notes: Notes) -> bool:
    if (rain.months is None) == (temperature.months is None):
        return rain.months is not None
    if rain.months is not None and in_tropics(dem):
        notes.add(
            "months_assumed",
            "flow.temperature_c has no months. As the DEM lies in the tropics, every month is "
            "taken to be equally warm.",
            "flow.temperature_c",
        )
        return True
    keys = "flow.precipitation_mm", "flow.temperature_c"
    given, lacking = keys if temperature.months is None else keys[::-1]
    notes.add(
        "months_unused",
        f"{given} has twelve months, but {lacking} has not, so only the year was used. For "
        "seasons, give both by month. Twelve numbers from a weather station will do.",
        given,
    )
    return False


def _zones(rain: Quantity, temperature: Quantity, dem: Dem) -> Zones:
    """Snow and soil are followed in each zone, as millions of cells would take too long."""
    grid = dem.frame.grid
    side = int(max(_LEAST_BLOCK_M / grid.cell_m, (dem.ground_m.size / _MOST_BLOCKS) ** 0.5, 1))
    row, column = (np.arange(count, dtype=np.int32) // side for count in grid.shape)
    shape = int(row[-1]) + 1, int(column[-1]) + 1
    blocks = Frame(Grid(grid.west_m, grid.north_m, side * grid.cell_m, shape), dem.frame.crs)

    yearly_c = np.asarray(temperature.yearly)
    lowest, highest = (int(np.rint(end(yearly_c) / _BAND_C)) for end in (np.nanmin, np.nanmax))
    bands = highest - lowest + 1

    def key(rows: slice) -> Ints:
        band = np.nan_to_num(np.rint(yearly_c[rows] / _BAND_C) - lowest).astype(np.int32)
        return np.asarray(band + (row[rows, None] * shape[1] + column) * bands)

    is_used = np.zeros(shape[0] * shape[1] * bands, np.bool_)
    for rows in strips_of(grid.shape):
        is_used[key(rows)[~np.isnan(dem.ground_m[rows])]] = True
    block, band = np.divmod(np.flatnonzero(is_used), bands)

    offsets_c = np.zeros((12, len(block)))
    if temperature.months is not None:
        months_c = temperature.months_on(blocks)
        offsets_c = (months_c - MONTH_SHARES @ months_c)[:, block]
    zone_of_key = np.maximum(np.cumsum(is_used, dtype=np.int32) - 1, 0)
    rain_mm = rain.months_on(blocks)[:, block].astype(np.float64)
    of_cell = by_strips(lambda rows: zone_of_key[key(rows)], dem.ground_m, np.int32)
    return Zones(of_cell, rain_mm, (band + lowest) * _BAND_C + offsets_c)
