"""The way to the store's database, SQLite or PostgreSQL, and errors that keep its password."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sql

from headrace.errors import HeadraceError, OutputError
from headrace.io.remote.postgres import connect, explained
from headrace.io.remote.postgres_url import parse_url

_PATIENCE_S = 30
_WRITER_LOCK = 0x48454144  # any number that other programs are unlikely to use
# Also a mistyped one, which must not be shown as the name of a file.
_LIKE_A_URL = re.compile(r"://|^\s*postgres\w*:|password\s*=|:[^/\\]*@", re.IGNORECASE)


class StoreError(HeadraceError):
    """The store cannot be opened, read or written."""


class Database:
    """`place` is an SQLite file or a postgresql:// URL. `name` is fit to be shown."""

    def __init__(self, place: str | Path) -> None:
        self.is_file = isinstance(place, Path) or not _LIKE_A_URL.search(place)
        if self.is_file:
            self.name, self._engine = str(place), _sqlite(Path(place))
        else:
            self.name, self._engine = _postgresql(str(place))

    @contextmanager
    def reading(self) -> Iterator[sql.Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except (sql.exc.SQLAlchemyError, OSError) as error:
            cause = getattr(error, "orig", None) or error
            if not self.is_file:
                raise StoreError(f"{self.name}: {explained(cause)}") from None
            raise StoreError(
                f"{self.name}: {str(cause).rstrip('.')}. Check that it is a Headrace store, in a "
                "folder that can be written to."
            ) from None

    @contextmanager
    def writing(self) -> Iterator[sql.Connection]:
        """One writer at a time, across processes. Once this is left, the change is on disk."""
        with self.reading() as connection:
            if self.is_file:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql("SET LOCAL synchronous_commit = on")
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITER_LOCK})")
            yield connection
            connection.commit()

    def close(self) -> None:
        self._engine.dispose()


def _sqlite(path: Path) -> sql.Engine:
    url = sql.URL.create("sqlite", database=str(path.expanduser().absolute()))
    # Left to itself, the driver would commit before each change to the schema.
    options = {"timeout": _PATIENCE_S, "isolation_level": None}
    engine = sql.create_engine(url, connect_args=options, hide_parameters=True)

    @sql.event.listens_for(engine, "connect")
    def set_up(connection: Any, _: Any) -> None:
        # No write-ahead log, so that a copy of the one file is a whole backup.
        connection.execute("PRAGMA synchronous = EXTRA")
        connection.execute("PRAGMA secure_delete = ON")

    return engine


def _postgresql(url: str) -> tuple[str, sql.Engine]:
    try:
        options, name = parse_url(url)
    except OutputError as error:
        raise StoreError(str(error).replace("PostGIS", "store's")) from None

    engine = sql.create_engine(
        "postgresql+psycopg://",
        creator=lambda: connect(options, _PATIENCE_S),
        pool_pre_ping=True,
        hide_parameters=True,
    )
    return name, engine
