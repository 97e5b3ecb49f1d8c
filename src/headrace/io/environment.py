"""Keeps the machine's settings for GDAL and PROJ away from Headrace's work.

PostGIS, OSGeo4W and GRASS point PROJ_LIB at a database that the wheels cannot read, and dozens of
GDAL's settings change what a file is taken to hold. They are hidden while Headrace works, and put
back afterwards, because the program that imported Headrace may need them.
"""

import configparser
import errno
import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from headrace.errors import OutputError
from headrace.io.memory import out_of_memory

_SETTING = re.compile(
    "(GDAL|OGR|OSR|CPL|PROJ|PYPROJ|PYOGRIO|VSI|VRT|GTIFF|GEOTIFF|AAIGRID|GRASSASCIIGRID|DTED|GRIB|"
    "HFA|USGSDEM|SHAPE|GPKG|OPENFILEGDB|MITAB|GML|LIBKML|GPX|OSM|DXF)_.*|CHECK_WITH_INVERT_PROJ|"
    "CENTER_LONG|INSERT_CENTER_LONG|THRESHOLD|CONVERT_YX_BOTTOMUP|ESRI_XML_PAM|"
    "HONOUR_VALID_RANGE|READ_UNKNOWN_DIMS|USE_RRD|SQLITE_(LIST_ALL_TABLES|USE_OGR_VFS)"
)
# The way to a server, logs, and the place and size of caches change no value.
_HARMLESS = re.compile(
    "GDAL_(HTTPS?_.*|PROXY_AUTH|CACHEMAX|CONFIG_FILE)|.*_CA_BUNDLE|CPL_(DEBUG|LOG.*|TMPDIR|CURL_.*)"
)
_FOLDERS = ("PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH")
_OWN_DATA = {"rasterio": "proj_data", "pyogrio": "proj_data", "pyproj": "proj_dir"}
# Else pyproj would shift layers by grids in the user's home, which rasterio does not see.
_IMPOSED = {"PROJ_USER_WRITABLE_DIRECTORY": os.devnull}

_lock = threading.RLock()
_undo = ExitStack()
_hidden: dict[str, str] = {}
_holders = 0


@contextmanager
def isolated(own_process: bool = False) -> Iterator[None]:
    """Surrounds each command and public function. It may be nested, and held by many threads.

    A machine that runs out of memory or disk space ends the work with one of Headrace's errors.
    What cannot be undone afterwards is done only in Headrace's `own_process`.
    """
    global _holders
    try:
        with _lock:
            _holders += 1
            if _holders == 1:
                _hide()
                os.environ.update(_IMPOSED if own_process else {})
            if network := _pyproj_network():  # each thread has a switch of its own
                network.set_network_enabled(False)
        yield
    except MemoryError as error:
        raise out_of_memory() from error
    except RuntimeError as error:
        if "can't start new thread" not in str(error):
            raise
        raise out_of_memory() from error
    except OSError as error:
        if error.errno == errno.ENOMEM:
            raise out_of_memory() from error
        if error.errno != errno.ENOSPC and "No usable temporary directory" not in str(error):
            raise
        raise OutputError(
            f"{error.filename or 'A file'} cannot be written ({error.strerror}). Free some space, "
            "or set TMPDIR to a folder that has room."
        ) from error
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _undo.close()


def is_isolated() -> bool:
    return _holders > 0


def users_environment() -> dict[str, str]:
    """With nothing hidden, for other programs that Headrace starts."""
    with _lock:
        own = _IMPOSED if _holders else {}
        return {name: value for name, value in os.environ.items() if name not in own} | _hidden


def own_data(package: str) -> Path | None:
    """The data of PROJ inside a wheel. Builds by conda or Debian share the machine's."""
    found = find_spec(package)
    folder = Path(found.origin).with_name(_OWN_DATA[package]) if found and found.origin else None
    return folder if folder and folder.is_dir() else None


@cache
def _all_are_wheels() -> bool:
    return all(map(own_data, _OWN_DATA))


def _changes_results(name: str) -> bool:
    if name in _FOLDERS:
        return _all_are_wheels()
    return bool(_SETTING.fullmatch(name)) and not _HARMLESS.fullmatch(name)


def _hide() -> None:
    network = _pyproj_network()
    _undo.callback(_restore_network, network.is_network_enabled() if network else None)
    _undo.callback(_restore_variables)
    for name in filter(_changes_results, list(os.environ)):
        _hidden[name] = os.environ.pop(name)
    configured = list(filter(_changes_results, _configured_names()))
    # Libraries that are imported later start clean, unless a file configures them.
    if configured or "rasterio" in sys.modules:
        from headrace.io.gdal import reset_libraries

        _undo.enter_context(reset_libraries(configured))


def _restore_variables() -> None:
    for name in _IMPOSED:
        os.environ.pop(name, None)
    os.environ.update(_hidden)
    _hidden.clear()


def _restore_network(enabled: bool | None) -> None:
    """With None, pyproj goes by PROJ_NETWORK."""
    if network := _pyproj_network():
        with suppress(ValueError):
            network.set_network_enabled(enabled)


def _pyproj_network() -> ModuleType | None:
    """None until something imports pyproj, which `headrace init` should not wait for."""
    return import_module("pyproj.network") if "pyproj" in sys.modules else None


def _configured_names() -> list[str]:
    """The settings that GDAL takes from its configuration file."""
    parser = configparser.RawConfigParser(strict=False, allow_no_value=True, delimiters="=")
    with suppress(configparser.Error, RuntimeError, UnicodeError):
        parser.read(os.environ.get("GDAL_CONFIG_FILE") or Path.home() / ".gdal/gdalrc", "utf-8")
    options = parser.options("configoptions") if parser.has_section("configoptions") else ()
    return [name.upper() for name in options]
