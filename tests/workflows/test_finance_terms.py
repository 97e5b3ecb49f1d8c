"""Monthly prices, tariffs that end and water fees in the search, and in all that follows it."""

import json

import numpy as np
import pandas as pd
import pytest
from finance import FACTORS, simulated, sitter
from pytest import approx
from rivers import seasonal_river, write_record
from scipy.stats import norm

import headrace
from headrace.plant.layouts import lay_out
from headrace.results.cash_flow import cash_flow_table
from headrace.results.columns import MONTHS
from headrace.stages.cache import StageCache

TERMS = {
    "price_per_kwh": 0.5,
    "tariff_years": 12,
    "price_after_tariff_per_kwh": 0.2,
    "tariff_indexed_share": 0.5,
    "inflation_rate": 0.03,
    "construction_years": 2,
    "water_fee_per_kw": 110,
    "water_fee_exempt_kw": [50, 500],
    "water_fee_per_kwh": 0.01,
    "water_fee_share": {"1": 0.02, "16": 0.1},
}
LOAN = {"debt_share": 0.7, "debt_interest_rate": 0.06, "debt_years": 15, "tax_rate": 0.2}
SITE = pd.DataFrame({"head_m": [200], "mean_flow_m3s": [2], "length_m": [2000], "waterway": "pipe"})


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    """A river that is high from May to August."""
    return write_record(tmp_path_factory.mktemp("record") / "q.csv", *seasonal_river(years=4))


@pytest.fixture
def gauged(valley, record):
    valley["flow"] |= {"record": record, "environmental_share": 0.02}
    return valley | {"finance": TERMS | {"monthly_price_factors": FACTORS}}


def site(record, sites=SITE, **finance):
    study = {"format_version": 2, "flow": {"record": record}, "finance": finance}
    study["plant"] = {"max_units": 1, "turbine_types": ["pelton"]}
    return headrace.appraise(sites, study).plants.iloc[0]


def test_revenue_fee_and_firm_power_equal_a_day_by_day_simulation(gauged):
    results, (dates, flow_m3s) = headrace.run(gauged), seasonal_river(years=4)
    daily = simulated(results, dates.astype("datetime64[M]").astype(int) % 12, flow_m3s)
    plants = results.plants
    assert (plants.firm_power_kw > 0).any()
    for name in daily:
        assert list(plants[name]) == approx(list(daily[name]), rel=0.01), name
    latest = headrace.run(gauged, {"format_version": 2, "siting.max_length_m": 600}).plants
    assert len(latest)
    assert list(latest[list(MONTHS)] @ FACTORS * 500) == approx(list(latest.revenue), rel=0.003)
    assert (plants.price_factor < 0.9 * np.mean(FACTORS)).all()
    assert list(plants[list(MONTHS)] @ FACTORS * 500) == approx(list(plants.revenue), rel=0.003)


def test_on_the_sitter_monthly_prices_agree_with_the_days(data):
    found = sitter()
    assert found["plants"] > 10
    assert found["largest_revenue_error"] < 1


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("has_record", [False, True])
def test_the_search_the_plants_and_the_cash_flow_have_one_npv(valley, record, version, has_record):
    valley |= {"format_version": version, "finance": TERMS | LOAN | {"price_per_kwh": 0.9}}
    valley["siting"] = {"max_length_m": 600}
    if has_record:
        valley["flow"]["record"], valley["finance"]["monthly_price_factors"] = record, FACTORS
    valley["uncertainty"] = {"draws": 2, "resitings": 1, "flow_error": 0, "price_error": 0}
    valley["uncertainty"] |= {"cost_error": 0, "height_error_m": 0}
    results, plan = headrace.run(valley), StageCache().plan(headrace.load_study(valley))
    plants = results.plants
    assert len(plants)
    assert (plants.water_fee > 0).all()
    years = cash_flow_table(plants, results.study).groupby("plant_id").discounted_cash_flow
    for npv in (plan.value[plan.chosen_candidates], years.sum(), plants.npv_p50):
        assert list(npv) == approx(list(plants.npv), rel=1e-6)
    assert (plants.chosen_share == 1).all()


