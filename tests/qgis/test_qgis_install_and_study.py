"""Installing the plugin, and the study that a dialog makes. None of this needs QGIS."""

import ast
import json
import subprocess
import sys
import tomllib

import pytest
from commands import call

import headrace
from headrace.qgis.dialogs import DIALOGS
from headrace.qgis.study import dialog_study, keep_study


def study_of(**values):
    return dialog_study(DIALOGS["run"].fields, values, headrace.load_study)


@pytest.fixture
def plugin(tmp_path):
    assert call("qgis", "install", "--plugins-folder", tmp_path / "plugins").exit_code == 0
    return tmp_path / "plugins/headrace"


@pytest.mark.skipif(sys.platform != "linux", reason="the folders are those of Linux")
def test_the_plugin_goes_into_the_profiles_that_qgis_starts_with(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.delenv("QGIS_CUSTOM_CONFIG_PATH", raising=False)

    def installed():
        assert call("qgis", "install").exit_code == 0
        found = tmp_path.glob("QGIS/*/profiles/*/python/plugins/headrace/metadata.txt")
        return sorted((path.parts[-7], path.parts[-5]) for path in found)

    assert installed() == [("QGIS3", "default")]
    for name in ("work", "other"):
        (tmp_path / "QGIS/QGIS4/profiles" / name).mkdir(parents=True)
    (tmp_path / "QGIS/QGIS4/profiles/profiles.ini").write_text("[core]\nlastProfile=work\n")
    assert installed() == [("QGIS3", "default"), ("QGIS4", "work")]


def test_another_folder_of_that_name_is_left_alone(tmp_path):
    (tmp_path / "headrace").mkdir()
    (tmp_path / "headrace/__init__.py").write_text("mine")
    result = call("qgis", "install", "--plugins-folder", tmp_path)
    assert (result.exit_code, (tmp_path / "headrace/__init__.py").read_text()) == (2, "mine")
    assert "something other than Headrace's plugin" in result.output


def test_the_plugin_needs_only_python_3_7_and_what_qgis_brings(plugin):
    imported = set()
    for file in plugin.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"), feature_version=(3, 7))):
            if isinstance(node, ast.Import):
                imported |= {name.name.partition(".")[0] for name in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    assert imported - sys.stdlib_module_names == {"osgeo", "qgis"}


def test_the_job_ends_if_qgis_dies_and_names_an_old_plugin(plugin, study_file, tmp_path):
    command = json.loads((plugin / "headrace.json").read_text("utf-8"))["command"]
    request = {"algorithm": "run", "folder": str(tmp_path / "out"), "edition": "old"}
    request["values"] = {"STUDY": str(study_file)}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as job:
        print(json.dumps(request), file=job.stdin, flush=True)
        assert "Run `headrace qgis install` again" in next(filter(str.strip, job.stdout))
        _, printed = job.communicate(timeout=120)  # closes its input
    assert (job.returncode, "Traceback" in printed) == (1, False)
    assert not (tmp_path / "out/summary.json").exists()


def test_fields_change_the_study_and_exclusions_add_to_it(study_file):
    study_file.write_text(study_file.read_text() + '[[exclude]]\nlayer = "a.gpkg"\nbuffer_m = 50\n')
    lines = "# a comment\n\nfinance.life_years = 40\nterrain.min_catchment_km2="
    other = study_file.with_name("b.gpkg")
    study = study_of(STUDY=study_file, PRICE_PER_KWH=0.2, EXCLUDE=[str(other)], SETTINGS=lines)
    assert (study.format_version, study.flow.runoff_mm) == (1, 3000)
    assert (study.finance.price_per_kwh, study.finance.life_years) == (0.2, 40)
    assert study.terrain.min_catchment_km2 == 5
    assert [(one.layer.name, one.buffer_m) for one in study.exclude] == [
        ("a.gpkg", 50),
        ("b.gpkg", 0),
    ]


def test_two_fields_for_one_setting_are_refused():
    with pytest.raises(headrace.StudyError, match="RUNOFF_MM and RUNOFF_MAP"):
        study_of(DEM="dem.tif", RUNOFF_MM=900, RUNOFF_MAP="runoff.tif")


def test_the_kept_study_states_the_same_and_replaces_nothing(study_file):
    folder, own = study_file.parent, study_file.read_text()
    lines = [
        *("format_version=2", "finance.currency=CHF", "finance.exchange_rate=0.9"),
        *('title=Ötz "A"', "finance.water_fee_share={ 1 = 0.02, 16 = 0.1 }"),
        "costs.power_grid=grid.gpkg|layername=lines|subset=\"kind\" = 'a'",
    ]
    outside = str(folder.parent / "park.gpkg")
    study = study_of(STUDY=study_file, SETTINGS="\n".join(lines), EXCLUDE=[outside])
    kept = keep_study(study, folder, lambda name: ["run", name])
    assert (kept.name, study_file.read_text()) == ("qgis-study.toml", own)
    again, first = headrace.load_study(kept), kept.read_text("utf-8")
    assert again == study
    # A default that counted as stated would lose its note.
    assert again.model_dump(exclude_unset=True) == study.model_dump(exclude_unset=True)
    assert tomllib.loads(first + '[[exclude]]\nlayer = "b"')["terrain"]["dem"] == "dem.tif"

    keep_study(study_of(STUDY=kept, PRICE_PER_KWH=0.5), folder, lambda name: ["run", name])
    assert (folder / "qgis-study.old1.toml").read_text("utf-8") == first
    assert headrace.load_study(kept).finance.price_per_kwh == 0.5
