"""The pages in Chromium, with a mouse on a desktop and a finger on a phone."""

import re

import pytest
from landscapes import RIVER_X, row_y
from playwright.sync_api import expect
from services import DESKTOP, PHONE, browser, open_page  # noqa: F401
from web_site import ODD_NAMES, TOKEN, VILLAGE, degrees, finished, serving, write_study

from headrace.results.columns import described

# ruff: noqa: F811
WIDTHS = pytest.mark.parametrize("width", [DESKTOP, PHONE])
expect.set_options(timeout=60_000)


@pytest.fixture
def api(tmp_path):
    with serving(write_study(tmp_path)) as client:
        yield client


def on_screen(page, east_m, row):
    """Of the place on the map that is so far east of the river."""
    return page.evaluate(
        """async ([lon, lat]) => {
            const { map } = await import("./static/map.js");
            const { x, y } = map.invalidateSize().latLngToContainerPoint([lat, lon]);
            const corner = map.getContainer().getBoundingClientRect();
            return [corner.x + x, corner.y + y];
        }""",
        list(degrees(RIVER_X + east_m, row_y(row))),
    )


def tap(page, east_m, row):
    x, y = on_screen(page, east_m, row)
    (page.touchscreen.tap if page.viewport_size["width"] == PHONE else page.mouse.click)(x, y)


def drag(page, start, end):
    (x, y), (to_x, to_y) = on_screen(page, *start), on_screen(page, *end)
    if page.viewport_size["width"] == PHONE:
        screen = page.context.new_cdp_session(page)
        touches = {"Start": [{"x": x, "y": y}], "Move": [{"x": to_x, "y": to_y}], "End": []}
        for kind, points in touches.items():
            screen.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    else:
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(to_x, to_y)
        page.mouse.up()


def draw(page, button, corners):
    page.click(button)
    for corner in corners:
        tap(page, *corner)
    page.click("#draw-finish")


def assert_fits_a_finger(page):
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert not page.evaluate(
        """[...document.querySelectorAll("button, input, select, summary, nav a")]
            .filter((one) => one.checkVisibility() && one.getBoundingClientRect().height < 43.5)
            .map((one) => one.outerHTML)"""
    )


@WIDTHS
def test_a_villager_taps_draws_reads_and_saves(api, open_page, width):
    page = open_page(api.address, width)
    page.click("#find")
    expect(page.locator("#error")).to_contain_text("where your village is")
    tap(page, 200, 80)
    page.click("#find")
    expect(page.locator("#error")).to_contain_text("households")
    page.fill("#households", "60")
    page.click("text=Local costs and demand")
    page.fill("#household_kw", "150")
    page.fill("#min_availability", "13")
    page.click("#find")
    expect(page.locator("#error")).to_contain_text("Full power is needed")
    page.fill("#min_availability", "3")
    page.click("text=Land to avoid or to keep to")
    draw(page, "#draw-keep_out", [(60, 50), (1000, 50), (1000, 110), (60, 110)])
    assert_fits_a_finger(page)
    with page.expect_response("**/village") as asked:
        page.click("#find")
    question, answer = asked.value.request.post_data_json, asked.value.json()
    assert question["settings"] == {"household_kw": 0.15, "min_availability": 0.25}
    assert question["village"]["coordinates"] == pytest.approx(
        VILLAGE["village"]["coordinates"], abs=3e-4
    )
    assert len(question["keep_out"][0]["coordinates"][0]) == 5
    (best,) = [
        s["properties"] for s in answer["schemes"]["features"] if s["properties"]["recommended"]
    ]
    expect(page.locator("#answer")).to_contain_text(f"Site {best['rank']} is worth a visit")
    size = page.locator("#answer .facts b").all_inner_texts()
    assert size[0] == f"{best['capacity_kw']:.2g} kW"
    assert_fits_a_finger(page)

    page.click("#share")
    page.fill("#name", ODD_NAMES[0])
    page.click("#save")
    expect(page.locator("#saved")).to_contain_text(ODD_NAMES[0])
    with page.expect_download() as brief:
        page.click("#brief")
    assert re.findall(r"<div>[\w ]+<b>(.*?)</b>", brief.value.path().read_text("utf-8")) == size
    page.go_back()
    expect(page.locator("#households")).to_have_value("60")
    assert len(api.get("submissions").json()["features"]) == 1


