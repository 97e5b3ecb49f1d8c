"""Zip and gzip files, read in place. Nothing is ever unpacked to disk."""

import gzip
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from headrace.errors import InputError
from headrace.io.limits import ARCHIVE_BYTES, TEXT_BYTES
from headrace.io.text import LAYER_MARK, decode
from headrace.notes import Notes

_BROKEN = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error)


def members(path: Path, suffixes: Sequence[str]) -> list[str]:
    """The files of these kinds in a zip, without those that macOS adds."""
    try:
        with zipfile.ZipFile(path) as archive:
            listed = archive.infolist()
    except _BROKEN as error:
        raise _broken(path, error) from error
    ARCHIVE_BYTES.check(sum(member.file_size for member in listed), path)
    return sorted(
        member.filename
        for member in listed
        if member.filename.lower().endswith(tuple(suffixes))
        and not PurePosixPath(member.filename).name.startswith("._")
    )


def choose_member(path: Path, names: list[str], wanted: str | None, kind: str) -> str:
    """The one that is named, with or without its folder and suffix; else the only one."""
    if not names:
        raise InputError(f"{path}: holds no {kind}. Unpack it, and name the file.")
    found = [n for n in names if wanted in (None, n, PurePosixPath(n).name, PurePosixPath(n).stem)]
    if len(found) != 1:
        raise InputError(
            f"{path}: holds {', '.join(names[:20])}. Name one, as in "
            f'"{path.name}{LAYER_MARK}{names[0]}".'
        )
    return found[0]


def gdal_name(path: Path, member: str) -> str:
    return f"/vsizip/{{{path.absolute()}}}/{member}"


def read_packed_text(
    path: Path, member: str | None, notes: Notes, encoding: str | None = None
) -> str:
    try:
        if path.suffix.lower() == ".gz":
            with gzip.open(path) as file:
                # A gzip file does not tell its size, so count before keeping anything.
                TEXT_BYTES.check(file.seek(TEXT_BYTES.most + 1), path)
                file.seek(0)
                return decode(file.read(), path, notes, encoding)
        name = choose_member(path, members(path, (".csv", ".tsv", ".txt")), member, "CSV table")
        with zipfile.ZipFile(path) as archive:
            TEXT_BYTES.check(archive.getinfo(name).file_size, path)
            return decode(archive.read(name), path, notes, encoding)
    except _BROKEN as error:
        raise _broken(path, error) from error


def _broken(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: cannot be unpacked ({error}). Fetch it again, or unpack it first.")
