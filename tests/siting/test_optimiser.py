import numpy as np
import pytest
from integer_program import Problem, solve_by_milp
from landscapes import one_river

from headrace.siting.candidates import count_candidates, list_candidates
from headrace.siting.optimiser import Tree, choose_plants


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
    chosen = choose_plants(Tree.of(river.next_node, river.step_m, found), value, 30).chosen
    assert list(found.powerhouse[chosen]) == [19]


@pytest.mark.parametrize("seed", range(30))
def test_a_regret_is_what_forcing_its_candidate_costs(seed):
    problem = Problem(seed, count=60)
    value, tree = problem.value, problem.tree
    regrets, best = (
        choose_plants(tree, value, problem.spacing_m).regrets(),
        value[problem.solve()].sum(),
    )
    assert (np.isnan(regrets) == np.isnan(value)).all()
    for forced in np.flatnonzero(~np.isnan(value)):
        chosen = choose_plants(
            tree, value + 1e5 * (np.arange(len(value)) == forced), problem.spacing_m
        ).chosen
        assert regrets[forced] == pytest.approx(best - value[chosen].sum(), abs=1e-4)
