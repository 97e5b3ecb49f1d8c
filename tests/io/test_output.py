import errno
import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
import shapely
from landscapes import RIVER_X, row_y, write_layer
from promised import PROMISED

import headrace
from headrace.io.write import exchange as output
from headrace.io.write.files import replacing, write_csv

NAMES = ("a", "b", "summary")
# Columns that scripts rely on. This list may only grow.


@pytest.mark.parametrize("price", [0.3, 0])
def test_files_hold_what_is_promised_even_without_plants(valley, tmp_path, price):
    results = headrace.run(valley, {"finance.price_per_kwh": price})
    headrace.save(results, tmp_path / "out", report=False)
    for layer, columns in PROMISED.items():
        stored = gpd.read_file(tmp_path / "out/results.gpkg", layer=layer)
        assert set(stored) >= set(columns.split())
        assert len(stored) == len(getattr(results, layer))
        assert stored.crs == "EPSG:32632"
    info = pyogrio.read_info(tmp_path / "out/results.gpkg", layer="plants")
    assert info["dataset_metadata"]["format_version"] == "1"
    table = pd.read_csv(tmp_path / "out/plants.csv")
    summary = json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8"))
    assert (summary["format_version"], summary["plants"]) == (1, len(table))
    for total in ("gross_power_kw", "power_kw", "npv"):
        assert summary[total] == pytest.approx(table[total].sum())
    assert headrace.run(summary["settings"]).potential == summary["potential"]


def test_users_text_stays_text(valley, tmp_path):
    valley["title"] = "<script>alert(1)</script>"
    headrace.save(headrace.run(valley), tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "<script>alert" not in page
    assert "&lt;script&gt;" in page
    assert str(tmp_path) not in page
    write_csv(tmp_path / "t.csv", pd.DataFrame({"turbine": ["=1+1"], "@npv": [-5.0]}))
    assert (tmp_path / "t.csv").read_text() == "turbine,'@npv\n'=1+1,-5.0\n"


def test_an_input_is_never_overwritten(valley, tmp_path):
    grid = write_layer(tmp_path / "results.gpkg", [shapely.Point(RIVER_X, row_y(0))])
    before = grid.read_bytes()
    with pytest.raises(headrace.OutputError, match="is an input"):
        headrace.save(headrace.run(valley, {"costs.power_grid": grid}), tmp_path)
    assert grid.read_bytes() == before


def write_set(folder, text, names=NAMES):
    with replacing(folder, NAMES) as new:
        for name in names:
            (new / name).write_text(text)


def contents(folder):
    return {path.name: path.is_file() and path.read_text() for path in folder.iterdir()}


def test_a_new_set_replaces_the_old_and_nothing_else(tmp_path):
    (tmp_path / "notes").write_text("mine")
    write_set(tmp_path, "old")
    write_set(tmp_path, "new", ["a", "summary"])
    assert contents(tmp_path) == {"notes": "mine", "a": "new", "summary": "new"}


@pytest.mark.parametrize("moves", range(5))
def test_a_failure_at_any_move_restores_the_old_set(tmp_path, monkeypatch, moves):
    write_set(tmp_path, "old", ["a", "summary"])
    replace, count = Path.replace, iter(range(99))

    def flaky(source, target):
        if next(count) == moves:
            raise PermissionError("in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", flaky)
    with pytest.raises(headrace.OutputError, match="in use"):
        write_set(tmp_path, "new")
    assert contents(tmp_path) == {"a": "old", "summary": "old"}


DIES = """
import os, sys
from pathlib import Path
from headrace.io.write.exchange import exchanged
replace, count = Path.replace, iter(range(99))
Path.replace = lambda a, b: os._exit(9) if next(count) == int(sys.argv[2]) else replace(a, b)
with exchanged(Path(sys.argv[1]), ("a", "b", "summary")) as new:
    for name in ("a", "b", "summary"):
        (new / name).write_text("new")
"""


@pytest.mark.parametrize("moves", range(6))
def test_a_kill_never_mixes_two_runs_or_loses_the_old_one(tmp_path, moves):
    write_set(tmp_path, "old")
    assert subprocess.run([sys.executable, "-c", DIES, tmp_path, str(moves)]).returncode == 9
    visible = {name: text for name, text in contents(tmp_path).items() if text}
    assert len(set(visible.values())) <= 1
    assert ("summary" in visible) == (moves == 0) == (len(visible) == 3)
    with pytest.raises(ZeroDivisionError), replacing(tmp_path, NAMES):
        raise ZeroDivisionError
    assert contents(tmp_path) == dict.fromkeys(NAMES, "old")


def test_a_full_disk_leaves_the_earlier_results(valley, tmp_path):
    resource = pytest.importorskip("resource")
    results, out = headrace.run(valley), tmp_path / "out"
    headrace.save(results, out, report=False)
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    whole = len(before["results.gpkg"])
    for room in (1000, whole // 2, whole - 5000):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
        try:
            with pytest.raises(headrace.OutputError, match="Free some space"):
                headrace.save(results, out, report=False)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        assert {path.name: path.read_bytes() for path in out.iterdir()} == before


def test_a_kill_while_files_are_written_leaves_the_earlier_ones(tmp_path):
    write_set(tmp_path, "old")
    script = DIES + "        os._exit(9)\n"
    assert subprocess.run([sys.executable, "-c", script, tmp_path, "99"]).returncode == 9
    assert [(tmp_path / name).read_text() for name in NAMES] == ["old"] * 3


def test_on_windows_a_second_writer_waits_for_the_lock(tmp_path, monkeypatch):
    waits = []

    def locking(handle, mode, size):
        waits.append((tmp_path / "a").exists())
        if len(waits) < 3:
            raise OSError(errno.EDEADLK, "still locked")

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_LOCK=1))
    monkeypatch.setattr(output, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(output.os, "O_TEMPORARY", 0, raising=False)
    write_set(tmp_path, "new")
    assert (waits, (tmp_path / "a").read_text()) == ([False] * 3, "new")
