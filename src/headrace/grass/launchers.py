"""Scripts under the add-on's names that start Headrace."""

import os
import shlex
import sys
from pathlib import Path

from headrace.errors import OutputError
from headrace.grass.modules import MODULES
from headrace.io.write.files import replace_file

_MARK = "Written by headrace grass install"
_WINDOWS = os.name == "nt"


def default_folder() -> Path:
    """GRASS searches it before the folder in which g.extension puts the add-on's scripts."""
    if base := os.environ.get("GRASS_ADDON_BASE"):
        return Path(base) / "bin"
    if _WINDOWS:
        return Path(os.environ.get("APPDATA", Path.home())) / "GRASS8" / "addons" / "bin"
    return Path.home() / ".grass8" / "addons" / "bin"


def install(folder: Path, overwrite: bool) -> list[Path]:
    """Returns the new names of other programs that were in the way."""
    paths = {command: folder / (command + ".bat" * _WINDOWS) for command in MODULES}
    try:
        others = [p for p in paths.values() if p.exists() and _MARK.encode() not in p.read_bytes()]
        if others and not overwrite:
            raise OutputError(
                f"{others[0]}: is another program. Add --overwrite to set it aside, or choose "
                "another folder."
            )
        kept = [path.rename(_free_name(path)) for path in others]
        for command, path in paths.items():
            replace_file(path, _script(command).encode())
            path.chmod(0o755)
    except OSError as error:
        raise OutputError(f"{folder}: {error.strerror}. Choose another folder.") from error
    return kept


def _free_name(path: Path) -> Path:
    while os.path.lexists(path):
        path = path.with_name(f"{path.name}.orig")
    return path


def _script(command: str) -> str:
    # Some builds of GRASS point PYTHONHOME at their own Python.
    arguments = f"-P -m headrace grass {command}"
    if _WINDOWS:
        return "".join(f"@{line}\r\n" for line in _batch_lines(arguments))
    start = f'{shlex.quote(sys.executable)} {arguments} "$@"'
    return f"#!/bin/sh\n# {_MARK}\nunset PYTHONHOME\nexec {start}\n"


def _batch_lines(arguments: str) -> list[str]:
    python = sys.executable.replace("%", "%%")
    start = [f"rem {_MARK}", "setlocal DisableDelayedExpansion", "set PYTHONHOME="]
    if python.isascii():
        return [*start, f'"{python}" {arguments} %*']
    # cmd reads each line in the console's code page, so that is UTF-8 for the line with the path.
    return [
        *start,
        """for /f "tokens=2 delims=:." %%p in ('chcp') do @set "HEADRACE_PAGE=%%p\"""",
        "chcp 65001 >nul <nul",
        f'set "HEADRACE_PYTHON={python}"',
        "chcp %HEADRACE_PAGE% >nul <nul",
        f'"%HEADRACE_PYTHON%" {arguments} %*',
    ]
