"""The built-in unit prices of the cost model `components`, and the price level of each country."""

import csv
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import NamedTuple


class UnitPrice(NamedTuple):
    value: float  # money is in euros of 2024, at a price level of 1
    is_money: bool


class PriceLevel(NamedTuple):
    name: str
    level: float  # the factor on all unit prices
    plants: int  # built plants that it was fitted to
    cost_error: float  # standard deviation of the log of a further plant's cost
    remark: str


@cache
def unit_prices() -> dict[str, UnitPrice]:
    return {
        row["name"]: UnitPrice(
            float(row["value"]) * float(row["to_eur_2024"] or 1), bool(row["to_eur_2024"])
        )
        for row in _rows("unit_prices.csv")
    }


@cache
def village_prices() -> dict[str, float]:
    """The unit prices, with those of micro hydro in place of their namesakes."""
    own = {row["name"]: float(row["value"]) for row in _rows("village_prices.csv")}
    return {name: price.value for name, price in unit_prices().items()} | own


@cache
def price_levels() -> dict[str, PriceLevel]:
    """By ISO 3166 code. Under "" is the middle level, for a country without data."""
    return {
        row["region"]: PriceLevel(
            row["name"],
            float(row["level"]),
            int(row["plants"]),
            float(row["cost_error"]),
            row["remark"],
        )
        for row in _rows("regions.csv")
    }


def _rows(name: str) -> Iterator[dict[str, str]]:
    text = (files("headrace") / "data/costs" / name).read_text(encoding="utf-8")
    return csv.DictReader(text.splitlines())
