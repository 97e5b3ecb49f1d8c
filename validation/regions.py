"""Runs basin by basin against one run: python validation/regions.py [NAME...]"""

import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from reference import data_folder, run, show

PLACE = ["intake_x", "intake_y", "return_x", "return_y"]


def catchments(dem: str = "dem_lv95_30m.tif") -> dict:
    """Davos, cut into its whole catchments."""
    return _compare(dem, np.inf)


def sub_basins() -> dict:
    """Davos, cut at the first confluence below every 150 km2."""
    return _compare("dem_lv95_30m.tif", 150)


def catchments_in_degrees() -> dict:
    """Whole catchments on a DEM that each basin must reproject."""
    return catchments("dem_srtm1_wgs84.tif")


def _compare(dem: str, most_km2: float) -> dict:
    changes = {"terrain.dem": data_folder() / "davos" / dem}
    whole = run("davos", changes)
    below, area_km2 = whole.rivers.next_reach.to_numpy(), whole.basins.area_km2.to_numpy(copy=True)
    for reach in np.flatnonzero(below >= 0):
        area_km2[below[reach]] += area_km2[reach] * (area_km2[reach] < most_km2)
    basin = np.arange(len(below))
    for reach in np.flatnonzero((below >= 0) & (area_km2 < most_km2))[::-1]:
        basin[reach] = basin[below[reach]]
    outlines = whole.basins.geometry.to_numpy()
    areas = [shapely.union_all(outlines[basin == one]) for one in np.unique(basin)]
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "basins.gpkg"
        gpd.GeoSeries(areas, crs=whole.basins.crs).to_file(path)
        split = run("davos", changes | {"terrain.basins": path})
    places = [
        set(map(tuple, results.plants[PLACE].round(2).to_numpy())) for results in (whole, split)
    ]

    def change_percent(figure) -> float:
        return 100 * (figure(split) / figure(whole) - 1)

    return {
        "basins": len(areas),
        "plants_in_one_run": len(places[0]),
        "plants_by_basin": len(places[1]),
        "the_same": len(places[0] & places[1]),
        "npv_change_percent": change_percent(lambda results: results.summary["npv"]),
        "largest_flow_change_percent": change_percent(
            lambda results: results.nodes.natural_m3s.max()
        ),
    }


if __name__ == "__main__":
    show(catchments, sub_basins, catchments_in_degrees)
