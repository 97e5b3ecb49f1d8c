"""The search that skips candidates, against one that designs them all."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from random_studies import chosen_plan, random_study

import headrace
from headrace.plant.ceiling import Ceiling
from headrace.plant.ceiling.works import quantities
from headrace.plant.layouts import lay_out
from headrace.stages.cache import StageCache
from headrace.stages.siting import plan as plans
from headrace.stages.siting.choice import Choice
from headrace.stages.siting.ledger import DESIGNED
from headrace.stages.siting.reasons import explain_nodes
from headrace.stages.siting.skipping import Skipping, SkippingByParts


@pytest.fixture(scope="module")
def study_of(tmp_path_factory):
    return partial(random_study, tmp_path_factory.mktemp("skipping"))


def assert_same_choice(skipped, whole):
    assert type(whole.choice) is Choice and type(skipped.choice) is not Choice
    assert skipped.chosen_candidates.tolist() == whole.chosen_candidates.tolist()
    assert explain_nodes(skipped)[1].tolist() == explain_nodes(whole)[1].tolist()


@pytest.mark.parametrize("seed", range(12))
def test_skipping_changes_no_plant_and_no_reason(study_of, seed):
    skipped, whole = (chosen_plan(study_of(seed), skips) for skips in (True, False))
    assert len(whole.chosen_candidates) >= 2
    assert_same_choice(skipped, whole)
    assert not (skipped.choice.value < whole.value - 1e-9 * np.abs(whole.value)).any()


@pytest.mark.parametrize("seed", range(12, 24))
def test_no_layout_at_any_size_is_above_its_bounds(study_of, seed):
    plan = StageCache().plan(study_of(seed))
    search, designer = plan.search, plan.designer
    sites = search.sites(np.flatnonzero(search.allowed)[::5])
    ceiling = Ceiling(designer, search.usable_m3s, search.most_head_m, sites.length_m.max())
    found, layouts = lay_out(designer.layouts, sites), list(designer.layouts.values())
    each, apart_m = sites.take(found.site), layouts[0].apart_m(sites)

    def bounds(lines):
        return ceiling.of(sites, quantities(lines, sites.gross_head_m, apart_m), by_size=True)

    rows = found.layout, found.site
    by_distance = bounds(None)[found.site]
    rough = np.array([bounds(layout.at_least(sites)) for layout in layouts])[rows]
    laid_out = np.array([bounds(layout.lay_out(sites)) for layout in layouts])[rows]
    paying = 0
    for size in range(laid_out.shape[1]):
        appraisal = designer.appraise(sites, found, np.full(len(each.intake), size))
        for bound in (by_distance[:, size], rough[:, size], laid_out[:, size]):
            assert not (appraisal.npv > bound).any()
        assert not (appraisal.npv > ceiling.of_works(appraisal)).any()
        paying += (appraisal.npv > 0).sum()
    assert paying > 20


@pytest.mark.parametrize("limit", [{"siting.max_weirs": 3}, {"siting.max_depleted_km": 1.5}])
def test_caps_and_fronts_are_the_same(study_of, limit):
    study = study_of(0, **limit, **{"siting.frontier_points": 4})
    skipped, whole = (chosen_plan(study, skips) for skips in (True, False))
    assert_same_choice(skipped, whole)
    pd.testing.assert_frame_equal(skipped.frontier(), whole.frontier())


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_river_systems_searched_apart_give_the_same_plants(study_of, monkeypatch, seed):
    monkeypatch.setattr(plans, "MOST_AT_ONCE", 1500)
    skipped, whole = (chosen_plan(study_of(seed), skips) for skips in (True, False))
    assert isinstance(skipped.choice, SkippingByParts) and len(list(whole.search.parts(1500))) > 1
    assert_same_choice(skipped, whole)


def test_scenarios_that_share_their_bounds_equal_fresh_runs(study_of):
    cache = StageCache(keep=2, longest_m=5000)
    for change in ({"siting.max_length_m": 500}, {}, {"finance.price_per_kwh": 0.1}, {}):
        study = study_of(1, **change)
        shared, fresh = chosen_plan(study, True, cache), chosen_plan(study, False)
        assert isinstance(shared.choice, Skipping)
        assert shared.totals(shared.chosen) == pytest.approx(fresh.totals(fresh.chosen), rel=1e-12)


def test_a_subsidy_alone_can_choose_the_plants(study_of):
    study = study_of(0, **{"finance.price_per_kwh": 0, "finance.subsidy_per_year": 300_000})
    skipped, whole = (chosen_plan(study, skips) for skips in (True, False))
    assert len(whole.chosen_candidates)
    assert_same_choice(skipped, whole)


def test_no_plant_is_chosen_where_no_turbine_fits(study_of):
    study = study_of(0, **{"plant.turbine_types": ["kaplan"], "flow.scale": 0.1})
    skipped, whole = (chosen_plan(study, skips) for skips in (True, False))
    assert_same_choice(skipped, whole)
    assert "no turbine or no net head" in explain_nodes(skipped)[1]


def test_prices_that_fall_with_the_voltage_are_not_bounded(study_of):
    study = study_of(0, **{"costs.unit_prices": {"connection_72_kv": 1000}})
    assert not isinstance(chosen_plan(study, True).choice, Skipping)


def test_on_a_real_dem_few_candidates_are_designed(data):
    study = {
        "format_version": 2,
        "terrain": {"dem": data / "rofental/dem_50m.tif", "min_catchment_km2": 25},
        "flow": {"runoff_mm": 1400, "record": data / "sitter/discharge.csv"},
    }
    skipped, whole = (chosen_plan(headrace.load_study(study), skips) for skips in (True, False))
    assert_same_choice(skipped, whole)
    assert (skipped.choice._ledger.state[0] == DESIGNED).mean() < 0.02
