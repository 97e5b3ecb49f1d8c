"""The machine's settings, memory and caches change no result, and no error of GDAL is lost."""

import importlib.util
import inspect
import json
import os
import resource
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import pyproj
import pytest
import rasterio
import shapely
from affine import Affine
from commands import call
from landscapes import RIVER_X, row_y, valley_m, write_layer, write_raster

import headrace
from headrace.io import memory
from headrace.io.datums import exact_epsg
from headrace.io.environment import isolated, users_environment
from headrace.io.gdal import complaints_noted
from headrace.io.raster.dem import read_dem
from headrace.io.vector.layers import read_layer
from headrace.io.write.files import write_layers
from headrace.io.write.map_files import write_vector
from headrace.notes import Notes
from headrace.threads import on_threads

DEGREES = Affine(0.0003, 0, 85.3, 0, -0.0003, 27.8)
NEPAL = "+proj=tmerc +lon_0=84 +k=0.9999 +x_0=500000 +a=6377276.345 +rf=300.8017"
HAYFORD = "+proj=utm +zone=19 +south +ellps=intl"


def notes_of(results, code):
    return [note["text"] for note in results.summary["notes"] if note["code"] == code]


@pytest.fixture
def foreign_proj(tmp_path):
    """The folder of an older PROJ, such as PostGIS brings."""
    (tmp_path / "proj").mkdir()
    with closing(sqlite3.connect(tmp_path / "proj/proj.db")) as database, database:
        database.execute("CREATE TABLE metadata (key, value)")
        for part in ("MAJOR", "MINOR"):
            database.execute(f"INSERT INTO metadata VALUES ('DATABASE.LAYOUT.VERSION.{part}', 1)")
    return str(tmp_path / "proj")


def write_point_raster(path, transform, crs):
    """GTIFF_POINT_GEO_IGNORE moves such a raster by half a cell."""
    write_raster(path, valley_m(), transform, crs)
    with rasterio.open(path, "r+") as dataset:
        dataset.update_tags(AREA_OR_POINT="Point")
    return path


HOST = """
import os, sys
import geopandas, pyproj, rasterio
rasterio.open(sys.argv[1].replace("study.toml", "dem.tif")).close()
before = dict(os.environ)
import headrace
headrace.save(headrace.run(sys.argv[1]), sys.argv[2], report=False)
assert dict(os.environ) == before and pyproj.network.is_network_enabled()
assert rasterio.env.get_gdal_config("GTIFF_POINT_GEO_IGNORE") == "YES"
"""


