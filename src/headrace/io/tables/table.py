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
from headrace.io.limits import TABLE_CELLS
from headrace.io.tables import layout
from headrace.io.tables.dates import looks_like_date, parse_dates
from headrace.io.tables.numerals import Cell, is_missing, parse_numeral
from headrace.io.tables.options import Options, named_with, table_options
from headrace.io.tables.sheets import as_text, name_key
from headrace.io.tables.subset import passing_rows
from headrace.io.text import require_file
from headrace.notes import Note, Notes

_SHAPEFILE_NAME_LENGTH = 10
# So many values such as 4,332 between semicolons are not a slip of the hand.
_HABIT_ROWS = 12
_COLUMNS_LISTED = 30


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
    options: Options = field(default_factory=dict)  # as stated after the file's name
    usual: Options = field(default_factory=dict)  # of its format, where the file leaves a doubt

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, name: str) -> bool:
        return bool(self._matches(name))

    def written(self, name: str) -> str:
        """The column's name as the file has it."""
        return self.columns[self._index(name)]

    def error(self, row_index: int, problem: str) -> InputError:
        return InputError(f"{self.path}, {self.row_word} {self.lines[row_index]}: {problem}")

    def named_with(self, **options: object) -> str:
        """The file's name with the option that settles a doubt, for a message."""
        return named_with(self.path, self.options, **options)

    @property
    def listing(self) -> str:
        more = len(self.columns) - _COLUMNS_LISTED
        names = ", ".join(name[:60] for name in self.columns[:_COLUMNS_LISTED])
        return f"{names} and {more:,} more" if more > 0 else names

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
                problem = f'{name} is "{as_text(cell)[:60]}". Write a plain number, such as 1234.5.'
                raise self.error(cells.index(cell), problem)
        values = {cell: numeral.value for cell, numeral in numerals.items()}
        proven = {numeral.decimal_mark for numeral in numerals.values()} - {""}
        stated = self.options.get("decimal")
        if stated and proven - {stated}:
            odd = next(c for c in numerals if numerals[c].decimal_mark not in ("", stated))
            problem = f'{name} is "{odd}", which does not fit "|decimal={stated}". Correct either.'
            raise self.error(cells.index(odd), problem)
        for mark in ".,":
            if not (doubtful := [cell for cell in numerals if numerals[cell].doubtful == mark]):
                continue
            plain = {cell: as_text(cell).replace(mark, "") for cell in doubtful}
            example = doubtful[0]
            decimal = stated or self._decimal_mark(mark, proven, len(doubtful))
            if decimal is None:
                raise self.error(
                    cells.index(example),
                    f'{name} is "{example}", which may be thousands or decimals. '
                    f"For decimals, write {self.named_with(decimal=mark)}. For {plain[example]}, "
                    f"write {self.named_with(decimal='.,'.replace(mark, ''))}."
                    if len(proven) < 2
                    else f'{name} is "{example}", which may be thousands or decimals, and the '
                    "column has both decimal marks. Use one of them throughout.",
                )
            if decimal != mark:
                values |= {cell: round(values[cell] * 1000) for cell in doubtful}
            if decimal != mark and not stated:
                self.note(
                    "number_format",
                    f'in {name}, values such as "{example}" were read as {plain[example]}.',
                )
        return np.array([values.get(cell, np.nan) for cell in cells], np.float64)

    def dates(self, name: str) -> NDArray[np.datetime64]:
        """Days, with NaT for an empty cell."""
        texts = ["" if is_missing(text) else text for text in self.texts(name)]
        stated, usual = self.options.get("dates"), self.usual.get("dates")
        days = parse_dates(texts, self.error, self.named_with, stated, usual)
        return np.array(days, "datetime64[D]")

    def take(self, rows: Any) -> Self:
        """The rows at these indices, or under this mask."""
        chosen = np.arange(len(self))[rows].tolist()
        cells = [[column[row] for row in chosen] for column in self.cells]
        return replace(self, cells=cells, lines=[self.lines[row] for row in chosen])

    def filtered(self) -> Self:
        """The rows that pass the option `subset`."""
        if not (clause := self.options.get("subset")):
            return self
        words = clause.casefold()
        used = [name for name in self.columns if name.casefold() in words] or self.columns[:1]
        try:
            rows = passing_rows(clause, {name: self._typed(name) for name in used})
        except ValueError as error:
            raise InputError(
                f"{self.path}: the filter {clause} cannot be applied ({error}). Write it like "
                f"kind = 'weir' AND height > 2. The columns are {self.listing}."
            ) from error
        if not rows:
            raise InputError(f"{self.path}: no row passes the filter {clause}. Correct it.")
        self.note("table_filtered", f"{len(rows):,} of {len(self):,} rows pass {clause}.")
        return self.take(rows)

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

    def _typed(self, name: str) -> Sequence[float | str | None]:
        """For a filter: dates in ISO form, numbers as such, and codes such as 007 as text."""
        texts = ["" if is_missing(text) else text for text in self.texts(name)]
        held = set(texts) - {""}
        if held and all(parse_numeral(text) and not re.match(r"0\d", text) for text in held):
            return [None if value != value else value for value in self.numbers(name).tolist()]
        if any(map(looks_like_date, texts[:50])):
            return [day and str(day) for day in self.dates(name).tolist()]
        return [text or None for text in self.texts(name)]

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
            held = f"The columns are {self.listing}" if self.columns else "It has none"
            raise InputError(f'{self.path}: has no column "{name}". {held}.')
        return found[0]

    def _decimal_mark(self, doubtful: str, in_column: set[str], count: int) -> str | None:
        """By the column's other values, else by the delimiter and the other columns."""
        if in_column:
            return next(iter(in_column)) if len(in_column) == 1 else None
        if "decimal" in self.usual and self.marks_in_use <= {self.usual["decimal"]}:
            return self.usual["decimal"]
        if doubtful == "." and (self.delimiter == "," or self.row_word == "feature"):
            return "."
        if doubtful == "," and self.delimiter == ";":
            return "," if count >= _HABIT_ROWS or "," in self.marks_in_use else None
        return next(iter(self.marks_in_use)) if len(self.marks_in_use) == 1 else None

    @cached_property
    def marks_in_use(self) -> set[str]:
        numerals = (parse_numeral(cell) for column in self.cells for cell in set(column[:20_000]))
        return {numeral.decimal_mark for numeral in numerals if numeral} - {""}


