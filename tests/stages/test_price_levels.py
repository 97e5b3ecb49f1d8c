"""Countries, currencies, stated prices, and the level that a user's own plants give."""

import numpy as np
import pandas as pd
import pytest
import shapely
from landscapes import NORTH_M, WEST_M, hills_m, valley_m, warned, write_layer, write_raster
from pytest import approx
from rivers import seasonal_river, write_points, write_record

import headrace
from headrace.io.tables.prices import price_levels

TWO = {"format_version": 2}
RUPEES = {"finance.currency": "NPR", "finance.exchange_rate": 145}
MONEY = r"^cost_|_cost$|^(npv|revenue|capital_per_kw|layout_npv)$|^npv_p|_per_kwh$"
SITES = pd.DataFrame(
    {
        "name": list("ABCDE"),
        "head_m": [240, 80, 500, 130, 350],
        "design_flow_m3s": [1, 3, 2, 0.4, 6],
        "length_m": [2000, 900, 3000, 700, 2500],
        "waterway": ["pipe", "canal", "pipe", "pipe", "pipe"],
    }
)
# With these, a plant is the same at any price.
FIXED = {
    "plant.penstock_sizing": "loss-share",
    "plant.turbine_types": ["pelton"],
    "plant.max_units": 1,
}


def appraised(settings, sites=SITES):
    return headrace.appraise(sites, overrides=settings).plants.set_index("name").sort_index()


def notes(results, code):
    return [note["text"] for note in results.summary["notes"] if note["code"] == code]


def assert_money_is_scaled(found, plain, factor):
    found, plain = (pd.DataFrame(one).drop(columns="geometry") for one in (found, plain))
    money = plain.filter(regex=MONEY).columns
    found[money] /= factor
    assert len(plain) > 3
    pd.testing.assert_frame_equal(found, plain, rtol=2e-4)


@pytest.mark.parametrize("model", ["components", "garegnani-2018", "preset"])
@pytest.mark.parametrize("mapped", [False, True])
def test_a_rate_multiplies_all_money_and_moves_no_plant(hills, tmp_path, model, mapped):
    del hills["finance"]
    hills["flow"]["runoff_mm"] *= 1.5  # so that several plants pay at the default price
    settings = TWO | {"flow.scale": 10, "siting.max_length_m": 700}
    settings |= (
        {"finance.preset": "garegnani-2018"} if model == "preset" else {"costs.model": model}
    )
    if mapped:
        # Code 99 is not in the table.
        codes = np.random.default_rng(0).choice([10, 30, 40, 60, 99], hills_m(3).shape)
        line = shapely.LineString([(WEST_M, NORTH_M - 900), (WEST_M + 2700, NORTH_M - 1500)])
        layer = write_layer(tmp_path / "line.gpkg", [line])
        settings |= {"land.use": write_raster(tmp_path / "use.tif", codes)}
        settings |= {"land.table": "worldcover", "costs.roads": layer, "costs.power_grid": layer}
        settings |= {"uncertainty.draws": 20, "uncertainty.resitings": 0}
    euros, rupees = headrace.run(hills, settings), headrace.run(hills, settings | RUPEES)
    assert_money_is_scaled(rupees.plants, euros.plants, 145)
    assert_money_is_scaled(rupees.structures, euros.structures, 145)
    assert rupees.potential == approx(euros.potential, rel=1e-5)


@pytest.mark.parametrize("money", [RUPEES, {"costs.region": "NO"}, RUPEES | {"costs.region": "CH"}])
def test_stated_prices_are_neither_converted_nor_levelled(money):
    stated = {
        "finance.price_per_kwh": 7,
        "costs.grid_connection": 1e6,
        "costs.road_per_m": 9000,
        "costs.unit_prices": {"bench_per_m3": 0, "powerhouse_per_m3": 1e5},
        "land.default_class": "rock",
        "land.value_per_ha": 40_000,
        "land.excavation_min_per_m3": 1000,
        "land.excavation_max_per_m3": 1000,
    }
    plant = appraised(FIXED | money | stated).loc["A"]
    assert plant.revenue == approx(7000 * plant.energy_mwh)
    assert plant.cost_grid == approx(1e6)
    assert plant.cost_road == approx(500 * (9000 + 3.5 * 4 * 1.25 + 3.5 * 0.5 * 1000))
    assert plant.cost_station == approx(1e5 * 78 * plant.net_head_m**0.5)


