"""Heights, land cover and climate: tiles, grids, packings and the sea."""

from dataclasses import replace

import numpy as np
import pytest
import rasterio
from fetching import CATALOGUE
from open_data import Fault, World

from headrace.io.remote.box import Box
from headrace.io.remote.chelsa import read_rain, read_temperature
from headrace.io.remote.client import DownloadError
from headrace.io.remote.copernicus import read_heights
from headrace.io.remote.geotiff import Patch
from headrace.io.remote.worldcover import read_land_cover
from headrace.progress import quiet

GLO30 = "copernicus-dem-30m.s3.amazonaws.com/{0}/{0}.tif"
GLO90 = GLO30.replace("30m", "90m")


def around(lon, lat):
    return Box(lon - 0.02, lat - 0.02, lon + 0.02, lat + 0.02)


def slope(box):
    """A plane, which any right resampling keeps. It rises by 1 m in a second eastward."""
    return lambda lon, lat: 1000 + 3600 * (lon - box.west) + 7200 * (lat - box.south)


@pytest.fixture
def heights(new_mirror, new_client):
    def read(box, world, *faults):
        mirror = new_mirror(world)
        mirror.faults = faults
        return read_heights(new_client(mirror), CATALOGUE, box, quiet)

    return read


@pytest.mark.parametrize(
    ("box", "coarse", "error_m"),
    [
        (around(0, 0), (), 0.001),
        (around(-72, -13), (), 0.001),
        (Box(8.98, 46, 9, 46.02), (), 0.001),  # it ends on whole degrees
        (around(10.5, 60), (), 0.001),  # cells of 1.5 and of 2 seconds
        (around(43, 40.5), ((43, 40),), 0.001),
        (around(44, 40.5), ((43, 40),), 2.001),  # the last coarse cell holds to the tile's edge
    ],
)
def test_tiles_join_with_every_height_in_its_place(box, coarse, error_m, heights):
    found = heights(box, World(box, slope(box), coarse_tiles=coarse))
    lon, lat = found.ground_m.centres
    assert np.abs(found.ground_m.values - slope(box)(lon[None], lat[:, None])).max() < error_m
    assert np.allclose(found.ground_m.box, box, 0, 1 / 3600)
    assert found.sources == ["glo30", "glo90"][: 1 + len(coarse)]


def test_real_tiles_keep_their_heights(data, heights):
    names = ("N33_00_W118", "N33_00_W119", "N34_00_W118", "N34_00_W119")
    paths = [data / f"open/dem/los_angeles_tile_{n}.tif" for n in range(4)]
    files = {
        GLO30.format(f"Copernicus_DSM_COG_10_{name}_00_DEM"): path.read_bytes()
        for name, path in zip(names, paths, strict=True)
    }
    ground = heights(around(-118, 34), World((), None, files=files)).ground_m
    lon, lat = (one.ravel()[::7] for one in np.meshgrid(*ground.centres))
    expected = np.zeros(len(lon))
    for path in paths:
        with rasterio.open(path) as tile:
            west, south, east, north = tile.bounds
            inside = (lon > west) & (lon < east) & (lat > south) & (lat < north)
            expected[inside] = tile.read(1)[
                rasterio.transform.rowcol(tile.transform, lon[inside], lat[inside])
            ]
    assert (ground.values.ravel()[::7] == expected).all()


SHORE = around(6.5, 0)
COAST = World(
    SHORE, lambda lon, lat: np.maximum(lat - 0.0051, 0) * 9000 + 0 * lon, sea_tiles=((6, -1),)
)
INLAND = World(SHORE, slope(SHORE))


def test_the_sea_is_left_out_and_not_asked_for_twice(new_mirror, new_client):
    mirror = new_mirror(COAST)
    found = read_heights(new_client(mirror), CATALOGUE, SHORE, quiet)
    is_sea = np.isnan(found.ground_m.values).all(axis=1)
    assert (is_sea == (found.ground_m.centres[1] < 0.0051)).all()
    assert found.unconfirmed_sea == []
    mirror.requests.clear()
    read_heights(new_client(mirror), CATALOGUE, SHORE, quiet)
    assert mirror.requests == []


def test_without_the_list_of_tiles_the_shore_decides(heights):
    assert heights(SHORE, COAST, Fault("tileList", 404)).unconfirmed_sea == ["S01_00_E006_00"]
    with pytest.raises(DownloadError, match="cannot be sea"):
        heights(SHORE, INLAND, Fault("tileList", 404), Fault("S01", 404))


@pytest.mark.parametrize("what", [403, 404, 406, 429, 504, "cut", b"", b"<html>Log in</html>"])
def test_a_failed_tile_is_never_sea_and_is_asked_for_again(what, new_mirror, new_client):
    mirror = new_mirror(INLAND)
    mirror.faults = [Fault("S01", what)]
    with pytest.raises(DownloadError, match="S01_00_E006"):
        read_heights(new_client(mirror), CATALOGUE, SHORE, quiet)
    mirror.faults = []
    assert read_heights(new_client(mirror), CATALOGUE, SHORE, quiet).ground_m.values.min() > 999


