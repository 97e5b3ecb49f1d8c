"""Shapes against the grid and against many points, in ways that threads can share."""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from headrace.arrays import Bools, Floats
from headrace.terrain.grid import Grid

Window = tuple[slice, slice]
_VERTEX_EVERY_M = 5.0


class Nearby:
    """Distances to points, lines or outlines. They err upward, by at most 2.5 m."""

    def __init__(self, shapes: Any) -> None:
        self._tree = KDTree(shapely.get_coordinates(shapely.segmentize(shapes, _VERTEX_EVERY_M)))

    def distance_m(self, xy_m: Floats) -> Floats:
        return np.asarray(self._tree.query(xy_m)[0])

    def nearest(self, xy_m: Floats) -> Floats:
        if self._tree.n == 1:
            return np.repeat(self._tree.data, len(xy_m), axis=0)
        return np.asarray(self._tree.data[self._tree.query(xy_m)[1]])


def holds(shape: Any, xy_m: Floats) -> Bools:
    # On a copy: GEOS keeps an index in the shape, and threads must not share that.
    own = shapely.from_wkb(shapely.to_wkb(shape))
    shapely.prepare(own)
    return np.asarray(shapely.contains_xy(own, xy_m))


def window_round(grid: Grid, shape: Any, margin_m: float) -> Window:
    """The rows and columns within a margin of the shape's bounds."""
    west, south, east, north = shape.bounds
    corners = grid.from_map(np.array([[west, north], [east, south]]))
    first = np.clip(np.floor(corners[0] - margin_m / grid.cell_m), 0, grid.shape).astype(int)
    end = np.clip(np.ceil(corners[1] + margin_m / grid.cell_m) + 1, 0, grid.shape).astype(int)
    return slice(first[0], end[0]), slice(first[1], end[1])


def positions_where(marked: Bools, window: Window) -> Floats:
    """Grid positions of the marked cells of a window."""
    return np.ascontiguousarray(np.argwhere(marked) + [side.start for side in window], np.float64)


def cells_in(grid: Grid, shape: Any, window: Window) -> Bools:
    """Which cells of the window have their centre in the shape."""
    every = np.ones([side.stop - side.start for side in window], np.bool_)
    return holds(shape, grid.to_map(positions_where(every, window))).reshape(every.shape)
