"""The best set of plants on a river tree, exactly, in one sweep from the sources."""

import numpy as np

from headrace.arrays import Floats, Ints, kernel
from headrace.siting.candidates import LENGTH_TOLERANCE_M, Candidates
from headrace.terrain.routing import OUTLET


def choose_plants(
    next_node: Ints, step_m: Floats, candidates: Candidates, value: Floats, spacing_m: float
) -> Ints:
    """Indices of the candidates with the largest total `value`; NaN rules a candidate out.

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
    >>> one_step_each = list_candidates(*river, np.array([1, 1, 1, 0]))
    >>> choose_plants(*river, one_step_each, np.array([3.0, 5.0, 4.0]), 100).tolist()
    [0, 2]
    """
    return Sweep(next_node, step_m, candidates, value, spacing_m).chosen


class Sweep:
    """One sweep of `choose_plants`: its choice, and how near every other candidate came."""

    def __init__(
        self, next_node: Ints, step_m: Floats, among: Candidates, value: Floats, spacing_m: float
    ) -> None:
        upstream = np.argsort(next_node, kind="stable")
        bounds = np.searchsorted(next_node[upstream], np.arange(len(next_node) + 1))
        gap_m, value = spacing_m - LENGTH_TOLERANCE_M, np.asarray(value, np.float64)
        self._next_node = next_node
        self._problem = step_m, upstream, bounds, among.first, value, gap_m
        best, self._gain, self._spacing_cost = _sweep(*self._problem)
        self.chosen = _unwind(next_node, step_m, among.intake, best, gap_m)

    def regrets(self) -> Floats:
        """For each candidate, the best total less the best total of a set that holds it."""
        return _regrets(self._next_node, *self._problem, self._gain, self._spacing_cost)


@kernel
def _sweep(
    step_m: Floats, upstream: Ints, bounds: Ints, first: Ints, value: Floats, gap_m: float
) -> tuple[Ints, Floats, Floats]:
    """For each node: the best candidate that ends with the step below it, or -1; that step's gain;
    and the gains that an intake there forfeits above it.
    """
    count = len(step_m)
    gain = np.zeros(count)
    best = np.full(count, -1)
    spacing_cost = np.zeros(count)
    # Searches go upstream from a node; these hold each visited node's relation to that one.
    stack = np.empty(count, np.int64)
    above_m, steps_above, forfeit = np.empty(count), np.empty(count, np.int64), np.empty(count)
    for foot in range(count):
        stack[0], above_m[foot], depth = foot, 0.0, 1
        while depth:
            depth -= 1
            node = stack[depth]
            if above_m[node] < gap_m:
                for above in upstream[bounds[node] : bounds[node + 1]]:
                    spacing_cost[foot] += gain[above]
                    stack[depth], above_m[above] = above, above_m[node] + step_m[above]
                    depth += 1

        stack[0], steps_above[foot], forfeit[foot], depth = foot, 0, 0.0, 1
        while depth:
            depth -= 1
            intake = stack[depth]
            candidate = first[intake] + steps_above[intake]
            if candidate < first[intake + 1]:
                balance = value[candidate] - forfeit[intake] - spacing_cost[intake]
                # Rounding must not stretch a plant over level river for nothing.
                if balance > gain[foot] + 1e-13 * abs(value[candidate]):
                    gain[foot], best[foot] = balance, candidate
                for above in upstream[bounds[intake] : bounds[intake + 1]]:
                    stack[depth], steps_above[above] = above, steps_above[intake] + 1
                    forfeit[above] = forfeit[intake] + gain[above]
                    depth += 1
    return best, gain, spacing_cost


@kernel
def _regrets(
    next_node: Ints,
    step_m: Floats,
    upstream: Ints,
    bounds: Ints,
    first: Ints,
    value: Floats,
    gap_m: float,
    gain: Floats,
    spacing_cost: Floats,
) -> Floats:
    """The sweep in reverse. A step is free if no plant below it bypasses it or starts too close."""
    count = len(step_m)
    regret = np.empty(len(value))
    # The least regret with which a step is free, has an intake, or is bypassed with the next one.
    free, starts, passes = np.zeros(count), np.full(count, np.inf), np.full(count, np.inf)
    visited, steps_above = np.empty(count, np.int64), np.empty(count, np.int64)
    forfeit, least = np.empty(count), np.empty(count)
    for foot in range(count - 1, -1, -1):
        below = next_node[foot]
        if below != OUTLET:
            free[foot] = free[below] + gain[below]
            for other in upstream[bounds[below] : bounds[below + 1]]:
                if other != foot:
                    free[foot] = min(free[foot], passes[other])
            node, apart_m = below, 0.0
            while node != OUTLET and (node == below or apart_m - step_m[below] < gap_m):
                if apart_m >= gap_m:
                    free[foot] = min(free[foot], starts[node])
                node, apart_m = next_node[node], apart_m + step_m[node]

        visited[0], steps_above[foot], forfeit[foot], done, found = foot, 0, 0.0, 0, 1
        while done < found:
            intake, done = visited[done], done + 1
            candidate, least[intake] = first[intake] + steps_above[intake], np.inf
            if candidate < first[intake + 1]:
                balance = value[candidate] - forfeit[intake] - spacing_cost[intake]
                regret[candidate] = own = free[foot] + gain[foot] - balance
                if not np.isnan(own):
                    least[intake], starts[intake] = own, min(starts[intake], own)
                for place in range(bounds[intake], bounds[intake + 1]):
                    above = visited[found] = upstream[place]
                    steps_above[above], found = steps_above[intake] + 1, found + 1
                    forfeit[above] = forfeit[intake] + gain[above]
        for place in range(found - 1, 0, -1):
            node = visited[place]
            passes[node] = min(passes[node], least[node])
            least[next_node[node]] = min(least[next_node[node]], least[node])
    return regret


@kernel
def _unwind(next_node: Ints, step_m: Floats, intake: Ints, best: Ints, gap_m: float) -> Ints:
    """Going upstream, build each step's best plant unless one below has claimed the step."""
    count = len(next_node)
    bypassed = np.zeros(count, np.bool_)
    to_intake_m = np.full(count, np.inf)
    chosen = np.zeros(count, np.bool_)
    for node in range(count - 1, -1, -1):
        below = next_node[node]
        if below == OUTLET:
            continue
        if best[node] >= 0 and not bypassed[node] and to_intake_m[below] >= gap_m:
            chosen[node] = True
            step = intake[best[node]]
            to_intake_m[step] = 0.0
            while step != below:
                bypassed[step] = True
                step = next_node[step]
        to_intake_m[node] = min(to_intake_m[node], to_intake_m[below] + step_m[node])
    return np.sort(best[chosen])
