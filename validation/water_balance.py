"""Fits the water balance, and prints its figures in docs/validation.md.

python validation/water_balance.py [NAME...]

Three sets of basins are fitted to, with equal weight: Alpine training gauges, CAMELS and Piedmont.
They are scored in five folds, each a strip from north to south that its fit has not seen. The 68
test gauges are in no fit.
"""

import tempfile
import time
from functools import cache
from pathlib import Path

import climate_basins as data
import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
from hydrology import sitter_settings
from reference import data_folder, show, study
from scipy.optimize import least_squares, minimize
from scipy.spatial import KDTree

import headrace
from headrace.hydrology.climate_curve import Catchments, ClimateCurves, coldness
from headrace.hydrology.duration import Empirical, Mountain
from headrace.hydrology.flow import implied_runoff_mm
from headrace.hydrology.timing import MONTH_DAYS, MONTH_SHARES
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
from headrace.stages.cache import StageCache, Stages

FOLDS = 5
Z_95 = 1.96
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
    )


CURVE_SETS = ("training", "camels")


def quantiles(fitted, name: str, monthly: bool) -> np.ndarray:
    """(basin, 2): Q95 and Q5 over the mean."""
    return ClimateCurves.of(catchments(name, monthly), fitted).relative_flows(
        np.array([0.95, 0.05])
    )


def gauged_quantiles(name: str) -> np.ndarray:
    return sets()[name].table[["q95", "q5"]].to_numpy()


def fit_curves(rows: dict, monthly: bool) -> np.ndarray:
    def errors(fitted):
        for name, own in rows.items():
            ratio = (quantiles(fitted, name, monthly) + 0.02) / (gauged_quantiles(name) + 0.02)
            yield from np.log(ratio[own]).T

    return robust_fit(errors, [-2.0, -2, -2, 1.5, 0, 0, 1, 0])


def coefficients() -> dict:
    """Fitted to all but the test gauges. The source holds these, rounded."""
    found = {
        **fit_evaporation(everything(MEAN_SETS))._asdict(),
        **fit_error(everything(MEAN_SETS))._asdict(),
        **fit_stores()._asdict(),
    }
    for name in ("temperature_c", "rain_mm"):
        means = np.concatenate([getattr(basins, name).mean(axis=1) for basins in sets().values()])
        found |= {f"least_{name}": means.min(), f"most_{name}": means.max()}
    for maps, monthly in MAPS.items():
        fitted = fit_curves(everything(CURVE_SETS), monthly)
        found |= {f"{maps}_curve_{place}": value for place, value in enumerate(fitted)}
    return found


def mean_flow() -> dict:
    """Median error in per cent, and median ratio to the gauge, on basins that the fit has not seen."""
    found = {}
    for name, basins in sets().items():
        rain_mm, warmth_c = basins.rain_mm, basins.temperature_c
        turc_mm = np.maximum(300 + 25 * warmth_c + 0.05 * warmth_c**3, 1)
        turc_mm = np.maximum(rain_mm - rain_mm / np.sqrt(0.9 + (rain_mm / turc_mm) ** 2), 0)
        found[f"{name}_basins"] = len(rain_mm)
        found[f"{name}_turc"] = median_error(turc_mm.mean(axis=1), gauged_mm(name))
        for maps, monthly in MAPS.items():
            modelled_mm = unseen_mm(monthly)[name]
            found[f"{name}_{maps}"] = median_error(modelled_mm, gauged_mm(name))
            found[f"{name}_{maps}_ratio"] = float(np.median(modelled_mm / gauged_mm(name)))
    without = fit_evaporation(everything(("training", "camels")))
    for maps, monthly in MAPS.items():
        modelled_mm = basin_mm(without, "piedmont", monthly)
        found[f"piedmont_in_no_fit_{maps}"] = median_error(modelled_mm, gauged_mm("piedmont"))
        dry = unseen_mm(monthly)["camels"] < 150
        found[f"camels_dry_{maps}_basins"] = int(dry.sum())
        found[f"camels_dry_{maps}"] = median_error(
            unseen_mm(monthly)["camels"][dry], gauged_mm("camels")[dry]
        )
    return found


