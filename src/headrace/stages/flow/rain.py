"""Daily rain over the map, adjusted to rain gauges, and the runoff that it gives."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.constants import DAYS_PER_YEAR
from headrace.errors import InputError
from headrace.hydrology import satellite
from headrace.hydrology.flow import implied_runoff_mm
from headrace.hydrology.satellite import Rain
from headrace.hydrology.seasonal import Seasonal, curve_from_rain, runoff_frequency_per_day
from headrace.hydrology.seasons import MIN_YEARS, WetSeason, rain_season, wet_season_rain
from headrace.hydrology.subcatchments import Subcatchments
from headrace.io.raster.rain_grid import is_rain_grid, read_rain_grid
from headrace.io.tables.records import read_rain
from headrace.io.text import split_layer
from headrace.notes import Notes
from headrace.parameters import assumed
from headrace.settings.flow import FlowSettings, RainModel
from headrace.stages.flow.gauges import record_files
from headrace.stages.terrain.build import Terrain
from headrace.stages.terrain.points import read_points

_FURTHEST_GAUGE_M = 200_000


@dataclass(frozen=True)
class RainClimate:
    pixels: list[Rain]
    pixel_of_subcatchment: Ints
    season: WetSeason
    files: list[Path]  # that the layer of rain gauges names

    def runoff_per_day(self, model: RainModel) -> Floats:
        """How often each subcatchment has runoff in the wet season."""
        return np.array([_runoff_per_day(p, self.season, model) for p in self.pixels])[
            self.pixel_of_subcatchment
        ]

    def runoff_mm(self, model: RainModel) -> Floats:
        """For each subcatchment."""
        means_m3s = [rain_curve(pixel, self.season, model, 1).mean_m3s for pixel in self.pixels]
        return implied_runoff_mm(1.0) * np.array(means_m3s)[self.pixel_of_subcatchment]


def load_rain(path: Path, notes: Notes, column: str | None, xy_m: Floats | None = None) -> Rain:
    record = read_rain(path, notes, column=column)
    if record.dates is None:
        raise InputError(f"{path}: has no dates, which seasons are found from. Add them.")
    return Rain(np.zeros(2) if xy_m is None else xy_m, record.dates, record.values)


def find_season(rain: Rain, path: Path) -> WetSeason:
    season = rain_season(rain.dates, rain.depth_mm)
    if season is None or satellite.rain_statistics(rain.depth_mm[season.holds(rain.dates)]) is None:
        raise InputError(
            f"{path}: has under {MIN_YEARS} whole years of rain, or hardly a wet day. Give a "
            "longer record, in mm a day."
        )
    return season


def rain_curve(rain: Rain, season: WetSeason, model: RainModel, area_km2: float) -> Seasonal:
    """Never with more water than falls, which a slow dry recession could otherwise give."""
    curve = curve_from_rain(
        wet_season_rain(rain.dates, rain.depth_mm, season),
        _runoff_per_day(rain, season, model),
        model.recession_per_day,
        model.dry_exponent,
        area_km2,
    )
    most = rain.depth_mm.mean() * DAYS_PER_YEAR / implied_runoff_mm(curve.mean_m3s / area_km2)
    return curve.scaled(min(float(most), 1))


def note_rain_model(rain: Rain, season: WetSeason, model: RainModel, notes: Notes) -> None:
    defaults = assumed(model, RainModel.model_fields)
    notes.add(
        "curve_from_rain",
        "The curve from rain is the least certain kind. It knows no snow, glaciers or dry-season "
        f"storms{f', and assumes {defaults}' if defaults else ''}. Measure the dry-season flow.",
    )
    wet = wet_season_rain(rain.dates, rain.depth_mm, season)
    if (ignored := rain.depth_mm[~season.holds(rain.dates)].sum() / rain.depth_mm.sum()) > 0.35:
        notes.add(
            "no_dry_season",
            f"{ignored:.0%} of the rain falls outside the wettest {season.days} days and is left "
            "out. This climate has no true dry season, so flow from its rain is far too low.",
        )
    if wet.wet_share * wet.depth_mm < model.evapotranspiration_mm_day:
        notes.add(
            "climate_too_dry",
            f"The wet season's rain, {wet.wet_share * wet.depth_mm:.1f} mm a day, is less than its "
            "evapotranspiration. The seasonal model fails in so dry a climate.",
        )


def read_rain_climate(
    settings: FlowSettings, terrain: Terrain, subcatchments: Subcatchments, notes: Notes
) -> RainClimate:
    assert settings.rain_record
    path, count = settings.rain_record, len(subcatchments.last_node)
    files, gauges = _rain_gauges(settings.rain_gauges, terrain, notes)
    if is_rain_grid(path):
        xy_m = np.vstack([subcatchments.centroid_m, *(gauge.xy_m for gauge in gauges)])
        grid = read_rain_grid(path, xy_m, terrain.dem.frame.crs, notes)
        pixels = [Rain(*pixel) for pixel in grid.pixels]
        pixel_of, pixel_m = grid.pixel_of_point, grid.pixel_m
    else:
        pixels = [load_rain(path, notes, settings.rain_column)]
        pixel_of, pixel_m = np.zeros(count + len(gauges), np.int64), 1000 * settings.rain_pixel_km
    central = int(np.bincount(pixel_of[:count]).argmax())
    season = find_season(pixels[central], path)
    if gauges:
        length_m = satellite.correlation_length_m(gauges)
        if length_m is None:
            length_m = satellite.DEFAULT_CORRELATION_M
            notes.add(
                "rain_correlation_assumed",
                f"No two rain gauges overlap in time, so rain is assumed to be correlated over "
                f"{length_m / 1000:g} km.",
            )
        kept = satellite.variance_kept(pixel_m, length_m)
        depths_mm = satellite.adjust_to_gauges(pixels, gauges, pixel_of[count:], season, kept)
        before_mm, after_mm = (d.mean() for d in (pixels[central].depth_mm, depths_mm[central]))
        name = split_layer(path)[0].name
        notes.add(
            "rain_adjusted",
            f"{name} was adjusted to {len(gauges)} rain gauge(s): from "
            f"{before_mm * DAYS_PER_YEAR:,.0f} to {after_mm * DAYS_PER_YEAR:,.0f} mm a year in the "
            "pixel that covers most of the rivers.",
            name,
        )
        pixels = [replace(p, depth_mm=d) for p, d in zip(pixels, depths_mm, strict=True)]
    note_rain_model(pixels[central], season, settings, notes)
    return RainClimate(pixels, pixel_of[:count], season, files)


def _runoff_per_day(rain: Rain, season: WetSeason, model: RainModel) -> float:
    wet = wet_season_rain(rain.dates, rain.depth_mm, season)
    frequency = runoff_frequency_per_day(
        wet, model.evapotranspiration_mm_day, model.soil_storage_mm
    )
    return max(frequency, 1e-4)  # a storm in a lifetime keeps the curve defined


def _rain_gauges(
    source: Path | None, terrain: Terrain, notes: Notes
) -> tuple[list[Path], list[Rain]]:
    if source is None:
        return [], []
    points = read_points(source, terrain, notes, _FURTHEST_GAUGE_M)
    files, gauges = [], []
    for row, (file, column) in enumerate(
        zip(record_files(points.table), points.texts("column"), strict=True)
    ):
        if not file:
            raise points.table.error(row, "needs a file of daily rain in the column record.")
        files.append(split_layer(file)[0])
        gauges.append(load_rain(file, notes, column or None, points.xy_m[row]))
    return files, gauges
