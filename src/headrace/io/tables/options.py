"""The options after a table's name, which settle what the file itself leaves in doubt."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

from headrace.errors import InputError
from headrace.io.text import read_options

Options: TypeAlias = Mapping[str, str]
TABLE_OPTIONS = ("layername", "header", "delimiter", "decimal", "dates", "encoding", "subset")
RECORD_OPTIONS = (*TABLE_OPTIONS, "station", "column", "unit", "year", "jumps")
_NAMES = {"comma": ",", "point": ".", "dot": ".", "semicolon": ";", "tab": "\t", "space": " "}
_FORMS = {
    "header": (r"\d{1,7}", "the number of the header's line, or 0 for none"),
    "delimiter": (r"[^\w\"\r\n]", "one character, or tab or space"),
    "decimal": (r"[.,]", "a point or a comma"),
    "dates": (r"dmy|mdy|ymd", "dmy, mdy or ymd"),
    "year": (r"(1[7-9]|2[0-2])\d\d", "a year such as 2019"),
    "jumps": (r"keep", "keep"),
}


def table_options(source: Path, known: Sequence[str] = TABLE_OPTIONS) -> tuple[Path, Options]:
    path, written = read_options(source, known)
    options = {key: value.strip() or value for key, value in written.items() if value}
    for key, (form, remedy) in _FORMS.items():
        if key in options:
            options[key] = _NAMES.get(options[key].lower(), options[key].lower())
            if not re.fullmatch(form, options[key], re.ASCII):
                raise InputError(
                    f'{path}: "|{key}={written[key]}" is not understood. Give {remedy}.'
                )
    return path, options


def named_with(path: Path, options: Options, **more: object) -> str:
    """The name to write, for a message.

    >>> print(named_with(Path("data/q.csv"), {"delimiter": " "}, decimal=","))
    "q.csv|delimiter=space|decimal=,"
    """
    spelt = {"\t": "tab", " ": "space"}
    pairs = (f"|{key}={spelt.get(str(value), value)}" for key, value in {**options, **more}.items())
    return '"' + path.name + "".join(pairs) + '"'
