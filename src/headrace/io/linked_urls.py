"""Virtual files (VRT) whose data lies on a server."""

import os
import re
from pathlib import Path
from xml.sax.saxutils import unescape

from headrace.notes import Notes, listed

_SILENCE_S = 30
_SOURCE = re.compile(r"<(?:SourceFilename|SourceDataset|SrcDataSource)\b[^>]*>([^<]+)<", re.I)
# The host of a URL, without any login, or the bucket of a cloud store.
_SERVER = re.compile(
    r"(?:https?|ftp)(?:://|%3A%2F%2F)(?:[^/@]*@)?([\w.:\[\]-]+)"
    r"|/vsi(?:s3|gs|az|adls|oss|swift)(?:_streaming)?/([^/]+)",
    re.I,
)
_MAX_BYTES = 100_000_000


def time_outs() -> dict[str, str]:
    """GDAL's options that give up on a silent server, but not on a long download."""
    options = {
        "GDAL_HTTP_CONNECTTIMEOUT": _SILENCE_S,
        "GDAL_HTTP_LOW_SPEED_TIME": _SILENCE_S,
        "GDAL_HTTP_LOW_SPEED_LIMIT": 1,
    }
    return {name: os.environ.get(name, str(value)) for name, value in options.items()}


def linked_servers(path: Path, depth: int = 3) -> list[str]:
    """The servers that a VRT reads from, also through other VRTs. None for any other file."""
    if path.suffix.lower() != ".vrt" or not depth:
        return []
    try:
        with path.open(encoding="utf-8", errors="replace") as file:
            sources = {unescape(name) for name in _SOURCE.findall(file.read(_MAX_BYTES))}
    except (OSError, ValueError):
        return []
    servers: set[str] = set()
    for source in sources:
        if found := _SERVER.search(source):
            servers.add(found[1] or found[2])
        else:
            servers.update(linked_servers(path.parent / source, depth - 1))
    return sorted(servers)


def note_servers(path: Path, notes: Notes) -> None:
    if servers := linked_servers(path):
        notes.add(
            "read_from_server",
            f"{path.name} holds no data itself. Each run downloads it from {listed(servers)}, "
            "where it may change. Keep a copy on disk to be able to repeat the study.",
            path.name,
        )


def server_remedy(path: Path) -> str:
    """For a file that cannot be read; empty if it needs no server."""
    if not (servers := linked_servers(path)):
        return ""
    return (
        f"Its data comes from {listed(servers)}, which failed or was silent for "
        f"{time_outs()['GDAL_HTTP_LOW_SPEED_TIME']} s. Check the connection, or download the data."
    )