def test_the_choice_of_plants_follows_the_terms(gauged):
    """Plants that were chosen for a constant price earn less under the real terms."""
    gauged["finance"]["price_per_kwh"] = 0.22
    real = StageCache().plan(headrace.load_study(gauged))
    naive = StageCache().plan(headrace.load_study(gauged | {"finance": {"price_per_kwh": 0.22}}))
    designs = naive.chosen
    sizes = real.designer.sizes.loading.design_flow[real.designer.sizes.curve[designs.sites.intake]]
    chosen = designs.of_best(designs.appraisal.design_flow_m3s)
    size = np.abs(sizes - (chosen / real.water.natural_m3s[designs.sites.intake])[:, None]).argmin(
        1
    )
    found = lay_out(real.designer.layouts, designs.sites)
    as_built = real.designer.appraise(designs.sites, found, size[found.site]).npv[designs.best]
    assert real.totals(real.chosen)["npv"] > as_built.sum() + 0.01 * abs(as_built.sum())


def test_plants_are_smaller_where_floods_are_cheap(record):
    cheap_summer, dear_summer = (
        [one] * 4 + [other] * 5 + [one] * 3 for one, other in ((3, 0.3), (0.3, 3))
    )
    small, large = (site(record, monthly_price_factors=f) for f in (cheap_summer, dear_summer))
    assert small.design_flow_m3s < 0.7 * large.design_flow_m3s


def test_terms_that_are_worth_the_same_give_the_same_plant(record):
    plain = site(record, price_per_kwh=0.1)
    at_15, at_30 = (1 - 1.03**-15) / 0.03, (1 - 1.03**-30) / 0.03
    for terms in (
        {"price_per_kwh": 0.05, "monthly_price_factors": [2] * 12},
        {"price_per_kwh": 0.2, "water_fee_share": 0.5},
        {"price_per_kwh": 0.25, "water_fee_per_kwh": 0.15},
        {"price_per_kwh": 0.1 * at_30 / at_15, "tariff_years": 15, "price_after_tariff_per_kwh": 0},
        {"price_per_kwh": 0.1, "inflation_rate": 0.1} | LOAN,
    ):
        other = site(record, **terms)
        for name in ("design_flow_m3s", "penstock_diameter_m", "npv"):
            assert other[name] == approx(plain[name], rel=1e-5), (terms, name)


def test_a_penstock_is_sized_on_the_prices_of_the_days_with_friction(record):
    factors, (dates, flow_m3s) = np.array([3] * 4 + [0.2] * 5 + [3] * 3), seasonal_river(years=4)
    given = SITE.assign(design_flow_m3s=3)
    plant = site(record, given, price_per_kwh=1, monthly_price_factors=list(factors))
    load = np.clip(2 * flow_m3s / flow_m3s.mean() - plant.environmental_m3s, 0, 3) / 3
    price = np.average(factors[pd.DatetimeIndex(dates).month - 1], weights=load**3)
    assert price < 0.8 * plant.price_factor
    flat = site(record, given, price_per_kwh=price)
    assert plant.penstock_diameter_m == approx(flat.penstock_diameter_m, rel=0.002)


def test_a_flow_error_is_priced_in_the_months_in_which_it_counts(gauged):
    errors = {"price_error": 0, "cost_error": 0, "height_error_m": 0, "flow_error": 0.4}
    gauged["finance"] = {
        "price_per_kwh": 0.5,
        "monthly_price_factors": [3] * 4 + [0.2] * 5 + [3] * 3,
    }
    results = headrace.run(gauged | {"uncertainty": errors | {"draws": 800, "resitings": 0}})
    plant, (dates, flow_m3s) = results.plants.iloc[0], seasonal_river(years=4)
    price = np.array(gauged["finance"]["monthly_price_factors"])[pd.DatetimeIndex(dates).month - 1]
    available_m3s = np.maximum(
        flow_m3s / flow_m3s.mean() * plant.natural_m3s - plant.environmental_m3s, 0
    )
    dry, usual = (
        price @ np.minimum(factor * available_m3s, plant.design_flow_m3s)
        for factor in (np.exp(0.4 * norm.ppf(0.1)), 1)
    )
    lost = (plant.npv - plant.npv_p10) / (19.600441 * plant.revenue)
    assert lost == approx(1 - dry / usual, abs=0.015)
    assert lost > 1 - plant.energy_p10_mwh / plant.energy_mwh + 0.05


