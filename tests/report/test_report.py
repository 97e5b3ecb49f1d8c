# ruff: noqa: F811
import re
from dataclasses import replace

import numpy as np
import numpy_financial as npf
import pandas as pd
import pyproj
import pytest
from landscapes import CELL_M, NORTH_M, RIVER_X, WEST_M, hills_m, row_y, write_raster
from PIL import Image
from reported import HOSTILE, hostile, plain, rich, run_valley, tiled
from services import DESKTOP, PHONE, browser, open_page  # noqa: F401

import headrace
from headrace.notes import Note, sentences
from headrace.report.charts.hillshade import hillshade
from headrace.report.colours import COLOURS, STRUCTURES, Structure
from headrace.report.run.appraisal_page import render_appraisal
from headrace.report.run.page import render_report
from headrace.report.run.page_data import _tunnel_sections
from headrace.report.wording import LAYOUTS
from headrace.results.columns import COLUMNS, Column, described

WIDTHS = pytest.mark.parametrize("width", [DESKTOP, PHONE])
MAP_HEIGHT_M, MAP_WIDTH_M = 120 * CELL_M, 81 * CELL_M


@pytest.fixture
def show(open_page, tmp_path):
    def show(results, width=DESKTOP):
        (tmp_path / "report.html").write_text(render_report(results), encoding="utf-8")
        page = open_page(tmp_path / "report.html", width)
        page.wait_for_selector("[data-ready]")
        return page

    return show


def column(page, index):
    return page.locator(f"#table td:nth-child({index + 1})").all_inner_texts()


def numbers(texts):
    return [float(re.sub(r"[^-\d.]", "", text.replace("\u2212", "-"))) for text in texts]


def three_digits(values):
    return [round(float(f"{value:.3g}")) for value in values]


def figure(page, title):
    return page.locator("#plant figure", has=page.get_by_role("heading", name=title))


def click_map(page, x_m, y_m):
    """While it shows the whole valley."""
    box = page.locator("#map").bounding_box()
    scale = min(box["width"] / MAP_WIDTH_M, box["height"] / MAP_HEIGHT_M)
    x = box["width"] / 2 + (x_m - WEST_M - MAP_WIDTH_M / 2) * scale
    y = box["height"] / 2 + (NORTH_M - y_m - MAP_HEIGHT_M / 2) * scale
    page.locator("#map").click(position={"x": x, "y": y})


def pixels(page, rgb):
    return page.locator("#map canvas").evaluate(
        """(canvas, rgb) => {
          const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
          return data.filter((_, i) => !(i % 4) && rgb.every((c, k) => data[i + k] === c)).length;
        }""",
        rgb,
    )


@WIDTHS
def test_map_table_and_sheet_follow_one_another(show, width):
    results = rich()
    plants, page = results.plants, show(results, width)
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert numbers(page.locator(".level b").all_inner_texts()) == three_digits(
        results.potential.values()
    )
    assert page.locator(".warnings li").count() == len(results.warnings)
    assert numbers(column(page, 1)) == three_digits(plants["power_kw"])
    assert numbers(column(page, 5)) == (100 * plants["irr"]).round(1).tolist()

    click_map(page, plants["return_x"][3], plants["return_y"][3])
    assert page.inner_text("#plant h2") == "Plant 4"
    assert page.inner_text("#table [aria-current] td") == "4"
    assert "Plant 4" in page.inner_text(".leaflet-popup")

    page.get_by_role("button", name="Gross head").click()
    assert numbers(column(page, 8)) == sorted(plants["gross_head_m"], reverse=True)
    page.get_by_role("button", name="Gross head").click()
    page.locator("#table tbody tr").first.click()
    lowest = str(plants["plant_id"][plants["gross_head_m"].idxmin()])
    assert page.inner_text("#plant h2") == f"Plant {lowest}"
    page.get_by_label("in view").check()
    assert lowest in column(page, 0)
    assert len(column(page, 0)) < 3
    page.get_by_label("in view").uncheck()
    page.get_by_label("that pay").check()
    assert 0 < len(column(page, 0)) == (plants["npv"] > 0).sum() < len(plants)
    page.get_by_label("Go to plant").fill("6")
    page.keyboard.press("Enter")
    assert page.inner_text("#table [aria-current] td") == "6"
    for chart in ("supply", "by-area", "by-flow", "gain-weirs", "fish-length", "npv-ranges"):
        assert page.locator(f"#{chart} .chart").is_visible()
    assert "NaN" not in page.inner_html("main")


