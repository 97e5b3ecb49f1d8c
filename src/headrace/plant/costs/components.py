"""Each part of a plant priced from its quantities. data/costs/unit_prices.csv has the prices."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from headrace.arrays import Floats, Values
from headrace.plant.costs.base import CostModel, Items, Machinery, Pricing, Works
from headrace.plant.costs.pipes import MATERIALS, Penstock, supply_per_m
from headrace.plant.costs.rates import CostRates
from headrace.plant.ground import Strip
from headrace.plant.hydraulics import SpecialWorks
from headrace.plant.routes import Route
from headrace.plant.turbines import Turbine

Prices: TypeAlias = Mapping[str, float]

# What a line carries at each voltage but the last (NVE, as fitted by Gernaat 2017).
VOLTAGES = ("24_kv", "72_kv", "145_kv", "300_kv")
_MOST_KW, _MOST_KW_M = (8e3, 22e3, 125e3), (48e6, 520e6, 2775.5e6)


class Components(CostModel):
    from_quantities = True
    rates_used = frozenset(
        {"general_share", "contingency_share", "compensation_factor", "slope_limit_deg"}
        | {"power_line_width_m", "power_line_depth_m"}
        | {"road_width_m", "road_depth_m", "road_max_grade"}
    )

    def __init__(self, rates: CostRates, pricing: Pricing) -> None:
        super().__init__(rates, pricing)
        self.prices = prices = pricing.unit_prices
        self.power_line = self.power_line._replace(per_m=prices["line_24_kv"])
        bench = rates.road_width_m**2 * prices["bench_per_m3"]
        self.road = self.road._replace(per_m=prices["road_per_m"], per_side_cut=bench)
        self.assumed_line_m = prices["assumed_line_length"]
        self.assumed_road_m = prices["assumed_road_length"]
        self.largest_pipes_m = prices["grp_max_diameter"], prices["iron_max_diameter"]
        self.upkeep_share = prices["operating_share"]

    @property
    def is_monotonic(self) -> bool:
        """Unless the user's own prices make a higher voltage cheaper."""
        return all((np.diff(prices) >= 0).all() for prices in _by_voltage(self.prices))

    def works_costs(self, works: Works) -> Items:
        prices, flow_m3s = self.prices, works.design_flow_m3s
        way, around = works.waterway, works.surroundings
        canal, _, special = works.alignment
        lines = [self._penstock(works.penstock)]
        intake = weir_cost(around.flood_m3s, prices) + intake_cost(flow_m3s, prices)
        crossings: Values = 0.0
        if canal.plan_m.any():
            lines.append((canal_route(way.canal_area_m2, prices), canal))
            crossings = special.crossings * prices["crossing_per_flow"] * np.sqrt(flow_m3s)
            forebay = prices["forebay_volume"] * prices["basin_per_m3"] * flow_m3s
            intake = intake + forebay * (canal.plan_m > 0)
        # The line's own price depends on its voltage, and so on the machinery.
        lines.append((self.power_line._replace(per_m=0.0), around.power_line))
        items = self._line_items(lines)
        return items | {
            "cost_lines": items["cost_lines"] + crossings,
            "cost_tunnel": tunnel_cost(special, way.tunnel_area_m2, prices),
            "cost_intake": intake,
            "cost_road": self.road.cost(around.road) + self.road.cost(around.intake_road),
        }

    def machinery_costs(self, machinery: Machinery) -> Items:
        turbine, flow_m3s, head_m, power_kw, line_m = machinery
        connection, line_per_m = connection_prices(power_kw, line_m, self.prices)
        units = turbine.units * unit_cost(turbine, power_kw / turbine.units, head_m, self.prices)
        return {
            "cost_machinery": units + electrical_cost(power_kw, self.prices),
            "cost_station": powerhouse_cost(flow_m3s, head_m, turbine.units, self.prices),
            "cost_grid": connection,
            "cost_lines": line_per_m * line_m,
        }

    def operating_cost(self, machinery: Machinery, items: Items, capital_cost: Floats) -> Floats:
        """With an equal sum set aside each year for renewing the machinery."""
        renewed = self.prices["renewal_share"] / self.prices["renewal_years"]
        return self.upkeep_share * capital_cost + renewed * self.capital_cost(
            items["cost_machinery"]
        )

    def size_factor(self, power_kw: Floats) -> Values:
        return size_factor(power_kw, self.prices)

    def power_line_for(self, length_m: Floats, power_kw: Floats) -> Route:
        return self.power_line._replace(per_m=connection_prices(power_kw, length_m, self.prices)[1])

    def penstock_cost(self, penstock: Penstock) -> Floats:
        route, strip = self._penstock(penstock)
        return route.cost(strip)

    def penstock_material(self, penstock: Penstock) -> Any:
        cheapest = supply_per_m(penstock, self.prices).argmin(axis=0)
        return np.array(list(MATERIALS.values()), object)[cheapest]

    def _penstock(self, penstock: Penstock) -> tuple[Route, Strip]:
        prices, diameter_m = self.prices, penstock.diameter_m
        laying = prices["laying_per_m"] + prices["laying_per_m2"] * diameter_m
        route = Route(
            per_m=supply_per_m(penstock, prices).min(axis=0) + laying,
            width_m=diameter_m + prices["trench_side"],
            depth_m=diameter_m + prices["trench_cover"],
            per_side_cut=slope_price(diameter_m, laying, prices),
        )
        return route, penstock.strip.sloping(penstock.length_m)


