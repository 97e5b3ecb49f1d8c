"""GDAL as rasterio and pyogrio bring it: its settings, its paths, and the errors that it only logs.

GDAL reads on after many errors. A broken mask is then left out, and an unknown CRS becomes a local
grid. Its own threads report to nobody, so Headrace never asks for them.
"""

import logging
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import pyogrio
import pyogrio.util
import rasterio
from rasterio.env import get_gdal_config, set_gdal_config, set_proj_data_search_path

from headrace.io.environment import is_isolated, own_data
from headrace.notes import Notes

_MOST_NOTES_OF_A_FILE = 3
_notes: ContextVar[Notes | None] = ContextVar("notes", default=None)
_file: ContextVar[Path | None] = ContextVar("file", default=None)


@contextmanager
def reset_libraries(configured: Sequence[str]) -> Iterator[None]:
    """Undo what the libraries took from the environment, and from these keys of GDAL's file."""
    with ExitStack() as undo:
        if not os.environ.keys() & {"PROJ_LIB", "PROJ_DATA"} and (folder := own_data("rasterio")):
            set_proj_data_search_path(str(folder))
        if configured:
            # rasterio reads the file when it first loads its drivers.
            with rasterio.Env():
                pass
        for name in configured:
            if (value := get_gdal_config(name, normalize=False)) is not None:
                undo.callback(set_gdal_config, name, value, normalize=False)
                rasterio._env.del_gdal_config(name)
            undo.callback(
                pyogrio.set_gdal_config_options, {name: pyogrio.get_gdal_config_option(name)}
            )
            pyogrio.set_gdal_config_options({name: None})
        yield


@contextmanager
def complaints_noted(notes: Notes) -> Iterator[None]:
    """What GDAL logs meanwhile goes into `notes`, also from the threads of `on_threads`."""
    token = _notes.set(notes)
    try:
        yield
    finally:
        _notes.reset(token)


@contextmanager
def complaints_about(path: Path) -> Iterator[None]:
    """GDAL's messages seldom name the file."""
    token = _file.set(path)
    try:
        yield
    finally:
        _file.reset(token)


def note_warnings(path: Path, notes: Notes) -> None:
    """Call this inside `warnings.catch_warnings`: pyogrio turns GDAL's warnings into Python's."""

    def show(message: Warning | str, *where: object, **others: object) -> None:
        _report(str(message), False, path, notes)

    warnings.simplefilter("ignore")
    # The reader deals with open rings itself.
    warnings.filterwarnings("always", "(?!Non closed ring)", RuntimeWarning, "pyogrio|headrace")
    warnings.showwarning = show


def _heed(record: logging.LogRecord) -> bool:
    """Whether the record would have been logged without Headrace."""
    is_error = "signalled an error" in str(record.msg) or record.levelno >= logging.ERROR
    if (is_error or record.levelno == logging.WARNING) and (is_isolated() or _file.get()):
        said = record.args[-1] if isinstance(record.args, tuple) and record.args else record.msg
        text = said.decode(errors="replace") if isinstance(said, bytes) else str(said)
        _report(text, is_error or text.startswith("PROJ"), _file.get(), _notes.get())
    return record.levelno >= logging.getLogger("rasterio").getEffectiveLevel()


def _report(said: str, is_error: bool, path: Path | None, notes: Notes | None) -> None:
    said = " ".join(said.split()).rstrip(".")
    source = path.name if path else ""
    if path and path.is_absolute():  # reports are passed on, and show no folders
        said = said.replace(f"{path.parent}{os.sep}", "")
    start = f"{source}: " if source else ""
    if is_error:
        code = "library_error"
        text = (
            f'{start}GDAL reported an error and read on: "{said}". A part of the file, such as '
            "its mask or its CRS, may be missing. Check it in a GIS, and save it anew."
        )
    else:
        code, text = "library_warning", f'{start}GDAL remarked: "{said}".'
    if notes is None:
        if is_error:
            logging.getLogger("headrace").warning(text)
        return
    earlier = [note.text for note in notes if (note.code, note.source) == (code, source)]
    if text not in earlier and len(earlier) < _MOST_NOTES_OF_A_FILE:
        notes.add(code, text, source)


def _parse_uri(path: str, as_pyogrio_does: Any = pyogrio.util._parse_uri) -> Any:
    """pyogrio takes every path for a URL, and cuts it at ! and ;. No option turns that off."""
    if is_isolated() and os.path.isdir(Path(path).parent):  # noqa: PTH112  never raises
        return path, "", ""
    return as_pyogrio_does(path)


pyogrio.util._parse_uri = _parse_uri
# rasterio logs errors at the level INFO.
for _logger in map(logging.getLogger, ("rasterio._env", "rasterio._err")):
    if not _logger.level:
        _logger.setLevel(logging.INFO if not _logger.isEnabledFor(logging.DEBUG) else 0)
    _logger.addFilter(_heed)
