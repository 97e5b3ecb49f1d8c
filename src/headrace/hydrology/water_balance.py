"""Runoff from precipitation and temperature: its mean, and its share of each month.

The defaults of `Evaporation`, `Stores` and `RunoffError` are what validation/water_balance.py fits.
"""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Values
from headrace.hydrology.timing import MONTH_DAYS

WATER_BALANCE = "water-balance"
# The standard atmosphere's.
LAPSE_C_PER_M = 0.0065
# Our assumptions: days scatter this much about their month's mean, and snow falls below 1 degree.
_DAILY_SD_C, _SNOW_BELOW_C = 4.0, 1.0
# Nothing evaporates below this (Oudin et al. 2005).
_EVAPORATES_ABOVE_C = -5.0
_STEPS_PER_MONTH, _YEARS = 4, 3
_STEP_DAYS = MONTH_DAYS.mean() / _STEPS_PER_MONTH
_QUICK_DAYS = 5.0
# Below this the error is no longer let grow: it is then a factor of six.
_DRIEST_MM = 50.0
# Four values in five lie within this many standard deviations.
Z_80 = 1.2816


class Evaporation(NamedTuple):
    demand_mm: float = 430.0  # in a year at 0 degrees
    demand_per_c: float = 0.055
    exponent: float = 2.77
    # With months: the exponent falls where the rain does not come when it could evaporate.
    per_mismatch: float = 3.11
    usual_mismatch: float = 0.173

    def demand(self, temperature_c: Values) -> Floats:
        """Potential evaporation in mm a year."""
        return np.asarray(self.demand_mm * np.exp(self.demand_per_c * temperature_c))


class Stores(NamedTuple):
    melt_mm_per_degree_day: float = 2.54
    soil_mm: float = 132.0
    slow_share: float = 0.6
    slow_days: float = 33.0


class RunoffError(NamedTuple):
    """The standard deviation of the log of mean runoff that gives the measured 80 % interval."""

    wet_sd: float = 0.157
    dry_mm: float = 126.0

    def of(self, runoff_mm: Values) -> Floats:
        relative = self.dry_mm / np.maximum(runoff_mm, _DRIEST_MM)
        return np.asarray(self.wet_sd + np.log1p(relative))


EVAPORATION, STORES, ERROR = Evaporation(), Stores(), RunoffError()


def runoff_mm(
    rain_mm: Values,
    temperature_c: Values,
    mismatch: Values | None = None,
    by: Evaporation = EVAPORATION,
) -> Floats:
    """Yearly precipitation P less evaporation, by the curve of Turc and Mezentsev.

    E = P / (1 + (P / demand)^n)^(1 / n). Where P equals the demand, that is P / 2^(1 / n):

    >>> round(float(runoff_mm(500, 0, by=Evaporation(500, 0.05, 2))))
    146
    """
    power: Values = by.exponent
    if mismatch is not None:
        power = by.exponent * np.exp(by.per_mismatch * (by.usual_mismatch - mismatch))
    wetness = rain_mm / by.demand(temperature_c)
    return np.asarray(-rain_mm * np.expm1(-np.log1p(wetness**power) / power))


def seasonal_mismatch(rain_mm: Floats, temperature_c: Floats) -> Floats:
    """The share of the rain that would have to change its month to follow the demand.

    Months come first in both arrays.
    """
    return np.asarray(np.abs(_shares(rain_mm) - _demand_shares(temperature_c)).sum(axis=0) / 2)


def monthly_shares(rain_mm: Floats, temperature_c: Floats, stores: Stores = STORES) -> Floats:
    """Each month's share of the year's runoff, through snow, soil and ground. Months come first.

    Snow that outlasts the summer leaves as ice melt does, so a glacier keeps its mass.
    """
    from scipy.special import ndtr

    step_c = np.tensordot(_between_months(), temperature_c, 1)
    step_mm = np.repeat(rain_mm, _STEPS_PER_MONTH, axis=0) / _STEPS_PER_MONTH
    snowfall_mm = step_mm * ndtr((_SNOW_BELOW_C - step_c) / _DAILY_SD_C)
    warmth = step_c / _DAILY_SD_C
    above_zero_c = (
        step_c * ndtr(warmth) + _DAILY_SD_C * np.exp(-(warmth**2) / 2) / (2 * np.pi) ** 0.5
    )
    most_melt_mm = stores.melt_mm_per_degree_day * _STEP_DAYS * above_zero_c
    demand_mm = _demand_shares(step_c) * EVAPORATION.demand(temperature_c.mean(axis=0))
    soil_kept = np.exp(-demand_mm / stores.soil_mm)

    snow_mm, wetness = np.zeros(rain_mm.shape[1:]), np.full(rain_mm.shape[1:], 0.5)
    drained_mm = np.empty_like(step_mm)
    for step in list(range(len(step_mm))) * _YEARS:
        melt_mm = np.minimum(snow_mm + snowfall_mm[step], most_melt_mm[step])
        snow_mm += snowfall_mm[step] - melt_mm
        water_mm = step_mm[step] - snowfall_mm[step] + melt_mm
        # Of each drop, the share wetness^2 drains, as in the HBV model. This is its integral.
        wetting = np.tanh(water_mm / stores.soil_mm)
        wetter = (wetness + wetting) / (1 + wetness * wetting)
        drained_mm[step] = water_mm - (wetter - wetness) * stores.soil_mm
        wetness = wetter * soil_kept[step]
    delay = (1 - stores.slow_share) * _delay(_QUICK_DAYS) + stores.slow_share * _delay(
        stores.slow_days
    )
    return _shares(np.tensordot(delay, np.maximum(drained_mm, 0), 1))


def _shares(amounts: Floats) -> Floats:
    """Even where there is nothing to share."""
    amounts = amounts + 1e-9
    return np.asarray(amounts / amounts.sum(axis=0))


def _demand_shares(temperature_c: Floats) -> Floats:
    return _shares(np.maximum(temperature_c - _EVAPORATES_ABOVE_C, 0))


def _between_months() -> Floats:
    """(step, month): weights that interpolate between the middles of months."""
    at = (np.arange(12 * _STEPS_PER_MONTH) + 0.5) / _STEPS_PER_MONTH - 0.5
    return np.column_stack([np.interp(at, range(12), month, period=12) for month in np.eye(12)])


def _delay(days: float) -> Floats:
    """(month, step): when a linear reservoir releases what it gets in each step, year on year."""
    steps = np.arange(12 * _STEPS_PER_MONTH)
    released = _shares(np.exp(-((steps[:, None] - steps) % len(steps)) * _STEP_DAYS / days))
    return np.asarray(released.reshape(12, _STEPS_PER_MONTH, -1).sum(axis=1))
