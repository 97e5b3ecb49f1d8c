"""The least-cost search and its prices, against brute force and sums by hand."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import numpy_financial as npf
import pytest
import shapely
from landscapes import (
    CELL_M,
    CRS,
    RIVER_COLUMN,
    RIVER_X,
    hills_m,
    row_y,
    warned,
    write_layer,
    write_raster,
    xy_of,
)
from scipy.ndimage import map_coordinates, sobel
from village_rules import broken_rules

from headrace import StudyError, load_study, run_villages
from headrace.hydrology.duration import Mountain
from headrace.io.tables.prices import village_prices
from headrace.plant.ground import side_cut
from headrace.report.village.language import Language
from headrace.report.village.story import Story
from headrace.settings.village import VillageSettings
from headrace.stages.villages.region import assess_community, with_small_streams
from headrace.terrain.segments import NO_CANAL, Valleys, is_obstructed
from headrace.village import search
from headrace.village.canals import CanalRules, canal_positions, find_canals
from headrace.village.costs import TYPICAL, Costing, Quantities
from headrace.village.lines import _rivers_between, links_m
from headrace.village.sizing import PARTS

BY_COST = VillageSettings(method="least-cost")
HOME = shapely.Point(RIVER_X + 150, row_y(90))


@pytest.fixture
def villages(tmp_path, valley):
    """Run the valley in format 2 for one village, with this ground and these [village] keys."""

    def run(home=HOME, ground_m=None, flow=None, more=None, **keys):
        layer = gpd.GeoDataFrame({"name": ["A"]}, geometry=[home], crs=CRS)
        layer.to_file(tmp_path / "villages.gpkg")
        if ground_m is not None:
            write_raster(tmp_path / "dem.tif", ground_m)
        for key in {"roads", "keep_to", "settlements"} & set(keys):
            keys[key] = write_layer(tmp_path / f"{key}.gpkg", [keys[key]])
        own = {"communities": tmp_path / "villages.gpkg", "households": 50} | keys
        flow = {"runoff_mm": 3153.6} | (flow or {})
        return run_villages(valley | {"format_version": 2, "village": own, "flow": flow}, more)

    return run


def long_valley_m(falls_m=3.0):
    """Its river drains over 10 km² from row 140 on."""
    bed_m = 2000 - np.cumsum(np.broadcast_to(falls_m, 300))
    return bed_m[:, None] + 15.0 * np.abs(np.arange(81) - RIVER_COLUMN)


def test_a_short_cheap_scheme_beats_a_long_high_one(villages):
    """A rapid of 45 m lies by the village. A canal of 2 km would gain twice that."""
    rows = np.arange(300)
    ground_m = long_valley_m(np.where((rows > 244) & (rows < 250), 9, 1.5))
    home = shapely.Point(RIVER_X + 150, row_y(255))
    results = villages(home, ground_m, households=100)
    paper = villages(home, households=100, method="mueller-2016", min_catchment_km2=2)
    short, long = results.schemes.iloc[0], paper.schemes.iloc[0]
    assert short.recommended and short.canal_m < 300
    assert row_y(240) > short.intake_y > short.powerhouse_y > row_y(256)
    assert long.canal_m > 1500 and long.drop_m > 1.5 * short.drop_m and long.tsi > short.tsi
    assert results.schemes.capital_cost.is_unique and len(results.schemes) > 2
    assert broken_rules(results) == []


def brute_force(results):
    """The cost and the places of every layout, in plain loops over cells, canals and lengths."""
    region, (found,), limits = results._region, results._assessments, results.study.village
    land, community, prices = region.land, found.community, village_prices()
    valleys, ground_m, km2 = land.valleys, land.ground_m.astype(float), land.network.catchment_km2
    costing = Costing.levelled(prices, limits, limits.friction_loss, community.households)
    home = land.grid.from_map(np.array(community.village.coords))[0]
    home_m, flood_m3s = ground_m[tuple(home.round().astype(int))], 3 * (km2 * 3153.6 / 1100) ** 0.75
    downhill = -np.dstack([sobel(ground_m, 0), sobel(ground_m, 1)]) / 8 / CELL_M
    rules = CanalRules(limits.min_catchment_km2, 10.0, limits.max_canal_m)
    for_canals, layouts, places = land.without_repairs(valleys), [], []

    def height_m(raster, points):
        return map_coordinates(raster, np.transpose(points), order=1, cval=np.nan, output=float)

    def is_inside(position):
        return community.area.contains(shapely.Point(land.grid.to_map(position[None])[0]))

    for cell in map(tuple, np.argwhere(valleys.node_at < 0)):
        top, slope = np.array(cell, float), np.hypot(*downhill[cell])
        if not (0.176 <= slope <= 1 and is_inside(top)):
            continue
        canals = find_canals(for_canals, land.side_cut, top[None], rules)
        plans_m = 10.0 * np.arange(21 * bool(len(canals.node)))
        feet = top + plans_m[:, None] / CELL_M * downhill[cell] / slope
        feet_m = height_m(ground_m, feet)
        for step, (plan_m, foot, foot_m) in enumerate(zip(plans_m, feet, feet_m, strict=True)):
            if not step:
                continue
            at, drop_m = tuple(foot.round().astype(int)), feet_m[0] - foot_m
            if not foot_m <= feet_m[:step].min() + 2 or valleys.node_at[at] >= 0:
                break
            if feet_m[step - 1] - foot_m > 10 * np.sqrt(3):
                break
            outfall = land.nearest_node[at]
            stream = valleys.position[outfall]
            tail = np.linspace(foot, stream, int(np.hypot(*(stream - foot))) + 2)[1:-1]
            if (
                not (drop_m > 10 and 0.176 <= drop_m / plan_m <= 1 and is_inside(foot))
                or foot_m - land.bed_m[outfall] < 0.5 * flood_m3s[outfall] ** 0.4
                or (height_m(valleys.surface_m, tail) > foot_m + 2).any()
                or is_obstructed(valleys, tuple(top), tuple(foot), NO_CANAL)
            ):
                continue
            for _, node, way, nth, _, _, cut_m, crossings in zip(*canals, strict=True):
                line = canal_positions(for_canals, top, way, nth, rules)
                canal_m = CELL_M * np.hypot(*np.diff(line, axis=0).T).sum()
                head_m = drop_m - 0.016 * plan_m - 0.004 * canal_m
                spare_m3s = Mountain(0.1 * km2[node]).quantile(11 / 12) / 2
                if 9.81 * 0.51 * head_m * spare_m3s >= 0.1 * community.households:
                    tail_m, away_m = (CELL_M * np.hypot(*(foot - end)) for end in (stream, home))
                    line_m = np.hypot(away_m, home_m - foot_m)
                    works = canal_m, cut_m, crossings, plan_m, tail_m, line_m
                    layouts.append((head_m, drop_m, flood_m3s[node], *works, 0, 20_000))
                    places.append([line[0], top, foot])
    return costing.total(Quantities(*np.transpose(layouts))), np.array(places)


@pytest.mark.parametrize("seed", range(3))
def test_the_choice_equals_a_brute_force(villages, valley, seed):
    valley["terrain"]["min_catchment_km2"] = 0.1
    ground_m = hills_m(seed, 60) - 6.0 * np.arange(60)[:, None]
    keys = {"min_catchment_km2": 0.2, "households": 10, "radius_m": 600, "max_canal_m": 700}
    results = villages(shapely.Point(xy_of(32, 30)), ground_m, separation_m=100, **keys)
    costs, places = brute_force(results)
    best, grid = results.schemes.iloc[0], results._region.land.grid
    assert len(costs) > 50 and best.capital_cost == pytest.approx(costs.min(), rel=1e-5)
    assert best[
        ["intake_x", "intake_y", "forebay_x", "forebay_y", "powerhouse_x", "powerhouse_y"]
    ].tolist() == pytest.approx(grid.to_map(places[costs.argmin()]).ravel(), abs=0.01)
    assert broken_rules(results) == []


def test_stopping_early_changes_no_scheme(villages, monkeypatch):
    results = villages(shapely.Point(RIVER_X + 150, row_y(280)), long_valley_m(), radius_m=8000)
    monkeypatch.setattr(search, "_FOREBAYS_AT_ONCE", 100)
    asked = results._region, results._assessments[0].community
    quick, whole = assess_community(*asked), assess_community(*asked, every=True)
    assert len(quick.workable_m) < 0.8 * len(whole.workable_m) and len(whole.schemes) == 5
    assert [s.parts for s in quick.schemes] == [s.parts for s in whole.schemes]


def test_a_typical_scheme_costs_what_the_paper_says_in_2023():
    costing = Costing.levelled(village_prices(), BY_COST, 0.016, 250)
    assert costing.total(TYPICAL)[0] == pytest.approx(2.6 * 207_000 * 25**0.93, rel=1e-3)
    larger = Costing.levelled(village_prices(), BY_COST, 0.016, 900)
    assert larger.total(TYPICAL)[0] == pytest.approx(2.6 * 207_000 * 90**0.93, rel=1e-3)
    dearer = BY_COST.model_copy(update={"cost_factors": {"canal": 2.0}})
    before, after = (
        costing.parts(TYPICAL),
        Costing.levelled(village_prices(), dearer, 0.016, 250).parts(TYPICAL),
    )
    assert after["canal"] == pytest.approx(2 * before["canal"]) and after["line"] == before["line"]


def test_the_parts_by_hand():
    """25 kW from 50 m of net head take 0.1 m³/s, in a canal 0.5 m wide."""
    costing = Costing(village_prices(), BY_COST, 0.016, 250, links_m=2000)
    cut = float(side_cut(45))
    layout = TYPICAL._replace(
        **{
            name: np.array([value], float)
            for name, value in {
                "head_m": 25 / 9.81 / 0.51 / 0.1,
                "flood_m3s": 30,
                "side_cut_m": 600 * cut,
                "crossed_flood_m3s": 100,
            }.items()
        }
    )
    parts = {name: cost[0] for name, cost in costing.parts(layout).items()}
    masonry = (0.9 + 2 * 0.4) * 0.2 * 55
    expected = {
        "intake": 1000 + 60 * 30 + 5000 * 0.1**0.7 + 15 * 110,
        "canal": 600 * (masonry + 1.5 * (1.5**2 * 5 + masonry / 2)) + 4000 * 0.1**0.5 + 12 * 110,
        "line": 3000 + 0.00016 * 25 * 1000**2,
        "crossing": 250 * 25,
        "distribution": 250 * 60 + 7 * 2000,
        "carriage": 0.14 * (sum(parts.values()) - parts["carriage"]),
    }
    assert {name: parts[name] for name in expected} == pytest.approx(expected)
    assert costing.line(5000) == pytest.approx(7 * 5000 + 2 * (1800 + 25 * 25))


@pytest.mark.parametrize("name", [name for name in Quantities._fields if name != "head_m"])
def test_nothing_is_free(name):
    costing = Costing.levelled(village_prices(), BY_COST, 0.016, 250)
    more = TYPICAL._replace(**{name: 2 * getattr(TYPICAL, name) + 1})
    assert costing.total(more) > costing.total(TYPICAL)


@pytest.mark.parametrize("households", [5, 250, 5000])
def test_more_head_alone_never_costs_more(households):
    """The search's lower bound rests on this."""
    head_m = np.linspace(2, 1000, 500)
    layouts = Quantities(head_m, *np.zeros((len(Quantities._fields) - 1, 500)))
    costs = Costing.levelled(village_prices(), BY_COST, 0.016, households).total(layouts)
    assert (np.diff(costs) <= 0).all()


