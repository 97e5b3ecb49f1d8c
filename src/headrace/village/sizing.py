"""The size at which what households pay just covers the cost (Müller 2016, section 2.2)."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from pydantic import Field

from headrace.arrays import Floats, Values
from headrace.constants import GRAVITY_M_S2
from headrace.parameters import Parameters

# The share of time for which each flow, in m³/s, is available.
Exceedance: TypeAlias = Callable[[Floats], Values]
_SEARCHED_KW = (1e-3, 1e7)
_SEARCH_POINTS, _SEARCH_ROUNDS = 400, 5
_NEPALESE_RUPEE = ("NPR", "NRP", "NRS")
Part = Literal[
    "intake",
    "canal",
    "penstock",
    "powerhouse",
    "machinery",
    "line",
    "crossing",
    "distribution",
    "carriage",
]
PARTS: tuple[str, ...] = get_args(Part)


class Economics(Parameters):
    """The defaults of cost and demand are the paper's Table 1, for Nepal."""

    method: Literal["least-cost", "mueller-2016"] = "mueller-2016"
    """How schemes are chosen: by "least-cost", priced from their parts, or as in "mueller-2016"."""
    currency: str = Field("NPR", min_length=1, max_length=12)
    """Name of the currency. If not NPR, set the prices of this section too."""
    cost_of_1_kw: float = Field(207_000.0, gt=0)
    """Level of all costs (currency): what a built scheme cost, over its kW^`cost_exponent`. With
    "least-cost", take a scheme of 25 kW or more, since smaller ones lie above this curve."""
    cost_exponent: float = Field(0.93, gt=0, le=1.5)
    """Scale exponent of the capital cost, which is `cost_of_1_kw` * kW^exponent."""
    household_kw: float = Field(0.1, gt=0, le=20)
    """Peak demand of one household (kW). In "mueller-2016", at the reference price."""
    reference_price_per_kw: float = Field(102_000.0, gt=0)
    """One-off price of capacity at which a household demands `household_kw` (currency/kW)."""
    price_elasticity: float = Field(-0.12, ge=-10, lt=0)
    """Price elasticity of demand: its change in percent when the price rises by 1 %."""
    efficiency: float = Field(0.51, gt=0, le=1)
    """Plant efficiency: electrical power over the water's power at the net head."""
    min_availability: float = Field(0.75, ge=0, le=1)
    """Minimum share of the time for which a recommended scheme has water for full power."""
    cost_factors: dict[Part, Annotated[float, Field(ge=0, le=100)]] | None = Field(
        None, examples=[{"canal": 1.5}]
    )
    """Factors on the costs of single parts."""
    assumed_road_distance_m: float = Field(20_000.0, ge=0, le=500_000)
    """Distance over which all is carried on foot, if the study has no roads (m)."""
    interest_rate: float = Field(0.06, ge=0, le=1)
    """Real interest rate at which the tariff repays the capital."""
    life_years: int = Field(20, ge=1, le=100)
    """Years over which the tariff repays the capital."""
    load_factor: float = Field(0.25, gt=0, le=1)
    """Mean demand over peak demand. It gives the energy that would be bought from the grid."""
    grid_price_per_kwh: float = Field(12.0, ge=0)
    """Cost of energy from the grid (currency/kWh)."""
    solar_cost_per_kw: float = Field(700_000.0, gt=0)
    """Capital cost of solar panels, batteries and inverter for 1 kW of peak demand (currency)."""

    @property
    def by_cost(self) -> bool:
        return self.method == "least-cost"

    @property
    def is_in_rupees(self) -> bool:
        return self.currency.upper().strip(". ") in _NEPALESE_RUPEE

    def local_price(self, key: str) -> float | None:
        """None for a default that is in another currency."""
        return getattr(self, key) if self.is_in_rupees or key in self.model_fields_set else None


class Size(NamedTuple):
    capacity_kw: float
    design_flow_m3s: float
    availability: float
    capital_cost: float
    price_per_kw: float
    cvi: float  # community value index


