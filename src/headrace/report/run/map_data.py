"""The names on the map, and the polygons of the study's area with their totals."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from headrace.report.packing import Packer
from headrace.report.wording import rounded_columns
from headrace.results.run import Results

_LABELS = 20_000
_AREA_TABLE = (
    *("name", "dem_km2", "theoretical_mwh", "planning_mwh", "technical_mwh", "financial_mwh"),
    *("plants", "power_kw", "energy_mwh", "capital_cost", "npv", "depleted_km"),
)


def area_data(results: Results, pack: Packer, origin_m: tuple[float, float]) -> dict[str, Any]:
    """`home` is the box that the map opens on."""
    areas, whole_m = results.areas, results._dem.frame.grid.bounds_m
    names = [name for name in _AREA_TABLE if name in areas and len(areas)]
    on_map = shapely.clip_by_rect(areas.geometry.to_numpy(), *whole_m)
    home_m = None
    if shapely.area(on_map).sum():
        box_m = shapely.total_bounds(on_map)
        home_m = (box_m + 0.05 * (box_m - np.roll(box_m, 2)) - origin_m * 2).tolist()
    currency = results.study.finance.currency
    return {
        "areas": pack.outlines(areas.geometry),
        "areaTotals": pack.table({name: areas[name] for name in names}),
        "areaColumns": rounded_columns("areas", names, currency) if names else {},
        "home": home_m,
    }


def map_labels(results: Results, origin_m: tuple[float, float]) -> dict[str, Any]:
    """In the order in which they may take the room: areas, then rivers and places by turns."""
    parts, areas, labels = [], results.areas, results._labels
    if len(areas):
        inside = areas.representative_point()
        columns = {"name": areas["name"], "x": inside.x, "y": inside.y}
        parts.append(pd.DataFrame(columns | {"kind": "area", "angle": 0.0}).dropna())
    if len(labels):
        labels = labels.assign(has_plant=labels["name"].isin(results.plants.get("place", [])))
        labels = labels.sort_values(["size", "has_plant"], ascending=False)
        turn = labels.groupby("is_river").cumcount().to_numpy()
        labels = labels.iloc[np.argsort(turn, kind="stable")[:_LABELS]]
        parts.append(labels.assign(kind=np.where(labels["is_river"], "river", "place")))
    if not parts:
        return {"name": []}
    table = pd.concat(parts, ignore_index=True)
    table[["x", "y"]] = (table[["x", "y"]] - np.array(origin_m)).round()
    return {name: table[name] for name in ("name", "kind", "x", "y", "angle")}
