"""Elevation models that are padded, pieced together, tampered with, or no heights at all."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from landscapes import (
    CRS,
    NORTH_M,
    RIVER_COLUMN,
    RIVER_X,
    TRANSFORM,
    WEST_M,
    hills_m,
    row_y,
    valley_m,
    warned,
    write_raster,
)
from made_files import codes, moved, write_bands, zipped
from rasterio.warp import Resampling, reproject
from scipy.ndimage import gaussian_filter

import headrace
from headrace.errors import InputError
from headrace.io.raster.dem import read_dem
from headrace.notes import Notes
from headrace.stages.terrain.build import build_terrain

ROWS, COLUMNS = np.indices((90, 90))
INSIDE = np.hypot(ROWS - 45, COLUMNS - 45) < 38


def read(path, **options):
    notes = Notes()
    return read_dem(path, notes, **options), notes


def notes_of(results):
    return {note["code"] for note in results.summary["notes"]}


@pytest.mark.parametrize("fill", [1, 255, 1000, 5000, 9999])
def test_padding_at_any_height_is_missing(tmp_path, fill):
    dem, notes = read(write_raster(tmp_path / "a.tif", np.where(INSIDE, hills_m(1), fill)))
    assert np.array_equal(dem.ground_m, np.where(INSIDE, hills_m(1), np.nan), equal_nan=True)
    assert codes(notes) == {"undeclared_nodata" if fill == 9999 else "dem_filler"}


@pytest.mark.parametrize("level_m", [0, 400])
def test_a_lake_or_a_fjord_between_steep_shores_is_no_padding(tmp_path, level_m):
    ground_m = level_m + 40.0 * (np.abs(COLUMNS - 45) - 8).clip(0)
    sea = {"nodata": 0} if level_m == 0 else {}
    dem, notes = read(write_raster(tmp_path / "a.tif", ground_m, **sea), vertical_unit="m")
    assert np.isfinite(dem.ground_m[ground_m > 0]).all()
    assert codes(notes) <= {"zero_as_missing"}


@pytest.mark.parametrize(
    ("how", "finer", "fill", "nodata"),
    [
        ("bilinear", 1, 0, None),
        ("bilinear", 1, 0, 0),
        ("bilinear", 3, 0, None),
        ("cubic", 1, 0, None),
        ("bilinear", 1, -9999, None),
        ("average", 1, 255, None),
    ],
)
def test_a_rim_that_was_blended_with_its_padding_is_missing(tmp_path, how, finer, fill, nodata):
    at = moved(0.4, 0.3, 1 / finer)

    def resampled(values):
        out = np.zeros((89 * finer, 89 * finer), np.float32)
        grids = {"src_transform": TRANSFORM, "dst_transform": at, "src_crs": CRS, "dst_crs": CRS}
        return reproject(values.astype(np.float32), out, resampling=Resampling[how], **grids)[0]

    blended = resampled(np.where(INSIDE, hills_m(1), fill))
    dem, notes = read(write_raster(tmp_path / "a.tif", blended, at, nodata=nodata))
    assert np.nanmax(np.abs(dem.ground_m - resampled(hills_m(1)))) < 0.01
    assert np.isfinite(dem.ground_m).mean() > 0.8 * INSIDE.mean()
    assert "dem_rim_blended" in codes(notes)


@pytest.mark.parametrize("merged", [False, True])
def test_a_step_between_tiles_is_named_and_its_plants_are_flagged(valley, tmp_path, merged):
    ground_m = valley_m() + 47 * (np.indices((120, 81))[0] < 60)
    write_raster(tmp_path / "t1.tif", ground_m if merged else ground_m[:60])
    if not merged:
        write_raster(tmp_path / "t2.tif", ground_m[60:], moved(0, 60))
    changes = {"terrain.dem": tmp_path / "t?.tif", "siting.objective": "power"}
    results = headrace.run(
        valley, changes | {"siting.max_length_m": 1000, "siting.min_length_m": 700}
    )
    seam_y = NORTH_M - 60 * 30
    assert warned(results, f"seam: 47 m from x {WEST_M:.0f}, y {seam_y:.0f}")
    crosses = (results.plants.intake_y > seam_y) & (results.plants.return_y < seam_y)
    assert crosses.any()
    assert list(results.plants.caveats.str.contains("dem_step")) == list(crosses)


def test_a_seam_is_told_from_a_dyke_and_from_enlarged_cells(tmp_path):
    def steps(ground_m):
        return [round(s.step_m) for s in read(write_raster(tmp_path / "a.tif", ground_m))[0].seams]

    assert steps(hills_m(2) + 30 * ((COLUMNS >= 20) & (ROWS < 75))) == [30, 30]
    assert steps(hills_m(2)) == steps(valley_m()) == []
    assert steps(hills_m(2) + 30 * (ROWS == 40)) == []
    assert steps(hills_m(2) + 30 * (abs(ROWS - 40) < 3)) == []
    assert steps(valley_m().repeat(3, 0).repeat(3, 1)) == []


@pytest.mark.parametrize(("depth_m", "half_width"), [(20, 0), (100, 0), (20, 1)])
def test_burnt_rivers_are_named_and_their_plants_are_flagged(valley, tmp_path, depth_m, half_width):
    rows, columns = np.indices((160, 81))
    ground_m = 1000 - 2.0 * rows + 3.0 * np.abs(columns - RIVER_COLUMN)
    trench = (rows >= 50) & (np.abs(columns - RIVER_COLUMN) <= half_width)
    changes = {"siting.objective": "power", "terrain.min_catchment_km2": 0.5}
    changes["terrain.dem"] = write_raster(tmp_path / "b.tif", ground_m - depth_m * trench)
    results = headrace.run(valley, changes)
    assert "dem_burnt" in notes_of(results)
    plants = results.plants
    enters = (plants.intake_y > row_y(50)) & (plants.return_y <= row_y(50))
    assert enters.any()
    assert plants.caveats[enters].str.contains("dem_step").all()
    within = (plants.intake_y < row_y(55)) & (plants.intake_x == RIVER_X)
    assert within.any()
    assert not plants.caveats[within].str.contains("dem_step").any()


def test_a_narrow_gorge_is_not_burnt(valley, tmp_path):
    rng = np.random.default_rng(0)
    rows, columns = np.indices((160, 81))
    floor = RIVER_COLUMN + gaussian_filter(rng.normal(size=160), 3)[:, None] * 6
    ground_m = 1000 - 2.0 * rows + np.minimum(25 * np.abs(columns - floor), 40 + abs(columns - 40))
    study = headrace.load_study(valley, {"terrain.dem": write_raster(tmp_path / "g.tif", ground_m)})
    assert not build_terrain(study.terrain, Notes()).doubts.burnt_m.any()


def test_pictures_are_not_heights(tmp_path):
    ground_m = hills_m(3, 200)
    down, right = np.gradient(ground_m, 30)
    shade = 255 * ((down / 2 + right / 2 + 0.707) / np.sqrt(1 + down**2 + right**2)).clip(0, 1)
    grey = np.interp(ground_m, (ground_m.min(), ground_m.max()), (0, 255))
    with rasterio.open(write_raster(tmp_path / "p.tif", grey, dtype="uint8"), "r+") as file:
        file.write_colormap(1, {i: (i, 255 - i, 60, 255) for i in range(256)})
    for path, cause in (
        (write_raster(tmp_path / "h.tif", shade, dtype="uint8"), "hillshade"),
        (write_raster(tmp_path / "f.tif", shade), "hillshade"),
        (tmp_path / "p.tif", "palette"),
        (write_bands(tmp_path / "c.tif", [grey] * 3, dtype="uint8", photometric="RGB"), "picture"),
        (write_bands(tmp_path / "s.tif", [grey], unit="degree"), "no unit of height"),
    ):
        with pytest.raises(InputError, match=cause):
            read(path)
    assert codes(read(write_raster(tmp_path / "g.tif", grey, dtype="uint8"))[1]) == {
        "dem_like_picture"
    }
    for name in ("p.tif", "g.tif"):
        dem, notes = read(tmp_path / name, vertical_unit="m")
        assert (dem.ground_m.max(), notes) == (255, [])


def test_low_land_is_no_picture(tmp_path):
    plain_m = np.round(20 + np.random.default_rng(0).normal(size=(90, 90)) * 2)
    for ground_m in (plain_m, (hills_m(3) - 1100) / 2.5):
        assert read(write_raster(tmp_path / "a.tif", ground_m, dtype="int16"))[1] == []


def test_metres_are_assumed_aloud_unless_the_grid_suggests_them(tmp_path):
    def notes_on(ground_m, cell, crs=4326):
        at = Affine(cell, 0, 9, 0, -cell, 47) if crs == 4326 else TRANSFORM
        return read(write_raster(tmp_path / "a.tif", ground_m, at, crs))[1]

    for (note,) in (notes_on(hills_m(1), 0.0005), notes_on(valley_m() * 2.5, 30, CRS)):
        assert "metres were assumed" in note.text
    assert notes_on(hills_m(1), 3 / 3600) == notes_on(hills_m(1), 30, CRS) == []


@pytest.mark.parametrize(("z_units", "metres"), [("FEET", 0.3048), ("3.28084", 0.3048), ("NO", 1)])
def test_the_heights_unit_of_an_old_prj_file(tmp_path, z_units, metres):
    write_raster(tmp_path / "a.asc", valley_m() / metres, crs=None, driver="AAIGrid")
    (tmp_path / "a.prj").write_text(
        f"Projection UTM\nZone 32\nDatum WGS84\nZunits {z_units}\nUnits METERS\nParameters\n"
    )
    for path in (tmp_path / "a.asc", zipped(tmp_path / "b.zip", tmp_path.glob("a.*"))):
        assert read(path)[0].ground_m == pytest.approx(valley_m(), abs=0.01)


@pytest.mark.parametrize(
    ("unit", "metres"),
    [("cm", 0.01), ("US survey foot", 0.3048), ("m a.s.l.", 1), ("Meters (NAVD88)", 1)],
)
def test_the_heights_unit_of_a_band(tmp_path, unit, metres):
    dem, _ = read(write_bands(tmp_path / "a.tif", [valley_m() / metres], unit=unit))
    assert dem.ground_m == pytest.approx(valley_m(), abs=0.01)


def test_a_fine_dem_is_searched_in_steps_and_loses_little(valley, tmp_path):
    rows, columns = np.indices((150, 41))
    ground_m = 600 - 0.3 * rows + 0.5 * np.abs(columns - 20)
    path = write_raster(tmp_path / "a.tif", ground_m, Affine(1, 0, WEST_M, 0, -1, NORTH_M))
    (tmp_path / "in.csv").write_text(f"x,y,flow_m3s\n{WEST_M + 20.5},{NORTH_M - 20},1\n")
    changes = {"terrain.dem": path, "terrain.min_catchment_km2": 0.0005}
    changes |= {"flow.inflows": tmp_path / "in.csv", "siting.objective": "energy"}
    stepped, exact = (
        headrace.run(valley, changes | more) for more in ({}, {"terrain.site_step_m": 0})
    )
    # At most one step of the 130 m below the inflow goes unused.
    assert 1 - 10 / 130 < stepped.plants.energy_mwh.sum() / exact.plants.energy_mwh.sum() <= 1
    assert notes_of(stepped) - notes_of(exact) == {"sites_thinned"}
    terrain = build_terrain(headrace.load_study(valley, changes).terrain, Notes())
    assert terrain.is_site.mean() == pytest.approx(0.1, abs=0.02)
