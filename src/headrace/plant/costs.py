"""What a plant costs to build and to run (Garegnani 2018, Eqs. 16-23 and Table 3)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pydantic import Field

from headrace.arrays import Floats, Values
from headrace.constants import M2_PER_HA
from headrace.parameters import Parameters
from headrace.plant.finance import Finance
from headrace.plant.hydraulics import Waterway


class CostRates(Parameters):
    canal_per_m: float = Field(310.0, ge=0)
    """Supply and laying of the canal (Eq. 22)."""
    penstock_per_m: float = Field(310.0, ge=0)
    """Supply and laying of the penstock."""
    power_line_per_m: float = Field(250.0, ge=0)
    """Supply and laying of the power line."""
    grid_connection: float = Field(50000.0, ge=0)
    """Fee for each plant's connection."""
    machinery_coefficient: float = Field(15600.0, ge=0)
    """Machinery costs coefficient * kW^power_exponent * net head^head_exponent + fixed (Eq. 21)."""
    machinery_power_exponent: float = Field(0.56, ge=0, le=2)
    """Exponent on electrical power."""
    machinery_head_exponent: float = Field(-0.112, ge=-2, le=2)
    """Exponent on net head."""
    machinery_fixed: float = Field(0.0, ge=0)
    """Part of the machinery's cost that does not depend on size."""
    station_share: float = Field(0.52, ge=0, le=5)
    """The powerhouse's cost as a share of the machinery's (Eq. 23)."""
    intake_share: float = Field(0.38, ge=0, le=5)
    """The intake's cost as a share of the machinery's."""
    general_share: float = Field(0.15, ge=0, le=1)
    """General expenses, on top of all other costs (Eq. 17)."""
    contingency_share: float = Field(0.10, ge=0, le=1)
    """Hindrances, on top of all other costs."""
    operating_coefficient: float = Field(3871.2, ge=0)
    """A year's operation costs coefficient * kW^exponent + fixed (Eq. 16)."""
    operating_exponent: float = Field(0.55, ge=0, le=2)
    """Exponent on electrical power."""
    operating_fixed: float = Field(0.0, ge=0)
    """Part of the yearly cost that does not depend on size."""
    compensation_factor: float = Field(1.25, ge=0)
    """Factor on land value and tributes, for the margins of the strip (Eq. 18)."""
    slope_limit_deg: float = Field(50.0, gt=0, le=90)
    """Slope at which excavation reaches its highest price (Eq. 20)."""
    trench_width_m: float = Field(2.0, ge=0)
    """Width of the trench and of the land taken, for canal and penstock."""
    trench_depth_m: float = Field(2.0, ge=0)
    """Depth of that trench."""
    power_line_width_m: float = Field(0.6, ge=0)
    """Width of the power line's trench and of its land."""
    power_line_depth_m: float = Field(0.6, ge=0)
    """Depth of that trench."""
    scale_with_diameter: bool = True
    """Whether a wide canal or penstock gets a larger trench and price. The paper's do not."""
    base_diameter_m: float = Field(1.0, gt=0)
    """The largest diameter that the plain trench and price per metre hold for."""
    trench_margin_m: float = Field(1.0, ge=0)
    """Above it, the trench's width and depth are the diameter plus this."""
    diameter_price_exponent: float = Field(2.0, ge=0, le=4)
    """Above it, the price per metre grows with the diameter to this power."""

    @property
    def overhead_share(self) -> float:
        return self.general_share + self.contingency_share


class LandQuantities(NamedTuple):
    """The seven quantities of Table 4, each a number or an array."""

    value_per_ha: Values
    tribute_per_ha: Values  # yearly
    stumpage_per_ha: Values
    rotation_years: Values
    age_years: Values
    excavation_min_per_m3: Values  # on level ground
    excavation_max_per_m3: Values  # at the slope limit


class Strip(NamedTuple):
    """A line on the map, with the ground's unit prices integrated along it."""

    plan_m: Floats
    land_per_m: Floats  # cost of its land, per metre of width
    excavation_per_m2: Floats  # cost of its trench, per m2 of section


@dataclass(frozen=True)
class Costs:
    cost_land: Floats
    cost_excavation: Floats
    cost_machinery: Floats
    cost_lines: Floats
    cost_station: Floats
    cost_intake: Floats
    cost_grid: Floats
    cost_road: Floats
    cost_overhead: Floats
    capital_cost: Floats  # the sum of all the above
    operating_cost: Floats  # yearly


