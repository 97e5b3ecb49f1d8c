"""The figures on planning in the docs: python validation/planning.py [NAME...]"""

import subprocess
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from reference import data_folder, show, study

import headrace
from headrace.notes import Notes
from headrace.settings.siting import SitingSettings
from headrace.stages.cache import Stages
from headrace.stages.siting.area import build_areas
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


def districts() -> dict:
    """Langtang's municipalities and the rest of the map, by theoretical potential."""
    folder = data_folder() / "langtang"
    base = {"terrain.dem": folder / "dem_aw3d30_wgs84.tif", "flow.runoff_mm": 1200}
    stages = Stages(headrace.load_study({}, base))
    terrain, water = stages["terrain"], stages["water"]
    frame = terrain.dem.frame
    layer = gpd.read_file(folder / "municipalities.gpkg").to_crs(frame.crs)
    shapes = gpd.GeoSeries([*layer.geometry, shapely.box(*frame.grid.bounds_m).buffer(1e5)])

    def power_kw(polygons, border_m: float = 150) -> np.ndarray:
        with tempfile.TemporaryDirectory() as scratch:
            polygons.set_crs(frame.crs).to_file(path := Path(scratch) / "area.gpkg")
            settings = SitingSettings(area=path, border_river_m=border_m)
            return build_areas(settings, terrain, Notes()).theoretical_kw(water)

    whole_kw = water.theoretical_kw.sum()
    rest = gpd.GeoSeries([shapes.iloc[-1].difference(layer.union_all())])
    alone_kw = sum(power_kw(one).sum() for one in (*(shapes[[i]] for i in layer.index), rest))
    figures = {
        "together_percent_of_whole": 100 * power_kw(shapes).sum() / whole_kw,
        "one_by_one_percent_of_whole": 100 * alone_kw / whole_kw,
    }
    bank = list(layer["Municipal"]).index("Parbati Kunda")
    for border_m in (150, 0):
        moves = ((0, 0), (60, 0), (-60, 0), (0, 60), (0, -60))
        moved_kw = [power_kw(shapes.translate(*move), border_m)[bank] for move in moves]
        figures[f"moved_60_m_spread_percent_at_{border_m}"] = 100 * np.ptp(moved_kw) / moved_kw[0]
    return figures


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
    show(viewsheds, built, built_with_curve, districts)