@pytest.mark.parametrize("model", ["components", "garegnani-2018"])
def test_a_stated_price_of_the_line_is_paid_for_each_metre(valley, tmp_path, model):
    grid = shapely.LineString([(WEST_M, NORTH_M), (WEST_M, NORTH_M - 3600)])
    settings = TWO | FIXED | RUPEES | {"costs.model": model, "plant.design_exceedance": 0.3}
    settings |= {"costs.power_grid": write_layer(tmp_path / "grid.gpkg", [grid])}
    settings |= {"siting.objective": "power", "plant.max_canal_ratio": 0, "siting.min_head_m": 70}
    free, dear = (headrace.run(valley, settings | {"costs.power_line_per_m": p}) for p in (0, 5000))
    assert list(dear.plants.cost_lines - free.plants.cost_lines) == approx(
        [1215 * 5000] * len(free.plants)
    )
    assert not notes(dear, "cost_setting_unused")


def test_a_land_tables_own_numbers_are_not_converted(valley, tmp_path):
    table = tmp_path / "land.csv"
    table.write_text("code,class,value_per_ha\n1,rock,50000\n")
    use = write_raster(tmp_path / "use.tif", np.ones(valley_m().shape))
    settings = {"land.use": use, "land.table": table, "siting.objective": "power"}
    settings |= {"plant.max_canal_ratio": 0}
    euros, rupees = (headrace.run(valley, settings | money).plants for money in ({}, RUPEES))
    assert list(rupees.cost_land) == approx(list(euros.cost_land))
    assert list(rupees.cost_excavation) == approx(list(145 * euros.cost_excavation))


@pytest.mark.parametrize(("written", "code"), [("CH", "CH"), (" no", "NO"), ("uk", "GB")])
def test_a_region_multiplies_all_costs_by_its_level(written, code):
    levels = price_levels()
    middle, local = appraised(FIXED), appraised(FIXED | {"costs.region": written})
    costs = middle.filter(regex="cost").columns
    factor = levels[code].level / levels[""].level
    pd.testing.assert_frame_equal(local[costs], factor * middle[costs], rtol=1e-6)
    results = headrace.appraise(SITES, overrides={"costs.region": written})
    assert warned(results, levels[code].name, f"{levels[code].plants} built plant")
    assert not notes(results, "price_level_unknown")


@pytest.mark.parametrize(
    ("settings", "cause"), [({}, "No costs.region"), ({"costs.region": "PE"}, "costs.region PE")]
)
def test_without_data_the_level_is_a_middle_one_and_the_range_is_noted(settings, cause):
    results = headrace.appraise(SITES, overrides=settings)
    (text,) = notes(results, "price_level_unknown")
    assert all(word in text for word in (cause, "Norway", "Switzerland", "reference_projects"))
    assert list(appraised(settings).capital_cost) == list(appraised({}).capital_cost)


