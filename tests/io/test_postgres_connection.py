"""TLS, time-outs and encodings, on servers that these tests start."""

import socket
import subprocess
from contextlib import closing

import psycopg
import pytest
from commands import call
from services import postgres_server

from headrace import OutputError
from headrace.io.remote import postgres
from headrace.io.remote.postgres import connect, connected
from headrace.io.remote.postgres_url import parse_url
from headrace.web.store.connection import StoreError
from headrace.web.store.submissions import Store


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """The server's own, which is its CA too, and a stranger's."""
    folder = tmp_path_factory.mktemp("tls")
    for name in ("server", "other"):
        command = (
            f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj "
            f"/CN={name} -addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.crt"
        )
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="module")
def server(certificates):
    with postgres_server(certificates / "server.crt", certificates / "server.key") as url:
        yield url


@pytest.fixture(autouse=True)
def _in_an_empty_home(certificates, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(certificates)


def is_encrypted(url):
    with connected(url) as (database, _):
        return database.pgconn.ssl_in_use


@pytest.mark.parametrize(
    ("query", "variables"),
    [
        ("", {}),
        ("?sslmode=require", {}),
        ("?sslmode=verify-full&sslrootcert=server.crt", {}),
        ("", {"PGSSLMODE": "verify-full", "PGSSLROOTCERT": "server.crt"}),
        ("?sslrootcert=system", {"SSL_CERT_FILE": "server.crt"}),
        ("?sslmode=verify-full", {"SSL_CERT_FILE": "server.crt"}),
        ("?application_name=mine", {"PGPORT": "1", "PGDATABASE": "other"}),
    ],
)
def test_a_trusted_server_is_reached(server, monkeypatch, query, variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert is_encrypted(server + query)


@pytest.mark.parametrize(
    ("query", "variables", "cause"),
    [
        ("", {"PGSSLMODE": "verify-full", "PGSSLROOTCERT": "other.crt"}, "verify failed"),
        ("?sslmode=require&sslrootcert=other.crt", {}, "verify failed"),
        ("?sslrootcert=system", {"SSL_CERT_FILE": "other.crt"}, "verify failed"),
        ("?sslmode=verify-full", {"SSL_CERT_FILE": "other.crt"}, "verify failed"),
        ("?sslrootcert=system&sslmode=require", {"SSL_CERT_FILE": "server.crt"}, "weak sslmode"),
        ("?sslmode=verify-ca", {"SSL_CERT_FILE": "server.crt"}, "root.crt.* does not exist"),
    ],
)
def test_what_psql_refuses_is_refused(server, monkeypatch, query, variables, cause):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(OutputError, match=cause):
        is_encrypted(server + query)
    with pytest.raises(StoreError, match=cause):
        Store(server + query)


def test_a_service_and_a_password_file_are_followed(server, tmp_path, monkeypatch):
    options = parse_url(server)[0]
    (tmp_path / ".pgpass").write_text(f"*:*:*:*:{options.pop('password')}\n")
    (tmp_path / ".pgpass").chmod(0o600)
    lines = [f"{key}={value}" for key, value in options.items()]
    (tmp_path / ".pg_service.conf").write_text("\n".join(["[gis]", *lines, "sslmode=disable"]))
    assert not is_encrypted("postgresql://?service=gis")


def test_a_port_that_stays_silent_is_given_up(monkeypatch):
    monkeypatch.setattr(postgres, "_CONNECT_SECONDS", 2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"postgresql://me@127.0.0.1:{silent.getsockname()[1]}/x"
        with pytest.raises(OutputError, match=r"timeout expired.*server is running"):
            is_encrypted(url)


def test_a_server_that_stops_answering_is_given_up(server):
    with closing(connect(parse_url(server)[0], patience_s=0.2)) as database:
        with pytest.raises(psycopg.OperationalError, match=r"no answer within 0\.2 s"):
            database.execute("SELECT pg_sleep(5)")
        assert database.closed


def test_a_database_that_is_not_utf8_is_refused_before_the_run(server, study_file, tmp_path):
    with connected(server) as (database, _):
        database.autocommit = True
        database.execute("CREATE DATABASE western ENCODING WIN1252 TEMPLATE template0")
    western = server.removesuffix("postgres") + "western"
    result = call("run", study_file, "--out", tmp_path / "out", "--postgis", western)
    assert (result.exit_code, "has the encoding WIN1252" in result.output) == (2, True)
    assert not (tmp_path / "out").exists()
    with pytest.raises(StoreError, match="--encoding UTF8"):
        Store(western)
