"""Attribute tables with their types, for layers that are copied or gain columns in place."""

import os
import sqlite3
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from headrace.errors import InputError, OutputError
from headrace.io.tables.table import Table
from headrace.io.text import split_layer
from headrace.io.vector.datasets import LAYER_SUFFIXES, choose_parts
from headrace.notes import Notes

# A GeoPackage's triggers name these, but need them only when a geometry or an id changes.
_SPATIAL_FUNCTIONS = ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY")


@dataclass(frozen=True)
class Edit:
    """Columns to set in a table, after others were renamed to make way for them."""

    values: pd.DataFrame  # floats and texts, by the key of each row
    new: list[str]
    renamed: Mapping[str, str]

    def statements(self, table: str, key: str, real: str) -> Iterator[str]:
        """`real` is the database's name for a 64-bit float."""
        for old, name in self.renamed.items():
            yield f"ALTER TABLE {table} RENAME COLUMN {quoted(old)} TO {quoted(name)}"
        for name in self.new:
            kind = real if self.values[name].dtype.kind == "f" else "TEXT"
            yield f"ALTER TABLE {table} ADD COLUMN {quoted(name)} {kind}"
        for row, *values in self.values.itertuples():
            pairs = zip(map(quoted, self.values.columns), map(_literal, values), strict=True)
            settings = ", ".join(f"{name} = {value}" for name, value in pairs)
            yield f"UPDATE {table} SET {settings} WHERE {quoted(key)} = {int(row)}"


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def layer_names(path: Path) -> list[str]:
    """Those with geometries; none for a file that is no vector file."""
    try:
        return [str(name) for name, kind in pyogrio.list_layers(path) if kind is not None]
    except (DataSourceError, DataLayerError):
        return []


def typed_attributes(source: Path, table: Table) -> pd.DataFrame:
    """The columns of a table that `read_layer` gave. A GeoPackage's rows keep their ids."""
    path = split_layer(source)[0]
    rows = pd.RangeIndex(1, len(table) + 1)
    if path.suffix.lower() not in LAYER_SUFFIXES or len(parts := choose_parts(source, Notes())) > 1:
        return (
            pd.DataFrame({name: _typed(table, name) for name in table.columns})
            .reindex(rows - 1)
            .set_axis(rows)
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        layer = parts[0].layer
        info = pyogrio.read_info(path, layer=layer)
        if not len(info["fields"]) and info["driver"] != "GPKG":
            return pd.DataFrame(index=rows)
        frame = pyogrio.read_dataframe(path, layer=layer, read_geometry=False, fid_as_index=True)
    # Whole numbers with a NULL among them come as floats.
    whole = [n for n, t in zip(info["fields"], info["dtypes"], strict=True) if t.startswith("int")]
    frame = frame[list(info["fields"])].astype(dict.fromkeys(whole, "Int64"))
    frame = frame.iloc[[line - 1 for line in table.lines]]
    for name, decoded in zip(frame.columns, table.columns, strict=False):
        if info["driver"] == "ESRI Shapefile" and frame[name].map(type).eq(str).any():
            frame[name] = frame[name].where(frame[name].isna(), table.texts(decoded))
    frame.columns = table.columns[: len(frame.columns)]
    return frame if info["driver"] == "GPKG" else frame.set_axis(rows)


def is_editable(source: Path) -> bool:
    """Only a GeoPackage takes new columns, of any name, without being written anew."""
    path = split_layer(source)[0]
    writable = path.stat().st_mode & 0o222 and os.access(path, os.W_OK)
    if not (path.suffix.lower() == ".gpkg" and writable and os.access(path.parent, os.W_OK)):
        return False
    try:
        return len(choose_parts(source, Notes())) == 1
    except InputError:  # the layer is named apart, or its reader will ask for it
        return True


def edit_geopackage(source: Path, edit: Edit) -> None:
    """In one transaction. Geometries, other layers and styles are not touched."""
    path, layer = split_layer(source)[0], _layer_of(source)
    key = pyogrio.read_info(path, layer=layer)["fid_column"]
    try:
        with closing(sqlite3.connect(path)) as database, database:
            for name in _SPATIAL_FUNCTIONS:
                database.create_function(name, 1, lambda geometry: None)
            database.execute("BEGIN")
            for statement in edit.statements(quoted(layer), key, "REAL"):
                database.execute(statement)
    except sqlite3.Error as error:
        raise OutputError(
            f"{path}: cannot take its new columns ({error}), and is as it was. Close any program "
            "that has it open, or work on a copy."
        ) from error


def _layer_of(source: Path) -> str:
    return choose_parts(source, Notes())[0].layer


def _typed(table: Table, name: str) -> Any:
    """Numbers, unless that would cost an id its leading zeros."""
    texts = pd.Series(table.texts(name), dtype=object).replace("", None)
    numbers = pd.to_numeric(texts, errors="coerce")
    is_text = (numbers.isna() != texts.isna()).any() or texts.str.match(r"0\d", na=False).any()
    return texts if is_text else numbers


def _literal(value: Any) -> str:
    if pd.isna(value):
        return "NULL"
    return "'" + value.replace("'", "''") + "'" if isinstance(value, str) else repr(float(value))
