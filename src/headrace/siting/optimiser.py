"""The best set of plants on a river tree, exactly, in one sweep from the sources."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints, kernel
from headrace.siting.candidates import LENGTH_TOLERANCE_M, Candidates
from headrace.terrain.routing import OUTLET


class Tree(NamedTuple):
    """The steps of the rivers in depth-first order: each is followed by all that lie above it."""

    node: Ints
    below: Ints  # a place in this order, or OUTLET
    end: Ints  # of the steps above
    depth: Ints  # steps down to the outlet
    step_m: Floats
    first: Ints  # of the candidates from its upper end
    counts: Ints

    @classmethod
    def of(cls, next_node: Ints, step_m: Floats, candidates: Candidates) -> "Tree":
        node, *links = _depth_first(next_node)
        first = candidates.first
        return cls._make((node, *links, step_m[node], first[node], np.diff(first)[node]))

    def parts(self, most: int) -> Iterator["Tree"]:
        """Whole river systems with up to `most` candidates together, or one that has more."""
        outlets = np.flatnonzero(self.below == OUTLET)
        before, ends, first = np.append(0, self.counts.cumsum()), self.end[outlets], 0
        while first < len(outlets):
            start = outlets[first]
            first = max(
                int(np.searchsorted(before[ends], before[start] + most, "right")), first + 1
            )
            own = Tree._make(values[start : ends[first - 1]] for values in self)
            below = np.where(own.below == OUTLET, OUTLET, own.below - start)
            yield own._replace(below=below, end=own.end - start)


class Sweep:
    """One sweep of `choose_plants`: its choice, and how near every other candidate came."""

    def __init__(self, tree: Tree, value: Floats, spacing_m: float) -> None:
        self._problem = tree, np.asarray(value, np.float64), spacing_m - LENGTH_TOLERANCE_M
        best, self._gain, self._spacing_cost = _sweep(*self._problem)
        self.chosen = _unwind(tree, best, self._problem[2])

    def regrets(self) -> Floats:
        """For each candidate, the best total less the best total of a set that holds it."""
        return _regrets(*self._problem, self._gain, self._spacing_cost)


def choose_plants(tree: Tree, value: Floats, spacing_m: float) -> Sweep:
    """The candidates with the largest total `value`; NaN rules a candidate out.

        d = river length from a return down to the next intake      (Garegnani 2018, Eq. 4)
        maximise the value, with l <= l_max and d >= `spacing_m`    (Garegnani 2018, Eq. 5)

    The paper places one plant at a time, for its power. Here the sum over all plants is maximised.
    The candidates already keep l_max, and no step of river is bypassed twice. Nodes must be
    numbered so that water runs to higher numbers.

    A step's gain is what the best total on and above it exceeds the best total above it by, so
    the best total anywhere is a sum of gains. A plant that ends with this step earns its value,
    and forfeits the gains of the other steps that it bypasses and of those that end too close
    above its intake. Side branches keep theirs. The step's gain is the best such balance, or zero.

    >>> from headrace.siting.candidates import list_candidates
    >>> river = np.array([1, 2, 3, OUTLET]), np.full(4, 100.0)
    >>> one_step_each = Tree.of(*river, list_candidates(*river, np.array([1, 1, 1, 0])))
    >>> choose_plants(one_step_each, np.array([3.0, 5.0, 4.0]), 100).chosen.tolist()
    [0, 2]
    """
    return Sweep(tree, value, spacing_m)


@kernel
def _depth_first(next_node: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    count = len(next_node)
    size, place, filled = np.ones(count, np.int64), np.empty(count, np.int64), 0
    for node in range(count):
        if next_node[node] != OUTLET:
            size[next_node[node]] += size[node]
    nodes, below, end, depth = np.zeros((4, count), np.int64)
    taken = np.ones(count, np.int64)
    for node in range(count - 1, -1, -1):
        lower = next_node[node]
        if lower == OUTLET:
            at, filled = filled, filled + size[node]
            below[at] = OUTLET
        else:
            at, taken[lower] = place[lower] + taken[lower], taken[lower] + size[node]
            below[at], depth[at] = place[lower], depth[place[lower]] + 1
        place[node], nodes[at], end[at] = at, node, at + size[node]
    return nodes, below, end, depth


@kernel
def _sweep(tree: Tree, value: Floats, gap_m: float) -> tuple[Ints, Floats, Floats]:
    """For each step: the intake of the best candidate that ends with it, or -1; its gain; and the
    gains that an intake at its upper end forfeits above it.
    """
    _, below, end, depth, step_m, first, counts = tree
    count = len(step_m)
    gain, spacing_cost, best = np.zeros(count), np.zeros(count), np.full(count, -1)
    # Searches go upstream from a step; these hold each visited step's relation to that one.
    above_m, forfeit = np.empty(count), np.empty(count)
    for foot in range(count - 1, -1, -1):
        above_m[foot], step = 0.0, foot + 1
        while step < end[foot]:
            is_close = above_m[below[step]] < gap_m
            spacing_cost[foot] += gain[step] * is_close
            above_m[step] = above_m[below[step]] + step_m[step]
            step = step + 1 if is_close else end[step]

        intake, most, last, level = foot, 0.0, end[foot], depth[foot]
        while intake < last:
            at = np.uint64(intake)  # spares the check for a negative index
            steps = depth[at] - level
            if steps >= counts[at]:
                intake = end[at]
                continue
            forfeit[at] = forfeit[np.uint64(below[at])] + gain[at] if steps else 0.0
            own = value[np.uint64(first[at] + steps)]
            balance = own - forfeit[at] - spacing_cost[at]
            # Rounding must not stretch a plant over level river for nothing.
            if balance > most + 1e-13 * abs(own):
                most, best[foot] = balance, intake
            intake += 1
        gain[foot] = most
    return best, gain, spacing_cost


@kernel
def _regrets(tree: Tree, value: Floats, gap_m: float, gain: Floats, spacing_cost: Floats) -> Floats:
    """The sweep in reverse. A step is free if no plant below it bypasses it or starts too close."""
    _, below, end, depth, step_m, first, counts = tree
    count, regret = len(step_m), np.empty(len(value), np.float32)
    # The least regret with which a step is free, has an intake, or is bypassed with the next one.
    free, starts, passes = np.zeros(count), np.full(count, np.inf), np.full(count, np.inf)
    visited, forfeit, least = np.empty(count, np.uint64), np.empty(count), np.empty(count)
    for foot in range(count):
        lower = below[foot]
        if lower != OUTLET:
            free[foot], other = free[lower] + gain[lower], lower + 1
            while other < end[lower]:
                free[foot] = min(free[foot], passes[other] if other != foot else np.inf)
                other = end[other]
            step, apart_m = lower, 0.0
            while step != OUTLET and (step == lower or apart_m - step_m[lower] < gap_m):
                free[foot] = min(free[foot], starts[step] if apart_m >= gap_m else np.inf)
                step, apart_m = below[step], apart_m + step_m[step]

        intake, found, base, last, level = foot, 0, free[foot] + gain[foot], end[foot], depth[foot]
        while intake < last:
            at = np.uint64(intake)
            steps = depth[at] - level
            if steps >= counts[at]:
                intake = end[at]
                continue
            forfeit[at] = forfeit[np.uint64(below[at])] + gain[at] if steps else 0.0
            candidate = np.uint64(first[at] + steps)
            regret[candidate] = own = base + forfeit[at] + spacing_cost[at] - value[candidate]
            least[at] = own if own == own else np.inf
            starts[at] = min(starts[at], least[at])
            visited[found], found, intake = at, found + 1, intake + 1
        for place in range(found - 1, 0, -1):
            at = visited[place]
            under = np.uint64(below[at])
            passes[at], least[under] = min(passes[at], least[at]), min(least[under], least[at])
    return regret


@kernel
def _unwind(tree: Tree, best: Ints, gap_m: float) -> Ints:
    """Going upstream, build each step's best plant unless one below has claimed the step."""
    count = len(best)
    bypassed, to_intake_m, chosen = np.zeros(count, np.bool_), np.full(count, np.inf), [0][:0]
    for foot in range(count):
        below = tree.below[foot]
        if below == OUTLET:
            continue
        step = best[foot]
        if step >= 0 and not bypassed[foot] and to_intake_m[below] >= gap_m:
            chosen.append(tree.first[step] + tree.depth[step] - tree.depth[foot])
            to_intake_m[step] = 0.0
            while step != below:
                bypassed[step] = True
                step = tree.below[step]
        to_intake_m[foot] = min(to_intake_m[foot], to_intake_m[below] + tree.step_m[foot])
    return np.sort(np.array(chosen, np.int64))
