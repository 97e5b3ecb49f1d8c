"""Expected values are worked by hand from Garegnani 2018, or come from peer libraries."""

import fluids
import numpy as np
import numpy_financial as npf
import pytest

import headrace
from headrace.io.tables.catalogues import land_classes, read_turbines
from headrace.plant import finance, hydraulics
from headrace.plant.appraisal import Appraisal, Assumptions
from headrace.plant.cash_flow import internal_rate_of_return, payback_years
from headrace.plant.costs.garegnani import Garegnani
from headrace.plant.costs.land import excavation_price_per_m3, land_price_per_m2
from headrace.plant.costs.rates import CostRates
from headrace.plant.ground import Strip
from headrace.plant.layouts.base import Alignment
from headrace.plant.sites import Surroundings
from headrace.plant.timeline import PresentValue
from headrace.plant.turbines import NO_TURBINE, Turbine, choose_turbine


def five_digits(value):
    return pytest.approx(value, rel=5e-6)


def worked_plant(overrides=None, flow_m3s=0.5):
    """0.5 m3/s through 60 m, in forest on a slope of 25 degrees, at 0.20 per kWh."""
    base = {"terrain": {"dem": "x"}, "flow": {"runoff_mm": 1}, "finance": {"price_per_kwh": 0.2}}
    study = headrace.load_study(base, overrides)
    forest = land_classes()["forest"]
    land = land_price_per_m2(forest, study.costs, study.finance)
    digging = excavation_price_per_m3(forest, 25, study.costs)
    lines = [Strip(*np.array([[m], [m * land], [m * digging], [0]])) for m in (400, 120, 300)]
    turbine = Turbine(name="given", head_m=(0, 99), flow_m3s=(0, 99), points=[(1, 0.88)])
    assumed = Assumptions(study.plant, (turbine,), Garegnani(study.costs), study.finance)
    alignment, around = Alignment.of(lines[1], lines[0]), Surroundings.of(lines[2])
    return Appraisal(np.array([flow_m3s]), np.array([60.0]), alignment, around, assumed)


def test_worked_plant_under_the_defaults():
    plant = worked_plant()
    assert {name: value[0] for name, value in vars(plant.waterway).items()} == five_digits(
        {
            "canal_diameter_m": 0.948112,
            "penstock_m": 134.164079,
            "penstock_diameter_m": 0.423514,
            "canal_loss_m": 0.395694,
            "penstock_loss_m": 2.4,
            "local_loss_m": 0.504003,
            "net_head_m": 56.700303,
            "tunnel_area_m2": 8,
        }
    )
    assert plant.efficiency == five_digits(0.836352)
    assert plant.power_kw == five_digits(232.60202)
    assert plant.energy_mwh == five_digits(788.9861)
    assert plant.revenue == five_digits(157797.21)
    assert plant.costs.cost_land == five_digits(1016.86)
    assert plant.costs.operating_cost == five_digits(77532.36)
    assert plant.npv == five_digits(616193)


def test_worked_plant_under_the_papers_preset():
    plant = worked_plant({"finance.preset": "garegnani-2018"})
    assert {name: value[0] for name, value in vars(plant.costs).items()} == five_digits(
        {
            "cost_land": 1915.88,
            "cost_excavation": 75195.99,
            "cost_machinery": 209906.84,
            "cost_lines": 240590.86,
            "cost_tunnel": 0,
            "cost_allowance": 0,
            "cost_station": 109151.56,
            "cost_intake": 79764.60,
            "cost_grid": 50000,
            "cost_road": 0,
            "cost_overhead": 958157.16 - 766525.72,
            "capital_cost": 958157.16,
            "operating_cost": 140195.95,
        }
    )
    assert plant.npv == five_digits(-595563.3)


@pytest.mark.parametrize(
    ("change", "npv"),
    [
        ({"finance.annuity": "ordinary"}, -613164.6),
        ({"costs.operating_coefficient": 350, "costs.operating_exponent": 1}, 615438.6),
        ({"costs.operating_coefficient": 3871.2}, 695334.2),
    ],
)
def test_a_key_that_is_set_wins_over_the_preset(change, npv):
    assert worked_plant({"finance.preset": "garegnani-2018", **change}).npv == five_digits(npv)


@pytest.mark.parametrize(
    "key", [k for k in CostRates.model_fields if not k.startswith(("scale", "road"))]
)
def test_every_cost_setting_counts(key):
    flow_m3s = 0.5 if key in ("trench_width_m", "trench_depth_m") else 3.0
    changed = {f"costs.{key}": 0.8 * getattr(CostRates(), key) + 0.01}
    assert worked_plant(changed, flow_m3s).npv != worked_plant(None, flow_m3s).npv


def test_wide_conduits_get_a_larger_trench_and_price():
    flow_m3s, wide = 0.556226 * 3**2, {"plant.penstock_diameter_m": 2}  # a canal of 3 m
    costs = worked_plant(wide, flow_m3s).costs
    assert costs.cost_lines == five_digits(310 * (400 * 9 + 134.164079 * 4) + 75000)
    assert costs.cost_excavation == five_digits(33.5 * (400 * 16 + 134.164079 * 9 + 300 * 0.36))
    flat = worked_plant({**wide, "finance.preset": "garegnani-2018"}, flow_m3s).costs
    assert flat.cost_lines == five_digits(240590.86)


