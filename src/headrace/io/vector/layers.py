"""Vector files as they are stored: geometries, their CRS and their attributes."""

import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from headrace.errors import InputError
from headrace.io.archives import choose_member, gdal_name, members
from headrace.io.frame import Bounds, overlap
from headrace.io.gdal import note_warnings
from headrace.io.limits import FEATURES, VERTICES
from headrace.io.tables.record_columns import plain
from headrace.io.tables.sheets import WORKBOOK_SUFFIXES, as_cell
from headrace.io.tables.table import Table, load_table
from headrace.io.text import LAYER_MARK, read_options, require_file, split_layer
from headrace.notes import Notes

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".gml", ".fgb", ".gpx", ".tab")
_AXES = (
    ("lon|long|lng|longitud[a-z]*|laenge|lange", "lat|latitud[a-z]*|breite"),
    ("x|xcoord|easting|east|e|est|ost|rechtswert", "y|ycoord|northing|north|n|nord|hochwert"),
)  # fmt: skip
_WGS84 = pyproj.CRS(4326)


def read_layer(source: Path, notes: Notes, attributes: bool = True) -> tuple[Any, Table]:
    """Geometries, with None where there is none. The table's `crs` is None if the file has none."""
    path, layer = split_layer(source)
    require_file(path)
    if path.suffix.lower() in TABLE_SUFFIXES:
        return _from_coordinates(load_table(source, notes))
    read_options(source, ["layername"])
    name = str(path)
    if path.suffix.lower() in (".zip", ".kmz"):
        held = members(path, LAYER_SUFFIXES)
        member = choose_member(path, held, layer if len(held) > 1 else None, "vector layer")
        name, layer = gdal_name(path, member), layer if len(held) == 1 else None
    try:
        with warnings.catch_warnings():
            note_warnings(path, notes)
            layer = _choose_layer(name, path, layer)
            FEATURES.check(pyogrio.read_info(name, layer=layer)["features"], path)
            meta, _, wkb, fields = pyogrio.raw.read(
                name,
                layer=layer,
                columns=None if attributes else [],
                force_2d=True,
                datetime_as_string=True,
            )
        # A vertex takes 16 bytes, so they are counted before any geometry is built.
        VERTICES.check(sum(len(item) for item in wkb if item is not None) // 16, path)
        geometries = shapely.from_wkb(wkb, on_invalid="ignore")
        crs = pyproj.CRS(meta["crs"]) if meta["crs"] else None
    except (DataSourceError, DataLayerError, ValueError, pyproj.exceptions.CRSError) as error:
        remedy = "Give a GeoPackage, Shapefile, GeoJSON, KML or a CSV of coordinates."
        if path.suffix.lower() == ".shp":
            remedy = "A Shapefile needs its .shx, .dbf and .prj files beside it."
        raise InputError(f"{path}: cannot be read as a vector layer ({error}). {remedy}") from error
    if crs is not None and re.match("undefined|unknown eng", crs.name.lower()):
        crs = None
    cells = [[as_cell(value) for value in _exact(field)] for field in fields]
    rows = list(range(1, len(geometries) + 1))
    return geometries, Table(path, list(meta["fields"]), cells, rows, notes, "feature", crs=crs)


def could_be_degrees(bounds: Bounds) -> bool:
    west, south, east, north = bounds
    return overlap((west, south) * 2, (-180, -90, 360, 90)) and east <= 360 and north <= 90


def _exact(field: Any) -> list[Any]:
    """A 32-bit 0.1 stays 0.1."""
    return list((field.astype(str).astype(float) if field.dtype == np.float32 else field).tolist())


def _choose_layer(name: str, path: Path, wanted: str | None) -> str:
    names = [str(layer) for layer, kind in pyogrio.list_layers(name) if kind is not None]
    if not names:
        raise InputError(f"{path}: has no geometries. Give a GeoPackage, Shapefile or GeoJSON.")
    if wanted in names:
        return str(wanted)
    if not wanted and len(names) > 1:  # a GPX file always has five layers
        counts = [pyogrio.read_info(name, n, force_feature_count=True)["features"] for n in names]
        names = [layer for layer, count in zip(names, counts, strict=True) if count] or names[:1]
    if wanted or len(names) > 1:
        raise InputError(
            f"{path}: holds the layers {', '.join(names)}. Name one, as in "
            f'"{path.name}{LAYER_MARK}{names[0]}".'
        )
    return names[0]


def _from_coordinates(table: Table) -> tuple[Any, Table]:
    def named(pattern: str) -> list[str]:
        """Those that are called just that, else those like "gauge_lon" or "X [m]"."""
        exact = [name for name in table.columns if re.fullmatch(pattern, plain(name))]
        longer = "|".join(word for word in pattern.split("|") if word not in ("e", "n"))
        part = rf"(^|[\W_])({longer})([\W_]|$)"
        return exact or [name for name in table.columns if re.search(part, plain(name))]

    for axes, crs in zip(_AXES, (_WGS84, None), strict=True):
        across, up = map(named, axes)
        if len(across) == len(up) == 1:
            x, y = table.numbers(across[0]), table.numbers(up[0])
            if crs and (wrong := (np.abs(x) > 360) | (np.abs(y) > 90)).any():
                raise table.error(
                    int(wrong.argmax()),
                    f"{across[0]} and {up[0]} are not degrees. Swap them, or call them x and y "
                    "if they are in the DEM's CRS.",
                )
            points = np.where(np.isnan(x + y), None, shapely.points(np.nan_to_num(np.c_[x, y])))
            return points, replace(table, crs=crs)
    if texts := named("wkt|geometry|geom"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            wkt = np.array(table.texts(texts[0]), object)
            return shapely.force_2d(shapely.from_wkt(wkt, on_invalid="ignore")), table
    raise InputError(
        f"{table.path}: has no single pair of coordinate columns. Call them x and y, or lon and "
        f"lat. The columns are {', '.join(table.columns)}."
    )
