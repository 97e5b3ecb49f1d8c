"""Seeded studies that reach every part of a plant's price, planned with or without skipping."""

from unittest.mock import patch

import numpy as np
from landscapes import hills_m, write_raster
from rivers import seasonal_river, write_record

import headrace
from headrace.stages.cache import StageCache
from headrace.stages.siting import plan as plans

_OWN_TURBINES = """\
format_version = 1
[[turbine]]
name = "narrow"
head_m = [61, 62]
flow_m3s = [0, 3]
points = [[0.05, 0.5], [0.6, 0.97], [1, 0.94]]
"""


def random_study(folder, seed, **overrides):
    """On made hills, with its files in this folder."""
    record, turbines = folder / "q.csv", folder / "turbines.toml"
    if not record.exists():
        write_record(record, *seasonal_river(years=3))
        turbines.write_text(_OWN_TURBINES)
    relief, runoff_mm, price = [(4, 4000, 0.5), (1, 9000, 0.6), (6, 1500, 0.6)][seed // 3 % 3]
    ground_m = hills_m(seed, size=64)
    dem = write_raster(folder / f"{seed}.tif", 100 + relief * (ground_m - ground_m.min()))
    study = {
        "terrain": {"dem": dem, "min_catchment_km2": 0.1},
        "flow": {"runoff_mm": runoff_mm, "scale": 8},
        "finance": {"price_per_kwh": price},
    }
    return headrace.load_study(study, _random_settings(seed, record, turbines) | overrides)


def _random_settings(seed, record, turbines):
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    def maybe(settings):
        return settings if rng.random() < 0.3 else {}

    version = 1 if seed % 3 == 2 else 2
    curve = one_of({}, {"flow.record": record}, {"flow.record": record}, {"flow.curve": "gamma"})
    settings = {"format_version": version, **curve}
    if "flow.curve" in curve:
        settings["flow.gamma_shape"] = one_of(0.4, 3.0)
    if "flow.record" in curve:
        settings |= maybe({"finance.monthly_price_factors": rng.uniform(0.2, 2.5, 12).tolist()})
    if curve:
        settings |= maybe({"plant.design_exceedance": 0.3})
    for more in (
        {"flow.environmental_m3s": 0.02},
        {"finance.water_fee_per_kw": 110, "finance.water_fee_exempt_kw": [100, 300]},
        {"finance.water_fee_per_kwh": 0.02, "finance.water_fee_share": 0.1},
        {"finance.subsidy_per_year": 30_000},
        {"finance.interest_rate": 0.07, "finance.construction_years": 2},
        {"finance.tariff_years": 15, "finance.price_after_tariff_per_kwh": 0.05},
        {"plant.penstock_roughness_mm": one_of(0, 5)},
        {"plant.canal_velocity_m_s": one_of(0.5, 3)},
        {"plant.turbines": turbines},
        {"siting.spacing_m": one_of(0, 400)},
    ):
        settings |= maybe(more)
    pipe = one_of(
        *({}, {}, {}, {"plant.penstock_loss_share": 0.2}, {"plant.penstock_diameter_m": 0.5}),
        {"plant.max_penstock_velocity_m_s": 20 if version == 2 else 2},
    )
    if version == 2:
        cheap = {"tunnel_fixed": 1e4, "tunnel_per_m": 50, "concrete_per_m3": 150}
        settings |= one_of({}, {"costs.unit_prices": cheap}, {"costs.region": "CH"})
    return settings | pipe


def chosen_plan(study, skips, cache=None):
    """With its choice made, however few its candidates are."""
    with patch.object(plans, "LEAST_TO_SKIP", 1 if skips else np.inf):
        plan = (cache or StageCache()).plan(study)
        assert plan.chosen_candidates is not None
    return plan
