"""Tables, as spreadsheets in any language save them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.io.archives import read_packed_text
from headrace.io.limits import TABLE_CELLS
from headrace.io.tables import sheets
from headrace.io.tables.dates import parse_dates
from headrace.io.tables.numerals import Cell, is_missing, parse_numeral
from headrace.io.tables.sheets import Line, as_text, name_key
from headrace.io.text import LAYER_MARK, read_options, read_text, require_file, split_layer
from headrace.notes import Note, Notes

_SHAPEFILE_NAME_LENGTH = 10
# So many values such as 4,332 between semicolons are not a slip of the hand.
_HABIT_ROWS = 12
_SUMMARY = re.compile(
    r"((grand )?total[es]?|sum|summe|gesamt|somme|somma|mean|average|mittel(wert)?|moyenne|media"
    r"|m(in|ax)(imum|imo)?)[:.]?",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns. Names are matched without regard to case."""

    path: Path
    columns: list[str]  # as written
    cells: list[list[Cell]]  # column by column
    lines: list[int]  # where each row stands in the file
    notes: Notes = field(repr=False)
    row_word: str = "line"
    delimiter: str = ""
    preamble: str = ""  # what stands above the header
    units: dict[str, str] = field(default_factory=dict)  # from a line below the header
    crs: Any = None  # of the geometries, if these are a layer's attributes

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, name: str) -> bool:
        return bool(self._matches(name))

    def written(self, name: str) -> str:
        """The column's name as the file has it."""
        return self.columns[self._index(name)]

    def error(self, row_index: int, problem: str) -> InputError:
        return InputError(f"{self.path}, {self.row_word} {self.lines[row_index]}: {problem}")

    def column(self, name: str) -> list[Cell]:
        return self.cells[self._index(name)]

    def texts(self, name: str) -> list[str]:
        return [as_text(cell) for cell in self.column(name)]

    def numbers(self, name: str) -> Floats:
        """NaN for empty, NA and the like."""
        return self.parse_numbers(name, self.column(name))

    def parse_numbers(self, name: str, cells: Sequence[Cell]) -> Floats:
        """Numbers from a cleaned copy of a column. 1,500 is read only if the file tells how."""
        numerals = {}
        for cell in dict.fromkeys(cells):
            if (numeral := parse_numeral(cell)) is not None:
                numerals[cell] = numeral
            elif not is_missing(cell):
                problem = f'{name} is "{cell}". Write a plain number, such as 1234.5.'
                raise self.error(cells.index(cell), problem)
        values = {cell: numeral.value for cell, numeral in numerals.items()}
        proven = {numeral.decimal_mark for numeral in numerals.values()} - {""}
        for mark in ".,":
            if not (doubtful := [cell for cell in numerals if numerals[cell].doubtful == mark]):
                continue
            plain = {cell: as_text(cell).replace(mark, "") for cell in doubtful}
            example = doubtful[0]
            decimal = self._decimal_mark(mark, proven, len(doubtful))
            if decimal is None:
                raise self.error(
                    cells.index(example),
                    f'{name} is "{example}", which may be thousands or decimals. '
                    f"Write {plain[example]} or {example}0.",
                )
            if decimal != mark:
                values |= {cell: round(values[cell] * 1000) for cell in doubtful}
                self.note(
                    "number_format",
                    f'in {name}, values such as "{example}" were read as {plain[example]}.',
                )
        return np.array([values.get(cell, np.nan) for cell in cells], np.float64)

    def dates(self, name: str) -> NDArray[np.datetime64]:
        """Days, with NaT for an empty cell."""
        texts = ["" if is_missing(text) else text for text in self.texts(name)]
        return np.array(parse_dates(texts, self.error), "datetime64[D]")

    def take(self, rows: Any) -> Self:
        """The rows at these indices, or under this mask."""
        chosen = np.arange(len(self))[rows].tolist()
        cells = [[column[row] for row in chosen] for column in self.cells]
        return replace(self, cells=cells, lines=[self.lines[row] for row in chosen])

    def note(self, code: str, remark: str) -> None:
        if (note := Note(code, f"{self.path.name}: {remark}", self.path.name)) not in self.notes:
            self.notes.append(note)

    def refuse_other_columns(self, known: Sequence[str]) -> None:
        """For tables in which a misspelt column would silently be a default."""
        for name in self.columns:
            if name_key(name) not in map(name_key, known):
                raise InputError(
                    f'{self.path}: column "{name}" is unknown. Use {", ".join(known)}.'
                )

    def _matches(self, name: str) -> list[int]:
        keys = [name_key(column) for column in self.columns]
        found = [index for index, column in enumerate(self.columns) if column == name]
        found = found or [index for index, key in enumerate(keys) if key == name_key(name)]
        if not found and self.row_word == "feature":  # also layers that once were Shapefiles
            cut = name_key(name[:_SHAPEFILE_NAME_LENGTH])
            found = [index for index, key in enumerate(keys) if key == cut]
        return found

    def _index(self, name: str) -> int:
        found = self._matches(name)
        if len(found) > 1:
            raise InputError(f'{self.path}: column "{name}" is repeated. Rename one of them.')
        if not found:
            held = f"The columns are {', '.join(self.columns)}" if self.columns else "It has none"
            raise InputError(f'{self.path}: has no column "{name}". {held}.')
        return found[0]

    def _decimal_mark(self, doubtful: str, in_column: set[str], count: int) -> str | None:
        """By the column's other values, else by the delimiter and the other columns."""
        if in_column:
            return next(iter(in_column)) if len(in_column) == 1 else None
        if doubtful == "." and (self.delimiter == "," or self.row_word == "feature"):
            return "."
        if doubtful == "," and self.delimiter == ";":
            return "," if count >= _HABIT_ROWS or "," in self._marks_in_use else None
        return next(iter(self._marks_in_use)) if len(self._marks_in_use) == 1 else None

    @cached_property
    def _marks_in_use(self) -> set[str]:
        numerals = (parse_numeral(cell) for column in self.cells for cell in set(column[:20_000]))
        return {numeral.decimal_mark for numeral in numerals if numeral} - {""}


