"""From a site and its lines to power, energy, cost and NPV."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from headrace.arrays import Bools, Floats, Ints, Values
from headrace.constants import HOURS_PER_YEAR
from headrace.errors import StudyError
from headrace.hydrology.potential import water_power_kw
from headrace.lazy import lazy
from headrace.plant.costs.base import CostModel, Costs, Items, Machinery, Works
from headrace.plant.costs.pipes import Penstock
from headrace.plant.diameter import economic_diameter_m
from headrace.plant.finance import Account, Finance, yearly_revenue
from headrace.plant.hydraulics import Hydraulics, size_waterway
from headrace.plant.layouts.base import Alignment
from headrace.plant.loading import NO_SEASONS, Loading, weighted_output
from headrace.plant.sites import Surroundings
from headrace.plant.timeline import PresentValue
from headrace.plant.turbines import Turbine, choose_turbine

# The penstock is sized before the turbine is chosen.
_USUAL_RUNNER = 0.88


class Engineering(Hydraulics):
    shaft_efficiency: float = Field(1.0, gt=0, le=1)
    """Efficiency of the shaft or gearbox."""
    generator_efficiency: float = Field(0.96, gt=0, le=1)
    """Generator efficiency."""
    transformer_efficiency: float = Field(0.99, gt=0, le=1)
    """Transformer efficiency."""
    full_load_hours: float = Field(3392.0, gt=0, le=HOURS_PER_YEAR)
    """Full-load hours (h/year): energy over installed power. Not used with a duration curve."""
    design_exceedance: float | None = Field(None, gt=0, lt=1, examples=[0.25])
    """Exceedance probability of the design flow: the share of time at full load. It needs a
    duration curve. Default: the design flow with the best NPV."""
    availability_share: float = Field(1.0, gt=0, le=1)
    """Availability: share of energy left after floods, ice and repairs. Needs a duration curve."""
    max_units: int = Field(1, ge=1, le=3)
    """Maximum number of equal turbines in a plant. Several keep running at lower flows."""
    pelton_efficiency: Literal["canmet-2004", "by-size"] = "canmet-2004"
    """Peak efficiency of Pelton and Turgo turbines: by "canmet-2004", in which it falls with size,
    or "by-size", in which it rises."""

    @property
    def drive_efficiency(self) -> float:
        return self.shaft_efficiency * self.generator_efficiency * self.transformer_efficiency


@dataclass(frozen=True)
class Assumptions:
    engineering: Engineering
    turbines: tuple[Turbine, ...]
    cost_model: CostModel
    finance: Finance

    @lazy
    def present_value(self) -> PresentValue:
        return PresentValue(self.finance)

    def present_cost(self, direct_cost: Values) -> Floats:
        """With its overhead and its upkeep."""
        model, present = self.cost_model, self.present_value
        per_capital = present.of_capital + model.upkeep_share * present.of_income
        return model.capital_cost(direct_cost) * per_capital


class Duty(NamedTuple):
    """Each plant's row in the tables of a Loading."""

    loading: Loading
    row: Ints


class _Rating(NamedTuple):
    """The plants `which`, with one type of turbine."""

    which: Ints
    runner_efficiency: Floats  # at full load
    power_kw: Floats
    energy_mwh: Floats
    items: Items
    operating_cost: Floats
    price_factor: Values
    npv: Floats


def yearly_energy_mwh(power_kw: Floats, hours: Values) -> Floats:
    """Power * full-load hours. Of `electrical_power_kw`, it is Garegnani 2018, Eq. 13.

    >>> round(float(yearly_energy_mwh(232.60202, 3392)), 3)
    788.986
    """
    return np.asarray(power_kw * hours / 1000)


def planning_energy_mwh(flow_m3s: Values, gross_head_m: Values, hours: Values) -> Floats:
    """Hours * g * flow * gross head, before any loss (Garegnani 2018, Eq. 3).

    >>> round(float(planning_energy_mwh(0.5, 60, 3392)), 4)
    998.2656
    """
    return yearly_energy_mwh(water_power_kw(flow_m3s, gross_head_m), hours)


