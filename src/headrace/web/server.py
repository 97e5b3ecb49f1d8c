"""Listening on a port."""

import socket
import sys
from contextlib import suppress

import uvicorn

from headrace.errors import HeadraceError
from headrace.web.app import create_app
from headrace.web.site import Site

_MOST_CONNECTIONS = 1000


def listen(host: str, port: int) -> socket.socket:
    """Taken before the study is read, so that a busy port shows at once."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=_MOST_CONNECTIONS)
    except OSError as error:
        raise HeadraceError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Choose another --port, or "
            "a --host that is this machine's."
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def make_server(site: Site) -> uvicorn.Server:
    config = uvicorn.Config(
        create_app(site),
        log_level="warning",
        ws="none",
        limit_concurrency=_MOST_CONNECTIONS,
        timeout_graceful_shutdown=5,
    )
    return uvicorn.Server(config)


def serve_until_stopped(site: Site, listener: socket.socket) -> None:
    # After each numpy call, a quick job would wait 5 ms for a busy thread to give way.
    sys.setswitchinterval(0.0005)
    try:
        with suppress(KeyboardInterrupt):
            make_server(site).run([listener])
    finally:
        site.close()
