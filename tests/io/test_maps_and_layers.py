"""Rasters and layers, as people bring them. test_inputs.py has the commonest cases."""

import zipfile

import geopandas as gpd
import inputs as figures
import numpy as np
import pyproj
import pytest
import rasterio
import reference
import shapely
from affine import Affine
from landscapes import (
    CRS,
    NORTH_M,
    RIVER_X,
    WEST_M,
    row_y,
    valley_m,
    warned,
    write_layer,
    write_raster,
)

import headrace
from headrace.errors import InputError, LimitError
from headrace.io import archives, limits, memory
from headrace.io.raster.dem import read_dem
from headrace.io.raster.maps import read_onto
from headrace.io.vector import layers
from headrace.io.vector.features import POINTS, POLYGONS, read_features
from headrace.notes import Notes

FEET_CRS = "+proj=utm +zone=32 +datum=WGS84 +units=us-ft"


@pytest.fixture
def dem(valley):
    return read_dem(valley["terrain"]["dem"], Notes())


def run_on(valley, tmp_path, ground_m, **options):
    path = write_raster(tmp_path / "other.tif", ground_m, **options)
    return headrace.run(valley, {"terrain.dem": path, "siting.objective": "power"})


def zipped(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, f"folder/{file.name}")
    return path


def test_tiles_in_a_folder_a_zip_or_a_pattern(tmp_path, dem):
    folder = tmp_path / "R&D tiles"
    folder.mkdir()
    for row, column in ((0, 0), (0, 40), (60, 0), (60, 40)):
        corner = Affine(30, 0, WEST_M + 30 * column, 0, -30, NORTH_M - 30 * row)
        tile = valley_m()[row : row + 61, column : column + 41]
        tile[0, 0] = -1 if row else tile[0, 0]  # missing here, but held by the tile above
        write_raster(folder / f"{row}_{column}.tif", tile, corner, dtype="int16", nodata=-1)
    archive = zipped(tmp_path / "tiles.zip", folder.iterdir())
    for source in (folder, folder / "*.tif", archive):
        read = read_dem(source, Notes())
        assert (read.frame, read.filled) == (dem.frame, None)
        assert np.array_equal(read.ground_m, valley_m())
    assert read_dem(tmp_path / "tiles.zip|layername=0_0.tif", Notes()).ground_m.shape == (61, 41)
    write_raster(folder / "mask.tif", np.ones((61, 41)))
    with pytest.raises(InputError, match="cover the same ground"):
        read_dem(folder, Notes())
    write_raster(folder / "mask.tif", np.ones((61, 41)), crs="EPSG:32633")
    with pytest.raises(InputError, match=r"differs from 0_0\.tif in CRS"):
        read_dem(folder, Notes())


def test_a_zipped_srtm_tile(tmp_path):
    (1000 + np.indices((1201, 1201))[0]).astype(">i2").tofile(tmp_path / "N46E009.hgt")
    read = read_dem(zipped(tmp_path / "N46E009.hgt.zip", [tmp_path / "N46E009.hgt"]), Notes())
    area_m2, _ = pyproj.Geod(ellps="WGS84").polygon_area_perimeter([9, 10, 10, 9], [46, 46, 47, 47])
    cells = np.isfinite(read.ground_m).sum()
    assert cells * read.frame.grid.cell_m**2 == pytest.approx(area_m2, rel=0.005)
    assert np.nanmean(read.ground_m) == pytest.approx(1600, rel=0.005)


def vrt(path, columns, rows, source=""):
    path.write_text(
        f'<VRTDataset rasterXSize="{columns}" rasterYSize="{rows}"><SRS>{CRS}</SRS>'
        f"<GeoTransform>{WEST_M},30,0,{NORTH_M},0,-30</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1">{source}</VRTRasterBand></VRTDataset>'
    )
    return path


