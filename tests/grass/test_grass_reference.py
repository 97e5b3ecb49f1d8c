"""The add-on's commands on Big Tujunga, on files and inside GRASS."""

import io
import os
import shutil
import subprocess
from contextlib import chdir

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from click.testing import CliRunner
from landscapes import write_raster
from pytest import approx

from headrace.cli import main
from headrace.grass.modules import LAND_OPTIONS
from headrace.io.tables.rules import read_rules

RULES = " ".join(f"rules_{name}={name}.rules" for name in LAND_OPTIONS)
PLAN = "recommended elevation=elevation river=free len_min=10 discharge_current=q"
# The chain, with the options of every example in the manuals of recommended and financial.
CHAIN = [
    "discharge -f elevation=elevation q_spec=runoff threshold=5556 k_matrix=k q_river=q mfd=mfd "
    "streams=streams",
    "closest points=existing lines=streams output=snapped",
    "delplants hydro=snapped river=streams elevation=elevation output_streams=free "
    "output_plants=used",
    f"{PLAN} efficiency=0.9 len_plant=200 distance=100 output_plant=first mfd=mfd area=park "
    "buff=100 p_min=20",
    f"{PLAN} discharge_natural=discharge percentage=25.00 efficiency=0.8 len_plant=400 "
    "distance=150 area=park buff=200 output_plant=second",
    f"{PLAN} mfd=mfd efficiency=0.8 len_plant=400 distance=150 points_view=viewpoints n_points=1 "
    "output_plant=third output_vis=vis",
    "technical plant=second elevation=elevation output_struct=struct output_plant=rated "
    "output_point=points",
    "financial plant=second struct=struct slope=slope electro=grid output_struct=plain",
    f"financial plant=second struct=struct struct_column_head=net_head landuse=landuse {RULES} "
    "slope=slope electro=grid output_struct=eco compensation=comp excavation=exc upper=upper",
    "technical plant=their_plants elevation=elevation input_struct=their_struct output_plant=again",
    "financial plant=their_plants struct=their_struct slope=slope electro=grid output_struct=sums",
]
THEIRS = {
    "their_plants": "subset_technical_1000_plants",
    "their_struct": "subset_technical_1000_struct",
}
RASTERS = ("elevation", "discharge", "slope", "landuse", "runoff", "k")
VECTORS = ("existing", "park", "viewpoints", "grid", "rivers", *THEIRS)


def run(line, folder, environment=None, status=0):
    with chdir(folder):
        environment = environment or {"GISRC": None}
        result = CliRunner().invoke(
            main, ["grass", *line.split()], env=environment, catch_exceptions=False
        )
    assert result.exit_code == status, result.output
    return result.output


