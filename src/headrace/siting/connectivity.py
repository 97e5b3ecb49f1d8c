"""How much of a river network stays connected for fish."""

import numpy as np

from headrace.arrays import Floats, Ints, kernel
from headrace.terrain.routing import OUTLET


def connectivity_index(next_node: Ints, step_m: Floats, weirs: Ints, passability: float) -> float:
    """The dendritic connectivity index for river fish (Cote et al. 2009), from 0 to 100.

    It is the chance of getting from one random point of a river system to another, when each weir
    is passed with this chance. Systems that never meet on the map are not counted against it.
    """
    passed = np.ones(len(next_node))
    whole = _connected_pairs(next_node, step_m, passed)
    passed[weirs] = passability
    return 100 * _connected_pairs(next_node, step_m, passed) / whole if whole else 100.0


@kernel
def _connected_pairs(next_node: Ints, step_m: Floats, passed: Floats) -> float:
    """Pairs of points are counted at the node where their ways down meet."""
    above_m, pairs = np.zeros(len(next_node)), 0.0
    for node in range(len(next_node)):
        pairs += above_m[node] ** 2
        if next_node[node] != OUTLET:
            pairs -= (passed[node] * above_m[node]) ** 2
            above_m[next_node[node]] += passed[node] * above_m[node] + step_m[node]
    return pairs
