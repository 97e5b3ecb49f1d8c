from pathlib import Path
from typing import Any

import click

from headrace.cli.options import PATH, pairs


@click.command()
@click.argument("table", type=PATH)
@click.option("--target", required=True, metavar="COLUMN", help="Mean runoff or flow.")
@click.option(
    "--predictors", required=True, metavar="A,B,...", help="Means over each basin, to choose from."
)
@click.option(
    "--out", required=True, type=PATH, metavar="MODEL.json", help="A plot is written beside it."
)
@click.option(
    "--unit",
    type=click.Choice(["mm/y", "mm/d", "l/s/km2", "m3/s"]),
    help="The target's unit.  [default: from its heading, else mm/y]",
)
@click.option("--years", metavar="COLUMN", help="Length of record, by which basins are weighted.")
@click.option("--area", metavar="COLUMN", help="Catchment in km².  [default: area_km2]")
@click.option("--capacity", metavar="COLUMN", help="m³/s that intakes may lead past the gauge.")
@click.option("--environmental", metavar="COLUMN", help="m³/s that those intakes must leave.")
@click.option("--dem", type=PATH, metavar="FILE", help="Trace the basins; TABLE is then points.")
@click.option(
    "--raster",
    "rasters",
    multiple=True,
    callback=pairs,
    metavar="NAME=FILE",
    help='With --dem: a predictor to average over each basin. "elevation" needs none.',
)
@click.option(
    "--snap-m", default=300.0, show_default=True, help="With --dem: furthest from a river."
)
@click.option("--max-terms", default=4, show_default=True, help="Most predictors in a model.")
@click.option("--significance", default=0.05, show_default=True, help="Level of the t-tests.")
@click.option("--max-vif", default=5.0, show_default=True, help="Most variance inflation.")
def regress(table: Path, target: str, predictors: str, out: Path, **options: Any) -> None:
    """Fit a regional model of mean runoff to a TABLE of gauged basins."""
    from headrace import api
    from headrace.cli.summaries import show_model

    names = [name.strip() for name in predictors.split(",") if name.strip()]
    show_model(api.regress(table, target, names, out=out, **options))
    click.echo(f"\nWrote {out} and {out.with_suffix('.png')}. Name the first as flow.model.")