def test_a_vrt_and_cells_that_are_not_square(valley, tmp_path):
    source = '<SimpleSource><SourceFilename relativeToVRT="1">dem.tif</SourceFilename>'
    path = vrt(tmp_path / "dem.vrt", 81, 120, source + "</SimpleSource>")
    assert np.array_equal(read_dem(path, Notes()).ground_m, valley_m())
    rows = (np.arange(1080)[:, None] + 0.5) / 9 - 0.5
    oblong = Affine(30, 0, WEST_M, 0, -30 / 9, NORTH_M)
    results = run_on(valley, tmp_path, valley_m()[0] - 3 * rows, transform=oblong)
    clean = headrace.run(valley, {"siting.objective": "power"})
    for level in ("theoretical_mwh", "planning_mwh"):
        assert results.potential[level] == pytest.approx(clean.potential[level], rel=0.03)


def test_a_dem_too_large_is_refused_from_its_header(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 4e9)
    assert memory.run_bytes(200_000_000) < 4e9
    with pytest.raises(LimitError, match=r"cells need about .* GB.*Clip.*coarsen.*basins"):
        read_dem(vrt(tmp_path / "huge.vrt", 30_000, 30_000), Notes())
    monkeypatch.setattr(memory, "machine_bytes", lambda: 1e15)
    with pytest.raises(LimitError, match="raster cells is past the limit"):
        read_dem(vrt(tmp_path / "huge.vrt", 50_000, 50_000), Notes())


@pytest.mark.parametrize(
    ("module", "name"), [(layers, "VERTICES"), (layers, "FEATURES"), (archives, "ARCHIVE_BYTES")]
)
def test_limits_on_layers_and_archives(tmp_path, monkeypatch, module, name):
    limit = getattr(limits, name)
    monkeypatch.setattr(module, name, limits.Limit(2, limit.counted, limit.remedy))
    layer = write_layer(tmp_path / "a.gpkg", shapely.points([(RIVER_X, NORTH_M)] * 3))
    with pytest.raises(LimitError, match=f"{limit.counted} is past the limit"):
        read_features(zipped(tmp_path / "a.zip", [layer]), None, None, Notes())


def test_the_unit_of_heights(tmp_path):
    feet = 3937 / 1200
    grid = {"transform": Affine(30 * feet, 0, WEST_M * feet, 0, -30 * feet, NORTH_M * feet)}
    for name, ground, crs, word in (
        ("a.tif", valley_m() / 0.3048, FEET_CRS, "read as FEET"),
        ("b.tif", valley_m(), FEET_CRS, "read as METRES"),
    ):
        notes = Notes()
        read = read_dem(write_raster(tmp_path / name, ground, crs=crs, **grid), notes)
        assert np.nanmean(read.ground_m) == pytest.approx(valley_m().mean(), rel=0.005)
        assert word in notes[0].text
    notes = Notes()
    read_dem(write_raster(tmp_path / "c.tif", valley_m() / 0.3048), notes)
    assert "If they are feet" in notes[0].text
    with rasterio.open(write_raster(tmp_path / "d.tif", valley_m()), "r+") as wrongly_tagged:
        wrongly_tagged.units = ["ft"]
    assert np.array_equal(
        read_dem(tmp_path / "d.tif", Notes(), vertical_unit="m").ground_m, valley_m()
    )


def test_classes_are_never_averaged(tmp_path, dem):
    stripes = 10 + 20 * (np.indices((60, 60))[1] % 2)
    path = write_raster(tmp_path / "c.tif", stripes, Affine(7e-4, 0, 8.995, 0, -7e-4, 46.96), 4326)
    assert set(read_onto(path, dem.frame, dem.source_crs, "nearest", Notes()).ravel()) == {10, 30}


@pytest.mark.parametrize("nodata", [None, 0])
def test_the_sea_gives_no_head(valley, tmp_path, nodata):
    ground_m = valley_m() - 730
    ground_m[90:] = 0
    ground_m[:90] = np.minimum(ground_m[:90], 3.0 * (90 - np.arange(90))[:, None] * 5)
    results = run_on(valley, tmp_path, ground_m, nodata=nodata)
    assert results.nodes.bed_m.min() >= 0
    assert len(results.plants)
    assert (results.plants.intake_y > row_y(90)).all()
    assert warned(results, "declares 0 as missing") == (nodata == 0)


def test_sea_floor_is_questioned(valley, tmp_path):
    assert warned(run_on(valley, tmp_path, valley_m() - 750), "below sea level")


