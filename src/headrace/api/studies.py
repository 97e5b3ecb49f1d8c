"""What can be done with a study."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from headrace.errors import StudyError
from headrace.study.built import ValidationResults, validate_study
from headrace.study.loading import StudySource, load_study
from headrace.study.pipeline import run_study
from headrace.study.plan import Progress
from headrace.study.results import Results
from headrace.study.settings import Study
from headrace.study.sweep import SweepResults, gather, list_scenarios, run_scenarios
from headrace.study.workbench import quiet


def run(
    study: Study | StudySource,
    overrides: Mapping[str, Any] | None = None,
    *,
    progress: Progress | None = None,
) -> Results:
    """Find, lay out and price the plants of a study. Nothing is written or printed.

    `study` is a study file, a dictionary of its sections, or the result of `load_study`, which
    also explains `overrides`. `progress` is called with a stage's name and the share of it done.
    """
    return run_study(_loaded(study, overrides), progress or quiet)


def sweep(
    study: StudySource,
    vary: Mapping[str, Sequence[Any]],
    overrides: Mapping[str, Any] | None = None,
    *,
    progress: Progress | None = None,
) -> SweepResults:
    """Run every combination of the values that `vary` lists under "section.key"."""
    if isinstance(study, Study):
        raise StudyError("A loaded Study is fixed. Give sweep the study file or its dictionary.")
    scenarios = list_scenarios(study, vary, overrides)
    return gather(scenarios, run_scenarios(scenarios), progress or quiet)


def validate(
    study: Study | StudySource,
    built: str | PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    where: Mapping[str, str] | None = None,
    progress: Progress | None = None,
) -> ValidationResults:
    """Compare a layer of built powerhouses with the model. `where` keeps rows by column value."""
    wanted = {column: str(value) for column, value in (where or {}).items()}
    return validate_study(_loaded(study, overrides), Path(built), wanted, progress or quiet)


def _loaded(study: Study | StudySource, overrides: Mapping[str, Any] | None) -> Study:
    if not isinstance(study, Study):
        return load_study(study, overrides)
    if overrides:
        raise StudyError("A loaded Study is fixed. Pass the overrides to load_study instead.")
    return study