def test_tariffs_beside_the_grid_and_solar(villages, tmp_path):
    y_m = row_y(90)
    road = shapely.LineString([(RIVER_X + 3150, y_m + 9000), (RIVER_X + 3150, y_m - 9000)])
    grid = write_layer(tmp_path / "grid.gpkg", [shapely.Point(RIVER_X - 150, y_m)])
    results = villages(more={"costs.power_grid": grid}, roads=road, solar_cost_per_kw=5e5)
    best, row = results.schemes.iloc[0], results.communities.iloc[0]
    parts = best[[f"cost_{part}" for part in PARTS]]
    assert parts.sum() == pytest.approx(best.capital_cost)
    carried = best.cost_carriage / (best.capital_cost - best.cost_carriage)
    assert carried == pytest.approx(0.007 * road.distance(best.geometry) / 1000, rel=0.01)
    level = best.cost_distribution / (50 * 60)
    assert best.running_cost == pytest.approx(0.03 * best.capital_cost + level * 1200 * 0.2**0.5)

    def tariff(capital, running):
        return pytest.approx((running - npf.pmt(0.06, 20, capital)) / 12 / 50, rel=1e-4)

    assert best.tariff_per_month == tariff(best.capital_cost, best.running_cost)
    assert row.grid_distance_m == pytest.approx(300)
    capital = 1.021 * level * (7 * 300 + 1800 + 25 * 5 + 50 * 60)
    assert row.grid_tariff_per_month == tariff(capital, 0.03 * capital + 12 * 5 * 0.25 * 8760)
    panels, lines = 1.021 * 5 * 5e5, 1.021 * level * 50 * 60
    running = 0.07 * panels + 0.03 * lines + level * 600 * 0.2**0.5
    assert row.solar_tariff_per_month == tariff(panels + lines, running)
    assert row.cheapest_supply == "grid" and "grid_cheaper" in best.caveats
    assert warned(results, "would probably cost less") and not warned(results, "carried for")


