"""The wet season of a daily record, and the seasonal model's parameters from flow or from rain."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import least_squares

from headrace.arrays import Bools, Floats, Ints
from headrace.constants import DAYS_PER_YEAR
from headrace.hydrology.duration import DurationCurve, Empirical, Gamma
from headrace.hydrology.seasonal import Seasonal, WetSeasonRain

Dates: TypeAlias = NDArray[Any]  # datetime64[D]
WET_DAY_MM = 1.0
MIN_YEARS = 2
_SHORTEST_SEASON_DAYS = 30
_WHOLE_YEAR_DAYS = 330
_EXPONENTS = (0.2, 5.0)
# The flows between which a plant takes water, over the mean: with no environmental flow, and with
# a quarter of the mean.
_TAKEN_FROM = np.repeat([0, 0.25], 6)
_TAKEN_TO = _TAKEN_FROM + np.tile([0.125, 0.25, 0.5, 1, 2, 4], 2)
_USABLE_TOLERANCE = 0.05


@dataclass(frozen=True)
class WetSeason:
    first_day: int  # of the year, from 0
    days: int

    def holds(self, dates: Dates) -> Bools:
        return (day_of_year(dates) - self.first_day) % DAYS_PER_YEAR < self.days


@dataclass(frozen=True)
class FlowFit:
    curve: Seasonal
    season: WetSeason
    recession_per_day: float  # k, in the wet season; NaN if flow never falls for three days


def day_of_year(dates: Dates) -> Ints:
    """From 0. The last day of a leap year counts as the day before."""
    days = (dates - dates.astype("datetime64[Y]")).astype(np.int64)
    return np.asarray(np.minimum(days, DAYS_PER_YEAR - 1))


def whole_years(dates: Dates, values: Floats) -> tuple[int, Floats]:
    """The day on which years start, so that the wet season lies in their middle; and an array of
    (year, day) of the years with few gaps, NaN in those gaps.
    """
    day = day_of_year(dates)
    counts = np.bincount(day, minlength=DAYS_PER_YEAR)
    usual = np.bincount(day, values, DAYS_PER_YEAR) / np.maximum(counts, 1)
    wettest = np.angle(usual @ np.exp(2j * np.pi * np.arange(DAYS_PER_YEAR) / DAYS_PER_YEAR))
    start = round((wettest / (2 * np.pi) + 0.5) * DAYS_PER_YEAR) % DAYS_PER_YEAR
    year, day = np.divmod(
        dates.astype("datetime64[Y]").astype(np.int64) * DAYS_PER_YEAR + day - start, DAYS_PER_YEAR
    )
    table = np.full((np.ptp(year) + 1, DAYS_PER_YEAR), np.nan)
    table[year - year.min(), day] = values
    return start, table[np.isfinite(table).sum(axis=1) >= _WHOLE_YEAR_DAYS]


def wet_window(year: Floats) -> tuple[int, int]:
    """First and end day of the step that fits "high inside, low outside" best in least squares."""
    days = len(year)
    total = np.concatenate([[0], np.cumsum(np.nan_to_num(year - np.nanmean(year)))])
    width = np.arange(days + 1) - np.arange(days + 1)[:, None]
    allowed = (width >= _SHORTEST_SEASON_DAYS) & (width <= days - _SHORTEST_SEASON_DAYS)
    score = (total - total[:, None]) / np.sqrt(np.where(allowed, width * (days - width), 1))
    first, end = np.unravel_index(np.where(allowed, score, -np.inf).argmax(), score.shape)
    return int(first), int(end)


def fit_flow(dates: Dates, flow_m3s: Floats) -> FlowFit | None:
    """None if the record has under MIN_YEARS whole years with flow."""
    start, years = whole_years(dates, flow_m3s)
    years = years[np.nanmax(years, axis=1) > 0]
    if len(years) < MIN_YEARS:
        return None
    windows = [wet_window(year) for year in years]
    first = int(np.median([window[0] for window in windows]))
    last = int(np.median([_last_peak(*pair) for pair in zip(years, windows, strict=True)]))
    season = WetSeason((start + first) % DAYS_PER_YEAR, max(last - first + 1, 10))
    is_wet = season.holds(dates)
    if not flow_m3s[is_wet].any():
        return None
    curve = _fit_dry(Gamma.fit(flow_m3s[is_wet]), flow_m3s[~is_wet], DAYS_PER_YEAR - season.days)
    recession_per_day = _recession_per_day(years[:, first : first + season.days])
    curve = _refine(curve, flow_m3s)
    if abs(miss := usable_water_error(curve, flow_m3s)) > _USABLE_TOLERANCE:
        closer = _refine(curve, flow_m3s, for_energy=True)
        curve = closer if abs(usable_water_error(closer, flow_m3s)) < abs(miss) else curve
    return FlowFit(curve, season, recession_per_day)


def usable_water_error(curve: DurationCurve, flow_m3s: Floats) -> float:
    """By what share the curve misjudges the water that a plant can take, at its worst size."""
    errors = _usable(curve.relative_flows()) / _usable(flow_m3s / flow_m3s.mean()) - 1
    return float(errors[np.abs(errors).argmax()])


def _usable(relative_flows: Floats) -> Floats:
    taken = relative_flows[:, None].clip(_TAKEN_FROM, _TAKEN_TO) - _TAKEN_FROM
    return np.asarray(taken.mean(axis=0) + 1e-12)


def rain_season(dates: Dates, rain_mm: Floats) -> WetSeason | None:
    """From the mean year, since single years of rain give too short a season."""
    start, years = whole_years(dates, rain_mm)
    if len(years) < MIN_YEARS:
        return None
    usual_mm = np.nansum(years, axis=0) / np.maximum(np.isfinite(years).sum(axis=0), 1)
    first, end = wet_window(usual_mm)
    return WetSeason((start + first) % DAYS_PER_YEAR, end - first)


def wet_season_rain(dates: Dates, rain_mm: Floats, season: WetSeason) -> WetSeasonRain:
    """Drizzle is added to the wet days, so that the season's total is kept."""
    inside_mm = rain_mm[season.holds(dates)]
    wet_days = max(int((inside_mm >= WET_DAY_MM).sum()), 1)
    depth_mm = max(float(inside_mm.sum()) / wet_days, WET_DAY_MM)
    return WetSeasonRain(wet_days / len(inside_mm), depth_mm, DAYS_PER_YEAR - season.days)


