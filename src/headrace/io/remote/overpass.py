"""Queries to OpenStreetMap's Overpass servers, and the shapes of what they return."""

import gzip
import hashlib
import json
import zlib
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import shapely

from headrace.io.remote.box import Box
from headrace.io.remote.cache import MONTH_S
from headrace.io.remote.catalogue import Source
from headrace.io.remote.client import BadReply, Client, DownloadError, Reply

_LARGEST_QUERY_KM2 = 2500
_MOST_SPLITS = 2
_MOST_BYTES = 300_000_000
_TOO_MUCH = 504
# A server that turns us away is not dodged by asking the next.
_REFUSALS = (403, 406, 429)


@dataclass(frozen=True)
class Element:
    id: str  # such as "way/123"
    tags: dict[str, str]
    parts: list[list[tuple[float, float]]]  # a node, a way, or each member of a relation

    @property
    def name(self) -> str:
        return " ".join(self.tags.get("name", self.tags.get("name:en", "")).split())

    @property
    def line(self) -> Any:
        is_line = self.id.startswith("way") and self.parts and len(self.parts[0]) > 1
        return shapely.LineString(self.parts[0]) if is_line else None

    @property
    def point(self) -> Any:
        points = [point for part in self.parts for point in part]
        return shapely.MultiPoint(points).envelope.centroid if points else None

    @property
    def area(self) -> Any:
        """None unless every ring closes. A relation's rings come in pieces."""
        lines = list({tuple(part): part for part in self.parts if len(part) > 1}.values())
        ends = Counter(end for line in lines for end in (line[0], line[-1]))
        if not lines or any(count % 2 for count in ends.values()):
            return None
        area = shapely.build_area(shapely.union_all([shapely.LineString(line) for line in lines]))
        return None if area.is_empty else area


class Overpass:
    def __init__(self, client: Client, source: Source) -> None:
        self._client, self._source = client, source
        self._address = client.address(source.urls[0])
        self.dates: set[str] = set()  # of the data in the replies so far

    def in_box(self, statements: str, box: Box, splits: int = _MOST_SPLITS) -> list[Element]:
        """All of the box or an error. One that is too much for the server is asked in quarters."""
        if box.area_km2 > _LARGEST_QUERY_KM2:
            return self._in_quarters(statements, box, splits)
        bounds = f"[bbox:{box.south:.5f},{box.west:.5f},{box.north:.5f},{box.east:.5f}]"
        query, cache = f"{bounds};\n({statements});\nout geom;", self._client.cache
        was_split = f"{_key(query)}.split"
        if not splits or cache.get(self._address, was_split, MONTH_S) is None:
            try:
                return self.ask(query)
            except DownloadError as error:
                if error.status != _TOO_MUCH or not splits:
                    raise
        elements = self._in_quarters(statements, box, splits - 1)
        cache.put(self._address, was_split, b"")
        return elements

    def ask(self, query: str) -> list[Element]:
        """The query starts after the settings for format and time."""
        cache, found = self._client.cache, None
        if kept := cache.get(self._address, _key(query), MONTH_S):
            with suppress(OSError, EOFError, zlib.error, BadReply):
                found = _parsed(gzip.decompress(kept))
        if not found:
            body, found = self._from_any_server(query)
            cache.put(self._address, _key(query), gzip.compress(body, 1))
        elements, date = found
        self.dates |= {date} if date else set()
        return elements

    def _in_quarters(self, statements: str, box: Box, splits: int) -> list[Element]:
        parts = (self.in_box(statements, quarter, splits) for quarter in box.quarters())
        return list({element.id: element for part in parts for element in part}.values())

    def _from_any_server(self, query: str) -> tuple[bytes, tuple[list[Element], str]]:
        def take(reply: Reply) -> tuple[bytes, tuple[list[Element], str]]:
            body = reply.whole(_MOST_BYTES)
            return body, _parsed(body)

        # The server may queue a query first, and should give up before we do.
        seconds = max(round(self._client.timeout_s * self._source.patience * 0.75), 1)
        form, errors = {"data": f"[out:json][timeout:{seconds}]{query}"}, []
        for url in self._source.urls:
            try:
                return self._client.ask(self._source, url, take, {"Accept-Encoding": "gzip"}, form)
            except DownloadError as error:
                errors.append(error)
                if error.status in _REFUSALS:
                    break
        too_much = any(error.status == _TOO_MUCH for error in errors)
        raise DownloadError("; then ".join(map(str, errors)), _TOO_MUCH * too_much)


def _key(query: str) -> str:
    return hashlib.sha256(query.encode()).hexdigest()[:24]


def _parsed(body: bytes) -> tuple[list[Element], str]:
    """The elements, and the date of the data."""
    try:
        reply = json.loads(body)
        # A query that runs out of time or memory still gets 200, with some or no elements.
        if remark := reply.get("remark"):
            raise DownloadError(f"it gave up ({str(remark)[:120]})", _TOO_MUCH)
        date = str(reply.get("osm3s", {}).get("timestamp_osm_base", ""))[:10]
        if not isinstance(reply["elements"], list) or not (reply["elements"] or date):
            raise ValueError
        return [_element(raw) for raw in reply["elements"]], date
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise BadReply("the reply is empty, cut off or not Overpass JSON") from error


def _element(raw: dict[str, Any]) -> Element:
    def points(item: dict[str, Any]) -> list[tuple[float, float]]:
        found = [item] if "lon" in item else item.get("geometry", [])
        return [(float(point["lon"]), float(point["lat"])) for point in found if point]

    parts = [part for item in raw.get("members", [raw]) if (part := points(item))]
    if raw["type"] == "way" and not parts:
        raise ValueError
    tags = {key: str(value) for key, value in raw.get("tags", {}).items()}
    return Element(f"{raw['type']}/{raw['id']}", tags, parts)
