"""The upstream area of the rivers that enter a box, from HydroRIVERS.

Its lines miss the DEM's valleys by hundreds of metres. All distances are our assumptions.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from headrace.arrays import Ints
from headrace.io.remote.box import Box
from headrace.io.remote.hydrorivers import Reach
from headrace.io.write.files import write_csv
from headrace.notes import listed
from headrace.stages.terrain.build import Terrain
from headrace.terrain.edges import river_entries
from headrace.workflows.fetch.draft import INFLOWS, Draft, cell_lon_lat, in_metres

_LEAST_KM2 = 5  # HydroRIVERS starts at about twice this
_CROSSING_M = 2500  # between where its line and the DEM's valley cross the edge
_FOLLOW_M, _BESIDE_M = 3000, 600  # so far down, the two must run this close together
# If the DEM's river already has this share of the area, it never left the map.
_ALREADY_THERE = 0.7


@dataclass(frozen=True)
class Crossing:
    lon: float
    lat: float
    area_km2: float
    mean_m3s: float
    course: Any  # the river below, in degrees


def rivers_enter(terrain: Terrain) -> bool:
    dem = terrain.dem
    ground = dem.frame.grid, dem.ground_m, terrain.drainage, terrain.network
    return bool(river_entries(*ground, *terrain.beyond_edge))


def add_inflows(reaches: dict[int, Reach], box: Box, terrain: Terrain, draft: Draft) -> bool:
    """Whether any were found."""
    placed, lost = place_crossings(find_crossings(reaches, box), terrain)
    if lost:
        places = [f"lon {one.lon:.3f}, lat {one.lat:.3f} ({one.area_km2:,.0f} km²)" for one in lost]
        draft.warnings.append(
            f"HydroRIVERS shows rivers that enter the box, but no valley of the DEM leads in from "
            f"them, at {listed(places)}. Their water is not counted. If they matter, fetch a "
            "larger box or add them to flow.inflows."
        )
    if not placed:
        return False
    own_km2, rows = np.isfinite(terrain.dem.ground_m).sum() * terrain.dem.frame.grid.cell_km2, []
    for number, (cell, crossing, area_km2) in enumerate(placed, 1):
        # The map's climate says little about a catchment that is larger than the map.
        is_far = area_km2 > own_km2 and 0 < crossing.mean_m3s / crossing.area_km2 < 0.3
        flow_m3s = crossing.mean_m3s * area_km2 / crossing.area_km2 if is_far else math.nan
        lon, lat = cell_lon_lat(cell, terrain.dem.frame)[0]
        rows.append((f"inflow {number}", lon, lat, round(area_km2, 1), float(f"{flow_m3s:.3g}")))
    table = pd.DataFrame(rows, columns=["id", "lon", "lat", "area_km2", "flow_m3s"])
    write_csv(draft.folder / INFLOWS, table)
    draft.set("flow.inflows", INFLOWS, "rivers that enter the box; add flow_m3s if you know it")
    modelled = table["flow_m3s"].notna().sum()
    draft.warnings.append(
        f"{len(table):,} river(s) enter the box, with up to {table['area_km2'].max():,.0f} km² "
        "upstream by HydroRIVERS. "
        + f"For {modelled} of them, the flow is from its coarse global model. "
        * bool(modelled)
        + "Streams under about 10 km² are not counted. The climate beyond the box, and any dams or "
        "diversions there, are unknown."
    )
    return True


def find_crossings(reaches: dict[int, Reach], box: Box) -> list[Crossing]:
    """Each place where a river comes in, with its area there. The smallest come first."""
    above_km2, crossings = defaultdict[int, float](float), []
    for reach in reaches.values():
        above_km2[reach.next_id] += reach.upland_km2
    for id_, reach in reaches.items():
        line = reach.line
        if not line.intersects(box.polygon.exterior):
            continue
        for part in shapely.get_parts(shapely.line_merge(line & box.polygon, directed=True)):
            start = shapely.get_point(part, 0)
            if start is None or start.distance(box.polygon.exterior) > 1e-9:
                continue
            # A reach gains its own area evenly. One with none above it is taken to start at half.
            first_km2 = above_km2[id_] or reach.upland_km2 / 2
            share = line.project(start, normalized=True)
            area_km2 = first_km2 + share * (reach.upland_km2 - first_km2)
            course, below = [substring(line, share, 1, normalized=True)], reach
            while below.next_id in reaches and len(course) < 50:
                below = reaches[below.next_id]
                course.append(below.line)
            mean_m3s = reach.mean_m3s * area_km2 / max(reach.upland_km2, _LEAST_KM2)
            path = shapely.LineString(shapely.get_coordinates(course))
            crossings.append(Crossing(start.x, start.y, area_km2, mean_m3s, path))
    return sorted(
        (one for one in crossings if one.area_km2 >= _LEAST_KM2), key=lambda c: c.area_km2
    )


def place_crossings(
    crossings: list[Crossing], terrain: Terrain
) -> tuple[list[tuple[int, Crossing, float]], list[Crossing]]:
    """The cell and the area to add for each that the DEM has a valley for; and the others.

    Both have the largest first. A river that winds along the edge comes in several times, and
    gets each time only what the DEM's river lacks.
    """
    frame, network, drainage = terrain.dem.frame, terrain.network, terrain.drainage
    grid, (cells, guess_km2) = frame.grid, terrain.beyond_edge
    keep = (guess_km2 >= 0.1) & (network.first_nodes(drainage, cells) >= 0)
    cells, guess_km2 = cells[keep], guess_km2[keep]
    starts = shapely.points(grid.to_map(grid.positions(cells)))
    nodes = shapely.STRtree(shapely.points(terrain.node_xy_m))
    placed, lost, fed = list[tuple[int, Crossing, float]](), [], list[Ints]()
    for crossing in crossings:
        # Only rivers that flow on through this crossing are part of its area.
        counted_km2, place = np.zeros(network.size), shapely.Point(crossing.lon, crossing.lat)
        for (_, earlier, km2), below in zip(placed, fed, strict=True):
            counted_km2[below] += km2 * (earlier.course.distance(place) < 1e-6)
        course = in_metres(crossing.course, frame)
        entry, best, most_km2 = shapely.get_point(course, 0), -1, 0.0
        for index in np.flatnonzero(shapely.dwithin(starts, entry, _CROSSING_M)):
            way = drainage.course(cells[index], min(_FOLLOW_M, course.length) / grid.cell_m)
            apart_m = shapely.distance(shapely.points(grid.to_map(grid.positions(way))), course)
            score = guess_km2[index] * math.exp(-3 * starts[index].distance(entry) / _CROSSING_M)
            if np.quantile(apart_m, 0.9) <= _BESIDE_M and score > most_km2:
                best, most_km2 = int(cells[index]), score
        near = nodes.query(entry, "dwithin", _BESIDE_M)
        if best >= 0:
            near = np.append(near, network.first_nodes(drainage, np.array([best])))
        there_km2 = (network.catchment_km2 + counted_km2)[near].max(initial=0)
        if _ALREADY_THERE <= there_km2 / crossing.area_km2 <= 1 / _ALREADY_THERE:
            continue
        if best < 0:
            lost.append(crossing)
            continue
        below = network.nodes_at(drainage.course(best))
        below = below[below >= 0]
        added_km2 = crossing.area_km2 - counted_km2[below[0]]
        if added_km2 >= _LEAST_KM2:
            fed.append(below)
            placed.append((best, crossing, float(added_km2)))
    return placed[::-1], lost[::-1]
