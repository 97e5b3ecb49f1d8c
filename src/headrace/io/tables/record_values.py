"""The numbers of a record's column, without its marks for missing values, and their unit."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.io.tables import record_words as words
from headrace.io.tables.agencies import Agency
from headrace.io.tables.numerals import Cell, is_missing, parse_numeral
from headrace.io.tables.record_columns import MARKED, heading
from headrace.io.tables.record_series import refusal, with_role
from headrace.io.tables.record_words import FLAG, plain, units_in
from headrace.io.tables.table import Table

FLOW_UNITS = (*words.TO_M3S, "mm/d", "mm/month")
_BAD_FLAG = re.compile(r"m|missing|invalid|bad|rejected|gap|lacune|fehlt|luecke|lucke|mancante")
_NINES = re.compile(r"9{3,}(\.9+)?|8{4,}|32767|65535")
_HABIT_VALUES = 12


def readings(
    table: Table, column: str, fixed_decimals: bool = False, quiet: bool = False
) -> Floats:
    """A value for each row, with NaN for every way of saying that there is none.

    `fixed_decimals` is for a unit in which a river is seldom above 1,000 on every day.
    """
    cells = table.column(column)
    cleaned: dict[Cell, Cell] = {}
    for cell in dict.fromkeys(cells):
        if isinstance(cell, str) and not is_missing(cell) and parse_numeral(cell) is None:
            if marked := MARKED.fullmatch(cell):
                cleaned[cell] = marked[1]
            elif not re.search(r"\d", cell):
                cleaned[cell] = ""
    numerals = [cleaned.get(cell, cell) for cell in cells]
    if fixed_decimals:
        table = _with_fixed_decimals(table, column, numerals)
    values = table.parse_numbers(column, numerals)
    dropped = Counter(str(cell) for cell in cells if cleaned.get(cell) == "")
    for name in _flags_of(table, column):
        bad = {t for t in set(table.texts(name)) if _BAD_FLAG.fullmatch(plain(t))}
        flagged = np.array([text in bad for text in table.texts(name)], bool) & (values >= 0)
        dropped[f"{name} {'/'.join(sorted(bad))}"] += flagged.sum()
        values[flagged] = np.nan
    distinct = np.unique(values[~np.isnan(values)])
    nines = np.array([bool(_NINES.fullmatch(f"{v:.10g}")) or v > 1e15 for v in distinct], bool)
    # On a large river 9999 is a flow like any other.
    false = (distinct < 0) | (nines & (distinct > 1.5 * distinct[~nines].max(initial=0)))
    declared = {text for name in with_role(table, "nodata") for text in table.texts(name)}
    marks = [numeral.value for text in declared if (numeral := parse_numeral(text))]
    is_false = np.isin(values, [*distinct[false], *marks])
    dropped.update(f"{value:g}" for value in values[is_false])
    values[is_false] = np.nan
    if +dropped and not quiet:
        listed = ", ".join(f'"{text}" ({count:,})' for text, count in (+dropped).most_common(5))
        table.note(
            "record_values_missing",
            f"{dropped.total():,} value(s) of {column} were read as missing: {listed}.",
        )
    if (kept := [cell for cell in cells if cleaned.get(cell)]) and not quiet:
        table.note(
            "record_values_marked",
            f'{len(kept):,} marked value(s), such as "{kept[0]}", were read as they stand.',
        )
    return values


def _flags_of(table: Table, column: str) -> list[str]:
    """Of several columns of flags, those that follow this one, before the next of values."""
    flags = [name for name in table.columns if FLAG.search(plain(name)) and name != column]
    own = []
    for name in table.columns[table.columns.index(column) + 1 :]:
        if name not in flags:
            break
        own.append(name)
    return own or flags


def _with_fixed_decimals(table: Table, column: str, cells: list[Cell]) -> Table:
    """7.080 and the like on every row is a fixed number of decimals."""
    numerals = [n for cell in set(cells) if (n := parse_numeral(cell)) and n.value > 0]
    marks = {numeral.doubtful for numeral in numerals}
    if len(numerals) < _HABIT_VALUES or marks not in ({"."}, {","}) or table.delimiter == ",":
        return table
    (mark,) = marks
    if not ("decimal" in table.options or "decimal" in table.usual or table.marks_in_use):
        table.note(
            "number_format",
            f"every value of {column} has three digits after the mark, which were read as "
            f"decimals. For thousands, write {table.named_with(decimal='.,'.replace(mark, ''))}.",
        )
    return replace(table, usual={"decimal": mark, **table.usual})


def unit_texts(table: Table, agency: Agency, column: str) -> list[str]:
    """For each row, the words that name its unit; empty where nothing does."""
    for text in (heading(table, column), agency.explain(column)):
        if units_in(text):
            return [text] * len(table)
    for text in re.findall(r"[(\[](?:en |in )?([^)\]]+)", heading(table, column)):
        if words.NO_FLOW_UNIT.fullmatch(plain(text)):
            return [text] * len(table)
    at = table.columns.index(column)
    beside = sorted(with_role(table, "unit"), key=lambda name: table.columns.index(name) < at)
    for name in beside[:1]:
        texts = ["" if is_missing(text) else text for text in table.texts(name)]
        if held := [text for text in dict.fromkeys(texts) if text]:
            return texts if len(held) > 1 else held * len(table)
    for name, cells in zip(table.columns, table.cells, strict=True):
        kinds = set(cells)
        if len(kinds) < 5 and not FLAG.search(plain(name)) and words.role_of(name) != "station":
            said = {kind: agency.explain(str(kind)) for kind in kinds}
            if all(words.FLOW.search(text) and units_in(text) for text in said.values()):
                return [said[cell] for cell in cells]
    return [_titled_unit(table)] * len(table)


def _titled_unit(table: Table) -> str:
    """The title that names a unit of flow, or else any unit beside the word for flow."""
    titles = [title for title in table.preamble.split("\n")[:200] if units_in(title[:500])]
    of_flow = [t for t in titles if re.search(rf"{words.FLOW.pattern}|\bunit|einheit", plain(t))]
    for group in (of_flow, titles):
        found = {unit for title in group for unit in units_in(title) if unit in words.TO_M3S}
        if len(found) > 1 and "unit" not in table.options:
            first, second = sorted(found, key=FLOW_UNITS.index)[:2]
            raise InputError(
                f"{table.path}: its title names both {first} and {second}. State the unit of the "
                f"flow: {table.named_with(unit=first)} or {table.named_with(unit=second)}."
            )
        if found:
            unit = min(found)
            return "ML" if unit == "ML/d" and not words.says_per_day(" ".join(group)) else unit
    labelled = [title for title in of_flow if not words.RAIN.search(plain(title))]
    return labelled[0] if labelled else ""


def flow_unit(table: Table, agency: Agency, column: str, text: str) -> str:
    """One of FLOW_UNITS, from the words that name it. A stated one wins."""
    stated, own = table.options.get("unit"), next(iter(units_in(text)), None)
    if not own and words.NO_FLOW_UNIT.fullmatch(plain(text)):
        raise refusal(table, f"values in {text}", plain(f"values in {text}"), "which is no flow")
    if stated:
        unit = next((u for u in FLOW_UNITS if u == stated or [u] == units_in(stated)), None)
        if not unit:
            raise InputError(
                f'{table.path}: "{stated}" is not a unit of flow. Its unit must be one of '
                f"{', '.join(FLOW_UNITS)}."
            )
        if (own or agency.unit or unit) != unit:
            table.note(
                "unit_overridden",
                f"{column} seems to be in {own or agency.unit}, but was read as {unit}, as stated.",
            )
        return unit
    if not text and not agency.unit:
        table.note(
            "unit_assumed",
            f"{column} names no unit. It was read as m³/s; if it is not, state the unit.",
        )
    if (unit := own or agency.unit or text or "m3/s") not in FLOW_UNITS:
        raise InputError(
            f"{table.path}: {column} is in {unit[:40].strip('()[]')}. Its unit must be one of "
            f"{', '.join(FLOW_UNITS)}: convert it."
        )
    return unit
