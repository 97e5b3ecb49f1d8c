"""`siting.area`. The valley's river runs south in column 40, and falls 3 m a row."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from click.testing import CliRunner
from landscapes import (
    CELL_M,
    CRS,
    NORTH_M,
    RIVER_X,
    WEST_M,
    hills_m,
    row_y,
    valley_m,
    warned,
    write_layer,
    write_raster,
)
from pytest import approx
from web_site import finished, serving, write_study

import headrace
from headrace.cli import main
from headrace.errors import InputError
from headrace.stages.cache import StageCache, Stages
from headrace.web.wording import why_in_words

POTENTIALS = ["theoretical_mwh", "planning_mwh", "technical_mwh", "financial_mwh"]
BASE = {
    "terrain.dem": "valley.tif",
    "terrain.min_catchment_km2": 1,
    "flow.runoff_mm": 3000,
    "siting.max_length_m": 600,
    "finance.price_per_kwh": 1,
}
HILLS = {"terrain.dem": "hills.tif", "terrain.min_catchment_km2": 0.2, "siting.min_power_kw": 1}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_raster("valley.tif", valley_m())
    write_raster("hills.tif", hills_m(1))


def cells(top=0, bottom=120, left=0, right=81):
    west, east = (WEST_M + CELL_M * column for column in (left, right))
    return shapely.box(west, NORTH_M - CELL_M * bottom, east, NORTH_M - CELL_M * top)


def study(shapes=None, more=None, crs=CRS, **columns):
    settings = BASE | (more or {})
    if isinstance(shapes, dict):
        shapes, columns = list(shapes.values()), {"name": list(shapes)}
    if shapes:
        gpd.GeoDataFrame(columns, geometry=shapes, crs=CRS).to_crs(crs).to_file("area.gpkg")
        settings |= {"siting.area": "area.gpkg"}
    return headrace.load_study({}, settings)


def run(*arguments, **options):
    return headrace.run(study(*arguments, **options))


def codes(results):
    return {note["code"] for note in results.summary["notes"]}


@pytest.mark.parametrize("more", [{}, {"format_version": 2, "flow.scale": 0.8}])
def test_districts_add_up_to_the_whole_map(more):
    centres = shapely.multipoints(np.random.default_rng(0).random((7, 2)) * 2700)
    tiles = shapely.get_parts(shapely.voronoi_polygons(centres, extend_to=centres.buffer(9000)))
    tiles = list(shapely.transform(tiles, lambda xy: xy + np.array([WEST_M, NORTH_M - 2700])))
    whole, split = run(None, HILLS | more), run(tiles, HILLS | more)
    assert len(whole.plants) > 3 and whole.areas.empty and "area" not in whole.plants
    assert dict(split.areas[POTENTIALS].sum()) == approx(whole.potential, rel=1e-6)
    assert split.potential == approx(whole.potential, rel=1e-6)
    for name in ("plants", "power_kw", "energy_mwh", "capital_cost", "npv", "depleted_km"):
        assert split.areas[name].sum() == approx(whole.summary[name])
    # A district has the same theoretical potential when it is studied alone.
    for tile, mwh in zip(tiles, split.areas.theoretical_mwh, strict=True):
        alone = Stages(study([tile], HILLS | more))
        assert 8.76 * alone["areas"].theoretical_kw(alone["water"]).item() == approx(mwh)


def test_the_theoretical_potential_lies_where_the_water_falls():
    """Each cell's water runs straight across to the river, and then down it."""
    results = run({"low": cells(60, 100), "slope": cells(20, 40, 0, 20)})
    kw_per_cell_and_m = 9.81 * 3 * CELL_M**2 / (365.25 * 86400)
    in_the_river = sum(81 * (row + 1) * 3 for row in range(60, 100))
    on_slopes = 40 * 2 * sum(15 * above for above in range(1, 41))
    on_the_upper_slope = 20 * sum(15 * above for above in range(1, 21))
    expected_kw = kw_per_cell_and_m * np.array([in_the_river + on_slopes, on_the_upper_slope])
    assert results.areas.theoretical_mwh.tolist() == approx(8.76 * expected_kw, rel=0.002)


