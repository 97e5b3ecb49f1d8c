"""The fits of the water balance, whose figures validation/water_balance.py prints.

Three sets of basins are fitted to, with equal weight: Alpine training gauges, CAMELS and Piedmont.
They are scored in five folds, each a strip from north to south that its fit has not seen. The 68
test gauges are in no fit.
"""

from functools import cache

import climate_basins as data
import numpy as np
import pandas as pd
from scipy.optimize import least_squares, minimize

from headrace.hydrology.climate_curve import LOW_FLOW_OFFSET, Catchments, ClimateCurves, coldness
from headrace.hydrology.timing import MONTH_SHARES
from headrace.hydrology.water_balance import (
    EVAPORATION,
    STORES,
    Z_80,
    Evaporation,
    RunoffError,
    Stores,
    monthly_shares,
    runoff_mm,
    seasonal_mismatch,
)

FOLDS = 5
MAPS = {"yearly": False, "monthly": True}


@cache
def sets() -> dict[str, data.Basins]:
    alps = data.alps()
    return {
        "training": alps[~alps.table.test],
        "camels": data.camels(),
        "piedmont": data.piedmont(),
        "test": alps[alps.table.test],
    }


def held_out(fit, predict, names) -> dict[str, np.ndarray]:
    """`fit` takes the rows to use of each set. Every basin is predicted by a fit without it."""
    strips = {
        name: pd.qcut(sets()[name].table.lon, FOLDS, labels=False).to_numpy() for name in names
    }
    found = {"test": predict(fit({name: strip >= 0 for name, strip in strips.items()}), "test")}
    for fold in range(FOLDS):
        fitted = fit({name: strip != fold for name, strip in strips.items()})
        for name, strip in strips.items():
            values = predict(fitted, name)
            found.setdefault(name, values.copy())[strip == fold] = values[strip == fold]
    return found


def everything(names) -> dict[str, np.ndarray]:
    return {name: np.ones(len(sets()[name].table), bool) for name in names}


def robust_fit(errors, start) -> np.ndarray:
    """The least sum, over lists of log errors, of about their mean size."""

    def residuals(values):
        return np.concatenate(
            [np.sign(e) * np.sqrt((np.hypot(e, 0.1) - 0.1) / len(e)) for e in errors(values)]
        )

    return least_squares(residuals, start, x_scale="jac", ftol=1e-5).x


def median_error(found, gauged) -> float:
    with np.errstate(divide="ignore"):
        return 100 * float(np.median(np.abs(np.asarray(found) / np.asarray(gauged) - 1)))


MEAN_SETS = ("training", "camels", "piedmont")


@cache
def mismatch(name: str) -> np.ndarray:
    return seasonal_mismatch(*sets()[name].months())


def basin_mm(by: Evaporation, name: str, monthly: bool) -> np.ndarray:
    basins = sets()[name]
    cells_mm = runoff_mm(
        basins.rain_mm, basins.temperature_c, mismatch(name) if monthly else None, by
    )
    return cells_mm.mean(axis=1)


def gauged_mm(name: str) -> np.ndarray:
    return sets()[name].table.runoff_mm.to_numpy()


def fit_evaporation(rows: dict) -> Evaporation:
    def errors(by, monthly):
        # The 20 mm keep rivers that hardly flow from ruling the fit.
        return [
            np.log((basin_mm(by, name, monthly) + 20) / (gauged_mm(name) + 20))[own]
            for name, own in rows.items()
        ]

    yearly = robust_fit(lambda p: errors(Evaporation(*p), False), [500, 0.05, 2])
    seasonal = robust_fit(lambda p: errors(Evaporation(*yearly, *p), True), [2, 0.2])
    return Evaporation(*yearly, *seasonal)


@cache
def unseen_mm(monthly: bool) -> dict[str, np.ndarray]:
    return held_out(fit_evaporation, lambda by, name: basin_mm(by, name, monthly), MEAN_SETS)


