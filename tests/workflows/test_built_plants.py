"""Format 2 against built plants, and on real terrain. docs/validation.md has the figures."""

import costs
import energy
import plausibility
import pytest
from pytest import approx

from headrace.io.tables.prices import price_levels, unit_prices

pytestmark = pytest.mark.usefixtures("data")


def test_the_cost_of_a_plant_that_is_left_out():
    scores = costs.scores(costs.left_out(costs.SCORED).ratio)
    assert scores["plants"] == 27
    assert scores["median_error_percent"] < 25
    assert scores["within_1.5_percent"] >= 75


def test_the_stored_levels_and_exponent_are_those_of_the_fit():
    fitted = costs.levels().set_index("region")
    stored = price_levels()
    assert {code: one.level for code, one in stored.items()} == approx(
        dict(fitted.level), abs=0.011
    )
    assert {code: one.plants for code, one in stored.items()} == dict(fitted.plants)
    exponent = costs.fitted_exponent(costs.built_plants())
    assert unit_prices()["size_exponent"].value == approx(exponent, abs=0.01)


@pytest.mark.slow
def test_the_assumed_curve_gives_the_energy_of_the_sitters_record():
    found = energy.sitter()
    assert found["plants"] > 5
    assert 0.75 < found["lowest_ratio"] < found["highest_ratio"] < 1.25


@pytest.mark.slow
def test_the_energy_of_swiss_plants():
    found = energy.swiss()
    assert found["q347_plants"] == 65
    assert found["q347_error_percent"] < 20


def test_the_plants_of_davos_are_of_a_kind_that_is_built():
    found = plausibility.davos()
    assert found["least_per_kw"] > 2000
    assert found["most_irr_percent"] < 30
    assert 1 < found["least_operating_percent"] < found["most_operating_percent"] < 4
    assert found["most_velocity_m_s"] <= 5
    assert found["at_limit_percent"] < 25
    assert 1 < found["median_design_over_mean"] < 2.2
    assert found["pipe"] > found["tunnel"] > 0
    potentials = [
        found[f"{name}_gwh"] for name in ("theoretical", "planning", "technical", "financial")
    ]
    assert potentials == sorted(potentials, reverse=True)
