"""Yearbook tables, with a column for each month, day or year, as one value to a line."""

import calendar
import re
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from headrace.io.tables.dates import looks_like_date, month_number, read_date
from headrace.io.tables.layout import Sheet
from headrace.io.tables.numerals import Cell, is_missing, parse_numeral
from headrace.io.tables.options import named_with
from headrace.io.tables.record_words import DAY, MONTH, YEAR, plain, role_of
from headrace.io.tables.sheets import Line, as_text

_INITIALS = ("jfmamjjasond", "gfmamglasond", "efmamjjasond")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_DAY_HEADING = re.compile(r"([^\W\d]*)[ _]?(\d\d?)[日.]?")
_A_YEAR = r"(?<![\d.,])(1[89]\d\d|20\d\d)(?![.,]?\d)"
_HEADER_WITHIN = 200


class Block(NamedTuple):
    above: str
    lines: list[Line]  # the header first


class _Header(NamedTuple):
    names: list[str]  # plain
    places: dict[int, int]  # of each month, or of each day
    heading: str = "value"

    @property
    def of_months(self) -> bool:
        return len(self.places) == 12

    def find(self, pattern: re.Pattern[str]) -> int | None:
        return next((i for i, name in enumerate(self.names) if pattern.fullmatch(name)), None)


def unfold(sheet: Sheet, text: str, keep: str = "") -> list[Block]:
    """Empty if the sheet is no such table. Columns with a role are kept, and so is `keep`."""
    if not any(map(_header, sheet.lines[:_HEADER_WITHIN])):
        return _by_year(sheet)
    headers = {i: found for i, line in enumerate(sheet.lines) if (found := _header(line))}
    written = text.split("\n") if sheet.delimiter == " " else []
    blocks: list[Block] = []
    start = 0
    for (at, header), end in zip(headers.items(), [*headers, len(sheet.lines)][1:], strict=True):
        above = f"{'' if blocks else sheet.above}\n{sheet.text_of(sheet.lines[start:at])}"
        rows = sheet.lines[at + 1 : end]
        if header.of_months:
            values = list(_by_month(sheet, header, sheet.lines[at], rows, above, written))
        else:
            values = list(_by_day(sheet, header, rows, above))
        kept = [i for i, name in enumerate(header.names) if role_of(name) or name == keep != ""]
        names: list[Cell] = ["date", header.heading, *(sheet.lines[at].cells[i] for i in kept)]
        lines = [
            Line(row.number, [when, value, *(_cell(row, i) for i in kept)])
            for row, when, value in values
        ]
        if lines:
            blocks.append(Block(above, [Line(sheet.lines[at].number, names), *lines]))
            start = at + 1 + sum(row.number <= lines[-1].number for row in rows)
    # A yearbook sums up its days in a table of months.
    return [block for block in blocks if len(str(block.lines[1].cells[0])) > 7] or blocks


def _header(line: Line) -> _Header | None:
    if len(line.cells) < 12:
        return None
    names = [plain(as_text(cell)).strip("/# ") for cell in line.cells]
    months = [(month_number(n), i) for i, n in enumerate(names) if re.fullmatch(r"[a-z]+\.?", n)]
    places = {month: i for month, i in reversed(months) if month}
    if len(places) == 12:
        return _Header(names, dict(sorted(places.items(), key=lambda pair: pair[1])))
    for first in range(min(len(names) - 11, 6)):
        run = names[first : first + 12]
        counted = [name.lstrip("0") for name in run] == [str(n) for n in range(1, 13)]
        labelled = first and (DAY.fullmatch(names[first - 1]) or YEAR.fullmatch(names[first - 1]))
        if "".join(run) in _INITIALS or tuple(run) == _ROMAN or (
            counted and labelled and "13" not in names
        ):  # fmt: skip
            return _Header(names, {month: first + month - 1 for month in range(1, 13)})
    days: dict[str, dict[int, int]] = {}
    for index, name in enumerate(names):
        if found := _DAY_HEADING.fullmatch(name):
            days.setdefault(found[1], {})[int(found[2])] = index
    for prefix, places in days.items():
        if list(places) == list(range(1, 32)):
            return _Header(names, places, prefix if len(prefix) > 3 or prefix == "q" else "value")
    return None


def _cell(row: Line, index: int | None) -> Cell:
    return row.cells[index] if index is not None and index < len(row.cells) else ""


def _whole(cell: Cell, low: int, high: int) -> int | None:
    found = re.fullmatch(r"(\d{1,4})(?:[.,]0|[.年月日])?", as_text(cell))
    return int(found[1]) if found and low <= int(found[1]) <= high else None


