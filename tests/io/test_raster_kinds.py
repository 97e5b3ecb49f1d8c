"""Maps whose files declare, hide or split up what they hold."""

import gzip
import socket
import zipfile

import numpy as np
import pyproj
import pytest
import rasterio
from affine import Affine
from landscapes import CRS, NORTH_M, WEST_M, valley_m, write_raster, xy_of
from made_files import advised, codes, moved, served, write_bands, write_netcdf, zipped

from headrace.errors import InputError
from headrace.io import linked_urls
from headrace.io.frame import Frame
from headrace.io.raster.dem import Dem, dem_frame, read_dem
from headrace.io.raster.flows import read_flow_m3s
from headrace.io.raster.maps import read_onto
from headrace.io.raster.rain_grid import read_rain_grid
from headrace.io.raster.units import parse_depth
from headrace.notes import Notes
from headrace.stages.flow.climate import read_precipitation
from headrace.stages.terrain.maps import yearly_mm
from headrace.terrain.grid import Grid

COARSE = Affine(300, 0, WEST_M - 300, 0, -300, NORTH_M + 300)
ONES = np.ones((15, 11))
DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
LON, LAT = np.arange(8.8, 9.25, 0.02), np.arange(46.8, 47.05, 0.02)


def dem_at(lon, lat):
    crs = pyproj.CRS(f"+proj=tmerc +lon_0={lon} +lat_0={lat} +datum=WGS84")
    return Dem(Frame(Grid(-20_000, 20_000, 1000, (40, 40)), crs), np.ones((40, 40)), crs)


@pytest.fixture(scope="module")
def dem():
    crs = pyproj.CRS(CRS)
    return Dem(Frame(Grid(WEST_M, NORTH_M, 30, (120, 81)), crs), valley_m(), crs)


def runoff(source, dem):
    notes = Notes()
    return yearly_mm(source, dem, notes, is_rain=False), notes


def degrees_of(dem):
    grid = dem.frame.grid
    xy = grid.to_map(grid.positions(np.arange(dem.ground_m.size)))
    lon, lat = pyproj.Transformer.from_crs(dem.frame.crs, 4326, always_xy=True).transform(*xy.T)
    return lon.reshape(grid.shape), lat.reshape(grid.shape)


@pytest.mark.parametrize("fill", [9999, 32767, 65535, 99999, 1e20, -1e20, -9999.9, -999])
def test_an_undeclared_fill_value_is_no_runoff(tmp_path, dem, fill):
    values = np.where(np.indices(ONES.shape)[0] < 10, 1200, fill)
    found, notes = runoff(write_raster(tmp_path / "q.tif", values, COARSE), dem)
    assert found == pytest.approx(1200)
    assert codes(notes) == {"undeclared_nodata", "map_gaps_filled"}


def test_a_fill_value_is_found_under_a_scale_and_kept_among_its_like(tmp_path, dem):
    rows = np.indices(ONES.shape)[0]
    path = write_bands(tmp_path / "a.tif", [np.where(rows < 10, 600, 9999)], COARSE, scale=2)
    assert runoff(path, dem)[0] == pytest.approx(1200)
    found, notes = runoff(write_raster(tmp_path / "b.tif", 9999 - 50 * rows, COARSE), dem)
    assert (found.max() > 9900, notes) == (True, [])
    classes = write_raster(tmp_path / "c.tif", np.where(rows < 10, 1, 9999), COARSE)
    assert read_onto(classes, dem.frame, dem.source_crs, "nearest", Notes()).max() == 9999


@pytest.mark.parametrize("fill", [0, 1, 8888])
def test_padding_that_could_be_real_is_named_with_its_share(tmp_path, dem, fill):
    values = np.where(np.indices(ONES.shape)[0] < 10, 1200, fill)
    (note,) = runoff(write_raster(tmp_path / "q.tif", values, COARSE), dem)[1]
    assert (note.code, "25.0 %" in note.text) == ("map_padding_likely", True)
    assert runoff(advised(note.text, tmp_path), dem)[0] == pytest.approx(1200)


def test_a_desert_is_no_padding_but_a_blended_fill_value_is_questioned(tmp_path, dem):
    rows = np.indices(ONES.shape)[0]
    fading = write_raster(tmp_path / "a.tif", (9 - rows).clip(0) * 40, COARSE)
    assert runoff(fading, dem)[1] == []
    blended = write_raster(tmp_path / "b.tif", np.interp(rows, (9, 12), (1200, 20_000)), COARSE)
    assert codes(runoff(blended, dem)[1]) == {"runoff_unusual"}


