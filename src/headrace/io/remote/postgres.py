"""Connecting to PostgreSQL through libpq, so that TLS, passwords and services work as in psql."""

import os
import ssl
import sys
import time
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from headrace.errors import HeadraceError, OutputError
from headrace.io.remote.postgres_url import parse_url

_CONNECT_SECONDS = 20
# A server that has gone away is noticed within two minutes.
_DEFAULTS = {"keepalives_idle": "60", "keepalives_interval": "10", "keepalives_count": "6"}
_UTF8 = "Use a database that was made with: createdb --encoding UTF8 --template template0 NAME"
# By the error's code or, as an error on connecting has none, by its words.
_REMEDIES = {
    "42501": "Ask the database's owner for that right, or choose another schema.",
    "2BP01": "The columns have changed. Drop the views on that table, or choose another schema.",
    "55P03": "Another program holds the tables. Close it, and try again.",
    "22P05": _UTF8,
}
_REMEDIES_BY_WORDS = {
    "does not support SSL": "The server refuses SSL. Turn it on there, or choose another sslmode.",
    "certificate": "Check sslmode and the host's name, and give the server's CA as sslrootcert.",
    "sslrootcert": "Use sslmode=verify-full, or give the file of the server's CA.",
    "password": "Check the user and the password.",
    "FATAL: database": "Create the database first.",
}
_NO_ANSWER = "Check the URL, and that the server is running."


@contextmanager
def connected(url: str) -> Iterator[tuple[Any, str]]:
    """A psycopg connection, and its name for messages. What is not committed is undone."""
    options, name = parse_url(url)
    import psycopg

    try:
        with closing(connect(options)) as connection:
            yield connection, name
    except (psycopg.Error, OSError) as error:
        raise OutputError(f"{name}: {explained(error, ' Nothing was changed.')}") from None


def connect(options: Mapping[str, str], patience_s: float | None = None) -> Any:
    """With `patience_s`, a server that takes longer over any answer is given up."""
    import psycopg

    class Connection(psycopg.Connection[Any]):
        def wait(self, gen: Any, *others: Any, **keywords: Any) -> Any:
            if patience_s:
                gen = _within(patience_s, gen, self)
            return super().wait(gen, *others, **keywords)

    given: dict[str, Any] = {"fallback_application_name": "headrace", **_DEFAULTS, **options}
    given["client_encoding"] = "UTF8"
    given.setdefault("connect_timeout", os.environ.get("PGCONNECT_TIMEOUT") or _CONNECT_SECONDS)
    with _trusted(options) as roots:
        # PgBouncer may not keep prepared statements.
        return Connection.connect(**given | roots, prepare_threshold=None)


def require_utf8(connection: Any, name: str, error: type[HeadraceError] = OutputError) -> None:
    if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
        raise error(f"{name}: has the encoding {encoding}, which cannot hold all text. {_UTF8}")


def explained(error: BaseException, outcome: str = "") -> str:
    """The cause and its remedy."""
    if code := getattr(error, "sqlstate", None):
        said = getattr(getattr(error, "diag", None), "message_primary", error)
        return f"{said}.{outcome} {_REMEDIES.get(code, '')}".strip()
    said = " ".join(str(error).split()).removeprefix("connection failed: ").rstrip(".")
    remedy = next((text for words, text in _REMEDIES_BY_WORDS.items() if words in said), _NO_ANSWER)
    return f"no connection ({said}). {remedy}"


def _within(seconds: float, steps: Generator[Any, Any, Any], connection: Any) -> Any:
    """psycopg resumes these steps several times a second while it waits."""
    from psycopg import OperationalError

    deadline = time.monotonic() + seconds
    try:
        wanted = next(steps)
        while (ready := (yield wanted)) or time.monotonic() < deadline:
            if ready:
                deadline = time.monotonic() + seconds
            wanted = steps.send(ready)
    except StopIteration as end:
        return end.value
    connection.pgconn.finish()
    raise OperationalError(f"no answer within {seconds:g} s")


@contextmanager
def _trusted(options: Mapping[str, str]) -> Iterator[dict[str, str]]:
    """The options for trusting the system's CAs, which the libpq of a wheel does not find.

    They count with sslrootcert=system, and for a URL that says verify-full where no CA is named.
    Any holder of a public certificate would pass a weaker mode, so libpq refuses those.
    """
    mode = options.get("sslmode") or os.environ.get("PGSSLMODE")
    root = options.get("sslrootcert") or os.environ.get("PGSSLROOTCERT")
    if "service" in options or "PGSERVICE" in os.environ:  # whose file may name either
        mode, root = options.get("sslmode"), options.get("sslrootcert")
    elif not root and options.get("sslmode") == "verify-full" and not _has_own_root():
        root = "system"
    if root != "system" or mode not in (None, "verify-full"):
        yield {}
        return
    certificates = ssl.create_default_context().get_ca_certs(binary_form=True)
    with TemporaryDirectory() as folder:
        file = Path(folder) / "roots.pem"
        file.write_text("".join(map(ssl.DER_cert_to_PEM_cert, certificates)))
        yield {"sslmode": "verify-full", "sslrootcert": str(file) if certificates else "system"}


def _has_own_root() -> bool:
    if sys.platform == "win32":
        return Path(os.environ.get("APPDATA", ""), "postgresql/root.crt").exists()
    with suppress(RuntimeError, OSError):
        return (Path.home() / ".postgresql/root.crt").exists()
    return False
