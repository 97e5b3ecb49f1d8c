"""The sources of mean flow. `FlowSettings.source` says which of them a study uses."""

from collections.abc import Callable
from dataclasses import replace

from headrace.hydrology.water_balance import WATER_BALANCE
from headrace.notes import Notes
from headrace.stages.flow import runoff
from headrace.stages.flow.balance import from_water_balance
from headrace.stages.flow.climate import read_precipitation
from headrace.stages.flow.runoff import FlowInputs, Runoff


def _from_model(inputs: FlowInputs, notes: Notes) -> Runoff:
    is_balance = inputs.settings.model == WATER_BALANCE
    return (from_water_balance if is_balance else runoff.from_model)(inputs, notes)


def _from_precipitation(inputs: FlowInputs, notes: Notes) -> Runoff:
    """For gauges to scale."""
    assert inputs.settings.precipitation_mm is not None
    rain = read_precipitation(inputs.settings.precipitation_mm, inputs.terrain.dem, notes)
    return replace(inputs.from_map(rain.yearly, rain.name, notes, "mm a year"), is_rain=True)


SOURCES: dict[str, Callable[[FlowInputs, Notes], Runoff]] = {
    "discharge_m3s": runoff.from_discharge,
    "model": _from_model,
    "runoff_mm": runoff.from_number_or_map,
    "precipitation_mm": _from_precipitation,
    "gauge_area_km2": runoff.from_gauge_area,
    "rain_record": runoff.from_daily_rain,
    "gauges": runoff.uniform,
}


def read_runoff(inputs: FlowInputs, notes: Notes) -> Runoff:
    if inputs.settings.temperature_c is not None and inputs.settings.model != WATER_BALANCE:
        text = f'flow.temperature_c is used only with flow.model = "{WATER_BALANCE}".'
        notes.add("setting_unused", text, "flow.temperature_c")
    return SOURCES[inputs.settings.source](inputs, notes)
