"""Saving a village run: its data, its ranking and a brief for each community."""

import json
from collections.abc import Iterable
from contextlib import suppress
from os import PathLike
from pathlib import Path

from headrace.errors import HeadraceError
from headrace.io.text import read_text
from headrace.io.write.files import check_writable, replacing, write_text
from headrace.io.write.styles import write_styles
from headrace.progress import Progress
from headrace.report.gis.qgis import village_styles
from headrace.results.village import (
    BRIEF_FILE,
    DATA_FILES,
    FORMAT_VERSION,
    SUMMARY_FILE,
    VillageResults,
    write_village_data,
)

RANKING_FILE = "villages.html"
# The summary comes last: while it is there, the rest is whole.
_FIXED_FILES = (RANKING_FILE, *DATA_FILES)


def save_villages(
    results: VillageResults,
    folder: str | PathLike[str],
    *,
    report: bool = True,
    progress: Progress | None = None,
) -> None:
    """Write the data, villages.html and the briefs: all of them, or none.

    They replace an earlier run's as a set, with its briefs. Other files are left alone.
    """
    folder = Path(folder)
    briefs = _earlier_briefs(folder) | set(results._briefs if report else ())
    with replacing(folder, (*sorted(briefs), *_FIXED_FILES), results._inputs) as new:
        write_village_data(results, new, with_briefs=report)
        write_styles(new / "villages.gpkg", village_styles(results), FORMAT_VERSION)
        if not report:
            return
        from headrace.report.village.brief import render_brief, render_ranking

        write_text(new / RANKING_FILE, render_ranking(results))
        for done, assessment in enumerate(results._assessments):
            if progress:
                progress("Writing the briefs", done / len(results._briefs))
            write_text(new / results._briefs[done], render_brief(results._region, assessment))


def check_can_save_villages(folder: Path, inputs: Iterable[Path]) -> None:
    check_writable(folder, _FIXED_FILES, inputs)


def _earlier_briefs(folder: Path) -> set[str]:
    """Those that a summary lists, also one that a killed run left in its scratch folders."""
    names: set[str] = set()
    for summary in (folder / SUMMARY_FILE, *folder.glob(f".headrace-*/{SUMMARY_FILE}")):
        with suppress(HeadraceError, OSError, ValueError, LookupError, TypeError, AttributeError):
            names.update(
                filter(BRIEF_FILE.fullmatch, json.loads(read_text(summary))["briefs"].values())
            )
    return names
