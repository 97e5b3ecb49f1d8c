"""The store's tables, and the steps that bring an older store up to date."""

from collections.abc import Sequence

import sqlalchemy as sql

from headrace.io.remote.postgres import require_utf8
from headrace.web.store.connection import Database, StoreError

# Step N leads from version N - 1 to version N. A released step never changes: add another.
MIGRATIONS: tuple[Sequence[str], ...] = (
    (
        """CREATE TABLE headrace_submissions (
            id VARCHAR(32) PRIMARY KEY,
            retry_key VARCHAR(64) UNIQUE,
            saved_at VARCHAR(32) NOT NULL,
            study TEXT NOT NULL,
            name TEXT NOT NULL,
            lon DOUBLE PRECISION NOT NULL,
            lat DOUBLE PRECISION NOT NULL,
            households INTEGER NOT NULL,
            status TEXT NOT NULL,
            reason TEXT NOT NULL,
            capacity_kw DOUBLE PRECISION,
            availability DOUBLE PRECISION,
            capital_cost DOUBLE PRECISION,
            price_per_kw DOUBLE PRECISION,
            cvi DOUBLE PRECISION,
            currency TEXT NOT NULL,
            caveats TEXT NOT NULL,
            cost_of_1_kw DOUBLE PRECISION NOT NULL,
            household_kw DOUBLE PRECISION NOT NULL,
            reference_price_per_kw DOUBLE PRECISION NOT NULL,
            contact TEXT NOT NULL,
            note TEXT NOT NULL,
            request TEXT NOT NULL
        )""",
    ),
)


def migrate(database: Database, steps: Sequence[Sequence[str]] = MIGRATIONS) -> None:
    """Take all missing steps, or none."""
    with database.writing() as connection:
        tables = sql.inspect(connection).get_table_names()
        if "headrace_schema" not in tables:
            if database.is_file and tables:
                raise StoreError(f"{database.name}: is another program's. Choose a new file.")
            if not database.is_file:
                require_utf8(connection.connection.driver_connection, database.name, StoreError)
            connection.exec_driver_sql("CREATE TABLE headrace_schema (version INTEGER NOT NULL)")
            connection.exec_driver_sql("INSERT INTO headrace_schema VALUES (0)")
        version = connection.exec_driver_sql("SELECT version FROM headrace_schema").scalar_one()
        if version > len(steps):
            raise StoreError(
                f"{database.name}: has schema version {version}, but this Headrace knows only "
                f"{len(steps)}. Upgrade Headrace. The store was not changed."
            )
        for reached, statements in enumerate(steps[version:], version + 1):
            for statement in statements:
                connection.exec_driver_sql(statement)
            connection.exec_driver_sql(f"UPDATE headrace_schema SET version = {reached}")
