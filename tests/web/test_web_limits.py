"""What the server refuses, and how it says so."""

import json
import socket
import sys
from dataclasses import asdict
from pathlib import Path

import click
import numpy as np
import pytest
from click.testing import CliRunner
from landscapes import RIVER_X, row_y
from web_site import OPERATOR, TOKEN, VILLAGE, box, degrees, point, serving, write_study

from headrace.cli import main
from headrace.cli.serve import serve
from headrace.web.guard import Rate
from headrace.web.limits import Limits, Refusal
from headrace.web.server import listen

JSON = {"Content-Type": "application/json"}
SMALL = box(RIVER_X, row_y(10), RIVER_X + 100, row_y(5))


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with serving(write_study(tmp_path_factory.mktemp("site")), hosts=("hydro.test",)) as client:
        yield client


def ring(corners, step=1):
    turns = 2 * np.pi * step * np.arange(corners) / corners
    points = [list(degrees(RIVER_X + 500 * np.cos(t), row_y(60) + 500 * np.sin(t))) for t in turns]
    return {"type": "Polygon", "coordinates": [[*points, points[0]]]}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"households": 0}, "households"),
        ({"households": 1.5}, "households"),
        ({"households": True}, "households"),
        ({"name": "a\0b"}, "control characters"),
        ({"name": "\ud800"}, "name"),
        ({"\ud800": 1}, "string"),
        ({"name": "x" * 121}, "120"),
        ({"village": None}, "give community, area or village"),
        ({"community": 1, "area": SMALL}, "only one"),
        ({"community": 99}, "No listed community"),
        ({"radius_m": 10_001}, "at most 10 km"),
        ({"village": {"type": "Point", "coordinates": [47, 9]}}, "far outside"),
        ({"village": {"type": "Point", "coordinates": [9, 1e300]}}, "far outside"),
        ({"village": {"type": "Point", "coordinates": [9, float("nan")]}}, "finite"),
        ({"area": ring(201)}, "at most 200 corners"),
        ({"area": ring(199, 99)}, "crosses itself too often"),
        ({"area": ring(21, 2)}, "crosses itself too often"),
        ({"area": ring(3, 0)}, "one line"),
        ({"area": box(RIVER_X - 16e3, row_y(0) - 16e3, RIVER_X + 16e3, row_y(0) + 16e3)}, "1,024"),
        ({"keep_out": [SMALL] * 21}, "at most 20 areas"),
        ({"settings": {"min_availability": 75}}, "min_availability is 75"),
        ({"settings": {"max_canal_m": 5001}}, "5000"),
        ({"settings": {"roads": "roads.gpkg"}}, "settings.roads"),
        ({"keep_out": "zones.gpkg"}, "keep_out"),
    ],
)
def test_a_bad_village_is_refused_in_words(api, changes, words):
    response = api.post("village", content=json.dumps(VILLAGE | changes), headers=JSON)
    assert response.status_code == 422
    assert words in response.json()["detail"]


def test_what_is_just_within_the_limits_is_answered(api):
    extremes = [
        {"area": ring(200), "keep_out": [SMALL] * 20},
        {"area": ring(19, 2)},
        {"radius_m": 10_000, "households": 100_000},
        {"village": point(RIVER_X, row_y(60)), "radius_m": 100, "households": 1},
        {"settings": {"cost_of_1_kw": 1e12, "price_elasticity": -0.001, "max_penstock_m": 1}},
        {"settings": {"cost_of_1_kw": 1e-9, "price_elasticity": -10, "max_canal_m": 5000}},
    ]
    for changes in extremes:
        assert api.post("submissions", json=VILLAGE | changes).status_code == 201


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({"interest_rate": 3}, "It is a share"),
        ({"price_per_kwh": -1}, "price_per_kwh"),
        ({"environmental_share": 1.1}, "environmental_share"),
        ({"max_length_m": 3001}, "up to 3,000 m"),
        ({"max_length_m": 5}, "min_length_m is above"),
        ({"terrain.dem": "other.tif"}, "terrain.dem"),
        ({"exclude": [{"layer": "parks.gpkg"}]}, "exclude.0"),
    ],
)
def test_a_bad_plan_is_refused_in_words(api, question, words):
    response = api.post("plans", json=question)
    assert response.status_code == 422
    assert words in response.json()["detail"]


