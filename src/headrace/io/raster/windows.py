"""Parts of a raster's grid, and the joining of one grid to another in the same CRS."""

import math
from typing import Any

import numpy as np
from affine import Affine
from rasterio.warp import Resampling, reproject
from rasterio.windows import Window

from headrace.arrays import Floats
from headrace.io.frame import Bounds, raster_bounds

# Tiles whose corners are within this share of a cell of the raster's are copied cell for cell.
_ALIGNED_CELLS = 0.01
_ANY_CRS = "EPSG:3857"  # between two grids in one CRS, it does not matter which


def window_over(transform: Any, shape: tuple[int, ...], bounds: Bounds) -> Any:
    """With a margin for resampling, and never empty."""
    corners = applied(~transform, [(x, y) for x in bounds[::2] for y in bounds[1::2]])
    size = np.array(shape[::-1])
    first = np.clip(np.floor(corners.min(axis=0)) - 2, 0, size - 1).astype(int)
    end = np.clip(np.ceil(corners.max(axis=0)) + 2, first + 1, size).astype(int)
    return Window(*first, *(end - first))


def shifted(transform: Any, columns: int, rows: int) -> Any:
    a, b, c, d, e, f = transform[:6]
    return Affine(a, b, c + a * columns + b * rows, d, e, f + d * columns + e * rows)


def cell_size(transform: Any) -> tuple[float, float]:
    """Along x and along y."""
    a, b, _, d, e, _ = transform[:6]
    return math.hypot(a, b), math.hypot(d, e)


def paste(tile: Floats, at: Any, values: Floats, transform: Any, how: str) -> None:
    """Write a tile into the values. `at` is its transform, and `how` a resampling method."""
    if at.e > 0:
        a, b, c, d, e, f = shifted(at, 0, len(tile))[:6]
        tile, at = tile[::-1], Affine(a, -b, c, d, -e, f)
    rows, columns = tile.shape
    corners = applied(~transform, applied(at, [(0, 0), (columns, 0), (0, rows)]))
    left, top = np.round(corners[0]).astype(int)
    fitting = [(left, top), (left + columns, top), (left, top + rows)]
    if np.allclose(corners, fitting, rtol=0, atol=_ALIGNED_CELLS):
        held = values[max(top, 0) : max(top + rows, 0), max(left, 0) : max(left + columns, 0)]
        placed = tile[max(-top, 0) :, max(-left, 0) :][: len(held), : held.shape[1]]
    else:
        part = window_over(transform, values.shape, raster_bounds(at, (rows, columns)))
        held = values[part.toslices()]
        placed = np.full_like(held, np.nan)
        reproject(
            np.ascontiguousarray(tile),
            placed,
            src_transform=at,
            src_crs=_ANY_CRS,
            src_nodata=np.nan,
            dst_transform=shifted(transform, part.col_off, part.row_off),
            dst_crs=_ANY_CRS,
            dst_nodata=np.nan,
            resampling=Resampling[how],
        )
    # Where tiles overlap, a collar of zeros gives way to its neighbour's data.
    np.copyto(held, placed, where=np.isnan(held) | ((placed != 0) & ~np.isnan(placed)))


def applied(transform: Any, points: Any) -> Floats:
    matrix = np.reshape(transform[:6], (2, 3))
    return np.asarray(np.array(points) @ matrix[:, :2].T + matrix[:, 2])
