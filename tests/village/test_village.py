"""Village schemes on made valleys, whose answers are known."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest
import shapely
from landscapes import (
    CELL_M,
    CRS,
    NORTH_M,
    RIVER_COLUMN,
    RIVER_X,
    WEST_M,
    grid_for,
    hills_m,
    one_river,
    row_y,
    valley_m,
    warned,
    write_layer,
    write_raster,
)
from rivers import seasonal_river, write_record
from scipy.stats import gamma
from village_rules import broken_rules

from headrace import run_villages
from headrace.errors import InputError, StudyError
from headrace.report.village.brief import render_brief
from headrace.settings.village import VillageSettings
from headrace.stages.villages.communities import make_community
from headrace.stages.villages.region import assess_community
from headrace.terrain.segments import NO_CANAL, is_obstructed, make_valleys
from headrace.village import siting
from headrace.village.assessment import assess

WHOLE = shapely.box(WEST_M, NORTH_M - 3600, WEST_M + 2430, NORTH_M)
EAST_BANK = shapely.box(RIVER_X, NORTH_M - 3600, WEST_M + 2430, NORTH_M)

LOWER_END = shapely.box(WEST_M, row_y(399), WEST_M + 2430, row_y(300))


def long_valley_m(falls_m=3.0, east_m=15.0, west_m=15.0):
    """So long that the catchment grows little in LOWER_END. Steps are per cell, for each row."""
    across = np.arange(81) - RIVER_COLUMN
    bed_m = 2000 - np.cumsum(np.broadcast_to(falls_m, 400))
    return bed_m[:, None] + np.maximum(np.outer(east_m, across), -west_m * across)


@pytest.fixture
def villages(tmp_path, valley):
    """Run the valley's study with these communities, ground and [village] keys."""

    def run(shapes=(WHOLE,), columns=None, ground_m=None, flow=None, **keys):
        layer = gpd.GeoDataFrame(columns or {}, geometry=list(shapes), crs=CRS)
        layer.to_file(tmp_path / "villages.gpkg")
        if ground_m is not None:
            write_raster(tmp_path / "dem.tif", ground_m)
        for key in {"roads", "keep_to", "keep_out", "settlements"} & set(keys):
            keys[key] = write_layer(tmp_path / f"{key}.gpkg", [keys[key]])
        own = {"communities": tmp_path / "villages.gpkg", "households": 50, "min_catchment_km2": 2}
        return run_villages(valley | {"village": own | keys, "flow": valley["flow"] | (flow or {})})

    return run


def test_the_best_scheme_of_a_plain_valley_by_hand(villages):
    results = villages([LOWER_END], ground_m=long_valley_m())
    best, slope = results.schemes.iloc[0], np.hypot(0.5, 0.1)
    assert broken_rules(results) == []
    assert (best.penstock_plan_m, best.drop_m) == pytest.approx((200, 200 * slope))
    assert best.head_m == pytest.approx(200 * slope - 0.016 * 200)
    assert best.tsi == pytest.approx(9810 * best.drop_m * best.catchment_km2 / 31536)
    # The contour leaves the river by 1 m for each 5 m downstream.
    away_m = abs(best.forebay_x - RIVER_X)
    assert best.intake_x == RIVER_X
    assert best.intake_y - best.forebay_y == pytest.approx(5 * away_m, abs=0.2)
    assert best.canal_m == pytest.approx(np.hypot(1, 5) * away_m, abs=0.3)
    # An exponential curve with 0.1 m3/s for each km2.
    assert best.capacity_kw == pytest.approx(9.81 * 0.51 * best.head_m * best.design_flow_m3s)
    expected = np.exp(-best.design_flow_m3s / (0.1 * best.catchment_km2))
    assert best.availability == pytest.approx(expected, abs=0.001)
    assert best.cvi == pytest.approx(best.price_per_kw * best.capacity_kw / 50)
    assert warned(results, "exponential one is used")
    assert "edge_cut" in best.caveats and warned(results, "edge_cut", "TSI")


