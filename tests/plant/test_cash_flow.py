"""The cash flow against a case worked by hand and against numpy-financial."""

import numpy as np
import numpy_financial as npf
import pytest
from pytest import approx

from headrace.plant.cash_flow import cash_flow, internal_rate_of_return
from headrace.plant.finance import Account, Finance, fixed_water_fee
from headrace.plant.timeline import PresentValue, cumulative_factors
from headrace.results.cash_flow import money_columns


def account(*values):
    return Account(*(np.array([value], float) for value in values))


def test_the_case_that_the_manual_works_by_hand():
    terms = Finance(
        **{"price_per_kwh": 0.5, "tariff_indexed_share": 0, "tariff_years": 2},
        **{"price_after_tariff_per_kwh": 1, "water_fee_share": 0.1},
        **{"construction_years": 1, "life_years": 3, "interest_rate": 0, "inflation_rate": 0.1},
        **{"debt_share": 0.5, "debt_interest_rate": 0.1, "debt_years": 2},
        **{"tax_rate": 0.25, "depreciation_years": 2},
    )
    plant = account(1, 1000, 100, 1, 0)
    by_hand = {
        "revenue": [0, 0, 500, 500, 1464.1],
        "operating_cost": [0, 0, 121, 133.1, 146.41],
        "water_fee": [0, 0, 50, 50, 146.41],
        "ebitda": [0, 0, 329, 316.9, 1171.28],
        "investment": [500, 550, 0, 0, 0],
        "loan_drawn": [250, 287.5, 0, 0, 0],
        # The payment is 537.5 * 0.121 / 0.21 = 309.70.
        "interest": [0, 25, 53.75, 28.15, 0],
        "repayment": [0, 0, 255.95, 281.55, 0],
        "debt": [250, 537.5, 281.55, 0, 0],
        "depreciation": [0, 0, 537.5, 537.5, 0],
        "loss_carried": [0, 0, 262.25, 511.0, 0],
        "tax": [0, 0, 0, 0, 165.07],
        "equity_cash_flow": [-250, -287.5, 19.3, 7.2, 1006.21],
        "discounted_cash_flow": [-500, -500, 271.9, 238.09, 800],
    }
    flows, columns = cash_flow(plant, terms), money_columns(plant, terms)
    for name, values in by_hand.items():
        assert getattr(flows, name)[:, 0] == approx(values, abs=0.006), name
    assert PresentValue(terms).npv(plant) == approx(309.99, abs=0.006)
    assert columns["min_dscr"] == approx(316.9 / 309.70, rel=1e-4)
    assert columns["payback_years"] == approx(2 + 490.01 / 800, rel=1e-4)
    assert columns["equity_irr"] == approx(npf.irr(by_hand["equity_cash_flow"]), abs=1e-5)
    assert columns["water_fee"] == approx(50)
    assert columns["generation_cost_per_kwh"] == approx((1300 + 41.32 + 37.57 + 100) / 3000, 1e-5)


def random_case(seed):
    rng = np.random.default_rng(seed)
    life = int(rng.integers(8, 60))
    terms = Finance(
        price_per_kwh=rng.uniform(0.08, 0.25),
        tariff_years=rng.integers(3, 30),
        price_after_tariff_per_kwh=rng.uniform(0.07, 0.2),
        tariff_indexed_share=rng.choice([0, 0.4, 1]),
        subsidy_per_year=rng.choice([0, 2e4]),
        water_fee_per_kw=rng.choice([0, 40]),
        water_fee_per_kwh=rng.choice([0, 0.004]),
        water_fee_share={1: 0.02, int(rng.integers(2, 20)): 0.1},
        interest_rate=rng.choice([0, 0.03, 0.1]),
        inflation_rate=rng.choice([0, 0.02, 0.05]),
        construction_years=rng.integers(0, 5),
        life_years=life,
        debt_share=rng.uniform(0.1, 0.8),
        debt_interest_rate=rng.choice([0, 0.04, 0.11]),
        debt_years=rng.integers(1, life + 1),
        tax_rate=rng.uniform(0, 0.4),
        depreciation_years=rng.integers(1, life + 1),
        annuity=str(rng.choice(["ordinary", "garegnani-2018"])),
    )
    return account(4000, rng.uniform(3e6, 6e6), 6e4, rng.uniform(0.9, 1.3), 600), terms


