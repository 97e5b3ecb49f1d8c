"""Rewrites the tables of docs/costs.md and docs/village.md from src/headrace/data/costs/."""

import csv
from importlib.resources import files

from generated import update


def _rows(name: str) -> list[dict[str, str]]:
    text = (files("headrace") / "data/costs" / name).read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def _unit_price(row: dict[str, str]) -> tuple[str, ...]:
    """Money in euros of 2024, with the published figure beside its source."""
    value, unit, source = float(row["value"]), row["unit"], row["source"]
    if (factor := float(row["to_eur_2024"] or 1)) != 1:
        source += f": {value:,.10g} {unit[:3]} of {row['price_year']}"
        value, unit = float(f"{value * factor:.4g}"), f"EUR{unit[3:]}"
    return f"`{row['name']}`", f"{value:,.10g}", unit, row["meaning"], source


def _price_level(row: dict[str, str]) -> tuple[str, ...]:
    figures = (row[key] and f"{float(row[key]):.2f}" for key in ("level", "spread", "cost_error"))
    code = row["region"] and f"`{row['region']}`"
    return code, row["name"], row["plants"], *figures, row["remark"]


TABLES = {
    "unit_prices": [
        ("Name", "Value", "Unit", "Meaning", "Source"),
        *map(_unit_price, _rows("unit_prices.csv")),
    ],
    "village_prices": [
        ("Price", "Value", "Unit"),
        *((row["meaning"], row["value"], row["unit"]) for row in _rows("village_prices.csv")),
    ],
    "price_levels": [
        ("`region`", "Country", "Plants", "Level", "Spread", "Cost error", "Remark"),
        *map(_price_level, _rows("regions.csv")),
    ],
}

if __name__ == "__main__":
    update(TABLES)
