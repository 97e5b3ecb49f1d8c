"""Writing .xlsx workbooks in which text stays text."""

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from traceback import clear_frames
from typing import Any, NamedTuple

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from headrace.errors import OutputError
from headrace.io.write.formulas import FormulaSheet, write_formula_sheet

_CELL_CHARACTERS = 32_767
_CUT = " [cut here: a cell of Excel holds no more]"
_HEADING = {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#E8EEF3", "bottom": 1}


class Field(NamedTuple):
    heading: str
    width: float = 13  # in characters
    number_format: str = "General"
    wrap: bool = False


class Sheet(NamedTuple):
    fields: Sequence[Field]
    rows: Iterable[Sequence[Any]]
    filtered: bool = False  # with filter buttons, and the first column kept in view


def write_workbook(
    path: Path, sheets: Mapping[str, Sheet | FormulaSheet], format_version: int
) -> None:
    """Raises OSError if the disk is full."""
    content = io.BytesIO()
    # Rows wait in files, and the system's folder for those may be far smaller than this disk.
    with TemporaryDirectory(dir=path.parent, ignore_cleanup_errors=True) as scratch:
        book = xlsxwriter.Workbook(content, {"constant_memory": True, "tmpdir": scratch})
        book.set_custom_property("format_version", format_version)
        try:
            for name, sheet in sheets.items():
                if isinstance(sheet, FormulaSheet):
                    write_formula_sheet(book, book.add_worksheet(name), sheet)
                else:
                    _write_sheet(book, book.add_worksheet(name), sheet)
            book.close()
        except FileCreateError as error:
            clear_frames(error.args[0].__traceback__)  # which hold a zip file open
            raise error.args[0] from None
        finally:
            for page in book.worksheets():
                with suppress(OSError):
                    page.row_data_fh.close()
    path.write_bytes(content.getvalue())


def _write_sheet(book: Any, page: Any, sheet: Sheet) -> None:
    heading = book.add_format(_HEADING)
    if sheet.filtered:
        page.set_row(0, 48)
    for index, field in enumerate(sheet.fields):
        look = {"num_format": field.number_format, "text_wrap": field.wrap, "valign": "top"}
        page.set_column(index, index, field.width, book.add_format(look))
        page.write_string(0, index, _as_text(field.heading), heading)
    row = 0
    for row, values in enumerate(sheet.rows, 1):
        if row == page.xls_rowmax:  # XlsxWriter would drop the rest without an error
            raise OutputError(
                f"The sheet {page.name} has more rows than the {row:,} that Excel holds. Write "
                "the data alone, with --no-report."
            )
        for index, value in enumerate(values):
            if isinstance(value, str):
                if value:
                    page.write_string(row, index, _as_text(value))  # `write` would run "=1+1"
            elif value is not None and math.isfinite(value):
                page.write_number(row, index, value)
    page.freeze_panes(1, int(sheet.filtered))
    page.repeat_rows(0)
    page.set_landscape()
    if sheet.filtered:
        page.autofilter(0, 0, row, len(sheet.fields) - 1)


def _as_text(text: str) -> str:
    if len(text) >= _CELL_CHARACTERS:
        return text[: _CELL_CHARACTERS - len(_CUT)] + _CUT
    # XlsxWriter takes such text for XML of its own, and writes it as it is.
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
