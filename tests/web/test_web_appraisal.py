"""One site over the API, on a valley whose river falls 3 m in each row of 30 m."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor

import geopandas as gpd
import pytest
import shapely
from landscapes import CRS, RIVER_X, row_y
from web_site import box, finished, point, serving, write_study

from headrace.stages.cache import StageCache
from headrace.web import appraisals
from headrace.web.limits import Limits
from headrace.workflows import appraise

SITE = {"intake": point(RIVER_X + 100, row_y(60)), "powerhouse": point(RIVER_X, row_y(90))}
FIGURES = ("gross_head_m", "design_flow_m3s", "power_kw", "energy_mwh", "capital_cost", "npv")
ACROSS = {"exclude": [box(RIVER_X - 300, row_y(80), RIVER_X + 300, row_y(70))]}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("private"))


@pytest.fixture(scope="module")
def api(study):
    """Its plans keep to the lower river, and its runs have a Monte Carlo analysis."""
    district = shapely.box(RIVER_X - 500, row_y(100), RIVER_X + 500, row_y(66))
    area = study.with_name("area.gpkg")
    gpd.GeoDataFrame({"name": ["Lower"]}, geometry=[district], crs=CRS).to_file(area)
    changes = {"format_version": 2, "siting.area": area, "uncertainty.draws": 20}
    with serving(study, changes | {"siting.max_length_m": 600}, Limits(site_span_m=2000)) as client:
        yield client


@pytest.fixture(scope="module")
def old_api(study):
    with serving(study, limits=Limits(long_plans_per_client=1)) as client:
        yield client


def plant_of(api, question):
    response = api.post("appraisal", json=question)
    assert response.status_code == 200, response.text
    return response.json()["plants"]["features"][0]["properties"]


def test_the_ends_snap_and_no_samples_are_drawn(api, monkeypatch):
    monkeypatch.delattr(appraise, "assess_sites")
    on_river = pytest.approx(point(RIVER_X, row_y(60))["coordinates"], abs=1e-6)
    lon, lat = SITE["intake"]["coordinates"]
    nearest = api.get("rivers/nearest", params={"lon": lon, "lat": lat}).json()
    assert nearest["geometry"]["coordinates"] == on_river
    assert nearest["properties"]["distance_m"] == pytest.approx(100)
    answer = api.post("appraisal", json=SITE).json()
    assert answer["intake"]["coordinates"] == on_river
    plant = answer["plants"]["features"][0]["properties"]
    assert (plant["gross_head_m"], plant["depleted_m"]) == pytest.approx((90, 900))
    assert {"design_flow", "price", "intake"} < {row["varied"] for row in answer["sensitivity"]}


def test_given_values_win(api):
    given = {"head_m": 84, "mean_flow_m3s": 0.5, "design_flow_m3s": 0.4, "waterway": "pipe"}
    plant = plant_of(api, SITE | given)
    names = ("gross_head_m", "natural_m3s", "design_flow_m3s", "layout", "given")
    assert [plant[name] for name in names] == [84, 0.5, 0.4, "pipe", " ".join(given)]


@pytest.mark.parametrize("server", ["api", "old_api"])
def test_a_plant_of_the_visitors_plan_keeps_its_figures(server, request):
    api = request.getfixturevalue(server)
    terms = {"price_per_kwh": 0.4, "interest_rate": 0.05, "environmental_share": 0.2} | ACROSS
    plant = finished(api, terms)["plants"]["features"][0]
    line = plant["geometry"]["coordinates"]
    ends = {"intake": line[0], "powerhouse": line[-1]}
    ends = {end: {"type": "Point", "coordinates": at} for end, at in ends.items()}
    own, site = plant["properties"], plant_of(api, terms | ends)
    assert [site[name] for name in FIGURES] == pytest.approx([own[name] for name in FIGURES])
    assert plant_of(api, ends)["npv"] != pytest.approx(own["npv"])


def test_a_drawn_exclusion_bars_the_site(api):
    answer = api.post("appraisal", json=SITE | ACROSS).json()
    assert "barred" in answer["plants"]["features"][0]["properties"]["caveats"]
    assert "A site lies where no plant is allowed" in [one["heading"] for one in answer["concerns"]]
    assert "barred" not in plant_of(api, SITE)["caveats"]


def test_sites_leave_the_planners_stages_alone(old_api, monkeypatch):
    used, result = [], StageCache.result
    monkeypatch.setattr(StageCache, "result", lambda *given: used.append(given) or result(*given))
    plant_of(old_api, SITE)
    assert old_api.site.planner.cache not in {cache for cache, *_ in used}
    assert not {"terrain", "water", "connections", "layouts"} & {name for _, name, *_ in used}


SWAPPED = {"intake": SITE["powerhouse"], "powerhouse": SITE["intake"]}


@pytest.mark.parametrize(
    ("server", "change", "words"),
    [
        ("api", SWAPPED, "powerhouse, at 820 m, is above its intake, at 730 m. Swap"),
        ("api", SWAPPED | {"head_m": 90, "mean_flow_m3s": 1}, "cannot be appraised: its power"),
        ("api", {"intake": point(RIVER_X + 500, row_y(60))}, "intake is 500 m from the nearest"),
        ("api", {"powerhouse": point(RIVER_X, row_y(122))}, "off the elevation model"),
        ("api", {"intake": point(RIVER_X + 20, row_y(90))}, "at one place"),
        ("api", {"powerhouse": point(RIVER_X, row_y(62)), "head_m": 2000}, "head of 2000 m"),
        (
            "api",
            {"intake": point(RIVER_X, row_y(45)), "powerhouse": point(RIVER_X, row_y(115))},
            "2.1 km apart. This server appraises sites of up to 2 km",
        ),
        ("old_api", {"waterway": "tunnel"}, "a tunnel has no price"),
        ("old_api", {"design_flow_m3s": 50}, "too little water"),
    ],
)
def test_a_mistake_is_told_in_plain_words(server, change, words, request):
    response = request.getfixturevalue(server).post("appraisal", json=SITE | change)
    detail = response.json()["detail"]
    assert (response.status_code, words in detail) == (422, True), detail
    assert not re.search(r"[_/=]|[a-z]\.[a-z]|DEM|row", detail)


def test_the_report_has_the_samples_and_no_folder(api, study):
    page = api.post("appraisal/report", json=SITE | {"name": "<b>Mill"}).text
    assert "In 80 % of the Monte Carlo samples, these" in page and "&lt;b&gt;Mill" in page
    for text in (page, api.post("appraisal", json=SITE).text):
        assert study.parent.name not in text and "<b>Mill" not in page


def test_a_visitor_has_few_long_jobs_and_they_hold_up_no_drag(old_api, monkeypatch):
    started, go_on = threading.Event(), threading.Event()

    def held_up(_):
        started.set()
        go_on.wait()
        return "A report"

    monkeypatch.setattr(appraisals, "render_report", held_up)
    with ThreadPoolExecutor(1) as pool:
        try:
            first = pool.submit(old_api.post, "appraisal/report", json=SITE)
            assert started.wait(100)
            long = SITE | {"interest_rate": 0.0123}
            assert old_api.post("appraisal", json=long).status_code == 429
            assert plant_of(old_api, SITE)["power_kw"] > 0
        finally:
            go_on.set()
    assert first.result().status_code == old_api.post("appraisal", json=long).status_code == 200


def test_a_plan_has_its_concerns_and_the_map_its_areas(api, old_api):
    main = finished(old_api, {})["concerns"][0]
    assert main["heading"] == "The study uses out-of-date assumptions"
    layer = gpd.GeoDataFrame.from_features(api.get("layers/areas").json(), crs=4326).to_crs(CRS)
    assert list(layer["name"]) == ["Lower"] * 2
    assert list(layer.length) == pytest.approx([2 * (1000 + 34 * 30), 0], abs=1)
    bounds = api.get("study").json()["planner"]["area_bounds"]
    assert bounds == pytest.approx(layer.to_crs(4326).total_bounds, abs=1e-5)
    assert old_api.get("layers/areas").json()["features"] == []
