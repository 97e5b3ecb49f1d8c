"""Results beside other programs, in odd folders, on full disks and after a kill."""

import csv
import errno
import io
import json
import os
import resource
import shutil
import sqlite3
import tempfile
import zipfile
from contextlib import closing, suppress
from pathlib import Path

import pandas as pd
import pyogrio
import pytest
import shapely
from commands import call
from landscapes import RIVER_X, row_y, write_layer
from reported import plain

import headrace
from headrace.io.write import exchange
from headrace.io.write.files import replace_file, replacing, write_csv
from headrace.io.write.workbook import Field, Sheet, write_workbook
from headrace.web.store.export import export_submissions
from headrace.web.store.submissions import Store


def test_a_geopackage_that_qgis_is_editing_is_replaced_soundly(tmp_path):
    def assert_sound():
        with closing(sqlite3.connect(tmp_path / "results.gpkg")) as fresh:
            assert fresh.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            assert fresh.execute("SELECT 1 FROM sqlite_master WHERE name = 'mine'").fetchall() == []
        stored = pyogrio.read_dataframe(tmp_path / "results.gpkg", "plants")
        assert list(stored["npv"]) == list(plain().plants["npv"])

    headrace.save(plain(), tmp_path, report=False)
    with closing(sqlite3.connect(tmp_path / "results.gpkg", isolation_level=None)) as qgis:
        qgis.executescript(
            "PRAGMA journal_mode = WAL; CREATE TABLE mine AS SELECT * FROM nodes; DROP TABLE plants"
        )
        assert (tmp_path / "results.gpkg-wal").stat().st_size
        headrace.save(plain(), tmp_path, report=False)
        assert_sound()
        qgis.execute("DELETE FROM mine")
    assert_sound()


@pytest.mark.parametrize("name", ["final!", "a!b.zip!c", "x;y #1?"])
def test_any_folder_holds_a_study_and_its_results(study_file, tmp_path, monkeypatch, name):
    park = write_layer(tmp_path / "park.gpkg", [shapely.Point(RIVER_X, row_y(60)).buffer(60)])
    (tmp_path / name).mkdir()
    shutil.copy(tmp_path / "dem.tif", tmp_path / name)
    shutil.copy(park, tmp_path / name / "park!;1.gpkg")
    study = tmp_path / name / "study.toml"
    study.write_text(study_file.read_text() + '[[exclude]]\nlayer = "park!;1.gpkg"\n')
    monkeypatch.chdir(tmp_path)
    result = call("run", study, "--out", f"{name}/{name}", "--no-report")
    assert result.exit_code == 0, result.output
    with closing(sqlite3.connect(tmp_path / name / name / "results.gpkg")) as database:
        assert database.execute("SELECT count(*) FROM exclusions").fetchall() == [(1,)]


def write_set(folder, names, text):
    with replacing(folder, names) as new:
        for name in names:
            (new / name).write_text(text)


@pytest.mark.parametrize("moves", range(5))
@pytest.mark.parametrize("then", ["set", "file", "set after the release"])
def test_another_command_restores_what_a_kill_left(tmp_path, monkeypatch, moves, then):
    write_set(tmp_path, ["a", "summary"], "old")
    replace, count = Path.replace, iter(range(99))

    def dying(source, target):
        if next(count) == moves:
            patch.setattr(exchange, "_settle", lambda folder: None)  # as a kill would skip it
            raise KeyboardInterrupt
        return replace(source, target)

    names = ["a", "summary"] if "release" in then else ["a", "b", "summary"]
    with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
        patch.setattr(Path, "replace", dying)
        write_set(tmp_path, names, "new" if moves < 2 + len(names) else "old")
    if "release" in then:
        (tmp_path / ".headrace-new/.headrace-names").unlink(missing_ok=True)
    if then == "file":
        replace_file(tmp_path / "sweep", b"other")
    else:
        write_set(tmp_path, ["sweep"], "other")
    found = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert found == {"a": "old", "summary": "old", "sweep": "other"}


ATTACKS = [
    *("Gaun;=1+1;", "a\t=1+1", 'a;"=1+1', "a; +SUM(1)", "a\n=1+1", "a,b;@SUM(1)", "a|=1+1"),
    *("a =1+1", "a -cmd|x", "a,=1+1", ";;=1;=2", " =1+1"),
]


@pytest.mark.parametrize("separator", ",;\t| ")
def test_text_in_a_csv_is_text_under_every_separator(tmp_path, separator):
    write_csv(tmp_path / "t.csv", pd.DataFrame({"id": 1, "name": ATTACKS, "x;=y": 2}))
    with (tmp_path / "t.csv").open(newline="") as file:
        cells = [cell.strip('" ') for row in csv.reader(file, delimiter=separator) for cell in row]
    assert len(cells) > len(ATTACKS)
    assert [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))] == []


def test_programs_read_ordinary_text_and_json_as_it_was(tmp_path):
    request = json.dumps({"at": [-84.1, -36.5], "name": "Upper (old)"})
    texts = ["Zürich; Ost", "Upper - Lower", "a = b", "+977".join(("Tel. ", " 1")), request]
    write_csv(tmp_path / "t.csv", pd.DataFrame({"name": texts}))
    assert (tmp_path / "t.csv").read_bytes().startswith(b"name\n")
    assert pd.read_csv(tmp_path / "t.csv")["name"].tolist() == texts


def test_submissions_are_exported_for_excel_with_their_accents(tmp_path):
    names = [
        "Zürich गाउँ",
        "Gaun;=1+1;",
        "=1+1",
        "{=1+1}",
        "<r><t>x</t></r></is><f>1+1</f><is><r></r>",
    ]
    with closing(Store(tmp_path / "store.sqlite")) as store:
        row = dict.fromkeys(store.columns, 1) | {"cvi": None, "request": "x" * 40_000}
        for name in names:
            store.add(row | {"name": name}, None, 9)
        content = export_submissions(store, "xlsx")
    table = pd.read_excel(io.BytesIO(content), engine="calamine")
    assert table["name"].str.rstrip().tolist() == names
    assert table["cvi"].isna().all()
    assert table["request"][0].endswith("holds no more]")
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")


SHEETS = {"Rows": Sheet([Field("n")], [[n] for n in range(2000)])}


def test_a_workbook_needs_no_room_in_the_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "takes nothing"))
    write_workbook(tmp_path / "a.xlsx", SHEETS, 1)
    assert len(pd.read_excel(tmp_path / "a.xlsx", engine="calamine")) == 2000
    assert os.listdir(tmp_path) == ["a.xlsx"]  # noqa: PTH208


@pytest.mark.parametrize("sheets", [SHEETS, {"Empty": Sheet([Field("n")], [])}])
def test_a_disk_that_fills_during_a_workbook_is_a_clear_error(tmp_path, sheets):
    """The first fails among its rows, the second when it is packed."""
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    refused = pytest.raises(headrace.OutputError, match="Free some space")
    with refused, replacing(tmp_path, ["a.xlsx"]) as new:
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, usual[1]))
        try:
            write_workbook(new / "a.xlsx", sheets, 1)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert not list(tmp_path.iterdir())


def test_a_full_temporary_folder_is_named_by_any_command(monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device", "/scratch/headrace-1")

    monkeypatch.setattr(tempfile, "mkdtemp", full)
    result = call("grass", "closest", "points=a", "lines=b", "output=c")
    assert (result.exit_code, "set TMPDIR" in result.output) == (2, True)