@pytest.mark.parametrize(
    ("unit", "mm_a_year"),
    [
        *[(unit, 12) for unit in ("mm/month", "mm month-1", "kg m-2 month-1", "mm monthly")],
        *[(unit, 365) for unit in ("mm/day", "mm d⁻¹", "millimeters per day", "mm a day")],
        *[(unit, 31.536) for unit in ("l/s/km2", "L s-1 km-2", "l/(s*km²)")],
        *[(unit, 31_536_000) for unit in ("kg m-2 s-1", "kg/m^2/s", "kg m**-2 s**-1")],
        *[(unit, 1) for unit in ("mm", "mm/a", "mm a-1", "mm yr-1", "Millimetres", "unknown")],
        *[("inches", 25.4), ("in/yr", 25.4), ("m of water equivalent", 1000), ("0.1 mm", 0.1)],
        *[("m3/s/km2", 31_536), ("ML/ha/year", 100), ("cfs/mi2", 344.79)],
    ],
)
def test_the_unit_of_a_runoff_map_is_obeyed(tmp_path, dem, unit, mm_a_year):
    path = write_bands(tmp_path / "q.tif", [ONES * 1200 / mm_a_year], COARSE, unit=unit)
    found, notes = runoff(path, dem)
    assert found == pytest.approx(1200, rel=1e-4)
    assert np.array_equal(read_precipitation(path, dem, Notes()).yearly, found)
    assert codes(notes) == ({"unit_converted"} if mm_a_year != 1 else set())


@pytest.mark.parametrize("unit", ["degC", "m3/s", "%", "mm/s/s", "W m-2"])
def test_a_unit_that_is_no_depth_is_refused_by_name(tmp_path, dem, unit):
    with pytest.raises(InputError, match=f"is in {unit}, which is no depth") as error:
        runoff(write_bands(tmp_path / "q.tif", [ONES * 1200], COARSE, unit=unit), dem)
    assert runoff(advised(error.value, tmp_path), dem)[0] == pytest.approx(1200)


def test_any_text_is_a_unit_or_none():
    words = [
        "mm",
        "m",
        "/",
        " ",
        "-1",
        "2",
        "s",
        "day",
        "(",
        "kg",
        "per",
        "1e3",
        "²",
        ".",
        "a",
        "0",
    ]
    rng = np.random.default_rng(0)
    for _ in range(1000):
        depth = parse_depth("".join(rng.choice(words, rng.integers(1, 7))))
        assert depth is None or 0 < depth.mm < np.inf


def test_the_unit_of_a_discharge_raster_is_obeyed(tmp_path, dem):
    def flow(unit):
        path = write_bands(tmp_path / "q.tif", [ONES * 1000], COARSE, unit=unit)
        return read_flow_m3s(path, dem.frame, dem.source_crs, Notes()).values.max()

    assert [flow("l/s"), flow("cfs"), flow("m3 s-1")] == pytest.approx([1, 28.317, 1000], 1e-4)
    with pytest.raises(InputError, match=r"belongs in flow\.runoff_mm"):
        flow("mm/year")


@pytest.mark.parametrize("name", ["q_{n:02}", "q{n}_v2.1", "2010{n:02}01", "rain_{word}"])
def test_twelve_monthly_files_are_added_up(tmp_path, dem, name):
    words = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
    (tmp_path / "m").mkdir()
    for n, word in enumerate(words, 1):
        file = tmp_path / "m" / f"{name.format(n=n, word=word)}.tif"
        write_bands(file, [ONES * n], COARSE, unit="mm/day")
    archive = zipped(tmp_path / "m.zip", (tmp_path / "m").iterdir())
    for source in (tmp_path / "m", tmp_path / "m/*.tif", archive):
        found, notes = runoff(source, dem)
        assert found == pytest.approx(DAYS @ np.arange(1, 13))
        assert codes(notes) == {"maps_added_up", "unit_converted"}
    rain = read_precipitation(archive, dem, Notes())
    assert rain.months.values[:, 0, 0] == pytest.approx(DAYS * np.arange(1, 13))
    file.unlink()
    with pytest.raises(InputError, match="11 of the twelve months"):
        runoff(tmp_path / "m", dem)


