"""Text files, however the editor saved them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from headrace.errors import InputError


def require_file(path: Path) -> None:
    if not path.exists():
        raise InputError(
            f"{path}: no such file. Check the name; paths in a study start from its folder."
        )


def read_text(path: Path) -> str:
    """By the byte-order mark if there is one, else UTF-8, else Windows' Western code page."""
    require_file(path)
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")
    raise InputError(f"{path}: not a text file in a known encoding. Save it as UTF-8 text.")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        where = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(where[1]) - 1].strip() if where else ""
        remedy = (
            "Write paths with forward slashes, or put them in single quotes."
            if "\\" in line
            else 'Write key = value, with text in "quotes" and numbers like 1234.5.'
        )
        raise InputError(f"{path}: not valid TOML: {error}. {remedy}\n  {line}".rstrip()) from error
