"""A regional model of runoff, applied to every cell."""

import re
from pathlib import Path

import numpy as np
import pyproj

from headrace.arrays import Floats, Values
from headrace.errors import InputError, StudyError
from headrace.hydrology.regional import ELEVATION, MODELS, PRECIPITATION, RunoffModel
from headrace.io.frame import Bounds, overlap
from headrace.io.raster.dem import Dem
from headrace.io.raster.maps import fill_gaps, percent, read_onto
from headrace.io.tables.model_file import read_model
from headrace.notes import Notes
from headrace.settings.flow import FlowSettings
from headrace.stages.flow.climate import Quantity, read_precipitation
from headrace.stages.terrain.build import Terrain

# Names that a user's model is likely to have for the two descriptors that a study has anyway.
_USUAL_NAMES = {
    PRECIPITATION: re.compile(r"am|map|p|p_mean|(precip(itation)?|rain(fall)?)(_mm)?"),
    ELEVATION: re.compile(r"hm|h|z|dem|(mean_)?(elev(ation)?|height|altitude)(_mean|_m)?"),
}
_LEAST_YEARLY_RAIN_MM = 30
# Rain gauges miss some snow, so a little more than 1 is common in mountains.
MOST_RUNOFF_OVER_RAIN = 1.15


def model_runoff_mm(settings: FlowSettings, terrain: Terrain, notes: Notes) -> Floats:
    assert settings.model
    source = settings.model
    model = read_model(source) if isinstance(source, Path) else MODELS[source]
    name = source.name if isinstance(source, Path) else source
    meanings = _meanings(model, name, settings, notes)
    maps = {
        key: _descriptor(meaning, settings, terrain.dem, notes) for key, meaning in meanings.items()
    }
    if model.region and not overlap(model.region, degree_bounds(terrain.dem)):
        where = "its gauges' region" if isinstance(source, Path) else "Piedmont"
        notes.add(
            "model_outside_region",
            f"The model {name} was fitted in {where}, and this DEM lies outside it. Its flows may "
            "be far off: scale it to a local gauge, or fit your own with headrace regress.",
            name,
        )
    for key in sorted(model.ranges.keys() & maps.keys()):
        _check_range(key, basin_means(maps[key], terrain), model.ranges[key], name, notes)
    if source == "masoero-2014" and np.ndim(maps["clc2"]) and 0 < np.nanmax(maps["clc2"]) <= 1:
        raise InputError(f"{meanings['clc2']}: clc2 is a percentage. Multiply this raster by 100.")
    for key in sorted(set(model.not_summable) & maps.keys()):
        notes.add(
            "descriptor_not_summable",
            f"{key} in {name} does not sound like a mean over a basin's cells. If it is not one, "
            "the flows are wrong.",
            name,
        )
    runoff_mm = np.nan_to_num(model.runoff_mm(maps))
    for key in (key for key, meaning in meanings.items() if meaning == PRECIPITATION):
        rain_mm, flow_mm = (basin_means(values, terrain).sum() for values in (maps[key], runoff_mm))
        if flow_mm > MOST_RUNOFF_OVER_RAIN * rain_mm:
            notes.add(
                "flow_above_rain",
                f"{name} gives {flow_mm / rain_mm:.1f} times as much runoff as rain. Unless the "
                "rain map misses much snow, check the model's unit.",
                name,
            )
    return runoff_mm


def yearly_rain(settings: FlowSettings, dem: Dem, notes: Notes) -> Quantity:
    assert settings.precipitation_mm is not None
    rain = read_precipitation(settings.precipitation_mm, dem, notes)
    if (most_mm := np.nanmax(rain.yearly)) < _LEAST_YEARLY_RAIN_MM:
        unit = "mm a year" if rain.months is None else "mm a month"
        year = "" if rain.months is None else " in a year"
        raise InputError(
            f"flow.precipitation_mm is at most {most_mm:g}{year}. Convert it to {unit}."
        )
    return rain


def read_descriptor(path: Path, dem: Dem, notes: Notes) -> Floats:
    values = read_onto(path, dem.frame, dem.source_crs, "bilinear", notes)
    return fill_gaps(values, ~np.isnan(dem.ground_m), path, notes)


def basin_means(values: Values, terrain: Terrain) -> Floats:
    """Over each node's catchment."""
    grid, network = terrain.dem.frame.grid, terrain.network
    total = terrain.drainage.accumulate(np.broadcast_to(values, grid.shape))[network.cell]
    return total * grid.cell_km2 / network.catchment_km2


def degree_bounds(dem: Dem) -> Bounds:
    if dem.frame.crs.is_engineering:
        return 0, 0, 0, 0
    transformer = pyproj.Transformer.from_crs(dem.frame.crs, 4326, always_xy=True)
    return transformer.transform_bounds(*dem.frame.grid.bounds_m)


def _meanings(
    model: RunoffModel, name: str, settings: FlowSettings, notes: Notes
) -> dict[str, float | str | Path]:
    meanings = dict(settings.descriptors or {})
    if unknown := meanings.keys() - model.coefficients.keys():
        raise StudyError(
            f"flow.descriptors names {', '.join(sorted(unknown))}, but {name} has "
            f"{', '.join(model.coefficients)}. Use those names."
        )
    for key in (key for key in model.coefficients if key not in meanings):
        guesses = [own for own, names in _USUAL_NAMES.items() if names.fullmatch(key.lower())]
        if not guesses:
            raise StudyError(
                f"The model {name} needs {key}. Give a number or a raster for it, as in "
                f'flow.descriptors = {{ {key} = "{key}.tif" }}.'
            )
        meanings[key] = guesses[0]
        if key != guesses[0]:
            notes.add(
                "descriptor_assumed",
                f"{key} in {name} was taken to be {guesses[0]} (flow.descriptors).",
                name,
            )
    needs_rain = PRECIPITATION in meanings.values()
    if needs_rain and settings.precipitation_mm is None:
        raise StudyError(
            f"The model {name} needs flow.precipitation_mm. Give a number or a raster."
        )
    if not needs_rain and settings.precipitation_mm is not None:
        notes.add(
            "setting_unused",
            f"flow.precipitation_mm was not used: no descriptor of {name} stands for it.",
            "flow.precipitation_mm",
        )
    return meanings


def _descriptor(
    meaning: float | str | Path, settings: FlowSettings, dem: Dem, notes: Notes
) -> Values:
    if isinstance(meaning, Path):
        return read_descriptor(meaning, dem, notes)
    if meaning == PRECIPITATION:
        return yearly_rain(settings, dem, notes).yearly
    return dem.ground_m if meaning == ELEVATION else float(meaning)


def _check_range(
    key: str, means: Floats, fitted: tuple[float, float], name: str, notes: Notes
) -> None:
    low, high = fitted
    beyond = np.maximum(low - means, means - high)
    if not (beyond > 0).any():
        return
    finding = (
        f"{key} runs from {means.min():.4g} to {means.max():.4g} in these catchments, but "
        f"{name} was fitted from {low:.4g} to {high:.4g}"
    )
    if np.median(beyond) > 10 * (high - low):
        raise InputError(f"{finding}. Give it in the model's unit, under flow.descriptors.")
    notes.add(
        "model_extrapolated",
        f"{finding}. At {percent((beyond > 0).mean())} of the nodes it is extrapolated.",
        name,
    )
