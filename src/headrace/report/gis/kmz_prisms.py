"""A prism for each river node, as tall as its head and darker with power (Masoero 2014, Fig. 4)."""

import math
from html import escape
from typing import Any

import numpy as np
import pyproj
import shapely

from headrace.arrays import Floats, Ints
from headrace.hydrology.potential_network import DISTANCES_KM
from headrace.io.frame import project
from headrace.io.write import kml
from headrace.report.colours import COLOURS, RAMP
from headrace.results.columns import described
from headrace.results.run import Results

MAX_PRISMS = 8000
_PRISMS_SHARE = 0.8  # of the placemarks, if there is no room for all
DOT = "files/dot.png"
HEAD, POWER = "river_1km_head_m", "river_1km_actual_kw"
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) / 2
_LABELS = {"Labels: head": HEAD, "Labels: mean flow": "actual_m3s", "Labels: potential": POWER}
_OF_NODE = described("nodes", ("bed_m", "catchment_km2", "natural_m3s", "actual_m3s", "usable_m3s"))
_DOWNSTREAM = {
    km: [f"{way}_{km}km_{what}" for way in ("river", "radius") for what in ("head_m", "actual_kw")]
    for km in DISTANCES_KM
}
_OF_NETWORK = described("potential_network", (n for row in _DOWNSTREAM.values() for n in row))


def network_parts(results: Results, limits_kw: list[float], room: int) -> tuple[list[str], str]:
    """Styles and folders with at most `room` placemarks, and the sentences that explain them."""
    xy_m = shapely.get_coordinates(results.nodes.geometry)
    all_kw = results.potential_network[POWER].to_numpy(float)
    cell_m = results._cell_m
    kept, square_m = _strongest(xy_m, all_kw, cell_m, min(MAX_PRISMS, int(_PRISMS_SHARE * room)))
    labelled, label_square_m = _strongest(
        xy_m[kept], all_kw[kept], cell_m, (room - len(kept)) // len(_LABELS)
    )
    nodes, network = results.nodes.iloc[kept], results.potential_network.iloc[kept]
    corners_m = xy_m[kept, None] + _SQUARE * max(0.8 * cell_m, 0.2 * square_m)
    crs, wgs84 = results._dem.frame.crs, pyproj.CRS(4326)
    rings = project(crs, wgs84, corners_m.reshape(-1, 2)).reshape(-1, 5, 2)
    centres = rings[:, :4].mean(axis=1).tolist()
    heights_m = np.nan_to_num(network[HEAD].to_numpy(float)).round(1).tolist()
    shades = np.where(np.isnan(all_kw[kept]), len(RAMP), np.digitize(all_kw[kept], limits_kw))
    data = _data(nodes, network)

    note = (
        "Each prism is as tall as the fall over the next 1 km of river. Its colour is the gross "
        "power of the mean flow, after withdrawals, through that fall. Prisms overlap in their "
        "use of the river: do not add them up."
    )
    if square_m:
        note = (
            f"Thinned to {len(kept):,} of {len(xy_m):,} nodes: the most powerful in each square "
            f"of {square_m:,.0f} m. All are in results.gpkg. {note}"
        )
    prisms = (
        kml.placemark(f"Node {row['node']}", f"p{shade}", kml.prism(ring, height_m), row)
        for row, shade, ring, height_m in zip(data, shades, rings.tolist(), heights_m, strict=True)
    )
    parts = [
        kml.style(f"p{shade}", kml.area_look(colour), _balloon())
        for shade, colour in enumerate([*RAMP, COLOURS["unknown"]])
    ]
    parts.append(kml.style("label", kml.icon_look(DOT, "#FFFFFF", 0, 0.7)))
    parts.append(kml.folder("Potential" + " (thinned)" * bool(square_m), prisms, note))
    about_labels = f"The most powerful node in each square of {label_square_m:,.0f} m is labelled."
    for name, field in _LABELS.items():
        unit = (_OF_NODE | _OF_NETWORK)[field].unit
        labels = (
            kml.placemark(f"{text} {unit}", "label", kml.point(at, height_m), visible=False)
            for text, at, height_m in ((data[i][field], centres[i], heights_m[i]) for i in labelled)
            if text != "-"
        )
        parts.append(kml.folder(name, labels, about_labels * bool(label_square_m), visible=False))
    return parts, note


def _strongest(xy_m: Floats, power_kw: Floats, cell_m: float, most: int) -> tuple[Ints, float]:
    """All nodes and 0; or, if they are too many, the best of each square and the squares' side."""
    if len(xy_m) <= most:
        return np.arange(len(xy_m)), 0
    order = np.argsort(-power_kw, kind="stable")  # NaN comes last
    offset_m, side_m = xy_m[order] - xy_m.min(axis=0), cell_m * len(xy_m) / most / 2
    while True:
        side_m = 10 * math.ceil(1.2 * side_m / 10)
        column, row = (offset_m // side_m).astype(np.int64).T
        first = np.unique(row * (column.max() + 1) + column, return_index=True)[1]
        if len(first) <= most:
            return np.sort(order[first]), side_m


def _data(nodes: Any, network: Any) -> list[dict[str, str]]:
    def shown(values: Any, decimals: int) -> list[str]:
        return ["-" if math.isnan(v) else f"{v:z.{decimals}f}" for v in values.tolist()]

    columns = {"node": shown(nodes["node"], 0)}
    for table, about in ((nodes, _OF_NODE), (network, _OF_NETWORK)):
        columns |= {name: shown(table[name], about[name].decimals or 0) for name in about}
    columns["status"] = [
        (f"Used by plant {plant_id}." if plant_id else f"No plant: {escape(why)}.")
        + " Water probably enters over the map's edge, so the real flow may be larger." * cut
        for plant_id, why, cut in zip(
            nodes["plant_id"], nodes["why_no_plant"], nodes["edge_cut"], strict=True
        )
    ]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _balloon() -> str:
    """One template for all prisms. The viewer fills in each $[name]."""
    facts = "".join(
        f'<tr><td>{about.label}</td><td align="right">$[{name}] {about.unit}</td></tr>'
        for name, about in _OF_NODE.items()
    )
    rows = "".join(
        f'<tr align="right"><td>{km} km</td>{"".join(f"<td>$[{n}]</td>" for n in names)}</tr>'
        for km, names in _DOWNSTREAM.items()
    )
    return (
        f'<b>$[name]</b><p>$[status]</p><table width="340">{facts}</table><br><table width="340">'
        '<tr align="right"><th></th><th colspan="2">Along the river</th>'
        '<th colspan="2">In a straight line</th></tr><tr align="right"><th>To</th>'
        f"{'<th>Head, m</th><th>Gross kW</th>' * 2}</tr>{rows}</table>"
    )
