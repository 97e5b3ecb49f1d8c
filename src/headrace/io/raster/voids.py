"""The missing cells of an elevation model that must be filled."""

from pathlib import Path

import numpy as np
from rasterio.fill import fillnodata

from headrace.arrays import Bools, Floats
from headrace.notes import Notes

_SEAM_WIDTH_CELLS = 3
_SEAM_LENGTH_CELLS = 20


def fill_voids(ground_m: Floats, path: Path, notes: Notes) -> tuple[Floats, Bools | None]:
    """The ground, and the cells that were filled. An open void would swallow its rivers."""
    missing = np.isnan(ground_m)
    if not missing.any():
        return ground_m, None
    from scipy import ndimage

    labels, _ = ndimage.label(np.pad(missing & ~_seams(missing), 1, constant_values=True))
    voids = missing & (labels != 1)[1:-1, 1:-1]
    if not voids.any():
        return ground_m, None
    count = ndimage.label(voids, output=labels[1:-1, 1:-1])
    largest = np.bincount(labels[1:-1, 1:-1][voids]).max()
    del labels
    notes.add(
        "dem_voids_filled",
        f"{path.name} has {count:,} void(s) or seam(s) inside it, the largest of {largest:,} "
        "cells. They were filled from their rims; heads there are guesses.",
        path.name,
    )
    reach = int(np.sqrt(largest)) + 2
    filled = fillnodata(np.nan_to_num(ground_m), ~missing, max_search_distance=reach)
    return np.where(voids, filled, ground_m), voids


def _seams(missing: Bools) -> Bools:
    """Long, thin gaps with ground on both sides, as between tiles. They reach the map's edge."""
    from scipy import ndimage

    thin = np.zeros_like(missing)
    for gap, marks in ((missing, thin), (missing.T, thin.T)):
        before, after = np.zeros_like(gap), np.zeros_like(gap)
        for cells in range(1, _SEAM_WIDTH_CELLS + 1):
            before[cells:] |= ~gap[:-cells]
            after[:-cells] |= ~gap[cells:]
        marks |= gap & before & after
    labels, _ = ndimage.label(thin, np.ones((3, 3)))
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        if max(labels[box].shape) < _SEAM_LENGTH_CELLS:
            thin[box] &= labels[box] != label
    return thin
