"""Sites that are given as places on a DEM."""

import json
from itertools import combinations

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from commands import call
from landscapes import CRS, warned, write_layer, xy_of
from pytest import approx
from two_valleys import EAST, PLACES, WEST, height_m, site, two_valleys

import headrace
from headrace.report.wording import headline


def appraised(study, *sites, overrides=None):
    results = headrace.appraise(pd.DataFrame(sites), study, overrides)
    return results.plants.set_index("name"), results


def one(study, *ends, overrides=None, **given):
    plants, results = appraised(study, site("A", *ends, **given), overrides=overrides)
    return plants.loc["A"], results


def drawn(study, *cells, **given):
    line = shapely.LineString([xy_of(*cell) for cell in cells])
    results = headrace.appraise(gpd.GeoDataFrame([given], geometry=[line], crs=CRS), study)
    return results.plants.iloc[0], results


def codes(results):
    return [note["code"] for note in results.summary["notes"]]


@pytest.fixture(scope="module")
def valleys(tmp_path_factory):
    return two_valleys(tmp_path_factory.mktemp("valleys"))


@pytest.mark.parametrize("version", [1, 2])
def test_the_plants_of_a_run_have_the_figures_of_that_run(hills, tmp_path, version):
    changes = {"format_version": version, "flow.scale": 5, "siting.max_length_m": 1500}
    study = headrace.load_study(hills, changes)
    run = headrace.run(study)
    assert len(run.plants) > 5
    headrace.save(run, tmp_path / "run", report=False)
    for sites in (run.plants[PLACES], tmp_path / "run/plants.csv", run.plants):
        found = headrace.appraise(sites, study)
        pd.testing.assert_frame_equal(found.plants[list(run.plants)], run.plants, rtol=1e-6)
        assert found.plants.in_best_set.all() and not found.plants.conflicts_with.any()
        assert found.summary["npv"] == approx(run.summary["npv"])
    found = headrace.appraise(run.plants[PLACES], study)
    pd.testing.assert_frame_equal(found.structures, run.structures)


def test_head_flow_and_length_come_from_the_map(valleys):
    found, results = one(valleys, (60, WEST + 2), (100, WEST - 1))
    assert (found.gross_head_m, found.length_m, found.depleted_m) == approx((120, 1200, 1200))
    assert found.natural_m3s == approx(0.3 * found.catchment_km2, rel=1e-3)
    assert (found.given, found.assumed, found.caveats) == ("", "", "")
    assert found.derived == "head_m mean_flow_m3s design_flow_m3s length_m waterway"
    assert warned(results, "moved onto the rivers", "60 m")


def test_every_measured_value_wins(valleys):
    given = {"head_m": 111, "mean_flow_m3s": 0.7, "design_flow_m3s": 1.3, "length_m": 1333}
    found, results = one(valleys, 60, 100, waterway="pipe", **given)
    measured = found[["gross_head_m", "natural_m3s", "design_flow_m3s", "length_m"]]
    assert list(measured) == approx(list(given.values()))
    assert (found.penstock_m, found.dem_head_m) == approx((np.hypot(1333, 111), 120))
    assert found.environmental_m3s == approx(0.25 * 0.7)
    assert (found.given, found.derived) == (" ".join([*given, "waterway"]), "")
    # The water is the same without a map; only the ground's prices differ.
    alone = headrace.appraise(pd.DataFrame([given | {"waterway": "pipe"}]), valleys).plants.iloc[0]
    assert found.energy_mwh == approx(alone.energy_mwh, rel=0.01)
    assert "site_unlike_map" not in codes(results)


@pytest.mark.parametrize(
    "given", [{"head_m": 394}, {"mean_flow_m3s": 8}, {"design_flow_m3s": 30}, {"length_m": 700}]
)
def test_a_value_far_from_the_map_is_named(valleys, given):
    found, results = one(valleys, 60, 100, **given)
    assert warned(results, *given, "far from what the map shows")
    assert "unlike_map" in found.caveats


