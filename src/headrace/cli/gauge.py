import json
from pathlib import Path
from typing import Any

import click

from headrace.cli.options import PATH


@click.command()
@click.argument("record", type=PATH)
@click.option("--column", metavar="NAME", help="Name of the flow column, if it is ambiguous.")
@click.option(
    "--unit",
    type=click.Choice(["m3/s", "l/s", "cfs", "ML/d", "m3/d", "m3/h", "l/min", "mm/d", "mm/month"]),
    help="Unit of flow, if the heading has none.",
)
@click.option("--area-km2", type=float, metavar="A", help="Catchment area of the gauge (km²).")
@click.option(
    "--rain",
    type=PATH,
    metavar="FILE",
    help="Daily rainfall, to derive a curve from rain and test it.",
)
@click.option(
    "--rain-column", metavar="NAME", help="Name of the rainfall column, in FILE or RECORD."
)
@click.option("--plot", type=PATH, metavar="PNG", help="Draw the duration curves.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of tables.")
def gauge(record: Path, as_json: bool, **options: Any) -> None:
    """Report, fit and plot the duration curve of a RECORD of daily flow.

    Options after its name settle any doubt, as in "gauge.csv|decimal=,|dates=dmy|station=2112".
    """
    from headrace import api
    from headrace.cli.summaries import show_gauge

    summary = api.gauge(record, **options)
    if as_json:
        click.echo(json.dumps(summary, indent=2, allow_nan=False))
    else:
        show_gauge(summary)
