"""The river that today's plants already use."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.errors import InputError
from headrace.hydrology.withdrawals import paths_down
from headrace.study.flow.withdrawals import Works, group_points, has_kinds
from headrace.study.snapping import listed, read_points, snap_points
from headrace.study.terrain import Terrain
from headrace.terrain.network import Network


@dataclass(frozen=True)
class ExistingPlant:
    name: str
    intakes: Ints
    returns: Ints  # one node, or none
    depleted: Ints  # each node whose step down has lost water


def read_existing(
    source: Path, terrain: Terrain, snap_m: float, notes: list[str]
) -> list[ExistingPlant]:
    points = read_points(source, terrain, notes)
    nodes = snap_points(points, terrain, snap_m, notes)
    if has_kinds(points):
        groups = list(group_points(points).items())
    else:
        points.table.note('it has no column "kind", so every point was taken to be an intake.')
        groups = [(name, Works([row], None)) for row, name in enumerate(points.names)]
    plants = []
    for name, works in groups:
        intakes = nodes[works.intakes]
        returns = nodes[[] if works.back is None else [works.back]]
        returns = returns[returns >= 0]
        intakes = np.append(
            intakes[intakes >= 0],
            _entries(points.xy_m[works.intakes][intakes < 0], returns, terrain),
        )
        if works.back is None:
            depleted = intakes
        else:
            depleted = depleted_nodes(terrain.network, intakes, returns)
        if len(returns) and (terrain.bed_m[intakes] < terrain.bed_m[returns[0]] - 1e-6).any():
            raise InputError(
                f"{source}: {name} returns its water above an intake. Check whether the kinds are "
                "swapped, and that each point is by the right river."
            )
        plants.append(ExistingPlant(name, intakes, returns, depleted))
    if open_ended := [name for name, works in groups if works.back is None]:
        points.table.note(
            f"{listed(open_ended)} has no return, so only its weir is kept clear, and not the "
            "river below. If it takes water, give it in flow.withdrawals."
        )
    return plants


def _entries(intakes_m: Floats, returns: Ints, terrain: Terrain) -> Ints:
    """For intakes in another basin of a region: the nearest river that enters above the return."""
    entries = terrain.entry_nodes
    entries = entries[paths_down(terrain.network.next_node, entries)[returns].indices]
    if not len(entries):
        return np.zeros(0, np.int64)
    apart_m = np.linalg.norm(terrain.node_xy_m[entries] - intakes_m[:, None], axis=2)
    return np.asarray(entries[apart_m.argmin(axis=1)])


def depleted_nodes(network: Network, intakes: Ints, returns: Ints) -> Ints:
    """From each intake down to where the water is back, which may be on another river or never."""
    below_intake = paths_down(network.next_node, intakes).nonzero()[0]
    restored = paths_down(network.next_node, returns).nonzero()[0]
    return np.union1d(np.setdiff1d(below_intake, restored), intakes)
