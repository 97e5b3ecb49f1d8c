"""From a site and its lines to power, energy, cost and NPV."""

from dataclasses import dataclass

from pydantic import Field

from headrace.arrays import Floats, Ints
from headrace.constants import HOURS_PER_YEAR
from headrace.hydrology.potential import water_power_kw
from headrace.plant.costs import CostRates, Costs, Strip, plant_costs
from headrace.plant.finance import Finance, net_present_value, yearly_revenue
from headrace.plant.hydraulics import Hydraulics, Waterway, size_waterway
from headrace.plant.turbines import Turbine, choose_turbine


class Engineering(Hydraulics):
    shaft_efficiency: float = Field(1.0, gt=0, le=1)
    """Of the shaft or gearbox."""
    generator_efficiency: float = Field(0.96, gt=0, le=1)
    """Of the generator."""
    transformer_efficiency: float = Field(0.99, gt=0, le=1)
    """Of the transformer."""
    full_load_hours: float = Field(3392.0, gt=0, le=HOURS_PER_YEAR)
    """A year's energy over the power of a plant sized on the mean usable flow."""


@dataclass(frozen=True)
class Assumptions:
    engineering: Engineering
    turbines: tuple[Turbine, ...]
    rates: CostRates
    finance: Finance


@dataclass(frozen=True)
class Appraisal:
    """Without net head or a turbine, power and all that follows from it are NaN."""

    waterway: Waterway
    turbine: Ints
    efficiency: Floats
    power_kw: Floats
    energy_mwh: Floats
    costs: Costs
    revenue: Floats
    npv: Floats


def yearly_energy_mwh(power_kw: Floats, hours: float) -> Floats:
    return power_kw * hours / 1000


def appraise(
    flow_m3s: Floats,
    gross_head_m: Floats,
    canal: Strip,
    penstock: Strip,
    power_line: Strip,
    assumed: Assumptions,
) -> Appraisal:
    """Size, rate and price plants for this design flow (Garegnani 2018, Eqs. 8-23)."""
    by = assumed.engineering
    waterway = size_waterway(flow_m3s, gross_head_m, canal.plan_m, penstock.plan_m, by)
    turbine, runner = choose_turbine(assumed.turbines, flow_m3s, waterway.net_head_m)
    efficiency = runner * by.shaft_efficiency * by.generator_efficiency * by.transformer_efficiency
    power_kw = efficiency * water_power_kw(flow_m3s, waterway.net_head_m)
    energy_mwh = yearly_energy_mwh(power_kw, by.full_load_hours)
    costs = plant_costs(power_kw, waterway, canal, penstock, power_line, assumed.rates)
    revenue = yearly_revenue(energy_mwh, assumed.finance)
    npv = net_present_value(costs.capital_cost, revenue - costs.operating_cost, assumed.finance)
    return Appraisal(waterway, turbine, efficiency, power_kw, energy_mwh, costs, revenue, npv)
