"""Message catalogues in gettext's PO format."""

import io
import re
from functools import cache
from importlib.resources import files
from pathlib import Path

from headrace.errors import InputError
from headrace.io.text import read_text

# A figure's place in a message. Only the English may say how to format it.
PLACEHOLDER = re.compile(r"\{(\w+)(?::[^}]*)?\}")


@cache
def built_in_messages(language: str) -> dict[str, str]:
    """Empty for a language that has no catalogue."""
    file = files("headrace") / f"data/messages/{language}.po"
    return _parse(file.read_text(encoding="utf-8"), file.name) if file.is_file() else {}


def read_messages(path: Path) -> dict[str, str]:
    if messages := _parse(read_text(path), str(path)):
        return messages
    raise InputError(f"{path}: holds no translation. Give a PO file with its msgstr filled in.")


def _parse(text: str, name: str) -> dict[str, str]:
    """Without the entries that are empty or marked as fuzzy."""
    from babel.messages.pofile import PoFileError, read_po

    # The text is decoded already, whatever its header says.
    text = re.sub(r"charset=[\w-]+", "charset=utf-8", text, count=1)
    try:
        catalogue = read_po(io.StringIO(text, newline=None), abort_invalid=True)
    except (PoFileError, ValueError) as error:
        raise InputError(f"{name}: is no PO file that can be read: {error}.") from error
    messages = {}
    for entry in catalogue:
        english, own = entry.id, entry.string
        if not (english and own and isinstance(english, str) and isinstance(own, str)):
            continue
        if entry.fuzzy:
            continue
        if (wanted := set(PLACEHOLDER.findall(english))) != set(PLACEHOLDER.findall(own)):
            names = ", ".join(f"{{{one}}}" for one in sorted(wanted)) or "none"
            raise InputError(
                f'{name}, line {entry.lineno}: the translation of "{english}" must keep its '
                f"placeholders unchanged: {names}."
            )
        messages[english] = own
    return messages