def land_price_per_m2(land: LandQuantities, rates: CostRates, terms: Finance) -> Floats:
    """Compensation for land, its tributes and its standing timber (Eqs. 18 and 19)."""
    years_to_felling = np.maximum(land.rotation_years - land.age_years, 0)
    discount = (1 + terms.interest_rate) ** years_to_felling
    # Eq. 19 is for forest: on bare land it would come out as a refund.
    timber = np.maximum(
        (land.stumpage_per_ha + land.value_per_ha) / discount - land.value_per_ha, 0
    )
    ground = land.value_per_ha + land.tribute_per_ha * terms.tribute_factor()
    return np.asarray((ground * rates.compensation_factor + timber) / M2_PER_HA)


def excavation_price_per_m3(land: LandQuantities, slope_deg: Values, rates: CostRates) -> Floats:
    """From the lowest price on level ground to the highest at the slope limit (Eq. 20)."""
    steepness = np.minimum(slope_deg / rates.slope_limit_deg, 1)
    spread = land.excavation_max_per_m3 - land.excavation_min_per_m3
    return np.asarray(land.excavation_min_per_m3 + spread * steepness)


def plant_costs(
    power_kw: Floats,
    waterway: Waterway,
    canal: Strip,
    penstock: Strip,
    power_line: Strip,
    rates: CostRates,
    road_cost: Values = 0.0,
) -> Costs:
    """Power is electrical. Supply and excavation go by true length, land by length on the map."""
    canal_width_m, canal_depth_m, canal_factor = _trench(waterway.canal_diameter_m, rates)
    width_m, depth_m, factor = _trench(waterway.penstock_diameter_m, rates)
    land = (
        canal.land_per_m * canal_width_m
        + penstock.land_per_m * width_m
        + power_line.land_per_m * rates.power_line_width_m
    )
    excavation = (
        canal.excavation_per_m2 * canal_width_m * canal_depth_m
        + penstock.excavation_per_m2 * width_m * depth_m * waterway.penstock_m / penstock.plan_m
        + power_line.excavation_per_m2 * rates.power_line_width_m * rates.power_line_depth_m
    )
    lines = (
        canal.plan_m * rates.canal_per_m * canal_factor
        + waterway.penstock_m * rates.penstock_per_m * factor
        + power_line.plan_m * rates.power_line_per_m
    )
    machinery, operating = _machinery(power_kw, waterway.net_head_m, rates)
    station, intake = rates.station_share * machinery, rates.intake_share * machinery
    direct = land + excavation + lines + machinery + station + intake + rates.grid_connection
    direct = direct + road_cost
    overhead = direct * rates.overhead_share
    return Costs(
        cost_land=land,
        cost_excavation=excavation,
        cost_machinery=machinery,
        cost_lines=lines,
        cost_station=station,
        cost_intake=intake,
        cost_grid=np.full_like(direct, rates.grid_connection),
        cost_road=np.broadcast_to(road_cost, direct.shape),
        cost_overhead=overhead,
        capital_cost=direct + overhead,
        operating_cost=operating,
    )


def machine_costs(power_kw: Floats, net_head_m: Floats, rates: CostRates) -> tuple[Floats, Floats]:
    """The part of the capital cost that depends on the turbine, and the yearly cost."""
    buildings = 1 + rates.station_share + rates.intake_share
    machinery, operating = _machinery(power_kw, net_head_m, rates)
    return machinery * (buildings * (1 + rates.overhead_share)), operating


def _machinery(power_kw: Floats, net_head_m: Floats, rates: CostRates) -> tuple[Floats, Floats]:
    """Its price, and the yearly cost. Two logarithms take half the time of three powers."""
    log_kw = np.log(np.maximum(power_kw, 1e-300))
    size = (
        log_kw * rates.machinery_power_exponent + np.log(net_head_m) * rates.machinery_head_exponent
    )
    yearly = rates.operating_coefficient * np.exp(log_kw * rates.operating_exponent)
    return rates.machinery_coefficient * np.exp(
        size
    ) + rates.machinery_fixed, yearly + rates.operating_fixed


def _trench(diameter_m: Floats, rates: CostRates) -> tuple[Floats, Floats, Floats]:
    """Width, depth and the factor on the price per metre.

    At flat rates, an optimiser would lay five-metre pipes for the price of small ones.
    """
    large = (diameter_m > rates.base_diameter_m) & rates.scale_with_diameter
    side_m = np.where(large, diameter_m + rates.trench_margin_m, 0.0)
    ratio = np.where(large, diameter_m / rates.base_diameter_m, 1.0)
    return (
        np.maximum(side_m, rates.trench_width_m),
        np.maximum(side_m, rates.trench_depth_m),
        ratio**rates.diameter_price_exponent,
    )
