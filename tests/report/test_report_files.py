"""The KMZ, the workbook and the QGIS styles, each read back by other software."""

import html
import io
import re
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from landscapes import CRS
from PIL import Image
from reported import HOSTILE, hostile, plain, rich, run_valley, tiled

import headrace
from headrace.report.colours import RAMP
from headrace.report.gis import kmz, kmz_prisms

KML = {"": "http://www.opengis.net/kml/2.2"}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    headrace.save(rich(), folder)
    return folder


def layer(folder, name):
    return gpd.read_file(folder / "potential.kmz", layer=name).to_crs(CRS)


def tree(folder):
    with zipfile.ZipFile(folder / "potential.kmz") as archive:
        return ElementTree.fromstring(archive.read("doc.kml"))


def test_gdal_finds_a_prism_on_each_node_as_tall_as_its_head(out):
    nodes, prisms = rich().nodes, layer(out, "Potential")
    assert prisms["node"].astype(int).tolist() == nodes["node"].tolist()
    assert prisms.centroid.distance(nodes).max() < 0.2
    # The river falls 10 %, so 100 m in a kilometre. The last 34 nodes have less river left.
    has_head = nodes.geometry.y - nodes.geometry.y.min() >= 1000
    heights_m = shapely.get_coordinates(prisms.geometry, include_z=True)[:, 2].reshape(-1, 5)
    assert (np.where(has_head, 100, 0) == heights_m.T).all()
    assert (~has_head).sum() == 34
    raised = prisms[has_head]
    assert set(zip(raised["extrude"], raised["altitudeMode"], strict=True)) == {
        (1, "relativeToGround")
    }
    expected_kw = 9.81 * nodes["actual_m3s"][has_head] * 100
    assert raised["river_1km_actual_kw"].astype(float).tolist() == pytest.approx(
        expected_kw.tolist(), abs=0.06
    )
    assert prisms.exterior.is_ccw.all()  # or Google Earth lights them from inside


def test_plants_layouts_and_labels_read_back(out):
    plants, works = rich().plants, rich().structures
    counts = {
        **dict.fromkeys(("Plants", "Intakes", "Depleted rivers"), len(plants)),
        "Chosen layouts": works["chosen"].sum(),
        "Other layouts": (~works["chosen"]).sum(),
        "Labels: head": 59,
        "Labels: mean flow": 93,
        "Labels: potential": 59,
    }
    assert {name: len(layer(out, name)) for name in counts} == counts
    assert layer(out, "Plants").geometry.y.tolist() == pytest.approx(
        list(plants["return_y"]), abs=1
    )
    assert set(layer(out, "Labels: head")["Name"]) == {"100.0 m"}
    hidden = tree(out).findall(".//Folder[visibility='0']", KML)
    assert [folder.findtext("name", namespaces=KML)[:5] for folder in hidden] == [
        "Other",
        *["Label"] * 3,
    ]


def test_more_power_is_darker_and_every_reference_resolves(out):
    root = tree(out)
    styles = {style.get("id"): style for style in root.findall("Document/Style", KML)}
    assert {url.text[1:] for url in root.iterfind(".//styleUrl", KML)} <= set(styles)
    shades = []
    for prism in root.iterfind(".//Folder[name='Potential']/Placemark", KML):
        data = {d.get("name"): d[0].text for d in prism.iterfind("ExtendedData/Data", KML)}
        style = styles[prism.find("styleUrl", KML).text[1:]]
        asked = re.findall(r"\$\[(\w+)]", style.find("BalloonStyle/text", KML).text)
        assert set(asked) - {"name"} <= set(data)
        if data["river_1km_actual_kw"] != "-":
            _, blue, green, red = bytes.fromhex(style.find("PolyStyle/color", KML).text)
            shades.append(
                (float(data["river_1km_actual_kw"]), 0.2 * red + 0.7 * green + 0.1 * blue)
            )
    lightness = [light for _, light in sorted(shades)]
    assert lightness == sorted(lightness, reverse=True)
    assert lightness[0] > lightness[-1]
    with zipfile.ZipFile(out / "potential.kmz") as archive:
        for href in root.iterfind(".//href", KML):
            Image.open(io.BytesIO(archive.read(href.text))).verify()


