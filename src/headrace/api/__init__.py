"""The public API. What only some functions need is imported by them, so that a run starts soon."""

from typing import TYPE_CHECKING, Any

from headrace.api.fetching import fetch
from headrace.api.hydrology import gauge, regress
from headrace.api.saving import save, save_to_postgis
from headrace.api.studies import appraise, run, run_villages, sweep, validate
from headrace.results.appraisal import AppraisalResults
from headrace.results.run import Results
from headrace.results.sweep import SweepResults
from headrace.results.validation import ValidationResults
from headrace.settings import Study
from headrace.settings.loading import load_study

if TYPE_CHECKING:
    from headrace.results.village import VillageResults

__all__ = [
    "AppraisalResults",
    "Results",
    "Study",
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
    if name != "VillageResults":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from headrace.results.village import VillageResults

    return VillageResults
