"""Mean runoff from yearly precipitation and temperature."""

import numpy as np

from headrace.arrays import Floats, Values

WATER_BALANCE = "water-balance"
# The standard atmosphere's.
LAPSE_C_PER_M = 0.0065


def runoff_mm(rain_mm: Values, temperature_c: Values) -> Floats:
    """Precipitation less evaporation by Turc's formula."""
    demand_mm = np.maximum(300 + 25 * temperature_c + 0.05 * temperature_c**3, 50)
    return np.asarray(np.maximum(rain_mm - rain_mm / np.sqrt(0.9 + (rain_mm / demand_mm) ** 2), 0))
