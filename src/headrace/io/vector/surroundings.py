"""A layer cut to the study's surroundings, since no local projection holds the whole world."""

from typing import Any

import numpy as np
import pyproj
import shapely

from headrace.arrays import Bools
from headrace.io.frame import Frame, transformer
from headrace.io.vector.repair import repair

_MARGIN_M, _FURTHEST_M = 500_000.0, 1_500_000.0
_WGS84 = pyproj.CRS(4326)


def surroundings(frame: Frame, crs: pyproj.CRS, within_m: float) -> Any:
    """Boxes in a layer's CRS, or None if that cannot hold them."""
    margin_m = min(_MARGIN_M + within_m, _FURTHEST_M)
    wide = np.add(frame.whole_grid.bounds_m, np.array([-1, -1, 1, 1]) * margin_m)
    west, south, east, north = transformer(frame.crs, _WGS84).transform_bounds(*wide)
    spans = [(west, east)] if west <= east else [(west, 179.999999), (-179.999999, east)]
    if crs.is_geographic and crs.prime_meridian and not crs.prime_meridian.longitude:
        east += 360 * (east < west)
        boxes = np.array([(west + turn, south, east + turn, north) for turn in (-360, 0, 360)])
    else:
        to_layer = transformer(_WGS84, crs)
        boxes = np.array([to_layer.transform_bounds(a, south, b, north) for a, b in spans])
    return shapely.union_all(shapely.box(*boxes.T)) if np.isfinite(boxes).all() else None


def cut(shapes: Any, around: Any) -> Bools:
    """Lines and polygons, in place. Tells which had to be repaired for that."""
    shapely.prepare(around)
    boxes, has_length = shapely.envelope(shapes), shapely.get_dimensions(shapes) > 0
    is_near = shapely.intersects(around, boxes)
    shapes[has_length & ~is_near] = shapely.Polygon()
    crossing = has_length & is_near & ~shapely.covers(around, boxes)
    whole, repaired = shapes[crossing], np.zeros(len(shapes), np.bool_)
    repaired[crossing] = repair(whole)
    shapes[crossing] = shapely.intersection(whole, around)
    return repaired


def across_date_line(shapes: Any) -> Bools:
    """Small features in degrees that jump from 179 to -179, and so seem to circle the Earth."""
    west, south, east, north = shapely.bounds(shapes).T
    jumps = (east - west > 340) & (north - south < 20)
    for index in np.flatnonzero(jumps):
        parts = [shapely.get_coordinates(part)[:, 0] for part in shapely.get_parts(shapes[index])]
        size = np.abs(np.concatenate(parts))
        jumps[index] = 170 < size.min() < 179.999 and any(np.ptp(x) > 340 for x in parts)
    return np.asarray(jumps)


def eastward(shapes: Any) -> Any:
    """With longitudes from 0 to 360."""
    return shapely.transform(shapes, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
