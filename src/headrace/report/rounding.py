"""Figures for people, with no more digits than are known. static/shared/format.js does the same."""

import math

from headrace.results.columns import Column, number

DIGITS = 3
# Places and counts are exact, however long.
_EXACT = ("_x", "_y", "_lon", "_lat", "_level_m", "plants")
_LARGER_UNITS = {"kW": "MW", "MWh": "GWh", "MWh/year": "GWh/year"}


def rounded(value: float, decimals: int = 0, digits: int = DIGITS) -> str:
    """With at most so many significant digits, and at most so many decimals.

    >>> rounded(642_707), rounded(12.345, 3), rounded(0.01234, 3), rounded(99.96, 1)
    ('643,000', '12.3', '0.012', '100')
    """
    if not math.isfinite(value) or not value:
        return number(value)
    decimals = min(decimals, digits - 1 - int(f"{value:.{digits - 1}e}".partition("e")[2]))
    return number(round(value, decimals), max(decimals, 0))


def millions(value: float) -> str:
    """
    >>> millions(999_600), millions(-12_345_678), millions(45_678), millions(2.345e9)
    ('1.00 million', '-12.3 million', '45,700', '2,340 million')
    """
    return f"{rounded(value / 1e6, 2)} million" if abs(value) >= 999_500 else rounded(value)


def quantity(value: float, unit: str, decimals: int = 0) -> str:
    """
    >>> quantity(642_707, "kW"), quantity(9_876, "kW"), quantity(12_340, "MWh/year")
    ('643 MW', '9,880 kW', '12.3 GWh/year')
    """
    if abs(value) >= 9995 and unit in _LARGER_UNITS:
        value, unit, decimals = value / 1000, _LARGER_UNITS[unit], 1
    return f"{rounded(value, decimals)} {unit}".strip()


def digits_of(name: str) -> int | None:
    """The significant digits to show of a column; None for all."""
    return None if name.endswith(_EXACT) else DIGITS


def shown(value: float | str, about: Column) -> str:
    """A measured figure of this column, with its unit."""
    if isinstance(value, str) or about.decimals is None or not math.isfinite(value):
        return about.show(value)
    if about.is_money:
        return f"{millions(value)} {about.unit}"
    return quantity(about.factor * value, about.shown_unit, about.decimals)
