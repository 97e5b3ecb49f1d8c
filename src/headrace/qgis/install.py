"""Putting the plugin into a QGIS profile, with the way to start this Headrace."""

import configparser
import hashlib
import json
import os
import sys
from contextlib import suppress
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from platformdirs import user_data_path

from headrace.errors import OutputError
from headrace.io.environment import users_environment
from headrace.io.write.files import replacing, write_json
from headrace.qgis.dialogs import described_dialogs

_NAME, _LINK = "headrace", "headrace.json"
# QGIS points these at its own Python and libraries. Headrace gets them as they are here.
_VARIABLES = (
    *("PYTHONHOME", "PYTHONPATH", "PYTHONUSERBASE", "PYTHONNOUSERSITE", "PYTHONEXECUTABLE"),
    *("PATH", "LD_LIBRARY_PATH", "LD_PRELOAD", "DYLD_LIBRARY_PATH", "DYLD_FRAMEWORK_PATH"),
    *("PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH"),
)


def profile_folders() -> list[Path]:
    """The plugin folders of the profiles that QGIS 3 and QGIS 4 start with."""
    custom = os.environ.get("QGIS_CUSTOM_CONFIG_PATH")
    roots = [Path(custom)] if custom else [_root(major) for major in (3, 4)]
    profiles = [root / "profiles" / name for root in roots for name in _usual_profiles(root)]
    # QGIS 4 copies the profile of QGIS 3 when it first starts.
    found = [profile for profile in profiles if profile.is_dir()] or profiles[:1]
    return [profile / "python" / "plugins" for profile in found]


def _root(major: int) -> Path:
    return user_data_path("QGIS", appauthor=False, roaming=True) / f"QGIS{major}"


def _usual_profiles(root: Path) -> list[str]:
    parser = configparser.RawConfigParser(strict=False)
    with suppress(configparser.Error, UnicodeError):
        parser.read(root / "profiles" / "profiles.ini", "utf-8")
    names = (parser.get("core", key, fallback="") for key in ("lastProfile", "defaultProfile"))
    return list(dict.fromkeys([*filter(None, (name.strip('"') for name in names)), "default"]))


def install(plugins: Path) -> Path:
    folder, content = plugins / _NAME, _plugin_files()
    if any(folder.glob("[!.]*")) and not (folder / _LINK).exists():
        raise OutputError(
            f"{folder}: holds something other than Headrace's plugin. Move it away, or choose "
            "another folder."
        )
    here = users_environment()
    link = {
        "command": [sys.executable, "-P", "-m", "headrace", "qgis", "job"],
        "environment": {name: here.get(name) for name in _VARIABLES},
        "edition": edition(),
    }
    with replacing(folder, [*content, _LINK]) as new:
        for name, text in content.items():
            (new / name).write_text(text, encoding="utf-8")
        write_json(new / _LINK, link)
    return folder


def edition() -> str:
    """It tells whether an installed plugin is the one that belongs to this Headrace."""
    return hashlib.sha256(json.dumps(_plugin_files(), sort_keys=True).encode()).hexdigest()[:16]


def _plugin_files() -> dict[str, str]:
    sources = (file for file in (files("headrace.qgis") / "plugin").iterdir() if file.is_file())
    content = {file.name: file.read_text("utf-8") for file in sources if file.name[0] != "."}
    content["metadata.txt"] += f"version={version('headrace')}\n"
    return content | {"dialogs.json": json.dumps(described_dialogs(), indent=2)}