def intervals() -> dict:
    """Per cent of unseen basins whose mean flow lies within the stated intervals."""
    found = {}
    for maps, monthly in MAPS.items():
        modelled_mm = unseen_mm(monthly)
        sd = held_out(fit_error, lambda error, name, mm=modelled_mm: error.of(mm[name]), MEAN_SETS)
        for name in sets():
            for claim, z in ((80, Z_80), (95, Z_95)):
                inside = log_errors(name, monthly) <= z * sd[name]
                found[f"{name}_{maps}_{claim}"] = 100 * inside.mean()
    return found


def low_flow() -> dict:
    """Median errors in per cent of Q95 and Q5 over the mean, on basins that the fit has not seen."""
    found = {}
    constant = Mountain(1).quantile(np.array([0.95, 0.05]))
    cases = {"mountain": {n: constant + 0 * gauged_quantiles(n) for n in ("test", *CURVE_SETS)}}
    for maps, monthly in MAPS.items():
        cases[maps] = held_out(
            lambda rows, monthly=monthly: fit_curves(rows, monthly),
            lambda fitted, name, monthly=monthly: quantiles(fitted, name, monthly),
            CURVE_SETS,
        )
    for case, by_set in cases.items():
        for name, modelled in by_set.items():
            gauged = gauged_quantiles(name)
            found[f"{name}_{case}_q95"] = median_error(modelled[:, 0], gauged[:, 0])
            found[f"{name}_{case}_q95_of_mean"] = 100 * np.median(np.abs(modelled - gauged)[:, 0])
            found[f"{name}_{case}_q95_within_2"] = 100 * np.mean(
                (modelled[:, 0] < 2 * gauged[:, 0]) & (gauged[:, 0] < 2 * modelled[:, 0])
            )
            found[f"{name}_{case}_q5"] = median_error(modelled[:, 1], gauged[:, 1])
    return found


def month_volumes(curves: ClimateCurves) -> np.ndarray:
    """(curve, month): each month's share of the flow, as a run's monthly energy sees it."""
    return (curves.month_shares() * curves.whole_curves()[:, None]).sum(axis=2)


def misplaced(shares: np.ndarray, gauged: np.ndarray) -> np.ndarray:
    """Per cent of the year's flow that lies in a wrong month."""
    return 50 * np.abs(shares - gauged).sum(axis=-1)


def seasons() -> dict:
    """Against Piedmont's monthly flows, which are in no fit of the seasons."""
    gauged = data.piedmont_months()
    own = month_volumes(ClimateCurves.of(catchments("piedmont", True)))
    others = (gauged.sum(axis=0) - gauged) / (len(gauged) - 1)
    errors = {
        "model": misplaced(own, gauged),
        "mean_of_other_gauges": misplaced(others, gauged),
        "mean_of_model": misplaced(own.mean(axis=0), gauged),
        "no_seasons": misplaced(MONTH_SHARES, gauged),
    }
    apart = np.abs((own.argmax(axis=1) - gauged.argmax(axis=1) + 6) % 12 - 6)
    found = {
        f"{k}_{f.__name__}": float(f(e)) for k, e in errors.items() for f in (np.median, np.mean)
    }
    found["model_beats_other_gauges"] = int(
        (errors["model"] < errors["mean_of_other_gauges"]).sum()
    )
    found["peak_within_a_month"] = int((apart <= 1).sum())
    days = np.append(0, np.roll(MONTH_DAYS, 3).cumsum())
    for name in ("test", "camels"):
        passed = np.roll(month_volumes(ClimateCurves.of(catchments(name, True))), 3, 1).cumsum(
            axis=1
        )
        half = np.array([np.interp(0.5, np.append(0, row), days) for row in passed])
        late = half - sets()[name].table.half_flow_day
        found[f"{name}_half_flow_days_late"] = float(late.median())
        found[f"{name}_half_flow_correlation"] = float(
            sets()[name].table.half_flow_day.corr(pd.Series(half))
        )
    return found