def test_a_large_network_is_thinned_to_its_best_nodes_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(kmz_prisms, "MAX_PRISMS", 10)
    monkeypatch.setattr(kmz, "MAX_PLANTS", 2)
    headrace.save(plain(), tmp_path)
    prisms = layer(tmp_path, "Potential (thinned)")
    assert 5 < len(prisms) <= 10
    assert str(plain().potential_network["river_1km_actual_kw"].idxmax()) in set(prisms["node"])
    said = tree(tmp_path).find("Document/description", KML).text
    assert f"Thinned to {len(prisms)} of 93 nodes" in said
    assert "the best 2 of 6 plants" in said
    assert set(layer(tmp_path, "Chosen layouts")["plant_id"]) == {"1", "2"}


@pytest.mark.parametrize(("plants", "thinned"), [(240, False), (700, True)])
def test_a_kmz_stays_within_what_google_earth_on_the_web_imports(plants, thinned):
    results = tiled(plain(), plants)
    root = ElementTree.fromstring(kmz.potential_kmz(results)[0])
    count = {tag: len(root.findall(f".//{tag}", KML)) for tag in ("Placemark", "Folder", "Polygon")}
    assert 6000 < count["Placemark"] + count["Folder"] + 2 <= 10_000
    assert sum(len(one.text.split()) for one in root.iterfind(".//coordinates", KML)) <= 250_000
    # Labels give way first, and then prisms.
    assert (count["Polygon"] < len(results.nodes)) == thinned
    labels = root.find(".//Folder[name='Labels: head']", KML)
    assert "in each square" in labels.findtext("description", namespaces=KML)


LIVE_SHEETS = ("Finance", "Cash flow")


def test_users_text_is_neither_markup_nor_formula(tmp_path):
    headrace.save(hostile(), tmp_path)
    # What a viewer takes for HTML, once the XML is undone.
    shown = "".join(tree(tmp_path).itertext())
    assert set(re.findall(r"</?(\w+)", shown)) == {"b", "br", "p", "table", "td", "th", "tr"}
    assert all(text in html.unescape(shown) for text in HOSTILE)
    sheets = pd.read_excel(tmp_path / "results.xlsx", None, engine="calamine")
    assert tuple(sheets["Plants"]["Turbine"][:4]) == HOSTILE
    assert tuple(sheets["Warnings"].iloc[-4:, 0]) == HOSTILE
    with zipfile.ZipFile(tmp_path / "results.xlsx") as archive:
        live = {f"xl/worksheets/sheet{list(sheets).index(name) + 1}.xml" for name in LIVE_SHEETS}
        assert {name for name in archive.namelist() if b"<f>" in archive.read(name)} <= live


def test_control_characters_and_empty_results_still_give_valid_files(tmp_path):
    headrace.save(run_valley({"title": "a\x0bb", "terrain.min_catchment_km2": 1000}), tmp_path)
    assert tree(tmp_path).find("Document/name", KML).text == "ab"
    assert pd.read_excel(tmp_path / "results.xlsx", engine="calamine").empty


def test_the_workbook_has_every_figure_under_a_heading_with_its_unit(out):
    sheets = pd.read_excel(out / "results.xlsx", None, engine="calamine")
    table, plants = sheets["Plants"], pd.read_csv(out / "plants.csv")
    assert {"Gross head (m)", "NPV (EUR)", "Break-even price (EUR/kWh)", "IRR (%)"} <= set(table)
    assert not [heading for heading in table if "_" in heading]
    pd.testing.assert_frame_equal(table.set_axis(plants.columns, axis=1), plants, check_dtype=False)
    key = sheets["Key"].set_index("In plants.csv")
    assert key["Heading"][plants.columns].tolist() == list(table)
    assert key["Meaning"]["irr"].startswith("The internal rate of return")
    severities = [note["severity"] for note in rich().summary["notes"]]
    assert sheets["Warnings"]["Severity"].dropna().tolist() == severities
    totals = sheets["Summary"].set_index("Total")["Value"]
    assert totals["NPV"] == pytest.approx(plants["npv"].sum())


