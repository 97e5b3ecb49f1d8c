"""From a site and its lines to power, energy, cost and NPV."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pydantic import Field

from headrace.arrays import Bools, Floats, Ints, Values
from headrace.constants import HOURS_PER_YEAR
from headrace.hydrology.potential import water_power_kw
from headrace.plant.costs import CostRates, Costs, Strip, machine_costs, plant_costs
from headrace.plant.finance import Finance, net_present_value, yearly_revenue
from headrace.plant.hydraulics import Hydraulics, Waterway, size_waterway
from headrace.plant.loading import Loading
from headrace.plant.turbines import NO_TURBINE, Turbine, choose_turbine


class Engineering(Hydraulics):
    shaft_efficiency: float = Field(1.0, gt=0, le=1)
    """Of the shaft or gearbox."""
    generator_efficiency: float = Field(0.96, gt=0, le=1)
    """Of the generator."""
    transformer_efficiency: float = Field(0.99, gt=0, le=1)
    """Of the transformer."""
    full_load_hours: float = Field(3392.0, gt=0, le=HOURS_PER_YEAR)
    """A year's energy over the plant's power. Not used with a duration curve."""
    design_exceedance: float | None = Field(None, gt=0, lt=1, examples=[0.25])
    """With a duration curve: size plants to run full for this share of the time, not for NPV."""
    availability_share: float = Field(1.0, gt=0, le=1)
    """With a duration curve: the share of its energy that floods, ice and repairs leave."""

    @property
    def drive_efficiency(self) -> float:
        return self.shaft_efficiency * self.generator_efficiency * self.transformer_efficiency


@dataclass(frozen=True)
class Assumptions:
    engineering: Engineering
    turbines: tuple[Turbine, ...]
    rates: CostRates
    finance: Finance


class Duty(NamedTuple):
    """Each plant's row in the tables of a Loading."""

    loading: Loading
    row: Ints


@dataclass(frozen=True)
class Appraisal:
    """Without net head or a turbine, power and all that follows from it are NaN."""

    design_flow_m3s: Floats
    waterway: Waterway
    turbine: Ints
    efficiency: Floats  # at full load
    power_kw: Floats
    energy_mwh: Floats
    costs: Costs
    revenue: Floats
    npv: Floats

    @property
    def merit(self) -> Floats:
        return _merit(self.npv, self.energy_mwh)


def yearly_energy_mwh(power_kw: Floats, hours: Values) -> Floats:
    return np.asarray(power_kw * hours / 1000)


def appraise(
    flow_m3s: Floats,
    gross_head_m: Floats,
    canal: Strip,
    penstock: Strip,
    power_line: Strip,
    assumed: Assumptions,
    duty: Duty | None = None,
    road_cost: Values = 0.0,
) -> Appraisal:
    """Size, rate and price plants for this design flow (Garegnani 2018, Eqs. 8-23)."""
    by = assumed.engineering
    waterway = size_waterway(flow_m3s, gross_head_m, canal.plan_m, penstock.plan_m, by)
    shaft_kw = by.drive_efficiency * water_power_kw(flow_m3s, waterway.net_head_m)

    def costs_at(power_kw: Floats) -> Costs:
        return plant_costs(
            power_kw, waterway, canal, penstock, power_line, assumed.rates, road_cost
        )

    hours: Values = by.full_load_hours
    if duty is None:
        turbine, runner = choose_turbine(assumed.turbines, flow_m3s, waterway.net_head_m)
    else:
        turbine, runner, hours = _best_turbine(
            flow_m3s, shaft_kw, waterway, costs_at, assumed, duty
        )
    power_kw = runner * shaft_kw
    energy_mwh = yearly_energy_mwh(power_kw, hours)
    costs = costs_at(power_kw)
    revenue = yearly_revenue(energy_mwh, assumed.finance)
    npv = net_present_value(costs.capital_cost, revenue - costs.operating_cost, assumed.finance)
    efficiency = runner * by.drive_efficiency
    return Appraisal(
        flow_m3s, waterway, turbine, efficiency, power_kw, energy_mwh, costs, revenue, npv
    )


def flow_loss_share(waterway: Waterway) -> Floats:
    """The losses that fall with the flow, over the net head. The canal's fall is built in."""
    return (waterway.penstock_loss_m + waterway.local_loss_m) / waterway.net_head_m


def weighted_output(load: Floats, load_cubed: Floats, loss_share: Floats) -> Floats:
    """Flow times net head, over that at full load."""
    return load + loss_share * (load - load_cubed)


def _merit(npv: Floats, energy_mwh: Floats) -> Floats:
    """NPV where it is positive; else the loss per MWh, as the least loss is the smallest plant.

    The two agree at break-even. What cannot be built ranks last.
    """
    merit = np.where(npv > 0, npv, npv / np.maximum(energy_mwh, 1e-9))
    return np.where(np.isnan(merit), -np.inf, merit)


def _best_turbine(
    flow_m3s: Floats,
    shaft_kw: Floats,
    waterway: Waterway,
    costs_at: Callable[[Floats], Costs],
    assumed: Assumptions,
    duty: Duty,
) -> tuple[Ints, Floats, Floats]:
    """The type with the most merit, its efficiency at full load, and its full-load hours."""
    head_m, finance = waterway.net_head_m, assumed.finance
    flow_m3s = np.broadcast_to(flow_m3s, head_m.shape)
    rows = np.broadcast_to(duty.row, head_m.shape)
    one_kw = np.ones_like(head_m)
    works = costs_at(one_kw).capital_cost - machine_costs(one_kw, head_m, assumed.rates)[0]
    loss_share = flow_loss_share(waterway)
    hours_in_service = HOURS_PER_YEAR * assumed.engineering.availability_share
    choice, best = np.full(head_m.shape, NO_TURBINE), np.full(head_m.shape, -np.inf)
    runner, hours = np.full(head_m.shape, np.nan), np.full(head_m.shape, np.nan)
    for index, turbine in enumerate(assumed.turbines):
        fits: Bools = turbine.fits(flow_m3s, head_m)
        its_head_m = head_m[fits]
        its_runner = turbine.efficiency(1.0, flow_m3s[fits], its_head_m)
        loads = duty.loading.turbines[index].at(rows[fits], its_head_m)
        its_hours = hours_in_service * weighted_output(*loads, loss_share[fits])
        power_kw = its_runner * shaft_kw[fits]
        energy_mwh = yearly_energy_mwh(power_kw, its_hours)
        capital, operating = machine_costs(power_kw, its_head_m, assumed.rates)
        income = yearly_revenue(energy_mwh, finance) - operating
        merit = _merit(net_present_value(works[fits] + capital, income, finance), energy_mwh)
        wins = (merit > best[fits]) & (energy_mwh > 0)
        fits[fits] = wins
        choice[fits], best[fits] = index, merit[wins]
        runner[fits] = np.broadcast_to(its_runner, wins.shape)[wins]
        hours[fits] = its_hours[wins]
    return choice, runner, hours
