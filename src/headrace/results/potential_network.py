"""Masoero's views of the river network, from the layer `nodes`."""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from headrace.arrays import Ints
from headrace.errors import StudyError
from headrace.hydrology.potential import water_power_kw
from headrace.hydrology.potential_network import DISTANCES_KM, heads_m, main_river
from headrace.threads import on_threads


def potential_network_layer(nodes: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    next_node, step_m, bed_m = (
        nodes[name].to_numpy(copy=True) for name in ("next_node", "step_m", "bed_m")
    )
    xy_m, reach_m = shapely.get_coordinates(nodes.geometry), 1000.0 * np.array(DISTANCES_KM)
    columns = {name: np.array(nodes[name]) for name in ("node", "natural_m3s", "actual_m3s")}
    found = on_threads(partial(heads_m, next_node, step_m, xy_m, bed_m, reach_m), (False, True))
    for way, heads in zip(("river", "radius"), found, strict=True):
        for km, head_m in zip(DISTANCES_KM, heads, strict=True):
            columns[f"{way}_{km}km_head_m"] = head_m.astype(np.float32)
            for flow in ("natural", "actual"):
                power_kw = water_power_kw(columns[f"{flow}_m3s"], head_m)
                columns[f"{way}_{km}km_{flow}_kw"] = power_kw.astype(np.float32)
    table = pd.DataFrame(columns, copy=False)
    return gpd.GeoDataFrame(table, geometry=nodes.geometry, crs=nodes.crs, copy=False)


def hydrodynamic_table(nodes: pd.DataFrame, outlet: int | None) -> pd.DataFrame:
    columns = ["node", "bed_m", "catchment_km2", "natural_m3s", "actual_m3s"]
    catchment_km2 = nodes["catchment_km2"].to_numpy()
    path: Ints = np.zeros(0, np.int64)
    if outlet is not None and not 0 <= outlet < len(nodes):
        raise StudyError(f"There is no node {outlet}. The nodes are 0 to {len(nodes) - 1}.")
    if len(nodes):
        outlet = int(catchment_km2.argmax()) if outlet is None else outlet
        path = main_river(nodes["next_node"].to_numpy(), catchment_km2, outlet)
    table = pd.DataFrame(nodes[columns].iloc[path]).reset_index(drop=True)
    step_m = nodes["step_m"].to_numpy()[path]
    table.insert(1, "distance_m", np.cumsum(step_m) - step_m)
    fall_m = np.abs(np.diff(table["bed_m"], append=table["bed_m"].iloc[-1:]))
    # The area under the curve: what each step's flow yields, from here down to the outlet.
    table["below_kw"] = np.cumsum(water_power_kw(table["natural_m3s"].to_numpy(), fall_m)[::-1])[
        ::-1
    ]
    return table
