"""The Python door. Charts and statistics are imported only by the functions that need them."""

from headrace.api.hydrology import gauge, regress
from headrace.api.saving import save
from headrace.api.studies import run, sweep, validate
from headrace.study.built import ValidationResults
from headrace.study.loading import load_study
from headrace.study.results import Results
from headrace.study.settings import Study
from headrace.study.sweep import SweepResults

__all__ = [
    "Results",
    "Study",
    "SweepResults",
    "ValidationResults",
    "gauge",
    "load_study",
    "regress",
    "run",
    "save",
    "sweep",
    "validate",
]
