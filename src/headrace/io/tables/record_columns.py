"""Which columns of a record hold the dates and the values."""

import re
from collections import Counter
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from headrace.errors import InputError
from headrace.io.tables import record_words as words
from headrace.io.tables.agencies import Agency
from headrace.io.tables.dates import looks_like_date, month_number
from headrace.io.tables.numerals import is_missing, parse_numeral
from headrace.io.tables.record_series import unusable
from headrace.io.tables.record_words import plain as plain
from headrace.io.tables.sheets import as_text
from headrace.io.tables.table import Table

# A value with a mark for "estimated" or "below the limit", such as 3.2e or <0.01.
MARKED = re.compile(r"[<>~(\[]? ?([-+]?[\d.,]*\d) ?(?:[A-Za-z]{1,2}|[*?#!)\]]+|\(\w\))?")
UNNAMED = re.compile(r"column \d+")
# Stands for the year of a table that has months only. It is no leap year.
ANY_YEAR = 2001
_NOT_A_VALUE = re.compile(
    r"temp|evap|\bpet|level|stage|height|pegel|wasserstand|hauteur|livello|station|site|code"
    r"|^(id|no|nr|h|w|t|x|y|lat|lon)(\b|_)|_id$|^(lat|long)itud|^series$|^min(ute)?s?$"
)
_DATE = re.compile(r"^(date|datum|data|fecha|day|tag|jour|giorno|time|zeit|yyyy)")
_OTHER_DATE = re.compile(r"modif|updat|prod|creat|export|auftreten")
_PARTS = (words.YEAR, words.MONTH, words.DAY)


def heading(table: Table, column: str) -> str:
    return f"{column} {table.units.get(column, '')}".strip()


def heading_unit(table: Table, column: str) -> str | None:
    return next(iter(words.units_in(heading(table, column))), None)


def date_columns(table: Table) -> list[str]:
    """One column of dates; or those of year, month and day, as far as there are any; or none."""
    dated = {
        name: len(set(cells[:2000]))
        for name, cells in zip(table.columns, table.cells, strict=True)
        if 2 * sum(looks_like_date(as_text(cell)) for cell in cells[:50]) > len(cells[:50])
        and not words.role_of(name)
    }
    own = [name for name in table.columns if not _OTHER_DATE.search(plain(name))]
    if any(name in dated or _DATE.match(plain(name)) for name in own):
        dated = {name: count for name, count in dated.items() if name in own}
    if dated:  # a date of export is the same in many rows
        return [next(name for name in dated if 2 * dated[name] > max(dated.values()))]
    year, month, day = (
        [name for name in table.columns if part.fullmatch(plain(name))][:1] for part in _PARTS
    )
    if year and not (month or day):
        raise InputError(f"{table.path}: has years but no days. Give a daily record.")
    if year:
        return year + month + day
    if month and not day and len(table) == 12:
        return month
    named = [name for name in own if _DATE.match(plain(name))]
    named = [name for name in named if table.texts(name)[:2] not in (["0", "1"], ["1", "2"])]
    return named[:1] or _unnamed_dates(table) or month * (not day and len(table) < 365)


def _within(table: Table, name: str, low: int, high: int) -> bool:
    texts = set(table.texts(name))
    return all(t.isdecimal() and len(t) < 5 and low <= int(t) <= high for t in texts)


def _unnamed_dates(table: Table) -> list[str]:
    """Year, month and day side by side, either way round; or a year, and its days or months."""
    names = table.columns
    for at, name in enumerate(names if len(table) > 1 else []):
        if _within(table, name, 1800, 2100) and len(set(table.column(name))) < len(table) / 2 + 1:
            after, before = names[at + 1 : at + 3], names[max(at - 2, 0) : at][::-1]
            for pair in (after, before, before[::-1]):
                fits = len(pair) == 2 and _within(table, pair[0], 1, 12)
                if fits and _within(table, pair[1], 1, 31) and len(names) > 3:
                    return [name, *pair]
            if len(after) == 2 and _within(table, after[0], 1, 366):
                return [name, after[0]]
    return []


