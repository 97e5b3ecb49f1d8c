"""Delimited text and workbooks as rows of cells, and the header among those rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import python_calamine

from headrace.errors import InputError, LimitError
from headrace.io.limits import TABLE_CELLS, TABLE_ROWS, TEXT_BYTES
from headrace.io.tables.dates import looks_like_date
from headrace.io.tables.numerals import Cell, is_missing, parse_numeral
from headrace.io.tables.workbook_size import check_workbook_size

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?")
_DELIMITERS = "\t;|, "  # the first wins a tie: a comma may be a decimal mark
_SAMPLE_ROWS = 400
# The coordinates of a shape in WKT, whose commas and spaces separate no columns.
_COORDINATES = re.compile(r"\(+ ?-?\d[\d.]* -?\d[-+\d .,()eE]*\)")
# One such shape is longer than the module's own limit, which can only be set for the process.
csv.field_size_limit(max(csv.field_size_limit(), TEXT_BYTES.most))
_UNIT = re.compile(
    r"[\[(].*[\])]|(m|ft|km)\^?[23²³]?(/s| s-1)?|l/s|cfs|cumecs|mm(/\w+)?|°\w?|%|[kM]Wh?|ha"
    r"|[dmyjta]{2,4}([-./][dmyjta]{2,4}){2}|\d+[sdn]|[-=]*",  # 20d: a column format of the USGS
    re.IGNORECASE,
)


class Line(NamedTuple):
    number: int
    cells: list[Cell]  # trimmed, with no empty ones at the end

    @property
    def is_comment(self) -> bool:
        return str(self.cells[0]).startswith("#") and not is_missing(self.cells[0])

    @property
    def is_units(self) -> bool:
        """A second header line, or a rule under the header."""
        return all(isinstance(cell, str) and _UNIT.fullmatch(cell) for cell in self.cells)

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


def name_key(name: Cell) -> str:
    """Column names are matched without regard to case, or to spaces for underscores."""
    return re.sub(r"[\s_]+", "_", as_text(name).strip("# ").casefold())


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def as_cell(value: Any) -> Cell:
    """From whatever a workbook or a layer holds."""
    if isinstance(value, float):
        return "" if value != value else float(value)
    return "" if value is None else str(value).strip()


def split_text(
    text: str, path: Path, needs: Sequence[str], delimiter: str | None = None, first: int = 1
) -> tuple[list[Line], str]:
    """The lines that are not empty, numbered from `first`, and the delimiter."""
    rows = text.count("\n")
    TABLE_ROWS.check(rows, path)
    stated = re.match(r'"?sep=(.)"?\n', text)
    text = "\n" + text[stated.end() :] if stated else text
    try:
        delimiter = delimiter or (stated[1] if stated else _choose_delimiter(text, needs))
        TABLE_CELLS.check(rows + text.count(delimiter) * (delimiter != " "), path)
        return list(_split(text, delimiter, first, strict=True)), delimiter
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{path}: is not a CSV table ({error}). Check its quotes, or save it again as CSV."
        ) from error


def read_workbook(path: Path, only: str | None) -> dict[str, list[Line]]:
    """The sheets that hold anything, by name; just one if `only` is among them."""
    try:
        check_workbook_size(path)
        with path.open("rb") as file:
            book = python_calamine.CalamineWorkbook.from_filelike(file)
        sheets = {}
        for name in [only] if only and only in book.sheet_names else book.sheet_names:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            lines = (_line(number, row) for number, row in enumerate(rows, 1))
            sheets[name] = [line for line in lines if line.cells]
    except (LimitError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise InputError(
            f"{path}: cannot be read as a workbook ({error}). Save it again as xlsx or CSV, "
            "without a password."
        ) from error
    return {name: lines for name, lines in sheets.items() if lines}


def line_with(lines: Sequence[Line], needs: Sequence[str]) -> int | None:
    """The first line that names every needed column."""
    wanted = set(map(name_key, needs))
    found = [
        index
        for index, line in enumerate(lines[:_SAMPLE_ROWS])
        if wanted and wanted <= set(map(name_key, line.cells))
    ]
    return min(found, key=lambda index: lines[index].is_comment, default=None)


def find_header(lines: Sequence[Line]) -> tuple[int | None, int]:
    """The header's index, if there is one, and where the rows below it start."""
    sample = lines[:_SAMPLE_ROWS]
    plain = [index for index, line in enumerate(sample) if not line.is_comment]
    kinds = {index: [_kind(cell) for cell in sample[index].cells] for index in plain}
    with_values = [index for index in plain if {"date", "number"} & set(kinds[index])]
    if not with_values:
        header = max(plain, key=lambda index: sample[index].filled, default=0)
        return header, header + 1
    body = with_values[len(with_values) // 2 :]
    votes = Counter((column, kind) for index in body for column, kind in enumerate(kinds[index]))
    expected = {
        column: kind
        for column, kind in votes
        if kind in ("date", "number") and votes[column, kind] > votes[column, "text"]
    }
    dated = [column for column, kind in expected.items() if kind == "date"]
    width = Counter(sample[index].filled for index in body).most_common(1)[0][0]

    def is_data(index: int) -> bool:
        own = dict(enumerate(kinds[index]))
        if dated and own.get(dated[0], "missing") != "missing":
            return own[dated[0]] == "date" and (index > 0 or 2 * sample[index].filled > width)
        fits = sum(own.get(column) == kind for column, kind in expected.items())
        return fits > sum(own.get(column) == "text" for column in expected)

    def is_header(index: int) -> bool:
        cells = sample[index].cells
        named = sum(c < len(cells) and _kind(cells[c]) == "text" for c in expected)
        return 2 * named >= len(expected) and 2 * sample[index].filled > width

    data = [index for index in with_values if is_data(index)] or with_values
    # A few facts above the header, such as "Area;261", can pass for data.
    for first in data[:20]:
        above = first - 1
        while above > 0 and (sample[above].is_units or not is_header(above)) and above not in data:
            above -= 1
        if above >= 0 and above not in data and is_header(above):
            wider = [i for i in plain[:60] if i > first and sample[i].filled > sample[above].filled]
            if not any(i not in with_values and is_header(i) for i in wider):
                return above, above + 1
    return None, data[0]


def _kind(cell: Cell) -> str:
    if is_missing(cell):
        return "missing"
    if isinstance(cell, str) and looks_like_date(cell):
        return "date"
    return "text" if parse_numeral(cell) is None else "number"


def _line(number: int, values: Sequence[Any]) -> Line:
    cells = [as_cell(value) for value in values]
    while cells and cells[-1] == "":
        cells.pop()
    return Line(number, cells)


def _split(text: str, delimiter: str, first: int = 1, strict: bool = False) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = first
    for cells in reader:
        # Excel guards leading zeros as ="007".
        line = _line(number, [c[2:-1] if c[:2] == '="' and c[-1] == '"' else c for c in cells])
        swallowed = cells[-1] if cells and reader.line_num + first - 1 > number else ""
        if strict and swallowed.strip() and text.endswith(swallowed):
            raise ValueError(f"the quote on line {number} is never closed")
        if line.cells:
            yield line
        number = reader.line_num + first


def _choose_delimiter(text: str, needs: Sequence[str]) -> str:
    """The one that finds the needed columns, then the most values, then the most even lines."""
    head = _COORDINATES.sub("()", text[:20_000_000])[:100_000]

    def score(delimiter: str) -> tuple[bool, int, int]:
        lines = list(islice(_split(head, delimiter), _SAMPLE_ROWS))
        named = line_with(lines, needs)
        lines = [line for line in lines if not line.is_comment]
        widths = Counter(len(line.cells) for line in lines if len(line.cells) > 1)
        cells = Counter(cell for line in lines for cell in line.cells)
        kinds: Counter[str] = Counter()
        for cell, count in cells.items():
            kinds[_kind(cell)] += count
        values = kinds["date"] + kinds["number"]
        clocks = sum(count for cell, count in cells.items() if CLOCK.fullmatch(str(cell)))
        if delimiter == " " and kinds["text"] - clocks > values:
            return False, -1, 0
        return named is not None, values, max(widths.values(), default=0)

    # All that do not occur score alike, so the first stands for them.
    absent = [mark for mark in _DELIMITERS if mark not in head]
    best = max((mark for mark in _DELIMITERS if mark not in absent[1:]), key=score)
    rows = [row.strip() for row in head.split("\n")[:_SAMPLE_ROWS] if row.strip()]
    whole = [_kind(row[:200]) for row in rows] if best in ", " else []
    words = [row for row, kind in zip(rows, whole, strict=False) if kind == "text"]
    headed = 0 < len(words) < len(rows) and rows[: len(words)] == words
    headed = headed and "date" not in whole
    if headed and (best == " " or (best == "," and best not in words[-1])):
        return ";"  # one column, with decimal commas or spaced thousands
    return best
