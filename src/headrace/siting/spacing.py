"""Distances along the river to the nearest marked node."""

import numpy as np

from headrace.arrays import Floats, Ints, kernel
from headrace.siting.candidates import LENGTH_TOLERANCE_M
from headrace.terrain.routing import OUTLET


def too_close(
    next_node: Ints, step_m: Floats, intakes: Ints, returns: Ints, spacing_m: float
) -> tuple[Ints, Ints]:
    """Nodes that cannot take an intake, and those that cannot take a powerhouse, beside these."""
    below_m, above_m = _distances(next_node, step_m, intakes, returns)
    gap_m = spacing_m - LENGTH_TOLERANCE_M
    return np.flatnonzero(below_m < gap_m), np.flatnonzero(above_m < gap_m)


@kernel
def _distances(
    next_node: Ints, step_m: Floats, intakes: Ints, returns: Ints
) -> tuple[Floats, Floats]:
    below_m, above_m = np.full(len(next_node), np.inf), np.full(len(next_node), np.inf)
    below_m[returns], above_m[intakes] = 0.0, 0.0
    for node in range(len(next_node)):
        if next_node[node] != OUTLET:
            below_m[next_node[node]] = min(below_m[next_node[node]], below_m[node] + step_m[node])
    for node in range(len(next_node) - 1, -1, -1):
        if next_node[node] != OUTLET:
            above_m[node] = min(above_m[node], above_m[next_node[node]] + step_m[node])
    return below_m, above_m
