"""From a place to a study, and on to its report."""

import csv
import html
import json
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from commands import call
from fetched_places import Valleys, davos
from open_data import Fault, node, way

import headrace
from headrace.workflows.fetch import area

ALPS = Valleys(9.5, 46.5)
WORLD = ALPS.world(reaches=ALPS.reaches())
HYDRO = {"power": "plant", "plant:source": "hydro"}
# Short plants keep the runs quick.
QUICK = {"siting.max_length_m": 300, "finance.price_per_kwh": 0.9}


def fetch(mirror, out, place, *options):
    flag = "--bbox" if len(place) == 4 else "--outlet"
    return call(
        "fetch", flag, ",".join(map(str, place)), "--out", out, "--mirror", mirror.url, *options
    )


def said(result):
    return " ".join(result.output.split())


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def with_osm(*elements, **changes):
    """The files are shared, since they are slow to make."""
    return replace(WORLD, **{"osm": [*WORLD.osm, *elements], **changes})


def report_of(out):
    options = [f"--set={key}={value}" for key, value in QUICK.items()]
    result = call("run", out / "study.toml", "--out", out / "run", *options)
    assert result.exit_code == 0, result.output
    summary = json.loads((out / "run/summary.json").read_text("utf-8"))
    return summary, html.unescape((out / "run/report.html").read_text("utf-8"))


@pytest.mark.parametrize(
    "land",
    [Valleys(-72.5, -13.5), Valleys(9.005, 44.98), Valleys(14.5, 65), Valleys(6.6, 0.005, True)],
    ids=["south and west", "tile corner", "65 north", "coast"],
)
def test_fetch_and_run_give_a_report(land, new_mirror, tmp_path):
    world = land.world(reaches=land.reaches(), sea_tiles=((6, -1),))
    mirror, out = new_mirror(world), tmp_path / "study"
    result = fetch(mirror, out, land.box())
    assert result.exit_code == 0, result.output
    assert result.output.startswith("The area measures 5 by 6 km. It takes roughly")
    summary, _ = report_of(out)
    assert "Clear River" in {plant["river"] for plant in rows(out / "run/plants.csv")}
    study = headrace.load_study(out / "study.toml")
    assert (study.format_version, study.costs.region, study.note) == (2, "CH", "")
    assert [source.name.split()[0] for source in study.sources] == [
        *("Copernicus", "CHELSA", "ESA", "OpenStreetMap,", "HydroRIVERS")
    ]
    assert set(study.warnings) <= set(summary["warnings"])
    assert summary["plants"] > 0
    # The river enters with 140 km2, and the valley adds 4 km2 in each km.
    nodes = gpd.read_file(out / "run/results.gpkg", layer="nodes").to_crs(4326)
    at_2_km = nodes.iloc[
        shapely.distance(nodes.geometry.array, shapely.Point(land.at(0, 2))).argmin()
    ]
    assert at_2_km["catchment_km2"] == pytest.approx(140 + 12, abs=1.5)
    assert at_2_km["bed_m"] == pytest.approx(100 if land.coast else 800, abs=6)
    with rasterio.open(out / "dem.tif") as dem:
        assert np.isnan(dem.read(1)).mean() == pytest.approx(land.coast / 6, abs=0.01)


def test_a_second_fetch_asks_for_nothing(new_mirror, tmp_path):
    mirror, out = new_mirror(WORLD), tmp_path / "study"
    assert fetch(mirror, out, ALPS.box()).exit_code == 0
    text = (out / "study.toml").read_text("utf-8")
    mirror.requests.clear()
    assert fetch(mirror, out, ALPS.box()).exit_code == 0
    assert (mirror.requests, (out / "study.toml").read_text("utf-8")) == ([], text)
    assert not list(out.glob("*.old*"))