def load_table(path: Path, notes: Notes, needs: Sequence[str] = ()) -> Table:
    """Delimited text or a workbook's sheet. `needs` are columns that it must have."""
    read_options(path, ["layername"])
    path, part = split_layer(path)
    require_file(path)
    if _is_workbook(path):
        table = _assemble(path, _choose_sheet(path, part, needs, notes), needs, notes, "row", "")
    else:
        packed = path.suffix.lower() in (".zip", ".gz")
        text = read_packed_text(path, part, notes) if packed else read_text(path, notes)
        lines, delimiter = sheets.split_text(text, path, needs)
        table = _assemble(path, lines, needs, notes, "line", delimiter)
    for name in needs:
        table.written(name)
    return table


def _is_workbook(path: Path) -> bool:
    """Many a download named .xls is text."""
    try:
        with path.open("rb") as file:
            binary = file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
    except OSError:
        return False
    return binary and path.suffix.lower() != ".zip"


def _choose_sheet(path: Path, name: str | None, needs: Sequence[str], notes: Notes) -> list[Line]:
    held = sheets.read_workbook(path, name)
    if name in held or (not name and len(held) <= 1):
        return next(iter(held.values()), [])
    fitting = [title for title, lines in held.items() if sheets.line_with(lines, needs) is not None]
    if name or len(fitting) != 1:
        raise InputError(
            f"{path}: holds data in the sheets {', '.join(held) or '(none)'}. Name one, as in "
            f'"{path.name}{LAYER_MARK}{next(iter(fitting or held), "Sheet1")}".'
        )
    notes.add(
        "sheet_chosen", f"{path.name}: the sheet {fitting[0]} was read, of {len(held)}.", path.name
    )
    return held[fitting[0]]


def _assemble(
    path: Path,
    lines: list[Line],
    needs: Sequence[str],
    notes: Notes,
    word: str,
    delimiter: str,
) -> Table:
    if not lines:
        raise InputError(f"{path}: is empty. Give a table with a header and rows.")
    header = sheets.line_with(lines, needs)
    header, start = sheets.find_header(lines) if header is None else (header, header + 1)
    if header is None and needs:
        raise InputError(f'{path}: has no header row with a column "{needs[0]}". Add one.')
    preamble = "\n".join(" ".join(map(as_text, line.cells)) for line in lines[: header or 0])
    names = [] if header is None else [as_text(cell).lstrip("# ") for cell in lines[header].cells]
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
    width = max((len(row.cells) for row in rows), default=0)
    TABLE_CELLS.check(len(rows) * max(width, len(names)), path)

    table = Table(path, [], [], [row.number for row in rows], notes, word, delimiter, preamble)
    for index in range(max(width, len(names))):
        name = names[index] if index < len(names) else ""
        cells = [row.cells[index] if index < len(row.cells) else "" for row in rows]
        used = [row for row, cell in enumerate(cells) if cell != ""] if not name else []
        if used and names and index >= len(names) and delimiter:
            raise table.error(used[0], "has a value under no column. Check the separators.")
        if name or used:
            table.columns.append(" ".join(name.split()) or f"column {index + 1}")
            table.cells.append(cells)
            table.units[table.columns[-1]] = as_text(units[index]) if index < len(units) else ""
    if header is None:
        table.note(
            "table_without_header",
            'it has no header, so its columns are called "column 1" and so on.',
        )
    if left_out:
        table.note(
            "table_rows_left_out",
            f"{len(left_out):,} {word}(s) were left out as remarks or totals, the first being "
            f"{word} {min(line.number for line in left_out)}.",
        )
    return table


def _is_words(lines: list[Line]) -> bool:
    return all(str(line.cells[-1])[0].isalpha() or "*" in str(line.cells[-1]) for line in lines)
