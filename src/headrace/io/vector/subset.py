"""The filter `|subset=`: an SQL condition on a layer's attributes, alike for every format."""

import re

import numpy as np

from headrace.arrays import Bools
from headrace.errors import InputError
from headrace.io.tables.numerals import is_missing, parse_numeral
from headrace.io.tables.subset import passing_rows
from headrace.io.tables.table import Table
from headrace.notes import listed

_TOKEN = re.compile(r"""'(?:[^']|'')*'|"((?:[^"]|"")*)"|([^\W\d]\w*)""")
_KEYWORDS = frozenset(
    [
        "and",
        "or",
        "not",
        "in",
        "is",
        "null",
        "like",
        "ilike",
        "glob",
        "between",
        "escape",
        "cast",
        "as",
        "true",
        "false",
        "case",
        "when",
        "then",
        "else",
        "end",
        "collate",
        "nocase",
        "integer",
        "int",
        "real",
        "float",
        "numeric",
        "text",
        "character",
        "varchar",
    ]
)


def named_columns(condition: str) -> list[str]:
    names = filter(None, map(_column_of, _TOKEN.finditer(condition)))
    return list({name.casefold(): name for name in names}.values())


def _column_of(token: re.Match[str]) -> str | None:
    if token[1] is not None:
        return token[1].replace('""', '"')
    before, after = token.string[: token.start()], token.string[token.end() :]
    is_other = after.lstrip().startswith("(") or re.search(r"\d\.?$", before)  # as in 6e4
    return None if not token[2] or token[2].lower() in _KEYWORDS or is_other else token[2]


def matching_rows(table: Table, condition: str) -> Bools:
    """Numbers that are stored as text count as numbers: "380000" is not below 60000."""
    names = named_columns(condition)
    if unknown := [name for name in names if not table.has(name)]:
        raise InputError(
            f'{table.path}: the filter names "{unknown[0]}", which is no column. Put text in '
            f"single quotes. The columns are {', '.join(table.columns[:40]) or 'none'}."
        )

    columns = {name: _values(table, name, condition) for name in names}
    try:
        rows = passing_rows(condition, columns or {"row": [0.0] * len(table)})
    except ValueError as error:
        raise InputError(
            f"{table.path}: the filter {condition} is not understood ({error}). Write a condition "
            "such as voltage < 60000 AND kind = 'line'."
        ) from error
    if not rows:
        values = {name: [text or "(empty)" for text in table.texts(name)] for name in names}
        held = "".join(f" {n} holds {listed(list(dict.fromkeys(values[n])))}." for n in names)
        raise InputError(f"{table.path}: no feature passes the filter {condition}.{held}")
    return np.isin(np.arange(len(table)), rows)


def _values(table: Table, name: str, condition: str) -> list[float | str | None]:
    texts, own = table.texts(name), rf'"?(?<![\w\']){re.escape(name)}"?'
    as_number = (
        rf"{own}\s*([<>=!]+|(not\s+)?(between|in\s*\())\s*[-+.\d]",
        rf"{own}\s*([-+*/%]|[<>]=?\s*[^\s'=>])",
        rf"(\d\s*[<>=!]+|[^\s'<]\s*[<>]=?|[-+*/%])\s*{own}(?!\w)",
    )
    # A code such as 007 stays text, unless it is compared with a number.
    is_text = any(isinstance(cell, str) and cell for cell in table.column(name))
    if is_text and not re.search("|".join(as_number), condition, re.IGNORECASE):
        return [text or None for text in texts]
    cells = table.column(name)
    numerals = {cell: parse_numeral(cell) for cell in set(cells)}
    numbers = table.parse_numbers(name, [cell if numerals[cell] else "" for cell in cells])
    words = [text for text, number in zip(texts, numbers, strict=True) if np.isnan(number)]
    if words := [text for text in words if not is_missing(text)]:
        table.note(
            "filter_skips_text",
            f'{name} is no plain number for {len(words):,} feature(s), such as "{words[0]}". The '
            "filter treats it as empty there.",
        )
    return [None if np.isnan(number) else number for number in numbers.tolist()]