def test_bodies_must_be_small_whole_json(api):
    padded = json.dumps(VILLAGE).encode().ljust(Limits.body_bytes)
    bodies = {200: padded, 413: iter([padded, b" "]), 422: b'{"households": '}
    for status, body in bodies.items():
        assert api.post("village", content=body, headers=JSON).status_code == status
    as_text = {"Content-Type": "text/plain"}
    assert api.post("village", content=padded, headers=as_text).status_code == 415
    assert api.get("plans/unknown").status_code == 404


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "other.test"}, 403),
        ({"Host": "127.0.0.1.other.test"}, 403),
        ({"Host": "other.test", "Origin": "http://other.test"}, 403),
        ({"Origin": "http://other.test"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:1", "Origin": "http://localhost:2"}, 403),
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Host": "hydro.test", "Origin": "https://hydro.test"}, 200),
        ({"Origin": "https://hydro.test"}, 200),
    ],
)
def test_other_sites_cannot_post(api, headers, status):
    assert api.post("village", json=VILLAGE, headers=headers).status_code == status


def test_export_and_delete_need_the_token(api):
    path = f"submissions/{api.post('submissions', json=VILLAGE).json()['properties']['id']}"
    for given in ("", f"Bearer {TOKEN}x", f"Basic {TOKEN}", "Bearer é".encode()):
        headers = {"Authorization": given}
        assert api.get("submissions/export", headers=headers).status_code == 401
        assert api.delete(path, headers=headers).status_code == 401
    assert [api.delete(path, headers=OPERATOR).status_code for _ in range(2)] == [204, 404]


def test_rates_rows_and_stalled_requests_end(tmp_path):
    limits = Limits(
        reads_per_minute=2, posts_per_minute=5, saves_per_minute=2, submissions=1, body_seconds=0.5
    )
    with serving(write_study(tmp_path), limits=limits) as api:
        with socket.create_connection((api.base_url.host, api.base_url.port)) as stalled:
            head = "POST /api/v1/plans HTTP/1.1\nHost: localhost\nContent-Type: application/json\n"
            stalled.sendall(f"{head}Content-Length: 9\n\n{{".replace("\n", "\r\n").encode())
            assert stalled.recv(12) == b"HTTP/1.1 408"
        saves = [api.post("submissions", json=VILLAGE).status_code for _ in range(3)]
        assert saves == [201, 507, 429]
        assert 429 in [api.post("village", json=VILLAGE).status_code for _ in range(4)]
        assert [api.get("study").status_code for _ in range(3)] == [200, 200, 429]


def test_a_rate_refills_and_is_each_clients_own():
    now = [0.0]
    rate = Rate(2, lambda: now[0])
    for client in "aab":
        rate.take(client)
    with pytest.raises(Refusal) as refusal:
        rate.take("a")
    assert refusal.value.headers == {"Retry-After": "30"}
    now[0] = 31
    rate.take("a")


def test_the_manual_states_every_limit_option_and_route(api):
    manual = (Path(__file__).parents[2] / "docs/web.md").read_text(encoding="utf-8")
    for name, value in asdict(Limits()).items():
        assert f"| `{name}` | {value:,} |" in manual
    for option in serve.params:
        assert not isinstance(option, click.Option) or option.opts[0] in manual
    for path, methods in api.get(f"{api.address}openapi.json").json()["paths"].items():
        for method in methods:
            assert f"`{method.upper()} {path.removeprefix('/api/v1')}`" in manual


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--token", "short"], "16 or more"),
        (["--base-map", "tiles"], "{z}/{x}/{y}"),
        (["--base-map", "http://127.0.0.1/{z}/{x}/{y}.png"], "--base-map-credit"),
        (["--allow-host", "https://hydro.test/"], "no host name"),
        (["--store", "mysql://me:s3cret@localhost/x"], "postgresql://"),
    ],
)
def test_the_command_refuses_bad_options(study_file, options, words):
    result = CliRunner().invoke(main, ["serve", str(study_file), "--port", "0", *options])
    assert (result.exit_code, words in result.output) == (2, True)
    assert "s3cret" not in result.output


def test_the_command_names_a_busy_port_and_a_missing_extra(study_file, monkeypatch):
    with listen("127.0.0.1", 0) as taken:
        command = ["serve", str(study_file), "--port", str(taken.getsockname()[1])]
        assert "another --port" in CliRunner().invoke(main, command).output
        monkeypatch.setitem(sys.modules, "fastapi", None)
        result = CliRunner().invoke(main, command)
    assert (result.exit_code, 'pip install "headrace[web]"' in result.output) == (2, True)
