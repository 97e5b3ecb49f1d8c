"""The Python door. Charts and statistics are imported only by the functions that need them."""

from headrace.api.hydrology import gauge, regress
from headrace.api.saving import save, save_to_postgis
from headrace.api.studies import run, run_villages, sweep, validate
from headrace.study.built import ValidationResults
from headrace.study.loading import load_study
from headrace.study.results import Results
from headrace.study.settings import Study
from headrace.study.sweep import SweepResults
from headrace.study.villages.results import VillageResults

__all__ = [
    "Results",
    "Study",
    "SweepResults",
    "ValidationResults",
    "VillageResults",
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
