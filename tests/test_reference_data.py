"""Real terrain and real plants. docs/validation.md has the figures."""

import figures
import geopandas as gpd
import pytest
import reference
import shapely
from landscapes import warned, write_layer
from layout_rules import assert_works_are_sound

pytestmark = pytest.mark.usefixtures("data")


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
    assert warned(results, "code 13") == (name == "rofental")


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