def test_rivers_answer_a_click_and_layers_switch_off(show):
    page = show(plain())
    click_map(page, RIVER_X, plain().plants["return_y"][0] + 200)
    assert "Catchment 8.7 km²" in page.inner_text(".leaflet-popup")  # 120 x 81 cells of 30 m
    assert pixels(page, [0xD5, 0x5E, 0]) > 200
    for layer in ("Plant, sized", "Penstock"):
        page.locator("#legend").get_by_label(layer).uncheck()
    assert pixels(page, [0xD5, 0x5E, 0]) == 0
    assert page.locator("#frontier, #uncertainty").count() == 0
    river_km = numbers(page.locator("#rivers .bars > :nth-child(3n)").all_inner_texts())
    assert sum(river_km) == pytest.approx(92 * 0.03, abs=0.11)


@pytest.mark.parametrize(("make", "extra_years"), [(plain, 0), (rich, 1)])
def test_a_sheet_adds_up(show, make, extra_years):
    plant, page = make().plants.iloc[0], show(make())
    income = plant["revenue"] - plant["operating_cost"]
    flows = [extra_years * income - plant["capital_cost"], *[income] * 30]
    even = next(year for year in range(31) if npf.npv(0.03, flows[: year + 1]) >= 0)
    caption = figure(page, "Cash flow").locator("figcaption").inner_text()
    assert f"paid back in year {even}." in caption
    assert f"NPV, {npf.npv(0.03, flows) / 1e6:.2f} million" in caption
    costs = numbers(figure(page, "Investment").locator(".bars > :nth-child(3n)").all_inner_texts())
    assert sum(costs) == pytest.approx(plant["capital_cost"] / 1000, rel=0.005)
    gross, *losses, net = numbers(
        figure(page, "Losses").locator(".bars > :nth-child(3n)").all_inner_texts()
    )
    assert (gross, net) == (39, pytest.approx(39 - sum(losses), abs=0.15))
    assert figure(page, "Energy by month").locator("rect").count() == 12 * extra_years


def test_the_profile_follows_next_node_whatever_the_numbers(show):
    results = run_valley({"costs.penstock_per_m": 2000, "costs.canal_per_m": 10})
    plant = results.plants.iloc[0]
    assert plant["layout"] != "pipe"
    new = np.append(np.random.default_rng(1).permutation(len(results.nodes)), -1)
    nodes, plants = results.nodes.copy(), results.plants.copy()
    for table, names in ((nodes, ["node", "next_node"]), (plants, ["intake_node", "return_node"])):
        table[names] = new[table[names]]
    nodes = nodes.sort_values("node", ignore_index=True)
    text = figure(show(replace(results, nodes=nodes, plants=plants)), "Long profile").inner_text()
    top_m, foot_m = (1000 - (row_y(0) - plant[f"{end}_y"]) / 10 for end in ("intake", "return"))
    assert f"From {top_m:.0f} m to {foot_m:.0f} m" in text
    assert "Canal" in text


def test_format_2_states_its_assumptions_and_its_measured_cost_error(show):
    changes = {"format_version": 2, "costs.region": "AT", "uncertainty.draws": 20}
    results = run_valley(changes)
    page, plant = show(results), results.plants.iloc[0]
    assumptions, sheet = page.inner_text("#assumptions"), page.inner_text("#plant")
    assert "that of Austria" in assumptions and "an assumed flow duration curve" in assumptions
    error = results.uncertainty["cost_error"]
    assert f"{100 * error:.0f} % in cost" in page.inner_text("#uncertainty")
    assert f"{round(plant['capital_per_kw'], -1):,.0f} EUR/kW" in sheet
    assert f"{plant['penstock_material']} penstock" in sheet
    assert "New road assumed to be" in sheet and "New power line assumed" not in sheet
    assert "Tunnel" not in figure(page, "Investment").inner_text()
    assert "Garegnani" in show(plain()).inner_text("#assumptions")


def test_a_tunnel_is_drawn_under_the_ground_and_a_pipe_says_what_it_cuts(show, tmp_path):
    study = {
        "format_version": 2,
        "terrain": {"dem": write_raster(tmp_path / "d.tif", hills_m(1)), "min_catchment_km2": 0.2},
        "flow": {"runoff_mm": 6000},
        "finance": {"price_per_kwh": 2},
    }
    free = dict.fromkeys(("tunnel_per_m", "tunnel_per_m3", "tunnel_fixed"), 0)
    results = headrace.run(study, {"costs.unit_prices": free})
    sections, plants = _tunnel_sections(results), results.plants
    assert len(sections["plant"]) == (plants["layout"] == "tunnel").sum() > 0
    ground_m = sections["ground_m"].reshape(len(sections["plant"]), -1)
    bed_m = results.nodes.set_index("node")["bed_m"]
    for row, shaft_m, above_m in zip(sections["plant"], sections["shaft_m"], ground_m, strict=True):
        top_m, foot_m = (bed_m[plants[f"{end}_node"][row]] for end in ("intake", "return"))
        cover_m = above_m - np.linspace(top_m - shaft_m, foot_m, len(above_m))
        assert shaft_m > -0.01 and cover_m[21:-21].min() > 14

    page = show(results)
    page.get_by_label("Go to plant").fill(str(sections["plant"][0] + 1))
    page.keyboard.press("Enter")
    text = figure(page, "Long profile").inner_text()
    assert "Ground above the tunnel" in text and "River bed" not in text
    assert "NaN" not in page.inner_html("#plant")
    pipes = headrace.run(study, {"plant.tunnels": False, "plant.max_canal_ratio": 0})
    assert "It cuts bends" in figure(show(pipes), "Long profile").inner_text()


