"""What a household would pay each month for hydro, for the grid, or for solar with batteries."""

from typing import NamedTuple

from headrace.constants import HOURS_PER_YEAR
from headrace.plant.finance import annuity_factor
from headrace.village.costs import Costing


class Supply(NamedTuple):
    """One way to meet the demand."""

    capital_cost: float
    running_cost: float  # for a year
    tariff_per_month: float  # for a household: it pays the running and repays the capital
    running_per_month: float  # the part of it that remains if a grant pays the capital


def hydro_supply(costing: Costing, capital_cost: float) -> Supply:
    upkeep = costing.prices["upkeep_share"] * capital_cost
    return _supply(costing, capital_cost, upkeep + costing.staff_per_year)


def grid_supply(costing: Costing, line_m: float, carriage_m: float) -> Supply | None:
    """A line at 11 kV with one transformer, and the energy bought. None without its price."""
    economics = costing.economics
    if (price_per_kwh := economics.local_price("grid_price_per_kwh")) is None:
        return None
    works = float(costing.line_at_11_kv(line_m, transformers=1)) + costing.distribution
    capital = works * (1 + float(costing.carriage_share(carriage_m)))
    energy_kwh = costing.capacity_kw * economics.load_factor * HOURS_PER_YEAR
    upkeep = costing.prices["upkeep_share"] * capital
    return _supply(costing, capital, upkeep + price_per_kwh * energy_kwh)


def solar_supply(costing: Costing, carriage_m: float) -> Supply | None:
    """A mini-grid in the village. None without its price."""
    if (per_kw := costing.economics.local_price("solar_cost_per_kw")) is None:
        return None
    prices, carried = costing.prices, 1 + float(costing.carriage_share(carriage_m))
    plant, lines = carried * per_kw * costing.capacity_kw, carried * costing.distribution
    upkeep = prices["solar_upkeep_share"] * plant + prices["upkeep_share"] * lines
    staff = prices["solar_staff_share"] * costing.staff_per_year
    return _supply(costing, plant + lines, upkeep + staff)


def _supply(costing: Costing, capital_cost: float, running_cost: float) -> Supply:
    economics, bills = costing.economics, 12 * costing.households
    repayment = capital_cost / float(annuity_factor(economics.interest_rate, economics.life_years))
    return Supply(
        capital_cost, running_cost, (repayment + running_cost) / bills, running_cost / bills
    )
