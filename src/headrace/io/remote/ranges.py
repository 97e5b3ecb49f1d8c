"""A file on a server, read by range requests through the cache."""

import json
import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from headrace.io.remote.cache import MONTH_S
from headrace.io.remote.catalogue import Source
from headrace.io.remote.client import BadReply, Client, DownloadError, Reply
from headrace.progress import Progress, quiet

CHUNK_BYTES = 1 << 16
_CHUNKS_PER_REQUEST = 32
# From a server that ignores ranges, only a file up to this size is taken.
_WHOLE_BYTES = 200_000_000


class FileChanged(DownloadError):
    """The server's file is no longer the one of which the cache held parts. Those are gone now."""


class RemoteFile:
    """Each chunk is kept as it arrives, so a download goes on from where it stopped."""

    def __init__(self, client: Client, source: Source, url: str) -> None:
        self._client, self._source, self._url = client, source, url
        self._cache, self._address = client.cache, client.address(url)
        self.name = url.rpartition("/")[2]

    @property
    def size(self) -> int:
        if not self._version():
            self._ask(0, 1)
        return (self._version() or (0, ""))[0]

    @property
    def is_known_absent(self) -> bool:
        return self._cache.get(self._address, "absent", MONTH_S) is not None

    def remember_absent(self) -> None:
        """For a 404 that is known to be no fault."""
        self._cache.put(self._address, "absent", b"")

    def forget(self) -> None:
        self._cache.forget(self._address)

    def missing_bytes(self) -> int:
        return min(len(self._missing([(0, self.size)])) * CHUNK_BYTES, self.size)

    def download(self, spans: Iterable[tuple[int, int]], progress: Progress = quiet) -> None:
        """Bring spans of (start, length) into the cache."""
        wanted = self._missing(spans)
        left = wanted
        while left := [chunk for chunk in left if not self._has(chunk)]:
            progress(self._source.name, 1 - len(left) / len(wanted))
            run = sum(chunk == left[0] + i for i, chunk in enumerate(left[:_CHUNKS_PER_REQUEST]))
            self._ask(left[0], run)

    def read(self, start: int, length: int) -> bytes:
        length = max(min(length, self.size - start), 0)
        self.download([(start, length)])
        parts = (self._cache.get(self._address, str(n)) or b"" for n in _chunks(start, length))
        content = b"".join(parts)[start % CHUNK_BYTES :][:length]
        if len(content) < length:
            self.forget()
            raise FileChanged(f"the cached parts of {self.name} were damaged")
        return content

    def save(self, path: Path, progress: Progress = quiet) -> None:
        self.download([(0, self.size)], progress)
        step = CHUNK_BYTES * _CHUNKS_PER_REQUEST
        with path.open("wb") as handle:
            for start in range(0, self.size, step):
                handle.write(self.read(start, step))

    def _version(self) -> tuple[int, str] | None:
        """The size and the entity tag."""
        try:
            size, tag = json.loads(self._cache.get(self._address, "version") or b"")
        except ValueError:
            return None
        return size, tag

    def _has(self, chunk: int) -> bool:
        return self._cache.path(self._address, str(chunk)).exists()

    def _missing(self, spans: Iterable[tuple[int, int]]) -> list[int]:
        size = self.size
        chunks = {n for start, length in spans for n in _chunks(start, min(length, size - start))}
        return sorted(chunk for chunk in chunks if not self._has(chunk))

    def _ask(self, first: int, count: int) -> None:
        span = f"bytes={first * CHUNK_BYTES}-{(first + count) * CHUNK_BYTES - 1}"
        try:
            self._client.ask(self._source, self._url, partial(self._keep, first), {"Range": span})
        except DownloadError as error:
            if error.status == 416 or isinstance(error.__cause__, FileChanged):
                self.forget()
                raise FileChanged(f"{self.name} changed on the server") from error
            raise DownloadError(f"{error} ({self.name})", error.status) from error

    def _keep(self, first: int, reply: Reply) -> None:
        chunk, size, pieces = _position(first, reply)
        version, known = (size, reply.headers.get("ETag", "")), self._version()
        if known and known != version:
            raise FileChanged("")
        if not known:
            self.forget()
            self._cache.put(self._address, "version", json.dumps(version).encode())
        held = b""
        try:
            for piece in pieces:
                held += piece
                while held and len(held) >= (
                    length := min(CHUNK_BYTES, size - chunk * CHUNK_BYTES)
                ):
                    if length <= 0:
                        raise DownloadError("the reply is longer than its file")
                    self._cache.put(self._address, str(chunk), held[:length])
                    chunk, held = chunk + 1, held[length:]
        except BadReply:
            if chunk <= first:
                raise
        if chunk <= first:
            raise BadReply("the reply was cut off")


def _position(first: int, reply: Reply) -> tuple[int, int, Iterable[bytes]]:
    """The chunk at which a reply starts, the size of its file, and its body."""
    if reply.status == 206:
        found = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", reply.headers.get("Content-Range", ""))
        if not found or int(found[1]) != first * CHUNK_BYTES:
            raise BadReply("the reply is not the range that was asked for")
        return first, int(found[2]), reply.pieces
    stated = reply.headers.get("Content-Length", "")
    if not stated.isdecimal() or "Content-Encoding" in reply.headers:
        body = reply.whole(_WHOLE_BYTES)
        return (
            0,
            len(body),
            (body[at : at + CHUNK_BYTES] for at in range(0, len(body), CHUNK_BYTES)),
        )
    if int(stated) > _WHOLE_BYTES:
        raise DownloadError(f"it ignores range requests, and the file has {int(stated) >> 20} MB")
    return 0, int(stated), reply.pieces


def _chunks(start: int, length: int) -> range:
    return range(start // CHUNK_BYTES, -(-(start + length) // CHUNK_BYTES) if length > 0 else 0)


def part_of(progress: Progress, stage: str, index: int, count: int) -> Progress:
    """For one of several files that share a progress bar."""
    return lambda _, share: progress(stage, (index + share) / count)
