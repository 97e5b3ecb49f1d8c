"""A PostgreSQL URL as the options of libpq. No message holds the password."""

import getpass
import os
from urllib.parse import parse_qsl, unquote, urlsplit

from headrace.errors import OutputError

_FORM = (
    "Write it as postgresql://user:password@host:5432/database. In a password, write @ / ? # and "
    "% as %40 %2F %3F %23 and %25, or leave it out and set PGPASSWORD."
)
_SSL_MODES = ("disable", "allow", "prefer", "require", "verify-ca", "verify-full")


def parse_url(url: str) -> tuple[dict[str, str], str]:
    """The options, and a name for messages. libpq takes what is left out from its PG variables."""
    try:
        from psycopg import pq
    except ImportError:
        raise OutputError('PostGIS output needs: pip install "headrace[postgis]"') from None
    try:
        parts = urlsplit(url.strip())
        query, port = dict(parse_qsl(parts.query)), parts.port
        host = query.get("host") or unquote(parts.hostname or "")
        if not host.startswith("/"):
            host.encode("idna")
        # An @ after the host means that the password was cut in two.
        whole = "@" not in parts.path + parts.query + parts.fragment and "://" in url
        if not (whole and parts.scheme.partition("+")[0] in ("postgresql", "postgres")):
            raise ValueError
    except ValueError:
        raise OutputError(f"The PostGIS URL cannot be read. {_FORM}") from None
    if set(query) - ({one.keyword.decode() for one in pq.Conninfo.get_defaults()} - {"password"}):
        raise OutputError(
            "After its ?, the PostGIS URL takes only the options of libpq, such as sslmode, "
            "sslrootcert, connect_timeout and host, and no password."
        )
    if query.get("sslmode", "prefer") not in _SSL_MODES:
        raise OutputError(f"sslmode must be {', '.join(_SSL_MODES[:-1])} or {_SSL_MODES[-1]}.")
    stated = {
        "user": unquote(parts.username or ""),
        "password": unquote(parts.password or ""),
        "host": host,
        "port": str(port or ""),
        "dbname": unquote(parts.path[1:]),
    }
    options = {key: value for key, value in stated.items() if value} | query
    if host and "service" not in options:
        # A URL with a host names one database, whatever PGPORT and PGDATABASE say.
        user = options.get("user") or os.environ.get("PGUSER") or getpass.getuser()
        options = {"user": user, "port": "5432", "dbname": user} | options
        return options, "postgresql://{user}@{host}:{port}/{dbname}".format_map(options)
    service = f"?service={options['service']}" if "service" in options else ""
    return options, f"postgresql://{host}/{options.get('dbname', '')}{service}"