def log_errors(name: str, monthly: bool) -> np.ndarray:
    return np.abs(np.log(unseen_mm(monthly)[name] / gauged_mm(name)))


def fit_error(rows: dict) -> RunoffError:
    """A quantile regression: four in five errors lie within the 80 % interval."""

    def loss(values):
        over = [
            (log_errors(name, monthly) - Z_80 * RunoffError(*values).of(unseen_mm(monthly)[name]))[
                own
            ]
            for name, own in rows.items()
            for monthly in MAPS.values()
        ]
        return sum(np.maximum(0.8 * e, -0.2 * e).mean() for e in over)

    return RunoffError(*minimize(loss, [0.25, 50], method="Nelder-Mead").x)


def runoff_shares(rain_mm, temperature_c, stores: Stores = STORES) -> np.ndarray:
    """(basin, month), from arrays of (month, basin, cell)."""
    yearly = rain_mm.sum(axis=0), np.tensordot(MONTH_SHARES, temperature_c, 1)
    cells_mm = runoff_mm(*yearly, seasonal_mismatch(rain_mm, temperature_c))
    months_mm = (monthly_shares(rain_mm, temperature_c, stores) * cells_mm).sum(axis=2)
    return (months_mm / months_mm.sum(axis=0)).T


def fit_stores(rivers=slice(None)) -> Stores:
    """To the monthly flows of the daily records, with their own rain and temperature."""
    rain_mm, temperature_c, flow_mm = (values[:, rivers] for values in data.record_months())
    gauged = (flow_mm / flow_mm.sum(axis=0)).T

    def errors(values):
        return (runoff_shares(rain_mm, temperature_c, Stores(*values)) ** 0.5 - gauged**0.5).ravel()

    limits = [1, 20, 0, 20], [10, 1000, 1, 1000]
    return Stores(*least_squares(errors, [3, 150, 0.4, 100], bounds=limits, x_scale="jac").x)


@cache
def catchments(name: str, monthly: bool) -> Catchments:
    basins = sets()[name]
    return Catchments(
        EVAPORATION.demand(basins.temperature_c).mean(axis=1) / basins.rain_mm.mean(axis=1),
        coldness(basins.temperature_c).mean(axis=1),
        basins.height_m.mean(axis=1),
        basins.table.area_km2.to_numpy(),
        runoff_shares(*basins.months()) if monthly else None,
        in_alps=name != "camels",
    )


CURVE_SETS = ("training", "camels")


def quantiles(fitted, name: str, monthly: bool) -> np.ndarray:
    """(basin, 2): Q95 and Q5 over the mean, by the fit for anywhere."""
    basins = catchments(name, monthly)._replace(in_alps=False)
    return ClimateCurves.of(basins, fitted).relative_flows(np.array([0.95, 0.05]))


def alpine_quantiles(alpine, name: str, monthly: bool) -> np.ndarray:
    curves = ClimateCurves.of(catchments(name, monthly), alpine=alpine)
    return curves.relative_flows(np.array([0.95, 0.05]))


def gauged_quantiles(name: str) -> np.ndarray:
    return sets()[name].table[["q95", "q5"]].to_numpy()


def fit_curves(rows: dict, monthly: bool) -> np.ndarray:
    def errors(fitted):
        for name, own in rows.items():
            ratio = (quantiles(fitted, name, monthly) + LOW_FLOW_OFFSET) / (
                gauged_quantiles(name) + LOW_FLOW_OFFSET
            )
            yield from np.log(ratio[own]).T

    return robust_fit(errors, [-2.0, -2, -2, 1.5, 0, 0, 1, 0])


def fit_alpine(rows: dict) -> np.ndarray:
    terms = catchments("training", False).terms()[rows["training"]]
    gauged = np.log(gauged_quantiles("training")[rows["training"], 0] + LOW_FLOW_OFFSET)
    return robust_fit(lambda fitted: [terms @ fitted - gauged], [-2.0, 0, 0, 0, 0])
