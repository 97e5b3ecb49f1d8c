"""The terms of finance year by year, and the present values that the search needs of them."""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Bools, Floats, Ints, Values
from headrace.plant.finance import (
    Account,
    Finance,
    fixed_water_fee,
    net_present_value,
    yearly_revenue,
)


class Timeline(NamedTuple):
    """One entry for each year's end. Construction starts at the end of year 0.

    Prices are real: in the money of year 0.
    """

    year: Ints
    operating_year: Ints  # 1 for the first
    spent: Floats  # share of the capital cost
    runs: Bools
    tariff: Floats  # what 1 of `price_per_kwh` is worth; 0 outside the tariff
    price_per_kwh: Floats
    fee_share: Floats
    price_index: Floats
    discount: Floats

    @classmethod
    def of(cls, terms: Finance) -> "Timeline":
        building, inflation = terms.construction_years, terms.inflation_rate
        year = np.arange(building + terms.life_years + 1)
        age = year - building
        # Spending is even. Half of each year's is booked at its start, and half at its end.
        halves = 1.0 * (age < 0) + ((year > 0) & (age <= 0))
        spent = halves / (2 * building) if building else 1.0 * (year == 0)
        runs = age >= (0 if terms.annuity == "garegnani-2018" else 1)
        in_tariff = age <= (terms.tariff_years or terms.life_years)
        lag = (1 + terms.tariff_indexed_share * inflation) / (1 + inflation)
        tariff = (runs & in_tariff) * lag**year
        price = tariff * terms.price_per_kwh + ~in_tariff * (terms.price_after_tariff_per_kwh or 0)
        share = np.zeros(len(year))
        for first, value in terms.fee_shares.items():
            share[runs & (np.maximum(age, 1) >= first)] = value
        index, discount = (1 + inflation) ** year, (1 + terms.interest_rate) ** -year
        return cls(year, age, spent, runs, tariff, price, share, index, discount)

    @property
    def net_price_per_kwh(self) -> Floats:
        return self.price_per_kwh * (1 - self.fee_share)


class PresentValue:
    """The NPV of any number of plants, without going through the years for each."""

    def __init__(self, terms: Finance) -> None:
        self.terms, years = terms, Timeline.of(terms)
        self.of_income = terms.income_factor()
        self.of_capital = float(years.spent @ years.discount)
        self._of_tariff = float(years.tariff * (1 - years.fee_share) @ years.discount)
        prices = years.net_price_per_kwh[years.runs]
        # The constant price, after the royalty, that has the same present value.
        self.level_price = float(
            np.average(prices, weights=years.discount[years.runs]) if np.ptp(prices) else prices[0]
        )

    def npv(self, plants: Account) -> Floats:
        price = self.level_price * plants.price_factor
        revenue = yearly_revenue(plants.energy_mwh, self.terms, price)
        income = revenue - plants.operating_cost - fixed_water_fee(plants, self.terms)
        return net_present_value(self.of_capital * plants.capital_cost, income, self.terms)

    def of_energy(self, energy_mwh: Floats, price_factor: Values) -> Floats:
        """What this much more energy each year adds to the NPV, from the same water."""
        price = self.level_price * price_factor - self.terms.water_fee_per_kwh
        return energy_mwh * (1000 * price * self.of_income)

    def break_even_per_kwh(self, plants: Account) -> Floats:
        """The `price_per_kwh` at which the NPV is zero without a subsidy."""
        unaided = self.npv(plants) - self.of_income * self.terms.subsidy_per_year
        slope = self._of_tariff * 1000 * plants.energy_mwh * plants.price_factor
        return self.terms.price_per_kwh - unaided / np.where(slope > 0, slope, np.nan)


def cumulative_factors(terms: Finance) -> Floats:
    """(year, 3), to draw the discounted cash flow up to each year from a plant's columns.

    They multiply its revenue less operating cost and water fee, its energy in MWh times its price
    factor (for later changes of the price and the royalty), and its capital cost.
    """
    years = Timeline.of(terms)
    stated = terms.price_per_kwh * (1 - terms.fee_shares[1])
    change = 1000 * years.runs * (years.net_price_per_kwh - stated)
    return np.asarray((np.array([years.runs, change, years.spent]) * years.discount).cumsum(1).T)
