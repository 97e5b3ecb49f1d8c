"""Results for the tests of what people look at."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from landscapes import RIVER_X, row_y, valley_m, write_layer, write_raster

import headrace

HOSTILE = (
    "<script>alert(1)</script>",
    "=1+1",
    "'; DROP TABLE x--",
    '</script><img src=x onerror=alert(2)>]]>&amp;"',
)


@cache
def plain():
    """A row of plants down one valley, with a park and a power line."""
    return run_valley({})


@cache
def rich():
    """With seasons, frontiers and uncertainty, and plants that do not pay."""
    changes = {"siting.objective": "power", "siting.frontier_points": 4, "uncertainty.draws": 50}
    return run_valley({**changes, "finance.annuity": "garegnani-2018"}, record=True)


@cache
def hostile():
    """Every text that a user can set is an attack."""
    results = run_valley(
        {"title": HOSTILE[0], "note": HOSTILE[3], "finance.currency": "<i>=1+1"}, HOSTILE[3]
    )
    turbines = np.resize(HOSTILE, len(results.plants))
    return replace(results, plants=results.plants.assign(turbine=turbines), warnings=list(HOSTILE))


def run_valley(changes, park="Park", record=False):
    with TemporaryDirectory() as name:
        folder = Path(name)
        area = shapely.Point(RIVER_X, row_y(60)).buffer(60)
        grid = shapely.LineString([(RIVER_X + 300, row_y(0)), (RIVER_X + 300, row_y(100))])
        study = {
            "terrain": {
                "dem": write_raster(folder / "dem.tif", valley_m()),
                "min_catchment_km2": 2,
            },
            "flow": {"runoff_mm": 3153.6, "environmental_share": 0},
            "siting": {"max_length_m": 400},
            "exclude": [{"layer": write_layer(folder / "park.gpkg", [area]), "name": park}],
            "costs": {"power_grid": write_layer(folder / "grid.gpkg", [grid])},
            "finance": {"price_per_kwh": 0.5},
        }
        if record:
            days = pd.date_range("2001", "2003-12-31")
            flow = 2 + np.sin(np.arange(len(days)) / 58.1)
            pd.DataFrame({"date": days, "flow_m3s": flow}).to_csv(folder / "q.csv", index=False)
            study["flow"]["record"] = folder / "q.csv"
            study["finance"]["price_per_kwh"] = 0.1
        return headrace.run(study, changes)


def tiled(results, plants):
    """Copies of the valley side by side, with at least this many plants."""
    copies = np.arange(-(-plants // len(results.plants)))
    side = int(len(copies) ** 0.5) + 1
    grid = results._dem.frame.grid
    shifts_m = np.column_stack([copies % side, -(copies // side)]) * 1000
    strides = dict.fromkeys(("node", "next_node", "intake_node", "return_node"), len(results.nodes))
    strides["plant_id"] = len(results.plants)

    def repeated(layer):
        copy = copies.repeat(len(layer))
        table = layer.iloc[np.tile(np.arange(len(layer)), len(copies))].reset_index(drop=True)
        for name in strides.keys() & set(table):
            table[name] += np.where(table[name] >= (name == "plant_id"), copy * strides[name], 0)
        for name in {"intake_x", "intake_y", "return_x", "return_y"} & set(table):
            table[name] += shifts_m[copy, "xy".index(name[-1])]
        shift_m = shifts_m[copy.repeat(shapely.get_num_coordinates(table.geometry))]
        shapes = shapely.transform(table.geometry.to_numpy(), lambda xy: xy + shift_m)
        return gpd.GeoDataFrame(table, geometry=shapes, crs=layer.crs)

    coarse = replace(grid, cell_m=500, shape=(2 * side + 12, 2 * side + 6))
    frame = replace(results._dem.frame, grid=coarse)
    layers = {n: repeated(getattr(results, n)) for n in ("plants", "structures", "nodes", "rivers")}
    dem = replace(results._dem, frame=frame, ground_m=np.zeros(coarse.shape), filled=None)
    return replace(results, **layers, _dem=dem)