def test_the_steep_hillslope_wins_over_the_steeper_stream_bed(villages):
    """The paper's Fig. 1: a gentle bed below a steep east bank, then a bed twice as steep."""
    rows = np.arange(400)
    ground_m = long_valley_m(np.where(rows < 360, 3, 6), np.interp(rows, [350, 360], [24, 7]), 7)
    results = villages([LOWER_END], ground_m=ground_m)
    best = results.schemes.iloc[0]
    assert broken_rules(results) == []
    assert best.powerhouse_x > RIVER_X and best.forebay_y > row_y(360)
    along_the_steep_bed_m, largest_km2 = 200 * 6 / CELL_M, 400 * 81 * CELL_M**2 / 1e6
    assert best.tsi > 2 * 9810 * along_the_steep_bed_m * largest_km2 / 31536


@pytest.mark.parametrize("seed", range(6))
def test_rough_ground_breaks_no_rule_and_the_short_cut_loses_nothing(
    villages, valley, monkeypatch, seed
):
    valley["terrain"]["min_catchment_km2"] = 0.2
    keys = {"schemes": 40, "separation_m": 60, "min_catchment_km2": 0.5, "max_canal_m": 700}
    results = villages(ground_m=hills_m(seed) - 6.0 * np.arange(90)[:, None], **keys)
    assert len(results.schemes) > 5
    assert broken_rules(results) == []
    monkeypatch.setattr(siting, "may_be_fed", lambda land, cells, limits: slice(None))
    assert villages(**keys).communities.workable_sites[0] == results.communities.workable_sites[0]


def test_a_penstock_through_a_corner_meets_a_diagonal_stream():
    ground_m, cells = np.zeros((4, 4)), np.array([0, 5, 10, 15])
    stream = replace(one_river(4), cell=cells)
    valleys = make_valleys(grid_for(ground_m), ground_m, stream, np.zeros(4), ground_m > 0)
    assert is_obstructed(valleys, (0.0, 3.0), (2.0, 1.0), NO_CANAL)
    assert not is_obstructed(valleys, (0.0, 3.0), (1.4, 1.6), NO_CANAL)
    assert not is_obstructed(valleys, (0.0, 1.0), (2.0, 3.0), NO_CANAL)


def test_a_pit_gives_no_head_and_a_false_dam_no_intake(villages):
    ground_m = valley_m()
    ground_m[70:76, RIVER_COLUMN + 4 : RIVER_COLUMN + 6] -= 90
    ground_m[60:64, RIVER_COLUMN - 1 : RIVER_COLUMN + 2] += 40
    results = villages(ground_m=ground_m, schemes=100, separation_m=30)
    schemes = results.schemes
    bed_m = 1000 - 3 * (row_y(0) - schemes.powerhouse_y) / CELL_M
    assert (schemes.forebay_level_m - schemes.drop_m > bed_m - 3).all()
    assert not schemes.intake_y.between(row_y(63), row_y(60)).any()
    assert broken_rules(results) == []


def test_each_community_gets_its_result_or_its_reason(villages):
    rows, columns = np.indices((120, 81))
    bank_m = np.interp(rows, [70, 80], [15, 1]) * np.abs(columns - RIVER_COLUMN)
    ground_m = 1000 - np.minimum(3.0 * rows, 200 + 0.5 * rows) + bank_m
    good, flat = (shapely.Point(RIVER_X, row_y(row)).buffer(500) for row in (55, 102))
    hilltop, abroad = shapely.Point(RIVER_X + 900, row_y(40)), shapely.Point(0, 0).buffer(500)
    table = {
        "name": ["hilltop", "flat", "empty", "good", "uncounted", "abroad"],
        "homes": [50, 50, 0, 50, None, 50],
    }
    shapes = [hilltop, flat, good, good, good, abroad]
    results = villages(shapes, table, ground_m, households="homes", radius_m=300)
    found = results.communities.set_index("community")
    assert found.status.to_dict() == {
        "good": "recommended",
        "hilltop": "no_stream",
        "flat": "no_slope",
        "empty": "no_households",
        "uncounted": "no_households",
        "abroad": "off_map",
    }
    assert found.regional_rank.dropna().to_dict() == {"good": 1}
    assert (found.reason.drop("good").str.len() > 20).all()
    assert set(results.schemes.community) == {"good"}


def test_the_lowest_price_is_recommended_not_the_highest_cvi(villages):
    schemes = villages(households=400, min_availability=0).schemes
    assert schemes.recommended.sum() == 1
    assert schemes.recommended.argmax() == schemes.price_per_kw.argmin() != schemes.cvi.argmax()


