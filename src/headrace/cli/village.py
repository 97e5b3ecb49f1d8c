from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from headrace.cli.options import (
    PATH,
    no_report_option,
    out_option,
    scheduler_option,
    set_option,
    study_argument,
)

if TYPE_CHECKING:
    from headrace.results.village import VillageResults

_COMMUNITIES_SHOWN = 15


@click.command()
@study_argument
@out_option
@click.option(
    "--built", type=PATH, metavar="LAYER", help="Existing schemes to test the predictions against."
)
@set_option
@scheduler_option
@no_report_option
def village(
    study: Path,
    out: Path,
    built: Path | None,
    overrides: Sequence[str],
    scheduler: str | None,
    no_report: bool,
) -> None:
    """Site and size off-grid micro hydro for the communities of a STUDY file."""
    from headrace.api import run_villages
    from headrace.cli.terminal import progress_bars
    from headrace.io.write.checkpoints import drop_checkpoints
    from headrace.report.village.files import RANKING_FILE, check_can_save_villages, save_villages
    from headrace.settings.loading import load_study, parse_override
    from headrace.workflows.villages import files_read

    settings = load_study(study, dict(map(parse_override, overrides)))
    check_can_save_villages(out, files_read(settings, built))
    with progress_bars() as progress:
        results = run_villages(
            settings, built=built, progress=progress, scheduler=scheduler, resume_in=out
        )
        save_villages(results, out, report=not no_report, progress=progress)
    drop_checkpoints(out)
    _show(results)
    click.echo(f"\nResults are in {out}" + ("" if no_report else f". Open {out / RANKING_FILE}"))


def _show(results: "VillageResults") -> None:
    from headrace.cli.terminal import new_console, new_table, show_warnings
    from headrace.report.village.wording import about, findings, headline
    from headrace.results.columns import number
    from headrace.village.schemes import CAVEAT_LABELS

    console = new_console()
    console.print(headline(results))
    communities, currency = results.communities, results.study.village.currency
    is_served = communities["regional_rank"].notna()
    served, others = communities[is_served], communities[~is_served]
    by_cost = results.study.village.by_cost
    price = f"Tariff\n{currency}/month" if by_cost else f"Price\n{currency}/kW"
    table = new_table(["Community"], ["Size\nkW", "Full power\n% of time", price])
    table.add_column("Caveats", overflow="fold")
    for row in served.head(_COMMUNITIES_SHOWN).itertuples():
        figures = number(row.capacity_kw, 1), number(100 * row.availability)
        paid = about(row.tariff_per_month if by_cost else row.price_per_kw, 3)
        caveats = ", ".join(CAVEAT_LABELS[name] for name in row.caveats.split())
        table.add_row(row.community, *figures, paid, caveats)
    if len(served):
        console.print(table)
    if max(len(served), len(others)) > _COMMUNITIES_SHOWN:
        console.print("These are the first few. All are in communities.csv.")
    for row in others.head(_COMMUNITIES_SHOWN).itertuples():
        console.print(f"{row.community}: {row.reason}")
    for finding in findings(results):
        console.print(finding)
    show_warnings(console, results.warnings)
