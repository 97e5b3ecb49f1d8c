"""The river that loses water between any two nodes, and the way up and down a river."""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.terrain.network import Network
from headrace.terrain.routing import OUTLET


class Diversion(NamedTuple):
    nodes: Ints  # from the intake down to where the water is back, or to the river's end
    length_m: float
    returns_to_river: bool  # the powerhouse is downstream of the intake


def diversion(network: Network, intake: int, powerhouse: int) -> Diversion:
    """Water that is given to another river is back where the two rivers meet."""
    nodes, other = [intake], powerhouse
    while True:
        while other != OUTLET and other < nodes[-1]:
            other = network.next_node[other]
        if other == nodes[-1] or network.next_node[nodes[-1]] == OUTLET:
            length_m = float(network.step_m[nodes[:-1]].sum())
            return Diversion(np.array(nodes), length_m, nodes[-1] == powerhouse)
        nodes.append(network.next_node[nodes[-1]])


def along_river(network: Network, node: int, most_m: float) -> tuple[Ints, Floats]:
    """The nodes from this one downstream and their distances, or up the main river if `most_m` is
    negative. The distances then are negative too.
    """
    nodes, along_m = [node], [0.0]
    while True:
        last = nodes[-1]
        if most_m >= 0:
            node, step_m = network.next_node[last], network.step_m[last]
        else:
            node = last - 1 if last and network.next_node[last - 1] == last else OUTLET
            step_m = -network.step_m[node]
        if node == OUTLET or abs(along_m[-1] + step_m) > abs(most_m):
            return np.array(nodes), np.array(along_m)
        nodes.append(node)
        along_m.append(along_m[-1] + step_m)
