"""A village scheme priced from its parts, with the formulas of the cost model `components`.

data/costs/village_prices.csv has the unit prices that differ at micro scale. They set only the
proportions between the parts: `cost_of_1_kw` sets the level.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Values
from headrace.hydrology.flow import design_flood_m3s
from headrace.plant.costs import components
from headrace.plant.costs.pipes import Penstock, supply_per_m
from headrace.plant.ground import Strip, side_cut
from headrace.plant.hydraulics import diameter_for_loss_m
from headrace.plant.turbines import Turbine
from headrace.village.sizing import PARTS, Economics, cost_per_kw, design_flow_m3s

TYPICAL_KW = 25.0
_USUAL = Economics()
_PELTON = Turbine(name="pelton", head_m=(50, 1300), flow_m3s=(0, 10), curve="pelton")
_CROSSFLOW = Turbine(name="crossflow", head_m=(0, 1300), flow_m3s=(0, 10), curve="crossflow")
_ROUGHNESS_M = 1e-4
# A pipe is sized for at least this loss, since none would need an endless diameter.
_LEAST_FRICTION_LOSS = 0.002


class Quantities(NamedTuple):
    """What the cost of each layout follows from."""

    head_m: Floats  # net
    drop_m: Floats
    flood_m3s: Floats  # at the intake
    canal_m: Floats
    side_cut_m: Floats  # of the canal: see Strip
    crossings: Floats  # side streams that the canal bridges
    penstock_plan_m: Floats
    tailrace_m: Floats
    line_m: Floats
    crossed_flood_m3s: Floats  # of the river between powerhouse and village, or 0
    carriage_m: Floats

    @classmethod
    def of_one(cls, **values: float) -> "Quantities":
        """What is not given is 0."""
        return cls(*(np.array([values.get(name, 0.0)], float) for name in cls._fields))


# Our assumption of the scheme that the paper's average cost stands for.
TYPICAL = Quantities.of_one(
    head_m=46.4,
    drop_m=50,
    flood_m3s=float(design_flood_m3s(20, 0)),
    canal_m=600,
    side_cut_m=600 * float(side_cut(30)),
    crossings=1,
    penstock_plan_m=75,
    tailrace_m=30,
    line_m=1000,
    carriage_m=20_000,
)


def typical_cost(economics: Economics, capacity_kw: float = TYPICAL_KW) -> float:
    """By the paper's power law."""
    return capacity_kw * float(cost_per_kw(capacity_kw, economics))