def size_factor(power_kw: Values, prices: Prices) -> Values:
    """Built plants of over a few MW cost more than their quantities say.

    They have works that no quantity here counts, such as surge tanks, adits and compensation for
    nature, and they take longer to build.
    """
    size = np.minimum(power_kw, prices["size_limit"]) / prices["size_onset"]
    return np.asarray((1 + size**2) ** (prices["size_exponent"] / 2))


def weir_cost(flood_m3s: Values, prices: Prices) -> Values:
    """A weir must pass the river's floods, whatever the plant takes."""
    return prices["weir_fixed"] + prices["weir_per_flood"] * flood_m3s


def intake_cost(design_flow_m3s: Floats, prices: Prices) -> Floats:
    """With its desander."""
    desander = prices["desander_volume"] * prices["basin_per_m3"] * design_flow_m3s
    return prices["intake_per_flow"] * design_flow_m3s ** prices["intake_exponent"] + desander


def slope_price(width_m: Floats, laying_per_m: Floats, prices: Prices) -> Floats:
    """For each metre of `Strip.side_cut_m`: the bench beside the works, and the harder laying."""
    bench = (width_m + prices["bench_margin"]) ** 2 * prices["bench_per_m3"]
    return bench + prices["steep_laying"] * laying_per_m


def canal_route(area_m2: Floats, prices: Prices) -> Route:
    """An open concrete channel, with water half as deep as it is wide."""
    lining_m, inside_m = prices["canal_lining"], np.sqrt(2 * area_m2)
    width_m, wall_m = inside_m + 2 * lining_m, inside_m / 2 + prices["canal_freeboard"]
    per_m = (width_m + 2 * wall_m) * lining_m * prices["concrete_per_m3"]
    on_slope = slope_price(width_m, per_m, prices)
    return Route(per_m, width_m, wall_m + lining_m, per_side_cut=on_slope)


def tunnel_cost(special: SpecialWorks, area_m2: Floats, prices: Prices) -> Floats:
    per_m = prices["tunnel_per_m"] + prices["tunnel_per_m3"] * area_m2
    length_m = special.gallery_m + prices["shaft_factor"] * special.shaft_m
    return np.where(special.gallery_m > 0, prices["tunnel_fixed"] + per_m * length_m, 0.0)


def unit_cost(turbine: Turbine, power_kw: Floats, net_head_m: Floats, prices: Prices) -> Floats:
    """One turbine with its generator and governor, at a P^b H^c per kW (Ogayar and Vidal 2009)."""
    family = {"turgo": "pelton", "crossflow": "francis"}.get(turbine.curve or "", turbine.curve)
    if family is None:  # a type of the user's is priced as the usual one for its highest head
        family = ("kaplan", "francis", "pelton")[np.searchsorted([40, 350], turbine.head_m[1])]
    a, b, c = (prices[f"{family}_{letter}"] for letter in "abc")
    a *= prices["crossflow_factor"] if turbine.curve == "crossflow" else 1
    return a * np.minimum(power_kw, prices["largest_fitted_unit"]) ** b * net_head_m**c * power_kw


def electrical_cost(power_kw: Floats, prices: Prices) -> Floats:
    return prices["electrical_at_1_mw"] * (power_kw / 1000) ** prices["electrical_exponent"]


def powerhouse_cost(flow_m3s: Floats, net_head_m: Floats, units: int, prices: Prices) -> Floats:
    per_size = prices["powerhouse_volume"] * units**0.1 * prices["powerhouse_per_m3"]
    return np.asarray(per_size * np.sqrt(net_head_m) * flow_m3s**0.7)


def connection_prices(power_kw: Floats, line_m: Floats, prices: Prices) -> tuple[Floats, Floats]:
    """The connection, and a metre of line, at the lowest voltage that carries the power so far.

    The fuller a voltage level is, the more of its grid must be strengthened. So the connection's
    price rises evenly with the power, to that of the next level.
    """
    voltage, kw_m = np.zeros(len(power_kw), np.intp), power_kw * line_m
    for most_kw, most_kw_m in zip(_MOST_KW, _MOST_KW_M, strict=True):
        voltage += (power_kw > most_kw) | (kw_m > most_kw_m)
    fees, lines = _by_voltage(prices)
    return np.maximum(fees[voltage], np.interp(power_kw, (0, *_MOST_KW), fees)), lines[voltage]


def _by_voltage(prices: Prices) -> list[Floats]:
    """The connections, and the lines."""
    parts = ("connection", "line")
    return [np.array([prices[f"{part}_{name}"] for name in VOLTAGES]) for part in parts]