def test_plants_stay_inside_and_get_the_water_of_the_whole_map():
    whole, plan = run(), StageCache().plan(study({"low": cells(60, 100)}))
    results = run({"low": cells(60, 100)}, crs="EPSG:4326")
    assert len(results.plants) and results.plants.within(cells(60, 100)).all()
    assert results.nodes.natural_m3s.tolist() == whole.nodes.natural_m3s.tolist()
    outside = ~results.nodes.within(cells(60, 100))
    assert ((results.nodes.why_no_plant == "outside the area") == outside).all()
    assert why_in_words("outside the area") == "This is outside the area of the study."
    # 40 nodes, and plants of 1 to 20 steps.
    assert len(plan.search.candidates.intake) == sum(40 - steps for steps in range(1, 21))
    assert not codes(results) & {"areas_partly_off_map", "border_rivers_shared"}


def test_a_plant_across_a_border_is_shared_by_its_fall():
    limits = {"siting.min_length_m": 600}
    results = run({"up": cells(60, 65), "down": cells(65, 81)}, limits)
    [plant] = results.plants.itertuples()
    assert (plant.area, plant.area_share) == ("down", 1)
    assert results.areas.energy_mwh.tolist() == approx(plant.energy_mwh * np.array([0.25, 0.75]))
    assert results.areas.plants.tolist() == [0, 1]


def border(off_m, wave_m=0):
    rows = np.arange(-5, 126)
    line = np.column_stack([RIVER_X + off_m + wave_m * np.cos(rows / 3), row_y(rows)])
    return {
        name: shapely.Polygon([*line, (x, line[-1, 1]), (x, line[0, 1])])
        for name, x in (("west", WEST_M), ("east", 2 * RIVER_X - WEST_M))
    }


@pytest.mark.parametrize(("off_m", "wave_m"), [(0, 0), (-100, 0), (0, 80), (60, 110)])
def test_a_border_river_is_halved_on_whichever_side_its_cells_fall(off_m, wave_m):
    whole, banks = run(), border(off_m, wave_m)
    both, west = run(banks), run({"west": banks["west"]})
    for name in POTENTIALS[1:]:
        assert both.areas[name].tolist() == approx([whole.potential[name] / 2] * 2)
        assert west.potential[name] == approx(whole.potential[name] / 2)
    assert west.potential["theoretical_mwh"] == approx(both.areas.theoretical_mwh[0])
    assert west.plants.energy_mwh.tolist() == whole.plants.energy_mwh.tolist()
    assert set(west.plants.area_share) == {0.5} and set(both.plants.area_share) == {1}
    assert "plants_on_outer_border" in codes(west) - codes(both)


def test_a_river_further_from_the_border_or_in_a_corridor_is_not_shared():
    for shapes, more in (
        (border(200), {}),
        (border(20), {"siting.border_river_m": 0}),
        ({"corridor": cells(left=39, right=42)}, {}),
    ):
        areas = run(shapes, more).areas
        assert areas.financial_mwh[0] == approx(run().potential["financial_mwh"])
        assert not areas.border_river_km.any()


@pytest.mark.parametrize("off_m", [-100, 100])
def test_a_tributary_of_a_border_river_stays_with_its_bank(off_m):
    rows, columns = np.indices(valley_m().shape)
    side_valley = np.where(columns < 40, 30.0 * np.abs(rows - 60) - 5.0 * (40 - columns), 0)
    write_raster("fork.tif", valley_m() + np.minimum(side_valley, 25.0 * np.abs(40 - columns)))
    more = {"terrain.dem": "fork.tif", "terrain.min_catchment_km2": 0.2}
    stages = Stages(study(border(off_m), more))
    x, y = stages["terrain"].node_xy_m.T
    tributary = (x < RIVER_X) & (np.abs(y - row_y(60)) < 100)
    assert x[tributary].min() < RIVER_X - 300
    assert (stages["areas"].owners[:, tributary] == 0).all()


def test_a_sliver_between_neighbours_cuts_no_river():
    apart = {"up": cells(0, 60.3), "down": cells(60.7, 120)}
    assert run(apart).potential == approx(run().potential)


def test_ground_in_two_polygons_counts_once_for_the_smaller():
    results = run({"district": cells(), "park": cells(60, 100), "copy": cells(60, 100)})
    assert results.areas.name.tolist() == ["district", "park"]
    assert results.areas.area_km2.tolist() == approx(np.array([80, 40]) * 81 * 0.0009)
    assert results.potential == approx(run().potential)
    assert warned(results, "overlap", "park in district", "park in copy")


