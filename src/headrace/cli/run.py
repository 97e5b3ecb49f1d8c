from collections.abc import Sequence
from pathlib import Path

import click

from headrace.cli.options import (
    no_report_option,
    out_option,
    scheduler_option,
    set_option,
    study_argument,
)


@click.command()
@study_argument
@out_option
@set_option
@scheduler_option
@no_report_option
def run(
    study: Path, out: Path, overrides: Sequence[str], scheduler: str | None, no_report: bool
) -> None:
    """Site, lay out and price the plants of a STUDY file."""
    run_and_show(study, out, overrides, scheduler, report=not no_report)


def run_and_show(
    path: Path,
    out: Path,
    overrides: Sequence[str] = (),
    scheduler: str | None = None,
    report: bool = True,
) -> None:
    from headrace import api
    from headrace.api.saving import check_can_save
    from headrace.cli.terminal import progress_bars, show_results
    from headrace.io.parts import drop_parts
    from headrace.study.loading import parse_override

    study = api.load_study(path, dict(map(parse_override, overrides)))
    check_can_save(study, out)
    with progress_bars() as progress:
        results = api.run(study, progress=progress, scheduler=scheduler, resume_in=out)
        progress("Writing the results", 0)
        api.save(results, out, report=report)
    drop_parts(out)
    show_results(results)
    click.echo(f"\nResults are in {out}" + (f". Open {out / 'report.html'}" if report else ""))