@pytest.fixture(scope="module")
def inputs(data, tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("inputs"), data / "tujunga"
    for path in (*source.glob("*.*"), *source.glob("rules/*")):
        shutil.copyfile(path, folder / path.name)
    for name, theirs in THEIRS.items():
        shutil.copyfile(source / f"add-on-output/{theirs}.gpkg", folder / f"{name}.gpkg")
    with rasterio.open(source / "elevation.tif") as dem:
        for name, value in (("runoff", 30), ("k", 0.15)):
            write_raster(folder / f"{name}.tif", np.full(dem.shape, value), dem.transform, dem.crs)
    return folder


@pytest.fixture(scope="module")
def files(inputs, tmp_path_factory):
    """Reads a result of the chain."""
    folder = shutil.copytree(inputs, tmp_path_factory.mktemp("files") / "chain")
    for line in (*CHAIN, "theoretical elevation=elevation discharge=q threshold=5556 output=theo"):
        run(line, folder)
    return lambda name: gpd.read_file(folder / f"{name}.gpkg")


class Mapset:
    """What `grass --exec` sets up, so that modules can run in this process."""

    def __init__(self, grass, location, name, folder):
        self.path, self.folder = location / name, folder
        base = subprocess.check_output([grass, "--config", "path"], text=True).strip()
        settings = location.parent / f"{name}.rc"
        settings.write_text(
            f"GISDBASE: {location.parent}\nLOCATION_NAME: {location.name}\nMAPSET: {name}\n"
        )
        self.environment = os.environ | {
            "GISBASE": base,
            "GISRC": str(settings),
            "PATH": f"{base}/bin:{os.environ['PATH']}",
            "LD_LIBRARY_PATH": f"{base}/lib",
        }

    def tool(self, line, stdin=None):
        options = {"env": self.environment, "cwd": self.folder, "input": stdin, "text": True}
        return subprocess.run(line.split(), capture_output=True, check=True, **options).stdout

    def module(self, line, status=0):
        return run(line, self.folder, self.environment, status)

    def table(self, name):
        return pd.read_csv(io.StringIO(self.tool(f"v.db.select {name}")), sep="|")


@pytest.fixture(scope="module")
def permanent(grass, inputs, tmp_path_factory):
    location = tmp_path_factory.mktemp("grassdata") / "tujunga"
    command = [grass, "-e", "-c", inputs / "elevation.tif", location]
    subprocess.run(command, check=True, capture_output=True)
    mapset = Mapset(grass, location, "PERMANENT", inputs)
    for name in RASTERS:
        mapset.tool(f"r.in.gdal {name}.tif output={name}")
    for name in VECTORS:
        mapset.tool(f"v.in.ogr {name}.gpkg output={name}")
    return mapset


@pytest.fixture
def own(grass, permanent, tmp_path):
    """A new mapset, whose region is a corner of the map."""
    mapset = Mapset(grass, permanent.path.parent, tmp_path.name, permanent.folder)
    mapset.path.mkdir()
    shutil.copyfile(permanent.path / "DEFAULT_WIND", mapset.path / "WIND")
    mapset.tool("g.region w=395000 e=408000 s=3792000 n=3804000 align=elevation")
    return mapset


def test_the_chain_keeps_out_of_what_is_taken(files):
    used, park = files("used").union_all(), files("park").union_all()
    assert len(files("used")) == 2
    assert files("free").length.sum() + used.length == approx(files("streams").length.sum())
    for name, length_m, buffer_m in (("first", 200, 100), ("second", 400, 200)):
        plants = files(name)
        assert len(plants) > 100 and plants.length.max() <= length_m + 1e-6
        assert plants.distance(park).min() >= buffer_m and not plants.intersects(used).any()
    assert files("first").pot_power.min() > 20
    assert not files("third").intersects(files("vis").union_all().buffer(-1)).any()
    best = files("eco").query("max_NPV == 'yes'")
    assert best.NPV.sum() == approx(files("second").case1NPV.sum()) and best.plant_id.is_unique


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("first", "subset_optimal_1000_plants"),
        ("points", "subset_optimal_1000_points"),
        ("rated", "subset_technical_1000_plants"),
        ("struct", "subset_technical_1000_struct"),
        ("plain", "subset_financial_1000_sides"),
        ("theo", "theoretical"),
    ],
)
def test_outputs_have_the_add_ons_columns(files, data, ours, theirs):
    theirs = gpd.read_file(data / f"tujunga/add-on-output/{theirs}.gpkg").drop(columns="cat")
    kinds = {name: dtype.kind for name, dtype in files(ours).dtypes.items()}
    assert kinds["cat"] == "i"
    assert kinds.items() >= {(name, dtype.kind) for name, dtype in theirs.dtypes.items()}


def test_the_add_ons_own_layers_get_the_losses_and_costs_that_it_drops(files, data):
    before = gpd.read_file(data / "tujunga/add-on-output/subset_technical_1000_struct.gpkg")
    after, rows = files("their_struct"), (before.kind == "penstock") & (before.net_head > 0)
    # It works out the penstock's friction correctly, and then leaves it out.
    assert after.losses[rows].tolist() == approx(before.losses[rows].tolist(), rel=0.001)
    assert (after.tot_losses[rows] > after.losses[rows]).all()
    assert after.geometry.geom_equals_exact(before.geometry, 0)[~before.is_empty].all()
    assert (after.tot_cost[(before.kind == "conduct") & (before.length > 0)] > 0).all()
    assert files("sums").max_NPV.eq("yes").sum() == 48


@pytest.mark.parametrize(
    ("length_m", "theirs_kw"), [(100, 51_691), (400, 66_758), (1000, 70_169), (4000, 67_207)]
)
def test_optimal_beats_the_add_on(inputs, tmp_path, length_m, theirs_kw):
    maps = "elevation=elevation_carved discharge=discharge river=rivers"
    run(f"optimal {maps} len_plant={length_m} distance=100 output_plant={tmp_path}/a", inputs)
    assert 1.05 * theirs_kw < gpd.read_file(tmp_path / "a.gpkg").pot_power.sum() < 80_000


