"""Mean runoff as a linear function of descriptors, and the regional environmental flows.

A linear model of basin means is a sum over cells, so its flows add at confluences.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from headrace.arrays import Floats, Values
from headrace.constants import DAYS_PER_YEAR
from headrace.hydrology.flow import implied_runoff_mm

PRECIPITATION, ELEVATION = "precipitation", "elevation"
# Millimetres a year in each unit that runoff comes in.
RUNOFF_UNITS = {"mm/y": 1.0, "mm/d": float(DAYS_PER_YEAR), "l/s/km2": implied_runoff_mm(0.001)}
_PIEDMONT = (6.6, 44.0, 9.25, 46.5)


@dataclass(frozen=True)
class RunoffModel:
    intercept: float
    coefficients: Mapping[str, float]
    unit: str = "mm/y"
    region: tuple[float, float, float, float] | None = None  # west, south, east, north in degrees
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # in the fitted basins
    not_summable: tuple[str, ...] = ()  # by the sound of their names

    def runoff_mm(self, descriptors: Mapping[str, Values]) -> Floats:
        """It may be negative, where the model is taken beyond its data."""
        terms = (factor * descriptors[name] for name, factor in self.coefficients.items())
        return np.asarray((self.intercept + sum(terms)) * RUNOFF_UNITS[self.unit])


MODELS = {
    # Garegnani 2018, Eq. 24
    "piedmont-plan": RunoffModel(
        -24.5694, {ELEVATION: 0.00860, PRECIPITATION: 0.03416}, "l/s/km2", _PIEDMONT
    ),
    # Masoero 2014, Eq. 3
    "masoero-2014": RunoffModel(
        -736.05,
        {PRECIPITATION: 1.2527, ELEVATION: 0.32569, "b1": 5.2674, "clc2": -6.7185},
        "mm/y",
        _PIEDMONT,
    ),
}


def piedmont_minimum_m3s(natural_m3s: Values, k: Values, m: Values, a: Values) -> Floats:
    """Garegnani 2018, Eq. 25: factors for the region, the channel's form and groundwater.

    >>> round(float(piedmont_minimum_m3s(1.59513, 0.15, 1.1, 1)), 6)
    0.263196
    """
    return np.asarray(k * m * a * natural_m3s)


def veneto_minimum_m3s(natural_m3s: Values, catchment_km2: Values, indices: Values) -> Floats:
    """The Piave plan's rule, for the sum of its biological and its naturalistic index.

    >>> round(float(veneto_minimum_m3s(3.1, 100, 1.4)), 4)
    0.385
    """
    specific_l_s_km2 = 1000 * natural_m3s / catchment_km2
    return np.asarray(indices * 177e-6 * catchment_km2**0.85 * specific_l_s_km2)