def taken(relative_flows: np.ndarray) -> float:
    """Over the mean: what a plant takes that leaves a quarter of it, and is sized on all of it."""
    return float(np.clip(relative_flows - 0.25, 0, 1).mean())


def daily_records() -> dict:
    """Twelve rivers with their own rain, each with stores fitted to the other eleven."""
    rain_mm, temperature_c, flow_mm = data.record_months()
    yearly = rain_mm.sum(axis=0), np.tensordot(MONTH_SHARES, temperature_c, 1)
    means_mm = runoff_mm(*yearly, seasonal_mismatch(rain_mm, temperature_c)).mean(axis=1)
    rivers, rows = data.record_rivers(), {}
    for river, (name, days) in enumerate(data.records().items()):
        stores = fit_stores(np.arange(len(rivers)) != river)
        basin = Catchments(
            EVAPORATION.demand(yearly[1][[river]]).mean(axis=1) / yearly[0][river].mean(),
            coldness(yearly[1][[river]]).mean(axis=1),
            *rivers.loc[[name], ["height_m", "area_km2"]].to_numpy().T,
            runoff_shares(rain_mm[:, [river]], temperature_c[:, [river]], stores),
        )
        curve, gauged = ClimateCurves.of(basin), Empirical(days.flow_mm).relative_flows()
        without = ClimateCurves.of(basin._replace(runoff_shares=None))
        rows[name] = {
            "mean_ratio": means_mm[river] / flow_mm[:, river].sum(),
            "misplaced": misplaced(
                month_volumes(curve)[0], flow_mm[:, river] / flow_mm[:, river].sum()
            ),
            "taken_monthly": taken(curve.whole_curves()) / taken(gauged),
            "taken_yearly": taken(without.whole_curves()) / taken(gauged),
            "taken_mountain": taken(Mountain(1).relative_flows()) / taken(gauged),
        }
    table = pd.DataFrame(rows).T
    found = {f"{name}_{kind}": table[kind][name] for kind in table for name in table.index}
    found["median_misplaced"] = table.pop("misplaced").median()
    return found | {f"median_error_{kind}": median_error(table[kind], 1) for kind in table}


def climate_settings(scratch: Path) -> dict:
    """CHELSA's yearly maps, spread over the months."""
    flow = {"model": "water-balance"}
    for key, name in (("precipitation_mm", data.RAIN), ("temperature_c", data.TEMPERATURE)):
        with rasterio.open(data_folder() / name) as source:
            year, profile = source.read(1)[..., None], source.profile
            rows, columns = np.indices(source.shape) + 0.5
            shares, offsets_c = data.month_shapes(*(source.transform * (columns, rows)))
        months = year * shares if key == "precipitation_mm" else year + offsets_c
        flow[key] = scratch / Path(name).name
        with rasterio.open(flow[key], "w", **profile | {"count": 12}) as target:
            target.write(np.moveaxis(months, -1, 0).astype(np.float32))
    return flow


