"""Zip and gzip files, read in place. Nothing is ever unpacked to disk."""

import gzip
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path, PurePosixPath

from headrace.errors import InputError
from headrace.io.limits import ARCHIVE_BYTES, TEXT_BYTES
from headrace.io.text import LAYER_MARK, decode
from headrace.notes import Notes

_BROKEN = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error)
_WITHIN = "!/"  # between a zip in a zip and its member
_MAX_DEPTH = 2


def members(path: Path, suffixes: Sequence[str]) -> list[str]:
    """The files of these kinds in a zip and in the zips within it, without those of macOS."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name, _ in _walk(archive, path, 0, _MAX_DEPTH)]
    except _BROKEN as error:
        raise _broken(path, error) from error
    return sorted(name for name in names if name.lower().endswith(tuple(suffixes)))


def _walk(
    archive: zipfile.ZipFile, path: Path, earlier_bytes: int, depth: int
) -> list[tuple[str, int]]:
    """Names and sizes. The limit holds for all levels together."""
    found = [(member.filename, member.file_size) for member in archive.infolist()]
    ARCHIVE_BYTES.check(total := earlier_bytes + sum(size for _, size in found), path)
    found = [(name, size) for name, size in found if not PurePosixPath(name).name.startswith("._")]
    for name in [name for name, _ in found if depth and name.lower().endswith(".zip")]:
        with archive.open(name) as file, zipfile.ZipFile(file) as inner:
            within = _walk(inner, path, total, depth - 1)
        found += [(f"{name}{_WITHIN}{held}", size) for held, size in within]
        total += sum(size for _, size in within)
    return found


def is_called(member: str, wanted: str) -> bool:
    """With or without its folder and suffix."""
    return wanted in (member, PurePosixPath(member).name, PurePosixPath(member).stem)


def choose_member(path: Path, names: list[str], wanted: str | None, kind: str) -> str:
    """The one that is named; else the only one."""
    if not names:
        raise InputError(f"{path}: holds no {kind}. Unpack it, and name the file.")
    found = [name for name in names if wanted is None or is_called(name, wanted)]
    found = [name for name in found if name == wanted] or found
    if len(found) != 1:
        raise InputError(
            f"{path}: holds {', '.join(names[:20])}. Name one, as in "
            f'"{path.name}{LAYER_MARK}{names[0]}".'
        )
    return found[0]


def gdal_name(path: Path, member: str) -> str:
    name = str(path.absolute())
    for part in member.split(_WITHIN):
        name = f"/vsizip/{{{name}}}/{part}"
    return name


def read_member(path: Path, member: str) -> bytes:
    """A file that is read whole, and so held to the limit on text."""
    *inner_zips, name = member.split(_WITHIN)
    try:
        with ExitStack() as stack:
            archive = stack.enter_context(zipfile.ZipFile(path))
            for inner in inner_zips:
                file = stack.enter_context(archive.open(inner))
                archive = stack.enter_context(zipfile.ZipFile(file))
            TEXT_BYTES.check(archive.getinfo(name).file_size, path)
            return archive.read(name)
    except _BROKEN as error:
        raise _broken(path, error) from error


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
        return decode(read_member(path, name), path, notes, encoding)
    except _BROKEN as error:
        raise _broken(path, error) from error


def _broken(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: cannot be unpacked ({error}). Fetch it again, or unpack it first.")
