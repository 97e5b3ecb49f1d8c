"""The public API. Charts and statistics are imported only by the functions that need them."""

from headrace.api.fetching import fetch
from headrace.api.hydrology import gauge, regress
from headrace.api.saving import save, save_to_postgis
from headrace.api.studies import appraise, run, run_villages, sweep, validate
from headrace.results.appraisal import AppraisalResults
from headrace.results.run import Results
from headrace.results.sweep import SweepResults
from headrace.results.validation import ValidationResults
from headrace.results.village import VillageResults
from headrace.settings import Study
from headrace.settings.loading import load_study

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