def test_davos(data, new_mirror, tmp_path):
    box = (9.78, 46.73, 9.9, 46.81)
    mirror = new_mirror(davos(data, box))
    assert fetch(mirror, tmp_path, box).exit_code == 0
    summary, page = report_of(tmp_path)
    assert summary["plants"] > 0
    assert "Frauenkirch" in page
    # The gauge of the Dischmabach has 43 km2, of which half lies outside the box.
    nodes = gpd.read_file(tmp_path / "run/results.gpkg", layer="nodes").to_crs(4326)
    gauge = shapely.distance(nodes.geometry.array, shapely.Point(9.87726, 46.77546)).argmin()
    assert nodes["catchment_km2"][gauge] == pytest.approx(43, rel=0.15)

    result = call("fetch", "--check", "--mirror", mirror.url)
    assert (result.exit_code, result.output.count("ok  ")) == (0, 11), result.output
    mirror.faults = [Fault("worldcover", 404)]
    result = call("fetch", "--check", "--mirror", mirror.url)
    assert (result.exit_code, result.output.count("FAILED")) == (1, 1)
    assert "FAILED ESA WorldCover 2021" in result.output


@pytest.fixture(scope="module")
def long_valley():
    return ALPS.world((-8.5, -8.5, 8.5, 18))


def test_the_area_grows_until_the_catchment_is_whole(long_valley, new_mirror, tmp_path):
    mirror = new_mirror(long_valley)
    study = headrace.fetch(tmp_path, outlet=ALPS.at(0.15, 0), mirror=mirror.url)
    assert gpd.read_file(tmp_path / "catchment.gpkg")["area_km2"][0] == pytest.approx(48, rel=0.02)
    nodes = headrace.run(study, QUICK).nodes
    assert nodes["catchment_km2"].max() == pytest.approx(48, rel=0.04)
    assert not nodes["edge_cut"].any()
    assert mirror.asked("hydrosheds") == []


def test_a_mapped_river_that_crosses_the_divide_is_a_warning(long_valley, new_mirror, tmp_path):
    river = way([ALPS.at(0, 15), ALPS.at(0, 5)], {"waterway": "river"})
    mirror = new_mirror(replace(long_valley, osm=[river]))
    study = headrace.load_study(headrace.fetch(tmp_path, outlet=ALPS.at(0, 6), mirror=mirror.url))
    assert any("a river that comes into the catchment" in text for text in study.warnings)
    assert not study.terrain.whole_catchment


def test_an_outlet_needs_a_river_and_a_catchment_within_the_limit(
    long_valley, new_mirror, tmp_path, monkeypatch
):
    mirror = new_mirror(long_valley)
    assert "No river that drains 1 km² passes" in said(fetch(mirror, tmp_path, ALPS.at(2, 0)))
    monkeypatch.setattr(area, "MOST_KM2", 260)
    assert "The catchment has at least 32 km²" in said(fetch(mirror, tmp_path, ALPS.at(0, 0)))
    assert not (tmp_path / "study.toml").exists()


def test_what_could_not_be_fetched_reaches_the_report_and_comes_later(new_mirror, tmp_path):
    mirror = new_mirror(with_osm(ALPS.park(-1, 1, 1, 3, name="Middle")))
    mirror.faults = [Fault("interpreter", 406), Fault("worldcover", "cut"), Fault("sheds", 504)]
    result = fetch(mirror, tmp_path, ALPS.box())
    assert (result.exit_code, "is not complete" in said(result)) == (0, True)
    summary, page = report_of(tmp_path)
    assert summary["plants"] > 0
    for text in (
        "lacks data that could not be fetched",
        "plants may lie in national parks",
        "HTTP 406",
    ):
        assert text in page
    assert "shows no" not in " ".join(summary["warnings"])
    path = tmp_path / "study.toml"
    assert len(headrace.load_study(path).sources) == 2

    path.write_text(edited := path.read_text("utf-8").replace("# price_per", "price_per"), "utf-8")
    mirror.faults, mirror.requests = [], []
    assert "was kept as" in fetch(mirror, tmp_path, ALPS.box()).output
    assert (tmp_path / "study.old1.toml").read_text("utf-8") == edited
    assert mirror.asked("copernicus") == mirror.asked("chelsa") == []
    assert (headrace.load_study(path).note, len(headrace.load_study(path).exclude)) == ("", 1)


