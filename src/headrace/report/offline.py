"""Pages that carry their own styles and scripts, so that one file is all there is to send."""

import posixpath
import re
from datetime import date
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from headrace.report.colours import COLOURS, STRUCTURES
from headrace.report.rounding import millions, rounded, shown
from headrace.report.wording import SCREENING
from headrace.results.columns import number

_IMPORT = re.compile(r'^import (?:\{\s*\w+(?:,\s*\w+)*,?\s*\} from )?"(.+)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)


def render_page(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


def _static(*names: str) -> str:
    folder = files("headrace.report") / "static"
    text = "\n".join(folder.joinpath(name).read_text(encoding="utf-8") for name in names)
    # Leaflet names its source map and links to its home page. Neither is there offline.
    return re.sub(r'//# sourceMappingURL=.*| href="https://leafletjs.com"', "", text)


def _bundle(entry: str) -> str:
    """An ES module and all that it imports as one script, each module after those it needs.

    A page opened from a file cannot import. The modules come to share one scope, so their
    top-level names must differ.
    """
    bodies: dict[str, str] = {}

    def add(name: str) -> None:
        if name not in bodies:
            text = _static(name)
            for path in _IMPORT.findall(text):
                add(posixpath.normpath(posixpath.join(posixpath.dirname(name), path)))
            bodies[name] = _EXPORT.sub("", _IMPORT.sub("", text))

    add(entry)
    return "\n".join(bodies.values())


def _sentences(text: str) -> list[str]:
    """The first sentence, and the rest.

    >>> _sentences("Eq. 18 is off by 1.5 m. See Fig. 2. Then stop.")
    ['Eq. 18 is off by 1.5 m.', 'See Fig. 2. Then stop.']
    """
    return [*re.split(r"(?<=\.) (?=[A-Z])", text, maxsplit=1), ""][:2]


@cache
def _environment() -> Environment:
    return new_environment()


def new_environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("headrace.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(number=number, millions=millions, sentences=_sentences)
    environment.filters.update(rounded=rounded, shown=shown)
    environment.globals.update(
        static=_static,
        bundle=_bundle,
        colours=COLOURS,
        structures=STRUCTURES,
        today=date.today,
        screening=SCREENING,
        version=version("headrace"),
    )
    return environment
