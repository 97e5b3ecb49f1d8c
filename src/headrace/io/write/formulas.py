"""Sheets of a workbook whose cells are placed one by one, and may be formulas."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from xlsxwriter.utility import quote_sheetname, xl_rowcol_to_cell

_A4 = 9
_CHARACTERS_ACROSS = 104  # of a landscape page, also where a wider font stands in


class Cell(NamedTuple):
    value: float | str  # of a formula, what viewers that do not calculate show
    look: Mapping[str, Any] = {}  # XlsxWriter's format properties
    formula: str = ""
    name: str = ""  # by which formulas refer to it
    valid: Mapping[str, Any] | None = None  # XlsxWriter's data validation


class FormulaSheet(NamedTuple):
    rows: Sequence[Sequence[Cell | None]]
    widths: Sequence[float]  # in characters
    second_page_column: int = 0  # a wide table is printed on two pages, with the first column
    heading_rows: int = 0  # kept in view, and repeated on paper
    heights: Mapping[int, float] = {}  # in points
    blank_if: str = ""  # a formula for the first row under the headings, applied to each row


def write_formula_sheet(book: Any, page: Any, sheet: FormulaSheet) -> None:
    for column, width in enumerate(sheet.widths):
        page.set_column(column, column, width)
    for row, cells in enumerate(sheet.rows):
        page.set_row(row, sheet.heights.get(row))
        for column, cell in enumerate(cells):
            if cell:
                _write_cell(book, page, row, column, cell)
    if sheet.heading_rows:
        page.freeze_panes(sheet.heading_rows, 1)
        page.repeat_rows(0, sheet.heading_rows - 1)
    if sheet.blank_if:
        white = book.add_format({"font_color": "#FFFFFF"})
        rule = {"type": "formula", "criteria": f"={sheet.blank_if}", "format": white}
        last = len(sheet.rows) - 1, len(sheet.widths) - 1
        page.conditional_format(sheet.heading_rows, 0, *last, rule)
    page.hide_gridlines(2)
    page.set_paper(_A4)
    page.set_margins(0.4, 0.4, 0.5, 0.5)
    if first := sheet.second_page_column:
        page.set_landscape()
        page.repeat_columns(0)
        page.set_v_pagebreaks([first])
        widest = max(sum(sheet.widths[:first]), sheet.widths[0] + sum(sheet.widths[first:]))
        page.set_print_scale(int(np.clip(100 * _CHARACTERS_ACROSS / widest, 10, 100)))
    else:
        page.fit_to_pages(1, 0)


def _write_cell(book: Any, page: Any, row: int, column: int, cell: Cell) -> None:
    look, value = book.add_format(dict(cell.look)), cell.value
    if not isinstance(value, str) and not math.isfinite(value):
        value = "-"
    if cell.formula:
        page.write_formula(row, column, f"={cell.formula}", look, value)
    elif value == "":
        page.write_blank(row, column, None, look)
    elif isinstance(value, str):
        page.write_string(row, column, value, look)  # `write` would run "=1+1"
    else:
        page.write_number(row, column, value, look)
    if cell.name:
        place = xl_rowcol_to_cell(row, column, True, True)
        book.define_name(cell.name, f"={quote_sheetname(page.name)}!{place}")
    if cell.valid:
        page.data_validation(row, column, row, column, dict(cell.valid))
