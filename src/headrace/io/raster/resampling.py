"""Values brought from a raster's own cells onto the working grid, block by block."""

from typing import Any, NamedTuple

import numpy as np
import pyproj
import rasterio
from affine import Affine
from rasterio._io import MemoryDataset
from rasterio.warp import Resampling, reproject

from headrace.arrays import Floats
from headrace.io.frame import Frame, raster_bounds, transformer
from headrace.io.raster.bands import quietly
from headrace.io.raster.windows import shifted, window_over
from headrace.scratch import is_on_disk, new_raster
from headrace.terrain.windows import Window, on_windows

# GDAL halves a grid until each part fits into 64 MiB, and its values depend a little on the parts.
# It is sure to halve one of more cells than this, so our blocks change no value.
_BLOCK_CELLS = 2**24
# Round a block, as a share of its size: for its curved sides, and for the resampling's reach.
_MARGIN = 0.02


def warp(values: Floats, transform: Any, crs: pyproj.CRS, frame: Frame, how: str) -> Floats:
    """`how` names a GDAL resampling method."""
    rows, columns = frame.grid.shape
    if transform.a == transform.e == 0:  # older GDAL cannot warp a map whose rows run north
        values, transform = (
            values.T,
            Affine(transform.b, 0, transform.c, 0, transform.d, transform.f),
        )
    left, top = (
        round(offset)
        for offset in np.reshape((~transform)[:6], (2, 3))
        @ (frame.grid.west_m, frame.grid.north_m, 1)
    )
    same_cells = values[max(top, 0) : top + rows, max(left, 0) : left + columns]
    aligned = shifted(transform, left, top).almost_equals(frame.transform, 1e-4)
    if aligned and crs == frame.crs and min(top, left) >= 0 and same_cells.shape == (rows, columns):
        if same_cells.flags.c_contiguous and is_on_disk(same_cells) >= frame.on_disk:
            return same_cells
        copy = new_raster(frame.grid.shape, same_cells.dtype, frame.on_disk)
        copy[:] = same_cells
        return copy
    blocks, systems = _halved(np.s_[0:rows, 0:columns]), (crs.to_wkt(), frame.crs.to_wkt())
    values = np.ascontiguousarray(values)
    if len(blocks) == 1 and not frame.on_disk:
        return _resampled(_Block(values, transform, frame.transform, (rows, columns), systems), how)

    def task(window: Window) -> tuple[_Block, str]:
        target = shifted(frame.transform, window[1].start, window[0].start)
        shape = window[0].stop - window[0].start, window[1].stop - window[1].start
        return _Block(values, transform, target, shape, systems), how

    warped = new_raster(frame.grid.shape, np.float32, frame.on_disk)
    with quietly():  # rasterio's own filter of warnings does not hold across threads
        for block, part in on_windows(_resampled, task, blocks):
            warped[block] = part
    return warped


def _halved(block: Window) -> list[Window]:
    height, width = (span.stop - span.start for span in block)
    if height * width <= _BLOCK_CELLS:
        return [block]
    span = block[1] if width > height else block[0]
    middle = (span.start + span.stop) // 2
    halves = slice(span.start, middle), slice(middle, span.stop)
    parts = [(block[0], half) if width > height else (half, block[1]) for half in halves]
    return [piece for part in parts for piece in _halved(part)]


class _Block(NamedTuple):
    """A part of the working grid, and the whole raster: on a cut one, GDAL gives other values."""

    values: Floats
    transform: Any
    target: Any  # the block's transform
    shape: tuple[int, int]
    systems: tuple[str, str]  # the CRS of the raster, and of the block

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the values under the block travel to a worker."""
        under = self._under()
        return _unpacked, (self.values.shape, under, self.values[under], *self[1:])

    def _under(self) -> Window:
        margin = int(_MARGIN * max(self.shape)) + 2
        wider = self.shape[0] + 2 * margin, self.shape[1] + 2 * margin
        bounds = raster_bounds(shifted(self.target, -margin, -margin), wider)
        source_crs, target_crs = map(pyproj.CRS, self.systems)
        if source_crs != target_crs:
            bounds = transformer(target_crs, source_crs).transform_bounds(*bounds)
        rows, columns = self.values.shape
        held = raster_bounds(self.transform, (rows, columns))
        # Across the date line, the block's longitudes may be a turn away from the raster's.
        is_turned = source_crs.is_geographic and (held[0] < -180 or held[2] > 180)
        if is_turned or not np.isfinite(bounds).all() or bounds[0] > bounds[2]:
            return np.s_[:, :]
        down, across = window_over(self.transform, (rows, columns), bounds).toslices()
        return down, across


def _unpacked(shape: tuple[int, int], under: Window, part: Floats, *others: Any) -> _Block:
    values = np.zeros(shape, part.dtype)  # pages that are not written take no memory
    values[under] = part
    return _Block(values, *others)


def _resampled(block: _Block, how: str) -> Floats:
    warped = np.full(block.shape, np.nan, np.float32)
    # Handed an array, rasterio would copy the whole of it for each block.
    with MemoryDataset(block.values, transform=block.transform, crs=block.systems[0]) as source:
        reproject(
            rasterio.band(source, 1),
            warped,
            src_nodata=np.nan,
            dst_transform=block.target,
            dst_crs=block.systems[1],
            dst_nodata=np.nan,
            resampling=Resampling[how],
        )
    return warped
