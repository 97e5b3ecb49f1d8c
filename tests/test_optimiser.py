import numpy as np
import pytest
from landscapes import one_river, random_tree
from scipy.optimize import Bounds, LinearConstraint, milp

from headrace.siting.candidates import count_candidates, list_candidates
from headrace.siting.optimiser import choose_plants


def downstream_m(next_node, step_m, node):
    """Distance to the node itself and to every node below it."""
    found, walked = {node: 0.0}, 0.0
    while next_node[node] >= 0:
        walked += step_m[node]
        node = next_node[node]
        found[node] = walked
    return found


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
        return choose_plants(self.next_node, self.step_m, self.candidates, self.value, spacing_m)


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


@pytest.mark.parametrize("seed", range(150))
def test_total_equals_that_of_an_integer_programme(seed):
    problem = Problem(seed)
    assert problem.value[problem.solve()].sum() == pytest.approx(solve_by_milp(problem), rel=1e-7)


@pytest.mark.parametrize("seed", range(40))
def test_chosen_plants_keep_every_rule(seed):
    problem = Problem(seed, count=200)
    chosen = problem.solve()
    assert len(chosen)
    assert (problem.value[chosen] > 0).all()
    assert not any(problem.clash(a, b) for a in chosen for b in chosen if a < b)
    wider = problem.solve(problem.spacing_m + 20)
    assert problem.value[wider].sum() <= problem.value[chosen].sum() + 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_candidates_are_all_the_free_stretches_within_the_limit(seed):
    problem = Problem(seed)
    expected = {
        (intake, end): length_m
        for intake, below in enumerate(problem.below)
        for end, length_m in below.items()
        if 0 < length_m <= problem.max_m
        and not problem.blocked[[end, *problem.steps(intake, end)]].any()
    }
    assert dict(zip(problem.ends, problem.candidates.length_m, strict=True)) == expected


@pytest.mark.parametrize("seed", range(20))
def test_no_plant_runs_on_over_level_river(seed):
    rng, river = np.random.default_rng(seed), one_river(60)
    bed_m = -np.cumsum(rng.random(60) * (np.arange(60) < 20))
    counts = count_candidates(river.next_node, river.step_m, np.zeros(60, bool), 590)
    found = list_candidates(river.next_node, river.step_m, counts)
    value = 9.81 * (bed_m[found.intake] - bed_m[found.powerhouse])
    chosen = choose_plants(river.next_node, river.step_m, found, value, 30)
    assert list(found.powerhouse[chosen]) == [19]
