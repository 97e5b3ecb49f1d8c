"""The figures of docs/fetch.md: catchments from an outlet, and rivers that enter a box.

Both are scored against official catchment areas around Davos. Nothing is downloaded: SRTM stands in
for the Copernicus DEM. It needs HEADRACE_DATA.
"""

import os
import tempfile
from itertools import product
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely

from headrace.io.remote.box import Box
from headrace.io.remote.copernicus import Heights
from headrace.io.remote.geotiff import Patch
from headrace.io.remote.hydrorivers import Reach
from headrace.notes import Notes
from headrace.settings.flow import FlowSettings
from headrace.stages.flow.water import place_rivers
from headrace.stages.terrain.build import build_terrain
from headrace.workflows.fetch.draft import DEM, INFLOWS, Draft, in_metres
from headrace.workflows.fetch.inflows import add_inflows
from headrace.workflows.fetch.outlet import find_catchment

DAVOS = Path(os.environ["HEADRACE_DATA"]) / "davos"
POINTS = gpd.read_file(DAVOS / "q347_points.gpkg").to_crs(4326)


def heights_of(box):
    with rasterio.open(DAVOS / "dem_srtm1_wgs84.tif") as dem:
        window = dem.window(*box).round_offsets().round_lengths()
        ground_m = dem.read(1, window=window, boundless=True, masked=True).astype(np.float32)
        return Heights(Patch(ground_m.filled(np.nan), dem.window_transform(window)), [], [], [])


def new_draft(folder):
    draft = Draft(Path(folder))
    draft.set("terrain.dem", DEM)
    return draft


def show(label, ratios):
    errors = np.abs(np.array(ratios) - 1)
    print(
        f"{label}: {len(errors)} points, median error {np.median(errors):.1%}, "
        f"{(errors <= 0.1).sum()} within 10 %, "
        f"{(np.array(ratios) > 1.25).sum()} over 25 % too large"
    )


def outlets(folder):
    """Every second point whose catchment is small enough to lie on this DEM."""
    inner = POINTS[POINTS.within(shapely.box(9.7, 46.6, 10.1, 47)) & (POINTS["area_km2"] < 300)]
    ratios, warned = [], []
    for point in inner[::2].itertuples():
        draft = new_draft(folder)
        _, found = find_catchment((point.geometry.x, point.geometry.y), draft, heights_of)
        ratios.append(found.area_km2 / point.area_km2)
        warned.append(bool(draft.warnings))
    show("Catchment of an outlet", ratios)
    is_off = np.abs(np.array(ratios) - 1) > 0.1
    print(f"{sum(warned)} had a warning, among them {(is_off & warned).sum()} of the others")


def boxes(folder):
    """Nine boxes, and in them the points that lack over a quarter of their catchment."""
    table = gpd.read_file(DAVOS / "rivers_hydrorivers.gpkg").to_crs(4326)
    reaches = {
        r.id: Reach(r.geometry, r.next_down, r.upland_km2, r.q_model_m3s)
        for r in table.itertuples()
    }
    ratios = []
    for west, south in product(9.63 + 0.18 * np.arange(3), 46.53 + 0.18 * np.arange(3)):
        draft, box = new_draft(folder), Box(west, south, west + 0.18, south + 0.18)
        ground = heights_of(box).ground_m
        ground.write(draft.folder / DEM)
        fed = terrain = build_terrain(draft.terrain, Notes())
        if add_inflows(reaches, ground.box, terrain, draft):
            flow = FlowSettings(runoff_mm=1000, inflows=draft.folder / INFLOWS)
            fed = place_rivers(flow, terrain, Notes()).terrain
        for point in POINTS[POINTS.within(box.polygon)].itertuples():
            place = in_metres(point.geometry, terrain.dem.frame)
            near = shapely.dwithin(shapely.points(terrain.node_xy_m), place, 200)
            if near.any():
                # Many points are at a river's mouth, so the best fit among the near nodes counts.
                found = (one.network.catchment_km2[near] / point.area_km2 for one in (terrain, fed))
                ratios.append([one[np.abs(np.log(one)).argmin()] for one in found])
    before, after = np.transpose(ratios)
    show("Cut by the box, without inflows", before[before < 0.75])
    show("Cut by the box, with inflows", after[before < 0.75])
    show("The other points, with inflows", after[before >= 0.75])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        boxes(scratch)
        outlets(scratch)