def test_paths_shorten_no_carriage(villages, tmp_path):
    ways = [shapely.LineString([(x, row_y(119)), (x, row_y(0))]) for x in (HOME.x, HOME.x + 9000)]
    layer = gpd.GeoDataFrame({"highway": ["path", "track"]}, geometry=ways, crs=CRS)
    layer.to_file(tmp_path / "ways.gpkg")
    results = villages(more={"village.roads": tmp_path / "ways.gpkg"})
    best, [found] = results.schemes.iloc[0], results._assessments
    route = Story(results._region, found, Language()).route(found.recommended)
    assert f"motor road is {ways[1].distance(best.geometry) / 1000:.2g} km away" in route
    carried = best.cost_carriage / (best.capital_cost - best.cost_carriage)
    assert best.road_distance_m < 300 and carried == pytest.approx(0.007 * 9, rel=0.04)
    layer[:1].to_file(tmp_path / "paths.gpkg")
    results = villages(more={"village.roads": tmp_path / "paths.gpkg"})
    best = results.schemes.iloc[0]
    assert best.cost_carriage / (best.capital_cost - best.cost_carriage) == pytest.approx(0.14)
    assert warned(results, "carried for 20 km")


def test_another_currency_gets_no_price_in_rupees(villages):
    with pytest.raises(StudyError, match="give cost_of_1_kw in USD"):
        villages(currency="USD")
    rupees, dollars = villages(), villages(currency="USD", cost_of_1_kw=5380, price_elasticity=-1)
    assert dollars.schemes.tariff_per_month[0] == pytest.approx(
        rupees.schemes.tariff_per_month[0] / 100
    )
    assert np.isnan(dollars.communities.solar_tariff_per_month[0])
    assert warned(dollars, "solar_cost_per_kw in USD") and warned(dollars, "elasticity had no")


