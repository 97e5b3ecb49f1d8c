"""The add-on's commands on files, in a made valley whose answers are known."""

import sqlite3
from pathlib import Path

import fluids
import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from click.testing import CliRunner
from landscapes import COLUMNS, CRS, RIVER_X, ROWS, row_y, valley_m, write_raster
from pytest import approx
from shapely import LineString, Point

from headrace.cli import main
from headrace.errors import InputError, StudyError
from headrace.grass.parser import find_module, parse
from headrace.io.tables.turbine_folder import read_turbine_folder
from headrace.notes import Notes, sentences

OPTIMAL = "optimal elevation=dem discharge=q output_plant=out"
PLANNING = "planning elevation=dem river=river discharge_current=q output_plant=out len_plant=9000"
TECHNICAL = "technical elevation=dem plant=plant output_plant=out"
FINANCIAL = "financial plant=plant struct=struct slope=slope electro=grid output_struct=eco"
TURBINE = "PRODUCER x\nALPHA_C 1\nQ_MIN 0.1\nQ_MAX 2\nDH_MIN 5\nDH_MAX 500\nQW/Q_design ETA\n"


def run(line, status=0):
    result = CliRunner().invoke(main, ["grass", *line.split()], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def save(name, shapes, crs=CRS, /, **columns):
    path = name if "." in name else f"{name}.gpkg"
    gpd.GeoDataFrame(columns, geometry=shapes, crs=CRS).to_crs(crs).to_file(path)


def read(name):
    return gpd.read_file(f"{name}.gpkg")


def cells(name):
    with rasterio.open(f"{name}.tif") as raster:
        return raster.read(1)


def constant(name, value):
    write_raster(f"{name}.tif", np.full((ROWS, COLUMNS), float(value)))


def reach(top, foot):
    return LineString([(RIVER_X, row_y(top)), (RIVER_X, row_y(foot))])


def rows_of(layer):
    """First and last row of each line."""
    return sorted(((row_y(0) - layer.bounds[["maxy", "miny"]].to_numpy()) / 30).round(2).tolist())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The river falls 3 m a row and carries 0.01 m3/s more in each."""
    monkeypatch.chdir(tmp_path)
    for name in ("GISRC", "GRASS_OVERWRITE", "GRASS_VERBOSE"):
        monkeypatch.delenv(name, raising=False)
    write_raster("dem.tif", valley_m())
    rows, columns = np.indices((ROWS, COLUMNS))
    write_raster("q.tif", np.where(columns == 40, 0.01 * (rows + 1), np.nan))
    save("river", [reach(10, 110)], cat=[7])


@pytest.fixture
def worked():
    """A plant worked out by hand from Eqs. 8-23, drawn by hand under other column names."""
    x, y = RIVER_X, row_y(40)
    canal = [LineString([(x, y), (x, y - 150)]), LineString([(x, y - 150), (x, y - 400)])]
    penstock = LineString([(x + 120, y - 400), (x, y - 400)])  # drawn uphill
    save("plant", [reach(40, 60)], name=["Mill"], flow=[0.5])
    kinds = ["conduct", "conduct", "penstock"]
    save("struct", [*canal, penstock], name=["Mill"] * 3, kind=kinds, power=[1, 2, 3])
    save("grid", [LineString([(x + 420, y), (x + 420, y - 900)])])
    constant("slope", 25)
    Path("turbines").mkdir()
    Path("turbines/list.txt").write_text("Own\n")
    Path("turbines/Own.txt").write_text(TURBINE + "0.5 0.8\n1 0.88\n")
    run(f"{TECHNICAL} input_struct=struct plant_column_plant_id=name plant_column_discharge=flow")
    return f"{FINANCIAL} plant_column_id=name struct_column_id=name energy_price=0.2"


def test_options_are_read_as_grass_reads_them():
    words = [
        "dem",
        "disch=q",
        "riv=r",
        "l_p=400",
        "lenmin=5",
        "output_pl=a",
        "p_max=",
        "-cd",
        "--q",
    ]
    call = parse(find_module("r.green.hydro.optimal"), words, {"GRASS_OVERWRITE": "1"})
    assert call.values == {
        **{"elevation": "dem", "discharge": "q", "river": "r", "output_plant": "a"},
        **{"len_plant": "400", "len_min": "5", "distance": "0.5", "p_min": "10", "efficiency": "1"},
    }
    assert (call.flags, call.overwrite, call.verbosity) == ({"c", "d"}, True, 0)
    with pytest.raises(StudyError, match="len may mean len_min or len_plant"):
        parse(call.module, ["len=4"], {})


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("r.green.hydro.best", "not a module"),
        (OPTIMAL, "not given: river"),
        (f"{OPTIMAL} river=nothing", "no such file"),
        (f"{OPTIMAL} river=river len_plnat=5", "Did you mean len_plant"),
        (f"{OPTIMAL} river=river -x", "not a flag"),
        (f"{OPTIMAL} river=river efficiency=80", "from 0.01 to 1"),
        (f"{OPTIMAL} river=river distance=1,5", "Write a number"),
        (f"{OPTIMAL} river=river len_min=20 len_plant=10", "len_min is above"),
        (f"{OPTIMAL} river=river output_point=river --o", "both river and output_point"),
        (f"{OPTIMAL} river=river output_point=a.docx", "ending in .gpkg"),
        (f"{PLANNING} percentage=25", "need each other"),
        (f"{PLANNING} mfd=q discharge_natural=q percentage=25", "not both"),
        ("discharge elevation=dem q_river=a streams=b", "no source of flow"),
        (f"{TECHNICAL.replace('=plant', '=river')}", 'no column "discharge"'),
        (f"{TECHNICAL.replace('=plant', '=river')} ks_derivation=1", "ks_derivation is 1, but"),
        (f"{TECHNICAL.replace('=plant', '=river')} turbine_folder=none", "no such folder"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(line, message):
    before = sorted(Path().iterdir())
    assert message in run(line, 2)
    assert sorted(Path().iterdir()) == before


def test_help_overwrite_and_quiet():
    assert "default 10000" in run("r.green.hydro.optimal --help")
    assert "r.green.hydro.financial" in run("--help")
    Path("out.gpkg").write_text("mine")
    assert "--overwrite" in run(f"{OPTIMAL} river=river", 2)
    assert Path("out.gpkg").read_text() == "mine"
    said = run(f"{OPTIMAL} river=river --o --q -d")
    assert "-d: No effect" in said and "plant(s) with" not in said
    assert run(f"{OPTIMAL} river=river --o --qq -d") == ""
    assert "Wrote out.gpkg" in run(f"{OPTIMAL} river=river --overwrite --verbose")


def test_one_plant_is_the_best_of_all_pairs():
    run(f"{OPTIMAL} river=river distance=9000 efficiency=0.8 output_point=points")
    best_kw = max(0.8 * 9.81 * 0.01 * (top + 1) * 3 * (110 - top) for top in range(10, 110))
    plants, points = read("out"), read("points")
    assert plants.pot_power.tolist() == approx([best_kw]) and plants.stream_id[0] == 7
    assert points.kind_label.tolist() == ["restitution", "intake"]
    assert points.elevation.tolist() == [plants.elev_down[0], plants.elev_up[0]]


def test_p_max_is_reached_on_the_least_river():
    run(f"{OPTIMAL} river=river p_max=100 efficiency=0.5 distance=9000")
    # 200 kW gross need 7 steps at the foot: 9.81 * 1.04 * 21 m is 214, and 6 steps give 185.
    plants = read("out")
    assert plants.length.tolist() == approx([210]) and plants.pot_power[0] >= 100


@pytest.mark.parametrize("gap", [(50, 70), (50.3, 50.6), (49.6, 51.4)])
def test_no_plant_bridges_a_gap(gap):
    save("cut", [reach(10, gap[0]), reach(110, gap[1])])
    assert "1 gap(s)" in run(f"{OPTIMAL} river=cut distance=0 p_min=0")
    plants = read("out")
    assert plants.within(read("cut").union_all().buffer(0.01)).all()
    assert plants.length.sum() == approx(30 * (np.floor(gap[0]) - 10 + 110 - np.ceil(gap[1])))
    run(f"{OPTIMAL} river=cut distance=90 --o")
    assert read("out").distance(reach(*gap)).min() >= 90 - 1e-6


def test_a_line_drawn_by_hand_has_no_gaps():
    rng = np.random.default_rng(0)
    rows = np.linspace(10.3, 109.6, 15)
    save("drawn", [LineString(np.c_[RIVER_X + rng.uniform(-44, 44, 15), row_y(rows)])])
    assert "gap" not in run(f"{OPTIMAL} river=drawn distance=0 p_min=0")


def test_planning_leaves_water_and_keeps_out():
    save("park", [shapely.box(RIVER_X - 99, row_y(119), RIVER_X + 99, row_y(80))], "EPSG:4326")
    run(f"{PLANNING} discharge_natural=q percentage=25 area=park buff=300 n=5000 distance=9000")
    plant = read("out").iloc[0]
    ((top, foot),) = rows_of(read("out"))
    assert foot == 69 and plant.discharge == approx(0.75 * 0.01 * (top + 1))
    assert plant.E_potMWh == approx(5 * plant.pot_power)
    for minimum, plants in ((0, 1), (5, 0)):
        constant("mfd", minimum)
        run(f"{PLANNING} mfd=mfd distance=9000 --o")
        assert len(read("out")) == plants
    constant("mfd", np.nan)
    assert "NULL on all rivers" in run(f"{PLANNING} mfd=mfd --o", 2)


@pytest.mark.parametrize("resolution", ["", "visibility_resolution=90"])
def test_n_points_bars_what_so_many_see(resolution):
    walled = valley_m()
    walled[60:63, :40] += 900
    walled[60:63, 41:] += 900
    write_raster("dem.tif", walled)
    save("eyes", [Point(RIVER_X + 900, row_y(row)) for row in (20, 30, 100)])
    seen = {}
    for least in (1, 2):
        run(f"{PLANNING} points_view=eyes n_points={least} output_vis=vis {resolution} --o")
        zones, plants = read("vis"), read("out")
        assert zones.cat.min() == least
        assert not plants.intersects(zones.union_all().buffer(-16)).any()
        seen[least] = plants.length.sum()
    assert seen[2] > seen[1] + 900


def test_delplants_cuts_exactly_and_closest_feeds_it():
    rows = [20.4, 30.2, 60, 80, 95]
    points = [Point(RIVER_X + (500 if row == 95 else 8), row_y(row)) for row in rows]
    kinds = ["in", "out", "in", "out", "in"]
    save("points", points, id_plant=[1, 1, 2, 2, 3], kind_label=kinds, discharge=[2, 2, None, 1, 1])
    assert "cat 5" in run("closest points=points lines=river output=on")
    assert read("on").geometry.x.tolist() == approx([RIVER_X] * 4)
    assert read("on").id_plant.dtype.kind == "i"
    save("weir", [Point(RIVER_X, row_y(100))], id_plant=["w"], kind_label=["intake"])
    line = "delplants river=river elevation=dem output_streams=free output_plants=used other=weir"
    assert "hydro_kind_intake" in run(f"{line} hydro=on", 2)
    assert "above this intake" in run(f"{line} hydro=on hydro_kind_i=out hydro_kind_t=in", 2)
    assert "500 m from" in run(f"{line} hydro=points hydro_kind_i=in hydro_kind_t=out", 2)
    run(f"{line} hydro=on hydro_kind_intake=in hydro_kind_turbine=out")
    assert rows_of(read("free").explode()) == [[10, 20.4], [30.2, 60], [80, 99.97], [100.03, 110]]
    used = read("used")
    assert used.pot_power.tolist() == approx([9.81 * 2 * 3 * 9.8, np.nan], nan_ok=True)
    assert used.stream_id.tolist() == [7, 7] and read("free").cat.tolist() == [7]


def test_discharge_by_each_rule():
    for name, value in {"spec": 30, "rain": 1200, "k": 0.15, "m": 1.1, "kb": 1.4}.items():
        constant(name, value)
    line = "discharge elevation=dem threshold=500 q_river=flow a_river=area streams=s mfd=mfd --o"
    said = run(f"{line} -fd q_spec=spec k_matrix=k m_matrix=m")
    largest, whole = np.nanmax(cells("area")), ROWS * COLUMNS * 0.0009
    assert f"largest value is {largest:.1f}, on a map of {whole:.1f} km²" in said
    assert "a_river is in km², not in the m²" in said
    at = 100, 40
    area_km2 = cells("area")[at]
    assert area_km2 == approx(101 * 79 * 0.0009, rel=0.03)
    assert cells("flow")[at] == approx(0.03 * area_km2)
    assert cells("mfd")[at] == approx(0.15 * 1.1 * 0.03 * area_km2)
    assert read("s").columns.tolist() == ["cat", "label", "geometry"]
    assert "corr_fact had no effect" in run(f"{line} q_spec=spec k_b=kb corr_fact=k")
    assert cells("mfd")[at] == approx(1.4 * 177e-6 * area_km2**0.85 * 30)
    run(f"{line} -p rain=rain k_matrix=k")
    specific = 0.0086 * valley_m()[:101].mean() + 0.03416 * 1200 - 24.5694
    assert cells("flow")[at] == approx(specific * area_km2 / 1000, rel=0.005)


def test_outputs_return_to_the_grid_and_crs_of_the_input():
    degrees = Affine(0.0004, 0, 9, 0, -0.00027, 47)
    write_raster("dem.tif", valley_m(), degrees, "EPSG:4326")
    write_raster("spec.tif", np.full((ROWS, COLUMNS), 30), degrees, "EPSG:4326")
    run("discharge -f elevation=dem q_spec=spec threshold=500 q_river=flow streams=s.shp")
    with rasterio.open("flow.tif") as flow:
        assert (flow.transform, flow.crs.to_epsg()) == (degrees, 4326)
        assert np.nanmax(flow.read(1)) == approx(0.03 * ROWS * COLUMNS * 0.000913, rel=0.05)
    assert gpd.read_file("s.shp").crs.to_epsg() == 4326


def test_theoretical_measures_an_outlet_to_its_own_level():
    run("theoretical elevation=dem discharge=q threshold=500 output=out")
    (basin,) = read("out").itertuples()
    assert basin.H0 == 1000 - 3 * 119 and basin.Qtot == approx(1.2)
    assert basin.Etot_kW == approx(9.81 * 1.2 * (valley_m().mean() - basin.H0), rel=0.01)
    rows, columns = np.indices((ROWS, COLUMNS))
    write_raster("basins.tif", np.where(rows < 60, 4, 2))
    write_raster("stream.tif", np.where((columns == 40) & (rows > 5), cells("basins"), 0))
    run("theoretical elevation=dem discharge=q basins=basins stream=stream output=out --o")
    lower, upper = read("out").itertuples()
    assert (lower.cat, lower.IDup1, upper.IDup1) == (2, 4, 0)
    assert lower.Eup1_kW == approx(9.81 * 0.6 * 180)
    assert upper.Eown_kW == approx(9.81 * 0.6 * (valley_m()[:60].mean() - 823), rel=0.01)


def test_structures_follow_the_contour_on_each_bank():
    save("plant", [reach(60, 40), reach(70, 80)], discharge=[0.5, 0])
    said = run("structure elevation=dem plant=plant output_struct=out contour=c ndigits=2")
    assert "turned round" in said and "no discharge" in said and "ndigits had no effect" in said
    out = read("out")
    assert out.kind.tolist() == ["conduct", "penstock"] * 2
    assert out.power.tolist() == approx([0, 294.3, 0, 294.3])
    # The contour leaves the river at 1 in 5, so it passes 600 m / sqrt(26) from the return.
    assert out.length[[1, 3]].tolist() == approx([600 / np.sqrt(26)] * 2, rel=0.02)
    assert out.centroid.x[0] > RIVER_X > out.centroid.x[2]
    assert read("c").level.tolist() == [880, 880]


def test_the_worked_plant(worked):
    penstock = read("struct").iloc[2]
    assert read("struct").losses.tolist() == approx([0.395694 * 3 / 8, 0.395694 * 5 / 8, 2.4], 1e-5)
    assert (penstock.diameter, penstock.sg_losses) == approx((0.423514, 0.504003), 1e-5)
    assert (penstock.net_head, penstock.power) == approx((56.700303, 232.60202))
    assert read("out").E_potMWh[0] == approx(788.9861) and penstock.turbine == "Own"
    assert read("struct").old_power.tolist() == [1, 2, 3]

    worked += " struct_column_head=net_head"
    said = run(f"{worked} elines=cable compensation=comp excavation=exc upper=upper")
    assert "eta had no effect" in said
    side, struct, cable = read("eco").iloc[0], read("struct"), read("cable")
    assert (side.revenue, side.maintenance) == approx((157797.21, 77532.36))
    assert approx(616193, abs=1) == side.NPV and struct.tot_cost.sum() == approx(side.tot_cost)
    assert (struct.em_cost.sum(), cable.length[0]) == approx((209906.84, 300))
    assert struct.exc_cost_sum.sum() + cable.exc_cost_sum[0] == approx(75195.99)
    assert struct.comp_cost_sum.sum() + cable.comp_cost_sum[0] == approx(1016.86, abs=0.01)
    assert (cells("upper")[5, 5], cells("exc")[5, 5]) == approx((2134.8956, 33.5 * 4 * 30))
    assert cells("compel")[5, 5] == approx(1016.86 / 1220 * 0.6 * 30, 1e-5)

    run(f"{worked} plant_basename=flat beta_maintenance=0 --o")
    plant = read("plant").iloc[0]
    assert (plant.case1maintenance, plant.flatmaintenance) == approx((77532.36, 81410.71))


def test_a_given_diameter_is_kept(worked):
    struct = read("struct").assign(diameter=[0.948112 / 2, None, 0.5])
    struct.to_file("struct.gpkg")
    run(f"{TECHNICAL} input_struct=struct plant_column_plant_id=name --o")
    after = read("struct")
    # Manning's loss goes with the diameter to the power -16/3.
    assert after.losses[:2].sum() == approx(0.395694 * 2 ** (16 / 3), 1e-5)
    darcy = fluids.friction.Colebrook(2.5465 * 0.5 / 1e-6, 1.5e-5 / 0.5)
    assert after.losses[2] == approx(darcy * 134.164 / 0.5 * 2.5465**2 / 19.62, 1e-4)


def test_eta_applies_to_a_power_that_lacks_it(worked):
    read("struct")[["name", "kind", "geometry"]].assign(kw=200, h=60).to_file("own.shp")
    own = worked.replace("struct=struct", "struct=own.shp")
    before = Path("own.dbf").read_bytes()
    assert "did not gain" in run(f"{own} struct_column_power=kw struct_column_head=h eta=0.7")
    assert read("eco").revenue[0] == approx(0.7 * 200 * 3392 * 0.2)
    assert Path("own.dbf").read_bytes() == before


def test_editing_in_place_keeps_the_rest_of_a_geopackage(worked):
    read("plant").assign(case1NPV="mine").to_file("plant.gpkg")
    read("river").to_file("plant.gpkg", layer="other")
    with sqlite3.connect("plant.gpkg") as database:
        database.execute("CREATE TABLE styles (colour TEXT)")
        database.execute("INSERT INTO styles VALUES ('blue')")
    assert "holds the layers" in run(worked, 2)
    assert "several layers" in run(f"{OPTIMAL} river=river output_point=plant --o", 2)
    run(f"{worked} plant_layer=plant")
    plant = gpd.read_file("plant.gpkg", layer="plant")
    assert plant.old_case1NPV[0] == "mine" and plant.case1NPV[0] == approx(read("eco").NPV[0])
    assert len(gpd.read_file("plant.gpkg", layer="other")) == 1
    with sqlite3.connect("plant.gpkg") as database:
        assert database.execute("SELECT * FROM styles").fetchall() == [("blue",)]


def test_land_without_a_price_is_never_free(worked):
    constant("use", 13)
    Path("min.rules").write_text("1 thru 10 = 8.5\n")
    said = run(f"{worked} landuse=use rules_min_exc=min.rules rules_max_exc=min.rules excavation=e")
    assert "(landuse 13)" in said and cells("e")[5, 5] == approx((292 + 392) / 2 * 4 * 30)
    constant("slope", 120)
    assert "in degrees" in run(f"{worked} --o", 2)


def test_a_chain_without_plants_runs_through(worked):
    run(f"{OPTIMAL.replace('=out', '=none')} river=river p_min=1e6")
    run("technical elevation=dem plant=none output_plant=plant output_struct=struct --o")
    assert "0 of 0" in run(FINANCIAL)
    assert "NPV" in read("eco") and "case1NPV" in read("plant")


def test_turbine_folders(tmp_path):
    files = {
        "A": TURBINE + "0.5 0.7\n0.9 0.8\n1.1 0.9\n",
        "NoHeading": TURBINE.replace("QW/Q_design ETA\n", "").replace("\n", "\r\n") + "1\t0,805",
        "Typo": TURBINE + "0.9 0.8\n10 0.85\n",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.txt").write_text(text)
    (listing := tmp_path / "list").write_text("noheading\n\nA\nTypo\n")
    notes = Notes()
    with pytest.raises(InputError, match=r"NoHeading.txt, line 7"):  # 0,805 is fine; 1,000 is not
        (tmp_path / "NoHeading.txt").write_text(files["NoHeading"].replace("1\t", "1,000\t"))
        read_turbine_folder(tmp_path, listing, notes)
    (tmp_path / "NoHeading.txt").write_text(files["NoHeading"])
    turbines = read_turbine_folder(tmp_path, listing, notes)
    assert [one.points[-1][1] for one in turbines] == approx([0.805, 0.85])
    assert (turbines[1].flow_m3s, turbines[1].head_m) == ((0.1, 2), (5, 500))
    assert sentences(notes) == [
        "Typo.txt has no efficiency at a flow ratio of 1, so it was left out."
    ]
    (tmp_path / "A.txt").write_text(TURBINE + "1 88\n")
    with pytest.raises(InputError, match=r"Write 87 % as 0\.87"):
        read_turbine_folder(tmp_path, listing, notes)


def test_launchers_set_other_programs_aside():
    Path("bin").mkdir()
    Path("bin/r.green.hydro.optimal").write_text("the add-on")
    assert "--overwrite" in run("install bin", 2)
    run("install bin --overwrite")
    run("install bin")
    assert Path("bin/r.green.hydro.optimal.orig").read_text() == "the add-on"
    assert len(list(Path("bin").iterdir())) == 11


def test_edited_plants_and_half_drawn_works_are_pointed_out():
    own = f"{TECHNICAL} input_struct=struct --overwrite"
    save("plant", [reach(60, 90)], plant_id=[1], discharge=[2.0])
    save("struct", [reach(60, 90)], plant_id=[1], kind=["penstock"])
    assert not any(word in run(own) + run(own) for word in ("THEIRS", "too short"))
    save("plant", [reach(60, 90)], plant_id=[1], discharge=[1.0])
    assert "THEIRS" in run(own)
    save("struct", [reach(60, 63)], plant_id=[1], kind=["penstock"])
    assert "too short" in run(own)
    save("plant", [reach(87, 90)], plant_id=[1], discharge=[1.0], elev_up=[770], elev_down=[730])
    assert "far more head" in run(f"{TECHNICAL} output_struct=s --overwrite")


def test_a_plant_without_levels_gets_no_head_from_a_false_dam():
    ground_m = valley_m()
    ground_m[100] += 12
    write_raster("dem.tif", ground_m)
    save("plant", [reach(100, 110)], plant_id=[1], discharge=[1.0])
    run(f"{TECHNICAL} output_struct=s")
    # The ground falls 42 m from the dam's crest, and the river 30 m.
    assert read("s").gross_head.max() == approx(30, abs=3.1)
