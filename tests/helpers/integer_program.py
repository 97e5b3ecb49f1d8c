"""The siting problem as an integer program, to check the optimiser against."""

import numpy as np
from landscapes import random_tree
from scipy.optimize import Bounds, LinearConstraint, milp

from headrace.siting.candidates import count_candidates, list_candidates
from headrace.siting.optimiser import Tree, choose_plants


class Problem:
    """A random case, with the rules restated pair by pair."""

    def __init__(self, seed, count=28):
        rng = np.random.default_rng(seed)
        self.next_node, self.step_m = random_tree(rng, count)
        self.blocked = rng.random(count) < 0.06
        self.max_m = rng.choice([30.0, 60.0, 100.0])
        self.spacing_m = rng.choice([0.0, 10.0, 25.0, 40.0, 90.0])
        counts = count_candidates(self.next_node, self.step_m, self.blocked, self.max_m)
        self.candidates = list_candidates(self.next_node, self.step_m, counts)
        self.tree = Tree.of(self.next_node, self.step_m, self.candidates)
        self.ends = list(zip(self.candidates.intake, self.candidates.powerhouse, strict=True))
        self.value = rng.normal(0.5, 1, len(self.ends)) * self.candidates.length_m ** rng.random()
        self.value[rng.random(len(self.ends)) < 0.15] = np.nan
        self.below = [downstream_m(self.next_node, self.step_m, node) for node in range(count)]

    def steps(self, intake, powerhouse):
        return {n for n, m in self.below[intake].items() if m < self.below[intake][powerhouse]}

    def clash(self, one, other):
        a, b = self.ends[one], self.ends[other]
        gaps = self.below[a[1]].get(b[0], np.inf), self.below[b[1]].get(a[0], np.inf)
        return bool(self.steps(*a) & self.steps(*b)) or min(gaps) < self.spacing_m

    def solve(self, spacing_m=None):
        spacing_m = self.spacing_m if spacing_m is None else spacing_m
        return choose_plants(self.tree, self.value, spacing_m).chosen


def solve_by_milp(problem, burden=None, cap=None):
    worthwhile = np.flatnonzero(problem.value > 0)
    rows = [np.zeros(len(worthwhile))]
    for i, one in enumerate(worthwhile):
        for other in worthwhile[:i]:
            if problem.clash(one, other):
                rows.append(np.isin(worthwhile, [one, other]))
    limits = [LinearConstraint(np.array(rows), ub=1)]
    if burden is not None:
        limits.append(LinearConstraint(burden[worthwhile], ub=cap + 1e-6))
    best = milp(
        -problem.value[worthwhile],
        constraints=limits,
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return -best.fun


def downstream_m(next_node, step_m, node):
    """Distance to the node itself and to every node below it."""
    found, walked = {node: 0.0}, 0.0
    while next_node[node] >= 0:
        walked += step_m[node]
        node = next_node[node]
        found[node] = walked
    return found
