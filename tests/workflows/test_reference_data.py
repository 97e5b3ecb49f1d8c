"""Real terrain and real plants. docs/validation.md has the figures."""

from collections import defaultdict

import figures
import geopandas as gpd
import hydrology
import numpy as np
import planning
import pytest
import reference
import shapely
from landscapes import warned, write_layer
from layout_rules import assert_works_are_sound
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

import headrace

pytestmark = [pytest.mark.usefixtures("data"), pytest.mark.slow]


@pytest.mark.parametrize("name", ["davos", "sitter", "rofental", "tujunga"])
def test_works_are_sound(name):
    results = reference.run(name, {"siting.objective": "power"})
    assert (results.structures.kind == "canal").sum() > 1.5 * len(results.plants)
    assert_works_are_sound(results)
    assert (
        not results.structures.query("kind != 'power_line'")
        .intersects(results.exclusions.union_all())
        .any()
    )
    assert warned(results, "works on the ice") == (name == "rofental")


def test_tujunga_beats_r_green_hydro_without_harvesting_noise():
    found = figures.tujunga()
    assert found["elevation_carved_400_kw"] >= 74_800
    assert found["elevation_carved_1000_kw"] >= 76_500
    assert max(found.values()) < 82_000


def test_theoretical_potential_equals_a_sum_over_cells():
    found = figures.theoretical()
    assert found["by_basin_kw"] == pytest.approx(found["by_cell_kw"], rel=0.02)


def test_catchment_areas_at_davos():
    found = figures.catchments()
    assert found["points"] == 60
    assert found["median_error_percent"] <= 3


def test_power_of_norwegian_plants():
    found = figures.norway()
    assert found["plants"] == 1143
    assert found["median_error_percent"] <= 10


def test_siting_for_npv_gains_at_davos():
    assert figures.gain()["gain_percent"] > 0


def test_the_sitter_without_its_karst_basins(data, tmp_path):
    low = gpd.GeoSeries(shapely.points([(2752837.5, 1237412.5), (2750237.5, 1235512.5)]), crs=2056)
    sinks = write_layer(tmp_path / "sinks.gpkg", list(low.to_crs(32632)))
    nodes = reference.run("sitter", {"terrain.sinks": sinks}).nodes
    outline = gpd.read_file(data / "sitter/outline.gpkg").union_all()
    assert nodes[nodes.within(outline)].catchment_km2.max() == pytest.approx(261.1, rel=0.015)


def test_the_regional_model_of_piedmont():
    found = hydrology.piedmont()
    assert [round(found[name], 4) for name in ("Am", "Hm")] == [0.9946, 0.2921]
    assert [round(found[name], 3) for name in ("intercept", "adjusted_r2")] == [-690.006, 0.859]
    assert round(found["loo_rmse"], 2) == 124.95
    assert hydrology.camels()["adjusted_r2"] > 0.85


def test_topreml_beats_the_regional_mean_in_upper_austria():
    found = hydrology.austria()
    assert found["topreml_rmse"] < found["regional_mean_rmse"]
    assert found["inside_95_percent_interval"] >= 0.9 * found["gauges"]


def test_the_seasonal_curve_fits_seasonally_dry_rivers():
    assert hydrology.seasonal()["median_flow"] >= 0.9


def test_the_sitters_energy_equals_forty_years_day_by_day():
    found = hydrology.sitter()
    assert found["plants"] > 5
    assert found["largest_error_percent"] < 1


def test_viewsheds_agree_with_grass(grass):
    found = planning.viewsheds()
    assert min(found[f"agree_{number}_percent"] for number in (1, 2, 3)) >= 97


def test_the_park_and_its_buffer_are_kept_at_the_exact_optimum(data):
    park = data / "tujunga/park.gpkg"
    changes = {"exclude": [{"layer": park, "buffer_m": 200}], "siting.max_length_m": 200}
    results = reference.run("tujunga", changes)
    area = gpd.read_file(park).union_all()
    works = results.structures.query("kind != 'power_line'")
    assert 200 <= min(results.plants.distance(area).min(), works.distance(area).min()) < 250
    assert results.summary["gross_power_kw"] == pytest.approx(
        most_power_kw(results.nodes), rel=1e-9
    )


def most_power_kw(nodes, longest_m=200, spacing_m=100):
    """An integer programme, with the rules restated from the layer alone."""
    below, step_m, bed_m = (nodes[name].to_numpy() for name in ("next_node", "step_m", "bed_m"))
    is_free, flow_m3s = (nodes.blocked == "").to_numpy(), nodes.usable_m3s.to_numpy()

    def walk(node, most_m, may_pass):
        passed, length_m = [node], step_m[node]
        while below[node] >= 0 and length_m <= most_m and may_pass[below[node]]:
            node = below[node]
            passed, length_m = [*passed, node], length_m + step_m[node]
        return passed

    power_kw, groups, starts, ends = [], defaultdict(list), defaultdict(list), defaultdict(list)
    for intake in np.flatnonzero(is_free):
        path = walk(intake, longest_m + 1e-6, is_free)
        for count, foot in enumerate(path[1:], 1):
            if (kw := 9.81 * flow_m3s[intake] * (bed_m[intake] - bed_m[foot])) >= 10:
                for holders in (*(groups[n] for n in path[:count]), starts[intake], ends[foot]):
                    holders.append(len(power_kw))
                power_kw.append(kw)
    for foot in list(ends):
        near = walk(foot, spacing_m - 1e-6, np.ones(len(nodes), bool))
        for intake in near:
            # Plants that end here on different branches do not bar one another.
            for last_step in np.flatnonzero(below == foot):
                through = set(ends[foot]) & set(groups.get(last_step, ()))
                groups[foot, intake, last_step] = [*through, *starts[intake]]
    rows = np.repeat(np.arange(len(groups)), [len(group) for group in groups.values()])
    matrix = csr_array((np.ones(len(rows)), (rows, np.concatenate([*groups.values()]).astype(int))))
    options = {"integrality": 1, "bounds": Bounds(0, 1), "options": {"mip_rel_gap": 0}}
    return -milp(-np.array(power_kw), constraints=LinearConstraint(matrix, ub=1), **options).fun


def test_the_papers_design_on_davos():
    table = headrace.sweep(reference.study("davos"), planning.PAPERS_DESIGN).scenarios
    npv, planning_mwh = (
        table[name].to_numpy().reshape(3, 5, 3) for name in ("npv", "planning_mwh")
    )
    for cube in (npv, planning_mwh):
        assert all((np.diff(cube[::-1], axis=axis) >= -1e-6).all() for axis in range(3))


def test_built_plants_stand_where_the_potential_is():
    found = planning.built()
    assert found["built_plants"] == 19
    assert found["median_rank_percent"] > found["random_rank_percent_95"]