def load_table(path: Path, notes: Notes, needs: Sequence[str] = ()) -> Table:
    """Delimited text or a workbook's sheet. `needs` are columns that it must have."""
    path, options = table_options(path)
    require_file(path)
    if layout.is_workbook(path):
        sheet = layout.workbook_sheet(path, options, needs, notes)
    else:
        sheet = layout.text_sheet(path, options, layout.table_text(path, options, notes), needs)
    table = assemble(sheet, layout.arrange(sheet, needs), notes)
    for name in needs:
        table.written(name)
    return table.filtered()


def assemble(sheet: layout.Sheet, found: layout.Layout, notes: Notes) -> Table:
    names, units, rows, word = found.names, found.units, found.rows, sheet.word
    width = max([len(names), *(len(row.cells) for row in rows)])
    TABLE_CELLS.check(len(rows) * width, sheet.path)
    numbers = [row.number for row in rows]
    table = Table(
        sheet.path, [], [], numbers, notes, word, sheet.delimiter, found.preamble,
        options=sheet.options,
    )  # fmt: skip
    for index in range(width):
        name = names[index] if index < len(names) else ""
        cells = [row.cells[index] if index < len(row.cells) else "" for row in rows]
        if name or any(cell != "" for cell in cells):
            table.columns.append(" ".join(name.split()) or f"column {index + 1}")
            table.cells.append(cells)
            table.units[table.columns[-1]] = as_text(units[index]) if index < len(units) else ""
    if not names:
        table.note(
            "table_without_header",
            'it has no header, so its columns are called "column 1" and so on.',
        )
    if found.left_out:
        table.note(
            "table_rows_left_out",
            f"{len(found.left_out):,} {word}(s) were left out as remarks or totals, the first "
            f"being {word} {min(line.number for line in found.left_out)}.",
        )
    if found.side_notes:
        table.note(
            "table_side_notes",
            f"remarks beside the last column were left out, first on {word} "
            f"{found.side_notes[0].number}.",
        )
    return table