@dataclass(frozen=True)
class Costing:
    """Prices the layouts that meet one community's demand."""

    prices: Mapping[str, float]
    economics: Economics
    friction_loss: float
    households: float
    links_m: float = 0.0  # lines that join its settlements
    level: float = 1.0  # from the unit prices to the local currency
    size_factor: float = 1.0  # on the plant itself, and not on lines and bridges
    factors: Mapping[str, float] = field(default_factory=dict)  # the user's, by part

    @classmethod
    def levelled(
        cls,
        prices: Mapping[str, float],
        economics: Economics,
        friction_loss: float,
        households: float,
        links_m: float = 0.0,
    ) -> "Costing":
        """So that the typical scheme costs what the paper's power law says, also if it is larger.

        Parts alone would make large schemes too cheap: they are built by contractors, to a higher
        standard.
        """

        def typical(capacity_kw: float, size_factor: float = 1.0) -> float:
            own = cls(prices, _USUAL, 0.016, capacity_kw / _USUAL.household_kw)
            return float(replace(own, size_factor=size_factor).total(TYPICAL)[0])

        level = typical_cost(economics) / typical(TYPICAL_KW)
        kw = max(households * economics.household_kw, TYPICAL_KW)
        plain, doubled = typical(kw), typical(kw, 2.0)
        size_factor = 1 + max(typical_cost(economics, kw) / level - plain, 0) / (doubled - plain)
        factors = {str(part): factor for part, factor in (economics.cost_factors or {}).items()}
        return cls(
            prices, economics, friction_loss, households, links_m, level, size_factor, factors
        )

    @property
    def capacity_kw(self) -> float:
        return self.households * self.economics.household_kw

    def flow_m3s(self, head_m: Values) -> Floats:
        return design_flow_m3s(self.capacity_kw, head_m, self.economics)

    def total(self, layouts: Quantities) -> Floats:
        return np.asarray(sum(self.parts(layouts).values()))

    def parts(self, layouts: Quantities) -> dict[str, Floats]:
        """By the names in PARTS. None falls as a length grows, or rises with the head alone."""
        prices, head_m, flow_m3s = self.prices, layouts.head_m, self.flow_m3s(layouts.head_m)
        channel = components.canal_route(flow_m3s / prices["canal_velocity"], prices)
        nothing = np.zeros_like(head_m)
        canal = Strip(layouts.canal_m, nothing, nothing, layouts.side_cut_m)
        span_m = prices["span_per_flood"] * np.sqrt(layouts.crossed_flood_m3s)
        plain = {
            "intake": components.weir_cost(layouts.flood_m3s, prices)
            + components.intake_cost(flow_m3s, prices),
            "canal": channel.cost(canal)
            + layouts.crossings * prices["crossing_per_flow"] * np.sqrt(flow_m3s)
            + prices["forebay_volume"] * prices["basin_per_m3"] * flow_m3s,
            "penstock": self._penstock(layouts, flow_m3s),
            "powerhouse": prices["powerhouse_fixed"]
            + components.powerhouse_cost(flow_m3s, head_m, 1, prices)
            + channel.per_m * layouts.tailrace_m,
            "machinery": self._machinery(head_m),
        }
        costs = {part: self._local(part, self.size_factor * cost) for part, cost in plain.items()}
        costs["crossing"] = self._local("crossing", prices["bridge_per_span"] * span_m)
        costs["line"] = self.line(layouts.line_m)
        costs["distribution"] = nothing + self.distribution
        costs["carriage"] = sum(costs.values(), nothing) * self.carriage_share(layouts.carriage_m)
        return {part: costs[part] for part in PARTS}

    def line(self, length_m: Values) -> Floats:
        """At 400 V or, where that is cheaper, at 11 kV with a transformer at each end."""
        prices = self.prices
        conductor_per_m = prices["conductor_per_kw_m2"] * self.capacity_kw * length_m
        low = self._local("line", (prices["poles_per_m"] + conductor_per_m) * length_m)
        return np.asarray(np.minimum(low, self.line_at_11_kv(length_m, transformers=2)))

    def line_at_11_kv(self, length_m: Values, transformers: int) -> Floats:
        prices = self.prices
        each = prices["transformer_fixed"] + prices["transformer_per_kw"] * self.capacity_kw
        return self._local("line", prices["line_11_kv"] * length_m + transformers * each)

    @property
    def distribution(self) -> float:
        within = self.prices["household_connection"] * self.households
        return float(self._local("distribution", within + self.prices["line_11_kv"] * self.links_m))

    def carriage_share(self, distance_m: Values) -> Values:
        per_km = self.prices["carriage_per_km"] * self.factors.get("carriage", 1.0)
        return per_km * distance_m / 1000

    @property
    def staff_per_year(self) -> float:
        size = np.sqrt(self.capacity_kw / TYPICAL_KW)
        return float(self.level * self.prices["staff_per_year"] * size)

    def _local(self, part: str, cost: Values) -> Floats:
        return np.asarray(self.level * self.factors.get(part, 1.0) * cost)

    def _machinery(self, head_m: Floats) -> Floats:
        power_kw = np.array([self.capacity_kw])
        pelton, crossflow = (
            components.unit_cost(turbine, power_kw, head_m, self.prices)
            for turbine in (_PELTON, _CROSSFLOW)
        )
        cheaper = np.where(head_m >= _PELTON.head_m[0], np.minimum(pelton, crossflow), crossflow)
        return self.prices["machinery_factor"] * cheaper

    def _penstock(self, layouts: Quantities, flow_m3s: Floats) -> Floats:
        """Just wide enough to lose the head that `friction_loss` allows."""
        prices, plan_m, drop_m = self.prices, layouts.penstock_plan_m, layouts.drop_m
        if not plan_m.any():
            return np.zeros_like(plan_m)
        length_m = np.hypot(plan_m, drop_m)
        loss_m = max(self.friction_loss, _LEAST_FRICTION_LOSS) * plan_m
        diameter_m = diameter_for_loss_m(flow_m3s, length_m, loss_m, _ROUGHNESS_M)
        top_m, strip = np.zeros_like(drop_m), Strip.none(0)
        pipe = supply_per_m(Penstock(flow_m3s, diameter_m, length_m, top_m, drop_m, strip), prices)
        laying = prices["laying_per_m"] + prices["laying_per_m2"] * diameter_m
        steepness = side_cut(np.degrees(np.arctan2(drop_m, plan_m)))
        on_slope = components.slope_price(diameter_m, laying, prices) * steepness
        return np.asarray((pipe.min(axis=0) + laying) * length_m + on_slope * plan_m)
