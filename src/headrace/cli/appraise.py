from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from headrace.cli.options import PATH, no_report_option, out_option, set_option


def _place(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    try:
        lon, lat = map(float, text.split(","))
    except ValueError:
        raise click.BadParameter("write two numbers in degrees, as in 9.8412,46.7903.") from None
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise click.BadParameter("give the longitude and then the latitude, in degrees.")
    return lon, lat


@click.command()
@click.argument("sites", type=PATH, required=False)
@click.option(
    "--study", type=PATH, metavar="STUDY", help="A study file with a DEM, or only prices."
)
@click.option("--intake", metavar="LON,LAT", callback=_place, help="One site's intake.")
@click.option("--powerhouse", metavar="LON,LAT", callback=_place, help="Its powerhouse.")
@out_option
@set_option
@no_report_option
def appraise(
    sites: Path | None,
    study: Path | None,
    intake: tuple[float, float] | None,
    powerhouse: tuple[float, float] | None,
    out: Path,
    overrides: Sequence[str],
    no_report: bool,
) -> None:
    """Lay out, size and price the SITES of a table or layer, or one site.

    A site has a name, and any of intake_lon, intake_lat, powerhouse_lon, powerhouse_lat (or a drawn
    line), head_m, mean_flow_m3s, design_flow_m3s, length_m, waterway (pipe, canal or tunnel) and
    region (a country's two letters). What is given wins, and the rest comes from the study's DEM.
    With no DEM, a site needs head_m and one of the flows.
    """
    import pandas as pd

    from headrace import api
    from headrace.api.saving import check_can_save
    from headrace.cli.terminal import progress_bars, show_appraisal
    from headrace.settings.loading import load_site_study, parse_override
    from headrace.stages.sites.table import PLACES

    if bool(sites) == bool(intake or powerhouse):
        raise click.UsageError("Give either SITES, or --intake and --powerhouse.")
    loaded = load_site_study(study, dict(map(parse_override, overrides)))
    if not (sites or loaded.terrain.dem):
        raise click.UsageError("--intake and --powerhouse need a --study with terrain.dem.")
    check_can_save(loaded, out)
    places = (*(intake or (None, None)), *(powerhouse or (None, None)))
    table = sites or pd.DataFrame([dict(zip(PLACES, places, strict=True))])
    with progress_bars() as progress:
        results = api.appraise(table, loaded, progress=progress)
        progress("Writing the results", 0)
        api.save(results, out, report=not no_report)
    show_appraisal(results)
    click.echo(f"\nResults are in {out}" + ("" if no_report else f". Open {out / 'report.html'}"))
