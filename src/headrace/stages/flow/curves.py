"""The shape of each node's duration curve, from records, rain or climate, or by assumption."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from headrace.arrays import Floats
from headrace.constants import DAYS_PER_YEAR
from headrace.errors import InputError, StudyError
from headrace.hydrology.climate_curve import Catchments, ClimateCurves
from headrace.hydrology.duration import (
    DurationCurve,
    Empirical,
    Exponential,
    Gamma,
    Mountain,
    log_nash_sutcliffe,
)
from headrace.hydrology.regime import Shapes
from headrace.hydrology.subcatchments import Subcatchments
from headrace.hydrology.timing import record_month_shares
from headrace.io.tables.records import Record
from headrace.notes import Notes, listed
from headrace.settings.flow import FlowSettings
from headrace.stages.flow.gauges import Gauge

if TYPE_CHECKING:
    from headrace.hydrology.seasons import FlowFit
    from headrace.stages.flow.rain import RainClimate

LOW_FLOW = 0.95
_GOOD_FIT = 0.8


@dataclass(frozen=True)
class Curves:
    shapes: Shapes
    kind: str | None  # None if the study has no curve; the shapes are then exponential
    low_flow_sd: Floats | None  # of each node's Q95 over its mean
    is_assumed: bool  # no record backs it, and the study names no kind other than "climate"


class _Records:
    """The gauges that have a record, and the way from them to each subcatchment."""

    def __init__(self, gauges: Sequence[Gauge], subcatchments: Subcatchments) -> None:
        self.gauges = [gauge for gauge in gauges if gauge.record]
        self.records: list[Record] = [gauge.record for gauge in gauges if gauge.record]
        placed = [gauge.node for gauge in self.gauges]
        nodes = None if None in placed else np.array(placed)
        self.weights = partial(subcatchments.weights, nodes)
        self.carry = partial(subcatchments.interpolate, nodes)


def build_curves(
    settings: FlowSettings,
    gauges: Sequence[Gauge],
    rain: "RainClimate | None",
    subcatchments: Subcatchments,
    notes: Notes,
    always: bool = False,
    climate: Catchments | None = None,
) -> Curves:
    """`always` assumes a mountain river's curve where the study gives none."""
    gauged = _Records(gauges, subcatchments)
    kind = settings.curve or ("record" if gauged.records else "seasonal" if rain else None)
    kind = kind or ("climate" if climate else None)
    is_assumed = kind is None
    if is_assumed and always:
        kind = "mountain"
        notes.add(
            "curve_assumed",
            "No flow record was given, so every river is assumed to have the duration curve of a "
            "typical Alpine gauge: Q95 is 0.18 and Q5 is 3.0 times the mean. Glacier and monsoon "
            "streams are less steady and give less energy; lake outlets give more. Give "
            "flow.record.",
        )
    if rain and kind != "seasonal":
        notes.add(
            "setting_unused",
            'flow.rain_record shapes the curve only with flow.curve = "seasonal".',
            "flow.rain_record",
        )
    if kind == "climate":
        return _from_climate(climate, gauged, notes)
    observed = [Empirical(record.values) for record in gauged.records]
    weights = low_flow_sd = None
    if observed:
        low_flows = [curve.quantile(LOW_FLOW) / curve.mean_m3s for curve in observed]
        weights, low_flow_sd = gauged.weights(np.array(low_flows))

    if kind in (None, "exponential"):
        flows = _shapes([Exponential(1)])
        _note_fit(kind, [Exponential(c.mean_m3s) for c in observed], gauged.gauges, notes)
    elif kind == "mountain":
        flows = _shapes([Mountain(1)])
        _note_fit(kind, [Mountain(c.mean_m3s) for c in observed], gauged.gauges, notes)
    elif settings.gamma_shape:
        flows = _shapes([Gamma(1, settings.gamma_shape)])
    elif kind == "seasonal" and rain:
        flows = _shapes(_from_rain(settings, rain, gauged, subcatchments, notes))
    elif weights is None:
        other = {"gamma": ", or flow.gamma_shape", "seasonal": ", or flow.rain_record"}
        raise StudyError(f'flow.curve = "{kind}" needs flow.record{other.get(kind, "")}.')
    elif kind == "record":
        weights = np.maximum(weights, 0)  # a negative one could make a curve rise
        flows = weights / weights.sum(axis=1, keepdims=True) @ _shapes(observed)
    elif kind == "gamma":
        fits = [Gamma.fit(record.values) for record in gauged.records]
        _note_fit(kind, fits, gauged.gauges, notes)
        flows = _shapes(
            [Gamma(1, np.exp(s)) for s in gauged.carry([np.log(f.shape) for f in fits])]
        )
    else:
        flows = _shapes(_seasonal(gauged, notes))

    if (
        observed
        and len(flows) == 1
        and kind not in ("exponential", "mountain")
        and not settings.gamma_shape
    ):
        notes.add(
            "curve_shared",
            f"Every river is given the same shape of duration curve, from "
            f"{listed([gauge.name for gauge in gauged.gauges])}. Small or high streams are often "
            "less steady than a gauged river.",
        )
    of_node = subcatchments.of_node if len(flows) > 1 else np.zeros_like(subcatchments.of_node)
    sd = None if low_flow_sd is None else low_flow_sd[subcatchments.of_node]
    shapes = Shapes(flows, of_node, _timing(gauges))
    if climate and climate.runoff_shares is not None:
        shapes = _with_seasons(shapes, climate, notes)
    return Curves(shapes, kind, sd, is_assumed)


