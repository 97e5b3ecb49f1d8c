"""Pareto fronts, and the caps that choose a plan from them."""

import numpy as np
import pandas as pd
import pytest
from integer_program import Problem, solve_by_milp
from pytest import approx

import headrace
from headrace.siting.frontier import Frontier
from headrace.siting.optimiser import choose_plants


@pytest.mark.parametrize("against", ["length", "weirs"])
@pytest.mark.parametrize("seed", range(12))
def test_each_frontier_point_is_optimal_by_integer_programming(seed, against):
    problem = Problem(seed)
    burden = problem.candidates.length_m if against == "length" else np.ones(len(problem.value))
    value, spacing_m = problem.value, problem.spacing_m
    frontier = Frontier(
        lambda lost: choose_plants(problem.tree, value - lost, spacing_m).chosen, value, burden
    )
    points = frontier.trace(100)
    assert len(points) > 2
    assert points[-1].value == approx(solve_by_milp(problem))
    for point in points:
        assert point.value == approx(solve_by_milp(problem, burden, point.burden), abs=1e-6)
    for cap in np.linspace(0, 1.1 * points[-1].burden, 7):
        best = max(point.value for point in points if point.burden <= cap)
        assert frontier.within(cap).value == approx(best)


def test_a_cap_takes_a_plan_of_the_frontier(hills, tmp_path):
    results = headrace.run(hills, {"siting.frontier_points": 8})
    headrace.save(results, tmp_path, report=False)
    frontier = pd.read_csv(tmp_path / "frontier.csv").query("against == 'length'")
    assert frontier.npv.is_monotonic_increasing and frontier.depleted_km.is_monotonic_increasing
    assert list(frontier.npv.iloc[[0, -1]]) == approx([0, results.summary["npv"]])
    assert frontier.connectivity_index.iloc[0] == 100 > frontier.connectivity_index.iloc[-1]
    point = frontier.iloc[3]
    capped = headrace.run(hills, {"siting.max_depleted_km": point.depleted_km + 1e-6})
    assert capped.summary["npv"] == approx(point.npv)
    assert capped.potential["planning_mwh"] == results.potential["planning_mwh"]
