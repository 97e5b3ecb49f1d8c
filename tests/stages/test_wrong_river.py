"""Flows that could land on the wrong river: from a coarse grid, a gauge, or a canal."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from landscapes import CRS, warned, write_raster, xy_of
from made_files import moved

import headrace
from headrace.errors import InputError
from headrace.notes import Notes
from headrace.stages.flow.gauges import read_gauges
from headrace.stages.flow.runoff import read_discharge
from headrace.stages.terrain.build import build_terrain

ROWS, COLUMNS = np.indices((240, 120))


@pytest.fixture
def study(tmp_path):
    """A river runs south in column 30. A stream from the east joins it in row 200."""
    main_m = 10.0 * np.abs(COLUMNS - 30)
    side_m = np.where(COLUMNS > 30, 3.0 * (COLUMNS - 30) + 10.0 * np.abs(ROWS - 200), np.inf)
    ground_m = 1000 - 2.0 * ROWS + np.minimum(main_m, side_m)
    dem = write_raster(tmp_path / "dem.tif", ground_m)
    return {"terrain": {"dem": dem, "min_catchment_km2": 1}, "flow": {"runoff_mm": 1000}}


@pytest.fixture
def terrain(study):
    return build_terrain(headrace.load_study(study).terrain, Notes())


def coarse_grid(path, terrain, cells, shift=0):
    """Each cell has the flow of its largest river, at 0.03 m3/s for each km2."""
    flow_m3s = terrain.drainage.accumulate(np.full(ROWS.shape, 0.03 * 0.0009)).reshape(ROWS.shape)
    largest = flow_m3s.reshape(240 // cells, cells, -1, cells).max(axis=(1, 3))
    return write_raster(path, np.roll(largest, shift, 1), moved(0, 0, cells))


@pytest.mark.parametrize("cells", [3, 10, 20])
def test_a_coarse_discharge_grid_is_matched_by_area(tmp_path, terrain, cells):
    path = coarse_grid(tmp_path / "q.tif", terrain, cells)
    flow_m3s = read_discharge(path, terrain, notes := Notes(), is_accumulated=True)
    assert flow_m3s == pytest.approx(0.03 * terrain.network.catchment_km2, rel=0.02)
    assert [note.code for note in notes] == ["discharge_by_area"]


@pytest.mark.parametrize("shift", [1, -1])
def test_a_grid_whose_rivers_run_a_cell_aside(tmp_path, terrain, shift):
    path = coarse_grid(tmp_path / "q.tif", terrain, 10, shift)
    flow_m3s = read_discharge(path, terrain, Notes(), is_accumulated=True)
    assert flow_m3s == pytest.approx(0.03 * terrain.network.catchment_km2, rel=0.3)


@pytest.mark.parametrize(("cells", "shift"), [(120, 0), (60, 0), (10, 3), (10, -2)])
def test_a_grid_that_cannot_be_matched_is_refused(tmp_path, study, terrain, cells, shift):
    study["flow"] = {"discharge_m3s": coarse_grid(tmp_path / "q.tif", terrain, cells, shift)}
    with pytest.raises(InputError, match="cannot be matched"):
        headrace.run(study)


def gauge_notes(study, terrain, row, column, mean_m3s, **more):
    study["flow"] = {"gauge_xy": xy_of(row, column), "gauge_mean_m3s": mean_m3s, **more}
    read_gauges(headrace.load_study(study).flow, terrain, notes := Notes())
    return [note.text for note in notes if note.code == "gauge_between_rivers"]


def test_a_gauge_near_a_confluence_names_both_rivers(study, terrain):
    nodes = terrain.network.nodes_at(np.array([200 * 120 + 35, 200 * 120 + 30]))
    side_km2, main_km2 = terrain.network.catchment_km2[nodes]
    (text,) = gauge_notes(study, terrain, 200, 35, 0.6)
    for km2 in (side_km2, main_km2):
        assert f"{0.6 * 31_536 / km2:,.0f} mm a year on the river of {km2:.1f} km²" in text
    (text,) = gauge_notes(study, terrain, 202, 30, 0.1)
    assert "but of" in text
    assert not gauge_notes(study, terrain, 200, 35, 0.6, gauge_area_km2=main_km2)
    assert not gauge_notes(study, terrain, 150, 30, 0.6)
    with pytest.raises(InputError, match=r"near a confluence.*flow\.gauge_area_km2"):
        gauge_notes(study, terrain, 200, 35, 0.6 * side_km2)


def test_a_canal_among_rivers_takes_no_water(study, tmp_path):
    plain_m = 600 - 1.0 * ROWS + np.minimum(np.abs(COLUMNS - 30), np.abs(COLUMNS - 90) - 10) / 4
    study["terrain"] = {"dem": write_raster(tmp_path / "plain.tif", plain_m)}
    ends = [((5, 30), (239, 30)), ((5, 90), (239, 90)), ((100, 30), (140, 90))]
    lines = [shapely.LineString([xy_of(*end) for end in pair]) for pair in ends]
    layer = gpd.GeoDataFrame({"waterway": ["river", "river", "canal"]}, geometry=lines, crs=CRS)
    layer.to_file(tmp_path / "all.gpkg")
    results = headrace.run(study, {"terrain.rivers": tmp_path / "all.gpkg"})
    assert set(results.nodes.geometry.x) == {xy_of(0, 30)[0], xy_of(0, 90)[0]}
    assert warned(results, "1 of 3 features", "waterway=canal")
