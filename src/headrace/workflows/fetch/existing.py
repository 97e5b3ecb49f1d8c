"""Existing plants, from what OpenStreetMap has of them: powerhouses, pipes and weirs.

The map seldom says which intake feeds which powerhouse. All distances are our assumptions.
"""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from headrace.arrays import Ints
from headrace.io.remote import osm_tags
from headrace.io.remote.overpass import Element
from headrace.io.write.files import write_csv
from headrace.notes import listed
from headrace.stages.terrain.build import Terrain
from headrace.stages.terrain.points import on_map
from headrace.terrain.network import Network
from headrace.workflows.fetch.draft import EXISTING, Draft, cell_lon_lat, in_metres
from headrace.workflows.fetch.osm import OsmLayers

_SAME_PLANT_M = 150  # between a plant, its generators, and the end of its pipe
_JOINED_M = 50  # between two pieces of one waterway
_INTAKE_M, _POWERHOUSE_M = 200, 500  # from the DEM's river
_WEIR_ABOVE_M = 3000
BY_PIPE, BY_WEIR, ALONE = "mapped waterway", "nearest weir upstream", "powerhouse alone"


@dataclass(frozen=True)
class Plant:
    name: str
    osm: str
    basis: str
    intakes: list[int]  # nodes
    back: int  # a node, or -1


def add_existing(
    elements: list[Element], layers: OsmLayers, terrain: Terrain, draft: Draft
) -> None:
    houses = [e for e in elements if osm_tags.is_powerhouse(e.tags) and e.parts]
    weirs = [e for e in elements if e.tags.get("waterway") in ("dam", "weir") and e.parts]
    pipes = [e for e in elements if osm_tags.is_conduit(e.tags) and e.line]
    layers.write("powerhouses", layers.points(houses), ["plant:output:electricity"])
    layers.write("weirs", layers.points(weirs), ["waterway"])
    plants, unplaced, spare_weirs = find_plants(houses, pipes, weirs, terrain)
    if plants:
        _write(plants, terrain, draft)
        draft.set("siting.existing", EXISTING, "check these, and add the plants that you know")
    draft.warnings.append(_warning(plants, unplaced, spare_weirs))


def find_plants(
    houses: list[Element], pipes: list[Element], weirs: list[Element], terrain: Terrain
) -> tuple[list[Plant], list[str], int]:
    """Also the names of powerhouses that are by no river, and the number of unused weirs."""
    frame, bed_m = terrain.dem.frame, terrain.bed_m
    nodes = shapely.STRtree(shapely.points(terrain.node_xy_m))

    def node_at(shape: Any, within_m: float) -> int:
        return int(next(iter(nodes.query_nearest(shape, within_m)), -1))

    houses, spots = _powerhouses(houses, terrain)
    backs = [node_at(spot, _POWERHOUSE_M) for spot in spots]
    lines = in_metres(np.array([pipe.line for pipe in pipes], object), frame)
    plants, served = [], set[int]()
    for group in _groups(lines, _JOINED_M):
        whole = shapely.multilinestrings(lines[group])
        own = [i for i, spot in enumerate(spots) if whole.distance(spot) <= _SAME_PLANT_M]
        # Of a cascade on one waterway, the lowest powerhouse gives the water back.
        lowest = min((i for i in own if backs[i] >= 0), key=lambda i: bed_m[backs[i]], default=None)
        back = -1 if lowest is None else backs[lowest]
        ends = [end for end in _free_ends(lines[group]) if not _near(end, spots[own])]
        found = {node_at(end, _INTAKE_M) for end in ends} - {-1}
        intakes = sorted(node for node in found if back < 0 or bed_m[node] > bed_m[back])
        # A pipe under pressure with no powerhouse and no stated use may be for drinking water.
        if intakes and (own or any("usage" in pipes[i].tags for i in group)):
            first = houses[own[0] if lowest is None else lowest] if own else pipes[group[0]]
            plants.append(Plant(first.name, first.id, BY_PIPE, intakes, back))
            served.update(own)
    points = in_metres(np.array([weir.point for weir in weirs], object), frame)
    at_weir = {node_at(point, _INTAKE_M) for point in points} - {-1}
    free = at_weir - {node for plant in plants for node in plant.intakes}
    unplaced = []
    for i, (house, back) in enumerate(zip(houses, backs, strict=True)):
        if i in served:
            continue
        if back < 0:
            is_inside = on_map(shapely.get_coordinates(spots[i]), terrain)[0]
            unplaced += [house.name or house.id] if is_inside else []
        elif (weir := _weir_above(terrain.network, free, back)) not in (-1, back):
            plants.append(Plant(house.name, house.id, BY_WEIR, [weir], back))
            free.remove(weir)
        else:
            plants.append(Plant(house.name, house.id, ALONE, [back], back))
    return plants, unplaced, len(free)