def test_polygons_off_the_dem():
    results = run({"half": cells(60, 180), "far": cells(300, 400), "dry": cells(0, 20, 0, 9)})
    assert results.areas.name.tolist() == ["half", "dry"]
    assert warned(results, "only part of 1", "half (50 %)") and warned(results, "no totals: far.")
    assert "area_without_river" in codes(run({"dry": cells(0, 20, 0, 9)}))
    for shapes, message in (
        ([cells(300, 400)], "does not overlap"),
        ([cells(300, 400), cells(-90, -50)], "none of its polygons"),
        ([cells().exterior.centroid], "holds no polygons"),
    ):
        with pytest.raises(InputError, match=message):
            run(shapes)


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ({"town": list("xyz"), "Name": ["A", None, "C"]}, ["A", "Area 2", "C"]),
        ({"name": list("AAC")}, ["A (1)", "A (2)", "C"]),
        ({"NAME_1": list("PPP"), "GID": ["a1", "a2", "a3"], "NAME_2": list("ABC")}, list("ABC")),
        ({"District": list("PPQ"), "Municipal": list("ABC"), "km2": [1, 2, 3]}, list("ABC")),
        ({"country": list("PPP"), "ward_no": [7, 8, 9]}, list("789")),
        ({"km2": [1.5, 2.5, 3.5]}, ["Area 1", "Area 2", "Area 3"]),
    ],
)
def test_names(columns, names):
    stages = Stages(study([cells(top, top + 40) for top in (0, 40, 80)], **columns))
    assert stages["areas"].polygons.name.tolist() == names


def test_a_gauge_outside_a_cap_fronts_and_draws():
    more = {
        **{"flow.gauge_xy": [RIVER_X, row_y(110)], "flow.gauge_mean_m3s": 2, "siting.max_weirs": 1},
        **{"siting.frontier_points": 3, "uncertainty.draws": 20, "uncertainty.resitings": 5},
    }
    results = run({"mid": cells(40, 100)}, more)
    nodes = results.nodes
    assert nodes.natural_m3s[nodes.geometry.y == row_y(110)].item() == approx(2)
    assert results.areas.plants.tolist() == [1] and results.frontier.depleted_km.max() < 1.8
    assert nodes.chosen_share.any() and not nodes.chosen_share[~nodes.within(cells(40, 100))].any()


def test_basin_by_basin():
    gpd.GeoSeries([cells(0, 50), cells(50, 120)], crs=CRS).to_file("basins.gpkg")
    shapes = {"a": cells(60, 80), "b": cells(80, 130), "slope": cells(30, 70, 0, 20)}
    one, region = run(shapes), run(shapes, {"terrain.basins": "basins.gpkg"})
    tables = [pd.DataFrame(results.areas.drop(columns="geometry")) for results in (one, region)]
    pd.testing.assert_frame_equal(*tables, rtol=0.002)
    assert region.plants["area"].tolist() == one.plants["area"].tolist()
    assert "no_site" not in codes(region)
    assert {text for text in region.warnings if "siting.area" in text} == {
        text for text in one.warnings if "siting.area" in text
    }


def test_the_web_planner_keeps_to_the_area(tmp_path):
    path = write_study(tmp_path)
    area = write_layer(tmp_path / "area.gpkg", [cells(60, 100)])
    overrides = {"siting.area": area, "finance.price_per_kwh": 1}
    with serving(path, overrides) as api:
        plan = finished(api, {"spacing_m": 200})
    expected = headrace.run(path, overrides | {"siting.spacing_m": 200})
    assert plan["potential"] == approx(expected.potential)
    assert {plant["properties"]["area"] for plant in plan["plants"]["features"]} == {"Area 1"}


def test_files_terminal_and_check(tmp_path):
    study({"Upper": cells(20, 60), "Lower": cells(60, 180)})
    (tmp_path / "study.toml").write_text("".join(f"{k} = {v!r}\n" for k, v in BASE.items()))

    def command(line):
        return CliRunner().invoke(main, line.split(), catch_exceptions=False).output

    shown = command("run study.toml --out out --set siting.area=area.gpkg")
    table = pd.read_csv("out/areas.csv")
    assert f"{float(f'{table.theoretical_mwh[1]:.3g}'):,.0f}" in shown and "Lower" in shown
    layer = gpd.read_file("out/results.gpkg", layer="areas")
    pd.testing.assert_frame_equal(table, layer[table.columns], check_dtype=False)
    sheet = pd.read_excel("out/results.xlsx", "Areas", engine="calamine")
    assert sheet["Name"].tolist() == ["Upper", "Lower"]
    assert sheet["Power (kW)"].tolist() == approx(table.power_kw.tolist())
    checked = " ".join(command("check study.toml --set siting.area=area.gpkg").split())
    assert "on the DEM: 2 (Upper, Lower)" in checked and "Lower (50 %)" in checked
    command("run study.toml --out out --no-report")
    assert not (tmp_path / "out/areas.csv").exists()
