from collections.abc import Sequence
from pathlib import Path

import click

out_option = click.option(
    "--out",
    required=True,
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Folder for the results.",
)


@click.command()
@click.argument("study", type=click.Path(path_type=Path))
@out_option
@click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="SECTION.KEY=VALUE",
    help="Change a setting for this run. May be repeated.",
)
@click.option("--no-report", is_flag=True, help="Write the data but no report.html.")
def run(study: Path, out: Path, overrides: Sequence[str], no_report: bool) -> None:
    """Site, lay out and price the plants of a STUDY file."""
    run_and_show(study, out, overrides, report=not no_report)


def run_and_show(path: Path, out: Path, overrides: Sequence[str] = (), report: bool = True) -> None:
    from headrace import api
    from headrace.cli.terminal import progress_bars, show_results
    from headrace.study.loading import parse_override

    study = api.load_study(path, dict(map(parse_override, overrides)))
    api.check_can_save(study, out)
    with progress_bars() as progress:
        results = api.run(study, progress=progress)
        progress("Writing the results", 0)
        api.save(results, out, report=report)
    show_results(results)
    click.echo(f"\nResults are in {out}" + (f". Open {out / 'report.html'}" if report else ""))
