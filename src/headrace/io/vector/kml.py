"""What GDAL does not tell of a KML file: which folders lie in which, and what it links to."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree

from headrace.io.archives import read_member
from headrace.io.limits import TEXT_BYTES
from headrace.notes import Notes


def folder_layers(path: Path, member: str | None, wanted: str, layers: list[str]) -> list[str]:
    """A folder and all within it. GDAL lists them in the file's order, and numbers repeats."""
    try:
        root = ElementTree.fromstring(_content(path, member))
    except (ElementTree.ParseError, ValueError):
        return layers[layers.index(wanted) :][:1]
    seen = Counter[str]()
    for folder in filter(_is_folder, root.iter()):
        seen[name := folder.findtext("{*}name", "").strip()] += 1
        if wanted == (name if seen[name] == 1 else f"{name} (#{seen[name]})"):
            return layers[layers.index(wanted) :][: sum(map(_is_folder, folder.iter()))]
    return [wanted]


def note_links(path: Path, members: Iterable[str | None], notes: Notes) -> None:
    packed = {Path(member).name for member in members if member}
    links = [
        link
        for member in members
        for link in re.findall(rb"(?s)<NetworkLink\b.*?<href>(.*?)</href>", _content(path, member))
        if Path(link.decode(errors="replace").strip()).name not in packed
    ]
    if links:
        notes.add(
            "kml_parts_left_out",
            f"{path.name}: {len(links):,} link(s) to other files were not followed, so their "
            "features are missing. Save the linked folders themselves.",
            path.name,
        )


def _content(path: Path, member: str | None) -> bytes:
    if member:
        return read_member(path, member)
    TEXT_BYTES.check(path.stat().st_size, path)
    return path.read_bytes()


def _is_folder(element: ElementTree.Element) -> bool:
    return element.tag.rpartition("}")[2] in ("Folder", "Document")