def _powerhouses(houses: list[Element], terrain: Terrain) -> tuple[list[Element], Any]:
    """One for each plant, although the plant and its generators may all be mapped."""
    spots, chosen = [], []
    # A relation also holds the plant's dams and pipes, so its middle is not its powerhouse.
    located = [e for e in houses if not e.id.startswith("relation") or e.area is not None]
    points = in_metres(np.array([house.point for house in located], object), terrain.dem.frame)
    for group in _groups(points, _SAME_PLANT_M):
        best = min(group, key=lambda i: (not located[i].name, located[i].tags["power"] != "plant"))
        chosen.append(located[best])
        spots.append(points[best])
    for site in (e for e in houses if e.id.startswith("relation") and e.area is None):
        members = in_metres(shapely.MultiPoint(np.concatenate(site.parts)), terrain.dem.frame)
        if any(members.distance(spot) <= _SAME_PLANT_M for spot in spots):
            continue
        xy_m = shapely.get_coordinates(members)
        if len(xy_m := xy_m[on_map(xy_m, terrain)]):
            ground_m = terrain.dem.ground_m.ravel()[terrain.dem.frame.grid.cells_at(xy_m)[0]]
            chosen.append(site)
            spots.append(shapely.Point(xy_m[ground_m.argmin()]))
    return chosen, np.array(spots, object)


def _groups(shapes: Any, within_m: float) -> list[Ints]:
    """Of shapes that are linked by gaps of no more than this."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if not len(shapes):
        return []
    pairs = shapely.STRtree(shapes).query(shapes, "dwithin", within_m)
    links = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(len(shapes),) * 2)
    count, labels = connected_components(links, directed=False)
    return [np.flatnonzero(labels == label) for label in range(count)]


def _free_ends(lines: Any) -> list[Any]:
    """Where a waterway starts or stops. Twin pipes end side by side, so their ends count too."""
    ends = [shapely.get_point(line, index) for line in lines for index in (0, -1)]
    found = []
    for index, end in enumerate(ends):
        own, far = index // 2, ends[index ^ 1]
        others = [line for i, line in enumerate(lines) if i != own and not _is_twin(line, end, far)]
        found += [] if any(line.distance(end) <= _JOINED_M for line in others) else [end]
    return found


def _is_twin(line: Any, *ends: Any) -> bool:
    return all(line.distance(end) <= _JOINED_M for end in ends)


def _near(point: Any, spots: Any) -> bool:
    return bool(shapely.dwithin(spots, point, _SAME_PLANT_M).any())


def _weir_above(network: Network, weirs: set[int], powerhouse: int) -> int:
    """The nearest one on the powerhouse's own river, or -1."""
    node, length_m = powerhouse, 0.0
    # The nodes of a stem have consecutive numbers.
    while node not in weirs:
        if node == 0 or network.next_node[node - 1] != node or length_m > _WEIR_ABOVE_M:
            return -1
        node -= 1
        length_m += network.step_m[node]
    return node


def _write(plants: list[Plant], terrain: Terrain, draft: Draft) -> None:
    names, rows = Counter(plant.name for plant in plants), []
    for number, plant in enumerate(plants, 1):
        name = plant.name if plant.name and names[plant.name] == 1 else f"{plant.name} ({number})"
        points = [("intake", node) for node in plant.intakes] + [("return", plant.back)]
        for kind, node in points[: None if plant.back >= 0 else -1]:
            lon, lat = cell_lon_lat(terrain.network.cell[node], terrain.dem.frame)[0]
            rows.append(
                (
                    name if plant.name else f"{plant.osm} {name.strip()}",
                    kind,
                    lon,
                    lat,
                    plant.basis,
                    plant.osm,
                )
            )
    columns = ["id", "kind", "lon", "lat", "basis", "osm"]
    write_csv(draft.folder / EXISTING, pd.DataFrame(rows, columns=columns))


def _warning(plants: list[Plant], unplaced: list[str], spare_weirs: int) -> str:
    def names(basis: str) -> list[str]:
        return [plant.name or plant.osm for plant in plants if plant.basis == basis]

    parts = [] if plants or unplaced else ["OpenStreetMap shows no hydropower plant here."]
    for found, text in (
        (names(BY_PIPE), "The river is kept free along the mapped waterways of {}."),
        (names(BY_WEIR), "The intake of {} is a guess: the nearest weir upstream."),
        (names(ALONE), "No intake was found for {}, so new plants above may use the same water."),
        (unplaced, "No river of the study passes {}, so nothing is kept free there."),
    ):
        parts += [text.format(listed(found))] if found else []
    if spare_weirs:
        parts.append(f"{spare_weirs:,} weir(s) or dam(s) of unknown use bar nothing.")
    return (
        f"Existing plants: {' '.join(parts)} The map lacks many plants and does not say how much "
        "water they take, so check the water rights (siting.existing, flow.withdrawals)."
    )
