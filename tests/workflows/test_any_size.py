"""A study in windows and strips, with its rasters on disk, against the same study in one piece."""

import errno
import os
import pickle
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from affine import Affine
from landscapes import CRS, NORTH_M, WEST_M, hills_m, write_layer, write_raster
from rasterio.warp import Resampling, reproject

import headrace
from headrace import scratch
from headrace.io import memory
from headrace.io.frame import metric_frame
from headrace.io.raster import resampling
from headrace.terrain import windows

IN_DEGREES = Affine(0.0004, 0, 9, 0, -0.00027, 46.953)
LINUX = pytest.mark.skipif(sys.platform != "linux", reason="It reads what Linux tells.")


def busy_study(folder, version):
    """In degrees, with voids, and with every kind of input that becomes a raster."""
    ground_m = hills_m(3, 120)
    ground_m[40:47, 30:36] = ground_m[70, :] = np.nan
    dem = write_raster(folder / "dem.tif", ground_m, IN_DEGREES, "EPSG:4326")
    codes = np.random.default_rng(0).choice([211, 311, 332], (13, 13)).repeat(10, 0).repeat(10, 1)
    codes[60:63, 60:63] = 111
    land = write_raster(folder / "land.tif", codes)
    rain_mm = 3000 + 9.0 * np.indices(codes.shape)[1]
    rain_mm[:20, :20] = np.nan
    study = {
        "format_version": version,
        "terrain": {"dem": dem, "min_catchment_km2": 0.2},
        "flow": {
            "model": "water-balance",
            "precipitation_mm": write_raster(folder / "rain.tif", rain_mm),
            "temperature_c": write_raster(folder / "warmth.tif", rain_mm / 500),
        },
        "siting": {"max_length_m": 300},
        "finance": {"price_per_kwh": 2},
    }
    nodes = headrace.run(study).nodes.sort_values("catchment_km2")
    gauge, intake, inflow = (nodes.iloc[int(share * len(nodes))] for share in (0.97, 0.8, 0.3))

    def point(name, node, **columns):
        layer = gpd.GeoDataFrame([columns], geometry=[node.geometry], crs=nodes.crs)
        layer.to_file(folder / name)
        return folder / name

    study["flow"] |= {
        "gauges": point("gauge.gpkg", gauge, mean_m3s=1.2 * gauge.natural_m3s),
        "inflows": point("inflow.gpkg", inflow, flow_m3s=0.05, area_km2=1.0),
        "withdrawals": point("user.gpkg", intake, id="a", kind="intake", capacity_m3s=0.02),
    }
    road = shapely.LineString([(WEST_M, NORTH_M - 1500), (WEST_M + 3000, NORTH_M - 2000)])
    return study | {
        "siting": {"max_length_m": 300, "max_weirs": 12, "frontier_points": 3},
        "land": {"use": land, "table": "corine"},
        "exclude": [{"layer": land, "classes": [111], "buffer_m": 70}],
        "costs": {"roads": write_layer(folder / "road.gpkg", [road], CRS), "routes": "least-cost"},
        "uncertainty": {"draws": 20, "resitings": 2},
    }


@pytest.mark.parametrize("version", [1, 2])
def test_windows_and_strips_change_nothing(version, tmp_path, monkeypatch):
    study = busy_study(tmp_path, version)
    whole = headrace.run(study)
    monkeypatch.setattr(windows, "_STRIP_CELLS", 900)
    monkeypatch.setattr(memory, "_MOST_SPARE_BYTES", 100_000)  # for some of the brief rasters
    cut = headrace.run(study, {"terrain.window_cells": 25})
    assert scratch.is_on_disk(cut._dem.ground_m) and not scratch.is_on_disk(whole._dem.ground_m)
    assert len(whole.plants) > 5
    for name in ("plants", "nodes", "basins", "exclusions", "frontier"):
        pd.testing.assert_frame_equal(getattr(cut, name), getattr(whole, name), check_exact=True)
    assert cut.warnings == whole.warnings


def test_a_small_machine_keeps_rasters_on_disk_by_itself(valley, monkeypatch):
    assert memory.needs_disk(216_000_000)
    monkeypatch.setattr(memory, "_MOST_RASTER_BYTES", 1000)
    assert scratch.is_on_disk(headrace.run(valley)._dem.ground_m)


@pytest.mark.newest_only
def test_blocks_give_the_values_of_one_warp_also_on_a_worker(monkeypatch):
    """At a 64th of the real sizes."""
    values = np.random.default_rng(1).random((600, 800), np.float32)
    crs = pyproj.CRS(4326)
    frame = metric_frame(crs, IN_DEGREES, values.shape)
    expected = np.full(frame.grid.shape, np.nan, np.float32)
    source = {"src_transform": IN_DEGREES, "src_crs": crs, "src_nodata": np.nan}
    target = {"dst_transform": frame.transform, "dst_crs": frame.crs, "dst_nodata": np.nan}
    options = {"resampling": Resampling.bilinear, "warp_mem_limit": 1}
    reproject(values, expected, **source, **target, **options)
    monkeypatch.setattr(resampling, "_BLOCK_CELLS", resampling._BLOCK_CELLS // 64)
    monkeypatch.setattr(resampling, "reproject", lambda *a, **k: reproject(*a, **k | options))
    sent = []

    def workers(work, tasks, count):
        sent.extend(map(pickle.dumps, tasks))
        return (work(*pickle.loads(task)) for task in sent)

    here = resampling.warp(values, IN_DEGREES, crs, frame, "bilinear")
    with windows.windows_sent_to(workers):
        there = resampling.warp(values, IN_DEGREES, crs, frame, "bilinear")
    assert np.array_equal(here, there, equal_nan=True)
    np.testing.assert_allclose(here, expected, atol=1e-6)
    assert len(sent) > 1 and max(map(len, sent)) < 0.6 * values.nbytes


@LINUX
def test_pages_that_are_handed_back_leave_memory_and_keep_their_values(monkeypatch):
    def resident_bytes():
        with open("/proc/self/statm") as file:  # noqa: PTH123
            return int(file.read().split()[2]) * os.sysconf("SC_PAGE_SIZE")

    raster = scratch.new_raster(10_000_000, np.int32, on_disk=True, fill=7)
    before = resident_bytes()
    for name in ("_MOST_RESIDENT_BYTES", "_LEAST_MAPPED_BYTES"):
        monkeypatch.setattr(scratch, name, 0)
    scratch._release_if_large()
    assert before - resident_bytes() > 0.8 * raster.nbytes
    assert (raster == 7).all()


def test_brief_rasters_take_no_more_than_the_spare_memory(monkeypatch):
    monkeypatch.setattr(scratch, "_brief_maps", type(scratch._brief_maps)())
    monkeypatch.setattr(scratch, "_spare_bytes", 2500)

    def brief():
        return scratch.new_raster(1000, np.uint8, on_disk=True, brief=True)

    rasters = [brief() for _ in range(3)]
    assert [one.base in scratch._maps for one in rasters] == [False, False, True]
    assert scratch.raster_like(rasters[0], np.uint8).base in scratch._maps
    del rasters[0]
    assert brief().base not in scratch._maps


@LINUX
def test_a_full_disk_is_named(valley, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "posix_fallocate", full)
    with pytest.raises(headrace.LimitError, match=r"No space left.*TMPDIR"):
        headrace.run(valley, {"terrain.window_cells": 64})
