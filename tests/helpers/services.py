"""Fixtures for a real browser and a real PostgreSQL server.

A test file imports those it uses, with the ones that they build on:

    from services import browser, open_page  # noqa: F401
    from services import postgres  # noqa: F401
"""

import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from prerequisites import missing

DESKTOP, PHONE = 1280, 390
_LOOPBACK = {"127.0.0.1", "localhost", "::1"}


@pytest.fixture(scope="module")
def browser():
    """Debian's Chromium. One per test file: two Playwrights cannot share a thread."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or missing("Chromium is not installed (Debian: chromium)")
    # While this lives, its event loop keeps `asyncio.run` from working in the main thread.
    with sync_playwright() as playwright:
        running = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        yield running
        running.close()


@pytest.fixture
def open_page(browser):
    """`open_page(url or path, width)` gives a Playwright page.

    The test fails on a console error, an exception, a dialog, or a request that would leave the
    machine, which is stopped. A test that provokes one takes it out of `page.problems`.
    """
    pages = []

    def open_(url, width=DESKTOP, height=None, **options):
        phone = width < 600
        context = browser.new_context(
            viewport={"width": width, "height": height or (844 if phone else 900)},
            **{"has_touch": phone, "is_mobile": phone, "locale": "en-GB", **options},
        )
        context.set_default_timeout(60_000)
        page = context.new_page()
        pages.append(page)
        problems = page.problems = []

        def stop(route):
            problems.append(f"request to {route.request.url}")
            route.abort()

        def dismiss(dialog):
            problems.append(f"dialog: {dialog.message}")
            dialog.dismiss()

        context.route(_leaves_the_machine, stop)
        page.on(
            "console", lambda message: message.type == "error" and problems.append(message.text)
        )
        page.on("pageerror", lambda error: problems.append(f"exception: {error}"))
        page.on("dialog", dismiss)
        page.goto(url.absolute().as_uri() if isinstance(url, Path) else url)
        return page

    yield open_
    for page in pages:
        page.context.close()
    assert [problem for page in pages for problem in page.problems] == []


def _leaves_the_machine(url):
    parts = urlsplit(url)
    return parts.scheme not in ("file", "data", "blob") and parts.hostname not in _LOOPBACK


@pytest.fixture(scope="session")
def postgres():
    """The URL of a superuser on a new server. PostGIS is there for `CREATE EXTENSION`."""
    with postgres_server() as url:
        yield url


@contextmanager
def postgres_server(*tls_files):
    """With the files server.crt and server.key, it speaks TLS."""
    found = [
        path.parent
        for path in Path("/usr/lib/postgresql").glob("*/bin/initdb")
        if Path(f"/usr/share/postgresql/{path.parts[-3]}/extension/postgis.control").exists()
    ]
    if not found:
        missing("PostgreSQL with PostGIS is not installed (Debian: postgresql-postgis)")
    tools, port, password = found[0], free_port(), "s3cret-word"
    with tempfile.TemporaryDirectory(prefix="headrace-pg-") as name:
        folder, log = Path(name), Path(name) / "log"
        (folder / "password").write_text(password)
        for file in tls_files:
            Path(shutil.copy(file, folder)).chmod(0o600)
        tls = f"-l -c ssl_cert_file={folder}/server.crt -c ssl_key_file={folder}/server.key".split()
        as_user = {"cwd": folder, **_unprivileged(folder)}
        options = "-D data -U headrace -A scram-sha-256 --pwfile password -E UTF8 --no-locale -N"
        subprocess.run(
            [tools / "initdb", *options.split()], check=True, stdout=subprocess.DEVNULL, **as_user
        )
        with log.open("w") as handle:
            server = subprocess.Popen(
                [tools / "postgres", "-D", "data", "-h", "127.0.0.1", f"-p{port}", "-k", "", "-F"]
                + (tls if tls_files else []),
                stderr=handle,
                **as_user,
            )
        try:
            while "ready to accept connections" not in log.read_text():
                assert server.poll() is None, log.read_text()
                time.sleep(0.05)
            yield f"postgresql://headrace:{password}@127.0.0.1:{port}/postgres"
        finally:
            server.send_signal(signal.SIGINT)  # does not wait for clients
            server.wait()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _unprivileged(folder):
    """PostgreSQL refuses to run as root."""
    if os.geteuid() != 0:
        return {}
    users = {user.pw_name: user for user in pwd.getpwall()}
    user = users.get("postgres") or users["nobody"]
    for path in (folder, *folder.iterdir()):
        os.chown(path, user.pw_uid, user.pw_gid)
    return {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