def test_values_that_contradict_each_other_are_refused(valleys):
    with pytest.raises(headrace.InputError, match=r"cannot join ends that are 1,\d+ m apart"):
        one(valleys, 60, 100, length_m=12)
    cells = (60, WEST), (100, WEST + 8), (100, WEST)
    with pytest.raises(headrace.InputError, match=r"\d00 m from an end of its drawn line"):
        drawn(valleys, *cells, **site("A", 60, 80))
    assert drawn(valleys, *cells[::-1], **site("A", 60, 101))[0].gross_head_m == approx(123)


def test_two_pins_are_not_taken_for_two_sites(valleys):
    pins = shapely.points([xy_of(60, WEST), xy_of(100, WEST)])
    layer = gpd.GeoDataFrame({"Name": ["Intake", "Power house"]}, geometry=pins, crs=CRS)
    with pytest.raises(headrace.InputError, match="parts of a plant"):
        headrace.appraise(layer, valleys)


def test_an_appraisals_own_results_are_no_table_of_sites(valleys, tmp_path):
    headrace.save(one(valleys, 60, 100, head_m=111)[1], tmp_path, report=False)
    with pytest.raises(headrace.InputError, match="results of an appraisal"):
        headrace.appraise(tmp_path / "plants.csv", valleys)


def test_names_that_a_shapefile_cut_short_are_used(valleys, tmp_path):
    line = shapely.LineString([xy_of(60, WEST), xy_of(100, WEST)])
    layer = gpd.GeoDataFrame({"mean_flow_": [0.7]}, geometry=[line], crs=CRS)
    layer.to_file(tmp_path / "sites.shp")
    results = headrace.appraise(tmp_path / "sites.shp", valleys)
    assert results.plants.natural_m3s[0] == 0.7 and "columns_ignored" not in codes(results)


def test_a_scaled_measurement_is_named(valleys):
    found, results = one(valleys, 60, 100, mean_flow_m3s=0.7, overrides={"flow.scale": 0.8})
    assert found.natural_m3s == approx(0.56) and warned(results, "multiplied by flow.scale")


def test_two_measured_flows_at_one_intake_are_kept_apart(valleys):
    flows = {"low": 0.6, "high": 1.2, "mapped": None}
    plants, _ = appraised(valleys, *(site(n, 60, 100, mean_flow_m3s=q) for n, q in flows.items()))
    for name, flow_m3s in flows.items():
        assert plants.npv[name] == approx(one(valleys, 60, 100, mean_flow_m3s=flow_m3s)[0].npv)


def test_a_given_waterway_is_built_even_if_another_pays_more(valleys):
    free, _ = one(valleys, 60, 100)
    kinds = {"pipe": {"pipe"}, "canal": {"left", "right"}, "tunnel": {"tunnel"}}
    found = {kind: one(valleys, 60, 100, waterway=kind) for kind in kinds}
    assert all(found[kind][0].layout in kinds[kind] for kind in kinds)
    assert free.npv == approx(max(plant.npv for plant, _ in found.values()))
    # Under a valley's floor there is no cover.
    assert [plant.caveats for plant, _ in found.values()] == ["", "", "waterway_unfit"]
    assert set(found["tunnel"][1].structures.layout) == {"pipe", "left", "right", "tunnel"}


def test_a_powerhouse_on_another_river_is_reached_through_the_ridge(valleys):
    plants, _ = appraised(valleys, site("Over", 60, (60, EAST)), site("Below", 100, 120))
    found = plants.loc["Over"]
    assert (found.layout, found.caveats) == ("tunnel", "transfer")
    assert (found.gross_head_m, found.length_m) == approx((90, 1500))
    assert found.depleted_m == approx(30 * 79, abs=30)  # to the map's edge
    assert list(plants.conflicts_with[["Over", "Below"]]) == ["Below", "Over"]
    with pytest.raises(headrace.InputError, match="needs a tunnel"):
        one(valleys, 60, (60, EAST), overrides={"format_version": 1})