def test_a_wide_lake_is_crossed_and_holds_no_plant(valley, tmp_path):
    ground_m = valley_m()
    ground_m[:60] -= 90
    ground_m[60:90] = np.maximum(730, ground_m[89] - 300)
    results = run_on(valley, tmp_path, ground_m)
    assert results.nodes.catchment_km2.max() == pytest.approx(8.748)
    plants = results.plants
    assert not ((plants.intake_y <= row_y(60)) & (plants.return_y >= row_y(89))).any()
    assert plants.gross_head_m.sum() <= np.ptp(results.nodes.ground_m)


def test_an_embankment_adds_no_head_and_a_pit_is_listed(valley, tmp_path):
    ground_m = valley_m()
    ground_m[70] = np.maximum(ground_m[70], 820)
    results = run_on(valley, tmp_path, ground_m)
    clean = headrace.run(valley, {"siting.objective": "power"})
    assert np.ptp(results.nodes.bed_m) == np.ptp(clean.nodes.bed_m)
    assert np.diff(results.nodes.bed_m).min() >= -9  # not the embankment's 33 m
    assert results.summary["gross_power_kw"] <= 1.01 * clean.summary["gross_power_kw"]
    assert warned(results, "1 deep fill", f"x {RIVER_X:.0f}, y {row_y(69):.0f} (27 m deep")
    assert not warned(clean, "deep fill")

    (tmp_path / "sinks.csv").write_text(f"x;y\n{RIVER_X};{row_y(69)}\n1000;1000")
    valley["terrain"]["sinks"] = tmp_path / "sinks.csv"
    results = run_on(valley, tmp_path, ground_m)
    assert results.nodes.catchment_km2[results.nodes.geometry.y.idxmin()] < 51 * 81 * 0.0009
    assert warned(results, "1 sink(s) off the DEM")
    assert not warned(results, "deep fill")


def test_a_seam_is_filled_and_a_wide_gap_announced(valley, tmp_path):
    ground_m = valley_m()
    ground_m[60:62] = ground_m[:, 20] = np.nan
    results = run_on(valley, tmp_path, ground_m)
    assert results.nodes.catchment_km2.max() == pytest.approx(8.748)
    assert np.array_equal(results._dem.filled, np.isnan(ground_m))
    assert not warned(results, "end in a void")
    ground_m[60:70] = np.nan
    assert warned(run_on(valley, tmp_path, ground_m), "end in a void", f"y {row_y(59):.0f}")


def line(*points):
    return shapely.LineString([(RIVER_X + 30 * across, row_y(row)) for across, row in points])


def test_a_line_beside_the_valley_is_moved_into_it(valley, tmp_path):
    beside = write_layer(tmp_path / "r.gpkg", [line((5, 110), (5, 70), (-4, 40), (-4, 10))])
    results = headrace.run(valley, {"terrain.rivers": beside})
    assert set(results.nodes.geometry.x) == {RIVER_X}
    assert len(results.nodes) == pytest.approx(101, abs=2)
    assert warned(results, "1 lay beside", "1 drawn uphill")


