"""Rewrites the template of the village pages' messages, and brings each catalogue up to it."""

from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import read_po, write_po

import headrace
from headrace.village.assessment import REASONS
from headrace.village.schemes import CAVEATS

PACKAGE = Path(headrace.__file__).parent
FOLDER = PACKAGE / "data/messages"
_SOURCES = {
    "python": ("report/village/*.py", "web/villages.py"),
    "jinja2.ext:babel_extract": ("report/templates/brief.html", "web/templates/*.html"),
    "javascript": ("web/static/*.js",),
}
_OPTIONS = {"silent": "false", "parse_template_string": True}
# The server's errors that a villager may meet. The page translates them as they arrive.
ERRORS = (
    "The server is busy. Wait a moment and try again.",
    "This community has no place on the map. Mark it yourself.",
    "This place lies outside the map, so there is nothing to save.",
    "The store cannot be reached. Try again in a while.",
    "Something went wrong on the server. The operator's log says what.",
)


def english() -> list[str]:
    found = [
        message
        for method, patterns in _SOURCES.items()
        for pattern in patterns
        for file in sorted(PACKAGE.glob(pattern))
        for _, message, _, _ in extract_from_file(method, file, options=_OPTIONS)
    ]
    return list(dict.fromkeys([*found, *REASONS.values(), *CAVEATS.values(), *ERRORS]))


def _write(catalogue: Catalog, path: Path) -> None:
    # Babel takes "% of" for a format, which editors then fail to find in the translation.
    for message in catalogue:
        message.flags &= {"fuzzy"}
    with path.open("wb") as file:
        write_po(file, catalogue, width=100, ignore_obsolete=True)


if __name__ == "__main__":
    with (FOLDER / "village.pot").open("rb") as file:
        template = read_po(file)
    for message in [one.id for one in template if one.id]:
        template.delete(message)
    for message in english():
        template.add(message)
    _write(template, FOLDER / "village.pot")
    for path in FOLDER.glob("*.po"):
        with path.open("rb") as file:
            catalogue = read_po(file)
        catalogue.update(template, no_fuzzy_matching=True)
        _write(catalogue, path)