def test_a_misspelt_part_is_named(villages):
    with pytest.raises(StudyError, match=r"cost_factors\.canals is 'canals', but .* 'canal',"):
        villages(cost_factors={"canals": 2})


def test_the_far_bank_pays_for_a_crossing(villages):
    east = shapely.box(RIVER_X, row_y(299), RIVER_X + 1200, row_y(0))
    for east_m in (150, -150):
        home = shapely.Point(RIVER_X + east_m, row_y(270))
        schemes = villages(home, long_valley_m(), keep_to=east).schemes
        assert set(schemes.cost_crossing > 0) == {east_m < 0}
        assert set(schemes.caveats.str.contains("across_river")) == {east_m < 0}
    assert villages(home).schemes.powerhouse_x[0] < RIVER_X


@pytest.mark.parametrize("is_bend", [True, False])
def test_two_rivers_of_one_size_do_not_pass_for_a_bend(is_bend):
    cells = np.array([(row, 2) for row in range(5)] + [(4 - row, 3) for row in range(5)])
    node_at, next_node = np.full((5, 6), -1), np.append(np.arange(1, 10), -1)
    node_at[tuple(cells.T)] = np.arange(10)
    next_node[4] = 5 if is_bend else -1
    flat, km2 = np.zeros((5, 6), np.float32), 50.0 + np.arange(10)
    valleys = Valleys(flat, flat > 0, node_at, next_node, cells.astype(float), km2, 30.0)
    [river] = _rivers_between(valleys, np.array([[2.3, 0.0]]), np.array([[2.3, 5.0]]))
    assert river == (-1 if is_bend else 6)


