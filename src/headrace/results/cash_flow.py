"""The cash flow of the chosen plants: its table, and the columns of `plants` that it gives."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from headrace.arrays import Floats
from headrace.io.write.numbers import write_numbers
from headrace.plant.cash_flow import CashFlow, cash_flow, internal_rate_of_return, payback_years
from headrace.plant.finance import Account, Finance, fixed_water_fee
from headrace.plant.timeline import PresentValue, Timeline
from headrace.settings import Study

_COLUMNS = ("plant_id", "year", *CashFlow._fields)
_FORMATS = {"plant_id": "%d", "year": "%d", "energy_mwh": "%.3f", "dscr": "%.4f"}
_FORMATS |= dict.fromkeys(("price_index", "price_per_kwh"), "%.8g")
_PLANTS_AT_ONCE = 2000


def money_columns(plants: Account, terms: Finance) -> dict[str, Floats]:
    """Those beside the costs, the revenue and the NPV. Each field of `plants` is an array."""
    blocks = 1 + len(plants.energy_mwh) // _PLANTS_AT_ONCE
    parts = zip(*(np.array_split(values, blocks) for values in plants), strict=True)
    found = [_money_columns(Account(*part), terms) for part in parts]
    return {name: np.concatenate([one[name] for one in found]) for name in found[0]}


def _money_columns(plants: Account, terms: Finance) -> dict[str, Floats]:
    flows, years, worth = cash_flow(plants, terms), Timeline.of(terms), PresentValue(terms)
    real_income = (flows.ebitda / flows.price_index)[years.operating_year >= 1]
    price = terms.price_per_kwh * plants.price_factor
    royalty = terms.fee_shares[1] * price * 1000 * plants.energy_mwh
    costs = (flows.investment + flows.operating_cost + flows.water_fee) / flows.price_index
    kwh = 1000 * years.discount @ flows.energy_mwh
    return {
        "water_fee": fixed_water_fee(plants, terms) + royalty,
        "irr": internal_rate_of_return(flows.project_cash_flow / flows.price_index),
        "lcoe_per_kwh": worth.break_even_per_kwh(plants),
        "generation_cost_per_kwh": years.discount @ costs / np.where(kwh > 0, kwh, np.nan),
        "payback_years": payback_years(plants.capital_cost, real_income),
        "equity_irr": internal_rate_of_return(flows.equity_cash_flow),
        "min_dscr": np.fmin.reduce(flows.dscr, axis=0),
    }


def account_of(plants: pd.DataFrame) -> Account:
    names = ("energy_mwh", "capital_cost", "operating_cost", "price_factor", "used_gross_power_kw")
    return Account(*(plants[name].to_numpy(float) for name in names))


def cash_flow_table(plants: pd.DataFrame, study: Study) -> pd.DataFrame:
    """A row for each plant and year. Plants without an NPV have none."""
    plants = plants[plants["npv"].notna()]
    flows = cash_flow(account_of(plants), study.finance)
    years = np.arange(len(flows.revenue))
    return pd.DataFrame(
        {
            "plant_id": np.repeat(plants["plant_id"].to_numpy(), len(years)),
            "year": np.tile(years, len(plants)),
            **{name: values.T.ravel() for name, values in flows._asdict().items()},
        }
    )


def write_cash_flow(plants: pd.DataFrame, study: Study, folder: Path) -> None:
    def blocks() -> Iterator[Floats]:
        for first in range(0, len(plants), _PLANTS_AT_ONCE):
            some = plants.iloc[first : first + _PLANTS_AT_ONCE]
            yield cash_flow_table(some, study).to_numpy(float)

    formats = {name: _FORMATS.get(name, "%.2f") for name in _COLUMNS}
    write_numbers(folder / "cash_flow.csv", formats, blocks())
