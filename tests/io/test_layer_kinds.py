"""Layers that are world-wide, packed, drawn as outlines, or mixed with other things."""

import json

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from landscapes import (
    CRS,
    NORTH_M,
    RIVER_X,
    WEST_M,
    row_y,
    warned,
    write_layer,
    write_raster,
    xy_of,
)
from made_files import advised, codes, moved, zipped

import headrace
from headrace.errors import InputError
from headrace.io.frame import Frame
from headrace.io.vector.attributes import typed_attributes
from headrace.io.vector.features import POLYGONS, read_barriers, read_features, read_geometries
from headrace.io.vector.layers import read_layer
from headrace.io.vector.tags import LAKES, POWER_LINES, RIVERS, ROADS
from headrace.notes import Notes
from headrace.settings.siting import Exclusion
from headrace.stages.constraints.exclusions import read_exclusion
from headrace.stages.terrain.build import build_terrain
from headrace.terrain.grid import Grid

FRAME = Frame(Grid(WEST_M, NORTH_M, 30, (120, 81)), pyproj.CRS(CRS))


def cells_box(left, top, right, bottom):
    """Five metres inside these cells, so that no rounding decides which it touches."""
    return shapely.box(*xy_of(bottom - 0.5, left - 0.5), *xy_of(top - 0.5, right - 0.5)).buffer(-5)


PARK, NORTH, SOUTH = (cells_box(20, a, 60, b) for a, b in ((30, 90), (30, 60), (60, 90)))
PARK_CELLS = np.pad(np.ones((60, 40), bool), ((30, 30), (20, 21)))


@pytest.fixture
def barred(valley, tmp_path):
    terrain = build_terrain(headrace.load_study(valley).terrain, Notes())

    def cells_and_notes(name, **settings):
        area = read_exclusion(
            Exclusion(layer=tmp_path / name, **settings), terrain, notes := Notes()
        )
        return np.zeros((120, 81), bool) if area is None else area.cells, notes

    return cells_and_notes


def assert_park(found, *expected_codes):
    assert np.array_equal(found[0], PARK_CELLS)
    assert codes(found[1]) == set(expected_codes)


def in_degrees(shape):
    return gpd.GeoSeries([shape], crs=CRS).to_crs(4326)[0]


def write_table(path, shapes, crs=CRS, **columns):
    gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs).to_file(path)
    return path


@pytest.mark.parametrize("crs", [4326, 3857, "ESRI:54009"])
def test_the_world_with_a_hole_bars_all_but_the_hole(tmp_path, barred, crs):
    world = shapely.segmentize(shapely.box(-180, -85, 180, 85), 90 if crs == 4326 else 1)
    layer = gpd.GeoSeries(
        [world.difference(in_degrees(PARK.buffer(10, join_style="mitre")))], crs=4326
    )
    layer.to_crs(crs).to_file(tmp_path / "w.gpkg")
    assert np.array_equal(barred("w.gpkg")[0], ~PARK_CELLS)


def test_far_reserves_bar_nothing(tmp_path, barred):
    # Where the DEM's projection has its poles, its antipode, and a band from a jump at 180 degrees.
    far = [shapely.Point(x, y).buffer(3) for x, y in ((99, 0), (-81, 0), (-171, -47))]
    far += [
        shapely.Polygon([(179, 46), (-179, 46), (-179, 48), (179, 48)]),
        shapely.Point(9, 80).buffer(1),
    ]
    write_table(tmp_path / "w.gpkg", [in_degrees(PARK), *far], 4326)
    assert_park(barred("w.gpkg"))
    write_table(tmp_path / "none.gpkg", far, 4326)
    cells, notes = barred("none.gpkg")
    assert (cells.any(), codes(notes)) == (False, {"exclusion_off_map"})