@WIDTHS
def test_an_appraisal_fits_the_screen_and_shows_no_empty_figure(open_page, tmp_path, width):
    sites = {"name": HOSTILE[:2], "head_m": [240, 1], "design_flow_m3s": [1, 400]}
    text = render_appraisal(headrace.appraise(pd.DataFrame(sites)))
    (tmp_path / "report.html").write_text(text, encoding="utf-8")
    page = open_page(tmp_path / "report.html", width)
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert page.locator("#summary table a").all_inner_texts() == list(HOSTILE[:2])
    assert "no turbine type fits" in page.inner_text("#site-2")
    assert "-" not in page.locator(".site td").all_inner_texts()


@pytest.mark.parametrize(("region", "words"), [("", "a middle one"), ("AT", "country, such as AT")])
def test_an_appraisal_names_the_price_level_of_its_sites(region, words):
    sites = pd.DataFrame({"head_m": [240], "design_flow_m3s": 1, "region": region})
    assert words in render_appraisal(headrace.appraise(sites))


def test_a_sheet_lists_every_column_and_stays_open(show):
    page, plants = show(rich()), rich().plants
    page.click("text=All figures of this plant")
    labels = [about.label for about in described("plants", plants).values()]
    assert page.locator(".all-figures dt").all_inner_texts() == labels
    page.get_by_role("button", name="Next plant").click()
    shown = dict(
        zip(labels, page.locator(".all-figures dd:visible").all_inner_texts(), strict=True)
    )
    assert shown["Efficiency"] == f"{100 * plants['efficiency'][1]:.1f} %"
    assert shown["Driest year"] == f"{plants['dry_year'][1]:.0f}"
    assert shown["Layout"] == LAYOUTS[plants["layout"][1]]


def test_a_new_layout_structure_and_cost_need_only_be_registered(show, monkeypatch):
    results = run_valley({"costs.penstock_per_m": 2000, "costs.canal_per_m": 10})
    monkeypatch.setitem(LAYOUTS, "flume", "Timber flume")
    monkeypatch.setitem(STRUCTURES, "flume", Structure("Flume", "#123456", (9, 3)))
    monkeypatch.setitem(COLOURS, "flume", "#123456")
    monkeypatch.setitem(COLUMNS["plants"], "flume_m", Column("Flume", "m", 0))
    monkeypatch.setitem(COLUMNS["plants"], "cost_flume", Column("Cost: timber", "¤", 0))
    plants = results.plants.assign(layout="flume", flume_m=321.0, cost_flume=5e4)
    works = results.structures.query("chosen").assign(layout="flume")
    works["kind"] = works["kind"].replace("canal", "flume")
    page = show(replace(results, plants=plants, structures=works))
    assert "Flume 321 m long" in page.inner_text("#plant")
    assert "Flume" in page.inner_text("#legend")
    assert "Flume" in figure(page, "Long profile").inner_text()
    assert "Timber" in figure(page, "Investment").inner_text()
    assert "Timber flume (chosen)" in figure(page, "Layouts compared").inner_text()
    assert pixels(page, [0x12, 0x34, 0x56]) > 0


def test_notes_are_grouped_with_the_weightiest_first(show):
    codes = "points_snapped", "land_assumed", "record_short", "no_dry_season"
    notes = [Note(code, f"About {code}.") for code in codes]
    page = show(replace(plain(), _notes=notes, warnings=sentences(notes)))
    assert not page.locator(".warnings").first.is_visible()
    page.click("nav >> text=Warnings")
    assert page.locator(".warnings li").all_inner_texts() == [note.text for note in notes[::-1]]
    assert page.inner_text(".notes.critical li") == "About no_dry_season."
    assert page.locator(".notes h3").count() == 4
    assert page.locator("nav b").all_inner_texts() == ["1 critical", "1"]


