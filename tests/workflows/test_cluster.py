"""Regions, sweeps, random cases and villages: here, on a real scheduler, and resumed."""

import json
import os
import subprocess
import sys
import time

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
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
from rivers import write_points

import headrace
from headrace.io.write.checkpoints import PARTS_FOLDER
from headrace.notes import Notes
from headrace.workflows import sweep
from headrace.workflows.regions import split

PLACE = ["intake_x", "intake_y", "return_x", "return_y"]


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    """A study, its run in one piece, and its whole catchments as a layer."""
    folder = tmp_path_factory.mktemp("region")
    # Without flats, across which a window may find another of the equally short ways.
    ground_m = hills_m(5, 420) + np.random.default_rng(0).random((420, 420)) / 2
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
    windows = split.split_region(headrace.load_study(study, {"terrain.basins": basins}), Notes())[2]
    assert min(np.prod(basin.frame.grid.shape) for basin in windows) < 0.5 * 420**2
    headrace.save(results, tmp_path)
    assert len(pd.read_csv(tmp_path / "plants.csv")) == len(whole.plants)


def test_upstream_basins_hand_on_their_area_and_flow(region, tmp_path):
    """The borders are straight lines, which rivers cross back and forth."""
    study, whole, _ = region
    squares = [
        shapely.box(WEST_M + x, NORTH_M - y - 6300, WEST_M + x + 6300, NORTH_M - y)
        for x in (0, 6300)
        for y in (0, 6300)
    ]
    basins = write_layer(tmp_path / "squares.gpkg", squares)
    results = headrace.run(study, {"terrain.basins": basins})
    found, expected = (
        r.nodes.assign(x=r.nodes.geometry.x, y=r.nodes.geometry.y)
        .set_index(["x", "y"])
        .sort_index()
        for r in (results, whole)
    )
    for column in ("catchment_km2", "natural_m3s", "step_m", "edge_cut"):
        pd.testing.assert_series_equal(found[column], expected[column], rtol=1e-9)
    assert_consistent(results)
    assert results.rivers.order.max() == whole.rivers.order.max()
    assert results.summary["npv"] == approx(whole.summary["npv"], rel=0.1)
    assert warned(results, "Rivers cross the borders")
    for changes in ({"siting.max_weirs": 0}, {"flow.withdrawals": basins}):
        with pytest.raises(headrace.StudyError, match=r"terrain\.basins"):
            headrace.run(study, {"terrain.basins": basins} | changes)
    with pytest.raises(headrace.InputError, match="overlap"):
        headrace.run(
            study, {"terrain.basins": write_layer(basins, [squares[0], squares[0].buffer(9)])}
        )


def test_spacing_holds_across_a_border_and_no_existing_plant_may_span_it(valley, tmp_path):
    halves = [
        shapely.box(WEST_M, row_y(last), WEST_M + 3000, row_y(last - 70)) for last in (69.5, 139.5)
    ]
    valley["terrain"]["basins"] = write_layer(tmp_path / "halves.gpkg", halves)
    plants = headrace.run(valley, {"siting.objective": "power"}).plants.sort_values("intake_node")
    assert (plants.return_y.to_numpy()[:-1] - plants.intake_y.to_numpy()[1:]).min() >= 100
    mill = write_points(tmp_path / "mill.gpkg", [60, 80], id=[1, 1], kind=["intake", "return"])
    with pytest.raises(headrace.InputError, match="Merge those basins"):
        headrace.run(valley, {"siting.existing": mill})
    write_points(mill, [75, 80], id=[1, 1], kind=["intake", "return"])
    nodes = headrace.run(valley, {"siting.existing": mill}).nodes
    assert list(nodes.geometry.y[nodes.blocked != ""]) == [row_y(row) for row in range(75, 80)]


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


