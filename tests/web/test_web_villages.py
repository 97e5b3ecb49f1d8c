"""The village view in format 2: costs, places and languages."""

import geopandas as gpd
import pytest
import shapely
from landscapes import CRS, RIVER_X, row_y, write_layer
from playwright.sync_api import expect
from services import PHONE, browser, open_page  # noqa: F401
from web_site import VILLAGE, degrees, serving, write_study

# ruff: noqa: F811
PLACES = {"Río Alto": (200, 80), "Alto": (-700, 20), "तिमुरे": (700, 5)}


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    folder = tmp_path_factory.mktemp("villages")
    points = [shapely.Point(RIVER_X + east_m, row_y(row)) for east_m, row in PLACES.values()]
    layer = gpd.GeoDataFrame({"name": list(PLACES)}, geometry=points, crs=CRS)
    layer[:2].to_file(folder / "names.gpkg")
    layer[1:].to_file(folder / "homes.gpkg")
    keys = {
        "format_version": 2,
        "names": "names.gpkg",
        "village.settlements": "homes.gpkg",
        "terrain.min_catchment_km2": None,
        "siting.max_length_m": 100,
        "costs.power_grid": write_layer(
            folder / "far.gpkg", [shapely.Point(RIVER_X + 9000, row_y(80))]
        ),
        "costs.roads": "grid.gpkg",
    }
    with serving(write_study(folder), keys) as client:
        yield client


def test_a_visitors_prices_keep_the_studys_method(api):
    usual = api.post("village", json=VILLAGE).json()
    assert (
        list(usual["supplies"]) == ["hydro", "solar", "grid"]
        and usual["text"]["verdict"]["is_good"]
    )
    cheap = api.post("village", json=VILLAGE | {"settings": {"solar_cost_per_kw": 1000}}).json()
    assert cheap["supplies"]["hydro"] == usual["supplies"]["hydro"]
    assert next(iter(cheap["supplies"])) == "solar" and not cheap["text"]["verdict"]["is_good"]
    assert api.post("submissions", json=VILLAGE | {"language": "ne"}).status_code == 201
    refused = api.post("village/brief", json=VILLAGE | {"language": "xx"})
    assert refused.status_code == 422 and "en, ne, es, fr" in refused.json()["detail"]


def test_the_region_does_not_praise_hydro_where_solar_is_cheaper(api, open_page):
    body = VILLAGE | {"name": "Sunny", "settings": {"solar_cost_per_kw": 1000}}
    assert api.post("submissions", json=body).status_code == 201
    page = open_page(api.address + "region", PHONE)
    item = page.locator("#villages .item").last
    expect(item).to_contain_text("grid or solar is cheaper")
    expect(item.locator(".good")).to_have_count(0)
    item.click()
    expect(page.locator("#detail")).to_contain_text("Cost to build")


def test_the_form_says_how_to_find_the_level_of_costs(api):
    page = api.get(api.address).text
    assert "about 25 kW, divided by 20." in page  # 25^0.93
    assert "Cost to build a whole scheme of 1 kW</span>" not in page


def test_villages_get_smaller_streams_than_the_planner(api):
    def highest(layer):
        lines = gpd.GeoDataFrame.from_features(api.get(f"layers/{layer}").json())
        return lines.total_bounds[3]

    assert highest("streams") > degrees(RIVER_X, row_y(35))[1] > highest("rivers")
    assert api.get("layers/roads").json()["features"]


def test_places_are_found_by_name(api):
    def found(name):
        return [
            one["properties"]["name"]
            for one in api.get("places", params={"name": name}).json()["features"]
        ]

    assert found("alto") == ["Alto", "Río Alto"] and found("RIO") == ["Río Alto"]
    assert found("तिमु") == ["तिमुरे"] and found("nowhere") == []


def test_the_page_follows_the_address_and_then_the_browser(api):
    def language(path, accepted):
        page = api.get(api.address + path, headers={"Accept-Language": accepted}).text
        return page.partition('<html lang="')[2][:2]

    assert language("", "de-CH,de;q=0.9,fr;q=0.8,en;q=0.7") == "fr"
    assert language("?lang=es", "fr") == "es" and language("?lang=xx", "de") == "en"
    assert language("planner", "fr") == "en"


def test_a_villager_finds_her_place_and_reads_in_nepali(api, open_page):
    page = open_page(api.address, PHONE)
    page.select_option("#language", "ne")
    expect(page.locator("#find")).to_have_text("स्थल खोज्नुहोस्")
    expect(page.locator("#map .settlement", has_text="तिमुरे")).to_have_count(1)
    page.fill("#search", "rio")
    page.click("#matches button")
    page.fill("#households", "60")
    page.click("#find")
    expect(page.locator("#answer")).to_contain_text("Río Alto: स्थल १")
    facts = page.locator("#answer .facts b").all_inner_texts()
    assert facts[0] == "६ किलोवाट" and page.evaluate(
        "document.documentElement.scrollWidth <= innerWidth"
    )
    assert page.evaluate("[...document.fonts].some((font) => font.status === 'loaded')")
    with page.expect_download() as brief:
        page.click("#brief")
    text = brief.value.path().read_text("utf-8")
    assert "Río Alto" in text and all(f"<b>{fact}</b>" in text for fact in facts)
