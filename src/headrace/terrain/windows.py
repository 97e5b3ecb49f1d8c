"""Work on a raster piece by piece: in square windows, or in strips of whole rows."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from headrace.arrays import Floats, Ints, leaf
from headrace.scratch import raster_like
from headrace.threads import on_threads

Window: TypeAlias = tuple[slice, slice]  # rows and columns
_Part = TypeVar("_Part")

WINDOW_CELLS = 1024  # along a side
_STRIP_CELLS = 500_000


class Workers(Protocol):
    def __call__(
        self, work: Callable[..., _Part], tasks: Iterator[Any], count: int
    ) -> Iterator[_Part]:
        """`work(*task)` for each of so many tasks, in order."""


_workers: ContextVar[Workers | None] = ContextVar("workers", default=None)


@contextmanager
def windows_sent_to(workers: Workers) -> Iterator[None]:
    token = _workers.set(workers)
    try:
        yield
    finally:
        _workers.reset(token)


def windows_of(shape: tuple[int, ...], height: int, width: int | None = None) -> list[Window]:
    """Row by row, and square unless a width is given."""
    rows, columns = (
        [slice(first, min(first + side, count)) for first in range(0, count, side)]
        for count, side in zip(shape, (height, width or height), strict=True)
    )
    return [(down, across) for down in rows for across in columns]


def on_windows(
    work: Callable[..., _Part], task: Callable[[Window], tuple[Any, ...]], windows: Sequence[Window]
) -> Iterator[tuple[Window, _Part]]:
    """`work(*task(window))` for each window, in order: on all cores, or on other machines.

    So `work` is a function of a module, and it sees nothing but its arguments.
    """
    if workers := _workers.get():
        parts = workers(work, map(task, windows), len(windows))
    else:
        parts = on_threads(lambda window: work(*task(window)), windows)
    return zip(windows, parts, strict=True)


def with_rim(raster: NDArray[Any], window: Window, outside: float) -> NDArray[Any]:
    """A copy of the window and the cells round it, which are `outside` where the raster ends."""
    (top, bottom), (left, right) = ((span.start - 1, span.stop + 1) for span in window)
    held = raster[max(top, 0) : bottom, max(left, 0) : right]
    copy = np.full((bottom - top, right - left), outside, raster.dtype)
    copy[int(top < 0) :, int(left < 0) :][: len(held), : held.shape[1]] = held
    return copy


def strips_of(shape: tuple[int, ...], least_rows: int = 1) -> list[slice]:
    rows = max(_STRIP_CELLS // max(int(np.prod(shape[1:])), 1), least_rows)
    return [slice(top, min(top + rows, shape[0])) for top in range(0, shape[0], rows)]


def by_strips(
    formula: Callable[[slice], Any],
    like: NDArray[Any],
    dtype: DTypeLike = np.float32,
    least_rows: int = 1,
    brief: bool = False,
) -> NDArray[Any]:
    """A raster whose rows are `formula(rows)`. It is worked out on all cores, and what the formula
    needs on the way is never larger than a strip.
    """
    raster = raster_like(like, dtype, brief=brief)

    def fill(rows: slice) -> None:
        raster[rows] = formula(rows)

    list(on_threads(fill, strips_of(like.shape, least_rows)))
    return raster


def by_strips_with_margin(
    formula: Callable[[slice], Any], like: NDArray[Any], margin: int, dtype: DTypeLike = np.float32
) -> NDArray[Any]:
    """The same for a formula that looks so many rows up and down. The raster is for brief use."""

    def own_rows(rows: slice) -> Any:
        wider, own = with_margin(rows, margin)
        return formula(wider)[own]

    return by_strips(own_rows, like, dtype, least_rows=8 * margin, brief=True)


def with_margin(rows: slice, margin: int) -> tuple[slice, slice]:
    """A strip with so many more rows on both sides, and the strip's own rows within that."""
    top = max(rows.start - margin, 0)
    return slice(top, rows.stop + margin), slice(rows.start - top, rows.stop - top)


def rows_of(values: Any, rows: slice) -> Any:
    """Of a raster, or of a number that stands for one."""
    return values[rows] if np.ndim(values) else values


def sum_by_label(labels: Ints, count: int, formula: Callable[[slice], Any]) -> Floats:
    """For each label from 0, the sum of `formula(rows)` over its cells. -1 is no label."""
    sums = np.zeros(count)
    for rows in strips_of(labels.shape):
        values = np.empty(labels[rows].shape)
        values[:] = formula(rows)
        _add_by_label(sums, labels[rows].ravel(), values.ravel())
    return sums


@leaf
def _add_by_label(sums: Floats, labels: Ints, values: Floats) -> None:
    for index, label in enumerate(labels):
        if label >= 0:
            sums[label] += values[index]
