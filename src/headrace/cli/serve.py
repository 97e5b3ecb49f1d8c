import secrets
from collections.abc import Sequence
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

import click

from headrace.cli.options import set_option, study_argument
from headrace.errors import HeadraceError
from headrace.notes import sentences

_EXTRA = ("fastapi", "uvicorn", "sqlalchemy", "psycopg")


@click.command()
@study_argument
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    help="Port to listen on: 8000 by default, 0 for any free one.",
)
@click.option(
    "--host",
    default="127.0.0.1",
    metavar="ADDRESS",
    help="Where to listen. By default, only this machine can connect.",
)
@click.option(
    "--allow-host",
    "names",
    multiple=True,
    metavar="NAME",
    help="A name under which visitors reach the server. May be repeated.",
)
@click.option(
    "--store",
    envvar="HEADRACE_STORE",
    show_envvar=True,
    metavar="FILE|URL",
    help="SQLite file or postgresql:// URL for submissions. By default, a file beside the study.",
)
@click.option(
    "--token",
    envvar="HEADRACE_TOKEN",
    show_envvar=True,
    help="The operator's token, to export and delete. By default, one is made and printed.",
)
@click.option("--base-map", metavar="URL", help="Online tiles to offer, with {z}, {x} and {y}.")
@click.option(
    "--base-map-credit",
    default="",
    metavar="TEXT",
    help="Their attribution, which they need. Write a link as [text](https://...).",
)
@set_option
def serve(
    study: Path,
    port: int,
    host: str,
    names: Sequence[str],
    store: str | None,
    token: str | None,
    base_map: str | None,
    base_map_credit: str,
    overrides: Sequence[str],
) -> None:
    """Serve a STUDY file as a web map, for villages and for planners."""
    if lacking := [name for name in _EXTRA if find_spec(name) is None]:
        raise HeadraceError(f'serve needs {", ".join(lacking)}. Run: pip install "headrace[web]"')
    from headrace.cli.terminal import new_console, progress_bars, show_warnings
    from headrace.settings.loading import load_study, parse_override
    from headrace.web.access import Access
    from headrace.web.server import address_of, listen, serve_until_stopped
    from headrace.web.site import Site
    from headrace.web.store.submissions import Store

    settings = load_study(study, dict(map(parse_override, overrides)))
    access = Access(token or secrets.token_urlsafe(18), tuple(names), base_map, base_map_credit)
    place = store or study.with_suffix(".submissions.sqlite")
    with listen(host, port) as listener, closing(Store(place)) as opened:
        with progress_bars() as progress:
            site = Site(settings, opened, access, progress=progress)
        show_warnings(new_console(), sentences(site.notes))
        click.echo(f"Submissions are kept in {opened.name}")
        if not token:
            click.echo(f"The operator's token, until the server stops: {access.token}")
        click.echo(f"Open {address_of(listener)} in a browser. Ctrl+C stops the server.")
        serve_until_stopped(site, listener)