@pytest.mark.parametrize("flow", [{}, {"curve": "exponential"}])
def test_monthly_prices_without_seasons_are_refused(valley, flow):
    valley["flow"] |= flow
    prices = {"finance.monthly_price_factors": FACTORS}
    with pytest.raises(headrace.StudyError, match="in which months the river is high"):
        headrace.run(valley, prices)
    with pytest.raises(headrace.StudyError, match="in which months the river is high"):
        headrace.appraise(SITE, {"flow": flow}, prices)


def test_monthly_prices_work_with_reference_projects(record, tmp_path):
    (built := tmp_path / "built.csv").write_text("head_m,design_flow_m3s,capital_cost\n200,2,9e6\n")
    settings = {"flow.record": record, "costs.reference_projects": built}
    found = headrace.appraise(SITE, None, settings | {"finance.monthly_price_factors": FACTORS})
    assert 0.6 < found.plants.price_factor[0] < 1


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"monthly_price_factors": [1, 2]}, "12 numbers"),
        ({"monthly_price_factors": [175] * 12}, "75 % more is 1.75"),
        ({"monthly_price_factors": [0] * 12}, "factors on price_per_kwh"),
        ({"tariff_years": 15}, "go together"),
        ({"debt_share": 0.7}, "needs debt_interest_rate and debt_years"),
        (LOAN | {"debt_share": 70}, "25 % is 0.25"),
        (LOAN | {"debt_years": 31}, "at most life_years"),
        ({"water_fee_share": 2}, "2 % is 0.02"),
        ({"water_fee_share": {"0": 0.1}}, "from some years"),
        ({"water_fee_share": [0.02, 0.1]}, "from some years"),
        ({"water_fee_exempt_kw": [2000, 1000]}, "two that rise"),
        ({"co2_kg_per_kwh": 400}, "co2_kg_per_kwh is 400"),
    ],
)
def test_wrong_terms_are_refused(valley, terms, message):
    with pytest.raises(headrace.StudyError, match=message):
        headrace.load_study(valley | {"finance": terms})


@pytest.mark.parametrize(
    ("terms", "code", "words"),
    [
        ({"inflation_rate": 0.02}, "finance_assumed", "assumed to rise with inflation"),
        (LOAN, "finance_assumed", "No inflation is assumed"),
        (LOAN | {"price_per_kwh": 0.02}, "debt_not_covered", "1 of 1 plants"),
        ({"debt_years": 10}, "setting_unused", "debt_share is 0"),
        ({"monthly_price_factors": [8.4] * 6 + [4.8] * 6}, "price_implausible", "not prices"),
        ({"tariff_years": 9, "price_after_tariff_per_kwh": 70}, "price_implausible", "per MWh"),
        (TERMS, "finance_terms", "2 % from year 1, 10 % from year 16"),
    ],
)
def test_what_is_assumed_or_odd_is_noted(record, terms, code, words):
    notes = headrace.appraise(SITE, {"flow": {"record": record}, "finance": terms}).summary["notes"]
    assert [note for note in notes if note["code"] == code and words in note["text"]]


def test_the_files_hold_the_cash_flow_and_the_terms(gauged, tmp_path):
    gauged["finance"] |= LOAN | {"co2_kg_per_kwh": 0.4}
    results = headrace.run(gauged)
    headrace.save(results, tmp_path / "out", report=False)
    written, plants = pd.read_csv(tmp_path / "out/cash_flow.csv"), results.plants
    assert len(written) == 33 * len(plants)
    table = cash_flow_table(pd.read_csv(tmp_path / "out/plants.csv"), results.study)
    pd.testing.assert_frame_equal(written, table, check_dtype=False, atol=0.006)
    assert list(written.groupby("plant_id").dscr.min()) == approx(list(plants.min_dscr), abs=1e-4)
    assert list(plants.co2_avoided_t) == approx(list(0.4 * plants.energy_mwh))
    stored = json.loads((tmp_path / "out/summary.json").read_text())["settings"]["finance"]
    again = headrace.load_study(gauged | {"finance": stored})
    assert again.finance.model_dump() == results.study.finance.model_dump()