def test_one_month_does_not_pass_for_the_year(tmp_path, dem):
    files = [write_raster(tmp_path / f"q_{n:02}.tif", ONES * 100, COARSE) for n in range(1, 13)]
    zipped(tmp_path / "m.zip", files)
    assert runoff(write_bands(tmp_path / "s.tif", [ONES * 100] * 12, COARSE), dem)[0].min() > 1199
    for source in ("m.zip|layername=q_01.tif", "s.tif|band=1"):
        with pytest.raises(InputError, match="one of twelve") as error:
            runoff(tmp_path / source, dem)
        assert runoff(advised(error.value, tmp_path), dem)[0] == pytest.approx(1200)
        assert runoff(advised(error.value, tmp_path, 1), dem)[0] == pytest.approx(100)
    (note,) = runoff(files[0], dem)[1]
    assert runoff(advised(note.text, tmp_path), dem)[0] == pytest.approx(1200)


def test_twelve_years_are_averaged_and_other_bands_are_asked_for(tmp_path, dem):
    for year in range(2001, 2013):
        write_raster(tmp_path / f"q_{year}.tif", ONES * (year - 1000), COARSE)
    assert runoff(tmp_path / "q_*.tif", dem)[0] == pytest.approx(1006.5)
    path = write_bands(tmp_path / "b.tif", [ONES * 900, ONES * 50], COARSE, names=["mean", "sd"])
    with pytest.raises(InputError, match=r"2 bands \(mean, sd\)") as error:
        runoff(path, dem)
    assert runoff(advised(error.value, tmp_path), dem)[0] == pytest.approx(900)
    assert runoff(tmp_path / "b.tif|band=sd", dem)[0] == pytest.approx(50)


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
def test_months_on_a_time_axis(tmp_path, dem, calendar):
    days = 15 + np.arange(24) * (30 if calendar == "360_day" else 365 / 12)
    values = (np.arange(24) % 12 + 1.0)[:, None, None] * np.ones((len(LAT), len(LON))) / 1000
    path = write_netcdf(tmp_path / "q.nc", LON, LAT, {"ro": (values, "m")}, days, calendar=calendar)
    with pytest.raises(InputError, match="as in ERA5") as error:
        runoff(path, dem)
    assert runoff(advised(error.value, tmp_path), dem)[0] == pytest.approx(DAYS @ np.arange(1, 13))
    assert runoff(advised(error.value, tmp_path, 1), dem)[0] == pytest.approx(78)


@pytest.mark.parametrize("order", ["yx", "xy"])
@pytest.mark.parametrize("north_first", [False, True])
def test_a_plain_netcdf_file_lies_where_its_axes_say(tmp_path, dem, order, north_first):
    def field(lon, lat):
        return 1000 + 1000 * (lon - 9) + 3000 * (lat - 46.9)

    lat = LAT[::-1] if north_first else LAT
    values = field(LON, lat[:, None])
    both = {"tp": (values * 2, "mm"), "ro": (values, "mm")}
    with pytest.raises(InputError, match="holds the variables") as error:
        runoff(path := write_netcdf(tmp_path / "two.nc", LON, lat, both, order=order), dem)
    zipped(tmp_path / "two.zip", [path])
    one = write_netcdf(tmp_path / "one.nc", LON, lat, {"ro": (values, "m")}, order=order)
    for source in (advised(error.value, tmp_path), "two.zip|variable=ro", "one.nc|unit=mm"):
        found, notes = runoff(tmp_path / source, dem)
        assert (found, notes) == (pytest.approx(field(*degrees_of(dem)), abs=0.5), [])
    heights = read_dem(one, Notes())
    inner = np.s_[3:-3, 3:-3]
    assert heights.ground_m[inner] == pytest.approx(field(*degrees_of(heights))[inner], abs=3)

    daily = {"pr": (np.stack([values / 100] * 3), "mm")}
    rain = write_netcdf(tmp_path / "rain.nc", LON, lat, daily, range(3), order=order)
    grid = read_rain_grid(rain, np.array([[9.1, 46.84]]), pyproj.CRS(4326), Notes())
    assert grid.pixels[0][2] == pytest.approx([9.2] * 3)


