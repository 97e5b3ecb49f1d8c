"""The quick ways of writing give the same files as the libraries' plain ones."""

import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from headrace.io.write.arrow import as_arrow
from headrace.io.write.files import write_layers
from headrace.io.write.numbers import write_numbers

COLUMNS = {
    "long": [1, -(2**60), 3],
    "int": np.int32([1, 2, 3]),
    "short": np.int16([1, 2, 3]),
    "double": [np.nan, np.inf, 0.1],
    "single": np.float32([0.1, np.nan, 3]),
    "switch": [True, False, True],
    "text": ["लाङटाङ", "", None],
    "objects": pd.Series(["a", np.nan, "a"], dtype=object),
}
SHAPES = {
    "points": ("Point", ["POINT (1 2)", "POINT (-3.5 4)", "POINT (5 6)"]),
    "gaps": ("Point", ["POINT (1 2)", None, "POINT EMPTY"]),
    "an empty point": ("Point", ["POINT (1 2)", "POINT (1 2)", "POINT EMPTY"]),
    "heights": ("Point Z", ["POINT Z (1 2 3)"] * 3),
    "lines": ("LineString", ["LINESTRING (0 0, 1 1)", None, "LINESTRING (0 0, 1 1, 2 0)"]),
}


def stored(path):
    with closing(sqlite3.connect(path)) as database:
        asked = ("PRAGMA table_info(a)", "SELECT * FROM a", "SELECT * FROM gpkg_geometry_columns")
        return [database.execute(question).fetchall() for question in asked]


def assert_as_by_pyogrio(layer, kind, folder):
    write_layers(folder / "ours.gpkg", {"a": (layer, kind)}, 1)
    pyogrio.write_dataframe(layer, folder / "plain.gpkg", "a", geometry_type=kind, VERSION="1.2")
    assert stored(folder / "ours.gpkg") == stored(folder / "plain.gpkg")


@pytest.mark.parametrize("name", SHAPES)
def test_a_layer_is_stored_alike_through_arrow(name, tmp_path):
    kind, shapes = SHAPES[name]
    layer = gpd.GeoDataFrame(COLUMNS, geometry=shapely.from_wkt(shapes), crs=2056).iloc[::-1]
    assert as_arrow(layer) is not None
    assert_as_by_pyogrio(layer, kind, tmp_path)


@pytest.mark.parametrize(
    "values",
    [pd.array([1, None], "Int64"), pd.to_datetime(["2020-01-02"] * 2), [1, "a"], [None, None]],
)
def test_other_kinds_of_column_go_the_plain_way(values, tmp_path):
    layer = gpd.GeoDataFrame({"x": values}, geometry=shapely.points([[1, 2], [3, 4]]), crs=2056)
    assert_as_by_pyogrio(layer, "Point", tmp_path)


def test_numbers_keep_their_rows_over_blocks(tmp_path):
    blocks = [[[1, -0.0], [2, np.nan], [1, 1234.567]], np.zeros((0, 2)), [[3, np.nan]]]
    write_numbers(tmp_path / "a.csv", {"id": "%d", "npv": "%.2f"}, map(np.array, blocks))
    assert (tmp_path / "a.csv").read_bytes() == b"id,npv\n1,0.00\n2,\n1,1234.57\n3,\n"
