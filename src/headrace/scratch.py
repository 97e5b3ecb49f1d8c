"""Rasters too large for memory: ordinary arrays, mapped onto temporary files that have no name.

A raster that is made like one on disk is on disk too, so only the DEM's reader has to choose.
"""

import errno
import mmap
import os
import sys
import tempfile
import threading
import time
import weakref
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from headrace.errors import LimitError

# A process that is larger than the first hands its mapped pages back, if they exceed the second.
_MOST_RESIDENT_BYTES, _LEAST_MAPPED_BYTES = 4e9, 0.5e9
_WATCH_S = 0.05
_maps: weakref.WeakSet[mmap.mmap] = weakref.WeakSet()
_lock = threading.Lock()
_watching = threading.Event()


def new_raster(
    shape: int | tuple[int, ...], dtype: DTypeLike, on_disk: bool, fill: float = 0
) -> NDArray[Any]:
    size_bytes = int(np.prod(shape, dtype=np.int64)) * np.dtype(dtype).itemsize
    if on_disk and size_bytes:
        raster: NDArray[Any] = np.ndarray(shape, dtype, _mapped(size_bytes))
    else:
        raster = np.zeros(shape, dtype)
    if fill != 0:
        raster.fill(fill)
    return raster


def raster_like(other: NDArray[Any], dtype: DTypeLike, fill: float = 0) -> NDArray[Any]:
    return new_raster(other.shape, dtype, is_on_disk(other), fill)


def raster_copy(other: NDArray[Any], dtype: DTypeLike | None = None) -> NDArray[Any]:
    copy = raster_like(other, other.dtype if dtype is None else dtype)
    np.copyto(copy, other, "unsafe")
    return copy


def is_on_disk(raster: Any) -> bool:
    while isinstance(raster, np.ndarray):
        raster = raster.base
    return isinstance(raster, mmap.mmap)


def scratch_folder() -> str:
    """On many Linux systems /tmp is itself in memory, and /var/tmp is not."""
    if sys.platform == "linux" and "TMPDIR" not in os.environ and os.access("/var/tmp", os.W_OK):
        return "/var/tmp"
    return tempfile.gettempdir()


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
    """
    while True:
        time.sleep(_WATCH_S)
        with _lock:
            if not _maps:
                _watching.clear()
                return
            with suppress(OSError):
                _release_if_large()


def _release_if_large() -> None:
    with open("/proc/self/statm", encoding="ascii") as file:  # noqa: PTH123
        resident, mapped = (int(pages) * mmap.PAGESIZE for pages in file.read().split()[1:3])
    if resident > _MOST_RESIDENT_BYTES and mapped > _LEAST_MAPPED_BYTES:
        for one in list(_maps):
            one.madvise(mmap.MADV_DONTNEED)
