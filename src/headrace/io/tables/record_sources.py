"""A record's file, in whatever format, as one table with a value to a row."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from headrace.errors import InputError
from headrace.io.limits import TABLE_CELLS
from headrace.io.tables import layout
from headrace.io.tables import record_words as words
from headrace.io.tables.agencies import Agency, recognise, usual_encoding
from headrace.io.tables.dates import looks_like_date
from headrace.io.tables.documents import document_lines, is_document
from headrace.io.tables.layout import Layout, Sheet
from headrace.io.tables.matrices import unfold
from headrace.io.tables.netcdf_series import is_netcdf, netcdf_lines
from headrace.io.tables.numerals import Cell, parse_numeral
from headrace.io.tables.options import Options
from headrace.io.tables.record_words import plain, role_of
from headrace.io.tables.sheets import CLOCK, Line, as_text, line_with
from headrace.io.tables.table import Table, assemble
from headrace.io.text import require_file
from headrace.notes import Notes

_LABELLED = re.compile(r"""^[#/"\s,;]*([^:;,=\t"]{2,40})["\s]*[:;,=\t][:;,="\s]*(.*?)[;,"\s]*$""")
_HEAD_LINES = 200


def open_record(
    path: Path, options: Options, wanted: re.Pattern[str], notes: Notes
) -> tuple[Table, Agency]:
    """What the lines above a series say of it becomes columns, such as "station" and "unit"."""
    require_file(path)
    column = options.get("column", "")
    needs = [column] if column and not re.fullmatch(r"column \d+|.* \(\d+\)", column) else []
    sheet, text, agency = _sheet(path, options, wanted, needs, notes)
    if agency.refusal:
        raise InputError(f"{path}: {agency.refusal}.")
    if blocks := unfold(sheet, text, agency.best_of):
        parts = [_plain_layout(block.above, block.lines) for block in blocks]
    elif sheet.word == "entry":
        parts = [_plain_layout("", sheet.lines)]
    else:
        parts = [_arrange(part, agency, needs) for part in _blocks(sheet, agency)]
    tables = [_described(assemble(sheet, part, notes), agency, wanted) for part in parts]
    table = replace(_stacked(tables), usual=agency.usual)
    if agency.name:
        table.note("record_format", f"it was read as a file of {agency.name}.")
    return table, agency


def _sheet(
    path: Path, options: Options, wanted: re.Pattern[str], needs: list[str], notes: Notes
) -> tuple[Sheet, str, Agency]:
    head = layout.first_bytes(path, 4000)
    if is_netcdf(head):
        return Sheet(path, options, netcdf_lines(path, options, wanted), "entry"), "", Agency()
    if layout.is_workbook(path):
        sheet = layout.workbook_sheet(path, options, needs, notes)
        agency = recognise(sheet.text_of(sheet.lines[:_HEAD_LINES]))
        skip = _lines_above(agency, [sheet.text_of([line]) for line in sheet.lines[:_HEAD_LINES]])
        above = sheet.text_of(sheet.lines[:skip])
        return sheet._replace(lines=sheet.lines[skip:], above=above), "", agency
    usual = usual_encoding(head)
    text = layout.table_text(path, {"encoding": usual, **options} if usual else options, notes)
    agency = recognise(text)
    if is_document(text):
        return Sheet(path, options, document_lines(text, path), "entry"), "", agency
    if agency.rows:
        text = re.sub(rf"(?im)^(?!{agency.rows}).*", "", text)  # the lines keep their numbers
    skip = _lines_above(agency, text.split("\n", _HEAD_LINES)[:_HEAD_LINES])
    return (
        layout.text_sheet(path, options, text, [] if agency.columns else needs, skip),
        text,
        agency,
    )


def _lines_above(agency: Agency, lines: list[str]) -> int:
    ends = (n for n, line in enumerate(lines, 1) if re.match(agency.data_after, plain(line)))
    return next(ends, 0) if agency.data_after else 0


def _plain_layout(above: str, lines: list[Line]) -> Layout:
    return Layout(above, list(map(as_text, lines[0].cells)), [], lines[1:], [], [])


def _blocks(sheet: Sheet, agency: Agency) -> list[Sheet]:
    """Each with its # lines as the text above it."""
    if not agency.blocks or "header" in sheet.options:
        return [sheet]
    blocks: list[tuple[list[Line], list[Line]]] = [([], [])]
    for line in sheet.lines:
        if line.is_comment and blocks[-1][1]:
            blocks.append(([], []))
        blocks[-1][not line.is_comment].append(line)
    found: list[Sheet] = []
    for above, rows in blocks:
        text = "\n".join((sheet.delimiter or " ").join(map(as_text, a.cells)) for a in above)
        if any(looks_like_date(as_text(cell)) for row in rows[:5] for cell in row.cells):
            # A remark between the rows starts no new series.
            starts = agency.columns or not any(map(looks_like_date, map(as_text, rows[0].cells)))
            if found and not (starts and (not agency.columns or recognise(text) == agency)):
                found[-1].lines.extend(rows)
            else:
                found.append(sheet._replace(lines=rows, above=text))
    return found or [sheet]


def _arrange(sheet: Sheet, agency: Agency, needs: list[str]) -> Layout:
    if sheet.delimiter == " " and not any(
        words.TIME.match(plain(as_text(cell))) for line in sheet.lines[:60] for cell in line.cells
    ):
        sheet = sheet._replace(lines=list(map(_with_time_in_date, sheet.lines)))
    if "header" in sheet.options:
        return layout.arrange(sheet)
    if agency.columns:
        stated = _facts(sheet.above, agency).get("layout")
        return layout.arrange(sheet, given=stated.split(",") if stated else agency.columns)
    sheet = sheet._replace(lines=_with_one_header(sheet.lines))
    # A column that the user names tells the header, if the file has it at all.
    return layout.arrange(sheet, [] if line_with(sheet.lines, needs) is None else needs)


def _with_time_in_date(line: Line) -> Line:
    """Between spaces, a date and its time fall into two cells."""
    for at, (day, time) in enumerate(pairwise(map(as_text, line.cells))):
        if CLOCK.fullmatch(time) and looks_like_date(day):
            return Line(line.number, [*line.cells[:at], f"{day} {time}", *line.cells[at + 2 :]])
    return line


def _with_one_header(lines: list[Line]) -> list[Line]:
    """Joins "Discharge" over three columns with "Max", "Min" and "Mean" below it."""
    for at, (upper, lower) in enumerate(pairwise(lines[:60])):
        below = [plain(as_text(cell)) for cell in lower.cells]
        statistics = [text for text in below if words.MEAN.match(text) or words.EXTREME.match(text)]
        if (
            len(statistics) + any(map(words.FLAG.search, below)) > 1
            and statistics
            and upper.filled > 1
            and len(lower.cells) > upper.filled
            and any(words.FLOW.search(plain(as_text(cell))) for cell in upper.cells[1:])
            and not any(map(parse_numeral, [*upper.cells, *lower.cells]))
            and ("" in upper.cells or not below[0] or looks_like_date(as_text(lower.cells[0])))
        ):
            names: list[Cell] = []
            group = ""
            for index, cell in enumerate(map(as_text, lower.cells)):
                own = as_text(upper.cells[index]) if index < len(upper.cells) else ""
                group = own or group
                names.append(
                    own if not cell or looks_like_date(cell) else f"{group} {cell}".strip()
                )
            return [*lines[:at], Line(upper.number, names), *lines[at + 2 :]]
    return lines


def _facts(preamble: str, agency: Agency) -> dict[str, str]:
    """By role, from lines such as "Unit: l/s"."""
    found: dict[str, list[str]] = {}
    for line in preamble.split("\n")[:_HEAD_LINES]:
        labelled = _LABELLED.match(line[:300])
        if labelled and labelled[2] and (role := role_of(labelled[1])):
            found.setdefault(role, []).append(" ".join(labelled[2].split()))
    facts = {role: " ".join(dict.fromkeys(texts)) for role, texts in found.items()}
    if stations := found.get("station"):
        facts["station"] = next((text for text in stations if re.search(r"\d", text)), stations[0])
    for role, pattern in agency.facts.items():
        if stated := re.search(pattern, plain(preamble), re.M):
            facts[role] = stated[1].strip()
    return facts


def _described(table: Table, agency: Agency, wanted: re.Pattern[str]) -> Table:
    names: list[str] = []
    for name in table.columns:
        copies = sum(other.casefold() == name.casefold() for other in table.columns[: len(names)])
        names.append(f"{name} ({copies + 1})" if copies else name)
    facts, headings = _facts(table.preamble, agency), list(map(agency.explain, names))
    # The table's own headings and columns know better than its title.
    known = {"layout", *map(role_of, names)}
    if any(map(wanted.search, headings)):
        known |= {"parameter", "unit"}
    if any(map(words.MEAN.search, headings)):
        known.add("statistic")
    if "parameter" not in facts and not any(map(wanted.search, headings)):
        facts |= _titled(table.preamble, wanted)
    facts = {role: text for role, text in facts.items() if role not in known}
    cells: list[list[Cell]] = [[text] * len(table) for text in facts.values()]
    return replace(table, columns=[*names, *facts], cells=[*table.cells, *cells])


def _titled(preamble: str, wanted: re.Pattern[str]) -> dict[str, str]:
    """The title that names the quantity, such as "Mean daily gauge height in m"."""
    titles = [" ".join(line.split())[:100] for line in preamble.split("\n")[:_HEAD_LINES]]
    own = [title for title in titles if wanted.search(plain(title))]
    if wanted is words.FLOW and not own and {*words.units_in(preamble)} & {*words.TO_M3S}:
        return {}
    other = [title for title in titles if words.OTHER_TITLE.match(plain(title))]
    if own:
        extreme = all(words.DAILY_EXTREME.search(plain(title)) for title in own)
        return {"parameter": own[0]} if extreme else {}
    return {"parameter": other[0]} if other else {}


def _stacked(tables: list[Table]) -> Table:
    if len(tables) == 1:
        return tables[0]
    names = list({name: None for table in tables for name in table.columns})
    TABLE_CELLS.check(len(names) * sum(map(len, tables)), tables[0].path)
    cells: dict[str, list[Cell]] = {name: [] for name in names}
    for table in tables:
        own = dict(zip(table.columns, table.cells, strict=True))
        for name, held in cells.items():
            held += own.get(name, [""] * len(table))
    lines = [number for table in tables for number in table.lines]
    preamble = "\n".join(dict.fromkeys(table.preamble for table in tables))
    return replace(
        tables[0], columns=names, cells=[*cells.values()], lines=lines, preamble=preamble
    )