def _years(sheet: Sheet, line: Line, text: str) -> list[int]:
    """The year that a title names, or the two of a water year."""
    if "year" in sheet.options:
        return [int(sheet.options["year"])]
    titles = [title for title in plain(text).split("\n") if re.search(_A_YEAR, title)]
    label = rf"\b({YEAR.pattern})\b\D{{0,12}}{_A_YEAR}|^\W*{_A_YEAR}(\W\d+)?[\W年]*$"
    labelled = [title[found.start() :] for title in titles if (found := re.search(label, title))]
    for title in labelled[-1:] or titles[-1:] * (len(titles) == 1):
        if short := re.search(rf"{_A_YEAR}[-/](\d\d)(?![-/\d])", title):
            return [int(short[1]), int(short[1]) + 1]
        years = [int(year) for year in re.findall(_A_YEAR, title)]
        if labelled or len(years) == 1 or years[1:] == [years[0] + 1]:
            return years[:2] if years[1:2] == [years[0] + 1] else years[:1]
    hint = re.search(r"(1[89]|20)\d\d", sheet.path.name)
    raise sheet.error(
        line,
        "nothing above this table tells its year. State it, as in "
        f"{named_with(sheet.path, sheet.options, year=hint[0] if hint else 'YYYY')}.",
    )


def _dated(
    sheet: Sheet, row: Line, year: int, month: int, day: int, value: Cell
) -> Iterator[tuple[Line, str, Cell]]:
    if day <= calendar.monthrange(year, month)[1]:
        yield row, f"{year}-{month:02}-{day:02}", value
    elif (numeral := parse_numeral(value)) and numeral.value > 0 and "999" not in as_text(value):
        raise sheet.error(
            row,
            f"has a value for {year}-{month:02}-{day:02}, which is no date. Check the year, and "
            "that each value stands in its own column.",
        )


def _by_month(
    sheet: Sheet, header: _Header, line: Line, rows: list[Line], above: str, written: list[str]
) -> Iterator[tuple[Line, str, Cell]]:
    """Each row is a day of the month; or a year, of monthly means."""
    first_month, first_place = next(iter(header.places.items()))
    day_at, year_at = header.find(DAY), header.find(YEAR)
    if any((b - a) % 12 != 1 for a, b in pairwise(header.places)):
        first_month = 1  # no water year, but columns in some other order
    if year_at is not None and year_at > first_place > (day_at or -1):
        year_at = None  # the year's mean, after the months
    label_at = day_at if day_at is not None else max(first_place - 1, 0)
    titled: list[int] = []
    last_day = 0
    for row in rows:
        day = _whole(_cell(row, label_at), 1, 31)
        label = as_text(_cell(row, label_at if year_at is None else year_at))
        own = re.match(_A_YEAR, re.sub(r"[.,]0$", "", label))
        if row.filled < 2 or not (day or (own and day_at is None)):
            above += f"\n{sheet.text_of([row])}"
            continue
        if day and day <= last_day and year_at is None:
            if not re.search(_A_YEAR, above):
                raise sheet.error(row, "starts a new table, but nothing above it tells its year.")
            titled = []
        if own:
            titled = _years(sheet._replace(options={}), row, own.string)
        elif not titled:
            titled = _years(sheet, line, f"{above}\n{sheet.text_of([line])}")
        above, last_day = "", day or 0
        years = {month: titled[-1] - (month >= first_month > 1) for month in header.places}
        cells = {month: _cell(row, place) for month, place in header.places.items()}
        if written:
            possible = [m for m in years if (day or 1) <= calendar.monthrange(years[m], m)[1]]
            cells = _aligned(sheet, header, line, row, label_at + 1, possible, written)
        for month, value in cells.items():
            if day:
                yield from _dated(sheet, row, years[month], month, day, value)
            else:
                yield row, f"{years[month]}-{month:02}", value


def _aligned(
    sheet: Sheet,
    header: _Header,
    line: Line,
    row: Line,
    labels: int,
    possible: list[int],
    written: list[str],
) -> dict[int, Cell]:
    """Between spaces an empty cell leaves no trace, so a short row is read by its positions."""
    values = row.cells[labels:]
    if len(values) > 12 and len(row.cells) > len(header.names) + 1:
        raise sheet.error(row, "has more values than there are months. Take out any flags.")
    if len(values) >= 12:
        return dict(zip(header.places, values, strict=False))
    if len(values) == len(possible):
        return dict(zip(possible, values, strict=True))
    heads, spans = (
        [sum(word.span()) / 2 for word in re.finditer(r"\S+", written[one.number - 1].expandtabs())]
        for one in (line, row)
    )
    if len(heads) == len(line.cells) and len(spans) == len(row.cells):
        centres = {month: heads[place] for month, place in header.places.items()}
        width = (max(centres.values()) - min(centres.values())) / 11
        nearest = [min(centres, key=lambda m: abs(centres[m] - at)) for at in spans[labels:]]
        offsets = [abs(centres[m] - at) for m, at in zip(nearest, spans[labels:], strict=True)]
        padded = "  " in written[row.number - 1].expandtabs()
        if padded and len(set(nearest)) == len(values) and max(offsets, default=0) < 0.45 * width:
            return dict(zip(nearest, values, strict=True))
    raise sheet.error(
        row, "lacks values, and does not show for which months. Write NA in each gap."
    )


