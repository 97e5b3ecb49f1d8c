"""The brief by cost, its catalogues and number formats, and its size on paper and on a phone."""

import re
from dataclasses import replace

import geopandas as gpd
import messages
import pytest
import shapely
from babel.messages.pofile import read_po
from landscapes import CRS, RIVER_X, row_y, valley_m, write_layer, write_raster
from services import PHONE, browser, open_page  # noqa: F401

from headrace import run_villages
from headrace.errors import InputError, StudyError
from headrace.io.messages import built_in_messages, read_messages
from headrace.report.village.brief import render_brief, render_ranking
from headrace.report.village.language import Language
from headrace.settings.village import LANGUAGES
from headrace.stages.villages.region import assess_community
from headrace.village.assessment import REASONS
from headrace.village.schemes import CAVEAT_LABELS, CAVEATS

# ruff: noqa: F811
SWAHILI = 'msgid "Site {site} is worth a visit."\nmsgstr "Eneo {site} — litembelewe."\n'


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, home = tmp_path_factory.mktemp("briefs"), shapely.Point(RIVER_X + 200, row_y(80))
    gpd.GeoDataFrame({"name": ["Gaun"]}, geometry=[home], crs=CRS).to_file(folder / "v.gpkg")
    road = shapely.LineString([(RIVER_X + 900, row_y(0)), (RIVER_X + 900, row_y(119))])
    far = write_layer(folder / "grid.gpkg", [shapely.Point(RIVER_X + 30_000, row_y(80))])
    return {
        "format_version": 2,
        "terrain": {"dem": write_raster(folder / "dem.tif", valley_m())},
        "flow": {"runoff_mm": 3000},
        "costs": {"power_grid": far, "roads": write_layer(folder / "road.gpkg", [road])},
        "village": {"communities": folder / "v.gpkg", "households": 60, "separation_m": 100},
    }


@pytest.fixture(scope="module")
def results(study):
    return run_villages(study)


def brief_of(results, code=None, **changes):
    found = replace(results._assessments[0], **changes)
    return render_brief(results._region, found, code and Language(code))


def words_of(page):
    return " ".join(re.sub(r"(?s)<style>.*</style>|<[^>]*>", " ", page).split())


def test_the_brief_tells_the_figures_of_the_results(results):
    text, best, about = words_of(brief_of(results)), results.schemes.iloc[0], Language().about
    row = results.communities.iloc[0]
    assert f"Monthly tariff {about(best.tariff_per_month)} NPR" in text
    assert f"Turbine and generator {about(best.cost_machinery)} NPR" in text
    solar = f"{about(row.solar_capital_cost)} NPR {about(row.solar_tariff_per_month)} NPR"
    assert f"Solar with batteries {solar}" in text and "Grid, 30 km away" in text
    assert text.count("NPR for each household") == 1 and "Price per household" not in text
    assert "never takes more than 50 % of its flow" in text
    assert f"must carry {about(2000 * best.design_flow_m3s)}." in text
    table = words_of(render_ranking(results).partition('id="warnings"')[0])
    assert best.caveats and "_" not in text + table and CAVEAT_LABELS.keys() == CAVEATS.keys()


def test_hydro_is_not_praised_where_solar_is_cheaper(study):
    results = run_villages(study, {"village.households": 4})
    text, ranking = words_of(brief_of(results)), render_ranking(results)
    assert "In 1 of them, the grid or solar power" in ranking and '"lead none"' in ranking
    assert "worth a visit" not in text and text.count(CAVEATS["solar_cheaper"]) == 1


def test_measuring_is_advised_only_after_a_near_miss(study):
    found = run_villages(study, {"village.households": 100_000, "village.grid_price_per_kwh": 1e3})
    region, [large] = found._region, found._assessments
    advice, enough = "may still be worth measuring", 10 * large.shown.firm_kw
    assert large.status == "too_dry" and advice not in render_brief(region, large)
    near = replace(large.community, households=round(1.5 * enough))
    assert advice in render_brief(region, assess_community(region, near))
    cheap = region.study.village.model_copy(update={"solar_cost_per_kw": 1000})
    assert advice not in render_brief(region, assess_community(region, near, cheap))


def test_the_verdict_names_the_supplies_that_have_no_price(study, results):
    own = {"village.currency": "EUR", "village.cost_of_1_kw": 4500}
    text = words_of(brief_of(run_villages(study, own)))
    assert "The grid is 30 km away, and was not priced. Solar power was not priced." in text
    usual = words_of(brief_of(results))
    assert "three times" not in text and "three times" in usual and "not priced" not in usual


