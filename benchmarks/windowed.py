"""Davos in degrees, forced into windows, against one piece. speed.py runs this."""

import math
import os
import sys
import time
from pathlib import Path

import pandas as pd
from measure import measure, ratio

import headrace
from headrace.io.raster.dem import dem_frame

sys.path.append(str(Path(__file__).absolute().parents[1] / "tests/helpers"))
from clusters import Cluster

DATA = Path(os.environ["HEADRACE_DATA"]).absolute()
DEM = DATA / "davos/dem_srtm1_wgs84.tif"
WINDOW_CELLS = 512
PLACE = ["intake_x", "intake_y", "return_x", "return_y", "layout"]
# The places are real: a gauge on the Landwasser, the Inn at the map's edge, and two intakes.
# The amounts are made up.
TABLES = {
    "gauges.csv": "name,lon,lat,mean_m3s\nFrauenkirch,9.79030,46.75775,5.0\n",
    "inflows.csv": "name,lon,lat,flow_m3s,area_km2\nInn,9.8560,46.5020,5.5,170\n",
    "users.csv": "id,kind,lon,lat,capacity_m3s\n"
    "Landwasser,intake,9.77610,46.73584,4\nAlbula,intake,9.75552,46.61478,2\n",
}
STUDY = f"""\
terrain.dem = '{DEM}'
uncertainty = {{ draws = 200, resitings = 20 }}
[flow]
runoff_mm = 950
gauges = "gauges.csv"
inflows = "inflows.csv"
withdrawals = "users.csv"
"""


def windows() -> None:
    """Davos with a gauge, an inflow, withdrawals and uncertainty: in one piece and in windows."""
    for name, text in (TABLES | {"windows.toml": STUDY}).items():
        Path(name).write_text(text)
    shape = dem_frame(DEM, None)[0].grid.shape
    count = math.prod(math.ceil(cells / WINDOW_CELLS) for cells in shape)
    run = [sys.executable, "-m", "headrace", "run", "windows.toml", "--no-report"]
    sides = {"one window": max(shape), f"{count} windows": WINDOW_CELLS}
    costs = [
        measure(name, [*run, "--out", name, f"--set=terrain.window_cells={side}"])
        for name, side in sides.items()
    ]
    usual = measure("unforced, in memory", [*run, "--out", "usual"])
    whole, cut, unforced = (pd.read_csv(f"{name}/plants.csv") for name in (*sides, "usual"))
    _compare(f"in {count} windows", cut, whole)
    _compare("unforced", unforced, whole)
    print(f"  time on disk, over that in memory: {costs[1].wall_s / usual.wall_s:.2f}")
    _compare("on the scheduler", _with_workers_killed(), whole)


def _with_workers_killed() -> pd.DataFrame:
    """Of three workers, one is killed among the windows and one among the draws."""
    with Cluster(Path.cwd()) as cluster:
        cluster.wait_for_workers(3)
        stages = "Working on the windows", "Running the Monte Carlo analysis"
        victims = dict(zip(stages, cluster.processes[-2:], strict=True))

        def kill(stage: str, share: float) -> None:
            if stage in victims and 0.2 <= share < 0.8:
                victims.pop(stage).kill()

        start, forced = time.perf_counter(), {"terrain.window_cells": WINDOW_CELLS}
        results = headrace.run("windows.toml", forced, scheduler=cluster.address, progress=kill)
        print(f"  {'on a scheduler, two workers killed':<42}{time.perf_counter() - start:7.2f} s")
    if victims:
        sys.exit(f"No worker was killed during: {', '.join(victims)}")
    headrace.save(results, "scheduler", report=False)
    return pd.read_csv("scheduler/plants.csv")


def _compare(label: str, plants: pd.DataFrame, whole: pd.DataFrame) -> None:
    same = len(whole.merge(plants, on=PLACE))
    verdict = "the same in every column" if plants.equals(whole) else "not the same throughout"
    print(f"  {label}: {same} of {len(whole)} plants, {verdict}")
    ratio("other plants, %", 100 * (1 - same / max(len(whole), len(plants))), 2)
    ratio("change of NPV, %", 100 * abs(plants.npv.sum() / whole.npv.sum() - 1), 0.5)
