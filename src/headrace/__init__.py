"""Find, lay out and price run-of-river hydropower plants from GIS data.

The names in `__all__` are the public API. Everything else is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from headrace.errors import HeadraceError, InputError, LimitError, OutputError, StudyError

if TYPE_CHECKING:
    from headrace.api import (
        AppraisalResults,
        Results,
        Study,
        SweepResults,
        ValidationResults,
        VillageResults,
        appraise,
        fetch,
        gauge,
        load_study,
        regress,
        run,
        run_villages,
        save,
        save_to_postgis,
        sweep,
        validate,
    )

__version__: str
__all__ = [
    "AppraisalResults",
    "HeadraceError",
    "InputError",
    "LimitError",
    "OutputError",
    "Results",
    "Study",
    "StudyError",
    "SweepResults",
    "ValidationResults",
    "VillageResults",
    "appraise",
    "fetch",
    "gauge",
    "load_study",
    "regress",
    "run",
    "run_villages",
    "save",
    "save_to_postgis",
    "sweep",
    "validate",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("headrace")
    # The numerical stack takes a second to import, which `headrace --help` should not wait for.
    if name in __all__:
        with import_module("headrace.io.environment").isolated():
            return getattr(import_module("headrace.api"), name)
    raise AttributeError(f"module 'headrace' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
