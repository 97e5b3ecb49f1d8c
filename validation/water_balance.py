"""The water balance, fitted and scored: python validation/water_balance.py [NAME...]"""

import tempfile
import time
from functools import partial
from pathlib import Path

import climate_basins as data
import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
from climate_fits import (
    CURVE_SETS,
    MAPS,
    MEAN_SETS,
    alpine_quantiles,
    basin_mm,
    catchments,
    everything,
    fit_alpine,
    fit_curves,
    fit_error,
    fit_evaporation,
    fit_stores,
    gauged_mm,
    gauged_quantiles,
    held_out,
    log_errors,
    median_error,
    quantiles,
    runoff_shares,
    sets,
    unseen_mm,
)
from hydrology import sitter_settings
from reference import data_folder, show, study
from scipy.spatial import KDTree

import headrace
from headrace.hydrology.climate_curve import Catchments, ClimateCurves, coldness
from headrace.hydrology.duration import Empirical, Mountain
from headrace.hydrology.flow import implied_runoff_mm
from headrace.hydrology.timing import MONTH_DAYS, MONTH_SHARES
from headrace.hydrology.water_balance import (
    EVAPORATION,
    Z_80,
    runoff_mm,
    seasonal_mismatch,
)
from headrace.stages.cache import StageCache, Stages

Z_95 = 1.96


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
    alpine = fit_alpine(everything(["training"]))
    return found | {f"alpine_{place}": value for place, value in enumerate(alpine)}


def mean_flow() -> dict:
    """Median error in per cent, and median ratio to the gauge, on unseen basins."""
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


def alpine_low_flow() -> dict:
    """Median errors in per cent of Q95 and Q5 over the mean, on unseen gauges of the Alps."""
    return _quantile_errors(
        {
            maps: held_out(fit_alpine, partial(alpine_quantiles, monthly=monthly), ["training"])
            for maps, monthly in MAPS.items()
        }
    )


def low_flow() -> dict:
    """The same by the fit for anywhere, and by the mountain curve."""
    constant = Mountain(1).quantile(np.array([0.95, 0.05]))
    cases = {"mountain": {n: constant + 0 * gauged_quantiles(n) for n in ("test", *CURVE_SETS)}}
    for maps, monthly in MAPS.items():
        fit, predict = (partial(step, monthly=monthly) for step in (fit_curves, quantiles))
        cases[maps] = held_out(fit, predict, CURVE_SETS)
    return _quantile_errors(cases)


def _quantile_errors(cases: dict) -> dict:
    found = {}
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
    return found


def half_flow() -> dict:
    """The day from 1 October by which half of the year's flow has passed, against the gauge's."""
    test, sitter_mm = sets()["test"], data.record_months()[0][:, -1, 0]
    sitter_shares, winter = sitter_mm / sitter_mm.sum(), [11, 0, 1]
    with_sitter = runoff_shares(sitter_shares[:, None, None] * test.rain_mm, test.months()[1])
    cases = {
        "camels": ("camels", catchments("camels", True)),
        "test": ("test", catchments("test", True)),
        "test_sitter_months": (
            "test",
            catchments("test", True)._replace(runoff_shares=with_sitter),
        ),
    }
    found = {
        "sitter_winter_rain_percent": 100 * sitter_shares[winter].sum(),
        "sitter_winter_rain_percent_itu": 100 * data.month_shapes(9.35, 47.33)[0][winter].sum(),
    }
    days = np.append(0, np.roll(MONTH_DAYS, 3).cumsum())
    for case, (name, basins) in cases.items():
        passed = np.roll(month_volumes(ClimateCurves.of(basins)), 3, axis=1).cumsum(axis=1)
        half = pd.Series([np.interp(0.5, np.append(0, row), days) for row in passed])
        gauged = sets()[name].table.half_flow_day
        found[f"{case}_days_late"] = float((half - gauged).median())
        found[f"{case}_correlation"] = float(half.corr(gauged))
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
            in_alps=name.startswith(("sitter", "fr_X", "fr_V")),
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
                *(v[::100] if np.ndim(v) else v for v in water.natural.climate.catchments)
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
        short = {"siting.max_length_m": 2000}
        for case, own in (("gauged", gauged), ("ungauged", gauged | {"flow": flow})):
            summary = headrace.run(own, short).summary
            found |= {f"sitter_{case}_{key}": summary[key] for key in ("plants", "energy_mwh")}
    return found


if __name__ == "__main__":
    show(
        coefficients,
        mean_flow,
        intervals,
        alpine_low_flow,
        low_flow,
        seasons,
        half_flow,
        daily_records,
        alps_study,
        studies,
    )