def electrical_power_kw(
    flow_m3s: Values, net_head_m: Values, turbine_efficiency: Values, by: Engineering
) -> Floats:
    """Overall efficiency * g * flow * net head: the power in Garegnani 2018, Eq. 13.

    >>> round(float(electrical_power_kw(0.5, 56.700303, 0.88, Engineering())), 3)
    232.602
    """
    return turbine_efficiency * (by.drive_efficiency * water_power_kw(flow_m3s, net_head_m))


class SizedWorks:
    """Waterways sized and priced for their design flow, before a turbine is chosen."""

    def __init__(
        self,
        design_flow_m3s: Floats,
        gross_head_m: Floats,
        alignment: Alignment,
        surroundings: Surroundings,
        assumed: Assumptions,
        duty: Duty | None = None,
    ) -> None:
        self.design_flow_m3s, self.assumed, self.duty = design_flow_m3s, assumed, duty
        self._gross_head_m, self._priced = gross_head_m, None
        if assumed.finance.monthly_price_factors:
            if not duty or not duty.loading.priced:
                raise StudyError(NO_SEASONS)
            self._priced = duty.loading.priced
        lengths_m = alignment.canal.plan_m, alignment.penstock.plan_m
        economic = None
        if assumed.engineering.penstock_sizing == "economic":
            economic = partial(self._economic_diameter_m, gross_head_m, alignment)
        self.waterway = size_waterway(
            design_flow_m3s,
            gross_head_m,
            *lengths_m,
            assumed.engineering,
            alignment.special,
            economic,
        )
        self.works = Works(design_flow_m3s, gross_head_m, alignment, self.waterway, surroundings)
        self._works_items = assumed.cost_model.works_costs(self.works)
        self.works_cost = np.asarray(sum(self._works_items.values(), np.zeros_like(gross_head_m)))

    def _economic_diameter_m(self, head_m: Floats, lines: Alignment, length_m: Floats) -> Floats:
        flow_m3s, duty, present = self.design_flow_m3s, self.duty, self.assumed.present_value
        by, model = self.assumed.engineering, self.assumed.cost_model
        hours: Values = by.full_load_hours
        factor: Values = 1.0
        if duty:
            cubed = duty.loading.load_cubed[duty.row]
            hours = HOURS_PER_YEAR * by.availability_share * cubed
            if self._priced:
                factor = _ratio(self._priced.load_cubed[duty.row], cubed)
        kw_per_m = electrical_power_kw(flow_m3s, 1.0, _USUAL_RUNNER, by)
        worth = np.maximum(present.of_energy(yearly_energy_mwh(kw_per_m, hours), factor), 0)
        with_upkeep = self.assumed.present_cost(model.size_factor(kw_per_m * head_m))

        def present_cost(diameter_m: Floats) -> Floats:
            heads_m = lines.special.top_head_m, head_m
            penstock = Penstock(flow_m3s, diameter_m, length_m, *heads_m, lines.penstock)
            return with_upkeep * model.penstock_cost(penstock)

        return economic_diameter_m(
            flow_m3s, length_m, head_m, worth, present_cost, by, model.largest_pipes_m
        )


