# ruff: noqa: F401, F811
"""What a client sees first, the sheet's figures, and the page of given sites."""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
import shapely
from landscapes import RIVER_X, WEST_M, row_y, write_layer
from reported import HOSTILE, plain, run_valley
from services import browser, open_page
from test_report import click_map, column, figure, numbers, pixels, show

from headrace import load_study
from headrace.report.rounding import rounded
from headrace.report.run.page import render_report
from headrace.results.run import Results
from headrace.settings import Study


def test_the_page_leads_with_map_and_concerns_and_the_sheet_is_whole(show):
    results = run_valley({"flow.curve": "exponential", "flow.environmental_share": 0.2})
    labels = {
        "name": ["Inn"],
        "is_river": True,
        "x": RIVER_X,
        "y": row_y(20),
        "angle": 0,
        "size": 1,
    }
    results = replace(
        results,
        study=results.study.model_copy(update={"author": HOSTILE[0]}),
        plants=results.plants.assign(river="Inn", place=HOSTILE[3]),
        _labels=pd.DataFrame(labels),
    )
    page, plant = show(results), results.plants.iloc[0]
    assert page.inner_text(".byline").startswith(HOSTILE[0])
    assert abs((date.fromisoformat(page.get_attribute("time", "datetime")) - date.today()).days) < 2
    assert page.locator("#concerns li").count() == 3
    assert "out-of-date" in page.inner_text("#concerns .critical")
    for part in ("#map", "#concerns"):
        assert page.locator(part).bounding_box()["y"] < 400
    assert not re.search(r"[a-z]_[a-z]", page.inner_text("#summary"))
    assert pixels(page, [0, 0x50, 0x7D]) > 0  # the river's name

    assert page.inner_text("#plant .where") == f"Inn, near {HOSTILE[3]}"
    top_m = 1000 - (row_y(0) - plant["intake_y"]) / 10
    assert page.locator(".ends tr").nth(1).locator("td").all_inner_texts() == [
        *("Intake", f"{top_m:.0f} m"),
        *(f"{plant['intake_lat']:.4f}° N", f"{plant['intake_lon']:.4f}° E"),
    ]
    # An exponential curve is above q for a share exp(-q / mean) of the time.
    percent = 100 * np.exp(-0.2 - plant["design_flow_m3s"] / plant["natural_m3s"])
    said = re.search(r"about (\d+) %", figure(page, "Flow duration curve").inner_text())
    assert int(said[1]) == pytest.approx(percent, abs=1)
    assert "\u2212100" in figure(page, "Long profile").inner_text()  # above the intake

    values = [0, 0.01234, 9.996, 99.96, -642_707.0, 1234.4]
    script = "\n".join(page.locator("script[type=module]").all_text_contents())
    functions = re.findall(r"^function (?:number|rounded)\(.*?^}", script, re.S | re.M)
    in_page = page.evaluate(
        f"(all) => {{{''.join(functions)} return all.map((v) => rounded(v, 2))}}", values
    )
    by_hand = ["0", "0.01", "10.0", "100", "-643,000", "1,230"]
    assert [text.replace("\u2212", "-") for text in in_page] == by_hand
    assert [rounded(value, 2) for value in values] == by_hand


def test_rival_sites_have_names_and_are_not_added(show, monkeypatch):
    results = plain()
    plants = results.plants.head(3).assign(
        name=["Mill", HOSTILE[0], "Gorge"],
        conflicts_with=[HOSTILE[0], "Mill", ""],
        in_best_set=[True, False, True],
    )
    plants.loc[0, ["return_x", "return_node"]] = RIVER_X + 900, 0  # on another river
    totals = results.summary | {"power_kw": 642_707.0}
    monkeypatch.setattr(Results, "summary", totals)
    works = results.structures.query("plant_id == 2")
    page = show(replace(results, plants=plants, structures=works, potential={}))
    assert "Of 3 sites" in page.inner_text(".lead")
    assert "2 plants, 643 MW" in page.inner_text(".lead")
    assert page.inner_text("#table [role=status]") == "3 sites."
    assert set(column(page, 1)) == set(plants["name"])
    assert page.inner_text("#plant h2") == "Mill"
    assert f"shares its water with {HOSTILE[0]}" in page.inner_text("#plant")
    assert "not on the river that is drawn" in figure(page, "Long profile").inner_text()
    click_map(page, *plants.loc[0, ["return_x", "return_y"]])
    assert page.inner_text(".leaflet-popup b") == "Mill"
    assert not re.search("NaN|undefined|Infinity", page.inner_html("main"))
    assert not re.search(r"Plant \d", page.inner_text("main"))


def test_sources_are_credited_by_the_map_and_at_the_foot():
    results = plain()
    sources = [
        {"name": "Roads", "credit": "© Mappers", "licence": "ODbL", "url": "https://example.org/a"},
        {"name": "Rivers", "credit": "© Mappers"},
    ]
    text = render_report(replace(results, study=load_study(results.study, {"sources": sources})))
    assert '<span id="map-credits">Data: © Mappers.</span>' in text
    foot = text[text.index("<footer") : text.index("</footer")]
    assert "Roads: © Mappers. Licence: ODbL." in foot and "Rivers: © Mappers." in foot
    assert re.findall('href="(.*?)"', foot) == ["https://example.org/a"]


def test_areas_and_a_loan_get_their_tables(show, tmp_path):
    halves = [shapely.box(WEST_M, row_y(n), WEST_M + 2400, row_y(n - 40)) for n in (69.5, 109.5)]
    loan = {"debt_share": 0.5, "debt_interest_rate": 0.05, "debt_years": 10}
    changes = {f"finance.{key}": value for key, value in loan.items()}
    results = run_valley(changes | {"siting.area": write_layer(tmp_path / "a.gpkg", halves)})
    page, plant = show(results), results.plants.iloc[0]
    counts = numbers(page.locator("#area-table td:nth-child(7)").all_inner_texts())
    assert len(counts) == 2 and sum(counts) == len(results.plants)
    assert "Least debt service cover" in figure(page, "For owners and lenders").inner_text()
    page.click("text=Cash flow year by year")
    labels = page.locator(".years th").all_inner_texts()
    first_year = numbers(page.locator(".years tbody tr").nth(1).locator("td").all_inner_texts())
    interest = 0.05 * 0.5 * plant["capital_cost"] / 1000
    assert first_year[labels.index("Interest")] == pytest.approx(interest, abs=0.5)
    assert "Tax" not in labels
