"""Runs a module, and says what it did in the add-on's terms."""

import re
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from headrace.errors import HeadraceError
from headrace.grass.files import Files
from headrace.grass.job import Job
from headrace.grass.parser import QUIET, SILENT, VERBOSE, Call
from headrace.grass.session import Session, in_session
from headrace.io.gdal import complaints_noted
from headrace.notes import sentences

_HOMES = {"optimal": "siting", "planning": "siting", "recommended": "siting"}
# The stages speak of a study file's keys. Few of them have an option here.
_OPTION_OF_KEY = {
    "viewshed.min_viewpoints": "n_points",
    "siting.max_length_m": "len_plant",
    "terrain.min_catchment_km2": "threshold",
    ", or leave terrain.rivers out": "",
    " as terrain.rivers": "",
    ": use flow.runoff_mm": ". A river that enters from beyond the map looks the same",
}
_KEY = re.compile(r"\b(terrain|flow)\.(?!tif|gpkg|shp)[a-z_0-9]{3,}\b")


def run(call: Call, environment: Mapping[str, str], say: Callable[[str], None]) -> None:
    name = call.module.name
    work = import_module(f"headrace.grass.commands.{_HOMES.get(name, name)}").run
    with TemporaryDirectory(prefix="headrace-") as scratch:
        place = Files()
        if in_session(environment):
            place = Session(environment, Path(scratch))
            call.overwrite |= place.overwrites
        try:
            job = Job(call, place)
            if call.verbosity >= VERBOSE:
                for option, source in job.inputs.items():
                    say(f"Reading {source} as {option}")
            with complaints_noted(job.notes):
                summary = work(job)
                job.save()
        except HeadraceError as error:
            message = _reworded(place.plain(str(error)))
            if _KEY.search(message):
                message += " That setting is a study file's: here, correct the map itself."
            raise type(error)(message) from error
    flags = sorted(call.flags & {"c", "d"})
    notes = [f"-{flag}: {call.module.flags[flag]}." for flag in flags] + sentences(job.notes)
    for note in dict.fromkeys(notes if call.verbosity > SILENT else ()):
        say(f"WARNING: {_reworded(place.plain(note))}")
    for output in job.outputs if call.verbosity >= VERBOSE else ():
        say(f"Wrote {output.target}")
    if call.verbosity > QUIET:
        say(summary)


def _reworded(message: str) -> str:
    for key, option in _OPTION_OF_KEY.items():
        message = message.replace(key, option)
    return message
