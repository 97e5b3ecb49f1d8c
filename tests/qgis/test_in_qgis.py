"""The plugin in real QGIS. No window is opened, so QGIS asks no server for news or versions."""

import json
import os
import shlex
import shutil
import subprocess
from contextlib import chdir
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import rasterio
import shapely
from commands import call
from fetched_places import Valleys
from landscapes import CRS, RIVER_X, row_y, valley_m, write_raster
from open_data import Mirror
from prerequisites import missing
from pyproj import Transformer

import headrace
from headrace.report.gis.qml import figure

INTAKE, POWERHOUSE = (RIVER_X, row_y(80)), (RIVER_X, row_y(110))
STUDY = """format_version = 2
terrain.dem = "dem.tif"
flow.runoff_mm = 3000
finance.price_per_kwh = 0.9
"""
FIGURES = {642_707: "643,000", -12_345.6: "-12,300", 12.345: "12.3", 0.012: "0.01", 0: "0.00"}
FIGURES |= {"NULL": None}
LAYERS = {
    "results.gpkg": ["plants", "structures", "rivers", "nodes", "potential_network", "basins"],
    "villages.gpkg": ["schemes", "structures", "rivers", "communities"],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The inputs, the installed plugin, and in `cli` the results of the command line."""
    if not shutil.which("qgis_process.bin"):
        missing("QGIS is not installed (Debian: qgis, python3-qgis, qgis-providers)")
    folder = tmp_path_factory.mktemp("Süd tal")
    write_raster(folder / "dem.tif", valley_m())
    write_raster(folder / "bare.tif", valley_m(), crs=None)
    parks = [shapely.box(0, 0, 9, 9), shapely.box(20, 0, 29, 9)]
    gpd.GeoDataFrame({"name": ["A", "B"]}, geometry=parks, crs=CRS).to_file(folder / "parks.gpkg")
    (folder / "study.toml").write_text(STUDY)
    for arguments in (
        ("qgis", "install", "--plugins-folder", folder / "plugins"),
        ("run", folder / "study.toml", "--out", folder / "cli", "--no-report"),
    ):
        result = call(*arguments)
        assert result.exit_code == 0, result.output
    return folder


@pytest.fixture(scope="module")
def environment(folder):
    """With the variables that QGIS's launchers set. They suit QGIS, and not Headrace's Python."""
    (folder / "site-packages").mkdir()
    (folder / "site-packages/click.py").write_text("raise ImportError('a package of QGIS')")
    return os.environ | {
        "PATH": "/usr/bin:/bin",
        "PYTHONHOME": "/usr",
        "PYTHONPATH": f"{folder / 'site-packages'}:/usr/lib/python3/dist-packages",
        "LD_LIBRARY_PATH": ":".join(map(str, Path("/usr/lib").glob("*-linux-gnu"))),
        "PROJ_LIB": "/usr/share/proj",
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_PLUGINPATH": str(folder / "plugins"),
        "QGIS_CUSTOM_CONFIG_PATH": str(folder / "config"),
        "HEADRACE_CACHE": str(folder / "cache"),
    }


def start(command, folder, environment):
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=900
    )


@pytest.fixture(scope="module")
def seen(folder, environment):
    land = Valleys(9.5, 46.5)
    west, south, east, north = land.box(-1, 9, 1, 12.5)
    with Mirror(land.world((-1, 9, 1, 12.5), reaches=land.reaches())) as mirror:
        given = {"INTAKE": INTAKE, "POWERHOUSE": POWERHOUSE, "layers": LAYERS, "mirror": mirror.url}
        given["box"] = f"{west},{east},{south},{north} [EPSG:4326]"
        given["figures"] = [figure("x", 2).replace('"x"', f"({value})") for value in FIGURES]
        (folder / "given.json").write_text(json.dumps(given))
        script = Path(__file__).with_name("in_qgis.py")
        done = start(["/usr/bin/python3", script], folder, environment)
    assert done.returncode == 0, done.stderr
    return json.loads((folder / "seen.json").read_text())


def plants(folder):
    return (folder / "plants.csv").read_text("utf-8")


def test_those_variables_would_stop_headrace(folder, environment):
    command = json.loads((folder / "plugins/headrace/headrace.json").read_text("utf-8"))["command"]
    assert start([*command, "--help"], folder, environment).returncode != 0


def test_run_gives_the_plants_of_the_command_line(folder, environment):
    fields = ["DEM=dem.tif", "RUNOFF_MM=3000", "PRICE_PER_KWH=0.9", "OUTPUT=run"]
    for arguments in (["plugins", "enable", "headrace"], ["run", "headrace:run", "--", *fields]):
        done = start(["qgis_process.bin", *arguments], folder, environment)
        assert done.returncode == 0, done.stdout + done.stderr
    assert len(pd.read_csv(folder / "cli/plants.csv")) > 0
    assert plants(folder / "run") == plants(folder / "cli")
    assert f"{folder / 'run/report.html'}" in done.stdout
    assert headrace.load_study(folder / "run/study.toml") == headrace.load_study(
        folder / "study.toml"
    )


def test_appraise_gives_the_plant_of_the_command_line(seen, folder):
    to_degrees = Transformer.from_crs(CRS, 4326, always_xy=True).transform
    intake, powerhouse = ("{},{}".format(*to_degrees(*xy)) for xy in (INTAKE, POWERHOUSE))
    places = "--intake", intake, "--powerhouse", powerhouse
    call(
        "appraise", "--study", folder / "study.toml", *places, "--out", folder / "a", "--no-report"
    )
    assert plants(folder / "first") == plants(folder / "a")
    # Thirty rows, which fall by 3 m each.
    assert pd.read_csv(folder / "first/plants.csv")["gross_head_m"].tolist() == [90]


def test_the_command_in_the_kept_study_repeats_the_run(seen, folder):
    moved = shutil.copytree(folder / "site", folder / "moved")
    (moved / "plants.csv").unlink()
    command = shlex.split((moved / "study.toml").read_text("utf-8").splitlines()[1])
    assert command[:4] == ["#", "headrace", "appraise", "qgis-inputs/sites.gpkg"]
    with chdir(moved):
        assert call(*command[2:], "--no-report").exit_code == 0
    assert plants(moved) == plants(folder / "site")


def test_the_log_has_the_stages_and_every_note(seen, folder):
    stages, log = seen["appraise"]["stages"], "\n".join(seen["appraise"]["log"])
    assert (stages[0], stages[-1]) == ("Tracing the rivers", "Writing the results")
    notes = json.loads((folder / "first/summary.json").read_text("utf-8"))["notes"]
    assert len(notes) > 3
    assert [n for n in notes if f"{n['severity'].capitalize()}: {n['text']}" not in log] == []


def test_results_are_a_group_that_the_next_run_replaces(seen, folder):
    # No relief: the project has the DEM already.
    group = [["Plants", True], ["Works", True], ["Rivers", True]]
    assert seen["appraise"]["tree"] == {"Appraise given sites: site": group}
    assert seen["appraise"]["outputs"]["REPORT"] == str(folder / "site/report.html")
    assert seen["again"]["tree"]["Appraise given sites: site"] == group
    assert seen["again"]["names"] == ["Drawn"]


def test_a_village_gets_its_scheme(seen, folder):
    layers = seen["village"]["tree"]["Plan micro hydro for villages: village"]
    assert [name for name, _ in layers] == ["Schemes", "Works", "Rivers", "Communities"]
    [community] = pd.read_csv(folder / "village/communities.csv").itertuples()
    assert (community.community, community.households) == ("<i>Mill</i>", 50)
    assert Path(seen["village"]["outputs"]["REPORT"]).is_file()


def test_fetch_writes_a_study_for_the_extent(seen):
    study = headrace.load_study(seen["fetch"]["outputs"]["STUDY_FILE"])
    with rasterio.open(study.terrain.dem) as dem:
        assert dem.bounds == pytest.approx(Valleys(9.5, 46.5).box(-1, 9, 1, 12.5), abs=0.001)
    layers = seen["fetch"]["tree"]["Fetch a study from open data: fetched"]
    assert layers[-2:] == [["Rivers", True], ["Relief", True]]


def test_bad_input_shows_headraces_message_and_leaves_nothing(seen, folder):
    study = {"format_version": 2, "terrain": {"dem": "dem.tif"}, "flow": {"runoff_mm": -5}}
    with pytest.raises(headrace.StudyError) as error:
        headrace.load_study(study)
    assert seen["bad"]["log"] == [str(error.value)]
    assert list((folder / "bad").glob("*")) == []


def test_cancelling_leaves_no_process_and_no_results(seen, folder):
    cancel = seen["cancel"]
    [child] = cancel["before"]
    assert cancel["after"] == []
    with pytest.raises(ProcessLookupError):
        os.killpg(child, 0)
    assert not (folder / "cancelled/summary.json").exists()
    assert cancel["log"][-1] == "Cancelled. Headrace has stopped."


def test_layers_reach_headrace_as_qgis_shows_them(seen, folder):
    values = seen["values"]
    plain, *copies, typed = values["EXCLUDE"]
    assert (plain, typed) == (str(folder / "parks.gpkg"), str(folder / "missing.gpkg"))
    names = [gpd.read_file(path)["name"].tolist() for path in (*copies, values["AREA"])]
    assert names == [["B"], ["B"], ["D"], ["A"]]  # filtered, edited, drawn, selected
    path, option = values["DEM"].split("|")
    assert option == "nodata=1600.0"
    with rasterio.open(path) as dem:
        assert dem.crs.to_epsg() == 32632
        assert (dem.read(1) == valley_m()).all()
    extent = gpd.read_file(values["EXTENT"]).to_crs(CRS).total_bounds
    assert extent == pytest.approx([500_000, 5_198_000, 501_000, 5_199_000], abs=0.05)
    assert (values["RUNOFF_MM"], values["ENVIRONMENTAL_SHARE"]) == ("1,5", 0)
    assert "REGION" not in values
    assert pd.read_csv(values["EXISTING"])["name"].tolist() == ["Ötz"]


def test_intake_penstock_and_powerhouse_show_in_either_order_of_the_layers(seen):
    plants_above, works_above = seen["colours"]
    assert plants_above["intake"] == [0x00, 0x72, 0xB2]
    assert plants_above["powerhouse"] == [0x22, 0x22, 0x22]
    for colours in (plants_above, works_above):
        assert colours["middle"] == pytest.approx([0xD5, 0x5E, 0x00], abs=40)


def test_figures_have_three_digits_at_most(seen):
    assert seen["figures"] == list(FIGURES.values())


def test_names_labels_tips_and_aliases_as_qgis_works_them_out(seen, folder):
    best = pd.read_csv(folder / "cli/plants.csv").iloc[0]
    power, npv = (f"{float(f'{best[name]:.3g}'):,.0f}" for name in ("power_kw", "npv"))
    look = seen["looks"]["run"]["plants"]
    assert (look["name"], look["label"]) == (f"Plant 1: {power} kW", f"1: {power} kW")
    assert f"NPV&nbsp;</td><td>{npv}&nbsp;EUR" in look["tip"]
    assert look["aliases"]["gross_head_m"] == "Gross head (m)"
    for layers in seen["looks"].values():
        for name, look in layers.items():
            assert "<td>" in look["tip"], name
            assert "[%" not in look["tip"], name  # which is left where an expression fails
    assert ">&lt;i>Mill&lt;/i></th>" in seen["looks"]["village"]["communities"]["tip"]
