"""Main stems: at each confluence, the branch with the larger catchment carries on."""

import numpy as np

from headrace.arrays import Floats, Ints


def main_branch_above(next_node: Ints, catchment_km2: Floats) -> Ints:
    """For each node, the node above it with the largest catchment, or -1 at a source.

    >>> main_branch_above(np.array([2, 2, 3, -1]), np.array([5.0, 1, 7, 8])).tolist()
    [-1, -1, 0, 2]
    """
    order = np.argsort(-catchment_km2, kind="stable")
    order = order[next_node[order] >= 0]
    below, first = np.unique(next_node[order], return_index=True)
    above = np.full(len(next_node), -1)
    above[below] = order[first]
    return above


def sources_of(above: Ints, step_m: Floats) -> tuple[Ints, Floats]:
    """For each node, the source of its stem and the length of river from there.

    >>> [a.tolist() for a in sources_of(np.array([-1, -1, 0, 2]), np.array([30.0, 9, 40, 0]))]
    [[0, 1, 0, 0], [0.0, 0.0, 30.0, 70.0]]
    """
    source = np.where(above < 0, np.arange(len(above)), above)
    chainage_m = np.where(above < 0, 0.0, step_m[above])
    while (source != source[source]).any():  # each round doubles the length that is covered
        chainage_m, source = chainage_m + chainage_m[source], source[source]
    return source, chainage_m
