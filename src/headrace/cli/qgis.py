from pathlib import Path

import click

from headrace.cli.options import PATH


@click.group()
def qgis() -> None:
    """Use Headrace inside QGIS."""


@qgis.command()
@click.option(
    "--plugins-folder",
    type=PATH,
    metavar="DIR",
    help="The folder python/plugins of a QGIS profile. Default: that of your usual profile.",
)
def install(plugins_folder: Path | None) -> None:
    """Put the plugin into QGIS. It will start this installation of Headrace."""
    from headrace.qgis.install import install, profile_folders

    for folder in [plugins_folder] if plugins_folder else profile_folders():
        click.echo(f"The plugin is in {install(folder)}")
    click.echo(
        "Restart QGIS, and tick Headrace under Plugins > Manage and Install Plugins > Installed.\n"
        "Its tools are then in the Processing Toolbox."
    )


@qgis.command(hidden=True)
def job() -> None:
    """What the plugin starts."""
    from headrace.cli.terminal import progress_bars
    from headrace.qgis.job import serve

    with progress_bars():  # draws none into a pipe, but says when code is compiled
        raise SystemExit(0 if serve() else 2)