@pytest.mark.parametrize("where", ["copernicus", "CHELSA_pr_07", "CHELSA_tas_12"])
def test_without_heights_or_climate_the_earlier_study_stays(where, new_mirror, tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    mirror = new_mirror(WORLD)
    mirror.faults = [Fault(where, 504)]
    result = fetch(mirror, tmp_path, ALPS.box())
    assert result.exit_code == 2
    assert "could not be fetched" in result.output and "HTTP 504" in result.output
    assert sorted(path.name for path in tmp_path.iterdir() if path.name != "cache") == [
        "study.toml"
    ]
    assert (tmp_path / "study.toml").read_text() == "mine"


@pytest.fixture
def fetched(new_mirror, tmp_path):
    def study(world):
        mirror = new_mirror(world)
        return headrace.load_study(headrace.fetch(tmp_path, bbox=ALPS.box(), mirror=mirror.url))

    return study


def test_a_server_with_nothing_at_all_is_a_failure(fetched):
    study = fetched(with_osm(osm=[], countries={}))
    assert "protected areas" in study.note
    assert "shows no" not in " ".join(study.warnings)


def test_a_park_round_the_whole_box_bars_it_and_a_landscape_does_not(fetched):
    whole = ALPS.park(-50, -50, 50, 50, name='The "Big"\\\n Park\x7f', protect_class="2")
    landscape = ALPS.park(-1, 1, 1, 3, name="Nice View", protect_class="5")
    broken = way(ALPS.ring(0, 0, 1, 1)[:-1], {"leisure": "nature_reserve", "name": "Torn"})
    study = fetched(with_osm(whole, landscape, broken))
    assert [one.layer.name for one in study.exclude] == ["osm.gpkg|layername=protected"]
    text = " ".join(study.warnings)
    for part in (
        'The "Big"\\ Park',
        "100.0 % of the area",
        "not barred from Nice View",
        "out: Torn",
    ):
        assert part in text
    assert headrace.run(study, QUICK).plants.empty


def test_layers_hold_what_a_plant_can_use_and_the_larger_country_wins(fetched, tmp_path):
    lake = way(ALPS.ring(-0.2, 2, 0.2, 2.3), {"natural": "water"})
    banks = way(ALPS.ring(-0.1, 0, 0.1, 1), {"natural": "water", "water": "river"})
    ice = way(ALPS.ring(1, 4, 2, 4.5), {"natural": "glacier"})
    brook = way([ALPS.at(1.5, 3), ALPS.at(0, 3)], {"waterway": "stream", "name": "Brook"})
    tunnel = way([ALPS.at(-1, 3), ALPS.at(1, 3)], {"highway": "primary", "tunnel": "yes"})
    countries = {
        "AT": shapely.box(*ALPS.box(1, -9, 9, 9)),
        "IT": shapely.box(*ALPS.box(-9, -9, 1, 9)),
    }
    study = fetched(with_osm(lake, banks, ice, brook, tunnel, countries=countries))
    assert study.costs.region == "IT"
    assert any("several countries: IT, AT" in text for text in study.warnings)
    expected = {"lakes": lake, "glaciers": ice, "rivers": WORLD.osm[0], "roads": WORLD.osm[1]}
    for layer, element in (expected | {"power_grid": WORLD.osm[2]}).items():
        found = gpd.read_file(tmp_path / "osm.gpkg", layer=layer)
        assert found["osm"].tolist() == [f"way/{element['id']}"]
    names = gpd.read_file(tmp_path / "osm.gpkg", layer="names")["name"]
    assert sorted(names) == ["Brook", "Clear River", "Lower Mill"]
    assert set(headrace.run(study, QUICK).exclusions["name"]) == {"glacier"}


def test_villages_far_from_the_mapped_grid_are_offered_in_its_place(fetched, tmp_path):
    places = [node(ALPS.at(0, km), {"place": "village"}) for km in (0, 1, 4)]
    town = node(ALPS.at(0, 12), {"place": "town", "name": "Market"})
    stub = way([ALPS.at(2.49, 4.99), ALPS.at(3, 6)], {"waterway": "river"})
    study = fetched(with_osm(osm=[*places, town, stub]))
    assert study.terrain.rivers is None  # it only clips a corner
    assert gpd.read_file(tmp_path / "osm.gpkg", layer="power_grid")["name"].tolist() == ["Market"]
    text = next(text for text in study.warnings if "3 of 3 villages" in text)
    other = headrace.load_study(tmp_path / "study.toml", {"costs.power_grid": text.split('"')[1]})
    assert (
        len(gpd.read_file(tmp_path / "osm.gpkg", layer=other.costs.power_grid.name.split("=")[1]))
        == 4
    )


def test_existing_plants_are_paired_as_far_as_the_map_allows(fetched, tmp_path):
    at = ALPS.at
    study = fetched(
        with_osm(
            way([at(0, 4.5), at(0.1, 4.2)], {"waterway": "canal", "usage": "headrace"}),
            way([at(0.1, 4.2), at(0.05, 3.5)], {"waterway": "pressurised"}),
            way([at(0.11, 4.2), at(0.06, 3.5)], {"waterway": "pressurised"}),
            way(ALPS.ring(0.03, 3.48, 0.07, 3.52), HYDRO | {"name": "Piped"}),
            node(at(0.05, 3.5), {"power": "generator", "generator:source": "hydro"}),
            node(at(0, 3), {"waterway": "weir"}),
            node(at(0, 2.5), {"waterway": "weir"}),
            node(at(0.05, 2), HYDRO | {"name": "Guessed"}),
            node(at(1.8, 1), HYDRO | {"name": "Dry"}),
            way([at(0, 1.5), at(0, 1)], {"waterway": "pressurised"}),
            node(at(0.05, -0.5), HYDRO | {"name": "Alone"}),
        )
    )
    found = [(r["id"], r["kind"], r["basis"]) for r in rows(tmp_path / "existing.csv")]
    bases = {
        "Piped": "mapped waterway",
        "Guessed": "nearest weir upstream",
        "Alone": "powerhouse alone",
    }
    assert found == [
        (n, kind, basis) for n, basis in bases.items() for kind in ("intake", "return")
    ]
    expected = [at(0, km)[1] for km in (4.5, 3.5, 2.5, 2, -0.5, -0.5)]
    assert [float(row["lat"]) for row in rows(tmp_path / "existing.csv")] == pytest.approx(
        expected, abs=4e-4
    )
    text = next(text for text in study.warnings if text.startswith("Existing plants"))
    for part in ("Guessed is a guess", "found for Alone", "passes Dry", "1 weir(s)"):
        assert part in text
    plants = headrace.run(study, QUICK).plants
    assert len(plants)
    for low_km, high_km in ((3.5, 4.5), (2, 2.5)):
        apart = (plants["intake_lat"] <= at(0, low_km)[1]) | (
            plants["powerhouse_lat"] >= at(0, high_km)[1]
        )
        assert apart.all()


def test_a_river_that_winds_along_the_edge_is_counted_once_and_its_neighbour_too(fetched, tmp_path):
    course = [(0.3, 20), (0.3, 4.8), (0.2, 5.2), (0.1, 4.8), (0.1, 3)]
    line = shapely.LineString([ALPS.at(*km) for km in course])
    other = shapely.LineString([ALPS.at(-0.2, 5.01), ALPS.at(-0.2, 3)])  # it has half at its start
    reaches = {"HYRIV_ID": [1, 2], "NEXT_DOWN": 0, "UPLAND_SKM": 100.0, "geometry": [line, other]}
    files = {path: content for path, content in WORLD.files.items() if "sheds" not in path}
    fetched(ALPS.world(reaches=reaches, files=files))
    inflow, beside = rows(tmp_path / "inflows.csv")
    assert float(beside["area_km2"]) == pytest.approx(50, abs=1)
    assert (float(inflow["area_km2"]), inflow["flow_m3s"]) == (pytest.approx(92, abs=2), "")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--bbox 9,46,11,48", "The limit is 10,000 km²"),
        ("--bbox 10,46,9,47", "west less than east"),
        ("--bbox 179.9,-17,-179.9,-16.9", "across 180°"),
        ("--bbox 9,46,9.001,47", "needs 1 km or more"),
        ("--bbox 9,46,10", "as W,S,E,N"),
        ("--bbox 2780000,1180000,2790000,1190000", "in degrees"),
        ("--outlet 27.9,85.3", "latitudes from"),
        ("--outlet nan,46", "in degrees"),
        ("--outlet 9,8,46,7", "decimal degrees with a point"),
        ("--outlet 9,46 --bbox 9,46,9.1,46.1", "either --bbox or --outlet"),
        ("--outlet 9,46 --timeout 0", "time-out"),
    ],
)
def test_a_bad_place_is_refused_before_any_request(options, cause, new_mirror, tmp_path):
    mirror = new_mirror()
    result = call("fetch", *options.split(), "--out", tmp_path / "new", "--mirror", mirror.url)
    assert (result.exit_code, cause in said(result)) == (2, True), result.output
    assert (mirror.requests, (tmp_path / "new").exists()) == ([], False)
