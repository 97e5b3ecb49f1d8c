"""Every pair of an intake and a return that one plant could join."""

from dataclasses import dataclass

import numpy as np

from headrace.arrays import Bools, Floats, Ints, kernel
from headrace.terrain.routing import OUTLET

# Lengths are sums of steps, so one that is exactly at a limit may be off by rounding.
LENGTH_TOLERANCE_M = 1e-6


@dataclass(frozen=True)
class Candidates:
    """Grouped by intake: the one that bypasses k steps below node i is at `first[i] + k - 1`."""

    first: Ints  # one per node, then the number of candidates
    intake: Ints
    powerhouse: Ints  # the node where the water returns
    length_m: Floats

    def from_intakes(self, nodes: Ints) -> Ints:
        """All that start at these nodes, in their order."""
        ends = self.first[nodes + 1]
        counts = ends - self.first[nodes]
        return np.asarray(np.arange(counts.sum()) + np.repeat(ends - counts.cumsum(), counts))


def count_candidates(next_node: Ints, step_m: Floats, blocked: Bools, max_length_m: float) -> Ints:
    """The number of returns within `max_length_m` below each node.

    No node from intake to return may be `blocked`: s is not in Ac or Av, the excluded and the
    visible areas (Garegnani 2018, Eq. 6).

    >>> next_node, blocked = np.array([1, 2, 3, OUTLET]), np.array([False, False, False, True])
    >>> count_candidates(next_node, np.full(4, 100.0), blocked, 1000).tolist()
    [2, 1, 0, 0]
    """
    return _count(next_node, step_m, blocked, max_length_m + LENGTH_TOLERANCE_M)


def list_candidates(next_node: Ints, step_m: Floats, counts: Ints) -> Candidates:
    """Each with its length along the river, l = |s_intake - s_return| (Garegnani 2018, Eq. 2).

    >>> next_node, step_m = np.array([1, 2, OUTLET]), np.array([30.0, 40.0, 0.0])
    >>> list_candidates(next_node, step_m, np.array([2, 1, 0])).length_m.tolist()
    [30.0, 70.0, 40.0]
    """
    first = np.concatenate([[0], np.cumsum(counts)])
    intake = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    return Candidates(first, intake, *_walk(next_node, step_m, first))


@kernel
def mark_bypassed(next_node: Ints, intake: Ints, powerhouse: Ints) -> Ints:
    plant = np.zeros(len(next_node), np.int64)
    for i in range(len(intake)):
        node = np.int64(intake[i])
        while node != powerhouse[i]:
            plant[node], node = i + 1, next_node[node]
    return plant


@kernel
def _count(next_node: Ints, step_m: Floats, blocked: Bools, max_length_m: float) -> Ints:
    counts = np.zeros(len(next_node), np.int64)
    for intake in np.flatnonzero(~blocked):
        node, length_m = intake, step_m[intake]
        while next_node[node] != OUTLET and length_m <= max_length_m:
            node = next_node[node]
            if blocked[node]:
                break
            counts[intake] += 1
            length_m += step_m[node]
    return counts


@kernel
def _walk(next_node: Ints, step_m: Floats, first: Ints) -> tuple[Ints, Floats]:
    powerhouse, length_m = np.empty(first[-1], np.int32), np.empty(first[-1])
    for intake in range(len(next_node)):
        node, walked_m = intake, 0.0
        for candidate in range(first[intake], first[intake + 1]):
            walked_m += step_m[node]
            node = next_node[node]
            powerhouse[candidate], length_m[candidate] = node, walked_m
    return powerhouse, length_m
