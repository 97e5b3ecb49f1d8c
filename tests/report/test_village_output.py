"""The files of `headrace village`: data, briefs, and the tests against built schemes."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
import statsmodels.api as sm
from click.testing import CliRunner
from landscapes import CRS, RIVER_X, row_y, warned

from headrace import run_villages
from headrace.cli.village import village
from headrace.errors import OutputError
from headrace.report.village import brief
from headrace.report.village.files import save_villages
from headrace.village.assessment import REASONS
from headrace.village.schemes import CAVEATS

ODD_NAME = "=1+1 <b>../गाउँ</b> [red] $x^$"
PROMISED = (
    "community rank tsi drop_m head_m penstock_plan_m canal_m catchment_km2 households "
    "capacity_kw design_flow_m3s availability price_per_kw cvi"
)


def write_points(path, xy_m, **columns):
    gpd.GeoDataFrame(columns, geometry=shapely.points(xy_m), crs=CRS).to_file(path)
    return path


@pytest.fixture
def study(study_file):
    places = [(RIVER_X + 200, row_y(80)), (RIVER_X + 1100, row_y(10))]
    write_points(
        study_file.with_name("villages.gpkg"), places, name=[ODD_NAME, "Top"], households=[60, 40]
    )
    keys = 'communities = "villages.gpkg"\nmin_catchment_km2 = 2\nradius_m = 1000\n'
    study_file.write_text(f"{study_file.read_text()}[village]\n{keys}")
    return study_file


def invoke(study, *more):
    out = study.with_name("out")
    result = CliRunner().invoke(village, [str(study), "--out", str(out), *map(str, more)])
    assert result.exit_code == 0, result.exception
    return out, result.output


def test_the_command_writes_data_and_a_brief_for_each_community(study):
    out, shown = invoke(study)
    summary = json.loads((out / "villages.json").read_text(encoding="utf-8"))
    assert summary["briefs"] == {
        ODD_NAME: "brief-001-1-1-b-b-red-x.html",
        "Top": "brief-002-top.html",
    }
    assert (summary["format_version"], summary["recommended"], summary["households"]) == (1, 1, 60)
    assert "[red]" in shown and "Top: No stream" in shown

    schemes = gpd.read_file(out / "villages.gpkg", layer="schemes")
    assert set(PROMISED.split()) <= set(schemes) and set(schemes.community) == {ODD_NAME}
    assert pyogrio.read_info(out / "villages.gpkg", "structures")["features"] == 3 * len(schemes)
    rivers = gpd.read_file(out / "villages.gpkg", layer="rivers").union_all()
    assert shapely.distance(shapely.points(schemes.intake_x, schemes.intake_y), rivers).max() < 30
    for name in ("schemes.csv", "communities.csv"):
        assert pd.read_csv(out / name).community[0] == "'" + ODD_NAME

    pages = {page.name: page.read_text(encoding="utf-8") for page in out.glob("*.html")}
    assert not any(
        "<b>../" in text or "http" in re.sub('"data:.*?"', "", text) for text in pages.values()
    )
    page, best = pages[summary["briefs"][ODD_NAME]], schemes[schemes.recommended].iloc[0]
    longitude, latitude = schemes[schemes.recommended].to_crs(4326).geometry.iloc[0].coords[0]
    assert "&lt;b&gt;../गाउँ" in page and page.count('<svg class="drawing"') == 4
    assert f"{best.capacity_kw:.2g} kW" in page and f"{latitude:.4f}, {longitude:.4f}" in page
    assert "No scheme can be recommended" in pages["brief-002-top.html"]

    manual = (Path(__file__).parents[2] / "docs/village.md").read_text(encoding="utf-8")
    names = [*schemes, *pd.read_csv(out / "communities.csv"), *REASONS, *CAVEATS]
    assert [name for name in names if f"`{name}`" not in manual] == ["geometry"]


def test_a_new_run_replaces_the_old_briefs_or_nothing(study, monkeypatch):
    out, _ = invoke(study, "--set", "village.min_catchment_km2=50")
    assert gpd.read_file(out / "villages.gpkg", layer="schemes").empty
    (out / "brief-001-my-notes.html").write_text("mine")
    before = {file.name: file.read_bytes() for file in out.iterdir()}

    def full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(brief, "render_brief", full_disk)
    with pytest.raises(OutputError):
        save_villages(run_villages(study), out)
    assert {file.name: file.read_bytes() for file in out.iterdir()} == before
    invoke(study, "--no-report")
    assert [page.name for page in out.glob("*.html")] == ["brief-001-my-notes.html"]


def test_threads_render_the_same_brief(study):
    results = run_villages(study)
    asked = [results._region] * 3, [results._assessments[0]] * 3
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(brief.render_brief, *asked))) == 1


def test_the_communities_are_not_overwritten_by_the_results(study):
    with pytest.raises(OutputError, match="is an input"):
        save_villages(run_villages(study), study.parent)


def test_validation_against_schemes_built_at_the_predicted_sites(study):
    rng, rows = np.random.default_rng(0), range(40, 120, 13)
    strips = [shapely.box(RIVER_X - 900, row_y(r), RIVER_X + 900, row_y(r - 13)) for r in rows]
    columns = {"households": rng.integers(20, 200, len(strips))}
    gpd.GeoDataFrame(columns, geometry=strips, crs=CRS).to_file(study.with_name("strips.gpkg"))
    keys = {"village.communities": "strips.gpkg", "village.separation_m": 90, "village.schemes": 3}
    schemes = run_villages(study, keys).schemes
    median = schemes[
        schemes["rank"] == (schemes.groupby("community")["rank"].transform("max") + 1) // 2
    ]
    counts = np.resize([2, 0, 1, 3], len(median))
    built = median.loc[median.index.repeat(counts)]
    built_kw = built.capacity_kw.to_numpy() / 2 + rng.normal(size=len(built)) / 10
    xy_m = [*shapely.get_coordinates(built.geometry), (RIVER_X, row_y(2))]
    layer = write_points(study.with_name("built.gpkg"), xy_m, capacity_kw=[*built_kw, 9])

    results = run_villages(study, keys, built=layer)
    found = results.summary["validation"]
    peer = sm.GLM(counts, sm.add_constant(median[["tsi", "cvi"]]), sm.families.Poisson()).fit()
    assert list(found["counts"]["coefficients"].values()) == pytest.approx(list(peer.params), 1e-4)
    peer = sm.OLS(built_kw, sm.add_constant(built.capacity_kw.to_numpy())).fit()
    assert list(found["capacity"]["coefficients"].values()) == pytest.approx(list(peer.params))
    assert found["cross_k_anywhere"]["p_value"] < 0.01
    assert results.communities.built_schemes.sum() == found["built_schemes"] == counts.sum()
    assert warned(results, "1 lie outside")
    assert brief.render_ranking(results).count("<img") == 3


def test_too_few_built_schemes_give_warnings_and_the_rest_of_the_results(study):
    layer = write_points(study.with_name("built.gpkg"), [(RIVER_X, row_y(80))])
    out, shown = invoke(study, "--built", layer, "--no-report")
    found = json.loads((out / "villages.json").read_text(encoding="utf-8"))["validation"]
    assert (found["built_schemes"], found["counts"], found["capacity"]) == (1, None, None)
    assert "regression of counts was left out" in shown