def _from_climate(climate: Catchments | None, gauged: _Records, notes: Notes) -> Curves:
    if climate is None:
        raise StudyError('flow.curve = "climate" needs a DEM, and flow.model = "water-balance".')
    curves, of_node = ClimateCurves.of(climate).grouped()
    has_months = climate.runoff_shares is not None
    shapes = Shapes(curves.whole_curves(), of_node, curves.month_shares() if has_months else None)
    low, high = np.percentile(shapes.relative_quantile(LOW_FLOW), [5, 95])
    seasons = (
        "Its seasons follow from monthly rain, snow and soil."
        if has_months
        else "It has no seasons, and where rain comes in one season it gives up to 40 % too much "
        "energy: give flow.precipitation_mm and flow.temperature_c by month."
    )
    error = (
        "At half of the gauges in the Alps, it is off by over a quarter."
        if climate.in_alps
        else "At most gauges in the United States, it is off by a factor of two or more."
    )
    notes.add(
        "curve_from_climate",
        "Each river's duration curve is estimated from its catchment's climate and height. Q95 is "
        f"mostly {low:.2f} to {high:.2f} times the mean. {error} Lakes, karst and aquifers are not "
        f"known to it. {seasons}",
    )
    for gauge, record in zip(gauged.gauges, gauged.records, strict=True):
        if gauge.node is not None:
            modelled = Empirical(shapes.relative_flows[of_node[gauge.node]] * record.values.mean())
            _note_fit("climate", [modelled], [gauge], notes)
    return Curves(shapes, "climate", None, not gauged.records)


def _with_seasons(shapes: Shapes, climate: Catchments, notes: Notes) -> Shapes:
    """A curve of another kind gets the climate's timing, if it has none from a record."""
    if shapes.month_shares is None and len(shapes.relative_flows) == 1:
        curves, of_node = ClimateCurves.of(climate).grouped()
        flows = np.repeat(shapes.relative_flows, len(curves.log_sd), axis=0)
        return Shapes(flows, of_node, curves.month_shares())
    notes.add(
        "seasons_from_record",
        "The records set the curve and the seasons of every river. To give each river its own "
        'from the monthly maps, so that high streams peak later, set flow.curve = "climate".',
    )
    return shapes


def longest_dated(gauges: Sequence[Gauge]) -> Record | None:
    dated = [g.record for g in gauges if g.record and g.record.dates is not None]
    return max(dated, key=lambda record: len(record.values), default=None)


