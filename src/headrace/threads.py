"""Independent pieces of work on all cores. Kernels and numpy release the interpreter's lock."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def thread_count() -> int:
    """The cores that this process may use, unless HEADRACE_THREADS says otherwise."""
    stated = os.environ.get("HEADRACE_THREADS", "")
    if stated.isdecimal() and int(stated):
        return int(stated)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_threads(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """Results come in the order of the items, so they do not depend on the number of threads."""
    items = list(items)
    if min(len(items), thread_count()) <= 1:
        yield from map(work, items)
        return
    pool, context = ThreadPoolExecutor(thread_count()), copy_context()
    try:
        yield from pool.map(lambda item: context.copy().run(work, item), items)
    finally:
        pool.shutdown(cancel_futures=True)
