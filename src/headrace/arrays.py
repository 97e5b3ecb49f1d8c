"""Array type names, and the decorator that compiles a loop over arrays."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
# One plant or a million: formulas take either.
Values: TypeAlias = Floats | float

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile with numba on first use, and keep the machine code on disk."""
    return cast(_Function, numba.njit(cache=True, nogil=True)(function))