def hour_columns(table: Table, dated: list[str]) -> list[str]:
    """Those of the hour and the minute, where they are numbers."""
    named = [n for n in table.columns if words.TIME.match(plain(n)) and n not in dated]
    after = table.columns[max(map(table.columns.index, dated)) + 1 :]
    unnamed = after[:1] if len(after) > 1 and UNNAMED.fullmatch(after[0]) else []
    stamps = Counter(zip(*(table.column(name)[:200] for name in dated), strict=True))
    for hour in named or unnamed * (2 * len(stamps) <= stamps.total()):
        if _within(table, hour, 0, 2400):
            rest = table.columns[table.columns.index(hour) + 1 :]
            minute = [n for n in rest[:-1][:1] if re.fullmatch(r"mi\w*|mm.*|column \d+", plain(n))]
            return [hour, *(name for name in minute if _within(table, name, 0, 59))]
    return []


def has_years(dated: list[str]) -> bool:
    return len(dated) > 1 or not words.MONTH.fullmatch(plain(dated[0]))


def days_of(table: Table, columns: list[str], first_month: int = 1) -> NDArray[np.datetime64]:
    if len(columns) == 1 and (has_years(columns) or looks_like_date(table.texts(columns[0])[0])):
        return table.dates(columns[0])
    parts = [
        table.parse_numbers(name, [month_number(text) or text for text in table.texts(name)])
        for name in columns
    ]
    if len(parts) == 1:
        parts.insert(0, np.full(len(table), ANY_YEAR))
    of_year = len(parts) == 2 and not words.MONTH.fullmatch(plain(columns[-1]))
    of_year = of_year and bool(words.DAY.fullmatch(plain(columns[-1])) or parts[1].max() > 12)
    days = []
    for row, numbers in enumerate(zip(*parts, strict=True)):
        try:
            year, second, day = (*map(int, numbers), 1)[:3]
            if of_year:
                days.append(date(year, 1, 1) + timedelta(second - 1))
            else:
                year -= second >= first_month > 1
                days.append(date(year, second, day))
            if days[-1].year != year or not 1700 <= year <= 2300:
                raise ValueError
        except (ValueError, OverflowError) as error:
            raise table.error(row, f"{', '.join(columns)} are not a date. Correct it.") from error
    return np.array(days, "datetime64[D]")


def value_columns(
    table: Table, agency: Agency, wanted: re.Pattern[str], dates: list[str]
) -> list[str]:
    """The columns of numbers that are named for the quantity; else all that might hold it."""
    skipped = [*dates, *(hour_columns(table, dates) if dates else [])]
    said = {
        name: agency.explain(name)
        for name, cells in zip(table.columns, table.cells, strict=True)
        if name not in skipped
        and not words.role_of(name)
        and not (words.FLAG.search(agency.explain(name)) or words.TIME.match(plain(name)))
        and any(parse_numeral(cell) or MARKED.fullmatch(str(cell)) for cell in set(cells))
    }
    if any(words.VALUE.match(said[name]) and not _is_aside(table, name) for name in said):
        said = {name: text for name, text in said.items() if not _is_aside(table, name)}
    found = [name for name in said if wanted.search(said[name])]
    if wanted is words.FLOW:
        found = found or [name for name in said if heading_unit(table, name) in words.TO_M3S]
    rival = words.RAIN if wanted is words.FLOW else words.FLOW
    if not found and not any(map(rival.search, said.values())):
        others = [
            name
            for name in said
            if not _NOT_A_VALUE.search(said[name])
            and not any(part.fullmatch(said[name]) for part in (*_PARTS, _DATE))
        ]
        # With nothing else, the refusal can say what the file holds.
        others += [name for name in said if name not in others and unusable(said[name], wanted)]
        found = [name for name in others if words.VALUE.match(said[name])] or others
    found = [name for name in found if not _is_aside(table, name)] or found
    found = [name for name in found if not unusable(said[name], wanted)] or found[:1]
    means = [name for name in found if words.MEAN.search(said[name])]
    # Beside a plain Q, a "mean" may be that of many years.
    return (
        means if means and not any(wanted.search(said[n]) for n in {*found} - {*means}) else found
    )


def _is_aside(table: Table, name: str) -> bool:
    """A column of a few codes, a count of the rows, or some remarks beside the table."""
    texts = [text for text in table.texts(name) if not is_missing(text)]
    if UNNAMED.fullmatch(name) and (
        10 * len(texts) < len(table) or texts[1:] == [str(n) for n in range(2, len(texts) + 1)]
    ):
        return True
    codes = set(texts)
    return len(texts) > 50 and len(codes) < 5 and all(t.lstrip("-").isdecimal() for t in codes)
