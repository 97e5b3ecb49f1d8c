"""The command line. Commands import the numerical stack only when they run."""

import atexit
import gc
import io
import os
import sys
from typing import Any

import click

from headrace.cli.appraise import appraise
from headrace.cli.check import check
from headrace.cli.demo import demo
from headrace.cli.fetch import fetch
from headrace.cli.gauge import gauge
from headrace.cli.grass import grass
from headrace.cli.hydrodynamic import hydrodynamic
from headrace.cli.init import init
from headrace.cli.qgis import qgis
from headrace.cli.regress import regress
from headrace.cli.run import run
from headrace.cli.serve import serve
from headrace.cli.sweep import sweep
from headrace.cli.validate import validate
from headrace.cli.village import village
from headrace.errors import HeadraceError
from headrace.io.environment import isolated


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def main(self, args: Any = None, *others: Any, **options: Any) -> Any:
        # On Windows, click would expand * and $ even in quotes. Only ~ is ours to expand there.
        if args is None and sys.platform == "win32":
            args = [os.path.expanduser(word) for word in sys.argv[1:]]  # noqa: PTH111
        if args is None:  # the process is ours, and need not search for garbage before it ends
            atexit.register(gc.freeze)
        return super().main(args, *others, **options | {"windows_expand_args": False})

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with isolated(own_process=True):
                return super().invoke(ctx)
        except HeadraceError as error:
            raise _BadInput(str(error)) from error


@click.group(
    cls=_Commands,
    commands=[
        appraise,
        check,
        demo,
        fetch,
        gauge,
        grass,
        hydrodynamic,
        init,
        qgis,
        regress,
        run,
        serve,
        sweep,
        validate,
        village,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="headrace", prog_name="headrace")
def main() -> None:
    """Find, lay out and price run-of-river hydropower plants from GIS data."""
    # Imports make many objects and little garbage; and Headrace has threads of its own.
    gc.set_threshold(100_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a legacy code page has no ² or ³