def test_a_braid_with_a_gap_becomes_one_river(valley, tmp_path):
    plain = 1000 - 0.3 * np.indices((120, 81))[0]
    arm = line((0, 30), (6, 36), (6, 54), (0, 60))
    lines = write_layer(tmp_path / "r.gpkg", [line((0, 5), (0, 80)), arm, line((0, 83), (0, 119))])
    valley["terrain"]["rivers"] = lines
    results = run_on(valley, tmp_path, plain)
    assert len(results.rivers) == 1
    assert warned(results, "3 line(s)", "1 gap(s)", "1 side arm")


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.kml", "a.zip", "a.csv"])
def test_points_with_attributes_in_any_format(tmp_path, dem, name):
    places = [(RIVER_X, row_y(10)), (RIVER_X, row_y(90))]
    columns = {"Name": ["007", "Müli"], "capacity_m3s": [1.125, None]}
    shapes = [shapely.MultiPoint([(*place, 5)]) for place in places]
    layer = gpd.GeoDataFrame(columns, geometry=shapes, crs=CRS).to_crs(4326)
    if name == "a.csv":
        table = layer.drop(columns="geometry")
        table[["Longitude", "Latitude"]] = shapely.get_coordinates(layer.geometry)
        table.to_csv(tmp_path / name, sep=";", decimal=",", index=False, encoding="cp1252")
    elif name in ("a.zip", "a.shp"):
        with pytest.warns((UserWarning, RuntimeWarning)):
            layer.to_file(tmp_path / "a.shp")
        zipped(tmp_path / "a.zip", list(tmp_path.glob("a.*")))
    else:
        layer.to_file(tmp_path / name, driver="LIBKML" if name == "a.kml" else None)
    points, table = read_features(tmp_path / name, dem.frame, dem.source_crs, Notes(), POINTS)
    assert [(point.x, point.y) for point in points] == pytest.approx(np.array(places), abs=0.01)
    assert not shapely.has_z(points).any()
    assert table.texts("name") == ["007", "Müli"]
    assert table.numbers("capacity_m3s") == pytest.approx([1.125, np.nan], nan_ok=True)
    alone, table = read_features(tmp_path / name, None, None, Notes())
    assert (shapely.distance(*alone), table.crs) == (pytest.approx(2400, abs=0.1), CRS)


def test_invalid_polygons_are_repaired_and_rows_stay_aligned(tmp_path, dem):
    bow_tie = shapely.Polygon([(0, 0), (100, 100), (100, 0), (0, 100)])
    overlapping = shapely.MultiPolygon([shapely.box(0, 0, 20, 10), shapely.box(10, 0, 30, 10)])
    shapes = gpd.GeoSeries([None, bow_tie, shapely.Point(0, 0), overlapping], crs=CRS)
    layer = gpd.GeoDataFrame({"id": list("abcd")}, geometry=shapes.translate(RIVER_X, row_y(50)))
    layer.to_file(tmp_path / "a.gpkg")
    notes = Notes()
    areas, table = read_features(tmp_path / "a.gpkg", dem.frame, dem.source_crs, notes, POLYGONS)
    assert (shapely.area(areas).tolist(), table.texts("id")) == ([5000, 300], ["b", "d"])
    assert "feature 4" in str(table.error(1, ""))
    assert any("2 invalid" in note.text for note in notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lon,lat\n46.94,9.01", "x 46.94.*DEM covers x 500000.*swap its axes"),
        (f"x,y\n{row_y(5)},{RIVER_X}", "swap its axes"),
        (f"lon,lat\n{RIVER_X},{row_y(5)}", "line 2.*not degrees"),
        ("a,b\n1,2", "coordinate columns"),
    ],
)
def test_misplaced_coordinates_are_explained(tmp_path, dem, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_features(tmp_path / "a.csv", dem.frame, dem.source_crs, Notes())


def test_the_sitter_in_other_forms_with_voids_and_with_sinks(data, tmp_path):
    assert max(map(abs, figures.dem_forms(tmp_path).values())) < 0.5
    assert abs(figures.voids(tmp_path)["change_percent"]) < 1
    found = figures.sinks(tmp_path)
    assert found["declared_km2"] == pytest.approx(261, rel=0.015)
    assert (found["rank_of_sink_1"], found["rank_of_sink_2"]) == (1, 2)
    assert not any(figures.locales(tmp_path).values())


@pytest.mark.slow
def test_davos_in_two_projections(data, tmp_path):
    assert abs(figures.projections(tmp_path)["difference_percent"]) < 5


@pytest.mark.slow
def test_davos_with_coarse_lines_and_a_gap_in_its_rain(data):
    lines, rain = (
        data / "davos" / n for n in ("rivers_hydrorivers.gpkg", "precip_mm_lv95_1km.tif")
    )
    changes = {"terrain.rivers": lines, "flow.runoff_mm": rain, "siting.objective": "power"}
    results = reference.run("davos", changes)
    assert warned(results, lines.name, "moved into them")
    assert warned(results, rain.name, "no value on 19")
    drawn = gpd.read_file(lines)
    assert results.nodes.step_m.sum() == pytest.approx(drawn.length.sum(), rel=0.1)
    assert len(results.rivers) <= len(drawn)
    assert (results.nodes.natural_m3s > 0).all()
