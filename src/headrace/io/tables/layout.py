"""From a file to its lines, and from those to a header and the rows that belong under it."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from headrace.errors import InputError
from headrace.io.archives import read_packed_text
from headrace.io.tables import sheets
from headrace.io.tables.numerals import Cell, parse_numeral
from headrace.io.tables.options import Options, named_with
from headrace.io.tables.sheets import Line, as_text
from headrace.io.text import read_text
from headrace.notes import Notes

_SUMMARY = re.compile(
    r"((grand )?total[es]?|sum|summe|gesamt|somme|somma|mean|average|mittel(wert)?|moyenne|media"
    r"|m(in|ax)(imum|imo)?)[:.]?",
    re.IGNORECASE,
)


class Sheet(NamedTuple):
    path: Path
    options: Options
    lines: list[Line]
    word: str = "line"
    delimiter: str = ""
    above: str = ""  # text before the first of the lines

    def text_of(self, lines: Sequence[Line]) -> str:
        gap = " " if self.delimiter == " " else "\t"
        return "\n".join(gap.join(map(as_text, line.cells)) for line in lines)

    def error(self, line: Line, problem: str) -> InputError:
        return InputError(f"{self.path}, {self.word} {line.number}: {problem}")


class Layout(NamedTuple):
    preamble: str
    names: list[str]  # empty without a header
    units: list[Cell]
    rows: list[Line]
    left_out: list[Line]
    side_notes: list[Line]


def first_bytes(path: Path, count: int = 8) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError:
        return b""


def is_workbook(path: Path) -> bool:
    """Many a download named .xls is text."""
    binary = first_bytes(path, 4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
    return binary and path.suffix.lower() != ".zip"


def table_text(path: Path, options: Options, notes: Notes) -> str:
    if path.suffix.lower() in (".zip", ".gz"):
        return read_packed_text(path, options.get("layername"), notes, options.get("encoding"))
    return read_text(path, notes, options.get("encoding"))


def text_sheet(
    path: Path, options: Options, text: str, needs: Sequence[str], skip: int = 0
) -> Sheet:
    """The first `skip` lines, or those above a stated header, are not split into cells."""
    skip = max(int(options["header"]) - 1, 0) if int(options.get("header", 0)) else skip
    *above, body = text.split("\n", skip)
    if len(above) < skip:
        above, body = [*above, body], ""
    lines, delimiter = sheets.split_text(body, path, needs, options.get("delimiter"), skip + 1)
    return Sheet(path, options, lines, "line", delimiter, "\n".join(above))


def workbook_sheet(path: Path, options: Options, needs: Sequence[str], notes: Notes) -> Sheet:
    name = options.get("layername")
    held = sheets.read_workbook(path, name)
    if name in held or (not name and len(held) <= 1):
        return Sheet(path, options, next(iter(held.values()), []), "row")
    fitting = [title for title, lines in held.items() if sheets.line_with(lines, needs) is not None]
    if name or len(fitting) != 1:
        fullest = max(fitting or held, key=lambda title: len(held[title]), default="Sheet1")
        raise InputError(
            f"{path}: holds data in the sheets {', '.join(held) or '(none)'}. Name one, as in "
            f"{named_with(path, options, layername=fullest)}."
        )
    notes.add(
        "sheet_chosen", f"{path.name}: the sheet {fitting[0]} was read, of {len(held)}.", path.name
    )
    return Sheet(path, options, held[fitting[0]], "row")


def arrange(sheet: Sheet, needs: Sequence[str] = (), given: Sequence[str] = ()) -> Layout:
    """`given` are the names of the columns, for a format that has no header."""
    lines = sheet.lines
    header, start = (None, 0) if given and lines else _header(sheet, needs)
    above = lines[: start if header is None else header]
    preamble = f"{sheet.above}\n{sheet.text_of(above)}".strip()
    names = list(given)
    if header is not None:
        names = [as_text(cell).lstrip("# ") for cell in lines[header].cells]
    units: list[Cell] = []
    while names and start < len(lines) - 1 and lines[start].is_units:
        units, start = units or lines[start].cells, start + 1

    repeated = None if header is None else lines[header].cells
    rows = [line for line in lines[start:] if not line.is_comment and line.cells != repeated]
    left_out = [line for line in lines[start:] if line.is_comment and line.filled > 1]
    footer = len(rows)
    while footer > 1 and rows[footer - 1].filled == 1 < len(names):
        footer -= 1
        if rows[footer].number > rows[footer - 1].number + 1 and _is_words(rows[footer:]):
            left_out, rows = left_out + rows[footer:], rows[:footer]
    while len(rows) > 1 and _SUMMARY.fullmatch(as_text(rows[-1].cells[0])):
        left_out.append(rows.pop())
    side_notes = []
    if header is not None and sheet.delimiter:
        side_notes = [row for row in rows if len(row.cells) > len(names)]
        ends = [row.cells[-1] for row in rows[:2000] if len(row.cells) == len(names)]
        ends_in_numbers = len(ends) > len(side_notes) and all(map(parse_numeral, ends))
        for row in side_notes:
            # A shift would have pushed out a number.
            if not (ends_in_numbers and re.search(r"[^\W\d]{2}", as_text(row.cells[len(names)]))):
                _require_side_note(sheet, row, len(names))
        rows = [Line(row.number, row.cells[: len(names)]) for row in rows] if side_notes else rows
    return Layout(preamble, names, units, rows, left_out, side_notes)


def _header(sheet: Sheet, needs: Sequence[str]) -> tuple[int | None, int]:
    path, lines = sheet.path, sheet.lines
    if number := int(sheet.options.get("header", 0)):
        stated = [index for index, line in enumerate(lines) if line.number == number]
        if not stated:
            raise InputError(f'{path}: {sheet.word} {number} is empty. Correct "|header={number}".')
        return stated[0], stated[0] + 1
    if not lines:
        raise InputError(f"{path}: is empty. Give a table with a header and rows.")
    if "header" in sheet.options:
        return None, 0
    header = sheets.line_with(lines, needs)
    header, start = sheets.find_header(lines) if header is None else (header, header + 1)
    if header is None and needs:
        raise InputError(f'{path}: has no header row with a column "{needs[0]}". Add one.')
    return header, start


def _require_side_note(sheet: Sheet, row: Line, width: int) -> None:
    """A cell too many is a remark, unless a separator within a value may have shifted the row."""
    first = row.cells[width]
    texts = [as_text(cell) for cell in row.cells[:width]]
    split_number = sheet.delimiter in ", " and any(
        left.lstrip("-").isdecimal() and right[:1].isdecimal() for left, right in pairwise(texts)
    )
    # Words that follow words may be the rest of a name.
    follows_number = parse_numeral(texts[-1]) is not None or sheet.delimiter not in ", "
    is_words = parse_numeral(first) is None and not as_text(first)[:1].isdecimal()
    if first != "" and not (is_words and follows_number and not split_number):
        raise sheet.error(
            row,
            "has a value under no column. Give its column a heading, or put quotes around a value "
            'that holds the separator. If the header is another line, name it with "|header=".',
        )


def _is_words(lines: list[Line]) -> bool:
    return all(str(line.cells[-1])[0].isalpha() or "*" in str(line.cells[-1]) for line in lines)