def _last_peak(year: Floats, window: tuple[int, int]) -> int:
    days = np.arange(max(window[0], 1), window[1])
    rose = days[year[days] > year[days - 1]]
    return int(rose[-1]) if len(rose) else window[0]


def _fit_dry(wet: Gamma, dry_m3s: Floats, dry_days: int) -> Seasonal:
    """Fit the dry season's duration curve, in units of the jump."""
    jump_m3s = wet.mean_m3s / wet.shape
    shares = np.arange(1, 20) / 20
    flows = Empirical(dry_m3s).quantile(shares) / jump_m3s
    # Days without flow say only for how long the river runs.
    shares = np.where(flows > 0, shares, np.mean(dry_m3s > 0))
    flows = np.maximum(flows, dry_m3s[dry_m3s > 0].min(initial=jump_m3s) / jump_m3s / 2)

    def curve(parameters: Floats) -> Seasonal:
        return Seasonal(wet.shape, 1.0, float(np.exp(parameters[0])), parameters[1], dry_days)

    fits = [
        least_squares(
            lambda parameters: curve(parameters).dry_exceedance(flows) - shares,
            # A recession that halves the median flow in about the length of the season.
            [np.clip((1 - exponent) * np.log(flows[9]) - np.log(dry_days / 2), -39, 39), exponent],
            bounds=([-40, _EXPONENTS[0]], [40, _EXPONENTS[1]]),
        )
        for exponent in (0.8, 1.5, 3.0)
    ]
    return curve(min(fits, key=lambda fit: fit.cost).x).scaled(jump_m3s)


def _refine(first_fit: Seasonal, flow_m3s: Floats, for_energy: bool = False) -> Seasonal:
    """Adjust the parameters together to the whole record's log flows, mean and dry days.

    Fitted season by season, a river with storms in its dry season gets up to two thirds too much
    water. A weak pull toward that first fit keeps the parameters comparable between gauges.

    On a river that runs dry, log flows span so much that a good score still leaves the usable water
    far off. `for_energy` then fits that water too, and frees the length of the dry season.
    """
    unit_m3s = float(flow_m3s.mean())
    flows, start = flow_m3s[flow_m3s > 0] / unit_m3s, first_fit.scaled(1 / unit_m3s)
    flowing, shares = len(flows) / len(flow_m3s), np.linspace(0.02, 0.98, 25)
    observed = np.log(Empirical(flows).quantile(shares))
    logs = np.linspace(np.log(flows.min() / 2), np.log(flows.max() * 5), 80)

    def curve(parameters: Floats) -> Seasonal:
        shape, jump, rate = np.exp(parameters[:3]).tolist()
        dry_days = float(parameters[4]) * DAYS_PER_YEAR if for_energy else start.dry_days
        return Seasonal(shape, jump, rate, float(parameters[3]), dry_days)

    def misfit(parameters: Floats) -> Floats:
        share = np.minimum.accumulate(curve(parameters).exceedance(np.exp(logs)))
        modelled = np.interp(shares * flowing, share[::-1], logs[::-1])
        mean = np.trapezoid(share * np.exp(logs), logs) + share[0] * np.exp(logs[0])
        totals = [10 * np.log(mean + 1e-12), 10 * (share[0] - flowing)]
        if for_energy:
            below = cumulative_trapezoid(share * np.exp(logs), logs, initial=0)
            ends = np.append(0, np.exp(logs)), np.append(0, below + share[0] * np.exp(logs[0]))
            taken = np.interp(_TAKEN_TO, *ends) - np.interp(_TAKEN_FROM, *ends)
            totals += [*(30 * np.log((taken + 1e-12) / usable)), 100 * np.log(mean + 1e-12)]
        return np.concatenate([modelled - observed, totals, 0.1 * (parameters - first)])

    usable = _usable(flow_m3s / unit_m3s)
    low, high = [-6, -14, -60, _EXPONENTS[0]], [14, 8, 60, _EXPONENTS[1]]
    first = np.append(np.log([start.shape, start.jump_m3s, start.dry_rate]), start.dry_exponent)
    if for_energy:
        low, high = [*low, 0.05], [*high, 0.98]
        first = np.append(first, start.dry_days / DAYS_PER_YEAR)
    first = np.clip(first, low, high)
    return curve(least_squares(misfit, first, bounds=(low, high), max_nfev=60).x).scaled(unit_m3s)


def _recession_per_day(wet_m3s: Floats) -> float:
    """The first step of each run of falling days is left out, as it still holds storm flow."""
    rates = []
    for season in wet_m3s:
        fall = -np.diff(np.log(np.where(season > 0, season, np.nan)))
        ends = np.flatnonzero(np.diff(np.concatenate([[0], fall > 0, [0]]))).reshape(-1, 2)
        rates += [np.median(fall[first + 1 : end]) for first, end in ends if end - first >= 3]
    return float(np.median(rates)) if rates else np.nan
