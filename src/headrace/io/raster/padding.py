"""The padding round a clipped DEM, over whose rim rivers would plunge.

All figures are our assumptions.
"""

import numpy as np

from headrace.arrays import Bools, Floats, Ints
from headrace.io.raster.fills import beside
from headrace.notes import Notes
from headrace.scratch import is_on_disk, new_raster

# A step at a rim is false from this height, if it is also so many times the steps further in.
_STEP_M, _STEP_RATIO = 20.0, 5.0
# Resampling blends padding into as many rings of cells as it made the cells finer.
_RINGS, _INNER_RINGS = 14, 3
_FEWEST_CELLS = 20
_AROUND = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]


def drop_padding(ground_m: Floats, name: str, notes: Notes) -> None:
    """Make the padding missing, and the cells into which it was blended."""
    lowest_m = float(np.fmin.reduce(ground_m, axis=None))
    corners_m = ground_m[[0, 0, -1, -1], [0, -1, 0, -1]].tolist()
    dropped = None
    for value in dict.fromkeys(v for v in (0.0, lowest_m, *corners_m) if not np.isnan(v)):
        cells = ground_m == value
        if value == 0 or value == lowest_m < 0:
            step_m = _step_from_sunken(ground_m, cells, value)
        else:
            cells, step_m = _step_from_level(ground_m, cells, value)
        if abs(step_m) > _STEP_M:
            ground_m[cells] = np.nan
            dropped = cells if dropped is None else dropped | cells
            notes.add(
                "dem_filler",
                f"{name}: {cells.sum():,} cells at exactly {value:g} m lie some {abs(step_m):,.0f} "
                f"m {'below' if step_m > 0 else 'above'} the ground beside them. They were read "
                "as missing, as if given in terrain.nodata.",
                name,
            )
    # The padding's own rim first, as it may be a small part of the whole.
    if dropped is None or not _drop_blended_rim(ground_m, dropped, name, notes):
        _drop_blended_rim(ground_m, np.isnan(ground_m), name, notes)


def _step_from_sunken(ground_m: Floats, cells: Bools, value: float) -> float:
    """Real ground at or below 0 m, a coast or a polder, has low ground beside it."""
    if not cells.any():
        return 0.0
    rim_m = ground_m[beside(cells) & ~np.isnan(ground_m)] - value
    # Cubic resampling leaves a trench beside padding.
    is_wide = cells.mean() > 0.01
    return float(np.median(np.abs(rim_m) if is_wide else rim_m)) if rim_m.size else 0.0


def _step_from_level(ground_m: Floats, cells: Bools, value: float) -> tuple[Bools, float]:
    """A real lake has shores that go on rising, and low ones where rivers enter."""
    if cells.sum() < _FEWEST_CELLS:
        return cells, 0.0
    rim_m = ground_m[beside(cells) & ~np.isnan(ground_m)] - value
    if not rim_m.size or np.median(np.abs(rim_m)) <= _STEP_M:
        return cells, 0.0
    from scipy import ndimage

    outside = np.pad(cells | np.isnan(ground_m), 1, constant_values=True)
    labels = new_raster(outside.shape, np.int32, is_on_disk(ground_m), brief=True)
    ndimage.label(outside, output=labels)
    cells = cells & (labels == 1)[1:-1, 1:-1]
    del outside, labels
    rings, rises_m = _rings(ground_m, cells)
    if len(rings) <= _INNER_RINGS:
        return cells, 0.0
    steps_m = ground_m.flat[rings[0]] - value
    low_m, usual_m = np.quantile(np.abs(steps_m), (0.2, 0.5))
    inner_m = np.median(np.concatenate(rises_m[-_INNER_RINGS:]))
    is_false = low_m > _STEP_M and usual_m > _STEP_RATIO * inner_m
    return cells, float(np.copysign(usual_m, np.median(steps_m))) * is_false


def _drop_blended_rim(ground_m: Floats, outside: Bools, name: str, notes: Notes) -> bool:
    rings, rises_m = _rings(ground_m, outside)
    if len(rings) <= _INNER_RINGS or len(rings[0]) < _FEWEST_CELLS:
        return False
    inner_m = np.quantile(np.concatenate(rises_m[-_INNER_RINGS:]), (0.75, 0.95))
    outer_m = np.array([np.quantile(rise_m, (0.75, 0.95)) for rise_m in rises_m[:-_INNER_RINGS]])
    if outer_m[:, 0].max() <= max(_STEP_M, _STEP_RATIO * inner_m[0]):
        return False
    is_false = outer_m[:, 1] > max(_STEP_M / 4, _STEP_RATIO / 2 * inner_m[1])
    # One ring more, for the few cells that the quantile does not see.
    cells = np.concatenate(rings[: np.flatnonzero(is_false).max(initial=0) + 2])
    ground_m.flat[cells] = np.nan
    notes.add(
        "dem_rim_blended",
        f"{name}: along its missing cells the ground falls some {outer_m[:, 0].max():,.0f} m from "
        "one cell to the next, as it does when padding is resampled as if it were ground. "
        f"The {len(cells):,} cells of that rim were read as missing.",
        name,
    )
    return True


def _rings(ground_m: Floats, outside: Bools) -> tuple[list[Ints], list[Floats]]:
    """The cells at each distance from the outside, and how far each lies off the next ring."""
    if not outside.any():
        return [], []
    rows, columns = ground_m.shape
    is_free = ~(outside | np.isnan(ground_m))
    ring = np.flatnonzero(beside(outside) & is_free)
    rings, rises_m = list[Ints](), list[Floats]()
    while len(rings) < _RINGS:
        is_free.flat[ring] = False
        row, column = np.divmod(ring, columns)
        near = np.array(
            [
                (row + down).clip(0, rows - 1) * columns + (column + right).clip(0, columns - 1)
                for down, right in _AROUND
            ]
        )
        is_next = is_free.ravel()[near]
        if not is_next.any():
            break
        total_m, count = np.where(is_next, ground_m.flat[near], 0).sum(axis=0), is_next.sum(axis=0)
        rings.append(ring)
        rises_m.append(np.abs(total_m / np.maximum(count, 1) - ground_m.flat[ring])[count > 0])
        ring = np.unique(near[is_next])
    return rings, rises_m
