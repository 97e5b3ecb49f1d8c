"""Rasters too large for memory: ordinary arrays, mapped onto temporary files that have no name.

A raster that is made like one on disk is on disk too, so only the DEM's reader has to choose.
One that is needed only briefly stays in memory while there is some to spare, since a disk is slow.
"""

import errno
import mmap
import os
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from headrace.errors import LimitError

# A process that is larger than the first hands its mapped pages back, if they exceed the second.
_MOST_RESIDENT_BYTES, _LEAST_MAPPED_BYTES = 4e9, 0.5e9
_WATCH_S = 0.01
# That may take this share of the time, of which so many seconds can be saved up.
_RELEASE_SHARE, _SAVED_S = 0.05, 1.5
_maps: weakref.WeakSet[mmap.mmap] = weakref.WeakSet()  # of files
_brief_maps: weakref.WeakSet[mmap.mmap] = weakref.WeakSet()  # of memory
_spare_bytes = 0.0
_holders: list[None] = []
_lock = threading.Lock()
_watching = threading.Event()


def spare_for_brief_rasters(size_bytes: float) -> None:
    """For the whole process."""
    global _spare_bytes
    _spare_bytes = size_bytes


def new_raster(
    shape: int | tuple[int, ...],
    dtype: DTypeLike,
    on_disk: bool,
    fill: float = 0,
    brief: bool = False,
) -> NDArray[Any]:
    size_bytes = int(np.prod(shape, dtype=np.int64)) * np.dtype(dtype).itemsize
    if on_disk and size_bytes:
        spared = _spared(size_bytes) if brief else None
        raster: NDArray[Any] = np.ndarray(shape, dtype, spared or _mapped(size_bytes))
    else:
        raster = np.zeros(shape, dtype)
    if fill != 0:
        raster.fill(fill)
    return raster


def raster_like(
    other: NDArray[Any], dtype: DTypeLike, fill: float = 0, brief: bool = False
) -> NDArray[Any]:
    return new_raster(other.shape, dtype, is_on_disk(other), fill, brief)


def raster_copy(
    other: NDArray[Any], dtype: DTypeLike | None = None, brief: bool = False
) -> NDArray[Any]:
    copy = raster_like(other, other.dtype if dtype is None else dtype, brief=brief)
    np.copyto(copy, other, "unsafe")
    return copy


def is_on_disk(raster: Any) -> bool:
    """Also for a brief raster that was spared the disk."""
    while isinstance(raster, np.ndarray):
        raster = raster.base
    return isinstance(raster, mmap.mmap)


def scratch_folder() -> str:
    """On many Linux systems /tmp is itself in memory, and /var/tmp is not."""
    if sys.platform == "linux" and "TMPDIR" not in os.environ and os.access("/var/tmp", os.W_OK):
        return "/var/tmp"
    return tempfile.gettempdir()


@contextmanager
def read_at_random() -> Iterator[None]:
    """Round work that jumps all over its rasters, and would at once ask for their pages again."""
    with _lock:
        _holders.append(None)
        if sys.platform == "linux":
            _release()
    try:
        yield
    finally:
        _holders.pop()


def _spared(size_bytes: int) -> mmap.mmap | None:
    with _lock:
        if size_bytes + sum(map(len, _brief_maps)) > _spare_bytes:
            return None
        try:
            if sys.platform == "linux":
                spared = mmap.mmap(-1, size_bytes, mmap.MAP_PRIVATE)
            else:
                spared = mmap.mmap(-1, size_bytes)
        except OSError:
            return None
        if sys.platform == "linux":
            with suppress(OSError):
                spared.madvise(mmap.MADV_HUGEPAGE)  # as numpy does for its own large arrays
        _brief_maps.add(spared)
        return spared


def _mapped(size_bytes: int) -> mmap.mmap:
    folder = scratch_folder()
    try:
        with tempfile.TemporaryFile(prefix="headrace-", dir=folder) as file:
            # The room is taken now, as a disk that fills up under a map ends the process.
            if sys.platform == "linux":
                os.posix_fallocate(file.fileno(), 0, size_bytes)
            else:
                file.truncate(size_bytes)
            mapped = mmap.mmap(file.fileno(), size_bytes)
    except OSError as error:
        if error.errno == errno.ENOMEM:
            raise MemoryError from error
        raise LimitError(
            f"{folder}: cannot take another raster of {size_bytes / 1e9:,.2f} GB "
            f"({error.strerror}). Free some room, or name another folder in the variable TMPDIR."
        ) from error
    with _lock:
        _maps.add(mapped)
        if sys.platform == "linux" and not _watching.is_set():
            _watching.set()
            threading.Thread(target=_watch, name="headrace-scratch", daemon=True).start()
    return mapped


def _watch() -> None:
    """Linux counts every mapped page that was ever read as the process's own, until memory runs
    out, and batch systems end a job by that count. A page that is handed back keeps its content.

    Work that takes the pages straight back is left to keep them, or it would crawl.
    """
    credit_s = _SAVED_S
    while True:
        time.sleep(_WATCH_S)
        credit_s = min(credit_s + _RELEASE_SHARE * _WATCH_S, _SAVED_S)
        with _lock:
            if not _maps:
                _watching.clear()
                return
            start_s = time.thread_time()
            with suppress(OSError):
                if credit_s > 0:
                    _release_if_large()
            credit_s -= time.thread_time() - start_s


def _release_if_large() -> None:
    with open("/proc/self/statm", encoding="ascii") as file:  # noqa: PTH123
        resident, mapped = (int(pages) * mmap.PAGESIZE for pages in file.read().split()[1:3])
    if resident > _MOST_RESIDENT_BYTES and mapped > _LEAST_MAPPED_BYTES and not _holders:
        _release()


def _release() -> None:
    for one in list(_maps):
        one.madvise(mmap.MADV_DONTNEED)
