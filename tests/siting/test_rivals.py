import itertools

import numpy as np
import pytest

from headrace.siting.rivals import best_set, shared_water


def brute_force(value, conflicts):
    sets = np.array(list(itertools.product([0, 1], repeat=len(value))))
    free = ((sets @ conflicts) * sets).sum(axis=1) == 0
    return (sets[free] @ np.nan_to_num(value)).max()


def test_reaches_conflict_where_their_sets_meet():
    rng = np.random.default_rng(0)
    reaches = [rng.integers(0, 60, rng.integers(0, 7)) * 10**10 for _ in range(40)]
    expected = [[a is not b and bool(set(a) & set(b)) for b in reaches] for a in reaches]
    assert shared_water(reaches).tolist() == expected


def test_long_reaches_in_common_do_not_overflow():
    assert shared_water([np.arange(256), np.arange(256)])[0, 1]


def test_no_sites_and_no_reaches():
    assert best_set(np.array([]), shared_water([])).tolist() == []
    assert not shared_water([np.array([], int)] * 2).any()


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_the_best_set_equals_a_brute_force_on_any_graph(unit):
    rng = np.random.default_rng(1)
    for _ in range(25):
        conflicts = np.triu(rng.random((11, 11)) < rng.uniform(0.05, 0.9), 1)
        conflicts |= conflicts.T
        value = np.where(rng.random(11) < 0.1, np.nan, rng.uniform(-0.2, 1, 11)) * unit
        chosen = best_set(value, conflicts)
        assert not conflicts[np.ix_(chosen, chosen)].any()
        assert (value[chosen] > 0).all()
        assert value[chosen].sum() == pytest.approx(brute_force(value, conflicts), rel=1e-9, abs=0)


def test_a_thousand_sites_on_one_river_equal_interval_scheduling():
    rng = np.random.default_rng(2)
    end = np.sort(rng.integers(100, 6000, 1000))
    start, value = end - rng.integers(5, 100, 1000), rng.uniform(1, 9, 1000)
    best = [0.0]
    for first, worth in zip(start, value, strict=True):
        best.append(max(best[-1], worth + best[np.searchsorted(end, first, "right")]))
    chosen = best_set(value, shared_water(list(map(np.arange, start, end))))
    assert value[chosen].sum() == pytest.approx(best[-1])