def test_a_pipe_to_another_river_goes_round_the_spur(valleys):
    _, results = one(valleys, 20, (135, EAST), waterway="pipe")
    found = results.plants.iloc[0]
    assert (found.layout, found.caveats.split()[0]) == ("pipe", "transfer")
    pipe = results.structures.query("chosen and kind == 'penstock'").geometry.iloc[0]
    x, y = shapely.get_coordinates(pipe.segmentize(10)).T
    (west_m, north_m), cell_m = xy_of(0, 0), 30
    rows, columns = (north_m - y) / cell_m, (x - west_m) / cell_m
    assert height_m(rows, columns).max() < 940 + 15 and pipe.length == approx(found.length_m)


def test_a_drawn_line_is_the_waterway(valleys):
    # The contour of the intake's level, and then straight down.
    cells = (60, WEST), (100, WEST + 8), (100, WEST)
    found, results = drawn(valleys, *cells, waterway="canal")
    assert (found.layout, found.caveats, found.given) == ("left", "", "length_m waterway")
    assert (found.canal_m, found.penstock_m) == approx((np.hypot(1200, 240), np.hypot(240, 120)))
    assert found.length_m == approx(found.canal_m + 240)
    uphill, results = drawn(valleys, *cells[::-1], waterway="canal")
    assert uphill.npv == approx(found.npv) and warned(results, "drawn uphill")
    assert (
        drawn(valleys, (60, WEST), (100, WEST - 8), (100, WEST), waterway="canal")[0].layout
        == "right"
    )


def test_a_line_that_is_drawn_over_a_hill_is_a_tunnel_or_is_flagged(valleys):
    cells = (60, WEST), (62, WEST + 18), (100, WEST + 18), (100, WEST)
    found, _ = drawn(valleys, *cells)
    assert (found.layout, found.caveats) == ("tunnel", "")
    assert found.length_m == approx(np.hypot(60, 540) + 1140 + 540)
    assert drawn(valleys, *cells, waterway="pipe")[0].caveats == "waterway_unfit"


def test_a_missing_end_follows_from_what_is_given(valleys):
    whole, _ = one(valleys, 60, 100)
    for ends, given in [
        ((60,), {"head_m": 120}),
        ((60,), {"length_m": 1200}),
        ((None, 100), {"head_m": 120}),
    ]:
        found, results = one(valleys, *ends, **given)
        assert list(found[PLACES]) == approx(list(whole[PLACES]))
        assert "site_end_chosen" in codes(results)
    best, _ = one(valleys, 60, overrides={"siting.max_length_m": 900})
    assert best.npv == approx(
        appraised(valleys, *(site(str(n), 60, n) for n in range(82, 91)))[0].npv.max()
    )


def test_a_weir_needs_no_fall_on_the_dem(valleys):
    found, _ = one(valleys, 120, 120, head_m=4, length_m=20)
    assert (found.gross_head_m, found.length_m, found.depleted_m) == approx((4, 20, 0))
    assert 0.5 < found.power_kw / (9.81 * 4 * found.design_flow_m3s) < 0.9
    assert "low_head" not in found.caveats


def test_rivals_are_named_and_the_best_set_is_that_of_a_brute_force(valleys):
    rng = np.random.default_rng(4)
    reaches = [(60, 100), (90, 130), (30, 60)]
    reaches += [(int(top), int(top + rng.integers(12, 40))) for top in rng.integers(30, 95, 7)]
    for count in (3, len(reaches)):
        ends = {f"S{n}": reach for n, reach in enumerate(reaches[:count])}
        plants, results = appraised(valleys, *(site(name, *own) for name, own in ends.items()))

        def overlap(a, b, ends=ends):
            return a != b and max(ends[a][0], ends[b][0]) < min(ends[a][1], ends[b][1])

        for name, rivals in plants.conflicts_with.items():
            assert set(rivals.split(", ")) - {""} == {n for n in ends if overlap(name, n)}
        sets = [own for size in range(count + 1) for own in combinations(ends, size)]
        allowed = [own for own in sets if not any(overlap(*pair) for pair in combinations(own, 2))]
        best = max(allowed, key=lambda own: plants.npv[list(own)].sum())
        summary = results.summary
        assert (
            set(plants.index[plants.in_best_set])
            == set(ends) - set(summary["left_out"])
            == set(best)
        )
        counted = plants.drop(summary["left_out"])
        assert tuple(sorted(counted.index)) in allowed
        assert summary["energy_mwh"] == approx(counted.energy_mwh.sum())
        assert warned(results, "same water", summary["left_out"][0])