def test_users_text_is_shown_as_typed(show):
    page = show(hostile())
    assert page.title() == page.inner_text("h1") == HOSTILE[0]
    assert page.inner_text("#summary .note") == HOSTILE[3]
    assert page.locator(".warnings li").all_text_contents() == [f"{text} " for text in HOSTILE]
    assert column(page, 11)[:4] == list(HOSTILE)
    assert HOSTILE[3] in page.inner_text("#rivers .bars")
    click_map(page, *hostile().plants.loc[1, ["return_x", "return_y"]])
    assert "<i>=1+1" in page.inner_text(".leaflet-popup")
    assert page.locator("img").count() == 0


@pytest.mark.parametrize(
    "change",
    [
        {"terrain.min_catchment_km2": 1000},
        {"finance.price_per_kwh": 0, "uncertainty.draws": 20, "siting.frontier_points": 3},
        {"siting.objective": "power", "plant.penstock_diameter_m": 0.02},
    ],
    ids=["no rivers", "no plants", "no net head"],
)
def test_empty_results_leave_no_broken_figures(show, change):
    results = run_valley(change)
    assert results.plants["power_kw"].sum() == 0
    page = show(results)
    assert page.locator("#map canvas").is_visible()
    assert not re.search("NaN|nan\\b|undefined|Infinity", page.inner_html("main"))


def test_50000_plants_make_a_small_page(show, tmp_path):
    results = tiled(plain(), 50_000)
    page, count = show(results), len(results.plants)
    assert page.locator("*").count() < 1500
    assert "only the best of each spot" in page.inner_text("#map-status")
    assert f"{count:,} plants" in page.inner_text("#table [role=status]")
    page.get_by_label("Go to plant").fill("50000")
    page.keyboard.press("Enter")
    assert page.inner_text("#plant h2") == "Plant 50000"
    assert "Page 5,000 of" in page.inner_text("#table .pages")
    assert "only the best" not in page.inner_text("#map-status")
    page.get_by_role("button", name="Next page").click()
    assert column(page, 0)[0] == "50001"


def test_paper_gets_map_table_and_sheets(show):
    page = show(tiled(plain(), 120))
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    assert page.locator("#print-map canvas").is_visible()
    assert len(column(page, 0)) == 100
    assert "The first 100 are printed" in page.inner_text("#table")
    assert page.locator(".sheet:visible h2").all_inner_texts() == ["Plant 1", "Plant 2", "Plant 3"]
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert len(column(page, 0)) == 10


def test_without_scripts_the_totals_and_best_plants_remain(open_page, tmp_path):
    (tmp_path / "report.html").write_text(render_report(plain()), encoding="utf-8")
    page = open_page(tmp_path / "report.html", java_script_enabled=False)
    assert page.locator("#no-scripts").is_visible()
    assert not page.locator("#map").is_visible()
    assert page.locator("td:nth-child(9)").first.inner_text() == "39.0 m"


def test_a_sweep_has_its_own_page(open_page, valley, tmp_path):
    vary = {"finance.price_per_kwh": [0.3, 0.123456789], "title": HOSTILE[:3]}
    results = headrace.sweep(valley, vary)
    headrace.save(results, tmp_path / "out")
    for width in (PHONE, DESKTOP):
        page = open_page(tmp_path / "out/sweep.html", width)
        page.wait_for_selector("[data-ready]")
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert (
            page.evaluate("[...document.images].filter((image) => image.naturalWidth).length") == 4
        )
        assert column(page, 2) == list(HOSTILE[:3]) * 2
        assert numbers(column(page, 6)) == (results.scenarios["npv"] / 1000).round().tolist()
        page.get_by_role("button", name="price_per_kwh").click(click_count=2)
        assert column(page, 1) == ["0.123456789"] * 3 + ["0.3"] * 3


def test_the_hillshade_lies_where_its_cells_do(tmp_path):
    dem = plain()._dem
    assert hillshade(dem).bounds_m == dem.frame.grid.bounds_m
    shade = hillshade(dem, max_pixels=40)  # every third cell, each in the middle of its pixel
    assert shade.leaflet_bounds == [[NORTH_M - 3570, WEST_M - 30], [NORTH_M + 30, WEST_M + 2400]]
    (tmp_path / "shade.webp").write_bytes(shade.webp)
    grey = np.asarray(Image.open(tmp_path / "shade.webp").convert("L"))
    assert grey[:, :10].mean() + 30 < grey[:, -10:].mean()  # the east bank faces the sun


def test_a_local_grid_gets_no_kmz_and_the_report_says_so(tmp_path):
    results = plain()
    local = pyproj.CRS('LOCAL_CS["site",UNIT["metre",1]]')
    dem = replace(results._dem, frame=replace(results._dem.frame, crs=local))
    headrace.save(replace(results, _dem=dem), tmp_path)
    assert not (tmp_path / "potential.kmz").exists()
    assert "There is no potential.kmz" in (tmp_path / "report.html").read_text(encoding="utf-8")
