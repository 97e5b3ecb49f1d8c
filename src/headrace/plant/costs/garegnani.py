"""The cost model of Garegnani 2018, with the rates of its Table 3."""

import numpy as np

from headrace.arrays import Floats, Values
from headrace.plant.costs.base import CostModel, Items, Machinery, Works
from headrace.plant.costs.rates import CostRates
from headrace.plant.routes import Route


class Garegnani(CostModel):
    @property
    def is_monotonic(self) -> bool:
        return True

    def works_costs(self, works: Works) -> Items:
        way, (canal, penstock, _), around = works.waterway, works.alignment, works.surroundings
        pipe = self._conduit(way.penstock_diameter_m, self.rates.penstock_per_m)
        lines = (
            (self._conduit(way.canal_diameter_m, self.rates.canal_per_m), canal),
            (pipe, penstock.sloping(way.penstock_m)),
            (self.power_line, around.power_line),
        )
        return self._line_items(lines) | {
            "cost_grid": self.rates.grid_connection,
            "cost_road": self.road.cost(around.road),
        }

    def machinery_costs(self, machinery: Machinery) -> Items:
        return machinery_and_buildings(machinery.power_kw, machinery.net_head_m, self.rates)

    def operating_cost(self, machinery: Machinery, items: Items, capital_cost: Floats) -> Floats:
        return self.pricing.factor * yearly_operating_cost(machinery.power_kw, self.rates)

    def _conduit(self, diameter_m: Floats, per_m: float) -> Route:
        """At flat rates, an optimiser would lay five-metre pipes for the price of small ones."""
        rates = self.rates
        large = (diameter_m > rates.base_diameter_m) & rates.scale_with_diameter
        side_m = np.where(large, diameter_m + rates.trench_margin_m, 0.0)
        ratio = np.where(large, diameter_m / rates.base_diameter_m, 1.0)
        return Route(
            per_m * ratio**rates.diameter_price_exponent,
            np.maximum(side_m, rates.trench_width_m),
            np.maximum(side_m, rates.trench_depth_m),
        )


def yearly_operating_cost(power_kw: Values, rates: CostRates) -> Floats:
    """coefficient * kW^exponent + fixed (Garegnani 2018, Eq. 16).

    >>> round(float(yearly_operating_cost(232.602, CostRates(operating_coefficient=7000))))
    140196
    """
    scaled = rates.operating_coefficient * np.power(power_kw, rates.operating_exponent)
    return np.asarray(scaled + rates.operating_fixed)


def machinery_cost(power_kw: Values, net_head_m: Values, rates: CostRates) -> Floats:
    """coefficient * kW^a * net head^b + fixed (Garegnani 2018, Eq. 21).

    >>> round(float(machinery_cost(232.602, 56.7003, CostRates())))
    209907
    """
    by_power = np.power(power_kw, rates.machinery_power_exponent)
    by_head = np.power(net_head_m, rates.machinery_head_exponent)
    return np.asarray(rates.machinery_coefficient * by_power * by_head + rates.machinery_fixed)


def machinery_and_buildings(power_kw: Values, net_head_m: Values, rates: CostRates) -> Items:
    """Machinery, with powerhouse and intake as fixed shares of it (Garegnani 2018, Eq. 23).

    >>> costs = machinery_and_buildings(232.602, 56.7003, CostRates())
    >>> [round(float(cost)) for cost in costs.values()]
    [209907, 109152, 79765]
    """
    cost = machinery_cost(power_kw, net_head_m, rates)
    station, intake = rates.station_share * cost, rates.intake_share * cost
    return {"cost_machinery": cost, "cost_station": station, "cost_intake": intake}
