"""Vector files as they are stored: geometries, their CRS and their attributes."""

import codecs
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from headrace.errors import InputError
from headrace.io.frame import Bounds, overlap, project
from headrace.io.gdal import note_warnings
from headrace.io.limits import FEATURES, VERTICES
from headrace.io.linked_urls import linked_servers, note_servers, server_remedy, time_outs
from headrace.io.tables.sheets import WORKBOOK_SUFFIXES, as_cell
from headrace.io.tables.table import Table, load_table
from headrace.io.text import read_options, require_file, split_options, with_options
from headrace.io.vector.coordinates import from_coordinates
from headrace.io.vector.datasets import LAYER_SUFFIXES as LAYER_SUFFIXES
from headrace.io.vector.datasets import OSM_SUFFIXES, Part, choose_parts
from headrace.io.vector.subset import matching_rows, named_columns
from headrace.io.vector.tags import with_tags
from headrace.notes import Notes

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
_OPTIONS = ("subset", "geometrytype", "fill")  # of every layer, also of one in a table
# Asking for it would read the whole file once more.
_OSM_INFO: Any = {"driver": "OSM", "features": 0}
_DIMENSIONS = {"point": 0, "line": 1, "curve": 1, "polygon": 2, "surface": 2}


def read_layer(
    source: Path, notes: Notes, attributes: bool | Sequence[str] = True
) -> tuple[Any, Table]:
    """Geometries, with None where there is none. The table's `crs` is None if the file has none.

    `attributes` may name the only columns that are wanted, if the layer has them.
    """
    path, options = split_options(source)
    require_file(path)
    condition = options.get("subset", "").strip()
    if path.suffix.lower() in TABLE_SUFFIXES:
        plain = with_options(source, **dict.fromkeys(_OPTIONS))
        shapes, table = from_coordinates(load_table(plain, notes))
    else:
        read_options(source, ["layername", "layerid", *_OPTIONS])
        columns = None if condition or attributes is True else list(attributes or [])
        shapes, table = _read_dataset(source, notes, columns, named_columns(condition))
    if not (condition or "geometrytype" in options):
        return shapes, table
    kept = np.ones(len(shapes), np.bool_)
    if condition:
        kept = matching_rows(with_tags(table, named_columns(condition)), condition)
    if kind := options.get("geometrytype", "").lower():
        dimensions = [value for word, value in _DIMENSIONS.items() if word in kind]
        kept &= shapely.get_dimensions(shapes) == max(dimensions) if dimensions else True
    return shapes[kept], table.take(kept)


def _read_dataset(
    source: Path, notes: Notes, columns: list[str] | None, filtered: list[str]
) -> tuple[Any, Table]:
    path = split_options(source)[0]
    if linked_servers(path):
        note_servers(path, notes)
        pyogrio.set_gdal_config_options(time_outs())
    try:
        with warnings.catch_warnings():
            note_warnings(path, notes)
            pieces, features, vertices = [], 0, 0
            for part in choose_parts(source, notes):
                is_osm = part.suffix(path) in OSM_SUFFIXES
                info = _OSM_INFO if is_osm else pyogrio.read_info(part.dataset, layer=part.layer)
                FEATURES.check(features := features + info["features"], path)
                wkb, table = _read_part(part, info, path, notes, columns, filtered)
                # A vertex takes 16 bytes, so they are counted before any geometry is built.
                vertices += sum(len(item) for item in wkb if item is not None) // 16
                VERTICES.check(vertices, path)
                pieces.append((shapely.from_wkb(wkb, on_invalid="fix"), table))
    except (DataSourceError, DataLayerError, ValueError, pyproj.exceptions.CRSError) as error:
        remedy = "Give a GeoPackage, Shapefile, GeoJSON, KML or a CSV of coordinates."
        if path.suffix.lower() == ".shp":
            remedy = "A Shapefile needs its .shx, .dbf and .prj files beside it."
        remedy = server_remedy(path) or remedy
        raise InputError(f"{path}: cannot be read as a vector layer ({error}). {remedy}") from error
    return _joined(pieces)