@pytest.mark.parametrize(("share", "status"), [(0.5, "too_dry"), (0.1, "recommended")])
def test_the_environmental_flow_stays_in_the_stream(villages, share, status):
    results = villages(flow={"environmental_share": share})
    best = results.schemes.iloc[0]
    expected = np.exp(-share - best.design_flow_m3s / (0.1 * best.catchment_km2))
    assert best.availability == pytest.approx(expected, abs=0.001)
    assert results.communities.status[0] == status
    assert results.schemes.recommended.any() == (status == "recommended")


def test_a_wet_site_is_found_when_the_best_by_tsi_are_dry(villages):
    results = villages(schemes=1)
    land, settings = results._region.land, results.study.village
    community = make_community("", WHOLE, 50)

    def wet_above_3_km2(node):
        return np.ones_like if land.network.catchment_km2[node] < 3 else np.zeros_like

    assert results.schemes.catchment_km2[0] > 3
    assert assess(land, wet_above_3_km2, community, settings, settings).recommended.tsi > 0
    dry = assess(land, lambda node: np.zeros_like, community, settings, settings)
    assert (dry.status, dry.schemes[0].size) == ("no_water", None)


def test_zones_keep_the_works_to_one_bank_and_off_a_landslide(villages):
    free = villages(keep_to=EAST_BANK)
    assert free.structures.within(EAST_BANK.buffer(0.01)).all() and len(free.schemes) > 1
    for line in free.structures.query("rank == 1").geometry:
        slide = line.interpolate(0.5, normalized=True).buffer(3)
        results = villages(keep_to=EAST_BANK, keep_out=slide)
        assert len(results.schemes) and not results.structures.intersects(slide).any()
    assert villages(keep_out=WHOLE).communities.status[0] == "zones"


def test_no_scheme_leads_the_water_past_an_existing_intake(villages, tmp_path):
    free = villages().schemes.iloc[0]
    y_m = row_y(round((row_y(0) - (free.intake_y + free.powerhouse_y) / 2) / CELL_M))
    mill = {"id": ["mill"], "kind": ["intake"], "capacity_m3s": [0.01], "environmental_m3s": [0.0]}
    gpd.GeoDataFrame(mill, geometry=[shapely.Point(RIVER_X, y_m)], crs=CRS).to_file(
        tmp_path / "mill.gpkg"
    )
    schemes = villages(flow={"withdrawals": tmp_path / "mill.gpkg"}, separation_m=90).schemes
    assert free.intake_y > y_m > free.powerhouse_y and len(schemes) == 5
    assert ((schemes.intake_y < y_m) | (schemes.powerhouse_y > y_m - CELL_M)).all()


def test_the_duration_curve_comes_from_the_study(villages):
    results = villages(households=400, flow={"curve": "gamma", "gamma_shape": 2.5})
    best = results.schemes.iloc[0]
    expected = gamma.sf(best.design_flow_m3s, 2.5, scale=0.1 * best.catchment_km2 / 2.5)
    assert best.availability == pytest.approx(expected, abs=0.001)
    assert not warned(results, "exponential one")


def test_distance_to_a_road_and_to_the_village(villages):
    road = shapely.LineString([(WEST_M, row_y(70)), (RIVER_X - 150, row_y(70))])
    houses = shapely.Point(RIVER_X - 400, row_y(75))
    keys = {"roads": road, "settlements": houses, "separation_m": 60}
    schemes = villages(max_road_distance_m=150, max_village_distance_m=300, **keys).schemes
    assert schemes.road_distance_m.to_numpy() == pytest.approx(schemes.distance(road), abs=2.5)
    assert schemes.village_distance_m.to_numpy() == pytest.approx(schemes.distance(houses))
    assert schemes.distance(road).max() <= 150 and schemes.distance(houses).max() <= 300
    far = shapely.LineString([(WEST_M, NORTH_M), (WEST_M, NORTH_M - 100)])
    assert villages(roads=far, max_road_distance_m=100).communities.status[0] == "far_from_road"
    results = villages(settlements=far.centroid, max_village_distance_m=100)
    assert results.communities.status[0] == "far_from_village"


