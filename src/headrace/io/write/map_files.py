"""Single rasters and layers, written under the name and in the format that the user asks for."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import rasterio
from rasterio.warp import Resampling, reproject

from headrace.arrays import Floats
from headrace.io.frame import Frame
from headrace.io.raster.maps import open_raster
from headrace.io.write.files import GEOPACKAGE_OPTIONS, with_exact_crs

# The first of each is the default. With each come the files that belong to it.
RASTER_FORMATS = {".tif": (".tif.aux.xml", ".tif.ovr"), ".tiff": (".tiff.aux.xml", ".tiff.ovr")}
VECTOR_FORMATS = {
    ".gpkg": (".gpkg-wal", ".gpkg-shm"),
    ".shp": (".dbf", ".shx", ".prj", ".cpg", ".qix", ".sbn", ".sbx"),
    ".geojson": (),
}


def write_raster(path: Path, values: Floats, frame: Frame, like: Path, how: str) -> None:
    """On the grid of the raster `like`. `how` names the resampling, should the frame differ."""
    with open_raster(like) as model:
        shape, transform, crs = model.shape, model.transform, model.crs
    placed = values.astype(np.float32)
    if shape != frame.grid.shape or not transform.almost_equals(frame.transform, 1e-4):
        placed = np.full(shape, np.nan, np.float32)
        reproject(
            values.astype(np.float32),
            placed,
            src_transform=frame.transform,
            src_crs=frame.crs.to_wkt(),
            src_nodata=np.nan,
            dst_transform=transform,
            dst_crs=crs or frame.crs.to_wkt(),
            dst_nodata=np.nan,
            resampling=Resampling[how],
        )
    size = shape[1], shape[0], 1
    options = {"compress": "deflate", "zlevel": 1, "bigtiff": "if_safer"}
    with rasterio.open(
        path, "w", "GTiff", *size, crs, transform, "float32", np.nan, **options
    ) as out:
        out.write(placed, 1)


def write_vector(path: Path, table: Any, geometry_type: str) -> None:
    options: dict[str, Any] = {}
    if path.suffix.lower() == ".gpkg":
        # A copied column called fid need not be unique. Older GDAL warns about later versions.
        has_fid = "fid" in (name.lower() for name in table.columns)
        options = {
            "dataset_options": GEOPACKAGE_OPTIONS,
            "layer_options": {"FID": "row_fid" if has_fid else "fid"},
        }
    if (table.geom_type == f"Multi{geometry_type}").any():
        geometry_type = f"Multi{geometry_type}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a Shapefile's short names, and of a missing CRS
        pyogrio.write_dataframe(
            with_exact_crs(table),
            path,
            geometry_type=geometry_type,
            promote_to_multi=geometry_type.startswith("Multi"),
            **options,
        )
