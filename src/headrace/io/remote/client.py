"""Every request of `headrace fetch`. GDAL gets no address, so these rules hold for all."""

import math
import ssl
import urllib.request
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from time import monotonic, sleep
from typing import TypeVar
from urllib.parse import unquote, urlencode, urljoin, urlsplit

import certifi
import urllib3
from urllib3.exceptions import HTTPError, NewConnectionError, SSLError

from headrace.errors import InputError, StudyError
from headrace.io.remote.cache import DownloadCache
from headrace.io.remote.catalogue import Source

_Taken = TypeVar("_Taken")
_REDIRECTS, _MOST_REDIRECTS = (301, 302, 303, 307, 308), 5
_PASSING = (408, 429, 500, 502, 503, 504)
_MEANINGS = {
    403: "access is refused",
    404: "there is no such file",
    406: "the server does not accept this program",
    429: "too many requests",
    504: "the server is too busy",
}
_LONGEST_WAIT_S = 120
# A reply that trickles in more slowly than this has stalled.
_SLOWEST_BYTES_PER_S = 1000
_MOST_STALLS = 2
# A host that has failed so many requests in a row, each with all its attempts, is left alone.
_MOST_FAILURES = 2


class DownloadError(InputError):
    """A source cannot be reached, or its reply cannot be used. The message is a clause."""

    def __init__(self, cause: str, status: int = 0) -> None:
        super().__init__(cause)
        self.status = status


class BadReply(Exception):
    """A failure that another attempt may mend."""

    def __init__(self, cause: str, status: int = 0, wait_s: float = 0, stall: bool = False) -> None:
        super().__init__(cause)
        self.status, self.wait_s, self.stall = status, wait_s, stall


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    pieces: Iterator[bytes]  # it raises BadReply if the body is cut off or stalls

    def whole(self, most_bytes: int) -> bytes:
        body = bytearray()
        for piece in self.pieces:
            body += piece
            if len(body) > most_bytes:
                raise DownloadError(f"the reply is larger than {most_bytes / 1e6:,.0f} MB")
        return bytes(body)