@pytest.mark.parametrize(
    ("units", "first", "calendar", "day"),
    [
        ("hours since 1999-12-31 18:00:00", 6, "standard", "2000-01-01"),
        ("days since 1999-12-31T12:00:00Z", 0.5, "gregorian", "2000-01-01"),
        ("hours since 2000-01-01 00:00 -6:00", 18, "standard", "2000-01-02"),
        # NCEP's reanalysis starts on this hour, which its documents give as 1 January 1948.
        ("hours since 1-1-1 00:00:0.0", 17_067_072, "standard", "1948-01-01"),
        ("days since 0001-01-01", 730_119, "proleptic_gregorian", "2000-01-01"),
        ("days since 1582-10-04", 1, "standard", "1582-10-15"),
        ("seconds since 1970-01-01", 946_684_800, "standard", "2000-01-01"),
    ],
)
def test_time_origins_as_cf_defines_them(tmp_path, units, first, calendar, day):
    steps = first + np.arange(3) * {"h": 24, "d": 1, "s": 86_400}[units[0]]
    rain = {"pr": (np.ones((3, len(LAT), len(LON))), "mm")}
    path = write_netcdf(tmp_path / "p.nc", LON, LAT, rain, steps, units, calendar)
    grid = read_rain_grid(path, np.array([[9.1, 46.9]]), pyproj.CRS(4326), Notes())
    assert list(grid.pixels[0][1]) == list(np.datetime64(day) + np.arange(3))


@pytest.mark.parametrize("lon", [-72, 0, 180])
@pytest.mark.parametrize("west", [-180, 0])
def test_a_world_map_is_read_at_any_longitude(tmp_path, lon, west):
    def field(lon):
        return 1000 + 500 * np.sin(np.radians(lon) * 20)

    dem, x = dem_at(lon, -17), west + 0.125 + np.arange(1440) / 4
    grid = Affine(0.25, 0, west, 0, -0.25, -15)
    path = write_raster(tmp_path / "w.tif", np.tile(field(x), (16, 1)), grid, 4326)
    found, notes = runoff(path, dem)
    assert (found, notes) == (pytest.approx(field(degrees_of(dem)[0]), abs=1), [])
    daily = {"pr": (np.tile(field(x) / 100, (2, 3, 1)), "mm")}
    rain = write_netcdf(tmp_path / "p.nc", x, [-17.25, -17, -16.75], daily, range(2))
    pixels = read_rain_grid(rain, np.array([[-9e3, 0], [9e3, 0]]), dem.frame.crs, Notes())
    depths = [pixels.pixels[index][2][0] for index in pixels.pixel_of_point]
    assert depths == pytest.approx(field(lon + np.array([-0.125, 0.125])) / 100)


def test_tiles_on_both_sides_of_the_date_line(tmp_path):
    def at(west):
        return Affine(0.001, 0, west, 0, -0.001, -17)

    ground_m = valley_m()[:, :80]
    whole = read_dem(write_raster(tmp_path / "one.tif", ground_m, at(179.96), 4326), Notes())
    write_raster(tmp_path / "t1.tif", ground_m[:, :40], at(179.96), 4326)
    write_raster(tmp_path / "t2.tif", ground_m[:, 40:], at(-180), 4326)
    assert dem_frame(tmp_path / "t?.tif", None)[0].grid.shape == whole.frame.grid.shape
    for window in (None, whole.frame):
        tiled = read_dem(tmp_path / "t?.tif", Notes(), window=window)
        assert tiled.ground_m == pytest.approx(whole.ground_m, abs=0.01, nan_ok=True)
    assert np.isfinite(whole.ground_m).mean() > 0.9


def test_tiles_keep_their_masks_and_their_fill_values(tmp_path):
    inside = np.pad(np.ones((110, 71), bool), 5)
    for name, rows in (("a", np.s_[:60]), ("b", np.s_[60:])):
        at = moved(0, rows.start or 0)
        masked = write_raster(
            tmp_path / f"m{name}.tif", np.where(inside, valley_m(), 900)[rows], at
        )
        with rasterio.open(masked, "r+") as tile:
            tile.write_mask(inside[rows])
        filled = np.where(inside, valley_m(), 65535)[rows]
        write_raster(tmp_path / f"u{name}.tif", filled, at, dtype="uint16")
    for pattern in ("m*.tif", "u*.tif"):
        ground_m = read_dem(tmp_path / pattern, Notes()).ground_m
        assert np.array_equal(ground_m, np.where(inside, valley_m(), np.nan), equal_nan=True)


