"""The yearly cash flow of plants, with debt and tax, and the returns that follow from it."""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats
from headrace.plant.finance import Account, Finance, annuity_factor, fixed_water_fee, yearly_revenue
from headrace.plant.timeline import Timeline

# Values of 1 + rate at which a return is looked for, from -95 % to 100,000 %.
_GROWTHS = np.concatenate(
    [np.geomspace(0.05, 0.8, 20, False), np.arange(0.8, 1.5, 0.005), np.geomspace(1.5, 1001, 60)]
)


class CashFlow(NamedTuple):
    """Arrays of (year, plant). Money is nominal, but for `discounted_cash_flow`."""

    price_index: Floats
    energy_mwh: Floats
    price_per_kwh: Floats
    revenue: Floats
    operating_cost: Floats
    water_fee: Floats
    ebitda: Floats
    investment: Floats
    project_cash_flow: Floats
    discounted_cash_flow: Floats
    loan_drawn: Floats
    interest: Floats
    repayment: Floats
    debt: Floats
    depreciation: Floats
    loss_carried: Floats
    tax: Floats
    equity_cash_flow: Floats
    dscr: Floats


def cash_flow(plants: Account, terms: Finance) -> CashFlow:
    line = Timeline.of(terms)
    index, runs = line.price_index[:, None], line.runs[:, None]
    energy_mwh = runs * plants.energy_mwh
    real_price = line.price_per_kwh[:, None] * plants.price_factor
    revenue = runs * index * yearly_revenue(plants.energy_mwh, terms, real_price)
    royalty = line.fee_share[:, None] * real_price * 1000 * energy_mwh
    fee = runs * index * (fixed_water_fee(plants, terms) + royalty)
    operating = runs * index * plants.operating_cost
    ebitda = revenue - operating - fee
    investment = line.spent[:, None] * index * plants.capital_cost
    project = ebitda - investment

    drawn, interest, repayment, debt = _loan(investment, terms)
    age = line.operating_year[:, None]
    # Interest during construction is part of the asset, and is deducted with it.
    asset = (investment + (age <= 0) * interest).sum(axis=0)
    years = terms.depreciation_years or terms.life_years
    depreciation = ((age >= 1) & (age <= years)) * asset / years
    loss, tax = _tax(ebitda - (age >= 1) * interest - depreciation, terms.tax_rate)
    service = (age >= 1) * (interest + repayment)
    return CashFlow(
        price_index=np.broadcast_to(index, ebitda.shape),
        energy_mwh=energy_mwh,
        price_per_kwh=np.broadcast_to(index * real_price, ebitda.shape),
        revenue=revenue,
        operating_cost=operating,
        water_fee=fee,
        ebitda=ebitda,
        investment=investment,
        project_cash_flow=project,
        discounted_cash_flow=project / index * line.discount[:, None],
        loan_drawn=drawn,
        interest=interest,
        repayment=repayment,
        debt=debt,
        depreciation=depreciation,
        loss_carried=loss,
        tax=tax,
        equity_cash_flow=project - tax + drawn - interest - repayment,
        dscr=(ebitda - tax) / np.where(service > 0, service, np.nan),
    )


def _loan(investment: Floats, terms: Finance) -> Floats:
    """Drawing, interest, repayment and closing debt. Interest is due on the opening debt."""
    drawn, interest, repayment, debt = loan = np.zeros((4, *investment.shape))
    if not terms.debt_share:
        return loan
    rate, term = terms.debt_interest_rate or 0, terms.debt_years or 0
    built = terms.construction_years
    for year in range(built + term + 1):
        opening = debt[year - 1] if year else 0.0
        interest[year] = rate * opening
        if year <= built:
            drawn[year] = terms.debt_share * (investment[year] + interest[year])
        elif year < built + term:
            repayment[year] = debt[built] / annuity_factor(rate, term) - interest[year]
        else:
            repayment[year] = opening  # leaves no rounding error to bear interest
        debt[year] = opening + drawn[year] - repayment[year]
    return loan


def _tax(profit: Floats, rate: float) -> tuple[Floats, Floats]:
    """The loss that is carried forward, without a time limit, and the tax."""
    loss, tax = np.zeros((2, *profit.shape))
    for year in range(len(profit)):
        taxable = profit[year] - (loss[year - 1] if year else 0.0)
        loss[year], tax[year] = np.maximum(-taxable, 0), rate * np.maximum(taxable, 0)
    return loss, tax


def internal_rate_of_return(flows: Floats) -> Floats:
    """The rate at which the NPV of each column is zero; NaN if none is from -95 % to 100,000 %.

    Losses in late years can give a second, lower one. This is the rate above which it never pays.

    >>> internal_rate_of_return(np.array([[-100.0, -100], [110, 230], [0, -132]])).round(6).tolist()
    [0.1, 0.2]
    """
    pays = (_GROWTHS[:, None] ** -np.arange(len(flows), dtype=float) @ flows) > 0
    last = np.minimum(len(_GROWTHS) - 1 - pays[::-1].argmax(axis=0), len(_GROWTHS) - 2)
    low, high = _GROWTHS[last], _GROWTHS[last + 1]
    for _ in range(45):
        middle = (low + high) / 2
        higher = np.polynomial.polynomial.polyval(1 / middle, flows, tensor=False) > 0
        low, high = np.where(higher, middle, low), np.where(higher, high, middle)
    return np.where(pays.any(axis=0) & ~pays[-1], low - 1, np.nan)


def payback_years(capital: Floats, income: Floats) -> Floats:
    """Years of operation until the income, by (year, plant), adds up to the capital.

    The last year's income is taken to go on. NaN where the sum is never reached.

    >>> payback_years(np.array([100.0, 100, 100]), np.array([[80.0, 8, 50], [40, 8, -1]])).tolist()
    [1.5, 12.5, nan]
    """
    earned, each = income.cumsum(axis=0), np.arange(len(capital))
    reached = earned >= capital
    year = np.where(reached.any(axis=0), reached.argmax(axis=0), len(income) - 1)
    last = income[year, each]
    return np.asarray(year + 1 + (capital - earned[year, each]) / np.where(last > 0, last, np.nan))
