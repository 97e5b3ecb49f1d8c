"""Outlines of labelled cells, against GDAL's polygoniser."""

import numpy as np
import pyproj
import pytest
import shapely
from rasterio.features import shapes

from headrace.io.frame import Frame
from headrace.io.vector.features import polygonise
from headrace.terrain.grid import Grid


def frame_of(labels):
    return Frame(Grid(2_600_000.3, 1_200_000.7, 77.13, labels.shape), pyproj.CRS(2056))


def rings(polygon):
    return [list(ring.coords) for ring in shapely.get_rings(polygon)]


@pytest.mark.parametrize("seed", range(40))
def test_the_rings_are_those_of_gdal(seed):
    """Noise has holes in islands in holes, and rings that meet at corners."""
    random = np.random.default_rng(seed)
    shares = random.dirichlet([1, 4, 1, 0.3])
    labels = random.choice([-1, 0, 1, 3], random.integers(1, 40, 2), p=shares).astype(np.int32)
    frame = frame_of(labels)
    theirs = list(shapes(labels, mask=labels >= 0, transform=frame.transform))
    for label, ours in enumerate(polygonise(labels, 4, frame)):
        assert ours.geom_type == "MultiPolygon" and ours.is_valid
        expected = sorted(shape["coordinates"] for shape, value in theirs if value == label)
        found = sorted(map(rings, ours.geoms))
        assert [list(map(len, one)) for one in found] == [list(map(len, one)) for one in expected]
        for one, other in zip(found, expected, strict=True):
            assert np.allclose(np.concatenate(one), np.concatenate(other), rtol=0, atol=1e-6)


def test_a_raster_without_labels_has_empty_shapes():
    labels = np.full((3, 2), -1)
    assert [shape.is_empty for shape in polygonise(labels, 2, frame_of(labels))] == [True, True]


def test_a_chessboard_has_the_most_corners_that_a_raster_can_have():
    labels = np.indices((7, 9)).sum(axis=0) % 2
    parts = shapely.get_num_geometries(polygonise(labels, 2, frame_of(labels)))
    assert parts.tolist() == [32, 31]
