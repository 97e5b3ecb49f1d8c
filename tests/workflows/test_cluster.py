"""Basins, windows, sweeps, random cases and villages: here, on a real scheduler, and resumed."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from clusters import Cluster
from commands import call
from landscapes import (
    CRS,
    NORTH_M,
    RIVER_X,
    WEST_M,
    hills_m,
    row_y,
    warned,
    write_layer,
    write_raster,
)
from pytest import approx
from rivers import node_at, write_points

import headrace
from headrace.io.write.checkpoints import PARTS_FOLDER
from headrace.workflows import sweep

PLACE = ["intake_x", "intake_y", "return_x", "return_y"]


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    """A study, its run in one piece, and its whole catchments as a layer."""
    folder = tmp_path_factory.mktemp("region")
    ground_m = hills_m(5, 420)
    rain = write_raster(folder / "runoff.tif", 2000 + 4.0 * np.indices(ground_m.shape)[1])
    park = write_layer(
        folder / "park.gpkg", [shapely.Point(WEST_M + 900, NORTH_M - 11_000).buffer(900)]
    )
    study = {
        "terrain": {"dem": write_raster(folder / "dem.tif", ground_m), "min_catchment_km2": 1.5},
        "flow": {"runoff_mm": rain},
        "siting": {"max_length_m": 400},
        "exclude": [{"layer": park}],
        "finance": {"price_per_kwh": 0.6},
    }
    whole = headrace.run(study)
    outlet = whole.rivers.reach_id.to_numpy(copy=True)
    for reach, below in reversed(list(enumerate(whole.rivers.next_reach))):
        outlet[reach] = reach if below < 0 else outlet[below]
    whole.basins.assign(name=outlet).dissolve("name")[["geometry"]].to_file(folder / "basins.gpkg")
    return study, whole, folder / "basins.gpkg"


def by_place(plants):
    return plants.sort_values(PLACE)[[*PLACE, "layout", "flow_m3s", "npv"]].reset_index(drop=True)


def assert_same_plants(results, whole):
    assert len(whole.plants) > 20
    pd.testing.assert_frame_equal(by_place(results.plants), by_place(whole.plants), rtol=1e-6)


def assert_consistent(results):
    nodes, plants = results.nodes, results.plants
    assert ((nodes.next_node > nodes.node) | (nodes.next_node == -1)).all()
    assert list(nodes.node) == list(nodes.index)
    assert list(nodes.geometry.x[plants.intake_node]) == list(plants.intake_x)
    assert (
        list(nodes.plant_id[plants.intake_node]) == list(plants.plant_id) == list(plants.index + 1)
    )
    assert plants.npv.is_monotonic_decreasing
    pipes = results.structures.query("layout == 'pipe' and kind == 'penstock'").sort_values(
        "plant_id"
    )
    assert shapely.equals(pipes.geometry.to_numpy(), plants.geometry.to_numpy()).all()
    assert (
        results.rivers.geometry[nodes.reach_id].distance(nodes.geometry, align=False).max() < 1e-6
    )


def test_whole_catchments_give_the_plants_of_one_run(region, tmp_path):
    study, whole, basins = region
    results = headrace.run(study, {"terrain.basins": basins})
    assert_same_plants(results, whole)
    assert_consistent(results)
    assert results.potential == approx(whole.potential)
    assert results.summary["connectivity_index"] == approx(whole.summary["connectivity_index"])
    assert results.exclusions.area.sum() == approx(whole.exclusions.area.sum())
    headrace.save(results, tmp_path)
    assert len(pd.read_csv(tmp_path / "plants.csv")) == len(whole.plants)


def test_rivers_and_plants_cross_the_borders_between_basins(region, tmp_path):
    study, whole, _ = region
    squares = [
        shapely.box(WEST_M + x, NORTH_M - y - 6300, WEST_M + x + 6300, NORTH_M - y)
        for x in (0, 6300)
        for y in (0, 6300)
    ]
    results = headrace.run(study, {"terrain.basins": write_layer(tmp_path / "b.gpkg", squares)})
    pd.testing.assert_frame_equal(results.plants, whole.plants)
    pd.testing.assert_frame_equal(results.nodes, whole.nodes)


def test_only_the_ground_round_the_basins_is_read(region, tmp_path):
    study, _, _ = region
    corner = shapely.box(WEST_M, NORTH_M - 12_600, WEST_M + 4500, NORTH_M - 8100)
    changes = {"terrain.basins": write_layer(tmp_path / "b.gpkg", [corner])}
    results = headrace.run(study, changes)
    # 150 cells, and a margin of 167 with one or two to spare.
    assert results._dem.ground_m.shape == approx((318, 318), abs=1)
    assert len(results.plants) and results.plants.within(corner).all()
    assert_consistent(results)
    assert warned(results, "edge_cut", "basins upstream")
    # A viewpoint may look in from further off.
    seen = {"viewshed.viewpoints": write_layer(tmp_path / "v.gpkg", [corner.centroid])}
    seen |= {"viewshed.range_m": 900, "viewshed.min_viewpoints": 1}
    assert headrace.run(study, changes | seen)._dem.ground_m.shape == approx((348, 348), abs=1)


def test_ground_outside_the_basins_gives_water_but_gets_no_plant(valley, tmp_path):
    def between(first, last):
        return shapely.box(WEST_M, row_y(last + 0.5), WEST_M + 3000, row_y(first - 0.5))

    whole = headrace.run(valley)
    basins = write_layer(tmp_path / "b.gpkg", [between(50, 69), between(80, 109)])
    mill = write_points(tmp_path / "mill.gpkg", [40], id=["Mill"], kind=["intake"])
    results = headrace.run(valley, {"terrain.basins": basins, "siting.existing": mill})
    nodes = results.nodes
    assert list(nodes.geometry.y) == [row_y(row) for row in range(50, 110)]
    assert list(nodes.blocked != "") == [70 <= row < 80 for row in range(50, 110)]
    for row in (50, 109):
        assert node_at(results, row).natural_m3s == approx(node_at(whole, row).natural_m3s)
    assert len(results.plants) and not results.plants.intersects(between(70, 79)).any()
    assert warned(results, "Mill", "outside terrain.basins")


def test_an_interrupted_sweep_resumes(study_file, tmp_path, monkeypatch):
    ran, stop_at, real = [], [3], sweep._outcome

    def _outcome(cache, study):
        if len(ran) in stop_at:
            raise KeyboardInterrupt
        ran.append(study.flow.scale)
        return real(cache, study)

    monkeypatch.setattr(sweep, "_outcome", _outcome)
    out = tmp_path / "out"
    command = "sweep", study_file, "--out", out, "--no-report", "--vary", "flow.scale=1,2,3,4,5"
    assert call(*command).exit_code == 1
    stop_at[:] = [7]
    assert call(*command).exit_code == 0
    assert ran == [1, 2, 3, 4, 5]
    assert pd.read_csv(out / "scenarios.csv").npv.is_monotonic_increasing
    assert not (out / PARTS_FOLDER).exists()

    # Checkpoints from before an input changed are not used.
    assert call(*command).exit_code == 1
    dem = tmp_path / "dem.tif"
    dem.write_bytes(dem.read_bytes())
    stop_at.clear()
    assert call(*command).exit_code == 0
    assert ran[5:] == [1, 2, 1, 2, 3, 4, 5]


def test_a_sweep_resumes_with_its_options_in_another_order(study_file, tmp_path, monkeypatch):
    ran, real = [], sweep._outcome

    def _outcome(cache, study):
        ran.append(study)
        if len(ran) == 4:
            raise KeyboardInterrupt
        return real(cache, study)

    def sweep_into(folder, *options):
        return call("sweep", study_file, "--out", tmp_path / folder, "--no-report", *options)

    monkeypatch.setattr(sweep, "_outcome", _outcome)
    flows, prices = ("--vary", "flow.scale=1,2"), ("--vary", "finance.price_per_kwh=0.2,0.3,0.4")
    assert sweep_into("resumed", *flows, *prices).exit_code == 1
    assert sweep_into("resumed", *prices, *flows).exit_code == 0
    assert len(ran) == 4 + 3
    assert sweep_into("fresh", *prices, *flows).exit_code == 0
    for name in ("scenarios.csv", "scenario_plants.csv"):
        resumed, fresh = (pd.read_csv(tmp_path / out / name) for out in ("resumed", "fresh"))
        pd.testing.assert_frame_equal(resumed, fresh)
    assert list(fresh.scenario.unique()) == [1, 2, 3, 4, 5, 6]


@pytest.fixture
def two_basins(study_file, tmp_path):
    halves = [(60, 120), (0, 60)]
    boxes = [
        shapely.box(WEST_M, NORTH_M - 30 * b, WEST_M + 2500, NORTH_M - 30 * a) for a, b in halves
    ]
    return study_file, "--set", f"terrain.basins={write_layer(tmp_path / 'b.gpkg', boxes).name}"


def test_every_setting_works_with_basins(two_basins, tmp_path):
    write_points(tmp_path / "w.gpkg", [50], id=["a"], kind=["intake"], capacity_m3s=[0.1])
    settings = "uncertainty.draws=10", "flow.withdrawals=w.gpkg", "siting.max_weirs=1"
    options = [f"--set={setting}" for setting in (*settings, "terrain.window_cells=32")]
    checked = call("check", *two_basins, *options)
    assert (checked.exit_code, "kept on disk" in checked.output) == (0, True)
    assert call("run", *two_basins, *options, "--out", tmp_path, "--no-report").exit_code == 0
    assert list(pd.read_csv(tmp_path / "plants.csv").npv_p10.notna()) == [True]


def test_hydrodynamic_numbers_the_nodes_of_basins_as_their_results_do(study_file, tmp_path):
    lower = shapely.box(WEST_M, row_y(119.5), WEST_M + 3000, row_y(79.5))
    setting = f"terrain.basins={write_layer(tmp_path / 'b.gpkg', [lower]).name}"
    options = "--set", setting, "--node", 10, "--out", tmp_path
    assert call("hydrodynamic", study_file, *options).exit_code == 0
    assert pd.read_csv(tmp_path / "hydrodynamic.csv").bed_m.iloc[-1] == approx(1000 - 3 * 90)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("dask")) as running:
        running.wait_for_workers(2)
        yield running


def test_sweeps_random_cases_and_villages_on_a_scheduler(cluster, valley, tmp_path):
    vary = {"flow.scale": [0.8, 1], "finance.price_per_kwh": [0.2, 0.3, 0.4]}
    here, there = (headrace.sweep(valley, vary, scheduler=s) for s in (None, cluster.address))
    pd.testing.assert_frame_equal(here.scenarios, there.scenarios)
    pd.testing.assert_frame_equal(here.plants, there.plants)

    draws = {"uncertainty.draws": 70, "uncertainty.resitings": 30}
    here, there = (headrace.run(valley, draws, scheduler=s) for s in (None, cluster.address))
    pd.testing.assert_frame_equal(here.plants, there.plants)

    areas = [shapely.Point(RIVER_X, row_y(row)).buffer(400) for row in range(50, 110, 10)]
    gpd.GeoDataFrame(geometry=areas, crs=CRS).to_file(tmp_path / "villages.gpkg")
    valley["village"] = {
        "communities": tmp_path / "villages.gpkg",
        "households": 50,
        "min_catchment_km2": 2,
    }
    here, there = (headrace.run_villages(valley, scheduler=s) for s in (None, cluster.address))
    assert len(here.schemes)
    pd.testing.assert_frame_equal(here.schemes, there.schemes)

    (tmp_path / "bad.tif").write_text("no raster")
    with pytest.raises(headrace.InputError, match=r"bad\.tif"):
        headrace.sweep(valley, {"terrain.dem": [tmp_path / "bad.tif"]}, scheduler=cluster.address)


def test_windows_on_a_scheduler_whose_worker_is_killed(cluster, region):
    study, whole, _ = region
    victim = cluster.processes[-1]

    def kill_midway(stage, share):
        if stage == "Working on the windows" and 0.2 < share < 0.5:
            victim.kill()

    changes = {"terrain.window_cells": 105}
    results = headrace.run(study, changes, scheduler=cluster.address, progress=kill_midway)
    assert victim.wait(60)
    pd.testing.assert_frame_equal(results.plants, whole.plants, check_exact=True)


def test_a_scheduler_without_headrace_is_named(study_file, tmp_path):
    (tmp_path / "headrace.py").write_text("raise ModuleNotFoundError('No module named headrace')")
    with Cluster(tmp_path, PYTHONPATH=str(tmp_path)) as bare:
        options = "--out", tmp_path / "out", "--vary", "flow.scale=1", "--scheduler", bare.address
        result = call("sweep", study_file, *options)
    assert (result.exit_code, "the scheduler cannot load Headrace" in result.output) == (2, True)


def test_an_address_that_is_none(study_file, tmp_path):
    options = "--out", tmp_path / "out", "--vary", "flow.scale=1", "--scheduler", "nonsense://"
    result = call("sweep", study_file, *options)
    assert (result.exit_code, "no Dask scheduler" in result.output) == (2, True)
    assert not (tmp_path / "out").exists()
