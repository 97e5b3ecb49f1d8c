"""Small delimited tables, as spreadsheets in any language save them."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from headrace.errors import InputError
from headrace.io.text import read_text

_DELIMITERS = ",;\t|"
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Row:
    path: Path
    line: int
    cells: dict[str, str]  # trimmed, by lower-case column name
    delimiter: str

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {problem}")

    def number(self, column: str) -> float | None:
        """None for an empty cell. A value such as 1,500 is refused rather than guessed at."""
        text = self.cells.get(column, "")
        if not text:
            return None
        if _THOUSANDS_OR_DECIMALS.fullmatch(text) and ("," in text or self.delimiter != ","):
            plain = re.sub("[.,]", "", text)
            raise self.error(
                f'{column} is "{text}", which may be thousands or decimals. '
                f"Write {plain} or {text}0."
            )
        if not _NUMBER.fullmatch(text.replace(",", ".")):
            raise self.error(f'{column} is "{text}". Write a plain number, such as 1234.5.')
        return float(text.replace(",", "."))


def read_table(path: Path, key: str, known: Sequence[str]) -> list[Row]:
    """Rows below the first line that has the `key` column. Unknown columns are refused."""
    lines = read_text(path).split("\n")
    try:
        start, delimiter, header = _find_header(lines, key, path)
        records = list(_records(lines[start + 1 :], delimiter))
    except csv.Error as error:
        raise InputError(f"{path}: is not a CSV table ({error}). Save it as CSV.") from error
    for name in filter(None, header):
        if name not in known or header.count(name) > 1:
            raise InputError(
                f'{path}: column "{name}" is unknown or repeated. Use {", ".join(known)}.'
            )
    rows = []
    for line, cells in enumerate(records, start + 2):
        if any(cells) and not cells[0].startswith("#"):
            row = Row(path, line, dict(zip(header, cells, strict=False)), delimiter)
            if any(cell for i, cell in enumerate(cells) if i >= len(header) or not header[i]):
                raise row.error("has a value under no column. Check the separators.")
            rows.append(row)
    return rows


def _records(lines: list[str], delimiter: str) -> list[list[str]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return [[cell.strip() for cell in cells] for cells in reader]


def _find_header(lines: list[str], key: str, path: Path) -> tuple[int, str, list[str]]:
    for start, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            header = _records([line.lower()], delimiter)[0]
            if key in header and len(header) > 1:
                return start, delimiter, header
    raise InputError(f'{path}: has no header row with a column "{key}". Add one, and save as CSV.')
