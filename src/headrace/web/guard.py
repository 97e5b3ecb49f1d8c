"""What every request passes first: its host, its origin, its rate and its size."""

import asyncio
import ipaddress
import math
import time
from collections.abc import Callable, Iterable
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from headrace.web.limits import Limits, Refusal

_MOST_CLIENTS = 10_000


class Rate:
    """A bucket for each client, which holds a minute's requests and refills evenly."""

    def __init__(self, per_minute: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._most, self._clock = per_minute, clock
        self._buckets: dict[str, tuple[float, float]] = {}

    def take(self, client: str) -> None:
        now, per_s = self._clock(), self._most / 60
        left, then = self._buckets.pop(client, (self._most, now))
        left = min(left + (now - then) * per_s, self._most)
        self._buckets[client] = left - (left >= 1), now
        if len(self._buckets) > _MOST_CLIENTS:
            del self._buckets[next(iter(self._buckets))]
        if left < 1:
            wait_s = math.ceil((1 - left) / per_s)
            raise Refusal(429, "Too many requests. Wait a moment and try again.", wait_s)


class Guard:
    def __init__(self, app: ASGIApp, limits: Limits, hosts: Iterable[str], images: str) -> None:
        """`hosts` are the server's public names, and `images` the base map's origin, or ""."""
        self._app, self._limits = app, limits
        self._hosts = {_name(f"//{host}") for host in hosts} - {""}
        self._reads, self._posts = Rate(limits.reads_per_minute), Rate(limits.posts_per_minute)
        self._headers = {
            "Content-Security-Policy": f"default-src 'self'; img-src 'self' data: {images}; "
            "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "strict-origin-when-cross-origin",
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(self._headers)
                headers.setdefault("Cache-Control", "no-cache")
            await send(message)

        try:
            self._admit(scope)
            unread = [{"type": "http.request", "body": await self._body(receive)}]
        except Refusal as refusal:
            await refuse(refusal)(scope, receive, send_with_headers)
            return

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        await self._app(scope, replay, send_with_headers)

    def _admit(self, scope: Scope) -> None:
        headers = Headers(scope=scope)
        host, origin = headers.get("host", ""), headers.get("origin")
        # Another site can point its own name at this machine, but not pose as a bare address.
        name = _name(f"//{host}")
        if name not in {"localhost", *self._hosts} and not _is_address(name):
            raise Refusal(403, "Not served under this name. The operator can add --allow-host.")
        reads = scope["method"] in ("GET", "HEAD")
        is_own = origin in (None, f"http://{host}", f"https://{host}")
        if not reads and not is_own and _name(str(origin)) not in self._hosts:
            raise Refusal(403, "Requests from other web sites are not accepted.")
        # A browser sends no JSON to another site without asking it first.
        kind = headers.get("content-type", "").partition(";")[0].strip().lower()
        if scope["method"] == "POST" and kind != "application/json":
            raise Refusal(415, "Send JSON, with Content-Type: application/json.")
        (self._reads if reads else self._posts).take(client_of(scope))

    async def _body(self, receive: Receive) -> bytes:
        body, most = bytearray(), self._limits.body_bytes
        try:
            async with asyncio.timeout(self._limits.body_seconds):
                while (message := await receive())["type"] == "http.request":
                    body += message.get("body", b"")
                    if len(body) > most:
                        raise Refusal(413, f"The request is over {most:,} bytes. Send less.")
                    if not message.get("more_body"):
                        return bytes(body)
        except TimeoutError:
            pass
        raise Refusal(408, "The request did not arrive whole. Try again.")


def refuse(refusal: Refusal) -> JSONResponse:
    return JSONResponse({"detail": refusal.message}, refusal.status, refusal.headers)


def client_of(scope: Scope) -> str:
    return str((scope.get("client") or [""])[0])


def _name(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