@pytest.mark.slow
def test_the_chain_gives_the_same_inside_grass(permanent, files):
    for line in CHAIN:
        permanent.module(line)
    for name, column in (
        ("first", "pot_power"),
        ("third", "E_potMWh"),
        ("second", "case1NPV"),
        ("struct", "tot_cost"),
        ("eco", "NPV"),
        ("vis", "cat"),
        ("their_struct", "net_head"),
        ("their_plants", "case1NPV"),
    ):
        assert permanent.table(name)[column].sum() == approx(files(name)[column].sum()), name
    rasters = permanent.tool("g.list raster").split()
    assert sorted(rasters) == sorted(
        [*RASTERS, "q", "mfd", "upper", "comp", "compel", "exc", "excel"]
    )


def test_region_mask_and_mapsets_are_respected(own):
    line = "optimal elevation=elevation@PERMANENT discharge=discharge river=rivers len_plant=500"
    own.module(f"{line} output_plant=corner")
    own.tool(
        "r.mapcalc file=-", "MASK = if(abs(x() - 402000) + abs(y() - 3797500) > 2000, 1, null())"
    )
    own.tool("g.region -a res=60")
    region = own.tool("g.region -g")
    own.module(f"{line} output_plant=masked")
    for name in ("corner", "masked"):
        own.tool(f"v.out.ogr {name} output={own.path}/{name}.gpkg")
    corner, masked = (gpd.read_file(own.path / f"{name}.gpkg") for name in ("corner", "masked"))
    assert corner.total_bounds == approx([395000, 3792000, 408000, 3804000], abs=1300)
    for plants, is_masked in ((corner, False), (masked, True)):
        xy_m = plants.get_coordinates().to_numpy()
        assert (np.abs(xy_m - [402000, 3797500]).sum(axis=1).min() > 1960) == is_masked
    assert np.allclose(masked.get_coordinates() % 60, 30) and own.tool("g.region -g") == region

    assert "--overwrite" in own.module(f"{line} output_plant=masked", 2)
    assert "cannot be the name" in own.module(f"{line} output_plant=a.b", 2)
    assert "current mapset" in own.module(f"{line} output_plant=a@PERMANENT", 2)
    assert "<gone>" in own.module(f"{line.replace('=rivers', '=gone')} output_plant=a", 2)
    own.tool("g.remove -f raster name=MASK")
    theirs = "plant=their_plants struct=their_struct slope=slope electro=grid plant_basename=other"
    assert "not in the current mapset" in own.module(f"financial {theirs} output_struct=a")
    assert "otherNPV" not in own.table("their_plants")


def test_scripts_run_unchanged_through_the_launchers(grass, own, tmp_path):
    environment = os.environ | {"GRASS_ADDON_BASE": str(tmp_path)}
    run("install", tmp_path, environment)
    script = tmp_path / "script.py"
    script.write_text(
        "import grass.script as gs\n"
        "from grass.pygrass.modules import Module\n"
        "maps = dict(elevation='elevation', discharge='discharge', river='rivers')\n"
        "gs.run_command('r.green.hydro.optimal', flags='c', len_plant=400, output_plant='a',\n"
        "               p_min=1e9, overwrite=True, quiet=True, **maps)\n"
        "Module('r.green.hydro.technical', plant='a', elevation='elevation', output_plant='b')\n"
        "print(gs.run_command('r.green.hydro.closest', points='a', errors='status'))\n"
    )
    command = [grass, own.path, "--exec", "python3", script]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.stdout.strip() == "2", done.stderr
    assert "net_head" in own.table("b")


@pytest.mark.parametrize(
    "rules",
    [
        "1 = 0 rocks, scree\n7 = 2000 fields\n5 6 = 200\n\n8 thru 10 = 15 high ground\n",
        "1 thru 4 9 = 3\n3 = 7 a later rule\n8 = NULL\n* = 9 the rest\nend\n",
        "3 thru 2 6 thru 7 = -4\n* = 5\n",
        "2=2.6\n3 = 2.4\n4 = 1250.75 decimals\n* = *\n",
    ],
)
def test_rule_files_agree_with_r_reclass(own, tmp_path, rules):
    (path := tmp_path / "own.rules").write_text(rules)
    own.tool("g.region rows=1 cols=12")
    own.tool("r.mapcalc file=-", "classes = if(col() < 12, col(), null())")
    own.tool(f"r.reclass classes output=values rules={path}")
    theirs = [float(word) for word in own.tool("r.out.ascii -h values null_value=nan").split()]
    ours = read_rules(path).apply(np.array([*range(1, 12), np.nan]))
    np.testing.assert_array_equal(np.round(ours), theirs)
    assert (ours[3] == 1250.75) == ("decimals" in rules)
