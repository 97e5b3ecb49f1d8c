from collections.abc import Sequence
from pathlib import Path

import click

from headrace.io.environment import users_environment

_HELP = {"--help", "--h", "-help", "help"}


@click.command()
@click.argument("folder", required=False, type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--overwrite", is_flag=True, help="Replace programs of the same names, keeping a copy."
)
def install(folder: Path | None, overwrite: bool) -> None:
    """Write launchers under the add-on's names, into GRASS's add-on folder or into FOLDER."""
    from headrace.grass import launchers

    folder = folder or launchers.default_folder()
    for kept in launchers.install(folder, overwrite):
        click.echo(f"Kept the earlier program as {kept}")
    click.echo(f"The r.green.hydro launchers are in {folder}")


class _Module(click.Command):
    """Leaves its arguments alone, as they follow GRASS's rules rather than click's."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.params["words"] = args
        return []


class _Modules(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        from headrace.grass.modules import MODULES

        return ["install", *MODULES]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        from headrace.grass.parser import find_module, parse
        from headrace.grass.usage import help_text, interface_description

        if cmd_name == "install":
            return install
        module = find_module(cmd_name)

        def start(words: Sequence[str]) -> None:
            if _HELP.intersection(words) or list(words) == ["-h"]:
                click.echo(help_text(module))
            elif "--interface-description" in words:
                click.echo(interface_description(module))
            else:
                # Taken before GDAL's wheels are imported, which may point it at their own data.
                environment = users_environment()
                call = parse(module, words, environment)
                from headrace.grass.runner import run

                run(call, environment, lambda line: click.echo(line, err=True))

        return _Module(module.command, callback=start, help=module.summary)


@click.group(cls=_Modules)
def grass() -> None:
    """Run the modules of GRASS's r.green.hydro, on files or inside GRASS."""
