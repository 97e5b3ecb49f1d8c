"""Rivers that enter from beyond the map."""

from dataclasses import dataclass, replace

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.errors import InputError
from headrace.hydrology.flow import local_gain, sum_upstream
from headrace.hydrology.withdrawals import paths_down
from headrace.notes import Notes
from headrace.settings.flow import FlowSettings
from headrace.stages.flow.entries import note_entries
from headrace.stages.flow.plausibility import check_runoff
from headrace.stages.terrain.build import Terrain
from headrace.stages.terrain.places import place_of
from headrace.stages.terrain.points import Points, read_points

# Those of the Amazon.
_LARGEST_BASIN_KM2, _LARGEST_RIVER_M3S = 7e6, 2.3e5


@dataclass(frozen=True)
class Inflows:
    """Sums at each node, over the inflows at and above it."""

    stated_m3s: Floats
    ungauged_km2: Floats  # area whose flow is not stated
    area_km2: Floats
    area_unknown: Floats  # the number of inflows with a flow alone


def add_inflows(settings: FlowSettings, terrain: Terrain, notes: Notes) -> tuple[Terrain, Inflows]:
    """The terrain comes back with the added area in its catchments."""
    network = terrain.network
    if not settings.inflows or not network.size:
        note_entries(terrain, np.zeros(network.size, np.bool_), notes)
        return terrain, Inflows(*np.zeros((4, network.size)))
    points = read_points(settings.inflows, terrain, notes, settings.snap_m)
    flow_m3s, area_km2 = points.amounts("flow_m3s"), points.amounts("area_km2")
    if (empty := np.isnan(flow_m3s) & np.isnan(area_km2)).any():
        raise points.table.error(int(empty.argmax()), "needs flow_m3s, area_km2 or both.")
    if (huge := (area_km2 > _LARGEST_BASIN_KM2) | (flow_m3s > _LARGEST_RIVER_M3S)).any():
        raise points.table.error(int(huge.argmax()), "is larger than any river. Give km² and m³/s.")
    for name, m3s, km2 in zip(points.names, flow_m3s, area_km2, strict=True):
        if m3s > 0 and km2 > 0:
            check_runoff(m3s / km2, f"The inflow {name}", notes)
    amounts_stated = f"{np.nansum(flow_m3s):,.6g} m³/s and {np.nansum(area_km2):,.6g} km²"
    points.table.note(
        "inflow_totals", f"its inflows state {amounts_stated} in all. Check that this is so."
    )
    nodes = _entry_nodes(points, terrain, settings.snap_m, notes)
    below = paths_down(network.next_node, nodes)
    amounts = flow_m3s, np.where(np.isnan(flow_m3s), area_km2, 0), area_km2, np.isnan(area_km2)
    inflows = Inflows(*(below @ np.nan_to_num(amount.astype(float)) for amount in amounts))
    if np.isnan(flow_m3s).any():
        points.table.note(
            "inflow_flow_assumed",
            "an inflow without flow_m3s has the mean runoff of the map's rivers.",
        )
    if np.isnan(area_km2).any():
        points.table.note(
            "inflow_without_area", "an inflow without area_km2 adds nothing to catchment areas."
        )

    # The inflow accounts for whatever lies beyond the edge above it.
    edge_cells = terrain.drainage.accumulate(terrain.drainage.on_edge)[network.cell]
    explained = np.zeros(network.size)
    explained[nodes] = 1
    is_above = explained > 0
    for node in range(int(nodes.max()), -1, -1):
        is_above[node] |= network.next_node[node] >= 0 and is_above[network.next_node[node]]

    def unexplained(totals: Floats) -> Floats:
        own = np.where(is_above, 0, local_gain(network.next_node, totals))
        return np.where(below.sum(axis=1) > 0, sum_upstream(network.next_node, own), totals)

    network = replace(
        network,
        catchment_km2=network.catchment_km2 + inflows.area_km2,
        touches_edge=unexplained(edge_cells) > 0.5,
        beyond_km2=None if network.beyond_km2 is None else unexplained(network.beyond_km2),
    )
    terrain = replace(terrain, network=network)
    note_entries(terrain, is_above, notes)
    return terrain, inflows


def _entry_nodes(points: Points, terrain: Terrain, max_m: float, notes: Notes) -> Ints:
    """Near the edge a river has too little catchment to be on the network. So its water starts on
    the nearest valley floor, and runs down to the first node.
    """
    dem, grid, drainage = terrain.dem, terrain.dem.frame.grid, terrain.drainage
    meets, cells_drained = drainage.first_met(terrain.network.cell), drainage.cells_drained()
    reach = int(max_m / grid.cell_m) + 1
    offsets = np.indices((2 * reach + 1,) * 2).reshape(2, -1).T - reach
    nodes = []
    for name, xy_m in zip(points.names, points.xy_m, strict=True):
        near = np.round(grid.from_map(xy_m[None])) + offsets
        apart_m = np.hypot(*(grid.to_map(near) - xy_m).T)
        inside = ((near >= 0) & (near < grid.shape)).all(axis=1) & (apart_m <= max_m)
        cells = np.ravel_multi_index(tuple(near[inside].astype(np.int64).T), grid.shape)
        drains = meets[cells] >= 0
        cells, apart_m = cells[drains], apart_m[inside][drains]
        if not len(cells):
            raise InputError(
                f"{points.table.path}: no ground within {max_m:g} m of {name} drains to a river. "
                "Put the point on the river, a little inside the DEM, or raise flow.snap_m."
            )
        on_floor = cells_drained[cells] >= cells_drained[cells].max() / 4
        nodes.append(meets[cells[np.where(on_floor, apart_m, np.inf).argmin()]])
        joins_m = terrain.node_xy_m[nodes[-1]]
        notes.add(
            "inflow_placed",
            f"{points.table.path.name}: {name} joins the river network "
            f"{np.hypot(*(joins_m - xy_m)):,.0f} m from its point, at "
            f"{place_of(dem, *joins_m)}, where the ground is "
            f"{dem.ground_m.ravel()[terrain.network.cell[nodes[-1]]]:.0f} m high.",
            points.table.path.name,
        )
    return np.array(nodes, np.int64)
