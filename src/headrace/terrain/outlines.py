"""The outlines of a raster's patches, which are cells of one label that share a side.

GDAL's polygoniser gives the same rings, but it first copies the raster and a mask, and hands each
corner to Python. This needs memory only for the outlines, and a tenth of the time.
"""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Bools, Ints, kernel, leaf
from headrace.terrain.disjoint_sets import root_of


class Outlines(NamedTuple):
    """Closed rings, patch by patch in the order of the labels. A shell comes before its holes."""

    corners: Ints  # (row, column), with (0, 0) at the raster's upper left corner
    ring: Ints  # of each corner
    patch: Ints  # of each ring
    labels: Ints  # of each patch


class _Runs(NamedTuple):
    """Stretches of one label along a row, in the order of reading."""

    row_starts: Ints
    first: Ints  # column
    patch: Ints  # named by its first run


def trace_outlines(labels: Ints) -> Outlines:
    """Negative labels are left out.

    >>> trace_outlines(np.array([[-1, 4, 4]])).corners.tolist()
    [[0, 1], [1, 1], [1, 3], [0, 3], [0, 1]]
    """
    labels = np.ascontiguousarray(labels, np.int32)
    runs = _find_runs(labels)
    corners, counts, run = _trace_rings(labels, runs)
    patch, row = runs.patch[run], np.searchsorted(runs.row_starts, run, "right") - 1
    label = labels[row, runs.first[run]]
    order = np.lexsort((patch, label))
    ring, is_shell = np.repeat(np.arange(len(run)), counts[order]), (patch == run)[order]
    shift = counts.cumsum()[order] - counts[order].cumsum()
    corners = corners[np.arange(len(corners)) + shift[ring]]
    return Outlines(corners, ring, is_shell.cumsum() - 1, label[order[is_shell]])


@kernel
def _find_runs(labels: Ints) -> _Runs:
    rows, columns = labels.shape
    row_starts = np.zeros(rows + 1, np.int64)
    for row in range(rows):
        count = 0
        for column in range(columns):
            count += _starts_run(labels, row, column)
        row_starts[row + 1] = row_starts[row] + count
    first, patch = np.empty(row_starts[rows], np.int64), np.empty(row_starts[rows], np.int64)
    for row in range(rows):
        run, above = row_starts[row] - 1, row_starts[max(row - 1, 0)] - 1
        for column in range(columns):
            is_new = _starts_run(labels, row, column)
            is_new_above = row > 0 and _starts_run(labels, row - 1, column)
            above += is_new_above
            if is_new:
                run += 1
                first[run], patch[run] = column, run
            if (is_new or is_new_above) and row and labels[row, column] == labels[row - 1, column]:
                one, other = root_of(patch, run), root_of(patch, above)
                patch[max(one, other)] = min(one, other)
    for run in range(len(patch)):
        patch[run] = patch[patch[run]]
    return _Runs(row_starts, first, patch)


@leaf
def _starts_run(labels: Ints, row: int, column: int) -> bool:
    label = labels[row, column]
    return bool(label >= 0 and (column == 0 or label != labels[row, column - 1]))


@kernel
def _trace_rings(labels: Ints, runs: _Runs) -> tuple[Ints, Ints, Ints]:
    """All corners, and for each ring their count and the first run whose west side it has."""
    count = len(runs.first)
    # A run has two upright sides, and each gives a ring two corners at most. Pages that are never
    # written take no memory.
    corners = np.empty((5 * count, 2), np.int32)
    counts, starts = np.empty(count, np.int64), np.empty(count, np.int64)
    is_traced, rings, used = np.zeros(count, np.bool_), 0, 0
    for row in range(len(labels)):
        for run in range(runs.row_starts[row], runs.row_starts[row + 1]):
            if not is_traced[run]:
                counts[rings] = _follow(labels, runs, row, run, is_traced, corners[used:])
                starts[rings] = run
                used += counts[rings]
                rings += 1
    return corners[:used], counts[:rings], starts[:rings]


@leaf
def _follow(labels: Ints, runs: _Runs, row: int, run: int, is_traced: Bools, out: Ints) -> int:
    """Goes round from the ring's upper left corner, with the patch on its left. Gives a count."""
    column, patch = int(runs.first[run]), runs.patch[run]
    label, down, right = labels[row, column], 1, 0
    if run != patch:  # a hole, which lies west of the run
        down, right = 0, 1
        while not _is_inside(labels, runs, row, column - 1, label, patch):
            column -= 1
    out[0, 0], out[0, 1], count = row, column, 1
    while True:
        if down == 1:
            is_traced[_run_at(runs, row, column)] = True
        row, column = row + down, column + right
        # The two cells ahead. Where only a corner joins the patch to itself, the ring passes over,
        # as no valid ring may touch itself.
        on_right = row + (down + right - 1) // 2, column + (right - down - 1) // 2
        on_left = row + (down - right - 1) // 2, column + (right + down - 1) // 2
        if _is_inside(labels, runs, on_right[0], on_right[1], label, patch):
            down, right = right, -down
        elif _has_label(labels, on_left[0], on_left[1], label):
            continue
        else:
            down, right = -right, down
        out[count, 0], out[count, 1] = row, column
        count += 1
        if row == out[0, 0] and column == out[0, 1]:
            return count


@leaf
def _is_inside(labels: Ints, runs: _Runs, row: int, column: int, label: int, patch: int) -> bool:
    if not _has_label(labels, row, column, label):
        return False
    return bool(runs.patch[_run_at(runs, row, column)] == patch)


@leaf
def _has_label(labels: Ints, row: int, column: int, label: int) -> bool:
    rows, columns = labels.shape
    return bool(0 <= row < rows and 0 <= column < columns and labels[row, column] == label)


@leaf
def _run_at(runs: _Runs, row: int, column: int) -> int:
    low, high = runs.row_starts[row], runs.row_starts[row + 1]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if runs.first[middle] <= column else (low, middle)
    return int(low)