@pytest.mark.parametrize("code", LANGUAGES[1:])
def test_a_catalogue_is_whole_and_leaves_no_english(results, code):
    assert built_in_messages(code).keys() == set(messages.english()), "Run `make derived`."
    assert "Model-translated" in (messages.FOLDER / f"{code}.po").read_text(encoding="utf-8")
    nothing = {"schemes": (), "recommended": None}
    pages = [brief_of(results, code, status=status, **nothing) for status in ("zones", "no_slope")]
    for page in (brief_of(results, code), *pages):
        assert not re.search(r"\b(the|of|and|for|from|with)\b|[{}]", words_of(page))
        assert f'<html lang="{code}">' in page and ("font/woff2" in page) == (code == "ne")
        assert (
            Language(code)("Model-translated from English, and not checked by a native speaker.")
            in page
        )


def test_the_template_is_current():
    with (messages.FOLDER / "village.pot").open("rb") as file:
        assert [one.id for one in read_po(file) if one.id] == messages.english()


def test_the_errors_that_are_translated_are_still_raised():
    source = "".join(file.read_text("utf-8") for file in (messages.PACKAGE / "web").rglob("*.py"))
    assert [text for text in messages.ERRORS if text not in source] == []


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("en", ["0.38", "41,000", "460,000", "4.6 million", "46 million"]),
        ("es", ["0,38", "41.000", "460.000", "4,6 millones", "46 millones"]),
        ("fr", ["0,38", "41\u202f000", "460\u202f000", "4,6 millions", "46 millions"]),
        # A lakh is 100,000 and a crore 10 million.
        ("ne", ["०.३८", "४१,०००", "४.६ लाख", "४६ लाख", "४.६ करोड"]),  # noqa: RUF001
    ],
)
def test_numbers_are_written_as_the_language_does(code, expected):
    assert [Language(code).about(x) for x in (0.381, 41_234, 4.56e5, 4.56e6, 4.56e7)] == expected


def test_every_reason_reads_in_english_as_in_the_results(results):
    limits = results.study.village.model_copy(
        update={"max_village_distance_m": 1500, "max_road_distance_m": 800}
    )
    for status, text in REASONS.items():
        found = replace(results._assessments[0], status=status, limits=limits)
        assert Language()(text, **found.reason_figures) == found.reason


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_study_brings_its_own_catalogue(study, tmp_path, encoding):
    (tmp_path / "sw.po").write_bytes(SWAHILI.replace("\n", "\r\n").encode(encoding))
    own = {"village.language": "sw", "village.translations": tmp_path / "sw.po"}
    text = words_of(brief_of(run_villages(study, own)))
    assert "Eneo 1 — litembelewe. It could supply" in text and "Model-translated" not in text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SWAHILI.replace("Eneo {site}", "Eneo {eneo}"), r"line 1: .* unchanged: \{site\}"),
        ("#, fuzzy\n" + SWAHILI, "holds no translation"),
        ("name,households\nA,3\n", "is no PO file"),
    ],
)
def test_a_bad_catalogue_is_refused(tmp_path, text, words):
    (tmp_path / "sw.po").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        read_messages(tmp_path / "sw.po")


def test_an_unknown_language_is_refused(study):
    with pytest.raises(StudyError, match="choose one of en, ne, es, fr"):
        run_villages(study, {"village.language": "sw"})


@pytest.mark.parametrize("method", ["least-cost", "mueller-2016"])
def test_full_briefs_fit_one_page_and_a_phone(study, open_page, tmp_path, method):
    """French is the longest, and Nepali has the tallest lines."""
    keys = {"village.method": method, "village.min_catchment_km2": 2}
    results = run_villages(study, keys | {"note": "A draft for the district meeting."})
    found, page = results._assessments[0], open_page("about:blank", PHONE)
    every = len(CAVEATS)
    cases = [(code, every) for code in LANGUAGES] + [
        ("fr", count) for count in (1, 2, 5, 6, 10, 11)
    ]
    for code, count in cases if method == "least-cost" else [("fr", every)]:
        parts = found.shown.parts and found.shown.parts | {"crossing": 1e6}
        best = replace(found.shown, caveats=tuple(CAVEATS)[:count], parts=parts)
        others = [one for one in found.schemes if one is not found.shown]
        changes = {"schemes": (best, *others), "recommended": best, "status": "recommended"}
        page.set_content(brief_of(results, code, mapped_share=0.5, **changes))
        page.evaluate("document.fonts.ready")
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) == 1, (
            code,
            count,
        )
