"""Writing a set of tables to PostGIS: all of them, or none."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from headrace.errors import OutputError
from headrace.io.datums import exact_epsg
from headrace.io.remote.postgres import connected, require_utf8

# The comment on our tables. No other table is ever replaced.
_MARK = "Headrace results"
_TYPES = {"b": "boolean", "i": "bigint", "u": "bigint", "f": "double precision"}
_ROWS_AT_ONCE = 20_000
_LONGEST_NAME_BYTES = 63


class Table(NamedTuple):
    rows: Any
    geometry_type: str | None = None
    json_columns: tuple[str, ...] = ()


def check_database(url: str, schema: str) -> None:
    """Cheap enough to call before a long run. Changes nothing."""
    with connected(url) as (database, name):
        require_utf8(database, name)
        _begin(database, name, schema)
        database.execute(f"CREATE TABLE {_quoted(schema)}.headrace_trial ()")
        database.rollback()


def write_tables(url: str, schema: str, tables: Mapping[str, Table], format_version: int) -> None:
    with connected(url) as (database, name):
        _begin(database, name, schema)
        for table_name, table in tables.items():
            target = f"{_quoted(schema)}.{_quoted(table_name)}"
            [[exists, comment]] = database.execute(
                "SELECT to_regclass(%s) IS NOT NULL, obj_description(to_regclass(%s), 'pg_class')",
                [target, target],
            )
            if exists and not (comment or "").startswith(_MARK):
                raise OutputError(
                    f"{name}: {schema}.{table_name} was not written by Headrace. Nothing was "
                    "changed. Choose another schema."
                )
            _replace(database, target, table, exists)
            mark = f"{_MARK}, format_version {format_version}"
            database.execute(f"COMMENT ON TABLE {target} IS '{mark}'")
        database.commit()


def _begin(database: Any, name: str, schema: str) -> None:
    """Open the transaction, with PostGIS on the search path and the schema in place."""
    if not 0 < len(schema.encode()) <= _LONGEST_NAME_BYTES or not schema.isprintable():
        raise OutputError(f"A schema's name must have 1 to {_LONGEST_NAME_BYTES} printable bytes.")
    database.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [_MARK])  # a second run waits
    database.execute("SET LOCAL lock_timeout = '60s'")
    where = "SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = 'postgis'"
    if not database.execute(where).fetchone():
        from psycopg import DatabaseError

        try:
            database.execute("CREATE EXTENSION postgis")
        except DatabaseError:
            raise OutputError(
                f"{name}: has no PostGIS, and it could not be added. Have an administrator "
                "install it and run CREATE EXTENSION postgis."
            ) from None
    database.execute(f"SET LOCAL search_path = {database.execute(where).fetchone()[0]}")
    # IF NOT EXISTS would ask for the right to create schemas, even where this one exists.
    if not database.execute("SELECT 1 FROM pg_namespace WHERE nspname = %s", [schema]).fetchone():
        database.execute(f"CREATE SCHEMA {_quoted(schema)}")


def _replace(database: Any, target: str, table: Table, exists: bool) -> None:
    rows, srid = _in_known_crs(database, table.rows) if table.geometry_type else (table.rows, 0)
    columns = {"fid": "bigint"}
    for column, dtype in rows.dtypes.items():
        if column != "geometry":
            kind = "real" if dtype == np.float32 else _TYPES.get(dtype.kind, "text")
            columns[column] = "jsonb" if column in table.json_columns else kind
    if table.geometry_type:
        columns["geom"] = f"geometry({table.geometry_type}{f',{srid}' if srid else ''})"
    # Emptying a table keeps the views and the rights that others have put on it.
    is_new = not exists or _columns(database, target) != list(columns.items())
    if is_new:
        listed = ", ".join(f"{_quoted(column)} {kind}" for column, kind in columns.items())
        database.execute(f"DROP TABLE IF EXISTS {target}; CREATE TABLE {target} ({listed})")
    else:
        database.execute(f"TRUNCATE {target}")
    with database.cursor().copy(f"COPY {target} FROM STDIN (FORMAT csv, NULL '\\N')") as copy:
        for chunk in _as_csv(rows, table.geometry_type, srid):
            copy.write(chunk)
    if is_new:
        database.execute(f"ALTER TABLE {target} ADD PRIMARY KEY (fid)")
        if table.geometry_type:
            database.execute(f"CREATE INDEX ON {target} USING gist (geom)")
    database.execute(f"ANALYZE {target}")


def _columns(database: Any, target: str) -> list[tuple[str, ...]]:
    found = database.execute(
        "SELECT attname, format_type(atttypid, atttypmod) FROM pg_attribute "
        "WHERE attrelid = to_regclass(%s) AND attnum > 0 AND NOT attisdropped ORDER BY attnum",
        [target],
    )
    return [tuple(pair) for pair in found]


def _in_known_crs(database: Any, layer: Any) -> tuple[Any, int]:
    """Its own CRS if the server knows it, else longitude and latitude; 0 for a local grid."""
    if layer.crs is None or layer.crs.is_engineering:
        return layer, 0
    known = database.execute(
        "SELECT srid FROM spatial_ref_sys WHERE auth_name = 'EPSG' AND auth_srid = %s",
        [exact_epsg(layer.crs) or -1],
    ).fetchall()
    return (layer, known[0][0]) if known else (layer.to_crs(4326), 4326)


def _as_csv(rows: Any, geometry_type: str | None, srid: int) -> Iterator[str]:
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        part = pd.DataFrame(rows.iloc[start : start + _ROWS_AT_ONCE])
        part.index = range(start + 1, start + 1 + len(part))
        if geometry_type:
            shapes = np.array(part.pop("geometry"), object)
            if geometry_type == "MultiPolygon":
                single = shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON
                shapes[single] = [shapely.MultiPolygon([shape]) for shape in shapes[single]]
            shapes = shapely.set_srid(shapes, srid)
            part["geom"] = shapely.to_wkb(shapes, hex=True, output_dimension=2, include_srid=True)
        yield part.to_csv(header=False, na_rep="\\N", lineterminator="\r\n")


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
