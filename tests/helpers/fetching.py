"""Fixtures for tests that download. Such a test can reach its own mirrors, and nothing else."""

import socket
from contextlib import ExitStack, closing

import pytest
from open_data import Mirror

from headrace.io.remote import client as client_module
from headrace.io.remote.cache import DownloadCache
from headrace.io.remote.catalogue import read_catalogue
from headrace.io.remote.client import Client

CATALOGUE = read_catalogue()


@pytest.fixture(autouse=True)
def new_mirror(monkeypatch, tmp_path):
    """Any other address fails the test before its name is even looked up."""
    allowed, look_up = set(), socket.getaddrinfo

    def only_mirrors(host, port, *arguments, **options):
        if (host, port) not in allowed:
            pytest.fail(f"{host}:{port} is not a mirror of this test")
        return look_up(host, port, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_mirrors)
    monkeypatch.setenv("HEADRACE_CACHE", str(tmp_path / "cache"))
    with ExitStack() as stack:

        def start(world=None):
            mirror = stack.enter_context(Mirror(world))
            allowed.add(mirror.server_address)
            return mirror

        yield start


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The seconds that the client would have slept."""
    slept = []
    monkeypatch.setattr(client_module, "sleep", lambda s: slept.append(s) if s else None)
    return slept


@pytest.fixture
def new_client(tmp_path):
    """All clients of a test share one cache, like one fetch after another."""
    with ExitStack() as stack:

        def start(mirror, timeout_s=60):
            cache = DownloadCache(tmp_path / "cache")
            return stack.enter_context(closing(Client(cache, mirror.url, timeout_s, print)))

        yield start