def _timing(gauges: Sequence[Gauge]) -> Floats | None:
    """Each river is taken to be as high on its own curve as the gauge is on that day."""
    record = longest_dated(gauges)
    shares = None if record is None else record_month_shares(record.dates, record.values)
    return None if shares is None else shares[None]


def fit_seasonal(record: Record, name: str) -> "FlowFit":
    from headrace.hydrology.seasons import MIN_YEARS, fit_flow

    fit = None if record.dates is None else fit_flow(record.dates, record.values)
    if fit is None:
        raise InputError(
            f"{name}: a seasonal curve needs dates, and {MIN_YEARS} whole years with flow. "
            'Use flow.curve = "record" or "gamma".'
        )
    return fit


def _shapes(curves: Sequence[DurationCurve]) -> Floats:
    return np.array([curve.relative_flows() for curve in curves])


def _seasonal_fits(gauged: _Records) -> list["FlowFit"]:
    return [fit_seasonal(r, g.name) for r, g in zip(gauged.records, gauged.gauges, strict=True)]


def _seasonal(gauged: _Records, notes: Notes) -> Sequence[DurationCurve]:
    """Parameters are carried in units of the jump, in which they do not depend on the area."""
    from headrace.hydrology.seasonal import Seasonal

    curves = [fit.curve for fit in _seasonal_fits(gauged)]
    _note_fit("seasonal", curves, gauged.gauges, notes)
    plain = [curve.scaled(1 / curve.jump_m3s) for curve in curves]
    shapes = np.exp(gauged.carry([np.log(curve.shape) for curve in plain]))
    rates = np.exp(gauged.carry([np.log(curve.dry_rate) for curve in plain]))
    exponents = gauged.carry([curve.dry_exponent for curve in plain])
    days = gauged.carry([curve.dry_days for curve in plain])
    return [
        Seasonal(m, 1.0, *rest) for m, *rest in zip(shapes, rates, exponents, days, strict=True)
    ]


def _from_rain(
    settings: FlowSettings,
    rain: "RainClimate",
    gauged: _Records,
    subcatchments: Subcatchments,
    notes: Notes,
) -> Sequence[DurationCurve]:
    """Storms come from the rain over each catchment, and recessions from any gauges."""
    from headrace.hydrology.seasonal import WetSeasonRain, curve_from_rain

    recessions = {
        key: np.array([getattr(settings, key)]) for key in ("recession_per_day", "dry_exponent")
    }
    fits = _seasonal_fits(gauged)
    fitted = {
        "recession_per_day": [fit.recession_per_day for fit in fits],
        "dry_exponent": [fit.curve.dry_exponent for fit in fits],
    }
    for key, values in fitted.items():
        if fits and key not in settings.model_fields_set and np.isfinite(values).all():
            recessions[key] = gauged.carry(values)
            notes.add(
                "recession_from_record",
                f"For the curve's shape, flow.{key} was taken from the flow record(s).",
                f"flow.{key}",
            )
    frequency = rain.runoff_per_day(settings)
    frequency = subcatchments.shares @ frequency if np.ptp(frequency) else frequency[:1]
    # Depth and area set the scale alone.
    season = WetSeasonRain(1, 1, DAYS_PER_YEAR - rain.season.days)
    cases = np.column_stack(np.broadcast_arrays(frequency, *recessions.values()))
    return [curve_from_rain(season, storms, k, b, 1) for storms, k, b in cases]


def _note_fit(
    kind: str | None, curves: Sequence[DurationCurve], gauges: Sequence[Gauge], notes: Notes
) -> None:
    flows = [gauge.record.values for gauge in gauges if gauge.record]
    scores = [log_nash_sutcliffe(c, own) for c, own in zip(curves, flows, strict=True)]
    poor = [f"{g.name} ({s:.2f})" for g, s in zip(gauges, scores, strict=True) if s < _GOOD_FIT]
    if poor:
        notes.add(
            "curve_fits_poorly",
            f"The {kind} curve fits {listed(poor)} poorly; 1 is a perfect Nash-Sutcliffe score on "
            'log flows. flow.curve = "record" uses the record as it is.',
            str(kind),
        )