def test_a_site_in_a_park_is_priced_but_not_recommended(valleys, tmp_path):
    park = write_layer(tmp_path / "park.gpkg", [shapely.Point(xy_of(120, WEST)).buffer(400)])
    sites = site("In", 80, 130), site("Out", 70, 100)
    plants, results = appraised(valleys | {"exclude": [{"layer": park}]}, *sites)
    assert plants.npv["In"] == approx(appraised(valleys, *sites)[0].npv["In"])
    assert plants.npv["In"] > plants.npv["Out"] > 0 and plants.caveats["In"] == "barred"
    assert results.summary["left_out"] == ["In"] and warned(results, "In (park")
    _, alone = appraised(valleys | {"exclude": [{"layer": park}]}, sites[0])
    assert headline(alone).endswith("But the study allows no plant there.")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (site("A", 100, 60), "powerhouse, at 820 m, is above its intake, at 700 m. Swap"),
        (site("A", 100, 60, head_m=120), "above its intake"),
        (site("A", 60, 60), "no fall.*head_m"),
        (site("A", (60, WEST + 14), 100), "420 m from the nearest river.*flow.snap_m"),
        (site("A", 60, (400, WEST)), "powerhouse is off the DEM"),
        (site("A", 60, head_m=900), "falls only"),
        (site("A", 60, length_m=8000), "river has only"),
    ],
)
def test_a_site_that_the_map_refuses_says_why_and_keeps_its_row(valleys, row, cause):
    with pytest.raises(headrace.InputError, match=f"A cannot be appraised.*{cause}"):
        appraised(valleys, row)
    plants, results = appraised(valleys, row, site("B", 60, 100))
    assert np.isnan(plants.npv["A"]) and plants.caveats["A"] == "not_on_map"
    assert results.summary["notes"][0]["code"] == "site_unfit"
    assert results.summary["npv"] == plants.npv["B"]


def test_swapped_coordinates_are_recognised(valleys):
    row = site("A", 60, 100)
    row |= {name: row[PLACES[place ^ 1]] for place, name in enumerate(PLACES)}
    with pytest.raises(headrace.InputError, match="longitude and latitude are swapped"):
        appraised(valleys, row)


def test_sites_with_and_without_places_share_a_table(valleys, tmp_path):
    numbers = {"head_m": 80, "mean_flow_m3s": 2}
    sites = site("Mapped", 60, 100), {"name": "Bare", **numbers}, site("Far", (900, 0), **numbers)
    plants, results = appraised(valleys, *sites, site("Lost", (900, 0)))
    assert plants.npv["Bare"] == plants.npv["Far"] > 0
    assert warned(results, "Far was appraised from its numbers alone", "off the DEM")
    headrace.save(results, tmp_path)
    assert len(gpd.read_file(tmp_path / "results.gpkg", layer="plants")) == 4


def test_a_measured_flow_needs_no_source_of_flow(valleys):
    dry = {key: value for key, value in valleys.items() if key != "flow"}
    found, _ = one(dry, 60, 100, mean_flow_m3s=0.9)
    assert found.npv == approx(one(valleys, 60, 100, mean_flow_m3s=0.9)[0].npv)
    with pytest.raises(headrace.InputError, match="no flow"):
        one(dry, 60, 100)