def test_a_reserve_across_the_date_line(tmp_path):
    crs = pyproj.CRS("+proj=tmerc +lon_0=180 +lat_0=-17 +datum=WGS84")
    frame = Frame(Grid(-20_000, 20_000, 1000, (40, 40)), crs)
    halves = shapely.MultiPolygon(
        [shapely.box(179.9, -17.1, 180, -17), shapely.box(-180, -17.1, -179.9, -17)]
    )
    area_m2 = abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(halves)[0])
    for shape in (halves, *(shapely.box(179.9, -17.1, east, -17) for east in (-179.9, 180.1))):
        path = write_table(tmp_path / "a.gpkg", [shape], 4326)
        parts = read_barriers(path, frame, crs, Notes(), 0)
        assert shapely.area(parts).sum() == pytest.approx(area_m2, rel=1e-3)


def placemark(shape):
    ring = in_degrees(shape if shape.geom_type == "LineString" else shape.exterior)
    text = f"<coordinates>{' '.join(f'{x},{y}' for x, y in ring.coords)}</coordinates>"
    if shape.geom_type == "LineString":
        return f"<Placemark><LineString>{text}</LineString></Placemark>"
    rings = f"<outerBoundaryIs><LinearRing>{text}</LinearRing></outerBoundaryIs>"
    return f"<Placemark><Polygon>{rings}</Polygon></Placemark>"


def folder(name, *content):
    return f"<Folder><name>{name}</name>{''.join(content)}</Folder>"


def write_kml(path, *content):
    body = f"<Document><name>d</name>{''.join(content)}</Document>"
    path.write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2">{body}</kml>')
    return path


def test_an_outline_bars_its_area(tmp_path, barred):
    xy = np.array(PARK.exterior.coords)
    write_kml(tmp_path / "path.kml", placemark(shapely.LineString(xy)))
    write_layer(tmp_path / "pieces.gpkg", shapely.linestrings([xy[:3], xy[2:]]))
    write_layer(
        tmp_path / "gap.gpkg", [shapely.LineString([*xy[:-1], xy[0] + 0.02 * (xy[-2] - xy[0])])]
    )
    middle = shapely.LineString([(RIVER_X, xy[:, 1].min()), (RIVER_X, xy[:, 1].max())])
    write_layer(tmp_path / "two.gpkg", [shapely.LineString(xy), middle])
    write_layer(tmp_path / "t.gpx", [shapely.MultiLineString([xy])], 4326, layer="tracks")
    for name in ("path.kml", "pieces.gpkg", "gap.gpkg", "two.gpkg", "t.gpx"):
        assert_park(barred(name), "outlines_filled")
    assert barred("path.kml", buffer_m=40)[0][60, 40]
    assert not barred("path.kml|fill=no")[0][60, 40]
    (lake,) = read_geometries(tmp_path / "pieces.gpkg", FRAME, FRAME.crs, Notes(), POLYGONS)
    assert lake.area == pytest.approx(PARK.area)


def test_a_loop_among_roads_stays_a_line_and_points_are_named(tmp_path, barred):
    road = shapely.LineString([(WEST_M, row_y(5)), (WEST_M + 2400, row_y(5))])
    write_layer(tmp_path / "roads.gpkg", [shapely.LineString(PARK.exterior), road])
    cells, notes = barred("roads.gpkg", buffer_m=40)
    assert (cells[60, 40], cells[5, 40], codes(notes)) == (False, True, {"exclusion_without_area"})
    cells, notes = barred("roads.gpkg")
    assert (cells[60, 40], cells[5, 40]) == (True, True)
    write_layer(tmp_path / "point.gpkg", [PARK.centroid])
    assert "1 point(s)" in barred("point.gpkg")[1][0].text


