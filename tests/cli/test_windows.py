"""What Windows does differently, simulated."""

import mimetypes
import os
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import click
import pytest
from commands import call
from web_site import serving, write_study

from headrace.cli import main
from headrace.grass import launchers
from headrace.io.write.checkpoints import fingerprint


def test_an_edit_ends_resuming_although_ctime_is_the_time_of_creation(tmp_path, monkeypatch):
    def stat(path, real=Path.stat, **options):
        state = real(path, **options)
        fields = {name: getattr(state, name) for name in dir(state) if name.startswith("st_")}
        return SimpleNamespace(**fields | {"st_ctime_ns": 1})

    monkeypatch.setattr(Path, "stat", stat)
    (record := tmp_path / "flow.csv").write_text("1.0")
    os.utime(record, (1e9, 1e9))
    before = fingerprint("settings", [record])
    assert fingerprint("settings", [record]) == before
    record.write_text("2.0")
    assert fingerprint("settings", [record]) != before


def test_arguments_arrive_as_they_were_typed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", "/home/me")
    monkeypatch.setenv("US", "expanded")
    for name in ("a.tif", "b.tif"):
        Path(name).touch()
    words = click.Argument(["words"], nargs=-1)
    echo = click.Command("echo", params=[words], callback=lambda words: words)
    monkeypatch.setitem(main.commands, "echo", echo)
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["headrace", "echo", "*.tif", "currency=$US", "~/out"])
    monkeypatch.setattr("headrace.cli.sys", SimpleNamespace(**vars(sys) | {"platform": "win32"}))
    assert main(standalone_mode=False) == ("*.tif", "currency=$US", "/home/me/out")


def test_styles_and_scripts_keep_their_types_whatever_the_registry_says(tmp_path, monkeypatch):
    mimetypes.init()
    kinds = {".css": "text/css", ".js": "text/javascript", ".png": "image/png"}
    for suffix in kinds:
        monkeypatch.setitem(mimetypes.types_map, suffix, "text/plain")
    static = Path(launchers.__file__).parents[1] / "report/static"
    with serving(write_study(tmp_path)) as api:
        for suffix, kind in kinds.items():
            file = min(static.glob(f"leaflet/**/*{suffix}")).relative_to(static)
            assert api.get(f"{api.address}static/{file}").headers["content-type"].startswith(kind)


def program_started_by(script):
    """cmd decodes each line in the code page of the moment, here 850 at first."""
    page, variables = "850", {}
    for raw in script.splitlines():
        line = raw.decode(f"cp{page}").removeprefix("@")
        line = re.sub("%(\\w*)%", lambda found: variables[found[1]] if found[1] else "%", line)
        if found := re.fullmatch(r"""for /f .* \('chcp'\) do @set "(\w+)=%p\"""", line):
            variables[found[1]] = page
        elif found := re.fullmatch(r'set "(\w+)=(.*)"', line):
            variables[found[1]] = found[2]
        elif line.startswith("chcp "):
            page = line.split()[1]
    return line.split('"')[1], page


@pytest.mark.parametrize("user", ["Ann", "Jürg", "राम", "100%"])
def test_a_launcher_finds_python_under_any_name(tmp_path, monkeypatch, user):
    python = rf"C:\Users\{user}\venv\Scripts\python.exe"
    monkeypatch.setattr(launchers, "_WINDOWS", True)
    monkeypatch.setattr(sys, "executable", python)
    launchers.install(tmp_path, overwrite=False)
    script = (tmp_path / "r.green.hydro.optimal.bat").read_bytes()
    assert program_started_by(script) == (python, "850")


@pytest.mark.parametrize(
    ("command", "held"),
    [("run", "results.xlsx"), ("appraise", "plants.csv"), ("village", "villages.gpkg")],
)
def test_a_result_that_is_open_is_refused_before_the_run(tmp_path, monkeypatch, command, held):
    def rename(source, target, real=os.rename):
        if Path(source).name == held:
            raise PermissionError(13, "The file is being used by another process")
        real(source, target)

    study = write_study(tmp_path)
    (tmp_path / "dem.tif").write_text("a run would fail on this")
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / held).touch()
    monkeypatch.setattr(os, "rename", rename)
    result = call(command, study, "--out", tmp_path / "out")
    assert (result.exit_code, f"{held}: is open in another" in result.output) == (2, True)
