import tempfile
from contextlib import closing
from pathlib import Path

import click

from headrace.cli.options import PATH


def _numbers(
    context: click.Context, option: click.Parameter, text: str | None
) -> list[float] | None:
    if text is None:
        return None
    try:
        numbers = [float(part) for part in text.replace("\N{MINUS SIGN}", "-").split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != str(option.metavar).count(",") + 1:
        raise click.BadParameter(
            f'write "{text}" as {option.metavar}: decimal degrees with a point, negative for west '
            "and south"
        )
    return numbers


@click.command()
@click.option("--bbox", metavar="W,S,E,N", callback=_numbers, help="A box, in degrees.")
@click.option(
    "--outlet",
    metavar="LON,LAT",
    callback=_numbers,
    help="A point on a river, longitude first. Its whole catchment is fetched.",
)
@click.option("--out", type=PATH, metavar="DIR", help="Folder for the study and its inputs.")
@click.option("--check", is_flag=True, help="Write nothing, but try each source and report on it.")
@click.option("--mirror", metavar="URL", help="Ask for https://HOST/PATH as URL/HOST/PATH.")
@click.option("--cache", type=PATH, metavar="DIR", help="Folder in which downloads are kept.")
@click.option("--sources", type=PATH, metavar="FILE", help="A TOML file with other addresses.")
@click.option(
    "--timeout",
    default=30.0,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait for a silent server.",
)
def fetch(
    bbox: list[float] | None,
    outlet: list[float] | None,
    out: Path | None,
    check: bool,
    mirror: str | None,
    cache: Path | None,
    sources: Path | None,
    timeout: float,
) -> None:
    """Write a study for a box or a catchment, from open data."""
    if check:
        if bbox or outlet or out:
            raise click.UsageError("--check takes no --bbox, --outlet or --out.")
        raise SystemExit(0 if _all_sources_work(mirror, sources, timeout) else 1)
    if out is None or (bbox is None) == (outlet is None):
        raise click.UsageError("Give --out, and either --bbox or --outlet.")
    from headrace.api.fetching import fetch_and_tell
    from headrace.cli.terminal import new_console, progress_bars, show_warnings

    with progress_bars() as progress:
        fetched = fetch_and_tell(
            out, bbox, outlet, mirror, cache, sources, timeout, progress, click.echo
        )
    show_warnings(new_console(), fetched.warnings)
    for copy in fetched.kept:
        click.echo(f"Your own version of a file was kept as {copy}")
    if fetched.missing:
        click.echo("The study runs, but is not complete. The same command fetches what it lacks.")
    click.echo(
        f"\nWrote {fetched.study}. Set the price of electricity in it, then run:\n"
        f"  headrace run {fetched.study} --out {out / 'results'}"
    )


def _all_sources_work(mirror: str | None, sources: Path | None, timeout_s: float) -> bool:
    from headrace.io.remote.cache import DownloadCache
    from headrace.io.remote.catalogue import read_catalogue
    from headrace.io.remote.client import Client
    from headrace.workflows.fetch.probe import probe_sources

    catalogue, all_work = read_catalogue(sources), True
    with tempfile.TemporaryDirectory() as folder:
        client = Client(DownloadCache(Path(folder)), mirror, timeout_s, click.echo)
        with closing(client):
            for probe in probe_sources(client, catalogue):
                verdict = "ok" if probe.works else "FAILED"
                click.echo(f"{verdict:<7}{probe.name}, at {probe.host}: {probe.finding}")
                all_work &= probe.works
    return all_work
