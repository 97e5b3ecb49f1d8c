"""The source of flow that needs only a climate: precipitation less evaporation."""

import numpy as np

from headrace.hydrology.water_balance import runoff_mm
from headrace.notes import Notes
from headrace.stages.flow.climate import read_temperature
from headrace.stages.flow.models import yearly_rain
from headrace.stages.flow.runoff import FlowInputs, Runoff


def from_water_balance(inputs: FlowInputs, notes: Notes) -> Runoff:
    settings, dem = inputs.settings, inputs.terrain.dem
    assert settings.temperature_c is not None
    rain = yearly_rain(settings, dem, notes)
    temperature = read_temperature(settings.temperature_c, dem, notes)
    map_mm = np.nan_to_num(runoff_mm(rain.yearly, temperature.yearly))
    return inputs.from_map(map_mm, "flow.model", notes)