class Appraisal(SizedWorks):
    """Plants sized, rated and priced for their design flow. Without net head or a turbine, power
    and all that follows from it are NaN.

    A search asks most plants for their merit alone, so the rest is gathered on demand.
    """

    def __init__(
        self,
        design_flow_m3s: Floats,
        gross_head_m: Floats,
        alignment: Alignment,
        surroundings: Surroundings,
        assumed: Assumptions,
        duty: Duty | None = None,
    ) -> None:
        super().__init__(design_flow_m3s, gross_head_m, alignment, surroundings, assumed, duty)
        self._loss_share = self.waterway.flow_loss_share
        self._ratings: dict[int, _Rating] = {}
        self.turbine, self.merit = choose_turbine(
            assumed.turbines, design_flow_m3s, self.waterway.net_head_m, self._score
        )

    @lazy
    def efficiency(self) -> Floats:
        """At full load."""
        return self._chosen("runner_efficiency") * self.assumed.engineering.drive_efficiency

    @lazy
    def power_kw(self) -> Floats:
        return self._chosen("power_kw")

    @lazy
    def energy_mwh(self) -> Floats:
        return self._chosen("energy_mwh")

    @lazy
    def npv(self) -> Floats:
        return self._chosen("npv")

    @lazy
    def price_factor(self) -> Floats:
        return self._chosen("price_factor")

    @lazy
    def used_gross_kw(self) -> Floats:
        """Mean gross power of the water that the plant can take, in service or not."""
        duty, hours = self.duty, self.assumed.engineering.full_load_hours
        load = duty.loading.load[duty.row] if duty else hours / HOURS_PER_YEAR
        return water_power_kw(load * self.design_flow_m3s, self._gross_head_m)

    @property
    def revenue(self) -> Floats:
        terms = self.assumed.finance
        return yearly_revenue(self.energy_mwh, terms, terms.price_per_kwh * self.price_factor)

    @property
    def account(self) -> Account:
        costs = self.costs.capital_cost, self.costs.operating_cost
        return Account(self.energy_mwh, *costs, self.price_factor, self.used_gross_kw)

    @lazy
    def costs(self) -> Costs:
        items: dict[str, Floats] = {}
        for rating, wins in self._winners():
            for name, cost in rating.items.items():
                column = items.setdefault(name, np.full(len(self.turbine), np.nan))
                column[rating.which[wins]] = np.broadcast_to(cost, wins.shape)[wins]
        operating = self._chosen("operating_cost")
        return self.assumed.cost_model.totalled(
            self._works_items, {**items}, self.power_kw, operating
        )

    @property
    def power_line_cost(self) -> Floats:
        line = self.works.surroundings.power_line
        return self.assumed.cost_model.power_line_cost(line, self.power_kw)

    def _winners(self) -> Iterator[tuple[_Rating, Bools]]:
        for index, rating in self._ratings.items():
            yield rating, self.turbine[rating.which] == index

    def _chosen(self, field: str) -> Floats:
        values = np.full(len(self.turbine), np.nan)
        for rating, wins in self._winners():
            values[rating.which[wins]] = np.broadcast_to(getattr(rating, field), wins.shape)[wins]
        return values

    def _score(self, index: int, which: Ints, runner_efficiency: Floats) -> Floats:
        """With a duration curve, the merit of this type; without one, its efficiency."""
        assumed, way = self.assumed, self.waterway
        by, model = assumed.engineering, assumed.cost_model
        flow_m3s, head_m = self.design_flow_m3s[which], way.net_head_m[which]
        power_kw = electrical_power_kw(flow_m3s, head_m, runner_efficiency, by)
        hours: Values = by.full_load_hours
        factor: Values = 1.0
        if self.duty:
            rows, loss_share = self.duty.row[which], self._loss_share[which]
            output = weighted_output(
                *self.duty.loading.turbines[index].at(rows, head_m), loss_share
            )
            hours = HOURS_PER_YEAR * by.availability_share * output
            if self._priced:
                loads = self._priced.turbines[index].at(rows, head_m)
                factor = _ratio(weighted_output(*loads, loss_share), output)
        energy_mwh = yearly_energy_mwh(power_kw, hours)
        line_m = self.works.surroundings.power_line.plan_m[which]
        machinery = Machinery(assumed.turbines[index], flow_m3s, head_m, power_kw, line_m)
        items = model.machinery_costs(machinery)
        direct = sum(items.values(), self.works_cost[which])
        capital = model.capital_cost(direct * model.size_factor(power_kw))
        operating = model.operating_cost(machinery, items, capital)
        used_kw = self.used_gross_kw[which] if assumed.finance.water_fee_per_kw else 0.0
        npv = assumed.present_value.npv(Account(energy_mwh, capital, operating, factor, used_kw))
        self._ratings[index] = _Rating(
            which, runner_efficiency, power_kw, energy_mwh, items, operating, factor, npv
        )
        return _merit(npv, energy_mwh) if self.duty else runner_efficiency


def _ratio(priced: Floats, plain: Floats) -> Floats:
    return np.asarray(priced / np.where(plain > 0, plain, 1), np.float64)


def _merit(npv: Floats, energy_mwh: Floats) -> Floats:
    """NPV where it is positive; else the loss per MWh, as the least loss is the smallest plant.

    The two agree at break-even. A turbine that never runs has none.
    """
    merit = np.where(npv > 0, npv, npv / np.maximum(energy_mwh, 1e-9))
    return np.where(energy_mwh > 0, merit, np.nan)