def test_each_layer_has_a_default_style_that_draws_each_part_once(out):
    layers = {name for name, kind in pyogrio.list_layers(out / "results.gpkg") if kind}
    with closing(sqlite3.connect(out / "results.gpkg")) as database:
        styles = database.execute(
            "SELECT f_table_name, styleQML FROM layer_styles JOIN gpkg_geometry_columns ON "
            "table_name = f_table_name AND column_name = f_geometry_column WHERE useAsDefault"
        ).fetchall()
        assert {name for name, _ in styles} == layers
        for name, qml in styles:
            root = ElementTree.fromstring(qml)
            rules = root.findall(".//rule")
            assert [r.get("symbol") for r in rules] == [
                s.get("name") for s in root.find(".//symbols")
            ]
            filters = [rule.get("filter") or "1" for rule in rules]
            columns = {row[1] for row in database.execute(f"PRAGMA table_info({name})")}
            assert set(re.findall(r'"(\w+)"', " ".join(filters))) <= columns
            matches = " + ".join(f"coalesce({f}, 0)" for f in filters if f != "ELSE")
            counts = {count for (count,) in database.execute(f"SELECT {matches} FROM {name}")}
            if name == "plants":
                assert counts == {3}  # its intake, its reach and its powerhouse
            else:  # a pipe that was not chosen would only cover the river
                assert counts <= ({0, 1} if "ELSE" in filters or name == "structures" else {1})
    assert len(ElementTree.fromstring(dict(styles)["basins"]).findall(".//rule")) == len(RAMP)


def test_every_field_has_an_alias_with_its_stored_unit(out):
    styles, aliases = pyogrio.read_dataframe(out / "results.gpkg", "layer_styles"), {}
    for name, qml in zip(styles["f_table_name"], styles["styleQML"], strict=True):
        root = ElementTree.fromstring(qml)
        assert "Fields" in root.get("styleCategories").split("|")  # or QGIS skips the aliases
        aliases[name] = {one.get("field"): one.get("name") for one in root.findall("aliases/alias")}
        assert list(aliases[name]) == list(pyogrio.read_info(out / "results.gpkg", name)["fields"])
    assert aliases["plants"]["npv"] == "NPV (EUR)"
    assert aliases["plants"]["irr"] == "IRR (fraction)"
    assert aliases["plants"]["length_m"] == "Depleted river (m)"
    assert aliases["rivers"]["length_m"] == "Length (m)"


@pytest.mark.newest_only
def test_no_report_writes_styles_and_loads_nothing_that_draws(study_file, tmp_path):
    script = (
        "import sys, headrace; headrace.save(headrace.run(sys.argv[1]), sys.argv[2], report=False);"
        "unused = {'matplotlib', 'PIL', 'xlsxwriter', 'psycopg', 'headrace.results.village',"
        "'scipy.stats', 'scipy.optimize', 'scipy.sparse', 'scipy.spatial', 'scipy.ndimage'};"
        "assert not unused & set(sys.modules), unused & set(sys.modules)"
    )
    headrace.save(plain(), tmp_path / "out")
    subprocess.run([sys.executable, "-c", script, study_file, tmp_path / "out"], check=True)
    names = {path.name for path in (tmp_path / "out").iterdir()}
    assert names == {"results.gpkg", "plants.csv", "cash_flow.csv", "summary.json"}
    assert "layer_styles" in pyogrio.list_layers(tmp_path / "out/results.gpkg")[:, 0]
