"""Dates as they are written in English, German, French, Italian, Spanish and Portuguese."""

import re
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from itertools import pairwise

from headrace.errors import InputError

_MONTHS = (
    "jan|jän|gen|ene", "feb|fév|fev", "mar|mär|mrz", "apr|avr|abr", "may|mai|mag", "jun|juin|giu",
    "jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|de[zs]|déc|dic",
)  # fmt: skip
_PART = r"(\d{1,4}|[^\W\d]{3,10})"
_GAP = r"(?:st|nd|rd|th|er)?([-/.,] ?|\.[-/]| )"
_TIME = r"(?:[T ,_]+\d{1,2}[:.h]\d\d[\d:., +\-APMZ]*(?:[A-Z]{3,4}[\d:+-]*)?|[T ]\d\d?h?Z?)?"
_DATE = re.compile(rf"(?:[^\W\d]+\.?,? )??{_PART}{_GAP}{_PART}{_GAP}(\d{{1,4}})\.?{_TIME}", re.I)
_DAY = r"(1[89]\d\d|2[01]\d\d)([01]\d)([0-3]\d)"
_COMPACT_TIME = r"[T/ _]?([0-2]\d)(?:([0-5]\d)(?:\d\d)?)?Z?"
_COMPACT = re.compile(rf"{_DAY}(?:{_COMPACT_TIME}|{_TIME})")
_HOUR = re.compile(r".{8,}[T ](\d\d?)h?Z?|.{8,}[T ](\d\d?)[.h](\d\d)(?:\.\d\d)?")
_YEAR = r"(?P<year>1[89]\d\d|2[01]\d\d)"
_MONTH_ONLY = [
    re.compile(rf"{_YEAR}(?:[-/M]|(?=\d\d$)| (?=\D))(?P<month>\d\d?|[^\W\d]{{3,10}})"),
    re.compile(rf"(?P<month>\d\d?(?=[-/])|[^\W\d]{{3,10}})\.?[-/ ]{_YEAR}"),
]
_TIME_FIRST = re.compile(r"^\d\d?:\d\d(:\d\d)? (?=\d+[-/.]\w+[-/.])")
_DIGIT = re.compile(r"\d")
_SERIAL = re.compile(r"(\d{4,5})([.,]\d+)?")
_CLOCK = re.compile(r"(?<![\d:+-])(\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)? ?([ap]m)?", re.I)
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)


def looks_like_date(text: str) -> bool:
    """Not so a plain number, unless it is as long as 20240131."""
    if len(text) >= 60 or _SERIAL.fullmatch(text) or (text.isdecimal() and len(text) < 8):
        return False
    if len(text) < 6 or not _DIGIT.search(text):
        return False
    return any(read_date(text, order) for order in ("ymd", "dmy", "mdy"))


def month_number(name: str) -> int | None:
    """From 1, for a month's name or its first letters."""
    return next((n for n, names in enumerate(_MONTHS, 1) if re.match(names, name, re.I)), None)


def minute_of_day(text: str) -> int | None:
    """The time that a text holds, if any.

    >>> minute_of_day("1/31/1981 1:30 PM"), minute_of_day("1981-01-31")
    (810, None)
    >>> minute_of_day("198101310615"), minute_of_day("1981-01-31 06")
    (375, 360)
    """
    if not (found := _CLOCK.search(text)):
        if (found := _COMPACT.fullmatch(text)) and found[4]:
            return int(found[4]) * 60 + int(found[5] or 0)
        if (found := _HOUR.fullmatch(text)) and _DATE.fullmatch(text):
            return int(found[1] or found[2]) * 60 + int(found[3] or 0)
        return None
    hour = int(found[1]) % 12 + 12 * (found[3].lower() == "pm") if found[3] else int(found[1])
    return hour * 60 + int(found[2])


def parse_dates(
    texts: Sequence[str],
    error: Callable[[int, str], InputError],
    named_with: Callable[..., str],
    stated: str | None = None,
    usual: str | None = None,
) -> list[date | None]:
    """None for an empty text. One order of day, month and year must fit the whole column."""
    distinct = [text for text in dict.fromkeys(texts) if text]
    readings: dict[str, dict[str, date]] = {}
    failures = []
    iso = all(re.match(r"\d{4}", text) for text in distinct)
    for order in [stated] if stated else ["ymd"] if iso else ["dmy", "mdy", "ymd"]:
        read = {}
        for position, text in enumerate(distinct):
            if (day := read_date(text, order)) is None:
                failures.append(position)
                break
            read[text] = day
        else:
            if read not in readings.values():
                readings[order] = read
    if not readings:
        text = distinct[max(failures)]
        problem = "is not a date"
        if looks_like_date(text):
            problem = f"has day and month in another order than {stated or 'the dates above'}"
        raise error(texts.index(text), f'"{text[:60]}" {problem}. Write dates like 2024-01-31.')
    for order, read in readings.items():
        # The first of each month, and not the first twelve days of each January.
        usual = order if len(read) > 12 and {day.day for day in read.values()} == {1} else usual
    if usual in readings:
        readings = {usual: readings[usual]}
    if len(readings) > 1 and "ymd" in readings:
        # In 01-02-03, a wrong guess at the year scatters the days over decades.
        span = {order: max(read.values()) - min(read.values()) for order, read in readings.items()}
        year_first = readings.pop("ymd")
        if 2 * span.pop("ymd") < min(span.values()):
            readings = {"ymd": year_first}
    first, *others = readings.values()
    for text in distinct if others else ():
        # Nobody puts the month first with dots.
        if first[text] != others[0][text] and not re.match(r"\d+\.", text):
            likely, other = sorted(readings, key=lambda order: _longest_gap(readings[order]))[:2]
            raise error(
                texts.index(text),
                f'"{text}" may be {readings[likely][text]} or {readings[other][text]}, and no '
                "other date tells whether the day or the month comes first. For the first, write "
                f"{named_with(dates=likely)}; for the second, {named_with(dates=other)}.",
            )
    return [first.get(text) for text in texts]


def _longest_gap(read: dict[str, date]) -> timedelta:
    return max((b - a for a, b in pairwise(sorted(read.values()))), default=timedelta())


def read_date(text: str, order: str) -> date | None:
    """`order` counts only where the text itself leaves a choice."""
    if len(text) >= 60:
        return None
    text = _TIME_FIRST.sub("", text)
    if serial := _SERIAL.fullmatch(text):
        days = int(serial[1])  # smaller numbers are years
        return _SPREADSHEET_DAY_ZERO + timedelta(days) if 2200 < days < 80_000 else None
    if found := _COMPACT.fullmatch(text):
        parts, order = list(found.groups()[:3]), "ymd"
    elif found := _DATE.fullmatch(text):
        parts = [found[1], found[3], found[5]]
        if not parts[0].isdecimal():
            order = "mdy"
        elif len(parts[0]) == 4:
            order = "ymd"
        elif not parts[1].isdecimal():
            order = "dmy"
    elif found := _MONTH_ONLY[0].fullmatch(text) or _MONTH_ONLY[1].fullmatch(text):
        parts, order = [found["year"], found["month"], "1"], "ymd"
    else:
        return None
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        number = int(year)
        if len(year) == 2:
            number += 2000 if 2000 + number <= date.today().year else 1900
        read = date(number, int(month) if month.isdecimal() else month_number(month) or 0, int(day))
    except ValueError:
        return None
    return read if 1700 <= number <= 2300 and len(day) <= 2 else None