def _read_part(
    part: Part, info: Any, path: Path, notes: Notes, columns: list[str] | None, filtered: list[str]
) -> tuple[Any, Table]:
    is_kml = "KML" in info["driver"]
    if info is _OSM_INFO:
        columns = None
    elif columns is not None:
        wanted = {name.lower() for name in columns} | ({"icon"} if is_kml else set())
        columns = [name for name in info["fields"] if name.lower() in wanted]
    meta, fids, wkb, fields = pyogrio.raw.read(
        part.dataset,
        layer=part.layer,
        columns=columns,
        force_2d=True,
        return_fids=True,
        datetime_as_string=True,
    )
    crs = pyproj.CRS(meta["crs"]) if meta["crs"] else None
    if crs is not None and re.match("undefined|unknown eng", crs.name.lower()):
        crs = None
    names = list(meta["fields"])
    cells = [[as_cell(value) for value in _exact(field)] for field in fields]
    if (key := info.get("fid_column") or "fid") in filtered and key not in names:
        names, cells = [*names, key], [*cells, [as_cell(fid) for fid in fids.tolist()]]
    table = Table(path, names, cells, list(range(1, len(wkb) + 1)), notes, "feature", crs=crs)
    if info["driver"] == "ESRI Shapefile":
        table = _decoded(table, is_guess=meta["encoding"] == "ISO-8859-1")
    if is_kml and "icon" in names and any(icons := table.texts("icon")):
        table.note("kml_parts_left_out", "its pictures (ground overlays) were left out.")
        kept = np.array([not icon for icon in icons])
        return wkb[kept], table.take(kept)
    return wkb, table


def _decoded(table: Table, is_guess: bool) -> Table:
    """Without a .cpg file, a Shapefile's text comes as Latin-1, although most of it is UTF-8."""
    texts = {*table.columns, *(cell for column in table.cells for cell in column)}
    foreign = [text for text in texts if isinstance(text, str) and not text.isascii()]
    right: dict[Any, str] = {}
    for stored in ("latin-1", "cp1252"):
        with suppress(UnicodeError):
            # A field of fixed width may end in the middle of a character.
            decoder = codecs.getincrementaldecoder("utf-8")
            right = right or {text: decoder().decode(text.encode(stored)) for text in foreign}
    if all(text.isascii() for text in right.values()):
        if not (is_guess and foreign):
            return table
        right = {text: text.encode("latin-1").decode("cp1252", "replace") for text in foreign}
        table.note(
            "encoding_assumed",
            f"it has no .cpg file and is not UTF-8. It was read as Windows-1252, which gives "
            f'"{min(right.values())}". If that is wrong, save it as a GeoPackage.',
        )
    names = [right.get(name, name) for name in table.columns]
    cells = [[right.get(cell, cell) for cell in column] for column in table.cells]
    return replace(table, columns=names, cells=cells)


def _joined(pieces: list[tuple[Any, Table]]) -> tuple[Any, Table]:
    pieces = [piece for piece in pieces if len(piece[0])] or pieces[:1]
    if len(pieces) == 1:
        return pieces[0]
    first = pieces[0][1]
    shapes = np.concatenate([_in_crs(own, table.crs, first.crs) for own, table in pieces])
    names = list(dict.fromkeys(name for _, table in pieces for name in table.columns))
    cells: list[list[Any]] = [[] for _ in names]
    for _, table in pieces:
        own = dict(zip(table.columns, table.cells, strict=True))
        for name, column in zip(names, cells, strict=True):
            column += own.get(name) or [""] * len(table)
    lines = list(range(1, len(shapes) + 1))
    return shapes, replace(first, columns=names, cells=cells, lines=lines)


def _in_crs(shapes: Any, crs: pyproj.CRS | None, target: pyproj.CRS | None) -> Any:
    if crs is None or target is None:
        return shapes
    return shapely.transform(shapes, lambda xy: project(crs, target, xy))


def could_be_degrees(bounds: Bounds) -> bool:
    west, south, east, north = bounds
    return overlap((west, south) * 2, (-180, -90, 360, 90)) and east <= 360 and north <= 90


def _exact(field: Any) -> list[Any]:
    """A 32-bit 0.1 stays 0.1."""
    return list((field.astype(str).astype(float) if field.dtype == np.float32 else field).tolist())