def test_bare_land_earns_no_timber_refund():
    price = land_price_per_m2(land_classes()["farmland"], CostRates(), finance.Finance())
    assert price == five_digits((2000 + 100 * 19.600441) * 1.25 / 1e4)


def test_a_pipe_too_narrow_for_its_flow_makes_no_plant():
    assert np.isnan(worked_plant({"plant.penstock_diameter_m": 0.1}).npv)


def test_friction_agrees_with_fluids():
    rng = np.random.default_rng(0)
    reynolds, roughness = 10 ** rng.uniform(2.5, 8, 300), 10 ** rng.uniform(-7, -1.5, 300)
    peer = [fluids.friction_factor(*case) for case in zip(reynolds, roughness, strict=True)]
    assert hydraulics.friction_factor(reynolds, roughness) == pytest.approx(peer, rel=1e-8)


def test_sized_penstocks_lose_what_they_may_by_fluids():
    rng = np.random.default_rng(1)
    for flow, length, loss, rough in 10 ** rng.uniform([-2, 1, -1, -6], [2.5, 4, 1, -3], (200, 4)):
        diameter = float(hydraulics.diameter_for_loss_m(flow, length, loss, rough))
        drop_pa = fluids.one_phase_dP(1000 * flow, 1000, 1e-3, diameter, rough, length)
        assert drop_pa / 9810 == pytest.approx(loss, rel=1e-6)
    assert hydraulics.diameter_for_loss_m(5, 300, 2, 1.5e-5) == five_digits(1.245512)


@pytest.mark.parametrize("annuity", ["ordinary", "garegnani-2018"])
@pytest.mark.parametrize("rate", [0, 0.03, 0.12])
def test_finance_agrees_with_numpy_financial(rate, annuity):
    terms = finance.Finance(interest_rate=rate, life_years=25, annuity=annuity)
    capital, income = np.array([1e6, 1e6, 1e6]), np.array([2e4, 9e4, 6e5])
    at_start = income * (annuity != "ordinary") - capital
    flows = [[first, *[yearly] * 25] for first, yearly in zip(at_start, income, strict=True)]
    assert finance.net_present_value(capital, income, terms) == pytest.approx(
        [npf.npv(rate, flow) for flow in flows]
    )
    assert internal_rate_of_return(np.transpose(flows)) == pytest.approx(
        [npf.irr(flow) for flow in flows]
    )


def test_break_even_price_and_payback():
    terms = finance.Finance(annuity="garegnani-2018")
    plant = finance.Account(788.9861, 958157.16, 140195.95)
    assert PresentValue(terms).break_even_per_kwh(plant) == five_digits(0.236642)
    capital, income = np.array([100.0, 100]), np.array([[8.0, -1]] * 30)
    assert payback_years(capital, income) == pytest.approx([12.5, np.nan], nan_ok=True)
    assert np.isnan(internal_rate_of_return(np.vstack([-capital, income]))[1])


@pytest.mark.parametrize(
    ("name", "flow_m3s", "head_m", "expected"),
    [
        ("pelton", 0.5, 200, [0.802129, 0.910747, 0.913173, 0.913148, 0.901230]),
        ("turgo", 0.5, 100, [0.772129, 0.880747, 0.883173, 0.883148, 0.871230]),
        ("kaplan", 10, 10, [0.415177, 0.878233, 0.910968, 0.911171, 0.906797]),
        ("propeller", 10, 10, [0.026052, 0.271700, 0.506747, 0.726384, 0.911172]),
        ("francis", 2, 60, [0.342285, 0.698383, 0.873695, 0.916011, 0.878454]),
        ("francis", 0.2, 60, [0.335376, 0.684287, 0.856059, 0.897522, 0.860722]),
        ("crossflow", 0.5, 20, [0.609747, 0.698926, 0.729996, 0.760000, 0.790000]),
        ("screw", 1, 4, [0.60, 0.74, 0.76, 0.78, 0.80]),
    ],
)
def test_part_load_efficiency(name, flow_m3s, head_m, expected):
    efficiency = read_turbines()[name].efficiency(np.linspace(0.2, 1, 5), flow_m3s, head_m)
    assert efficiency == pytest.approx(expected, abs=1e-6)


def test_efficiency_stays_credible_over_each_whole_envelope():
    for turbine in read_turbines().values():
        flow = np.geomspace(*turbine.flow_m3s, 20)[:, None, None]
        head = np.linspace(*turbine.head_m, 20)[:, None]
        efficiency = turbine.efficiency(np.linspace(0, 1.2, 25), flow, head)
        assert 0 <= efficiency.min() < efficiency.max() < 0.96


def test_no_turbine_is_assumed_where_none_fits():
    turbines = read_turbines()
    choice, efficiency = choose_turbine(
        list(turbines.values()), np.array([0.5, 0.05, 0.01]), np.array([200, 20, 20.0])
    )
    assert [list(turbines)[index] for index in choice[:2]] == ["pelton", "crossflow"]
    assert choice[2] == NO_TURBINE
    assert np.isnan(efficiency[2])
