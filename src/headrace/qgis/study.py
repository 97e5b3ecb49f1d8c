"""From the fields of a dialog to a study, and to the file that repeats it."""

import os
import shlex
import subprocess
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import tomli_w

from headrace.errors import OutputError, StudyError
from headrace.io.text import read_toml
from headrace.io.write.files import replace_file
from headrace.qgis.dialogs import Field
from headrace.settings import Study
from headrace.settings.defaults import LATEST_FORMAT
from headrace.settings.loading import parse_override

_MARK = "# Written by Headrace in QGIS."


def dialog_study(
    fields: Sequence[Field],
    values: Mapping[str, Any],
    load: Callable[[Any, Mapping[str, Any]], Study],
) -> Study:
    """The study file of the dialog, or an empty one, with the fields that were filled in."""
    base = Path(values["STUDY"]) if "STUDY" in values else None
    given = [(f.key, values[f.name], f.name) for f in fields if f.key and f.name in values]
    lines = (line.strip() for line in values.get("SETTINGS", "").splitlines())
    given += [(*parse_override(line), "SETTINGS") for line in lines if line and line[0] != "#"]
    overrides: dict[str, Any] = {}
    for key, value, _ in given:
        if key in overrides:
            both = " and ".join(name for other, _, name in given if other == key)
            raise StudyError(f"{key} is given more than once, in {both}. Keep only one.")
        overrides[key] = value
    if "EXCLUDE" in values:
        stated = overrides.get("exclude", read_toml(base).get("exclude", []) if base else [])
        added = [{"layer": layer} for layer in overrides.pop("exclude.layer")]
        # Anything but a list is refused with the rest of the study.
        overrides["exclude"] = [*stated, *added] if isinstance(stated, list) else stated
    return load(base or {"format_version": LATEST_FORMAT}, overrides)


def keep_study(study: Study, folder: Path, command: Callable[[str], Sequence[str]]) -> Path:
    """`command` gives the arguments that repeat the run, for the file's name.

    A study of the user's own stays as it is, and one of an earlier run gets another name.
    """
    try:
        path = folder / "study.toml"
        if path.exists() and not path.read_bytes().startswith(_MARK.encode()):
            path = folder / "qgis-study.toml"
        join = subprocess.list2cmdline if os.name == "nt" else shlex.join
        line = " ".join(join(["headrace", *command(path.name), "--out", "."]).splitlines())
        stated = study.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        settings = {key: _portable(value, folder) for key, value in stated.items() if value != {}}
        text = f"{_MARK} To repeat the run, in this folder:\n#   {line}\n\n"
        content = (text + _toml(settings)).encode()
        if path.exists() and path.read_bytes() != content:
            copies = (path.with_stem(f"{path.stem}.old{number}") for number in count(1))
            path.rename(next(copy for copy in copies if not copy.exists()))
    except OSError as error:
        raise OutputError(f"{folder}: the study cannot be written ({error.strerror}).") from error
    replace_file(path, content)
    return path


def _toml(settings: dict[str, Any]) -> str:
    """Lists of tables are written as blocks, so that the user can add one as the manual shows."""
    lists = {
        key: value
        for key, value in settings.items()
        if isinstance(value, list) and value and isinstance(value[0], dict)
    }
    blocks = (f"\n[[{key}]]\n{tomli_w.dumps(one)}" for key in lists for one in lists[key])
    return tomli_w.dumps({k: v for k, v in settings.items() if k not in lists}) + "".join(blocks)


def within(folder: Path, source: str) -> str:
    """Files in the folder of the results are named from there, so that it can be moved."""
    return source.removeprefix(f"{folder}{os.sep}")


def _portable(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return {key: _portable(inner, folder) for key, inner in value.items()}
    if isinstance(value, list):
        return [_portable(inner, folder) for inner in value]
    return within(folder, value) if isinstance(value, str) else value
