"""The missing cells of an elevation model that must be filled."""

from pathlib import Path

import numpy as np
from rasterio.fill import fillnodata

from headrace.arrays import Bools, Floats
from headrace.notes import Notes
from headrace.scratch import is_on_disk, new_raster, raster_like
from headrace.terrain.windows import Window, by_strips_with_margin, strips_of, with_margin

_SEAM_WIDTH_CELLS = 3
_SEAM_LENGTH_CELLS = 20


def fill_voids(ground_m: Floats, path: Path, notes: Notes) -> Bools | None:
    """Fill them in place, and tell which cells those are. An open void would swallow its rivers."""
    missing = np.isnan(ground_m, out=raster_like(ground_m, np.bool_, brief=True))
    if not missing.any():
        return None
    from scipy import ndimage

    box = _box_round(missing)
    gaps, voids = missing[box], raster_like(ground_m, np.bool_)
    labels = new_raster(
        (len(gaps) + 2, gaps.shape[1] + 2), np.int32, is_on_disk(ground_m), brief=True
    )
    ndimage.label(np.pad(gaps & ~_seams(gaps), 1, constant_values=True), output=labels)
    voids[box] = gaps & (labels != 1)[1:-1, 1:-1]
    if not voids.any():
        return None
    count = ndimage.label(voids[box], output=labels[1:-1, 1:-1])
    largest = np.bincount(labels[1:-1, 1:-1][voids[box]]).max()
    del labels
    notes.add(
        "dem_voids_filled",
        f"{path.name} has {count:,} void(s) or seam(s) inside it, the largest of {largest:,} "
        "cells. They were filled from their rims; heads there are guesses.",
        path.name,
    )
    reach = int(np.sqrt(largest)) + 2
    for rows in strips_of(ground_m.shape, 8 * reach):
        if voids[rows].any():
            wider, own = with_margin(rows, reach + 1)
            known_m = np.nan_to_num(ground_m[wider])
            filled_m = fillnodata(known_m, ~missing[wider], max_search_distance=reach)
            np.copyto(ground_m[rows], filled_m[own], where=voids[rows])
    return voids


def _box_round(cells: Bools) -> Window:
    """With a cell to spare on each side, where the raster has one."""
    rows, columns = (np.flatnonzero(cells.any(axis=axis)) for axis in (1, 0))
    return np.s_[max(rows[0] - 1, 0) : rows[-1] + 2, max(columns[0] - 1, 0) : columns[-1] + 2]


def _seams(missing: Bools) -> Bools:
    """Long, thin gaps with ground on both sides, as between tiles. They reach the map's edge."""
    from scipy import ndimage

    def thin_in(rows: slice) -> Bools:
        return _between_ground(missing[rows]) | _between_ground(missing[rows].T).T

    thin = by_strips_with_margin(thin_in, missing, _SEAM_WIDTH_CELLS, bool)
    if not thin.any():
        return thin
    labels = raster_like(missing, np.int32, brief=True)
    ndimage.label(thin, np.ones((3, 3)), output=labels)
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        if max(labels[box].shape) < _SEAM_LENGTH_CELLS:
            thin[box] &= labels[box] != label
    return thin


def _between_ground(gap: Bools) -> Bools:
    """The cells of a gap that have ground close above and close below them."""
    before, after = np.zeros_like(gap), np.zeros_like(gap)
    for cells in range(1, _SEAM_WIDTH_CELLS + 1):
        before[cells:] |= ~gap[:-cells]
        after[:-cells] |= ~gap[cells:]
    return gap & before & after