def test_a_village_by_name_by_border_and_by_position_on_a_bad_line(api, open_page):
    lon, lat = VILLAGE["village"]["coordinates"]
    here = {"geolocation": {"longitude": lon, "latitude": lat}, "permissions": ["geolocation"]}
    page = open_page(api.address, PHONE, **here)
    expect(page.locator("#map .name")).to_have_text([*ODD_NAMES, "Zürich"])
    page.fill("#households", "40")
    for name in ODD_NAMES:
        page.fill("#search", name[:4])
        page.get_by_role("button", name=name, exact=True).click()
        page.click("#find")
        expect(page.locator("#answer")).to_contain_text(f"for {name}")
        page.click("#back")
        page.click("#forget")
    page.click("#locate")
    expect(page.locator("#place")).to_contain_text(f"{lat:.4f}, {lon:.4f}")
    page.click("#forget")
    draw(page, "#draw-area", [(-600, 60), (600, 60), (0, 105)])
    expect(page.locator("#place")).to_have_text("The border that you drew")
    page.click("#find")
    page.click("#share")
    page.fill("#name", "Twice")
    # The server gets it, but its answer is lost.
    page.route("**/submissions", lambda route: (route.fetch(), route.abort()), times=1)
    page.click("#save")
    expect(page.locator("#error")).to_contain_text("Check your connection")
    page.problems.remove("Failed to load resource: net::ERR_FAILED")
    page.click("#save")
    expect(page.locator("#saved")).to_be_visible()
    assert len(api.get("submissions").json()["features"]) == 1


@WIDTHS
def test_an_agency_sees_exports_and_deletes(api, open_page, width):
    for more, name in enumerate(ODD_NAMES):
        api.post("submissions", json=VILLAGE | {"name": name, "households": 60 - 20 * more})
    page = open_page(f"{api.address}region", width)
    expect(page.locator("#villages button")).to_contain_text(ODD_NAMES)
    page.click("#operator summary")
    assert_fits_a_finger(page)
    page.fill("#token", TOKEN)
    with page.expect_download() as export:
        page.click("[data-format=csv]")
    assert ",'=1+1," in export.value.path().read_text("utf-8")
    page.fill("#filter", "script")
    tap(page, 200, 80)
    expect(page.locator("#detail h1")).to_have_text(ODD_NAMES[0])
    page.click("text=Delete…")
    page.click("text=Delete for good")
    expect(page.locator("#count")).to_contain_text("2 submissions")


@WIDTHS
def test_a_planner_changes_draws_and_asks_a_river(api, open_page, width):
    page = open_page(f"{api.address}planner", width)
    plants, detail = page.locator("#totals:not(.stale) b").first, page.locator("#detail")
    expect(plants).to_have_text(str(finished(api, {})["totals"]["plants"]))
    assert_fits_a_finger(page)
    for key, text in {"interest_rate": "5", "max_length_m": "300"}.items():
        page.fill(f"#{key}", text)
    page.press("#max_length_m", "Enter")
    changed = finished(api, {"interest_rate": 0.05, "max_length_m": 300})["totals"]
    expect(plants).to_have_text(str(changed["plants"]))
    page.click("#restore")
    draw(page, "#draw-exclude", [(-400, 60), (400, 60), (400, 90), (-400, 90)])
    expect(page.locator("#totals:not(.stale)")).to_contain_text("was ")
    tap(page, 0, 75)
    expect(detail).to_contain_text("Building is ruled out here: drawn area.")
    expect(detail.get_by_role("img", name="Flow duration curve")).to_be_visible()
    page.click("#back")
    page.click("text=The best plants")
    page.locator("#best button").first.click()
    expect(detail.locator("h1")).to_have_text("Plant 1")
    page.click("text=All figures of this plant")
    plant = finished(api, {})["plants"]["features"][0]["properties"]
    labels = [about.label for about in described("plants", plant).values()]
    expect(detail.locator("details th")).to_have_text(labels)
    expect(detail.locator("details tr", has_text="Gross head")).to_contain_text(
        re.compile(r"\d m$")
    )