@pytest.mark.parametrize("model", ["components", "garegnani-2018"])
def test_price_level_multiplies_all_costs_and_no_revenue(model):
    settings = FIXED | {"costs.model": model, "costs.grid_connection": 70_000}
    plain, dear = appraised(settings), appraised(settings | {"costs.price_level": 1.6})
    costs = plain.filter(regex="cost").columns
    pd.testing.assert_frame_equal(dear[costs], 1.6 * plain[costs])
    assert list(dear.revenue) == list(plain.revenue)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"costs.region": "Switzerland"}, "two letters"),
        ({"costs.price_level": 0}, "price_level"),
        ({"costs.unit_prices.steel_per_kilo": 5}, "try steel_per_kg"),
        ({"costs.unit_prices.steel_per_kg": -1}, "0 or more"),
        ({"costs.unit_prices.steel_stress": 0}, "above 0"),
        ({"costs.unit_prices.operating_share": 2}, "2 % is 0.02"),
        ({"costs.unit_prices.steel_per_kg": float("nan")}, "steel_per_kg"),
    ],
)
def test_a_wrong_price_is_refused(settings, cause):
    with pytest.raises(headrace.StudyError, match=cause):
        appraised(settings)


@pytest.mark.parametrize(
    ("model", "key", "value"),
    [
        ("components", "penstock_per_m", 900),
        ("components", "machinery_coefficient", 1),
        ("components", "operating_fixed", 1e5),
        ("garegnani-2018", "region", "CH"),
        ("garegnani-2018", "unit_prices", {"steel_per_kg": 9}),
    ],
)
def test_a_key_of_the_other_model_has_no_effect_and_is_noted(valley, model, key, value):
    settings = TWO | {"costs.model": model, "siting.max_length_m": 600}
    plain, stated = (headrace.run(valley, settings | one) for one in ({}, {f"costs.{key}": value}))
    assert list(stated.plants.npv) == list(plain.plants.npv)
    assert not notes(plain, "cost_setting_unused")
    assert warned(stated, f"costs.{key} had no effect")


def test_a_sweep_of_prices_equals_separate_runs(valley):
    vary = {"costs.region": ["CH", "NO"], "finance.price_per_kwh": [0.3, 0.5]}
    settings = TWO | {"siting.max_length_m": 900}
    for _, row in headrace.sweep(valley, vary, settings).scenarios.iterrows():
        alone = headrace.run(valley, settings | {key: row[key] for key in vary})
        assert row.npv == approx(alone.plants.npv.sum())


def built(tmp_path, settings, scatter=1.0, **columns):
    """A file of plants that cost what the model says with these settings."""
    table = SITES.assign(capital_cost=appraised(settings).capital_cost.to_numpy() * scatter)
    table.assign(**columns).to_csv(tmp_path / "built.csv", index=False)
    return {"costs.reference_projects": tmp_path / "built.csv"}


@pytest.mark.parametrize("factor", [0.4, 2.5])
@pytest.mark.parametrize(
    "other", [{}, RUPEES, {"costs.region": "CH"}, {"costs.model": "garegnani-2018"}]
)
def test_reference_projects_give_back_a_known_factor(tmp_path, factor, other):
    known = other | {"costs.price_level": factor}
    fitted = appraised(other | built(tmp_path, known))
    ratio = fitted.capital_cost / appraised(known).capital_cost
    assert np.exp(np.log(ratio).mean()) == approx(1, rel=1e-4)
    # Two nearby factors can both meet the mean, if one plant changes its design between them.
    assert ratio.median() == approx(1, rel=0.01)
    assert list(ratio) == approx([1] * len(ratio), rel=0.04)


def test_the_fit_is_a_geometric_mean_and_names_the_outliers(tmp_path):
    reference = built(tmp_path, FIXED, 1.5 * np.array([3, 1 / 3, 1.2, 1 / 1.2, 1]))
    results = headrace.appraise(SITES, overrides=FIXED | reference)
    assert warned(results, "multiplied by 1.5,", "5 plant(s) of built.csv", "A, B still differ")
    assert not notes(results, "price_level_unknown")
    further = appraised(FIXED | reference | {"costs.price_level": 2})
    assert list(further.capital_cost) == approx(list(3 * appraised(FIXED).capital_cost))


def test_a_run_takes_the_fitted_level(valley, tmp_path):
    settings = TWO | FIXED | {"siting.max_length_m": 900}
    fitted = headrace.run(valley, settings | built(tmp_path, FIXED, 0.6))
    known = headrace.run(valley, settings | {"costs.price_level": 0.6})
    assert len(known.plants)
    assert list(fitted.plants.capital_cost) == approx(list(known.plants.capital_cost))


