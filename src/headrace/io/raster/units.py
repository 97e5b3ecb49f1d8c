"""The units that rasters of water declare, however they are spelt."""

import re
from typing import NamedTuple

from headrace.constants import DAYS_PER_YEAR

MONTH = DAYS_PER_YEAR / 12
_SECOND = 1 / 86_400
# Each word with its size and its dimension. Lengths are in metres, and a kilogram is of water.
_WORDS = {
    r"mm|millimet(er|re)s?": (1e-3, 1),
    r"cm|centimet(er|re)s?": (1e-2, 1),
    r"m|met(er|re)s?": (1.0, 1),
    r"km": (1e3, 1),
    r"in|inch(es)?": (0.0254, 1),
    r"ft|foot|feet": (0.3048, 1),
    r"mi|miles?": (1609.344, 1),
    r"ha": (1e4, 2),
    r"l|lit(er|re)s?|kg": (1e-3, 3),
}
_DAYS = {
    r"s|secs?|seconds?": _SECOND,
    r"h|hrs?|hours?": 1 / 24,
    r"d|days?|daily|tag|jour": 1.0,
    r"mo|mon|mth|months?|monthly|monat|mois|mes|mese": MONTH,
    r"a|an|ano|año|anno|annum|annual|y|yrs?|years?|yearly|jahr": float(DAYS_PER_YEAR),
}
_SPELLINGS = {
    r"(of )?(water equivalent|water|w\.?e\b\.?)|\*\*|[\^{}]": "",
    r"\bper\b|\ba (?=day|month|year)": "/",
    r"\bcfs\b": "ft3/s",
    r"\b(cumecs?|cms)\b": "m3/s",
    r"(?<=[a-z]) ?(daily|monthly|yearly|annual)": r"/\1",
}


class Depth(NamedTuple):
    mm: float
    days: float | None  # the time in which it falls, if the unit says


def parse_depth(unit: str) -> Depth | None:
    """None if this is no depth of water.

    >>> parse_depth("kg m-2 month-1") == parse_depth("mm per month") == (1, MONTH)
    True
    >>> parse_depth("inches"), parse_depth("m3/s")
    (Depth(mm=25.4, days=None), None)
    """
    size, dimension, days = _parse(unit)
    return Depth(float(f"{1000 * size:.12g}"), days) if dimension == 1 and size else None


def parse_flow_m3s(unit: str) -> float | None:
    """None if this is no flow.

    >>> parse_flow_m3s("l/s"), parse_flow_m3s("m**3 s**-1"), parse_flow_m3s("mm/a")
    (0.001, 1.0, None)
    """
    size, dimension, days = _parse(unit)
    return size * (_SECOND / days) if dimension == 3 and days and size else None


def _parse(unit: str) -> tuple[float, int | None, float | None]:
    """Size, power of length, and the time that it is divided by."""
    text = unit.replace("ML", "1000 m3").lower().translate(str.maketrans("¹²³⁻", "123-"))
    for spelling, plain in _SPELLINGS.items():
        text = re.sub(spelling, plain, text)
    factor = re.match(r"\s*(\d+(\.\d+)?(e-?\d)?)?", text)
    assert factor
    size, dimension, days = float(factor[1] or 1), 0, None
    for part, words in enumerate(text[factor.end() :].split("/")):
        for word, written in re.findall(r"([^\W\d_]+)(-?\d)?", words):
            power = int(written or 1) * (-1 if part else 1)
            length = next((v for key, v in _WORDS.items() if re.fullmatch(key, word)), None)
            time = next((v for key, v in _DAYS.items() if re.fullmatch(key, word)), None)
            if length:
                size, dimension = size * length[0] ** power, dimension + length[1] * power
            elif time and power == -1 and not days:
                days = time
            else:
                return size, None, None
    return size, dimension, days