@pytest.mark.parametrize("east_m", [-250, 250])
def test_a_powerhouse_across_the_river_is_flagged(villages, east_m):
    schemes = villages([shapely.Point(RIVER_X + east_m, row_y(90))], keep_to=EAST_BANK).schemes
    assert set(schemes.caveats.str.contains("across_river")) == {east_m < 0}


def test_the_catchment_reaches_beyond_a_small_community(villages):
    results = villages([shapely.Point(RIVER_X, row_y(90))], radius_m=700)
    assert results.schemes.catchment_km2.min() > 2 * results.communities.area[0] / 1e6
    assert broken_rules(results) == []


def test_threads_and_other_processes_get_the_same_schemes(villages):
    region = villages()._region
    local = VillageSettings(min_catchment_km2=2, household_kw=0.2)
    asked = [
        make_community("", shapely.Point(RIVER_X, row_y(row)), 80, 900, keep_to=EAST_BANK)
        for row in range(60, 100, 5)
    ]

    def answer(community, region=region):
        return [(s.tsi, s.size) for s in assess_community(region, community, local).schemes]

    expected = [answer(community) for community in asked]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answer, asked)) == expected
    assert answer(asked[0], pickle.loads(pickle.dumps(region))) == expected[0]
    assert expected[0][0][1].capacity_kw > 0.15 * 80


def test_names_are_found_and_made_unique(villages):
    columns = {"kind": ["rural"] * 4, "Gaun": ["007 A", "007 A", "007 A (2)", "B"]}
    results = villages([WHOLE] * 4, columns)
    assert sorted(results.communities.community) == ["007 A", "007 A (2)", "007 A (3)", "B"]
    assert warned(results, "taken from Gaun") and warned(results, "stream to itself")


@pytest.mark.parametrize(
    ("keys", "error", "words"),
    [
        ({"households": "homes"}, InputError, "Set village.households to a number"),
        ({"households": -3}, StudyError, "number above 0"),
        ({"currency": "USD", "cost_of_1_kw": 3000}, StudyError, "not converted"),
        ({"max_road_distance_m": 100}, StudyError, "needs a layer of roads"),
        ({"max_slope": 45}, StudyError, "max_slope"),
        ({"communities": None}, StudyError, "village.communities is required"),
        ({"shapes": [WHOLE.boundary]}, InputError, "is a line"),
    ],
)
def test_bad_input(villages, keys, error, words):
    with pytest.raises(error, match=words):
        villages(**keys)


@pytest.mark.usefixtures("data")
def test_langtang():
    from villages import langtang

    results = langtang({"village.schemes": 20})
    assert (results.communities.schemes > 0).sum() == 7
    assert broken_rules(results) == []
    # The Trishuli comes from Tibet, while the Melamchi's sources are on the map.
    best = results.schemes.query("rank == 1").set_index("community").caveats
    assert "edge_cut" in best["Parbati Kunda"] and "edge_cut" not in best["Helambu"]


@pytest.mark.slow
@pytest.mark.usefixtures("data")
def test_langtang_by_cost():
    from villages import FORMAT_2, beside_large_rivers, both_methods, langtang

    results = langtang(FORMAT_2)
    table = both_methods(results)
    assert len(table) == 7 and table.is_as_of_all.all() and broken_rules(results) == []
    assert (table.millions < table.paper_millions).all() and results.schemes.capital_cost.is_unique
    assert "too_dry" not in {one.status for one in beside_large_rivers(results._region, 20)}


def test_a_scheme_that_households_can_hardly_afford_is_flagged(villages):
    assert "little_power" not in " ".join(villages().schemes.caveats)
    results = villages(reference_price_per_kw=2)
    assert results.schemes.caveats.str.contains("little_power").all()
    assert any("reference_price_per_kw" in note and "half" in note for note in results.warnings)


def test_the_brief_says_when_the_record_is_short(villages, tmp_path):
    dates, flow_m3s = seasonal_river(years=6)
    for days, warns in ((122, True), (None, False)):
        record = write_record(tmp_path / "q.csv", dates[:days], flow_m3s[:days])
        results = villages(flow={"record": record})
        brief = render_brief(results._region, results._assessments[0])
        assert ("flow record holds only" in brief) == warns