def test_a_sliver_of_a_big_river_runs_all_year_unless_the_study_says_otherwise(villages):
    wet = {"runoff_mm": 9000}
    results = villages(flow=wet, households=10)
    best = results.schemes.iloc[0]
    assert best.availability == 1 and best.environmental_m3s == pytest.approx(best.design_flow_m3s)
    assert warned(results, "at most 50 %") and not warned(results, "25 % of the mean")
    stated = villages(flow=wet | {"environmental_share": 0.25}, households=10)
    best, row = stated.schemes.iloc[0], stated.communities.iloc[0]
    expected = Mountain(best.mean_flow_m3s).exceedance(
        best.mean_flow_m3s / 4 + best.design_flow_m3s
    )
    assert row.status == "too_dry" and best.availability == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("method", ["least-cost", "mueller-2016"])
def test_a_scheme_takes_no_more_than_its_share(villages, method):
    keys = {"method": method, "min_catchment_km2": 2, "max_abstraction_share": 0.2}
    schemes = villages(households=100, **keys).schemes
    expected = Mountain(1).exceedance(5 * schemes.design_flow_m3s / schemes.mean_flow_m3s)
    assert schemes.availability.tolist() == pytest.approx(expected.tolist(), abs=0.002)


def test_a_village_that_is_too_large_learns_what_the_water_allows(villages):
    results = villages(households=5000)
    (firm_kw,) = results.schemes.firm_kw
    assert results.communities.status[0] == "too_dry"
    assert results.communities.cheapest_supply[0] == "solar"
    region, community = results._region, results._assessments[0].community
    for share, status in ((0.999, "recommended"), (1.001, "too_dry")):
        smaller = replace(community, households=share * firm_kw / 0.1)
        assert assess_community(region, smaller).status == status


def test_side_streams_are_traced_unless_points_could_land_on_them(valley, tmp_path):
    del valley["terrain"]["min_catchment_km2"]
    changes = [{}, {"terrain.min_catchment_km2": 5}, {"flow.withdrawals": tmp_path / "a.gpkg"}]
    studies = [load_study(valley, {"format_version": 2} | one) for one in changes]
    traced = [
        with_small_streams(one).terrain.min_catchment_km2 for one in (*studies, load_study(valley))
    ]
    assert traced == [2, 5, 5, 5]


@pytest.mark.parametrize(
    ("places", "expected_m"),
    [([(0, 0)], 0), ([(0, 0), (0, 900)], 900), ([(0, 0), (0, 900), (0, 300), (0, 350)], 850)],
)
def test_settlements_are_joined_by_the_shortest_lines(places, expected_m):
    assert links_m(shapely.multipoints(places)) == expected_m