def _by_day(
    sheet: Sheet, header: _Header, rows: list[Line], above: str
) -> Iterator[tuple[Line, str, Cell]]:
    """Each row is a month."""
    year_at, month_at = header.find(YEAR), header.find(MONTH)
    labels = range(min(header.places.values()))
    dated = [i for i in labels if any(looks_like_date(as_text(_cell(r, i))) for r in rows[:5])]
    for row in rows:
        if dated and month_at is None:
            if not looks_like_date(text := as_text(_cell(row, dated[0]))):
                continue
            # A month is dated by its first day, which settles the order.
            firsts = re.match(r"0?1\D", text)
            stated = sheet.options.get("dates") or ("dmy" if firsts else "mdy")
            if not (start := read_date(text, stated)):
                raise sheet.error(row, f'"{text}" is not the first day of a month.')
            year, month = start.year, start.month
        else:
            label = _cell(row, month_at or 0)
            found = _whole(label, 1, 12) or month_number(as_text(label))
            if not found or all(is_missing(cell) for cell in row.cells[1:]):
                above += f"\n{sheet.text_of([row])}"
                continue
            own = _whole(_cell(row, year_at), 1700, 2300)
            year, month = own or _years(sheet, row, above)[-1], found
        for day, place in header.places.items():
            yield from _dated(sheet, row, year, month, day, _cell(row, place))


def _by_year(sheet: Sheet) -> list[Block]:
    """A column for each year, and a row for each day or month of it."""
    for at, line in enumerate(sheet.lines[:20]):
        years = {i: year for i, cell in enumerate(line.cells) if (year := _whole(cell, 1800, 2100))}
        labels = [plain(as_text(cell)) for cell in line.cells[: min(years, default=0)]]
        named = all(DAY.fullmatch(n) or MONTH.fullmatch(n) or n == "date" for n in labels)
        if len(set(years.values())) == len(years) > 1 and 0 < len(labels) < 3 and named:
            rows = sheet.lines[at + 1 :]
            values = [
                Line(row.number, [when, value])
                for place, year in years.items()
                for row in rows
                for _, when, value in _in_year(sheet, row, labels, year, _cell(row, place))
            ]
            above = f"{sheet.above}\n{sheet.text_of(sheet.lines[:at])}"
            return [Block(above, [Line(line.number, ["date", "value"]), *values])] * bool(values)
    return []


def _in_year(
    sheet: Sheet, row: Line, labels: list[str], year: int, value: Cell
) -> Iterator[tuple[Line, str, Cell]]:
    """Rows are labelled as 32, as 1-Feb, by month and day, or by the month alone."""
    if sheet.delimiter == " " and row.filled < sheet.lines[len(sheet.lines) // 2].filled:
        raise sheet.error(
            row, "lacks values, and does not show for which years. Write NA for each."
        )
    texts = [as_text(_cell(row, index)) for index in range(len(labels))]
    parts = re.findall(r"\d{1,4}|[^\W\d]+", " ".join(texts))
    numbers = [int(part) for part in parts if part.isdecimal()]
    month = next(filter(None, map(month_number, parts)), None)
    if len(labels) == 1 and (day := read_date(texts[0], "dmy")) and len(parts) > 2:
        month, numbers = day.month, [day.day]  # a spreadsheet's 1-Feb is a date of some year
    elif not month and numbers and any(map(MONTH.fullmatch, labels)):
        month = numbers.pop(0 if MONTH.fullmatch(labels[0]) else -1)
    if month and 1 <= month <= 12 and not numbers:
        yield row, f"{year}-{month:02}", value
    elif month and 1 <= month <= 12 and 1 <= numbers[0] <= 31:
        yield from _dated(sheet, row, year, month, numbers[0], value)
    elif not month and len(numbers) == 1 and 1 <= numbers[0] <= 365 + calendar.isleap(year):
        yield row, str(date(year, 1, 1) + timedelta(numbers[0] - 1)), value
    elif numbers and not is_missing(value):
        raise sheet.error(row, f'"{" ".join(texts)}" is no day of {year}. Write it like 31-Jan.')
