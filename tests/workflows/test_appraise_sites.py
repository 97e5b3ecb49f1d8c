"""`headrace appraise` on tables of numbers."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from commands import call
from landscapes import warned
from pytest import approx
from rivers import days_from, write_record

import headrace
from headrace.io.tables.prices import price_levels

SITES = pd.DataFrame(
    {
        "name": ["Mühle", "Brook", "Fall"],
        "head_m": [240.5, 60, 500],
        "mean_flow_m3s": [0.8, 4.5, 2],
        "design_flow_m3s": [1.1, 5, 3],
        "length_m": [2000, 900, 2500],
        "waterway": ["pipe", "canal", "tunnel"],
        "region": ["CH", "NO", "CH"],
        "intake_lon": [9.8, 7.1, 8.2],
        "intake_lat": [46.8, 61.1, 46.5],
        "powerhouse_lon": [9.81, 7.11, 8.21],
        "powerhouse_lat": [46.81, 61.1, 46.51],
    }
)
ONE = {"name": "Mill", "head_m": 240, "mean_flow_m3s": 0.8, "length_m": 2000, "waterway": "pipe"}


def by_name(results):
    return results.plants.set_index("name").sort_index()


def one(study=None, overrides=None, **columns):
    site = {key: value for key, value in (ONE | columns).items() if value is not None}
    results = headrace.appraise(pd.DataFrame([site]), study, overrides)
    return results.plants.iloc[0], results


def codes(results):
    return [note["code"] for note in results.summary["notes"]]


def test_what_is_given_wins():
    results = headrace.appraise(
        SITES, overrides={"costs.region": "AT", "plant.design_exceedance": 0.5}
    )
    found, given = by_name(results), SITES.set_index("name").sort_index()
    renamed = {"head_m": "gross_head_m", "mean_flow_m3s": "natural_m3s", "waterway": "layout"}
    given = given.rename(columns=renamed)
    pd.testing.assert_frame_equal(found[given.columns], given, check_dtype=False)
    assert list(found.canal_m > 0) == [True, False, False]
    assert list(found.tunnel_m > 0) == list(found.cost_tunnel > 0) == [False, True, False]
    assert set(found.assumed) == set(found.conflicts_with) == {""}
    assert list(results.plants.plant_id) == [1, 2, 3]
    assert results.plants.npv.is_monotonic_decreasing
    assert results.study.format_version == 2
    assert not {"site_value_assumed", "columns_ignored", "format_1"} & set(codes(results))
    assert {"sites_not_compared", "site_ground_assumed", "curve_assumed"} <= set(codes(results))


def test_a_site_is_the_same_alone_and_among_others():
    rng = np.random.default_rng(0)
    table = pd.concat([SITES] * 4, ignore_index=True).assign(name=list("abcdefghijkl"))
    for column in ("design_flow_m3s", "length_m", "waterway", "region"):
        table[column] = table[column].where(rng.random(12) < 0.6)
    table.loc[table.design_flow_m3s.notna() & (rng.random(12) < 0.5), "mean_flow_m3s"] = np.nan
    together = by_name(headrace.appraise(table.set_axis(rng.permutation(12) + 5)))
    alone = pd.concat(by_name(headrace.appraise(table[row : row + 1])) for row in range(12))
    pd.testing.assert_frame_equal(
        together.drop(columns="plant_id"), alone.drop(columns="plant_id"), rtol=1e-5
    )


def test_each_row_has_its_countrys_level_and_an_empty_one_the_studys():
    table = pd.DataFrame(
        [ONE | {"name": name, "region": name.strip("-")} for name in ("CH", "no", "-")]
    )
    settings = {"costs.region": "AT", "plant.penstock_diameter_m": 0.7, "plant.max_units": 1}
    results = headrace.appraise(table.assign(design_flow_m3s=1), overrides=settings)
    found = results.plants.set_index("region").cost_intake
    assert sorted(found.index) == ["AT", "CH", "NO"]
    plain = [cost / price_levels()[code].level for code, cost in found.items()]
    assert plain == approx([plain[0]] * 3)
    assert all(warned(results, name) for name in ("Austria", "Switzerland", "Norway"))


def test_with_only_a_mean_flow_the_design_flow_is_the_best_one():
    found, _ = one()
    tried = pd.DataFrame(ONE | {"design_flow_m3s": np.geomspace(0.2, 4, 60)})
    best = headrace.appraise(tried).plants.iloc[0]
    assert found.npv == approx(best.npv, rel=0.01)
    assert found.design_flow_m3s == approx(best.design_flow_m3s, rel=0.25)


def test_with_only_a_design_flow_the_river_is_assumed():
    found, results = one(mean_flow_m3s=None, design_flow_m3s=1, length_m=None, waterway=None)
    assert (found.design_flow_m3s, found.natural_m3s) == approx((1, 0.8))
    assert found.assumed.split() == ["mean_flow_m3s", "length_m", "waterway"]
    assert 3300 < found.full_load_hours < 4100
    assert 1000 < found.length_m < 3000
    assert all(warned(results, f"No {name} is given for Mill") for name in found.assumed.split())


def test_an_assumed_waterway_is_no_shorter_than_the_way_between_its_given_ends():
    """0.05 degrees of latitude are 5,558 m."""
    ends = {"intake_lon": 9, "intake_lat": 46.85, "powerhouse_lon": 9, "powerhouse_lat": 46.8}
    assert one(length_m=None, **ends)[0].length_m >= 5550


def test_an_open_waterway_is_the_better_of_pipe_and_tunnel():
    winners = set()
    for flow_m3s in (0.3, 40):
        site = {"design_flow_m3s": flow_m3s, "mean_flow_m3s": flow_m3s}
        npv = {kind: one(waterway=kind, **site)[0].npv for kind in ("pipe", "tunnel")}
        found, _ = one(waterway=None, **site)
        assert (found.layout, found.npv) == (max(npv, key=npv.get), approx(max(npv.values())))
        assert one(None, {"plant.tunnels": False}, waterway=None, **site)[0].layout == "pipe"
        winners.add(found.layout)
    assert winners == {"pipe", "tunnel"}


def test_a_study_of_format_1_gives_the_figures_of_its_run(valley):
    plant = headrace.run(valley, {"plant.max_canal_ratio": 0}).plants.iloc[0]
    site = {"head_m": plant.gross_head_m, "length_m": plant.length_m}
    found, results = one(valley, mean_flow_m3s=plant.natural_m3s, **site)
    same = [
        "design_flow_m3s",
        "net_head_m",
        "power_kw",
        "energy_mwh",
        "cost_machinery",
        "cost_lines",
    ]
    assert list(found[same]) == approx(list(plant[same]))
    assert found.full_load_hours == approx(3392)
    assert codes(results)[0] == "format_1"
    assert warned(results, "terrain.dem had no effect")
    assert one(valley, design_flow_m3s=1.5)[0].design_flow_m3s == 1.5


def test_no_note_blames_a_region_that_nobody_gave():
    assert "cost_setting_unused" not in codes(one({"format_version": 1})[1])
    assert "cost_setting_unused" in codes(one({"format_version": 1}, region="CH")[1])


def test_a_plant_of_a_run_has_a_like_power_and_energy_from_its_numbers(hills):
    study = headrace.load_study(
        hills, {"format_version": 2, "flow.scale": 5, "siting.max_length_m": 1500}
    )
    plants = headrace.run(study).plants.query("layout == 'pipe' and gross_head_m > 20")
    table = pd.DataFrame(
        {
            "name": [f"{number:03}" for number in plants.plant_id],
            "head_m": plants.gross_head_m,
            "mean_flow_m3s": plants.natural_m3s,
            "design_flow_m3s": plants.design_flow_m3s,
            "length_m": np.sqrt(plants.penstock_m**2 - plants.gross_head_m**2),
            "waterway": "pipe",
        }
    )
    found = by_name(headrace.appraise(table, study, {"flow.scale": None}))
    assert len(found) > 3
    for column, share in (("power_kw", 0.03), ("energy_mwh", 0.02), ("capital_cost", 0.35)):
        assert list(found[column]) == approx(list(plants[column]), rel=share)


def test_a_record_gives_its_shape_and_not_its_size(tmp_path):
    """The river has 1.2 m³/s on half of the days and 0.4 on the rest, and 0.4 must stay in it."""
    record = write_record(tmp_path / "r.csv", days_from(2001, 730), np.tile([30.0, 10.0], 365))
    study = {"format_version": 2, "flow": {"record": record, "environmental_m3s": 0.4}}
    found, results = one(study, design_flow_m3s=0.7)
    assert found.natural_m3s == 0.8
    assert found.full_load_hours == approx(8760 / 2 * 0.95, rel=0.003)
    assert not {"curve_assumed", "maps_unused"} & set(codes(results))


def test_a_quantile_rule_uses_the_assumed_curve():
    found, _ = one(None, {"flow.environmental_rule": "Q95"})
    assert found.environmental_m3s == approx(0.18 * 0.8, rel=0.03)


@pytest.mark.parametrize("kind", ["csv", "semicolons", "xlsx", "gpkg", "geojson"])
def test_every_kind_of_file_gives_what_a_frame_gives(tmp_path, kind):
    table = SITES.assign(design_flow_m3s=[1.1, None, 3], waterway=["pipe", "canal", None])
    file = tmp_path / f"sites.{'csv' if kind == 'semicolons' else kind}"
    if kind == "xlsx":
        table.to_excel(file, index=False)
    elif kind == "csv":
        table.rename(columns=str.upper).to_csv(file, index=False)
    elif kind == "semicolons":
        table.to_csv(file, index=False, sep=";", decimal=",", encoding="cp1252")
    else:
        points = shapely.points(table.intake_lon, table.intake_lat)
        gpd.GeoDataFrame(table, geometry=points, crs=4326).to_file(file)
    pd.testing.assert_frame_equal(headrace.appraise(file).plants, headrace.appraise(table).plants)


def test_names_are_filled_in_and_kept_apart():
    table = pd.DataFrame([ONE | {"name": name} for name in ("A", "A", None, 7, "A (2)")])
    names = list(headrace.appraise(table).plants["name"])
    assert {"A", "A (2)", "Site 3", "7"} < set(names)
    assert len(set(names)) == 5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,head_m,mean_flow_m3s\n", "no rows"),
        ("name,mean_flow_m3s\nA,1\n", "head_m"),
        ("name,head_m\nA,100\n", "line 2.*design_flow_m3s or mean_flow_m3s"),
        ("head_m,mean_flow_m3s\n100,1\n,1\n", "line 3.*head_m"),
        ("head_m,mean_flow_m3s\n100,1\nhigh,1\n", "line 3.*high"),
        ("head_m,mean_flow_m3s\n-100,1\n", "head_m is -100"),
        ("head_m,mean_flow_m3s\n100,0\n", "mean_flow_m3s is 0"),
        ("head_m,design_flow_m3s\n100,8000\n", "design_flow_m3s is 8000.*unit"),
        ("head_m,mean_flow_m3s,length_m\n100,1,2.5\n", "length_m is 2.5.*unit"),
        ("head_m,mean_flow_m3s,intake_lat\n100,1,5200000\n", "intake_lat"),
        ("head_m,mean_flow_m3s,waterway\n100,1,flume\n", '"flume".*pipe, canal, tunnel'),
        ("head_m,mean_flow_m3s,region\n100,1,Nepal\n", '"Nepal".*two letters'),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, text, cause):
    file = tmp_path / "sites.csv"
    file.write_text(text)
    with pytest.raises(headrace.InputError, match=rf"sites\.csv.*{cause}"):
        headrace.appraise(file)
    result = call("appraise", file, "--out", tmp_path / "out")
    assert result.exit_code != 0 and "sites.csv" in result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"costs.model": "garegnani-2018"}, "row 3.*tunnel has no price"),
        ({"flow.curve": "seasonal"}, "flow.record"),
        ({"flow.curve": "record"}, "record"),
        ({"flow.environmental_rule": "veneto"}, "environmental_rule needs a map"),
        ({"costs.reference_projects": "nowhere.csv"}, "nowhere.csv"),
        ({"plant.max_units": 4}, "max_units"),
    ],
)
def test_settings_that_a_table_cannot_meet_are_refused(settings, cause):
    with pytest.raises(headrace.HeadraceError, match=cause):
        headrace.appraise(SITES, overrides=settings)


def test_doubtful_tables_are_noted():
    assert warned(one(design_flow_ls=900)[1], "design_flow_ls", "not used")
    assert warned(one(design_flow_m3s=900)[1], "Mill", "far from the mean flow")


def test_a_site_that_no_turbine_fits_has_no_figures_and_comes_last():
    results = headrace.appraise(pd.DataFrame([ONE | {"head_m": 2400, "name": "High"}, ONE]))
    last = results.plants.iloc[1]
    assert (last["name"], last.caveats, last.units) == ("High", "no_turbine", 0)
    assert last[["power_kw", "capital_cost", "npv"]].isna().all()
    assert results.summary["npv"] == results.plants.npv[0]


@pytest.mark.parametrize("design_m3s", [None, 1])
def test_a_site_without_water_blames_neither_turbine_nor_losses(design_m3s):
    found, _ = one(None, {"flow.environmental_m3s": 50}, design_flow_m3s=design_m3s)
    assert not found.energy_mwh > 0
    assert not {"no_turbine", "no_net_head"} & set(found.caveats.split())


def test_the_command_writes_what_the_function_returns(tmp_path):
    table = pd.concat([SITES, pd.DataFrame([ONE | {"name": "<b>High", "head_m": 2400}])])
    table.to_csv(tmp_path / "sites.csv", index=False)
    study = tmp_path / "study.toml"
    study.write_text('format_version = 2\n[finance]\ncurrency = "CHF"\nexchange_rate = 0.95\n')
    command = "appraise", tmp_path / "sites.csv", "--study", study, "--out", tmp_path / "out"
    result = call(*command, "--set", "finance.price_per_kwh=0.2")
    assert result.exit_code == 0, result.output
    assert "Mühle" in result.output
    files = {file.name for file in (tmp_path / "out").iterdir()}
    data = {"plants.csv", "cash_flow.csv", "sensitivity.csv", "summary.json"}
    assert files == {*data, "report.html", "results.xlsx"}

    expected = headrace.appraise(table, study, {"finance.price_per_kwh": 0.2})
    written = pd.read_csv(tmp_path / "out/plants.csv")
    assert list(written.columns) == list(expected.plants.columns)
    assert list(written.npv) == approx(list(expected.plants.npv), nan_ok=True)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["plants"], summary["npv"]) == (4, approx(written.npv.sum()))
    assert summary["warnings"] == [note["text"] for note in summary["notes"]] == expected.warnings
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "Mühle" in page and "CHF" in page and "<b>High" not in page and ">nan<" not in page

    assert call(*command, "--no-report").exit_code == 0
    assert {file.name for file in (tmp_path / "out").iterdir()} == data


def test_the_command_does_not_write_over_its_table(tmp_path):
    SITES.to_csv(tmp_path / "plants.csv", index=False)
    before = (tmp_path / "plants.csv").read_bytes()
    assert call("appraise", tmp_path / "plants.csv", "--out", tmp_path).exit_code != 0
    assert (tmp_path / "plants.csv").read_bytes() == before