def test_open_sea_and_heights_in_decimetres_are_refused(heights):
    with pytest.raises(DownloadError, match="open sea"):
        heights(SHORE, World(SHORE, None, sea_tiles=((6, -1), (6, 0))))
    with pytest.raises(DownloadError, match="packing"):
        heights(SHORE, World(SHORE, lambda *at: 10 * slope(SHORE)(*at)))


def test_a_damaged_cache_is_fetched_anew(new_mirror, new_client, tmp_path):
    mirror = new_mirror(INLAND)
    first = read_heights(new_client(mirror), CATALOGUE, SHORE, quiet).ground_m.values
    for chunk in (tmp_path / "cache").glob("*/0"):
        chunk.write_bytes(bytes(len(chunk.read_bytes())))
    assert (
        read_heights(new_client(mirror), CATALOGUE, SHORE, quiet).ground_m.values == first
    ).all()


def test_of_a_real_land_cover_tile_only_a_window_is_read(data, new_mirror, new_client):
    path = next((data / "open/worldcover").glob("*.tif"))
    files = {
        f"esa-worldcover.s3.eu-central-1.amazonaws.com/v200/2021/map/{path.name}": path.read_bytes()
    }
    mirror, box = new_mirror(World((), None, files=files)), Box(6.68, 0.3, 6.74, 0.36)
    ground = Patch.of(box, np.ones((9, 9)))
    cover = read_land_cover(new_client(mirror), CATALOGUE["worldcover"], ground, quiet)
    with rasterio.open(path) as tile:
        whole = tile.read(1, window=tile.window(*box))
    shares = [np.bincount(one.ravel(), minlength=101) / one.size for one in (cover.values, whole)]
    assert shares[0] == pytest.approx(shares[1], abs=0.02)
    assert mirror.sent_bytes < path.stat().st_size / 4


def test_land_cover_joins_at_a_corner_and_knows_its_classes(new_mirror, new_client):
    box = around(-3, -3)
    world = World(box, None, land=lambda lon, lat: 10 + 10 * (lon > -3) + 20 * (lat > -2.99))
    ground, source = Patch.of(box, np.ones((4, 4))), CATALOGUE["worldcover"]
    cover = read_land_cover(new_client(new_mirror(world)), source, ground, quiet)
    lon, lat = cover.centres
    assert (cover.values == world.land(lon[None], lat[:, None])).all()
    other = new_mirror(World(box, None, land=lambda lon, lat: 7 + 0 * lon))
    with pytest.raises(DownloadError, match="unknown class 7"):
        read_land_cover(new_client(other), source, ground, quiet)


PERU = around(-72.5, -13.5)
CLIMATE = World(PERU, None, rain_mm=lambda lon, lat, month: 5 * month + 100 * (lon + 73) + 0 * lat)


@pytest.mark.parametrize("faults", [[], [Fault("os.unil", 404)]], ids=["new host", "old host"])
def test_climate_comes_in_mm_and_degrees_from_january_on(faults, new_mirror, new_client):
    mirror = new_mirror(CLIMATE)
    mirror.faults, warnings = faults, []
    for _ in range(2):
        mirror.requests.clear()
        rain = read_rain(client := new_client(mirror), CATALOGUE, PERU, warnings, quiet)
        temperature = read_temperature(client, CATALOGUE, PERU, quiet)
    lon, lat = rain.centres
    expected = CLIMATE.rain_mm(lon[None, None], lat[None, :, None], np.arange(1, 13)[:, None, None])
    assert rain.values == pytest.approx(expected, abs=0.06)
    assert rain.box.polygon.contains(PERU.polygon)
    assert temperature.values[:, 0, 0] == pytest.approx(
        [1, 3, 5, 7, 9, 11, 13, 11, 9, 7, 5, 3], abs=0.06
    )
    assert mirror.requests == []
    assert bool(warnings) == bool(faults)


@pytest.mark.parametrize(
    ("packed", "stated", "outcome"),
    [
        (0.01, 0.01, "right"),
        (0.1, 1, "right"),  # the scale is no longer in the file
        (0.01, 1, "refused"),  # nor is it what it was
        (1, 1, "refused"),
        (1, 0.1, "warned"),
    ],
)
def test_a_changed_packing_of_rain_is_caught(packed, stated, outcome, new_mirror, new_client):
    client = new_client(new_mirror(replace(CLIMATE, rain_scale=(packed, stated), files={})))
    warnings = []
    if outcome == "refused":
        with pytest.raises(DownloadError, match="packing"):
            read_rain(client, CATALOGUE, PERU, warnings, quiet)
        return
    total_mm = read_rain(client, CATALOGUE, PERU, warnings, quiet).values.sum(axis=0).mean()
    if outcome == "right":
        assert (total_mm, warnings) == (pytest.approx(390 + 600, abs=6), [])
    else:
        assert "add up to 99 mm, and its map of the year has 9" in warnings[0]