def alps_study() -> dict:
    """The test gauges again, read from the nodes of a study of the whole DEM."""
    gauges, found = sets()["test"].table, {}
    shared = StageCache(builders={"terrain": lambda *_: data.alps_terrain()})
    with tempfile.TemporaryDirectory() as scratch:
        monthly = climate_settings(Path(scratch))
        yearly = monthly | {
            "precipitation_mm": data_folder() / data.RAIN,
            "temperature_c": data_folder() / data.TEMPERATURE,
        }
        for maps, flow in (("yearly", yearly), ("monthly", monthly)):
            settings = {
                "terrain": {"dem": data_folder() / "alps/dem_srtm3_wgs84.tif"},
                "flow": flow,
            }
            stages = Stages(headrace.load_study(settings), cache=shared)
            stages["rivers"]
            started = time.process_time()
            water = stages["water"]
            found[f"{maps}_cpu_seconds"] = time.process_time() - started
            modelled_mm = implied_runoff_mm(1.0) * water.natural_m3s[gauges.node] / gauges.area_km2
            low_flow = water.regime.shapes.relative_quantile(0.95)
            own = Catchments(
                *(v if v is None else v[::100] for v in water.natural.climate.catchments)
            )
            exact = ClimateCurves.of(own).relative_flows(np.array([0.95]))[:, 0]
            found |= {
                f"{maps}_mean": median_error(modelled_mm, gauges.runoff_mm),
                f"{maps}_q95": median_error(low_flow[gauges.node], gauges.q95),
                f"{maps}_curves": len(water.regime.shapes.relative_flows),
                f"{maps}_q95_moved_by_grouping": median_error(low_flow[::100], exact),
            }
    return found


def studies() -> dict:
    """Davos and the Sitter without a gauge: official Q347, and the Sitter's record."""
    found = {}
    with tempfile.TemporaryDirectory() as scratch:
        flow = climate_settings(Path(scratch)) | {"environmental_rule": "Q347"}
        gauged = sitter_settings(Path(scratch)) | {"format_version": 2}
        settings = {"davos": study("davos") | {"format_version": 2}, "sitter": gauged}
        for name, own in settings.items():
            water = Stages(headrace.load_study(own | {"flow": flow}))["water"]
            terrain, network = water.terrain, water.terrain.network
            points = gpd.read_file(data_folder() / name / "q347_points.gpkg")
            xy_m = points.to_crs(terrain.dem.frame.crs).get_coordinates().to_numpy()
            ratios = []
            for near, point in zip(
                KDTree(terrain.node_xy_m).query_ball_point(xy_m, 300),
                points.itertuples(),
                strict=True,
            ):
                misfit = np.abs(network.catchment_km2[near] / point.area_km2 - 1)
                if near and misfit.min() < 0.1 and point.q347_ls > 0:
                    ratios.append(
                        1000 * water.environmental_m3s[near[misfit.argmin()]] / point.q347_ls
                    )
            found[f"{name}_q347_points"] = len(ratios)
            found[f"{name}_q347_ratio"] = float(np.median(ratios))
            found[f"{name}_q347_error"] = median_error(ratios, 1)
        node = KDTree(terrain.node_xy_m).query(gauged["flow"]["gauge_xy"])[1]
        days = data.records()["sitter"].flow_mm * 261.1 / 86.4
        curve = water.regime.shapes.of_node[[node]]
        volumes = water.regime.month_shares(curve)[0] @ water.regime.shapes.relative_flows[curve[0]]
        months = days.groupby(days.index.month).sum().to_numpy()
        found["sitter_mean_ratio"] = water.natural_m3s[node] / days.mean()
        found["sitter_misplaced"] = misplaced(volumes, months / months.sum())
        winter = (
            data.record_months()[0][[11, 0, 1], -1, 0].sum()
            / data.record_months()[0][:, -1, 0].sum()
        )
        found["sitter_winter_rain_percent"] = 100 * winter
        found["sitter_winter_rain_percent_itu"] = (
            100 * data.month_shapes(9.35, 47.33)[0][[11, 0, 1]].sum()
        )
        short = {"siting.max_length_m": 2000}
        for case, own in (("gauged", gauged), ("ungauged", gauged | {"flow": flow})):
            summary = headrace.run(own, short).summary
            found |= {f"sitter_{case}_{key}": summary[key] for key in ("plants", "energy_mwh")}
    return found


if __name__ == "__main__":
    show(coefficients, mean_flow, intervals, low_flow, seasons, daily_records, alps_study, studies)
