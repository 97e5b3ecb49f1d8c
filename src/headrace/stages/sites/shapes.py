"""The places that the geometries of a layer of sites give: an intake, or a drawn waterway."""

import re
from typing import Any

import numpy as np
import pyproj
import shapely

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.io.frame import project
from headrace.io.tables.table import Table
from headrace.io.vector.layers import could_be_degrees

WGS84 = pyproj.CRS(4326)
GEOD = pyproj.Geod(ellps="WGS84")
_LOWER_END = re.compile(r"(?i)power ?house|tailrace|outfall|krafthaus|maschinenhaus|rückgabe")


def drawn_places(shapes: Any, table: Table, dem_crs: pyproj.CRS | None) -> list[Floats | None]:
    """For each site, rows of longitude and latitude: one for a point, and more for a line."""
    if (
        shapes is None
        or not (present := ~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)).any()
    ):
        return [None] * len(table)
    crs = table.crs or (WGS84 if could_be_degrees(shapely.total_bounds(shapes)) else dem_crs)
    if crs is None or crs.is_engineering:
        raise InputError(f"{table.path}: has no CRS. Save it with one, or give lon and lat.")
    if not table.crs:
        table.note("crs_assumed", f"it has no CRS. Its coordinates were taken to be in {crs.name}.")
    is_point = shapely.get_dimensions(shapes) == 0
    names = np.array(table.texts("name"))[is_point] if table.has("name") else []
    if (table.has("kind") and is_point.any()) or any(map(_LOWER_END.search, names)):
        raise InputError(
            f"{table.path}: its points seem to be the parts of a plant, but a point stands for the "
            "intake of a whole site. Keep only a line for each site, or give its two ends as "
            "intake_lon, intake_lat, powerhouse_lon and powerhouse_lat."
        )
    return [
        project(crs, WGS84, _vertices(shape, row, table)) if present[row] else None
        for row, shape in enumerate(shapes)
    ]


def line_length_m(places: Floats | None) -> float:
    return np.nan if places is None or len(places) < 2 else GEOD.line_length(*places.T)


def _vertices(shape: Any, row: int, table: Table) -> Floats:
    if shapely.get_dimensions(shape) == 1:
        shape = shapely.line_merge(shapely.remove_repeated_points(shape))
    if shapely.get_dimensions(shape) == 2 or shapely.get_num_geometries(shape) != 1:
        raise table.error(
            row,
            f"is a {shape.geom_type}. Draw one unbroken line from the intake to the powerhouse, "
            "or one point at the intake.",
        )
    return np.asarray(shapely.get_coordinates(shape))
