"""Straight steps along a raster's rows or columns, where tiles with different datums meet.

All figures are our assumptions.
"""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats
from headrace.terrain.windows import WINDOW_CELLS, Window, windows_of
from headrace.threads import on_threads

_LEAST_STEP_M = 4.0
# No natural step follows a row for so many cells and so far.
_LEAST_CELLS, _LEAST_M = 48, 1000.0
# A stretch is first judged by every other cell of this many.
_STRETCH = 24
# A seam is so many times the steps of the rows near it, unlike a dyke or an enlarged cell.
_NEAR_ROWS, _RATIO = 8, 4.0


class Seam(NamedTuple):
    line: Floats  # rows of coordinates
    step_m: float


def find_seams(ground_m: Floats, cell_m: float) -> list[Seam]:
    """The longest first. Each line is two (column, row) corners of cells."""
    least = max(_LEAST_CELLS, _LEAST_M / cell_m)
    seams = _along_rows(ground_m, least)
    seams += [Seam(ends[:, ::-1], step_m) for ends, step_m in _along_rows(ground_m.T, least)]
    return sorted(seams, key=lambda seam: -np.ptp(seam.line, axis=0).max())


def _steps_m(ground_m: Floats) -> Floats:
    """From each row to the next, beyond what the slope on both sides explains. From row 1 on."""
    rise_m = np.diff(ground_m, axis=0)
    before_m, after_m = rise_m[1:-1] - rise_m[:-2], rise_m[1:-1] - rise_m[2:]
    # At the floor of a valley the slope changes only once.
    is_step = np.abs(before_m - after_m) < np.abs(before_m + after_m) / 2
    return np.asarray(np.where(is_step, (before_m + after_m) / 2, np.float32(0)))


def _along_rows(ground_m: Floats, least_cells: float) -> list[Seam]:
    rows, columns = ground_m.shape
    if rows < 4 or columns < least_cells:
        return []
    signs = np.zeros((2, rows - 3, columns // _STRETCH), np.bool_)

    def judge(window: Window) -> None:
        down, across = window
        cells = np.s_[across.start * _STRETCH : across.stop * _STRETCH : 2]
        sampled = _steps_m(ground_m[down.start : down.stop + 3, cells])
        stretches = sampled.reshape(len(sampled), -1, _STRETCH // 2)
        for is_step, sign in zip(signs, (1, -1), strict=True):
            is_step[window] = (sign * stretches > _LEAST_STEP_M / 2).mean(axis=2) > 0.7

    list(on_threads(judge, windows_of(signs.shape[1:], WINDOW_CELLS, WINDOW_CELLS // _STRETCH)))
    seams = []
    for is_step in signs:
        for row in np.flatnonzero(is_step.sum(axis=1) * _STRETCH >= least_cells).tolist():
            marked = np.flatnonzero(is_step[row])
            # Rough ground hides a seam for a stretch or two.
            for run in np.split(marked, np.flatnonzero(np.diff(marked) > 3) + 1):
                first, end = run[0] * _STRETCH, (run[-1] + 1) * _STRETCH
                if len(run) * _STRETCH >= least_cells and (
                    step_m := _lone_step_m(ground_m[:, first:end], row)
                ):
                    ends = np.clip([first - _STRETCH, end + _STRETCH], 0, columns)
                    seams.append(Seam(np.column_stack([ends, [row + 2.0] * 2]), step_m))
    return seams


def _lone_step_m(ground_m: Floats, row: int) -> float:
    """0 unless this row of `_steps_m` has a step, and those near it have none."""
    top = max(row - _NEAR_ROWS, 0)
    steps_m = _steps_m(ground_m[top : row + _NEAR_ROWS + 4])
    usual_m = np.abs(np.median(steps_m, axis=1))
    own_m, others_m = usual_m[row - top], np.delete(usual_m, row - top)
    spread_m = np.ptp(np.quantile(steps_m[row - top], (0.25, 0.75)))
    is_seam = own_m > max(_LEAST_STEP_M, _RATIO * others_m.max(initial=0), spread_m)
    return float(own_m) if is_seam else 0.0
