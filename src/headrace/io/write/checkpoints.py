"""Finished parts of a long job, kept on disk so that an interrupted job can resume."""

import hashlib
import os
import pickle
import shutil
from collections.abc import Iterable
from contextlib import suppress
from glob import escape
from pathlib import Path
from typing import Any

from headrace.errors import OutputError
from headrace.io.text import matching_files
from headrace.io.write.files import replace_file

PARTS_FOLDER = ".headrace-parts"


def fingerprint(settings: object, inputs: Iterable[Path]) -> str:
    """Changes with the settings, the inputs and Headrace's own code.

    It rests on the files' inodes and change times, which nobody elsewhere can know. So parts that
    arrive in somebody else's folder are never opened.
    """
    files = set(Path(__file__).parents[2].rglob("*.py"))
    for file in (file for source in inputs for file in matching_files(source)):
        files |= {file, *file.parent.glob(f"{escape(file.stem)}.*")}  # a Shapefile is several
        files |= set(file.rglob("*"))  # and a folder holds tiles
    states = [(str(file), file.stat()) for file in sorted(files) if file.is_file()]
    # On Windows, st_ctime is the time of creation, and only st_mtime shows an edit.
    stamps = [(name, s.st_size, s.st_ino, s.st_ctime_ns, s.st_mtime_ns) for name, s in states]
    return hashlib.sha256(repr((settings, stamps)).encode()).hexdigest()[:32]


class Checkpoints:
    def __init__(self, folder: Path, job: str) -> None:
        self._folder = folder / PARTS_FOLDER / job

    def load(self, name: str) -> list[Any]:
        """The part in a list, or an empty list. One that was cut short is done again."""
        with (
            suppress(OSError, EOFError, pickle.UnpicklingError),
            (self._folder / name).open("rb") as file,
        ):
            # Unpickling runs code, so only what this user wrote is trusted.
            if not hasattr(os, "getuid") or os.fstat(file.fileno()).st_uid == os.getuid():
                return [pickle.load(file)]
        return []

    def keep(self, name: str, part: Any) -> None:
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise OutputError(f"{self._folder}: cannot be made ({error.strerror}).") from error
        replace_file(self._folder / name, pickle.dumps(part))


def drop_checkpoints(folder: Path) -> None:
    shutil.rmtree(folder / PARTS_FOLDER, ignore_errors=True)
