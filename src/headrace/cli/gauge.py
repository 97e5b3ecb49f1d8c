import json
from pathlib import Path
from typing import Any

import click

from headrace.cli.options import PATH


@click.command()
@click.argument("record", type=PATH)
@click.option("--column", metavar="NAME", help="The column of flow, if several could be.")
@click.option(
    "--unit",
    type=click.Choice(["m3/s", "l/s", "cfs", "mm/d"]),
    help="Its unit, if the heading does not say.",
)
@click.option("--area-km2", type=float, metavar="A", help="The gauge's catchment.")
@click.option("--rain", type=PATH, metavar="FILE", help="Daily rain, to score the curve from it.")
@click.option("--rain-column", metavar="NAME", help="The column of rain, in FILE or in RECORD.")
@click.option("--plot", type=PATH, metavar="PNG", help="Draw the duration curves.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of tables.")
def gauge(record: Path, as_json: bool, **options: Any) -> None:
    """Report, fit and plot the duration curve of a RECORD of daily flow."""
    from headrace import api
    from headrace.cli.summaries import show_gauge

    summary = api.gauge(record, **options)
    if as_json:
        click.echo(json.dumps(summary, indent=2, allow_nan=False))
    else:
        show_gauge(summary)
