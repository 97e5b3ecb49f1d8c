"""The Python door."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from headrace.errors import StudyError
from headrace.io.output import check_writable, replacing, write_text
from headrace.io.vectors import split_layer
from headrace.study.loading import StudySource, load_study
from headrace.study.pipeline import Progress, run_study
from headrace.study.results import Results, write_data
from headrace.study.settings import Study, input_files

__all__ = ["Results", "Study", "load_study", "run", "save"]

# The summary comes last: while it is there, the rest is whole.
RESULT_FILES = ("results.gpkg", "plants.csv", "report.html", "summary.json")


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
    if not isinstance(study, Study):
        study = load_study(study, overrides)
    elif overrides:
        raise StudyError("A loaded Study is fixed. Pass the overrides to load_study instead.")
    return run_study(study, progress or (lambda stage, share: None))


def save(results: Results, folder: str | PathLike[str], *, report: bool = True) -> None:
    """Write results.gpkg, plants.csv, summary.json and report.html: all of them, or none.

    They replace an earlier run's as a set. Other files in the folder are left alone.
    """
    with replacing(Path(folder), RESULT_FILES, _inputs(results.study)) as new:
        write_data(results, new)
        if report:
            from headrace.report.page import render_report

            write_text(new / "report.html", render_report(results))


def check_can_save(study: Study, folder: Path) -> None:
    check_writable(folder, RESULT_FILES, _inputs(study))


def _inputs(study: Study) -> list[Path]:
    return [split_layer(source)[0] for source in input_files(study)]
