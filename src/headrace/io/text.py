"""Text files, however the editor saved them."""

import codecs
import os
import re
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from headrace.errors import InputError
from headrace.io.limits import TEXT_BYTES
from headrace.notes import Notes

LAYER_MARK = "|layername="  # as QGIS writes it
# Not the || of a filter, nor a bar within its quotes.
_OPTION = re.compile(r"(?<![^=]\|)\| ?([A-Za-z_]+) ?=")
_STRAY = re.compile("[\udc80-\udcff]")
_QUOTED = re.compile(r"'[^']*'")


def split_options(source: Path) -> tuple[Path, dict[str, str]]:
    """The file, and the `|key=value` pairs after its name.

    >>> split_options(Path("q.csv|decimal=,|subset=kind = 'a|b=c'"))[1]
    {'decimal': ',', 'subset': "kind = 'a|b=c'"}
    """
    name = str(source)
    head, mark, subset = name.partition("|subset=")
    masked = head + mark + _QUOTED.sub(lambda quoted: "_" * len(quoted[0]), subset)
    marks = list(_OPTION.finditer(masked))
    ends = [*(mark.start() for mark in marks), len(name)]
    options: dict[str, str] = {}
    for found, end in zip(marks, ends[1:], strict=True):
        # On Windows, a path turns the slash of m3/s around. The last of two values wins.
        options[found[1].lower()] = name[found.end() : end].replace(os.sep, "/")
    return Path(name[: ends[0]]), options


def read_options(source: Path, known: Sequence[str]) -> tuple[Path, dict[str, str]]:
    """The same for a reader, which refuses the options that it would not obey."""
    path, options = split_options(source)
    for key in options:
        if key not in known:
            raise InputError(
                f'{path}: "|{key}=" is no option of such a file. Its options are '
                f"{', '.join(known)}."
            )
    return path, options


def with_options(source: Path, **options: object) -> Path:
    """The source with these options too. None takes one away."""
    path, own = split_options(source)
    pairs = (own | options).items()
    return Path(str(path) + "".join(f"|{key}={value}" for key, value in pairs if value is not None))


def split_layer(source: Path) -> tuple[Path, str | None]:
    """The file, and the layer, sheet or archive member that is named after it."""
    path, options = split_options(source)
    return path, options.get("layername") or None


def matching_files(path: Path) -> list[Path]:
    """The file itself, or those in its folder that fit a name such as *.tif."""
    if os.path.exists(path):  # noqa: PTH110  Path.exists raises on an overlong name
        return [path]
    with suppress(OSError, ValueError):
        if "*" in path.name or "?" in path.name:
            return sorted(path.parent.glob(path.name))
    return []


def require_file(path: Path) -> None:
    if not matching_files(path):
        raise InputError(
            f"{path}: no such file. Check the name; paths in a study start from its folder."
            + (' Write options like "|key=value".' if "|" in str(path) else "")
        )


def read_text(path: Path, notes: Notes | None = None, encoding: str | None = None) -> str:
    """By the byte-order mark if there is one, else UTF-8, else Windows' Western code page."""
    require_file(path)
    try:
        TEXT_BYTES.check(path.stat().st_size, path)
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    return decode(raw, path, notes, encoding)


def decode(raw: bytes, path: Path, notes: Notes | None = None, stated: str | None = None) -> str:
    if stated:
        encodings = [stated]
    elif raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif raw[:200].count(0) > len(raw[:200]) / 3:
        encodings = ["utf-16-le" if raw[1:200:2].count(0) > raw[:200:2].count(0) else "utf-16-be"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = raw.decode(encoding) if encoding != "cp1252" or stated else _western(raw)
        except (ValueError, LookupError):
            continue
        if "\0" in text:
            continue
        if encoding == "cp1252" and notes is not None and not stated:
            word = re.findall(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)[0]
            notes.add(
                "encoding_assumed",
                f'{path.name} is not UTF-8. It was read as Windows-1252, which gives "{word}". '
                "If that is wrong, save it as UTF-8, or name a table's encoding, as in "
                '"|encoding=cp1251".',
                path.name,
            )
        return re.sub(r"\r\r\n|\r\n?", "\n", text).rstrip("\x1a").replace("\ufeff", "")
    raise InputError(
        f"{path}: not a text file in {stated or 'a known encoding'}. Save it as UTF-8 text, or "
        'name the encoding of a table, as in "|encoding=cp1250".'
    )


def _western(raw: bytes) -> str:
    """Text in UTF-8 with a few stray bytes keeps its accents."""
    text = raw.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    if strays > len(re.findall("[\x80-\u024f\u2000-\u206f]", text)):
        return raw.decode("cp1252")
    return _STRAY.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text)


def read_toml(path: Path, notes: Notes | None = None) -> dict[str, Any]:
    text = read_text(path, notes)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        where = re.search(r"\(at line (\d+), column \d+\)$", str(error))
        line = text.split("\n")[int(where[1]) - 1].strip() if where else text.split("\n")[-1]
        remedy = (
            "Write paths with forward slashes, or put them in single quotes."
            if "\\" in line
            else 'Write key = value, with text in straight "quotes" and numbers like 1234.5.'
        )
        raise InputError(f"{path}: not valid TOML: {error}. {remedy}\n  {line}".rstrip()) from error
