"""The share of the totals that rests on plants with a doubt about the terrain."""

import json
import math

import pandas as pd
import pytest
import shapely
from commands import call
from landscapes import RIVER_X, WEST_M, row_y, valley_m, write_layer, write_raster
from playwright.sync_api import expect
from services import browser, open_page  # noqa: F401
from web_site import finished, serving, write_study

import headrace
from headrace.report.wording import doubt_sentence
from headrace.results.flags import FLAGS, TERRAIN_DOUBTS
from headrace.results.terrain_doubt import doubt_shares, terrain_doubt

# ruff: noqa: F811
CAVEATS = ["edge_cut cliff glacier", "edge_cut above_10_mw", "", "low_head no_turbine"]


def plants_with(npv):
    power_kw = [100, 200, 100, math.nan]
    columns = {"power_kw": power_kw, "energy_mwh": [400, 700, 300, math.nan]}
    return pd.DataFrame({"caveats": CAVEATS, **columns, "npv": [*npv, math.nan]})


def write_waterfall(path):
    ground_m = valley_m()
    ground_m[:45] += 40
    return write_raster(path, ground_m)


def shares_by_hand(plants):
    """The waterfall runs straight across the map, and so is also taken for a seam."""
    own = plants[plants["caveats"].fillna("").str.contains("cliff")]
    assert 0 < len(own) < len(plants)
    return [sum(own[name]) / sum(plants[name]) for name in ("power_kw", "npv")]


def words_by_hand(plants):
    power, npv = shares_by_hand(plants)
    return (
        f"(dem_step, cliff) has {100 * power:.0f} % of the power and {100 * npv:.0f} % of the NPV."
    )


def test_a_plant_counts_once_and_other_caveats_do_not_count():
    assert set(TERRAIN_DOUBTS) <= set(FLAGS)
    plants = plants_with([30, 50, 20])
    assert terrain_doubt(plants) == {"plants": 2, "power_kw": 100, "energy_mwh": 400, "npv": 30}
    assert doubt_sentence(plants, "EUR") == (
        "The 2 plants with a doubt about the terrain (low_head, cliff, glacier) have 25 % of the "
        "power and 30 % of the NPV."
    )


@pytest.mark.parametrize("npv", [(-30, 50, 20), (30, -50, 40), (-30, -50, -20), (30, -50, 20)])
def test_where_losses_leave_no_share_the_sums_are_given(npv):
    plants = plants_with(npv)
    assert math.isnan(doubt_shares(plants)["npv_share"])
    assert f"an NPV of {npv[0]} EUR, against {sum(npv)} for all" in doubt_sentence(plants, "EUR")


def test_with_no_doubt_no_power_or_no_plant(valley):
    plants = plants_with([30, 50, 20])
    assert doubt_sentence(plants[1:3], "EUR").startswith("No plant is flagged")
    assert "has none of the power" in doubt_sentence(plants[3:], "EUR")
    results = headrace.run(valley, {"finance.price_per_kwh": 0.001})
    assert set(results.summary["terrain_doubt"].values()) == {0}
    assert doubt_sentence(results.plants, "EUR") == ""


def test_the_terminal_and_every_file_say_it(study_file, tmp_path, open_page):
    write_waterfall(tmp_path / "dem.tif")
    done = call("run", study_file, "--out", out := tmp_path / "out")
    plants = pd.read_csv(out / "plants.csv")
    words, summary = words_by_hand(plants), json.loads((out / "summary.json").read_text("utf-8"))
    assert words in " ".join(done.output.split())
    found = [summary["terrain_doubt"][name] / summary[name] for name in ("power_kw", "npv")]
    assert found == pytest.approx(shares_by_hand(plants))
    rows = pd.read_excel(out / "results.xlsx", "Summary", engine="calamine").to_numpy()
    assert [row[1] / 100 for row in rows if row[2] == "%"] == pytest.approx(found)
    assert rows[-1][0].endswith(words)
    page = open_page(out / "report.html")
    for media in ("screen", "print"):
        page.emulate_media(media=media)
        expect(page.get_by_text(words.replace("_", " "))).to_be_visible()


def test_scenarios_and_basins(valley, tmp_path):
    write_waterfall(tmp_path / "dem.tif")
    swept = headrace.sweep(valley, {"finance.price_per_kwh": [0.3, 0.001]})
    shares = swept.scenarios[["terrain_doubt_power_share", "terrain_doubt_npv_share"]]
    assert list(shares.iloc[0]) == pytest.approx(shares_by_hand(swept.plants))
    assert shares.iloc[1].isna().all()
    assert list(swept.scenarios.terrain_doubt_plants) == [1, 0]

    east_m = 2 * RIVER_X - WEST_M
    halves = [shapely.box(WEST_M, row_y(end), east_m, row_y(end - 70)) for end in (69.5, 139.5)]
    region = headrace.run(valley, {"terrain.basins": write_layer(tmp_path / "b.gpkg", halves)})
    summary = region.summary
    found = [summary["terrain_doubt"][name] / summary[name] for name in ("power_kw", "npv")]
    assert found == pytest.approx(shares_by_hand(region.plants))


def test_the_planner_says_it(tmp_path, open_page):
    study = write_study(tmp_path)
    write_waterfall(tmp_path / "dem.tif")
    with serving(study) as api:
        plan = finished(api, {})
        plants = pd.DataFrame(one["properties"] for one in plan["plants"]["features"])
        assert plan["terrain_doubt"]["plants"] == 1
        page = open_page(f"{api.address}planner")
        expect(page.locator("#concerns")).to_contain_text(words_by_hand(plants), timeout=60_000)
        assert finished(api, {"price_per_kwh": 0.001})["terrain_doubt_text"] == ""
        page.context.close()
