"""The study's messages, made fit for visitors."""

import re
from collections.abc import Iterable
from pathlib import Path

from headrace.io.text import split_layer

_FOLDERS = re.compile(r"(?<![\w.)%²³/])(?:[A-Za-z]:)?[/\\](?:[^\s/\\]+[/\\])+")

# A key of the study, or the name of a column.
_SETTING = re.compile(r"\b[a-z]+[._][a-z_]{2,}|\b[a-z]+_m\b")
_IN_PLAIN_WORDS = {
    "sites, row 1: ": "This site cannot be appraised: ",
    " was appraised from its numbers alone, as ": " cannot be appraised: ",
    "Give head_m": "Give a measured head",
    "DEM": "elevation model",
}

# The keys are those of `why_no_plant`.
_REASONS = {
    "no room": "No stretch of river of the allowed length starts here.",
    "intake too high": "This is higher than the study allows an intake to be.",
    "spacing to an existing plant": "A plant here would be too close to an existing one.",
    "too little water": "There is too little water to spare here.",
    "too little head": "The river falls too little below this point.",
    "too little water or head": "Water and fall together give less than the least power allowed.",
    "too large": "A plant here would be larger than the study allows.",
    "no way to grid or road": "The power line or the road would have to cross barred ground.",
    "no turbine or no net head": "No turbine fits here, or losses would take the whole fall.",
    "unprofitable": "No plant that starts here would pay for itself at this price.",
    "spacing": "A plant here would be too close to a better one.",
    "a better plant nearby": "A plant here would take the river from a better one nearby.",
    "the cap": "A plant here does not fit under the study's cap on weirs or depleted river.",
    "outside the area": "This is outside the area of the study.",
    "lake": "This is a lake, which gives no fall.",
    "glacier": "This is a glacier, on which nothing can be built.",
}


class WithoutFolders:
    """Leaves the names of files in a text, but not where they are."""

    def __init__(self, sources: Iterable[Path]) -> None:
        files = [split_layer(source)[0] for source in sources]
        folders = {one.parent for file in files for one in (file.absolute(), file.resolve())}
        names = sorted((str(one) for one in folders if one.name), key=len, reverse=True)
        self._known = re.compile("|".join(rf"{re.escape(name)}[/\\]" for name in names))

    def __call__(self, text: str) -> str:
        r"""
        >>> WithoutFolders([Path("/my maps/a.tif")])(r"/my maps/a.tif, C:\x\b.csv: 3 m³/s/km²")
        'a.tif, b.csv: 3 m³/s/km²'
        """
        return _FOLDERS.sub("", self._known.sub("", text))


def without_settings(message: str) -> str:
    """An appraisal's error without the remedies that only the study's author can take.

    >>> without_settings("A cannot be appraised: it is off the DEM. Move it. Set terrain.crs.")
    'A cannot be appraised: it is off the elevation model. Move it.'
    """
    for words, plain in _IN_PLAIN_WORDS.items():
        message = message.replace(words, plain)
    cause, *remedies = re.split(r"(?<=\.) (?=[A-Z])", message)
    return " ".join([cause, *(one for one in remedies if not _SETTING.search(one))])


def why_in_words(reason: str) -> str:
    """
    >>> why_in_words("no room above the river's end")
    "There is no room for a plant above the river's end."
    """
    if reason.startswith("no room above "):
        return f"There is no room for a plant{reason.removeprefix('no room')}."
    return _REASONS.get(reason, f"Building is ruled out here: {reason}.")