def test_check_refuses_what_a_run_by_basins_refuses(two_basins, tmp_path):
    passed = call("check", *two_basins)
    assert (passed.exit_code, "was not used" in passed.output) == (0, False)
    write_points(tmp_path / "w.gpkg", [50], id=["a"], kind=["intake"], capacity_m3s=[0.1])
    for setting in ("uncertainty.draws=10", "flow.withdrawals=w.gpkg"):
        for command in (["check"], ["run", "--out", tmp_path / "out"]):
            refused = call(*command, *two_basins, "--set", setting)
            assert refused.exit_code == 2
            assert setting.partition("=")[0] in refused.stderr


def test_hydrodynamic_numbers_a_regions_nodes_as_its_results_do(region, tmp_path):
    study, whole, basins = region
    file = tmp_path / "study.toml"
    file.write_text(
        f"[terrain]\ndem = '{study['terrain']['dem']}'\nbasins = '{basins}'\n"
        "min_catchment_km2 = 1.5\n[flow]\nrunoff_mm = 2000\n[siting]\nmax_length_m = 100\n"
    )
    nodes = headrace.run(file).nodes
    node = int(np.argmax(np.abs(nodes.bed_m - whole.nodes.bed_m)))
    assert nodes.bed_m[node] != approx(whole.nodes.bed_m[node])
    assert call("hydrodynamic", file, "--node", node, "--out", tmp_path).exit_code == 0
    assert pd.read_csv(tmp_path / "hydrodynamic.csv").bed_m.iloc[-1] == approx(nodes.bed_m[node])


class Cluster:
    """A scheduler and worker processes on loopback."""

    def __init__(self, folder, **variables):
        self._folder, self.processes = folder, []
        self._environment = os.environ | {"HEADRACE_THREADS": "1"} | variables
        file = folder / "scheduler.json"
        self._start("scheduler", "--port", "0", "--scheduler-file", file, "--no-dashboard")
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert self.processes[0].poll() is None
            time.sleep(0.1)
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self):
        options = (
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--local-directory",
            self._folder,
        )
        return self._start("worker", self.address, *options)

    def _start(self, role, *options):
        local = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *map(str, options), *local]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.processes.append(subprocess.Popen(command, env=self._environment, **quiet))
        return self.processes[-1]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    from distributed import Client

    running = Cluster(tmp_path_factory.mktemp("dask"))
    try:
        for _ in range(2):
            running.add_worker()
        with Client(running.address) as client:
            client.wait_for_workers(2, timeout=120)
        yield running
    finally:
        for process in running.processes:
            process.kill()
            process.wait()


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


def test_a_region_on_a_scheduler_whose_worker_is_killed(cluster, region):
    study, whole, basins = region
    victim = cluster.processes[-1]

    def kill_midway(stage, share):
        if stage == "Siting the basins" and 0 < share < 0.5:
            victim.kill()

    changes = {"terrain.basins": basins}
    results = headrace.run(study, changes, scheduler=cluster.address, progress=kill_midway)
    assert victim.poll() is not None
    assert_same_plants(results, whole)


def test_a_scheduler_without_headrace_is_named(study_file, tmp_path):
    (tmp_path / "headrace.py").write_text("raise ModuleNotFoundError('No module named headrace')")
    bare = Cluster(tmp_path, PYTHONPATH=str(tmp_path))
    try:
        options = "--out", tmp_path / "out", "--vary", "flow.scale=1", "--scheduler", bare.address
        result = call("sweep", study_file, *options)
    finally:
        bare.processes[0].kill()
        bare.processes[0].wait()
    assert (result.exit_code, "the scheduler cannot load Headrace" in result.output) == (2, True)


def test_an_address_that_is_none(study_file, tmp_path):
    options = "--out", tmp_path / "out", "--vary", "flow.scale=1", "--scheduler", "nonsense://"
    result = call("sweep", study_file, *options)
    assert (result.exit_code, "no Dask scheduler" in result.output) == (2, True)
    assert not (tmp_path / "out").exists()
