"""The river that today's plants already use."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from headrace.arrays import Ints
from headrace.hydrology.withdrawals import paths_down
from headrace.notes import Notes, listed
from headrace.stages.flow.water_users import (
    Works,
    group_points,
    has_kinds,
    place_works,
)
from headrace.stages.terrain.build import Terrain
from headrace.stages.terrain.points import read_points
from headrace.terrain.network import Network


@dataclass(frozen=True)
class ExistingPlant:
    name: str
    intakes: Ints
    returns: Ints  # one node, or none
    depleted: Ints  # each node whose step down has lost water


def read_existing(
    source: Path, terrain: Terrain, snap_m: float, notes: Notes
) -> list[ExistingPlant]:
    points = read_points(source, terrain, notes)
    if has_kinds(points):
        groups = group_points(points)
    else:
        points.table.note(
            "kind_assumed", 'it has no column "kind", so every point was taken to be an intake.'
        )
        names = points.names
        groups = {
            name if names.count(name) == 1 else f"{name} ({row + 1})": Works([row], None)
            for row, name in enumerate(names)
        }
    nodes, plants = place_works(points, groups, terrain, snap_m, notes), []
    for name, works in groups.items():
        intakes = nodes[works.intakes]
        returns = nodes[[] if works.back is None else [works.back]]
        intakes, returns = intakes[intakes >= 0], returns[returns >= 0]
        if works.back is None:
            depleted = intakes
        else:
            depleted = depleted_nodes(terrain.network, intakes, returns)
        plants.append(ExistingPlant(name, intakes, returns, depleted))
    if open_ended := [name for name, works in groups.items() if works.back is None]:
        points.table.note(
            "return_missing",
            f"{listed(open_ended)} has no return, so only its weir is kept clear, and not the "
            "river below. If it takes water, give it in flow.withdrawals.",
        )
    return plants


def depleted_nodes(network: Network, intakes: Ints, returns: Ints) -> Ints:
    """From each intake down to where the water is back, which may be on another river or never."""
    below_intake = paths_down(network.next_node, intakes).nonzero()[0]
    restored = paths_down(network.next_node, returns).nonzero()[0]
    return np.union1d(np.setdiff1d(below_intake, restored), intakes)
