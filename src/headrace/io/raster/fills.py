"""Fill values: the numbers that stand for a missing cell, declared or not."""

from collections import Counter
from typing import Any

import numpy as np

from headrace.arrays import Bools, Floats
from headrace.notes import Notes

_SENTINELS = (-9999, -32768, -32767, -99999, -999999)
_HUGE = 1e15
# These could be real, so they are fill values only where they stand apart from the map.
_MARKERS = (9999, 9999.9, 9999.99, 32767, 65535, 99999, 999999, 2**31, 2**32, 1e10, 1e9)
_NEGATIVE_MARKERS = (-999, -999.9, -999.99, -8888, -9998, *(-marker for marker in _MARKERS))
_APART = 1 / 3  # of the value itself


def read_values(
    dataset: Any, index: int, window: Any, nodata: list[float], undeclared: Counter[str]
) -> Floats:
    """With scale and offset applied, and NaN for missing. `undeclared` counts cells by value."""
    masked = dataset.read(index, window=window, masked=True)
    raw, missing = masked.data, np.ma.getmaskarray(masked)
    with np.errstate(over="ignore"):
        for value in nodata:
            missing |= raw == value
    fills = np.isin(raw, _SENTINELS)
    if raw.dtype.kind == "f":
        fills |= ~(np.abs(raw) < np.float32(_HUGE))
    elif raw.dtype.itemsize > 1:
        fills |= np.isin(raw, (np.iinfo(raw.dtype).max, -(2**31), 1 - 2**31))
    if (fills := fills & ~missing).any():
        undeclared[f"{raw.flat[fills.argmax()]:g}"] += int(fills.sum())
    values = np.where(missing | fills, np.float32(np.nan), raw).astype(np.float32, copy=False)
    return _scaled(values, dataset.scales[index - 1], dataset.offsets[index - 1])


def drop_markers(values: Floats, scale: float, offset: float, undeclared: Counter[str]) -> None:
    """For a map of a quantity: a usual fill value at either end, far from the cells beside it."""
    for extreme, markers in ((np.fmax, _MARKERS), (np.fmin, _NEGATIVE_MARKERS)):
        scaled = _scaled(np.array(markers, np.float32), scale, offset)
        while (end := extreme.reduce(values, axis=None)) in scaled:
            marked = values == end
            rim = values[beside(marked) & ~np.isnan(values)]
            if rim.size and np.quantile(np.abs(rim - end), 0.75) < _APART * abs(end - offset):
                break
            values[marked] = np.nan
            undeclared[f"{markers[int((scaled == end).argmax())]:g}"] += int(marked.sum())


def note_undeclared(undeclared: Counter[str], name: str, notes: Notes) -> None:
    if undeclared:
        notes.add(
            "undeclared_nodata",
            f"{name}: {undeclared.total():,} cells hold {' or '.join(undeclared)}, which the file "
            "does not declare. They were read as missing.",
            name,
        )


def beside(cells: Bools) -> Bools:
    """The other cells that share a side with these."""
    near = np.zeros(cells.shape, np.bool_)
    near[1:] |= cells[:-1]
    near[:-1] |= cells[1:]
    near[:, 1:] |= cells[:, :-1]
    near[:, :-1] |= cells[:, 1:]
    return np.greater(near, cells, out=near)


def _scaled(raw: Floats, scale: float, offset: float) -> Floats:
    return raw * np.float32(scale) + np.float32(offset)
