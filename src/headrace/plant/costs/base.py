"""What every cost model is shown, and what it has to answer."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from headrace.arrays import Floats, Values
from headrace.plant.costs.pipes import Penstock
from headrace.plant.costs.rates import CostRates
from headrace.plant.ground import Strip
from headrace.plant.hydraulics import Waterway
from headrace.plant.layouts.base import Alignment
from headrace.plant.routes import Route
from headrace.plant.sites import Surroundings
from headrace.plant.turbines import Turbine

# Some of the `cost_` fields of Costs, by name.
Items: TypeAlias = dict[str, Values]


class Works(NamedTuple):
    """What the costs follow from that are the same for any turbine."""

    design_flow_m3s: Floats
    gross_head_m: Floats
    alignment: Alignment
    waterway: Waterway
    surroundings: Surroundings

    @property
    def penstock(self) -> Penstock:
        way, lines = self.waterway, self.alignment
        size = way.penstock_diameter_m, way.penstock_m
        heads_m = lines.special.top_head_m, self.gross_head_m
        return Penstock(self.design_flow_m3s, *size, *heads_m, lines.penstock)


class Machinery(NamedTuple):
    """Plants with one type of turbine."""

    turbine: Turbine
    design_flow_m3s: Floats
    net_head_m: Floats
    power_kw: Floats  # electrical
    power_line_m: Floats


class Pricing(NamedTuple):
    unit_prices: Mapping[str, float] = {}  # in the study's country and currency
    factor: float = 1.0  # on all costs
    cost_error: float | None = None  # measured standard deviation of the log of a plant's cost


@dataclass(frozen=True)
class Costs:
    cost_land: Floats
    cost_excavation: Floats
    cost_machinery: Floats
    cost_lines: Floats
    cost_tunnel: Floats
    cost_station: Floats
    cost_intake: Floats
    cost_grid: Floats
    cost_road: Floats
    cost_allowance: Floats
    cost_overhead: Floats
    capital_cost: Floats  # the sum of all the above
    operating_cost: Floats  # yearly


_DIRECT = [field.name for field in fields(Costs)][:-4]


class CostModel(ABC):
    """The search tries several turbines on the same works, so the two are priced apart."""

    # Whether it prices tunnels, benches on slopes, roads to intakes, and pipes by their pressure.
    from_quantities: ClassVar[bool] = False
    rates_used: ClassVar[frozenset[str]] = frozenset(CostRates.model_fields)

    def __init__(self, rates: CostRates, pricing: Pricing | None = None) -> None:
        self.rates, self.pricing = rates, pricing or Pricing()
        # Ways to the grid and to a road are chosen for the least cost at these prices.
        self.power_line, self.road = rates.power_line, rates.road
        # Their lengths where the study gives no grid or no roads.
        self.assumed_line_m = self.assumed_road_m = 0.0
        self.largest_pipes_m: Sequence[float] = ()  # of the materials that have a limit
        self.upkeep_share = 0.0  # the yearly cost that each unit of capital brings

    @property
    def is_monotonic(self) -> bool:
        """Whether the search may skip candidates by a bound that it reads from this model.

        The works must then cost a sum: of a part for each end's place, a part for the design flow,
        and the waterway's quantities times prices that do not fall with flow, diameter or head.
        The machinery must cost at least its price without a power line, plus the price of a first
        metre of line for each metre. Running must cost `upkeep_share` of the capital, plus a part
        that follows from the machinery.
        """
        return False

    @abstractmethod
    def works_costs(self, works: Works) -> Items: ...

    @abstractmethod
    def machinery_costs(self, machinery: Machinery) -> Items: ...

    @abstractmethod
    def operating_cost(self, machinery: Machinery, items: Items, capital_cost: Floats) -> Floats:
        """For a year. `items` are those of `machinery_costs`."""

    def power_line_cost(self, line: Strip, power_kw: Floats) -> Floats:
        """With its ground, and without overhead."""
        return self.pricing.factor * self.power_line_for(line.plan_m, power_kw).cost(line)

    def power_line_for(self, length_m: Floats, power_kw: Floats) -> Route:
        return self.power_line

    def penstock_cost(self, penstock: Penstock) -> Floats:
        """The part of `works_costs` that depends on the diameter, if `from_quantities`."""
        raise NotImplementedError

    def penstock_material(self, penstock: Penstock) -> Any:
        return np.full(len(penstock.length_m), "", object)

    def size_factor(self, power_kw: Floats) -> Values:
        """On all direct costs."""
        return 1.0

    def capital_cost(self, direct_cost: Values) -> Floats:
        """Direct cost * (1 + general expenses + contingency) (Garegnani 2018, Eq. 17).

        >>> from headrace.plant.costs.garegnani import Garegnani
        >>> round(float(Garegnani(CostRates()).capital_cost(766525.72)))
        958157
        """
        return np.asarray(direct_cost * (self.pricing.factor * (1 + self.rates.overhead_share)))

    def totalled(
        self, works: Items, machinery: Items, power_kw: Floats, operating_cost: Floats
    ) -> Costs:
        zero = np.zeros_like(operating_cost)
        items = {name: zero + works.get(name, 0) + machinery.get(name, 0) for name in _DIRECT}
        items["cost_allowance"] = sum(items.values(), zero) * (self.size_factor(power_kw) - 1)
        direct = sum(items.values(), zero)
        capital, factor = self.capital_cost(direct), self.pricing.factor
        return Costs(
            **{name: factor * cost for name, cost in items.items()},
            cost_overhead=capital - factor * direct,
            capital_cost=capital,
            operating_cost=operating_cost,
        )

    @staticmethod
    def _line_items(lines: Sequence[tuple[Route, Strip]]) -> Items:
        return {
            "cost_land": sum(route.land_cost(strip) for route, strip in lines),
            "cost_excavation": sum(route.excavation_cost(strip) for route, strip in lines),
            "cost_lines": sum(route.supply_cost(strip) for route, strip in lines),
        }