def test_open_rings_curves_and_pictures(tmp_path, barred):
    ring = list(in_degrees(PARK).exterior.coords)[:-1]
    (tmp_path / "open.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    assert_park(barred("open.geojson"))
    corners = ",".join(f"{x} {y}" for x, y in PARK.exterior.coords)
    for text in (f"MULTISURFACE((({corners})))", f"CURVEPOLYGON(COMPOUNDCURVE(({corners})))"):
        (tmp_path / "a.csv").write_text(f'WKT,name\n"SRID=32632;{text}",park\n')
        assert_park(barred("a.csv"))
    (tmp_path / "a.csv").write_text('WKT,id\n"CURVEPOLYGON(CIRCULARSTRING(0 0,2 0,0 0))",1\nx,2\n')
    circle, nothing = read_layer(tmp_path / "a.csv", Notes())[0]
    assert (circle.area, nothing) == (pytest.approx(np.pi, 0.01), None)
    box = "<north>47</north><south>46.9</south><east>9.1</east><west>8.9</west>"
    icon = "<Icon><href>a.png</href></Icon>"
    scan = f"<GroundOverlay>{icon}<LatLonBox>{box}</LatLonBox></GroundOverlay>"
    link = "<NetworkLink><Link><href>more.kml</href></Link></NetworkLink>"
    for extra in (scan, link):
        write_kml(tmp_path / "o.kml", placemark(PARK), extra)
        assert_park(barred("o.kml"), "kml_parts_left_out")


def test_the_folders_of_a_kml_file_are_one_layer(tmp_path, barred):
    north, south, other = map(placemark, (NORTH, SOUTH, cells_box(0, 0, 9, 9)))
    write_kml(tmp_path / "a.kml", folder("A", north), folder("B", south))
    write_kml(tmp_path / "b.kml", north, folder("B", south))
    parks = folder("Parks", folder("Sub", north, folder("", south)))
    path = write_kml(
        tmp_path / "c.kml", folder("Towns", folder("Sub", other)), parks, folder("Z", other)
    )
    zipped(tmp_path / "c.kmz", [path])
    for name in ("a.kml", "b.kml", "c.kml|layername=Parks", "c.kmz|layername=Sub (#2)"):
        assert_park(barred(name), "layers_joined")


def test_packed_layers_and_masks(tmp_path, barred):
    write_layer(tmp_path / "p.gdb", [PARK], driver="OpenFileGDB")
    zipped(tmp_path / "p.gdb.zip", (tmp_path / "p.gdb").iterdir(), tmp_path)
    zipped(tmp_path / "twice.zip", [tmp_path / "p.gdb.zip"])
    zipped(tmp_path / "mask.zip", [mask := write_raster(tmp_path / "mask.tif", PARK_CELLS)])
    (tmp_path / "about.json").write_text('{"licence": "open"}')
    zipped(
        tmp_path / "all.zip",
        [mask, tmp_path / "about.json", write_layer(tmp_path / "p.gpkg", [PARK])],
    )
    (tmp_path / "t").mkdir()
    write_raster(tmp_path / "t/a.tif", PARK_CELLS[:50], dtype="uint8")
    write_raster(tmp_path / "t/b.tif", PARK_CELLS[50:], moved(0, 50))
    for name in ("p.gdb", "p.gdb.zip", "twice.zip", "mask.zip", "all.zip", "t", "t/*.tif"):
        assert_park(barred(name))
    write_raster(tmp_path / "id.tif", np.where(PARK_CELLS, 0, 255), dtype="uint8", nodata=255)
    assert_park(barred("id.tif"), "exclusion_zero_barred")
    assert not barred("id.tif", classes=[1])[0].any()
    # Here 0 means free, as the cells beyond the DEM show.
    wide = np.pad(np.where(PARK_CELLS, 0, 255), ((0, 20), (0, 0)), constant_values=1)
    write_raster(tmp_path / "free.tif", wide, dtype="uint8", nodata=255)
    assert not barred("free.tif")[0].any()


def test_protected_areas_as_the_world_database_packs_them(tmp_path):
    centre = shapely.Point(RIVER_X, row_y(12))
    for index, half in enumerate((NORTH, SOUTH)):
        (part := tmp_path / str(index)).mkdir()
        write_table(part / "WDPA_shp-polygons.shp", [in_degrees(half)], 4326, REP_AREA=[9.0])
        write_table(
            part / "WDPA_shp-points.shp", [in_degrees(centre)], 4326, REP_AREA=[0.2 * index]
        )
        zipped(tmp_path / f"WDPA_shp_{index}.zip", part.iterdir())
    path = zipped(tmp_path / "WDPA.zip", tmp_path.glob("*.zip"))
    parts = read_barriers(path, FRAME, FRAME.crs, notes := Notes(), 0)
    assert shapely.area(parts).sum() == pytest.approx(NORTH.area + SOUTH.area + 2e5, rel=1e-3)
    assert codes(notes) == {"layers_joined", "points_as_circles"}


def test_the_advice_on_unrelated_layers_is_not_the_points(tmp_path, barred):
    write_layer(tmp_path / "huts.shp", [PARK.centroid])
    write_layer(tmp_path / "parks.shp", [PARK])
    zipped(tmp_path / "a.zip", tmp_path.glob("*s.*"))
    with pytest.raises(InputError, match="holds the layers huts, parks") as error:
        barred("a.zip")
    assert_park(barred(advised(error.value, tmp_path)))


def across(row):
    return shapely.LineString([(WEST_M, row_y(row)), (WEST_M + 2400, row_y(row))])


def rows_read(source, role=None, notes=None):
    shapes = read_geometries(
        source, FRAME, FRAME.crs, Notes() if notes is None else notes, role=role
    )
    return sorted(round((NORTH_M - shape.centroid.y) / 30 - 0.5) for shape in shapes)


def write_osm(path, tagged):
    nodes, ways = [], []
    for line, tags in tagged:
        ids = {xy: len(nodes) + n for n, xy in enumerate(dict.fromkeys(in_degrees(line).coords), 1)}
        nodes += [f'<node id="{n}" lat="{y:.7f}" lon="{x:.7f}"/>' for (x, y), n in ids.items()]
        body = "".join(f'<nd ref="{ids[xy]}"/>' for xy in in_degrees(line).coords)
        body += "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        ways.append(f'<way id="{len(ways) + 1}">{body}</way>')
    path.write_text(f'<?xml version="1.0"?>\n<osm version="0.6">{"".join(nodes + ways)}</osm>')
    return path


def test_a_raw_osm_file_serves_each_setting_by_its_tags(tmp_path, barred):
    tags = [
        {"power": "minor_line"},
        {"power": "line", "voltage": "380000;220000"},
        {"power": "line", "voltage": "220000;50000"},
        {"waterway": "stream"},
        {"waterway": "canal"},
        {"highway": "track"},
        {"highway": "footway"},
    ]
    ways = [(across(row), own) for row, own in enumerate(tags)]
    ways += [(PARK.exterior, {"leisure": "nature_reserve"})]
    path = write_osm(
        tmp_path / "a.osm", [*ways, (cells_box(0, 9, 5, 12).exterior, {"natural": "water"})]
    )
    for role, rows in ((POWER_LINES, [0, 2]), (RIVERS, [3]), (ROADS, [5]), (LAKES, [10])):
        assert rows_read(path, role, notes := Notes()) == rows
        assert codes(notes) == {"features_filtered"}
    assert_park(barred("a.osm"), "features_filtered")
    assert rows_read(tmp_path / "a.osm|layername=lines", POWER_LINES) == [0, 2]
    assert rows_read(tmp_path / "a.osm|subset=power = 'line'", POWER_LINES) == [1, 2]
    with pytest.raises(InputError, match="no feature with the tags of power lines"):
        rows_read(write_osm(tmp_path / "b.osm", ways[3:]), POWER_LINES)


@pytest.mark.parametrize(
    ("role", "columns", "rows"),
    [
        (POWER_LINES, {"voltage": ["20000", "380000", None]}, [0, 2]),
        (POWER_LINES, {"kV": [20, 380, 110]}, [0]),
        (POWER_LINES, {"voltage": ["20 kV", "400", "220,000"]}, [0, 1]),
        (POWER_LINES, {"voltage": ["220000", "380000", None]}, [0, 1, 2]),
        (POWER_LINES, {"power": [400, 20, 5]}, [0, 1, 2]),
        (RIVERS, {"waterway": ["river", "canal", None]}, [0, 2]),
        (RIVERS, {"fclass": ["drain", "stream", "river"]}, [1, 2]),
        (RIVERS, {"waterway": ["canal", "canal", "ditch"]}, [0, 1, 2]),
    ],
)
def test_tagged_layers(tmp_path, role, columns, rows):
    path = write_table(tmp_path / "a.gpkg", map(across, range(3)), **columns)
    assert rows_read(path, role, notes := Notes()) == rows
    assert codes(notes) == ({"features_filtered"} if len(rows) < 3 else set())
    assert rows_read(tmp_path / "a.gpkg|subset=true", role) == [0, 1, 2]


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.csv"])
def test_a_filter_means_the_same_in_every_format(tmp_path, name):
    columns = {"voltage": ["20000", "380000", "400", None], "code": ["007", "7", "a/b", "It's"]}
    lines = gpd.GeoDataFrame(
        columns | {"km": [1.5, 2, 3, 10]}, geometry=[*map(across, range(4))], crs=CRS
    )
    if name == "a.csv":
        lines.to_csv(tmp_path / name, index=False)
    else:
        lines.to_file(tmp_path / name)
    for condition, rows in {
        "voltage < 60000": [0, 2],
        '6e4 > "Voltage" OR voltage IS NULL': [0, 2, 3],
        "voltage / 1000 BETWEEN 1 AND 100": [0],
        "CAST(voltage AS integer) >= 20000": [0, 1],
        "voltage = '400' or km > 5": [2, 3],
        "code = '007'": [0],
        "code IN ('a/b', 'It''s')": [2, 3],
        "code ILIKE 'A%'": [2],
    }.items():
        assert rows_read(tmp_path / f"{name}|subset={condition}") == rows
    for condition, message in {
        '"volts" < 5': "no column.*voltage, code",
        "km > 50": "no feature passes.*km holds 1.5",
        "km >": "not understood",
    }.items():
        with pytest.raises(InputError, match=message):
            rows_read(tmp_path / f"{name}|subset={condition}")
    source = tmp_path / f"{name}|subset=km > 2.5"
    assert list(typed_attributes(source, read_layer(source, Notes())[1]).code) == ["a/b", "It's"]


def test_a_study_filters_its_power_grid(valley, tmp_path):
    write_table(tmp_path / "g.gpkg", map(across, (0, 100, 110)), volts=["20000", "380000", "6;7"])
    (tmp_path / "s.toml").write_text(
        "[terrain]\ndem = 'dem.tif'\n[flow]\nrunoff_mm = 3000\n[siting]\nobjective = 'power'\n"
        "[costs]\npower_grid = 'g.gpkg|layername=g|subset=\"volts\" < 60000'"
    )
    results = headrace.run(tmp_path / "s.toml")
    lines = results.structures[results.structures.kind == "power_line"]
    assert len(lines)
    assert lines.intersects(across(0).buffer(1)).all()
    assert warned(results, "volts is no plain number for 1")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("utf-8", ["गाउँ", "Müli"]), ("cp1252", ["Café", "Šumava €"]), ("cp1252", ["Café", "Olé"])],
)
def test_a_shapefile_without_its_cpg(tmp_path, encoding, names):
    layer = gpd.GeoDataFrame({"nämé": names}, geometry=[NORTH, SOUTH], crs=CRS)
    layer.to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").unlink()
    for path in (tmp_path / "a.shp", zipped(tmp_path / "b.zip", tmp_path.glob("a.*"))):
        _, table = read_features(path, FRAME, FRAME.crs, notes := Notes())
        assert table.texts("nämé") == names
        assert codes(notes) == (set() if encoding == "utf-8" else {"encoding_assumed"})
