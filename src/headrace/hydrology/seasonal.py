"""The duration curve of a river with a wet and a dry season (Mueller et al. 2014).

In the wet season, storms arrive at random and the river recedes exponentially between them, which
makes flow gamma-distributed. The dry season is one long recession from the last peak.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.integrate import simpson
from scipy.special import gammainc, gammaincc, gammainccinv, gammaln

from headrace.arrays import Floats, Values
from headrace.constants import DAYS_PER_YEAR
from headrace.hydrology.duration import LEVELS, DurationCurve
from headrace.hydrology.flow import mean_flow_m3s

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(64)
_NEVER = 1e-14
# Flows below this share of the jump count as a dry river.
_DRY = 1e-30
_TABLE_POINTS = 160


@dataclass(frozen=True)
class Seasonal(DurationCurve):
    shape: float  # m: storms per wet-season recession time
    jump_m3s: float  # theta: mean rise per storm
    dry_rate: float  # a, in dQ/dt = -a Q^b with Q in m3/s and t in days
    dry_exponent: float  # b
    dry_days: float

    def wet_exceedance(self, flow_m3s: Values) -> Floats:
        return np.asarray(gammaincc(self.shape, np.maximum(flow_m3s, 0) / self.jump_m3s))

    def dry_exceedance(self, flow_m3s: Values) -> Floats:
        """Sums the days spent at each higher flow, from which this one is reached in the season."""
        flow = np.maximum(np.asarray(flow_m3s, np.float64), _DRY * self.jump_m3s)
        power, fall = 1 - self.dry_exponent, self.dry_rate * self.dry_days
        # The log of the ratio to the peak that recedes to this flow by the season's last day.
        if abs(power) < 1e-12:
            span = np.full(flow.shape, fall)
        else:
            with np.errstate(divide="ignore"):
                span = np.log1p(np.maximum(fall * power * flow**-power, -1)) / power
        span = np.maximum(np.minimum(span, np.log(self._highest_m3s / flow)), 0)
        higher = flow[..., None] * np.exp(span[..., None] * (_POINTS + 1) / 2)
        days = higher**power * gammaincc(self.shape + 1, higher / self.jump_m3s)
        return np.asarray(np.minimum(days @ _WEIGHTS * span / (2 * fall), 1))

    def exceedance(self, flow_m3s: Values) -> Floats:
        dry = self.dry_days / DAYS_PER_YEAR
        share = (1 - dry) * self.wet_exceedance(flow_m3s)
        if dry > 0:
            share = share + dry * self.dry_exceedance(flow_m3s)
        return np.where(np.asarray(flow_m3s) <= 0, 1.0, share)

    def quantile(self, exceeded_share: Values) -> Floats:
        share = np.asarray(exceeded_share, np.float64)
        low = np.full(share.shape, np.log(_DRY * self.jump_m3s))
        runs_dry = self.exceedance(np.exp(low)) <= share
        step = np.log(self._highest_m3s / (_DRY * self.jump_m3s))
        for _ in range(36):
            step /= 2
            low = np.where(self.exceedance(np.exp(low + step)) > share, low + step, low)
        return np.where(runs_dry, 0.0, np.exp(low))

    def relative_flows(self) -> Floats:
        """Read from a table, since a study may need thousands of curves."""
        log_m3s, share = self._table
        flows_m3s = np.exp(np.interp(LEVELS, share[::-1], log_m3s[::-1], right=-np.inf))
        return np.asarray(flows_m3s / self.mean_m3s)

    @cached_property
    def mean_m3s(self) -> float:  # type: ignore[override]
        log_m3s, share = self._table
        return float(simpson(share * np.exp(log_m3s), x=log_m3s) + share[0] * np.exp(log_m3s[0]))

    def scaled(self, factor: float) -> "Seasonal":
        """The same river in other units, or with `factor` times the catchment."""
        dry_rate = self.dry_rate * factor ** (1 - self.dry_exponent)
        return replace(self, jump_m3s=self.jump_m3s * factor, dry_rate=dry_rate)

    @cached_property
    def _highest_m3s(self) -> float:
        return float(gammainccinv(self.shape + 1, _NEVER)) * self.jump_m3s

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Log flows and their exceedance: evenly spaced, and denser where the curve is steep."""
        even = np.log(self._highest_m3s) + np.linspace(-18, 0, _TABLE_POINTS)
        share = self.exceedance(np.exp(even))
        along = np.cumsum(np.abs(np.diff(share, prepend=share[0])) + 0.5 / _TABLE_POINTS)
        log_m3s = np.interp(np.linspace(along[0], along[-1], 2 * _TABLE_POINTS + 1), along, even)
        return log_m3s, np.minimum.accumulate(self.exceedance(np.exp(log_m3s)))


@dataclass(frozen=True)
class WetSeasonRain:
    wet_share: float  # of the season's days
    depth_mm: float  # on a wet day
    dry_days: float  # the rest of the year


def runoff_frequency_per_day(
    rain: WetSeasonRain, evapotranspiration_mm_day: float, storage_mm: float
) -> float:
    """How often rain overfills a soil that dries in proportion to its wetness (Botter et al. 2007).

    >>> round(runoff_frequency_per_day(WetSeasonRain(0.6, 15, 265), 3.5, 100), 6)
    0.38542
    """
    if evapotranspiration_mm_day == 0:
        return rain.wet_share
    drying = evapotranspiration_mm_day / storage_mm
    room, wetting = storage_mm / rain.depth_mm, rain.wet_share / drying
    filled = gammainc(wetting, room)
    if filled < 1e-290:  # the soil is always full, and passes on what it does not lose
        return rain.wet_share - evapotranspiration_mm_day / rain.depth_mm
    return float(drying * np.exp(wetting * np.log(room) - room - gammaln(wetting)) / filled)


def curve_from_rain(
    rain: WetSeasonRain,
    runoff_per_day: float,
    recession_per_day: float,
    dry_exponent: float,
    area_km2: float,
) -> Seasonal:
    """The dry recession is set to agree with the wet one, one storm interval after a mean peak."""
    shape, power = runoff_per_day / recession_per_day, 1 - dry_exponent
    jump_m3s = float(mean_flow_m3s(rain.depth_mm * recession_per_day * DAYS_PER_YEAR, area_km2))
    dry_rate = recession_per_day
    if abs(power) > 1e-12:
        # Where storms are very rare, the exponent would overflow.
        fall = -np.expm1(min(-power / shape, 200))
        dry_rate = float(runoff_per_day / power * fall * (jump_m3s * (shape + 1)) ** power)
    return Seasonal(shape, jump_m3s, dry_rate, dry_exponent, rain.dry_days)