def size_scheme(
    head_m: float, households: float, exceedance: Exceedance, economics: Economics
) -> Size | None:
    """None if no size recovers its cost, as on a stream that never has water to spare.

    >>> size = size_scheme(50, 300, np.ones_like, Economics())
    >>> round(size.capacity_kw, 2), round(size.price_per_kw)
    (28.34, 163795)
    """

    def availability(capacity_kw: Floats) -> Values:
        return exceedance(design_flow_m3s(capacity_kw, head_m, economics))

    log_price = partial(demand_log_price, households=households, economics=economics)
    capacity_kw = break_even_kw(log_price, availability, economics)
    if capacity_kw is None:
        return None
    share = float(np.asarray(availability(np.array([capacity_kw])))[0])
    unit_cost = float(cost_per_kw(capacity_kw, economics))
    # The break-even price. On a step of the duration curve, the demand curve's would give a profit.
    price_per_kw = unit_cost / share
    return Size(
        capacity_kw=capacity_kw,
        design_flow_m3s=float(design_flow_m3s(capacity_kw, head_m, economics)),
        availability=share,
        capital_cost=unit_cost * capacity_kw,
        price_per_kw=price_per_kw,
        cvi=community_value_index(price_per_kw, capacity_kw, households),
    )


def demand_log_price(capacity_kw: Values, households: float, economics: Economics) -> Floats:
    """ln p on the demand curve C / households = gamma_0 p^elasticity (Müller 2016, Eq. 4).

    gamma_0 puts `household_kw` at the reference price. p itself overflows for inelastic demand.

    >>> round(float(np.exp(demand_log_price(28.3424, 300, Economics()))), -2)
    163800.0
    """
    log_demand = np.log(capacity_kw / (households * economics.household_kw))
    log_ratio = log_demand / economics.price_elasticity
    return np.asarray(np.log(economics.reference_price_per_kw) + log_ratio)


def community_value_index(price_per_kw: float, capacity_kw: float, households: float) -> float:
    """CVI = p C / households: what each household pays (Müller 2016, Eq. 5).

    >>> round(community_value_index(163795, 28.3424, 300), 1)
    15474.5
    """
    return price_per_kw * capacity_kw / households


def break_even_kw(
    log_price: Callable[[Floats], Values],
    availability: Callable[[Floats], Values],
    economics: Economics,
) -> float | None:
    """The largest capacity whose revenue per kW covers its cost per kW (Müller 2016, Eq. 3).

        alpha_0 C^(alpha_C - 1) = p P(Q >= design flow)

    There may be two roots, and a duration curve may have steps, so a grid is narrowed on the last
    change of sign.

    >>> def availability(capacity_kw):  # 50 m of head, exponential flow with a mean of 0.5 m³/s
    ...     return np.exp(-design_flow_m3s(capacity_kw, 50, Economics()) / 0.5)
    >>> round(break_even_kw(lambda _: np.log(200_000), availability, Economics()), 3)
    23.241
    """
    low_kw, high_kw = _SEARCHED_KW
    for _ in range(_SEARCH_ROUNDS):
        capacity_kw = np.geomspace(low_kw, high_kw, _SEARCH_POINTS)
        with np.errstate(divide="ignore"):
            log_revenue = log_price(capacity_kw) + np.log(availability(capacity_kw))
        pays = np.flatnonzero(log_revenue[:-1] >= np.log(cost_per_kw(capacity_kw[:-1], economics)))
        if not len(pays):
            return None
        low_kw, high_kw = capacity_kw[pays[-1]], capacity_kw[pays[-1] + 1]
    return float(low_kw)


def cost_per_kw(capacity_kw: Values, economics: Economics) -> Values:
    return economics.cost_of_1_kw * capacity_kw ** (economics.cost_exponent - 1)


def design_flow_m3s(capacity_kw: Values, head_m: Values, economics: Economics) -> Floats:
    return np.asarray(capacity_kw / (GRAVITY_M_S2 * economics.efficiency * head_m))