def test_a_site_is_tapped_dragged_and_mended_with_a_finger(api, open_page):
    page = open_page(f"{api.address}planner", PHONE)
    sheet = page.locator("#site-answer:not(.stale) .sheet")
    expect(page.locator("#totals .concern")).to_contain_text("out-of-date assumptions")
    page.click("#appraise")
    tap(page, 350, 90)
    tap(page, -350, 50)
    expect(page.locator("#error")).to_contain_text("is above its intake")
    page.problems[:] = [problem for problem in page.problems if "422" not in problem]
    page.click("#site-swap")
    expect(sheet).to_contain_text("a gross head of 120 m")
    drag(page, (0, 90), (100, 75))
    expect(sheet).to_contain_text("a gross head of 75")
    page.click("#site-inputs summary")
    page.fill("#head_m", "70")
    page.press("#head_m", "Enter")
    expect(sheet.locator("tr", has_text="Given")).to_contain_text("Gross head70")
    assert_fits_a_finger(page)


def test_an_adjusted_plant_follows_the_newest_drag_and_is_printed(api, open_page):
    page = open_page(f"{api.address}planner", DESKTOP)
    sheet, held = page.locator("#site-answer:not(.stale) .sheet"), []
    page.click("text=The best plants")
    page.locator("#best button").first.click()
    expect(page.locator("#adjust")).to_be_visible()
    figures = page.locator("#detail .facts b").all_inner_texts()
    page.click("#adjust")
    expect(sheet.locator(".facts dd").first).to_be_visible()
    assert set(figures) < set(sheet.locator(".facts dd").all_inner_texts())

    line = finished(api, {})["plants"]["features"][0]["geometry"]["coordinates"]
    ys_m = (degrees(*line[end], direction="INVERSE")[1] for end in (0, -1))
    top, foot = (round((row_y(0) - y_m) / 30) for y_m in ys_m)
    page.route("**/appraisal", lambda route: held.append(route), times=1)
    with page.expect_request("**/appraisal"):
        drag(page, (0, foot), (0, foot - 2))
    with page.expect_response("**/rivers/nearest*"):
        drag(page, (0, foot - 2), (0, foot - 4))
    expect(page.locator("#site-report")).to_be_disabled()
    held[0].continue_()
    expect(sheet).to_contain_text(f"a gross head of {3 * (foot - 4 - top)}")
    with page.expect_download() as report:
        page.click("#site-report")
    assert "Site from plant 1" in report.value.path().read_text("utf-8")
    page.emulate_media(media="print")
    expect(sheet.locator("figure", has_text="Long profile")).to_be_visible()
    expect(page.locator("#map")).to_be_hidden()


def test_the_planner_names_the_curve_that_format_2_assumes(open_page, tmp_path):
    with serving(write_study(tmp_path), {"format_version": 2}) as api:
        page = open_page(f"{api.address}planner", DESKTOP)
        page.click("text=The best plants")
        page.locator("#best button").first.click()
        expect(page.locator("#detail")).to_contain_text("the curve of a typical Alpine river")
        expect(page.locator("#detail")).to_contain_text("Investment per kW")


def test_the_api_page_works_offline(api, open_page):
    page = open_page(f"{api.address}docs", PHONE)
    route = page.locator("details", has=page.get_by_text("/api/v1/village", exact=True))
    route.locator("summary").click()
    route.get_by_role("button", name="Send").click()
    expect(route.locator("pre")).to_contain_text('"status":"recommended"')
    assert_fits_a_finger(page)


def test_a_base_map_is_fetched_only_when_asked_for(api, open_page, tmp_path):
    other = f"{api.address}api/v1/relief/"
    links = f'&copy; [A]({other}a), <a href="{other}b">B</a>, [C](javascript:alert(1))'
    options = {"base_map": other + "{z}/{x}/{y}.webp", "base_map_credit": ODD_NAMES[0] + links}
    with serving(tmp_path / "study.toml", **options) as second:
        page = open_page(second.address)
        expect(page.locator(".leaflet-tile-loaded").first).to_be_visible()
        expect(page.locator(f"img[src^='{other}']")).to_have_count(0)
        page.click("text=Online map")
        expect(page.locator(f".leaflet-tile-loaded[src^='{other}']").first).to_be_visible()
        expect(page.locator(".leaflet-control-attribution")).to_contain_text(ODD_NAMES[0])
        expect(page.locator(".leaflet-control-attribution")).to_contain_text("© A, B, [C](java")
        found = page.locator(".leaflet-control-attribution a").all()
        assert [link.get_attribute("href") for link in found] == [f"{other}a", f"{other}b"]
        page.close()
