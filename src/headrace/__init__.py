"""Find, lay out and price run-of-river hydropower plants from GIS data.

The names in `__all__` are the public API. Everything else is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from headrace.errors import HeadraceError, InputError, OutputError, StudyError

if TYPE_CHECKING:
    from headrace.api import Results, Study, load_study, run, save

__all__ = [
    "HeadraceError",
    "InputError",
    "OutputError",
    "Results",
    "Study",
    "StudyError",
    "load_study",
    "run",
    "save",
]


def __getattr__(name: str) -> Any:
    # The numerical stack takes a second to import, which `headrace --help` should not wait for.
    if name in __all__:
        return getattr(import_module("headrace.api"), name)
    raise AttributeError(f"module 'headrace' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