def test_reference_projects_that_name_their_country_set_the_level_of_a_study_without(tmp_path):
    norway = FIXED | {"costs.region": "NO"}
    fitted = appraised(FIXED | built(tmp_path, norway, region="NO"))
    assert list(fitted.capital_cost) == approx(list(appraised(norway).capital_cost), rel=0.01)


@pytest.mark.parametrize("source", ["raster", "veneto", "gauges"])
def test_reference_projects_go_with_flow_settings_that_need_a_map(valley, tmp_path, source):
    write_record(tmp_path / "record.csv", *seasonal_river(years=3))
    gauges = write_points(tmp_path / "gauges.gpkg", [100], record=["record.csv"])
    left = write_raster(tmp_path / "left.tif", np.full(valley_m().shape, 0.05))
    valley["flow"] = {"runoff_mm": 3000} | {
        "raster": {"environmental_m3s": left},
        "veneto": {"environmental_rule": "veneto"},
        "gauges": {"gauges": gauges, "curve": "seasonal"},
    }[source]
    settings = TWO | FIXED | {"siting.max_length_m": 900}
    assert len(headrace.run(valley, settings).plants)
    assert warned(
        headrace.run(valley, settings | built(tmp_path, FIXED, 0.6)), "multiplied by 0.6,"
    )


@pytest.mark.parametrize(
    ("scatter", "cause"),
    [(1e-6, "capital_cost.*unit"), (1e-3, "thousands"), (145, "exchange_rate")],
)
def test_costs_in_another_unit_are_refused(tmp_path, scatter, cause):
    with pytest.raises(headrace.InputError, match=cause):
        appraised(built(tmp_path, {}, scatter))


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"capital_cost": [5e6, None, 5e6, 5e6, 5e6]}, "line 3.*needs capital_cost"),
        ({"head_m": [240, 80, 2400, 130, 350]}, "line 4.*no turbine fits"),
    ],
)
def test_a_reference_project_that_cannot_be_priced_is_named(tmp_path, columns, cause):
    with pytest.raises(headrace.InputError, match=cause):
        appraised(built(tmp_path, {}, **columns))


ONLY_COSTS = TWO | {
    "siting.max_length_m": 900,
    "uncertainty.draws": 600,
    "uncertainty.resitings": 0,
    "uncertainty.flow_error": 0,
    "uncertainty.price_error": 0,
    "uncertainty.height_error_m": 0,
}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, price_levels()[""].cost_error),
        ({"costs.region": "CH"}, price_levels()["CH"].cost_error),
        ({"costs.region": "CH", "uncertainty.cost_error": 0.1}, 0.1),
        ({"uncertainty.cost_error": 0}, 0),
        ({"costs.model": "garegnani-2018"}, 0.25),
    ],
)
def test_monte_carlo_takes_the_measured_cost_error_unless_one_is_stated(valley, settings, expected):
    results = headrace.run(valley, ONLY_COSTS | settings)
    plant = results.plants.iloc[0]
    income = 19.600441 * plant.revenue
    spread = np.log((income - plant.npv_p10) / (income - plant.npv_p90)) / (2 * 1.2816)
    assert results.uncertainty["cost_error"] == expected
    assert spread == approx(expected, rel=0.12, abs=1e-5)


def test_scattered_reference_projects_widen_the_cost_error(valley, tmp_path):
    errors = [
        headrace.run(
            valley, ONLY_COSTS | built(tmp_path, {}, scatter) | {"uncertainty.draws": 1}
        ).uncertainty["cost_error"]
        for scatter in (1, np.array([3, 1 / 3, 2, 1 / 2, 1]))
    ]
    assert 0.15 < errors[0] < 0.3 < 0.6 < errors[1] < 1