def test_tiles_with_other_cells_never_blend_classes_or_fill_values(tmp_path, dem):
    stripes = 10 + 20 * (np.indices((60, 81))[1] % 2)
    write_raster(tmp_path / "a.tif", stripes, dtype="uint8")
    coarse = moved(0, 60, 3)
    write_raster(tmp_path / "b.tif", stripes[:20, :27], coarse, dtype="uint8")
    classes = read_onto(tmp_path / "*.tif", dem.frame, dem.source_crs, "nearest", Notes())
    assert np.array_equal(classes[60:], stripes[:, :27].repeat(3, axis=1))
    write_raster(tmp_path / "b.tif", np.where(stripes == 10, 20, -9999)[:20, :27], coarse)
    smooth = read_onto(tmp_path / "*.tif", dem.frame, dem.source_crs, "bilinear", Notes())
    assert np.nanmin(smooth[60:]) == pytest.approx(20)


@pytest.mark.parametrize("upward", [1, -1])
def test_xyz_tiles_and_packed_tiles(tmp_path, upward):
    for folder in ("xyz", "gz", "deep/a", "deep/b"):
        (tmp_path / folder).mkdir(parents=True)
    rows, columns = np.indices((120, 81))
    points = np.dstack([*xy_of(rows, columns), valley_m()])[::upward]
    for name, part in (("a", np.s_[:, :40]), ("b", np.s_[:, 40:])):
        np.savetxt(tmp_path / f"xyz/{name}.xyz", points[part].reshape(-1, 3), "%.2f")
        at = moved(part[1].start or 0, 0)
        tile = write_raster(tmp_path / f"deep/{name}/{name}.tif", valley_m()[part], at)
        (tmp_path / f"gz/{name}.tif.gz").write_bytes(gzip.compress(tile.read_bytes()))
        zipped(tmp_path / f"{name}.zip", [tile])
    zipped(tmp_path / "xyz.zip", (tmp_path / "xyz").iterdir())
    zipped(tmp_path / "nested.zip", [tmp_path / "a.zip", tmp_path / "b.zip"])
    for source in ("xyz", "xyz/*.xyz", "xyz.zip", "gz", "deep", "nested.zip"):
        assert np.array_equal(read_dem(tmp_path / source, Notes(), CRS).ground_m, valley_m())


def test_the_advice_on_a_download_with_masks_leads_to_the_heights(tmp_path):
    for name, values in (("N46_ACC", valley_m() * 0 + 7), ("N46_DSM", valley_m())):
        write_raster(tmp_path / f"{name}.tif", values)
    with pytest.raises(InputError, match="same ground") as error:
        read_dem(zipped(tmp_path / "d.zip", tmp_path.glob("*.tif")), Notes())
    for index in (0, 1):
        found = read_dem(advised(error.value, tmp_path, index), Notes())
        assert np.array_equal(found.ground_m, valley_m())
    with zipfile.ZipFile(tmp_path / "broken.zip", "w") as archive:
        archive.writestr("inner.zip", "no zip")
    with pytest.raises(InputError, match="cannot be unpacked"):
        read_dem(tmp_path / "broken.zip", Notes())


def remote_vrt(path, port):
    path.write_text(
        f'<VRTDataset rasterXSize="81" rasterYSize="120"><SRS>{CRS}</SRS>'
        f"<GeoTransform>{WEST_M},30,0,{NORTH_M},0,-30</GeoTransform>"
        '<VRTRasterBand dataType="Float32" band="1"><SimpleSource><SourceFilename>'
        f"/vsicurl/http://127.0.0.1:{port}/dem.tif</SourceFilename></SimpleSource>"
        "</VRTRasterBand></VRTDataset>"
    )
    return path


def test_a_vrt_names_its_server_and_gives_up_on_a_silent_one(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(linked_urls, "_SILENCE_S", 1)
    write_raster(tmp_path / "dem.tif", valley_m())
    with served(tmp_path) as port:
        found = read_dem(remote_vrt(tmp_path / "a.vrt", port), notes := Notes())
    assert np.array_equal(found.ground_m, valley_m())
    assert (codes(notes), f"127.0.0.1:{port}" in notes[0].text) == ({"read_from_server"}, True)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        path = remote_vrt(tmp_path / "b.vrt", silent.getsockname()[1])
        with pytest.raises(InputError, match=r"comes from 127\.0\.0\.1.*silent for 1 s"):
            read_dem(path, Notes())