def test_each_row_of_the_sensitivity_is_what_an_appraisal_of_it_gives(valleys):
    found, results = one(valleys, 60, 100)
    table = results.sensitivity
    sizes = table.query("varied == 'design_flow'")
    assert sizes.npv.max() == approx(found.npv) and len(sizes) > 15
    other = sizes.iloc[6]
    kind = {"waterway": "pipe" if found.layout == "pipe" else "canal"}
    again, _ = one(valleys, 60, 100, design_flow_m3s=other.design_flow_m3s, **kind)
    assert again.npv == approx(other.npv)
    for end, moved_m, ends in (("intake", -300, (50, 100)), ("powerhouse", 600, (60, 120))):
        row = table[(table.varied == end) & (abs(table.moved_m - moved_m) < 1)].iloc[0]
        again, _ = one(valleys, *ends)
        assert (row.npv, row.npv_change) == approx((again.npv, again.npv - found.npv))
        assert (row.lon, row.lat) == approx((again[f"{end}_lon"], again[f"{end}_lat"]))


def test_the_tornado_agrees_with_a_hand_calculation(valleys):
    found, results = one(valleys, 60, 100, overrides={"uncertainty.cost_error": 0.3})
    change = {name: list(rows.npv_change) for name, rows in results.sensitivity.groupby("varied")}

    def annuity(rate):
        return sum((1 + rate) ** -year for year in range(1, 31))

    def spread(error):
        return np.expm1(np.array([-1, 1]) * 1.28155 * error)

    income, costs = annuity(0.03) * found.revenue, annuity(0.03) * found.operating_cost
    assert change["price"] == approx(spread(0.15) * income, rel=1e-4)
    assert change["cost"] == approx(-spread(0.3) * (found.capital_cost + costs), rel=1e-4)
    assert change["head"] == approx(
        np.array([-1, 1]) * 1.28155 * 4 * 2**0.5 / 120 * income, rel=1e-4
    )
    rates = [(annuity(rate) / annuity(0.03) - 1) * (income - costs) for rate in (0.01, 0.05)]
    assert change["interest_rate"] == approx(rates)
    # A full turbine gains nothing from more water.
    assert (change["flow"] / (spread(0.2) * income) > 0.3).all()
    assert (change["flow"] / (spread(0.2) * income) < 1).all()
    assert "head" not in set(one(valleys, 60, 100, head_m=118)[1].sensitivity.varied)


def test_the_monte_carlo_analysis_is_that_of_a_run(valleys):
    study = headrace.load_study(
        valleys, {"uncertainty.draws": 40, "uncertainty.resitings": 0, "siting.max_length_m": 900}
    )
    run = headrace.run(study)
    found = headrace.appraise(run.plants[PLACES], study)
    assert list(found.plants.npv_p10) == approx(list(run.plants.npv_p10))
    assert found.uncertainty == approx(run.uncertainty)
    only_heights = {f"uncertainty.{name}_error": 0 for name in ("flow", "price", "cost")}
    plants, _ = appraised(
        study, site("DEM", 60, 100), site("Surveyed", 60, 100, head_m=120), overrides=only_heights
    )
    assert list(plants.npv_p90 > plants.npv_p10) == list(plants.index == "DEM")


def test_the_command_takes_two_places(valleys, tmp_path):
    study, row = tmp_path / "study.toml", site("A", 60, 100)
    dem = valleys["terrain"]["dem"].as_posix()
    study.write_text(
        "format_version = 2\nflow.runoff_mm = 9000\n"
        f'[terrain]\ndem = "{dem}"\nmin_catchment_km2 = 0.5\n'
    )
    ends = (
        "--intake={},{}".format(*map(row.get, PLACES[:2])),
        "--powerhouse={},{}".format(*map(row.get, PLACES[2:])),
    )
    result = call("appraise", "--study", study, *ends, "--out", tmp_path / "out")
    assert result.exit_code == 0, result.output
    files = {file.name for file in (tmp_path / "out").iterdir()}
    assert {"results.gpkg", "plants.csv", "sensitivity.csv", "report.html", "results.xlsx"} < files
    assert pd.read_csv(tmp_path / "out/plants.csv").gross_head_m[0] == approx(120)
    assert json.loads((tmp_path / "out/summary.json").read_text())["plants"] == 1
    for arguments, cause in [
        (ends, "need a --study with terrain.dem"),
        (["--study", study], "Give either SITES"),
        (["--study", study, "--intake", "2780000,1180000"], "in degrees"),
    ]:
        assert cause in call("appraise", *arguments, "--out", tmp_path / "bad").stderr
