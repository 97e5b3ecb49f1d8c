"""Requests, ranges and the cache, against a mirror that misbehaves."""

import numpy as np
import pytest
from fetching import CATALOGUE
from open_data import Fault, World

from headrace.errors import OutputError, StudyError
from headrace.io.remote.cache import DownloadCache
from headrace.io.remote.catalogue import read_catalogue
from headrace.io.remote.client import Client, DownloadError
from headrace.io.remote.ranges import CHUNK_BYTES, FileChanged, RemoteFile

CONTENT = np.random.default_rng(0).bytes(10 * CHUNK_BYTES + 123)
PATH = "files.example/big.bin"


@pytest.fixture
def mirror(new_mirror):
    return new_mirror(World((), None, files={PATH: CONTENT}))


@pytest.fixture
def remote(mirror, new_client):
    return lambda **options: RemoteFile(
        new_client(mirror, **options), CATALOGUE["glo30"], f"https://{PATH}"
    )


def test_only_the_chunks_of_a_span_are_asked_for_and_only_once(mirror, remote):
    start = 5 * CHUNK_BYTES - 10
    assert remote().read(start, 20) == CONTENT[start : start + 20]
    assert mirror.sent_bytes == 3 * CHUNK_BYTES  # the first tells the size
    assert remote().read(start, 20) == CONTENT[start : start + 20]
    assert mirror.sent_bytes == 3 * CHUNK_BYTES


@pytest.mark.parametrize(
    "what", [429, 500, 503, 504, "cut", "stall", "silent", "drip", "no ranges"]
)
@pytest.mark.parametrize("after", [0, 1])
def test_one_failure_changes_nothing(what, after, mirror, remote):
    mirror.faults = [Fault("big", what, times=1, after=after)]
    assert (
        remote(timeout_s=1 if what in ("stall", "silent", "drip") else 60).read(0, 10**9) == CONTENT
    )


@pytest.mark.parametrize(
    ("what", "requests", "cause"),
    [
        (404, 1, "HTTP 404"),
        (406, 1, "HTTP 406"),
        (429, 4, "too many requests"),
        (504, 4, "too busy"),
        ("cut", 4, "cut off"),
        ("stall", 2, "no answer came in time"),
        ("silent", 2, "no answer came in time"),
        ("drip", 2, "all but stopped|no answer came in time"),
    ],
)
def test_a_lasting_failure_is_given_up_and_named(what, requests, cause, mirror, remote, waits):
    mirror.faults = [Fault("big", what)]
    with pytest.raises(DownloadError, match=cause):
        remote(timeout_s=0.5 if requests == 2 else 60).read(0, 1)
    assert len(mirror.requests) <= requests
    assert waits == [1, 2, 4][: requests - 1]


def test_a_host_that_is_down_is_not_asked_again(mirror, remote):
    mirror.faults, file = [Fault("big", "cut")], remote()
    for _ in range(3):
        with pytest.raises(DownloadError, match="cut off"):
            file.read(0, 1)
    assert len(mirror.requests) == 4


def test_a_wait_that_the_server_asks_for_is_kept_unless_it_is_too_long(mirror, remote, waits):
    mirror.faults = [
        Fault("big", 429, 1, {"Retry-After": 45}),
        Fault("big", 429, 1, {"Retry-After": 7200}),
    ]
    with pytest.raises(DownloadError, match="a wait of 7200 s"):
        remote().read(0, 1)
    assert waits == [45]


def test_a_later_fetch_goes_on_from_a_cut(mirror, remote):
    mirror.faults = [Fault("big", "cut", 1, after=1), Fault(f"bytes={5 * CHUNK_BYTES}", 403)]
    with pytest.raises(DownloadError, match="403"):
        remote().read(0, 10**9)
    mirror.faults, mirror.sent_bytes = [], 0
    assert remote().read(0, 10**9) == CONTENT
    assert mirror.sent_bytes == len(CONTENT) - 5 * CHUNK_BYTES


def test_parts_of_two_versions_of_a_file_are_never_mixed(mirror, remote):
    remote().read(0, 1)
    mirror.world.files[PATH] = CONTENT[::-1]
    with pytest.raises(FileChanged):
        remote().read(0, 10**9)
    assert remote().read(0, 10**9) == CONTENT[::-1]


def test_a_redirect_is_followed_only_on_the_mirror(mirror, remote, new_mirror):
    other = new_mirror(mirror.world)
    mirror.faults = [Fault("big", 302, 1, {"Location": f"{other.url}/{PATH}"})]
    with pytest.raises(DownloadError, match="leaves the mirror"):
        remote().read(0, 9)
    mirror.faults = [Fault("big", 302, 1, {"Location": f"/mirror/{PATH}"})]
    assert remote().read(0, 9) == CONTENT[:9]
    mirror.faults = [Fault("big", 302, headers={"Location": f"/mirror/{PATH}"})]
    with pytest.raises(DownloadError, match="without end"):
        remote().read(CHUNK_BYTES, 9)
    assert other.requests == []


def test_a_proxy_is_used_only_without_a_mirror(mirror, remote, new_mirror, monkeypatch, tmp_path):
    proxy = new_mirror(World((), None, files={f"{mirror.url}/{PATH}": b"by proxy"}))
    for name in ("http_proxy", "https_proxy", "all_proxy"):
        monkeypatch.setenv(name, proxy.url.removesuffix("/mirror"))
    monkeypatch.setenv("no_proxy", "")
    assert remote().read(0, 8) == CONTENT[:8]
    assert proxy.requests == []
    direct = Client(DownloadCache(tmp_path / "other"), None, 60, print)
    assert RemoteFile(direct, CATALOGUE["glo30"], f"{mirror.url}/{PATH}").read(0, 8) == b"by proxy"
    direct.close()


def test_two_mirrors_do_not_share_their_cache(remote, new_mirror, new_client):
    remote().read(0, 5)
    other = new_client(new_mirror(World((), None, files={PATH: b"other"})))
    assert RemoteFile(other, CATALOGUE["glo30"], f"https://{PATH}").read(0, 5) == b"other"


def test_a_cache_that_cannot_be_written_is_named(remote, tmp_path):
    (tmp_path / "cache").write_text("a file")
    with pytest.raises(OutputError, match="--cache"):
        remote().read(0, 1)


@pytest.mark.parametrize("mirror_url", ["", "mirror", "file:///data", "http://"])
def test_a_mirror_that_is_no_address_is_refused(mirror_url, tmp_path):
    with pytest.raises(StudyError, match="Write it like"):
        Client(DownloadCache(tmp_path), mirror_url, 1, print)


def test_a_file_of_sources_changes_single_values(tmp_path):
    path = tmp_path / "sources.toml"
    path.write_text('[osm]\nurls = ["https://own.example/api"]\n')
    osm = read_catalogue(path)["osm"]
    assert (osm.urls, osm.credit) == (("https://own.example/api",), "© OpenStreetMap contributors")
    for text, cause in (("[maps]", "no source"), ("[osm]\nurl = 1", "Did you mean urls")):
        path.write_text(text)
        with pytest.raises(StudyError, match=cause):
            read_catalogue(path)
