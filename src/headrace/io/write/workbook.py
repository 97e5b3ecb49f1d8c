"""Writing .xlsx workbooks in which text stays text."""

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import xlsxwriter

from headrace.io.write.formulas import FormulaSheet, write_formula_sheet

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
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        book.set_custom_property("format_version", format_version)
        for name, sheet in sheets.items():
            if isinstance(sheet, FormulaSheet):
                write_formula_sheet(book, book.add_worksheet(name), sheet)
            else:
                _write_sheet(book, book.add_worksheet(name), sheet)
    path.write_bytes(content.getvalue())


def _write_sheet(book: Any, page: Any, sheet: Sheet) -> None:
    heading = book.add_format(_HEADING)
    if sheet.filtered:
        page.set_row(0, 48)
    for index, field in enumerate(sheet.fields):
        look = {"num_format": field.number_format, "text_wrap": field.wrap, "valign": "top"}
        page.set_column(index, index, field.width, book.add_format(look))
        page.write_string(0, index, field.heading, heading)
    row = 0
    for row, values in enumerate(sheet.rows, 1):
        for index, value in enumerate(values):
            if isinstance(value, str):
                if value:
                    page.write_string(row, index, value)  # `write` would run "=1+1"
            elif math.isfinite(value):
                page.write_number(row, index, value)
    page.freeze_panes(1, int(sheet.filtered))
    page.repeat_rows(0)
    page.set_landscape()
    if sheet.filtered:
        page.autofilter(0, 0, row, len(sheet.fields) - 1)
