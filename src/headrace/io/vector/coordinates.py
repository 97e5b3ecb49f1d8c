"""Geometries from the columns of a table: coordinates, or well-known text."""

import csv
import re
import warnings
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyogrio
import pyproj
import shapely

from headrace.errors import InputError
from headrace.io.tables.record_columns import plain
from headrace.io.tables.table import Table

_AXES = (
    ("lon|long|lng|longitud[a-z]*|laenge|lange", "lat|latitud[a-z]*|breite"),
    ("x|xcoord|easting|east|e|est|ost|rechtswert", "y|ycoord|northing|north|n|nord|hochwert"),
)  # fmt: skip
_WGS84 = pyproj.CRS(4326)
_SRID = re.compile(r"\s*SRID=(\d{1,9});", re.IGNORECASE)
_CURVE = re.compile("curve|circular|surface", re.IGNORECASE)


def from_coordinates(table: Table) -> tuple[Any, Table]:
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
        return _from_text(table.texts(texts[0]), table)
    raise InputError(
        f"{table.path}: has no single pair of coordinate columns. Call them x and y, or lon and "
        f"lat. The columns are {', '.join(table.columns)}."
    )


def _from_text(texts: list[str], table: Table) -> tuple[Any, Table]:
    """PostGIS puts the CRS before each text."""
    codes = {int(found[1]) for text in texts if (found := _SRID.match(text))} - {0}
    try:
        (crs,) = [pyproj.CRS(code) for code in codes] or [table.crs]
    except (ValueError, pyproj.exceptions.CRSError) as error:
        raise InputError(
            f"{table.path}: its geometries have the SRID {', '.join(map(str, sorted(codes)))}. "
            "Give all the same, known EPSG code."
        ) from error
    wkt = np.array([_SRID.sub("", text) for text in texts], object)
    is_curved = np.array([bool(_CURVE.search(text)) for text in wkt], np.bool_)
    shapes = np.full(len(wkt), None, object)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        shapes[~is_curved] = shapely.from_wkt(wkt[~is_curved], on_invalid="fix")
        if is_curved.any():
            shapes[is_curved] = _straightened(wkt[is_curved])
    return shapely.force_2d(shapes), replace(table, crs=crs)


def _straightened(wkt: Any) -> Any:
    """Shapely has no curves. GDAL turns them into short straight edges."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "curves.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([("WKT", "row"), *((text, 1) for text in wkt)])
        return shapely.from_wkb(pyogrio.raw.read(path, force_2d=True)[2], on_invalid="fix")