@pytest.mark.parametrize("seed", range(25))
def test_any_terms_agree_with_numpy_financial(seed):
    plant, terms = random_case(seed)
    flows = cash_flow(plant, terms)._make(one[:, 0] for one in cash_flow(plant, terms))
    found, npv = money_columns(plant, terms), PresentValue(terms).npv(plant)
    growth, built, term = 1 + terms.inflation_rate, terms.construction_years, terms.debt_years
    nominal_rate = (1 + terms.interest_rate) * growth - 1
    assert npv == approx(npf.npv(nominal_rate, flows.project_cash_flow))
    assert npv == approx(flows.discounted_cash_flow.sum())
    assert found["irr"] == approx((1 + npf.irr(flows.project_cash_flow)) / growth - 1)
    assert found["equity_irr"] == approx(npf.irr(flows.equity_cash_flow))
    loan, paying = flows.loan_drawn.sum(), slice(built + 1, built + 1 + term)
    schedule = terms.debt_interest_rate, np.arange(1, term + 1), term, -loan
    with np.errstate(all="ignore"):
        assert flows.interest[paying] == approx(npf.ipmt(*schedule))
        assert flows.repayment[paying] == approx(npf.ppmt(*schedule))
    lender = flows.interest + flows.repayment - flows.loan_drawn
    assert npf.npv(terms.debt_interest_rate, lender) == approx(0, abs=1e-6)
    assert loan == approx(terms.debt_share * flows.depreciation.sum())
    assert np.isfinite(flows.dscr).sum() == term
    profit = flows.project_cash_flow.sum() - flows.interest.sum()
    assert flows.tax.sum() == approx(terms.tax_rate * (profit + flows.loss_carried[-1]), abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_the_break_even_price_and_the_reports_chart_agree_with_the_years(seed):
    plant, terms = random_case(seed)
    flows, found = cash_flow(plant, terms), money_columns(plant, terms)
    even = {"price_per_kwh": found["lcoe_per_kwh"][0], "subsidy_per_year": 0}
    at_even = cash_flow(plant, terms.model_copy(update=even))
    assert at_even.discounted_cash_flow.sum() == approx(0, abs=1e-3)
    mwh = plant.energy_mwh * plant.price_factor
    revenue = 1000 * mwh * terms.price_per_kwh + terms.subsidy_per_year
    income = revenue - plant.operating_cost - found["water_fee"]
    drawn = cumulative_factors(terms) @ np.array([income, mwh, -plant.capital_cost])
    assert drawn == approx(flows.discounted_cash_flow.cumsum(axis=0))


def test_with_the_default_keys_nothing_is_new():
    plant = account(4000, 5e6, 1e5, 1, 600)
    found = money_columns(plant, Finance())
    assert cash_flow(plant, Finance()).project_cash_flow[:, 0].tolist() == [-5e6, *[5e5] * 30]
    assert found["equity_irr"] == found["irr"] == approx(npf.rate(30, 5e5, -5e6, 0))
    assert found["generation_cost_per_kwh"] == approx(found["lcoe_per_kwh"])
    assert np.isnan(found["min_dscr"])
    assert PresentValue(Finance(inflation_rate=0.08)).npv(plant) == approx(19.600441 * 5e5 - 5e6)


def test_losses_after_the_tariff_do_not_hide_the_return():
    flows = np.array([-100.0, *[30] * 10, *[-2] * 20])
    rate = internal_rate_of_return(flows[:, None])[0]
    assert rate > 0.2
    assert npf.npv(rate, flows) == approx(0, abs=1e-8)


def test_a_fee_with_one_limit_is_due_on_all_the_power_above_it():
    terms = Finance(water_fee_per_kw=32, water_fee_exempt_kw=[220])
    plants = Account(0, 0, 0, used_gross_kw=np.array([100, 220, 221]))
    assert fixed_water_fee(plants, terms).tolist() == [0, 0, 32 * 221]
