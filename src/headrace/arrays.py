"""Array type names, and the decorators that compile a loop over arrays."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
# One plant or a million: formulas take either.
Values: TypeAlias = Floats | float

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile with numba on first use, and keep the machine code on disk."""
    return _compiled(function)


def leaf(function: _Function) -> _Function:
    """A kernel that makes no array, and so can do without counting references.

    That counting takes most of the time of a small kernel, and makes threads wait for each other.
    """
    return _compiled(function, _nrt=False)


def _compiled(function: _Function, **options: bool) -> _Function:
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function)
    except RuntimeError:  # neither the installation nor the user's cache folder can be written
        return cast(_Function, numba.njit(nogil=True, error_model="numpy", **options)(function))
    # numba would keep stale code when a kernel or a number that it uses changes in another file.
    with suppress(AttributeError):
        callees: Any = (
            value for value in function.__globals__.values() if isinstance(value, Dispatcher)
        )
        others = {
            callee._cache._cache_file._source_stamp
            for callee in callees
            if callee.__module__ != function.__module__
        }
        numbers = [
            item for item in function.__globals__.items() if isinstance(item[1], int | float)
        ]
        index = compiled._cache._cache_file
        index._source_stamp = repr((index._source_stamp, sorted(others), numbers))
    with suppress(AttributeError):
        _make_dispensable(compiled._cache)
    return cast(_Function, compiled)


def _make_dispensable(cache: Any) -> None:
    """A power cut leaves cache files empty, and a full disk takes none. Neither stops a run."""
    load, save = cache.load_overload, cache.save_overload

    def load_overload(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except Exception:  # a damaged pickle can raise nearly anything
            try:
                cache.flush()
            except OSError:
                cache.disable()
            return None

    def save_overload(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    cache.load_overload, cache.save_overload = load_overload, save_overload
