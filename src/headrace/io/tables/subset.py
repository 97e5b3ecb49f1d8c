"""The rows that pass a filter, which is written as in QGIS: the WHERE clause of SQL."""

import re
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing

_ALLOWED = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION)
_TOKENS = re.compile(r"""'[^']*'|"([^"]*)"|\b(ilike)\b|\b(select)\b""", re.IGNORECASE)
_LONGEST_TEXT = 1_000_000


def passing_rows(clause: str, columns: Mapping[str, Sequence[float | str | None]]) -> list[int]:
    """Raises ValueError with the cause.

    >>> passing_rows("kv < 50 and \\"Kind\\" ILIKE 'l%'", {"kv": [20.0, 380.0], "kind": ["L", "L"]})
    [0]
    """
    names = {name.casefold() for name in columns}

    def checked(token: re.Match[str]) -> str:
        # SQLite would take an unknown "name" for a text, and the filter would silently fail.
        if token[1] is not None and token[1].casefold() not in names:
            raise ValueError(f"no such column: {token[1]}; a text takes 'single' quotes")
        if token[3]:
            raise ValueError("it holds a query of its own")
        return "LIKE" if token[2] else token[0]

    clause = _TOKENS.sub(checked, clause)
    fields = ", ".join(
        '"{}" {}'.format(name.replace('"', '""'), "TEXT" if str in map(type, cells) else "NUMERIC")
        for name, cells in columns.items()
    )
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.execute(f"CREATE TABLE t ({fields})")
            marks = ", ".join("?" * len(columns))
            rows = zip(*columns.values(), strict=True)
            database.executemany(f"INSERT INTO t VALUES ({marks})", rows)
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _LONGEST_TEXT)
            database.set_authorizer(
                lambda action, *_: sqlite3.SQLITE_OK if action in _ALLOWED else sqlite3.SQLITE_DENY
            )
            found = database.execute(f"SELECT _rowid_ - 1 FROM t WHERE ({clause}\n) ORDER BY 1")
            return [row for (row,) in found]
    except sqlite3.Error as error:
        raise ValueError(str(error)) from error
