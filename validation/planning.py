"""The figures on planning in the docs: python validation/planning.py [NAME...]"""

import subprocess
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
from reference import data_folder, show, study

import headrace
from headrace.terrain.viewshed import count_viewpoints

PAPERS_DESIGN = {
    "flow.environmental_rule": ["piedmont", "25%", "50%"],
    "siting.max_length_m": [100, 200, 400, 800, 1000],
    "finance.price_per_kwh": [0.10, 0.15, 0.20],
}


def viewsheds() -> dict:
    """Cells within 4 km of Big Tujunga's three viewpoints on which GRASS r.viewshed agrees."""
    path, figures = data_folder() / "tujunga/elevation.tif", {}
    with rasterio.open(path) as dem:
        ground_m, transform = dem.read(1).astype(np.float32), dem.transform
    for number, point in enumerate(gpd.read_file(path.with_name("viewpoints.gpkg")).geometry, 1):
        row, column = rasterio.transform.rowcol(transform, point.x, point.y)
        cell = np.array([row * ground_m.shape[1] + column])
        ours = count_viewpoints(ground_m, 30.0, cell, 1.75, 0.0, 4000, True) > 0
        theirs = _grass_viewshed(path, point)
        rows, columns = np.indices(ground_m.shape)
        in_range = np.hypot(rows - row, columns - column) * 30 <= 4000
        figures[f"agree_{number}_percent"] = 100 * (ours == theirs)[in_range].mean()
        figures[f"seen_{number}_percent"] = 100 * ours[in_range].mean()
        figures[f"seen_by_grass_{number}_percent"] = 100 * theirs[in_range].mean()
    return figures


def built(changes: dict | None = None) -> dict:
    """Run-of-river plants around Davos, against random river nodes."""
    layer, kind = data_folder() / "davos/plants_wasta.gpkg", {"plant_type": "Laufkraftwerk"}
    summary = headrace.validate(study("davos"), layer, changes, where=kind).summary
    groups = {key: summary[key] for key in ("random_rank_percent", "power", "energy")}
    flat = {f"{group}_{key}": value for group, row in groups.items() for key, value in row.items()}
    keys = "built_plants", "median_rank_percent", "rank_p_value", "cross_k_p_value"
    return {key: summary[key] for key in keys} | flat


def built_with_curve() -> dict:
    """The same, with the duration curve of the Ubaye, an Alpine river in France."""
    record = data_folder() / "gauges/fr_X045401001.csv"
    return built({"flow.record": record, "flow.environmental_rule": "Q347"})


def _grass_viewshed(dem: Path, point) -> np.ndarray:
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "seen.tif"
        script = (
            f"r.in.gdal '{dem}' output=dem && g.region raster=dem && r.viewshed -c -b dem "
            f"output=seen coordinates={point.x},{point.y} max_distance=4000 && "
            f"r.out.gdal -c -f seen output='{out}' type=Byte nodata=255"
        )
        command = ["grass", "-c", dem, Path(scratch) / "place", "--exec", "sh", "-c", script]
        subprocess.run(command, check=True, capture_output=True)
        with rasterio.open(out) as seen:
            return seen.read(1) == 1


if __name__ == "__main__":
    show(viewsheds, built, built_with_curve)