@pytest.mark.parametrize(
    "door", [pytest.param("command", marks=pytest.mark.newest_only), "library"]
)
def test_settings_of_gdal_and_proj_change_no_result(study_file, tmp_path, foreign_proj, door):
    write_point_raster(tmp_path / "dem.tif", DEGREES, "EPSG:4326")
    clean = headrace.run(study_file)
    (tmp_path / "gdalrc").write_text("[configoptions]\nGTIFF_POINT_GEO_IGNORE=YES\n")
    variables = {
        "PROJ_LIB" if door == "command" else "PROJ_DATA": foreign_proj,
        "GDAL_DATA": foreign_proj,
        "GDAL_CONFIG_FILE": str(tmp_path / "gdalrc"),
        "GDAL_GEOREF_SOURCES": "WORLDFILE",
        "PROJ_NETWORK": "ON",
        "PROJ_NETWORK_ENDPOINT": (tmp_path / "no-grids").as_uri(),
        "PYOGRIO_USE_ARROW": "1",
        "HEADRACE_THREADS": "2",
    }
    start = ["-c", HOST, study_file]
    if door == "command":
        start = ["-m", "headrace", "run", "--no-report", study_file, "--out"]
    done = subprocess.run(
        [sys.executable, *start, tmp_path / "out"], env=os.environ | variables, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    summary = json.loads((tmp_path / "out/summary.json").read_text("utf-8"))
    assert summary["plants"] > 0
    assert [summary[key] for key in ("npv", "potential", "crs", "warnings")] == [
        clean.summary[key] for key in ("npv", "potential", "crs", "warnings")
    ]
    nodes = gpd.read_file(tmp_path / "out/results.gpkg", layer="nodes")
    assert list(nodes.total_bounds) == list(clean.nodes.total_bounds)


def test_settings_are_hidden_from_the_work_and_kept_for_other_programs(monkeypatch):
    variables = {"PROJ_LIB": "theirs", "SHAPE_ENCODING": "CP437", "GDAL_HTTP_TIMEOUT": "5"}
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    before = dict(os.environ)
    with pytest.raises(ZeroDivisionError), isolated(own_process=True):
        with isolated():
            pass
        assert os.environ.keys() & variables == {"GDAL_HTTP_TIMEOUT"}
        assert users_environment() == before
        raise ZeroDivisionError
    assert dict(os.environ) == before


def test_every_public_function_is_isolated_and_gdal_starts_no_threads():
    functions = {n for n in headrace.__all__ if inspect.isfunction(getattr(headrace, n))}
    bare = {name for name in functions if not hasattr(getattr(headrace, name), "__wrapped__")}
    assert bare == {"load_study"}
    sources = Path(headrace.__file__).parent.rglob("*.py")
    assert [file.name for file in sources if "num_threads" in file.read_text("utf-8")] == []


def test_an_error_that_gdal_reads_past_is_a_warning(valley, tmp_path, caplog):
    assert notes_of(headrace.run(valley), "library_error") == []
    (tmp_path / "dem.tif.msk").write_bytes(b"II*\0\x08\0\0\0cut")
    said = notes_of(headrace.run(valley), "library_error")
    assert said[0].startswith('dem.tif: GDAL reported an error and read on: "')
    assert "dem.tif.msk" in said[0]
    assert str(tmp_path) not in "".join(said)
    assert not caplog.records


def test_an_unknown_crs_does_not_silently_become_a_local_grid_in_any_thread(tmp_path, monkeypatch):
    monkeypatch.setenv("HEADRACE_THREADS", "2")
    good = write_raster(tmp_path / "good.tif", valley_m())
    key, known, unknown = b"\x00\x0c\0\0\x01\0", (32632).to_bytes(2, "little"), b"\xd2\x04"
    (tmp_path / "odd.tif").write_bytes(good.read_bytes().replace(key + known, key + unknown))
    notes = Notes()
    with complaints_noted(notes):
        list(on_threads(lambda path: read_dem(path, Notes()), [good, tmp_path / "odd.tif"]))
    [error] = [note for note in notes if note.code == "library_error"]
    assert (error.source, "crs not found" in error.text) == ("odd.tif", True)


def test_a_warning_of_gdal_about_a_layer_is_noted(tmp_path):
    (tmp_path / "gauges.geojson").write_text(
        '{"type": "FeatureCollection", "features": [{"type": "Feature", "properties": {}, '
        '"geometry": {"type": "Pointe", "coordinates": [9, 47]}}]}'
    )
    read_layer(tmp_path / "gauges.geojson", notes := Notes())
    assert [(note.code, note.source) for note in notes] == [("library_warning", "gauges.geojson")]
    assert "Unsupported geometry type" in notes[0].text


def test_a_layer_or_map_with_no_known_datum_shift_is_named(valley, tmp_path):
    write_raster(tmp_path / "dem.tif", valley_m(), DEGREES, "EPSG:4326")
    park = gpd.GeoSeries([shapely.Point(85.312, 27.78).buffer(0.002)], crs=4326)
    park.to_crs(NEPAL).to_file(tmp_path / "park.shp")
    park.to_crs(6207).to_file(tmp_path / "known.shp")  # Nepal 1981, for which EPSG has a shift
    x_m, y_m = park.to_crs(NEPAL).total_bounds[:2]
    around = Affine(1000, 0, x_m - 9000, 0, -1000, y_m + 9000)
    valley["flow"]["runoff_mm"] = write_raster(
        tmp_path / "runoff.tif", np.full((18, 18), 3000), around, NEPAL
    )
    valley["exclude"] = [{"layer": tmp_path / name} for name in ("park.shp", "known.shp")]
    said = notes_of(headrace.run(valley), "datum_shift_unknown")
    assert sorted(text.split()[0] for text in said) == ["park.shp", "runoff.tif"]


def test_a_dem_with_no_datum_is_named_and_gets_no_other_countrys_code(valley, tmp_path):
    valley["exclude"] = [
        {"layer": write_layer(tmp_path / "p.gpkg", [shapely.Point(RIVER_X, row_y(9)).buffer(50)])}
    ]
    assert notes_of(headrace.run(valley), "datum_shift_unknown") == []
    del valley["exclude"]
    write_raster(tmp_path / "dem.tif", valley_m(), crs=HAYFORD)
    results = headrace.run(valley)
    assert "+towgs84" in notes_of(results, "datum_shift_unknown")[0]
    headrace.save(results, tmp_path / "out", report=False)
    write_vector(tmp_path / "plants.gpkg", results.plants, "LineString")
    for file in ("out/results.gpkg", "plants.gpkg"):
        stored = pyproj.CRS(pyogrio.read_info(tmp_path / file, layer="plants")["crs"])
        assert "Inchauspe" not in stored.to_wkt()
        assert (stored.ellipsoid.semi_major_metre, stored.utm_zone) == (6378388, "19S")
    shifted = {"terrain.crs": f"{HAYFORD} +towgs84=-288,175,-376"}
    assert notes_of(headrace.run(valley, shifted), "datum_shift_unknown") == []


@pytest.mark.parametrize("code", [2056, 3035, 4326, 31467, 32719])
def test_the_same_crs_in_esris_words_keeps_its_code(code, tmp_path):
    crs = pyproj.CRS(pyproj.CRS(code).to_wkt("WKT1_ESRI"))
    assert exact_epsg(crs) == code
    points = gpd.GeoDataFrame(geometry=[shapely.Point(1, 2)], crs=crs)
    write_layers(tmp_path / "a.gpkg", {"a": (points, "Point")}, 1)
    assert pyogrio.read_info(tmp_path / "a.gpkg")["crs"] == f"EPSG:{code}"


@pytest.mark.newest_only
def test_a_large_dem_under_ulimit_is_refused_with_a_remedy_that_fits(study_file, tmp_path):
    size = 12_000, 12_000, 1, "EPSG:32632", Affine(10, 0, 4e5, 0, -10, 5e6), "float32"
    rasterio.open(tmp_path / "dem.tif", "w", "GTiff", *size, sparse_ok=True, tiled=True).close()
    done = subprocess.run(
        [sys.executable, "-m", "headrace", "run", study_file, "--out", tmp_path / "out"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2_200_000_000,) * 2),
        env=os.environ | {"HEADRACE_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert "need about 8.0 GB of memory, and ulimit -v allows 2.2 GB" in done.stderr
    assert "3 times as wide" in done.stderr  # twice would need 0.75 + 7.2 / 4 = 2.55 GB


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/slurm/job_7/step_0", "slurm/job_7/memory.max"),
        ("4:memory:/slurm/job_7/step_0", "memory/slurm/job_7/memory.limit_in_bytes"),
        ("0::/not/mounted/here", "memory.max"),
    ],
)
def test_the_limit_of_any_enclosing_cgroup_counts(tmp_path, monkeypatch, line, file):
    (tmp_path / "cgroup").write_text(f"5:cpu:/other\n{line}\n")
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / file).write_text("900000000\n")
    (tmp_path / "slurm/job_7/step_0").mkdir(parents=True)
    (tmp_path / "slurm/job_7/step_0/memory.max").write_text("max\n")
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_CGROUP_ROOT", tmp_path)
    with pytest.raises(headrace.LimitError, match=r"cgroup\) allows 0\.9 GB"):
        memory.require_memory(1e9, 5_000_000, tmp_path)


def test_memory_that_runs_out_midway_is_an_error_with_a_remedy(study_file, tmp_path, monkeypatch):
    monkeypatch.setattr("headrace.api.studies.run_study", lambda *_, **__: np.empty(2**58))
    result = call("run", study_file, "--out", tmp_path / "out")
    assert (result.exit_code, "ran out of memory" in result.output) == (2, True)


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_of_compiled_code_is_made_anew(tmp_path, monkeypatch, damaged):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    source = "from headrace.arrays import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
    (tmp_path / "doubling.py").write_text(source)

    def loaded_from_cache():
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "doubling.py")
        monkeypatch.setitem(
            sys.modules, "doubling", module := importlib.util.module_from_spec(spec)
        )
        spec.loader.exec_module(module)
        assert module.twice(21) == 42
        return bool(module.twice.stats.cache_hits)

    assert not loaded_from_cache()
    [file] = tmp_path.rglob(damaged)
    file.write_bytes(b"")
    assert [loaded_from_cache(), loaded_from_cache()] == [False, True]
