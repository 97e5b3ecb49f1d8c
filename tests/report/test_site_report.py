"""The report of an appraisal, as a browser draws it."""

import re
import zipfile
from dataclasses import replace

import pandas as pd
import pytest
from services import browser, open_page  # noqa: F401
from two_valleys import EAST, site, two_valleys

import headrace
from headrace.cli.terminal import show_appraisal


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    sites = [
        site("Long", 60, 130, head_m=205, design_flow_m3s=0.2),
        site("Short", 70, 90),
        site("Over", 40, (40, EAST)),
        site("Weir", 135, 135, head_m=5),
        {"name": "Bare", "head_m": 30, "mean_flow_m3s": 0.2},
        site("Uphill", 90, 70),
    ]
    return headrace.appraise(pd.DataFrame(sites), two_valleys(tmp_path_factory.mktemp("sites")))


@pytest.fixture(scope="module")
def folder(results, tmp_path_factory):
    headrace.save(results, folder := tmp_path_factory.mktemp("out"))
    return folder


def figure(page, title):
    return page.locator("figure", has=page.locator("h3", has_text=title)).first.inner_text()


def test_each_sheet_says_what_was_given_and_what_would_pay(folder, open_page):  # noqa: F811
    page, plants = open_page(folder / "report.html", 1200), pd.read_csv(folder / "plants.csv")
    page.wait_for_selector("body[data-ready]")
    assert "Of 6 sites, the best set" in page.inner_text(".lead")
    assert "Bare" in page.inner_text("#off-map")
    for name in ("Weir", "Over", "Short", "Long"):
        page.locator(
            "#table tbody tr", has=page.locator(f"td:nth-child(2):text-is('{name}')")
        ).click()
        sheet = page.inner_text("#plant")
        assert sheet.startswith(name) and not re.search("NaN|undefined", sheet)
        assert "What the NPV hangs on" in sheet
    origins = figure(page, "Given and derived")
    assert re.search(r"Gross head\s+205 m\s+Given", origins) and "a head of 210 m" in origins
    assert re.search(r"Mean flow of the river\s+\S+ m³/s\s+From the map", origins)
    sizes = pd.read_csv(folder / "sensitivity.csv").query(
        "name == 'Long' and varied == 'design_flow'"
    )
    best_m3s = sizes.design_flow_m3s[sizes.npv.idxmax()]
    assert f"{best_m3s:.3g} m³/s would add" in figure(page, "NPV against design flow")
    assert "The powerhouse" in figure(page, "Moving an end")
    rivals = plants.set_index("name").conflicts_with["Long"]
    assert f"It shares its water with {rivals}." in sheet


def test_a_site_without_a_place_has_its_sheet_among_those_with_one(folder, open_page):  # noqa: F811
    page, plants = open_page(folder / "report.html", 390), pd.read_csv(folder / "plants.csv")
    page.wait_for_selector("body[data-ready]")
    sheets = {
        link.inner_text(): page.inner_text(link.get_attribute("href"))
        for link in page.locator("#off-map a[href^='#site-']").all()
    }
    assert list(sheets) == ["Bare", "Uphill"]
    assert re.search(r"Gross head\s+30(\.0)? m\s+Given", sheets["Bare"])
    assert f"{plants.set_index('name').power_kw['Bare']:.0f}" in sheets["Bare"]
    assert "What the NPV hangs on" in sheets["Bare"] and "has no figures" in sheets["Uphill"]
    assert not re.search("NaN|undefined", " ".join(sheets.values()))
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_terminal_breaks_no_caveat(results, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    names = "The upper works at " + results.plants["name"]
    plants = results.plants.assign(name=names, caveats="uncertain_course waterway_unfit")
    show_appraisal(replace(results, plants=plants, warnings=[]))
    words = capsys.readouterr().out.split()
    assert {"uncertain_course", "waterway_unfit", *results.plants["name"]} <= set(words)


def test_google_earth_has_a_powerhouse_on_its_own_river(folder):
    document = zipfile.ZipFile(folder / "potential.kmz").read("doc.kml").decode()
    lon = float(re.search(r"<name>Over</name>.*?<coordinates>([\d.]+)", document, re.S)[1])
    assert lon == pytest.approx(site("", (40, EAST))["intake_lon"], abs=1e-5)


def test_sites_without_a_map_have_their_charts_too(tmp_path, open_page):  # noqa: F811
    sites = pd.DataFrame({"name": ["Mill", "High"], "head_m": [240, 2400], "mean_flow_m3s": 0.8})
    headrace.save(headrace.appraise(sites), tmp_path)
    page = open_page(tmp_path / "report.html", 390)
    page.wait_for_selector("body[data-ready]")
    assert re.search(r"Length\s+[\d,]+ m\s+Assumed", figure(page, "Given and derived"))
    assert "No other size earns clearly more" in figure(page, "NPV against design flow")
    assert not re.search("NaN|undefined", page.inner_text("main"))
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
