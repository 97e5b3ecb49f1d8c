"""One flow record described: its coverage, its duration curve, and the models fitted to it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from headrace.errors import InputError, StudyError
from headrace.hydrology.duration import (
    DurationCurve,
    Empirical,
    Exponential,
    Gamma,
    log_nash_sutcliffe,
)
from headrace.hydrology.flow import implied_runoff_mm
from headrace.hydrology.seasons import MIN_YEARS, fit_flow, usable_water_error
from headrace.io.tables.records import Record
from headrace.notes import Notes, sentences
from headrace.settings.flow import RainModel
from headrace.stages.flow.gauges import load_record
from headrace.stages.flow.rain import find_season, load_rain, note_rain_model, rain_curve

_PERCENTS = (1, 5, 10, 20, 25, 30, 40, 50, 60, 70, 75, 80, 90, 95, 99)


@dataclass(frozen=True)
class GaugeReport:
    summary: dict[str, Any]
    curves: dict[str, DurationCurve]  # the record first; none for monthly means


def describe_record(
    path: Path,
    column: str | None,
    unit: str | None,
    area_km2: float | None,
    rain_path: Path | None,
    rain_column: str | None,
) -> GaugeReport:
    if area_km2 is not None and not 0 < area_km2 < 1e8:
        raise StudyError(f"The catchment's area is {area_km2}. Give it in km², above 0.")
    notes = Notes()
    record = load_record(path, notes, column, unit, area_km2)
    flow_m3s, dates, observed = record.values, record.dates, Empirical(record.values)
    # The days of monthly means are assumed, so no curve is shown or scored for them.
    curves, fits = ({}, {}) if record.monthly else _fitted(record, notes)
    if rain_path or rain_column:
        if area_km2 is None:
            raise InputError("A curve from rain needs the gauge's catchment area. Give it in km².")
        rain, model = load_rain(rain_path or path, notes, rain_column), RainModel()
        season = find_season(rain, rain_path or path)
        note_rain_model(rain, season, model, notes)
        curves["rain"] = rain_curve(rain, season, model, area_km2)
        fits["rain"] = {"wet_season_first_day": season.first_day + 1, "wet_days": season.days}
    for name, curve in curves.items():
        fits[name]["mean_m3s"] = curve.mean_m3s
        if not record.monthly:
            fits[name]["nash_sutcliffe"] = log_nash_sutcliffe(curve, flow_m3s)
            fits[name]["usable_water_error"] = usable_water_error(curve, flow_m3s)
    percents = () if record.monthly else _PERCENTS
    summary = {
        "column": record.column,
        "unit": record.unit,
        "step": "month" if record.monthly else "day",
        "first_day": None if dates is None else str(dates[0]),
        "last_day": None if dates is None else str(dates[-1]),
        "days": len(flow_m3s),
        "missing_days": record.missing_days,
        "dry_days": int((flow_m3s == 0).sum()),
        "mean_m3s": observed.mean_m3s,
        "runoff_mm": implied_runoff_mm(observed.mean_m3s / area_km2) if area_km2 else None,
        "exceeded_m3s": {str(p): float(observed.quantile(p / 100)) for p in percents},
        "monthly_m3s": _by_month(record),
        "fits": fits,
        "warnings": sentences(notes),
    }
    return GaugeReport(summary, {} if record.monthly else {"record": observed, **curves})


def _fitted(record: Record, notes: Notes) -> tuple[dict[str, DurationCurve], dict[str, Any]]:
    flow_m3s, dates = record.values, record.dates
    gamma = Gamma.fit(flow_m3s)
    curves: dict[str, DurationCurve] = {"exponential": Exponential(gamma.mean_m3s), "gamma": gamma}
    fits: dict[str, dict[str, Any]] = {"exponential": {}, "gamma": {"gamma_shape": gamma.shape}}
    if dates is not None and (fit := fit_flow(dates, flow_m3s)):
        curves["seasonal"] = fit.curve
        fits["seasonal"] = {
            "wet_season_first_day": fit.season.first_day + 1,
            **{key: float(getattr(fit.curve, key)) for key in fit.curve.__dataclass_fields__},
            "recession_per_day": None if np.isnan(fit.recession_per_day) else fit.recession_per_day,
        }
    else:
        notes.add(
            "seasonal_not_fitted",
            f"No seasonal curve was fitted: it needs dates and {MIN_YEARS} whole years.",
        )
    return curves, fits


def _by_month(record: Record) -> list[float | None] | None:
    """The mean flow of each month of the year, from January."""
    if record.dates is None:
        return None
    month = record.dates.astype("datetime64[M]").astype(int) % 12
    return [float(record.values[month == m].mean()) if m in month else None for m in range(12)]
