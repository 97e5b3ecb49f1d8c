"""Input files for the demo: a real elevation model, with a made-up power line and park."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from affine import Affine
from matplotlib import cbook

from headrace.io.write.files import GEOPACKAGE_OPTIONS, replacing, write_text

_FILES = ("dem.tif", "power_grid.gpkg", "park.gpkg", "study.toml")
_POWER_LINES = (
    [(-84.41, 36.50), (-84.33, 36.56), (-84.30, 36.62), (-84.33, 36.72)],
    [(-84.30, 36.62), (-84.22, 36.57), (-84.14, 36.55), (-84.08, 36.60)],
    [(-84.22, 36.57), (-84.21, 36.66), (-84.15, 36.72)],
)
_PARK = [(-84.29, 36.455), (-84.31, 36.50), (-84.26, 36.53), (-84.21, 36.51), (-84.22, 36.46)]
_STUDY = """\
format_version = 2
title = "Headrace demo: the Cumberland Mountains near Jacksboro, Tennessee"
note = \"\"\"The elevation model is real (U.S. Geological Survey). The runoff, the power grid, \\
the park and the price are illustrative, so these results say nothing about the real rivers.\"\"\"

[terrain]
dem = "dem.tif"
min_catchment_km2 = 3

[flow]
runoff_mm = 1400
environmental_share = 0.25

[[exclude]]
name = "Illustrative park"
layer = "park.gpkg"
buffer_m = 100

[costs]
power_grid = "power_grid.gpkg"

[finance]
price_per_kwh = 0.25
"""


def write_demo_inputs(folder: Path) -> Path:
    """Return the study file. One that is already there is kept: its owner may have edited it."""
    study = folder / _FILES[-1]
    if study.exists():
        return study
    with replacing(folder, _FILES) as new:
        _write_dem(new / "dem.tif")
        lines = [shapely.LineString(line) for line in _POWER_LINES]
        for name, shapes in {"power_grid": lines, "park": [shapely.Polygon(_PARK)]}.items():
            layer = gpd.GeoSeries(shapes, crs=4326)
            layer.to_file(new / f"{name}.gpkg", dataset_options=GEOPACKAGE_OPTIONS)
        write_text(new / study.name, _STUDY)
    return study


def _write_dem(path: Path) -> None:
    with np.load(str(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as sample:
        heights = sample["elevation"]
        # Despite its name, ymin is the northern edge.
        west, north, width, height = (float(sample[key]) for key in ("xmin", "ymin", "dx", "dy"))
    rows, columns = heights.shape
    transform = Affine(width, 0, west, 0, -height, north)
    with rasterio.open(
        path, "w", "GTiff", columns, rows, 1, "EPSG:4326", transform, heights.dtype
    ) as dataset:
        dataset.write(heights, 1)
