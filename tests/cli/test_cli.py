import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from commands import call

import headrace
from headrace.parameters import sections

DOCS = Path(__file__).parents[2] / "docs"


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def test_demo(tmp_path):
    result = call("demo", "--out", tmp_path)
    assert result.exit_code == 0, result.output
    for word in ("Theoretical", "Planning", "Technical", "Financial", "NPV", "Warnings"):
        assert word in result.output
    potential = list(summary(tmp_path)["potential"].values())
    assert potential == sorted(potential, reverse=True)
    assert potential[-1] > 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "illustrative" in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    # SQLite's user_version holds that of the GeoPackage. QGIS 3.22 warns about 1.4.
    versions = [
        int.from_bytes(file.read_bytes()[60:64], "big") for file in tmp_path.rglob("*.gpkg")
    ]
    assert versions == [10200] * 3
    # The sample's ymin is its northern edge.
    rivers = headrace.run(tmp_path / "demo-inputs/study.toml").rivers.to_crs(4326)
    assert rivers.total_bounds == pytest.approx([-84.414, 36.446, -84.078, 36.733], abs=0.005)


def test_init_then_run(tmp_path, valley, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert call("init", "dem.tif", "--out", "plans/study.toml").exit_code == 0
    unfinished = call("run", "plans/study.toml", "--out", "out")
    assert unfinished.exit_code == 2
    assert "runoff_mm" in unfinished.output
    changes = ["--set", "flow.runoff_mm=3000", "--set", "siting.objective=power"]
    assert call("run", "plans/study.toml", "--out", "out", "--no-report", *changes).exit_code == 0
    assert summary(tmp_path / "out")["settings"]["siting"]["objective"] == "power"
    assert not (tmp_path / "out/report.html").exists()


def test_init_keeps_an_existing_study(study_file):
    before = study_file.read_text()
    assert call("init", study_file.with_name("dem.tif"), "--out", study_file).exit_code == 2
    assert study_file.read_text() == before


def test_the_templates_defaults_are_the_real_ones(tmp_path, valley):
    plain, full = tmp_path / "plain.toml", tmp_path / "full.toml"
    call("init", tmp_path / "dem.tif", "--out", plain, "--runoff-mm", 900)
    text = re.sub(r"# (\w+ = (?!.*Example).*)", r"\1", plain.read_text(encoding="utf-8"))
    full.write_text(re.sub("(buffer_m|bars_power_line)", r"# \1", text), encoding="utf-8")
    assert headrace.load_study(full).model_dump() == headrace.load_study(plain).model_dump()


def test_bad_input_exits_with_2_and_leaves_results_alone(study_file, tmp_path):
    assert call("run", study_file, "--out", tmp_path / "out").exit_code == 0
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    (tmp_path / "dem.tif").write_bytes((tmp_path / "dem.tif").read_bytes()[:2000])
    result = call("run", study_file, "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert "dem.tif: cannot be read" in result.output
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_a_narrow_terminal_with_a_legacy_code_page(study_file, tmp_path):
    command = [sys.executable, "-m", "headrace", "run", study_file, "--out", tmp_path / "out"]
    narrow = os.environ | {"PYTHONIOENCODING": "ascii", "COLUMNS": "40"}
    done = subprocess.run([*command, "--set", "title=Łódź"], env=narrow, capture_output=True)
    assert done.returncode == 0
    best_npv = pd.read_csv(tmp_path / "out/plants.csv").npv[0]
    assert f"{float(f'{best_npv:.3g}'):,.0f}".encode() in done.stdout


def test_help_needs_no_numerical_library():
    code = "import sys, headrace.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_manual_names_every_key():
    keys = [key for section in sections(headrace.Study).values() for key in section.model_fields]
    text = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("*.md"))
    assert [key for key in keys if f"`{key}`" not in text] == []


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    """A function that has no file to be cached beside stands for a read-only installation."""
    code = (
        "from headrace.arrays import kernel\n"
        "exec('def twice(x): return 2 * x')\n"
        "raise SystemExit(kernel(twice)(21))"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 42


@pytest.mark.parametrize(
    ("used", "inner"), [("one()", "@kernel\ndef one(): return "), ("one", "one = ")]
)
def test_a_kernel_is_recompiled_when_what_it_imports_changes(tmp_path, used, inner):
    start = "from headrace.arrays import kernel\n"
    (tmp_path / "outer.py").write_text(
        f"{start}from inner import one\n@kernel\ndef two(): return 2 * {used}"
    )
    command = [sys.executable, "-B", "-c", "import outer; raise SystemExit(outer.two())"]
    for value in (1, 10):
        (tmp_path / "inner.py").write_text(f"{start}{inner}{value}")
        assert subprocess.run(command, cwd=tmp_path).returncode == 2 * value
