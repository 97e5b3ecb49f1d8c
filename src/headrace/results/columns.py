"""The registry of result columns, which reports, workbooks, QGIS styles and the docs follow.

data/columns.csv has a row for each meaning of a name, with the tables that share it. In a unit, ¤
stands for the currency, and a `fraction` is shown in percent. `decimals` are those shown; text and
identifiers have none. A row with {month} or {km} stands for one column for each value.
"""

import csv
import math
from collections.abc import Iterable, Iterator
from importlib.resources import files
from typing import NamedTuple

from headrace.hydrology.potential_network import DISTANCES_KM

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_SERIES = {"{month}": _MONTHS, "{km}": tuple(map(str, DISTANCES_KM))}
# Tables that have all the columns of another, beside their own.
EXTENDS = {"scenario_plants": "plants", "sites": "plants", "sensitivity": "plants"}


class Column(NamedTuple):
    label: str
    unit: str = ""  # of the stored values
    decimals: int | None = None
    meaning: str = ""
    is_money: bool = False  # a sum of money, as opposed to a price

    @property
    def factor(self) -> int:
        """From the stored value to the one that is shown."""
        return 100 if self.unit == "fraction" else 1

    @property
    def shown_unit(self) -> str:
        return "%" if self.unit == "fraction" else self.unit

    def heading(self, stored: bool = False) -> str:
        """
        >>> column("plants", "irr").heading(), column("plants", "irr").heading(stored=True)
        ('IRR (%)', 'IRR (fraction)')
        """
        unit = self.unit if stored else self.shown_unit
        return f"{self.label} ({unit})" if unit else self.label

    def show(self, value: float | str) -> str:
        if isinstance(value, str):
            return value
        text = number(self.factor * value, self.decimals or 0)
        return text if text == "-" else f"{text} {self.shown_unit}".strip()


def _rows() -> Iterator[dict[str, str]]:
    text = (files("headrace") / "data/columns.csv").read_text(encoding="utf-8")
    for row in csv.DictReader(text.splitlines()):
        mark = next((mark for mark in _SERIES if mark in row["name"]), "")
        for value in _SERIES.get(mark, [""]):
            yield {key: cell.replace(mark, value) for key, cell in row.items()}


def _registry() -> dict[str, dict[str, Column]]:
    tables: dict[str, dict[str, Column]] = {}
    for row in _rows():
        name, unit, decimals = row["name"].lower(), row["unit"], row["decimals"]
        is_money = unit in ("¤", "¤/year")
        for table in row["tables"].split():
            if name in tables.setdefault(table, {}):
                raise ValueError(f"columns.csv lists {name} twice for {table}.")
            tables[table][name] = Column(
                row["label"], unit, int(decimals) if decimals else None, row["meaning"], is_money
            )
    return tables


COLUMNS = _registry()
MONTHS = {f"energy_{month.lower()}_mwh": month for month in _MONTHS}


def column(table: str, name: str, currency: str = "") -> Column:
    """A column that a user has added goes by its name.

    >>> column("plants", "lcoe_per_kwh", "CHF").show(0.0914), column("plants", "irr").show(0.2189)
    ('0.091 CHF/kWh', '21.9 %')
    >>> column("plants", "length_m").label, column("rivers", "length_m").label
    ('Depleted river', 'Length')
    """
    known = COLUMNS[table].get(name) or COLUMNS[EXTENDS.get(table, table)].get(name)
    found = known or Column(name, decimals=3)
    return found._replace(unit=found.unit.replace("¤", currency))


def described(table: str, names: Iterable[str], currency: str = "") -> dict[str, Column]:
    """The columns of these names, or of a data frame, without the geometry."""
    return {name: column(table, name, currency) for name in names if name != "geometry"}


def cost_items(names: Iterable[str]) -> dict[str, str]:
    """Those columns of `plants` that add up to the capital cost, with short labels.

    >>> cost_items(["npv", "cost_grid"])
    {'cost_grid': 'Grid connection'}
    """
    costs = described("plants", (name for name in names if name.startswith("cost_")))
    short = {name: about.label.removeprefix("Cost: ") for name, about in costs.items()}
    return {name: label[0].upper() + label[1:] for name, label in short.items()}


def number(value: float, decimals: int = 0) -> str:
    """
    >>> number(1234.56, 1), number(float("nan"))
    ('1,234.6', '-')
    """
    return "-" if math.isnan(value) else f"{value:z,.{decimals}f}"