class Client:
    """It asks for one thing at a time. `say` is told of long waits."""

    def __init__(
        self, cache: DownloadCache, mirror: str | None, timeout_s: float, say: Callable[[str], None]
    ) -> None:
        if not 0 < timeout_s <= 3600:
            raise StudyError(f"The time-out is {timeout_s:g} s. Give one above 0, up to 3600.")
        self.cache, self.timeout_s, self.say = cache, timeout_s, say
        self.received_bytes = 0
        self._mirror = None if mirror is None else _checked_mirror(mirror)
        self._agent = f"headrace/{version('headrace')} (run-of-river hydropower screening)"
        self._pools: dict[str | None, urllib3.PoolManager] = {}
        self._last_asked: dict[str, float] = {}
        self._failures: Counter[str] = Counter()
        self._last_error: dict[str, DownloadError] = {}

    def close(self) -> None:
        for pool in self._pools.values():
            pool.clear()

    def address(self, url: str) -> str:
        """Where a request goes. The cache goes by this, so a mirror's files are kept apart."""
        return f"{self._mirror}/{url.partition('://')[2]}" if self._mirror else url

    def proxy_for(self, address: str) -> str | None:
        """That of the environment, except with a mirror, which is the only host to contact."""
        parts = urlsplit(address)
        if self._mirror or urllib.request.proxy_bypass(parts.netloc):
            return None
        proxy = urllib.request.getproxies().get(parts.scheme)
        return proxy and (proxy if "://" in proxy else f"http://{proxy}")

    def ask(
        self,
        source: Source,
        url: str,
        take: Callable[[Reply], _Taken],
        headers: Mapping[str, str] | None = None,
        form: Mapping[str, str] | None = None,
    ) -> _Taken:
        """What `take` makes of a good reply. It may raise BadReply to have another."""
        host, waits, stalls = urlsplit(url).netloc, list(source.retry_wait_s), 0
        if self._failures[host] >= _MOST_FAILURES:
            raise self._last_error[host]
        while True:
            sleep(max(self._last_asked.get(host, -math.inf) + source.pause_s - monotonic(), 0))
            try:
                taken = self._attempt(source, self.address(url), take, headers or {}, form)
            except DownloadError as error:
                raise DownloadError(f"{self._name(host)}: {error}", error.status) from error
            except BadReply as bad:
                stalls += bad.stall
                if not waits or stalls == _MOST_STALLS or bad.wait_s > _LONGEST_WAIT_S:
                    # Only an answer such as 504 may be about this one request.
                    self._failures[host] += 1 if bad.status not in (0, 429) else _MOST_FAILURES
                    self._last_error[host] = DownloadError(f"{self._name(host)}: {bad}", bad.status)
                    raise self._last_error[host] from bad
                wait_s = max(waits.pop(0), bad.wait_s)
                # The long waits of a service are for when it says that it is busy.
                wait_s = wait_s if bad.status >= 400 else min(wait_s, 4)
                if wait_s >= 10 or bad.stall:
                    self.say(f"{self._name(host)}: {bad}. Trying again in {wait_s:g} s.")
                sleep(wait_s)
            else:
                self._failures[host] = 0
                return taken
            finally:
                self._last_asked[host] = monotonic()

    def _name(self, host: str) -> str:
        return f"the mirror of {host}" if self._mirror else host

    def _attempt(
        self,
        source: Source,
        address: str,
        take: Callable[[Reply], _Taken],
        headers: Mapping[str, str],
        form: Mapping[str, str] | None,
    ) -> _Taken:
        timeout_s, sent = self.timeout_s * source.patience, {"User-Agent": self._agent, **headers}
        if form:
            sent["Content-Type"] = "application/x-www-form-urlencoded"
        for _ in range(_MOST_REDIRECTS + 1):
            try:
                response = self._pool(address).urlopen(
                    "POST" if form else "GET",
                    address,
                    body=urlencode(form) if form else None,
                    headers=sent,
                    timeout=urllib3.Timeout(connect=self.timeout_s, read=timeout_s),
                    retries=False,
                    redirect=False,
                    preload_content=False,
                )
            except (HTTPError, OSError) as error:
                raise _explained(error, timeout_s) from error
            try:
                if response.status not in _REDIRECTS:
                    _check_status(response)
                    pieces = self._pieces(response, timeout_s)
                    return take(Reply(response.status, response.headers, pieces))
                address = self._redirected(address, response.headers.get("Location", ""))
            finally:
                response.close()  # a body that was read to its end has freed its connection
                response.release_conn()
        raise DownloadError("it redirects without end")

    def _redirected(self, address: str, location: str) -> str:
        try:
            target = urljoin(address, location)
        except ValueError:
            target = ""
        allowed = ("https://", address.partition("//")[0] + "//")
        if self._mirror:
            allowed = ("/".join(self._mirror.split("/")[:3]) + "/",) * 2
        if not target.startswith(allowed):
            why = "leaves the mirror" if self._mirror else "is not secure"
            raise DownloadError(f"its redirect to {location[:200]} {why}, and was not followed")
        return target

    def _pool(self, address: str) -> urllib3.PoolManager:
        proxy = self.proxy_for(address)
        if proxy not in self._pools:
            if proxy:
                login = urllib3.util.parse_url(proxy).auth
                headers = urllib3.make_headers(proxy_basic_auth=login and unquote(login))
                self._pools[proxy] = urllib3.ProxyManager(
                    proxy, proxy_headers=headers, ssl_context=_tls()
                )
            else:
                self._pools[proxy] = urllib3.PoolManager(ssl_context=_tls())
        return self._pools[proxy]

    def _pieces(self, response: urllib3.BaseHTTPResponse, timeout_s: float) -> Iterator[bytes]:
        deadline = monotonic() + timeout_s
        try:
            while piece := response.read1(1 << 16):
                self.received_bytes += len(piece)
                yield piece
                # A fast start earns no more than one time-out of credit.
                deadline += len(piece) / _SLOWEST_BYTES_PER_S
                deadline = min(deadline, monotonic() + timeout_s)
                if monotonic() > deadline:
                    raise BadReply("the reply has all but stopped", stall=True)
        except (HTTPError, OSError) as error:
            raise _explained(error, timeout_s) from error


@cache
def _tls() -> ssl.SSLContext:
    """The system's certificates, and Mozilla's, since Python on macOS may come with none."""
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    return context


def _checked_mirror(mirror: str) -> str:
    try:
        parts = urllib3.util.parse_url(mirror)
    except ValueError:
        parts = urllib3.util.Url()
    if parts.scheme not in ("http", "https") or not parts.host or parts.query or parts.fragment:
        raise StudyError(f'The mirror is "{mirror}". Write it like http://localhost:8000/data.')
    return parts.url.rstrip("/")


def _check_status(response: urllib3.BaseHTTPResponse) -> None:
    if (status := response.status) in (200, 206):
        return
    cause = f"HTTP {status}" + (f", {_MEANINGS[status]}" if status in _MEANINGS else "")
    if status not in _PASSING:
        raise DownloadError(cause, status)
    try:
        wait_s = urllib3.Retry().get_retry_after(response) or 0
    except (HTTPError, ValueError, OverflowError):
        wait_s = 0
    raise BadReply(
        cause + (f"; it asks for a wait of {wait_s:.0f} s" * (wait_s > 0)), status, wait_s
    )


def _explained(error: Exception, timeout_s: float) -> BadReply:
    if isinstance(error, NewConnectionError | urllib3.exceptions.ProxyError):
        return BadReply("no connection can be made")
    if isinstance(error, urllib3.exceptions.TimeoutError | TimeoutError):
        return BadReply(f"no answer came in time ({timeout_s:g} s)", stall=True)
    if isinstance(error, SSLError):
        return BadReply(f"the secure connection failed ({error})")
    return BadReply("the reply was cut off")
