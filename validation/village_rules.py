"""A village's schemes measured afresh from their lines, the DEM and the river layer."""

import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import map_coordinates


def measure(results) -> pd.DataFrame:
    """A row for each scheme."""
    region = results._region
    ground_m, grid = region.dem.ground_m, region.dem.frame.grid
    rivers = shapely.multilinestrings(region.rivers.geometry.to_numpy())
    lines = results.structures.set_index(["community", "rank", "kind"]).geometry
    areas = results.communities.set_index("community").geometry

    def height_m(xy_m):
        return map_coordinates(ground_m, grid.from_map(xy_m).T, order=1, mode="nearest")

    def cell_to_cell_m(xy_m):
        """The largest step from the cell of each point to a neighbour."""
        rows, columns = np.round(grid.from_map(xy_m)).astype(int).T
        steps = [
            ground_m[
                (rows + r).clip(0, grid.shape[0] - 1), (columns + c).clip(0, grid.shape[1] - 1)
            ]
            for r in (-1, 0, 1)
            for c in (-1, 0, 1)
        ]
        return np.nanmax(np.abs(steps - ground_m[rows, columns]), axis=0)

    rows = []
    for scheme in results.schemes.itertuples():
        canal, penstock = (lines[scheme.community, scheme.rank, k] for k in ("canal", "penstock"))
        ends = shapely.get_coordinates(penstock)
        along = shapely.get_coordinates(shapely.segmentize(canal, 5))
        top_m, foot_m = height_m(ends)
        off_level_m = np.abs(height_m(along) - top_m)
        rows.append(
            {
                "canal_m": canal.length,
                "penstock_plan_m": penstock.length,
                "drop_m": top_m - foot_m,
                "slope": (top_m - foot_m) / penstock.length,
                "gap_m": np.hypot(*(along[-1] - ends[0])),
                "off_level_median_m": np.median(off_level_m),
                "off_level_m": off_level_m.max(),
                "off_level_steps": (off_level_m / np.maximum(cell_to_cell_m(along), 1)).max(),
                "intake_to_stream_m": rivers.distance(shapely.Point(along[0])),
                "river_distance_m": rivers.distance(scheme.geometry),
                "penstock_meets_stream": penstock.intersects(rivers),
                "in_community": areas[scheme.community].covers(shapely.multipoints(ends)),
            }
        )
    return pd.DataFrame(rows)


def broken_rules(results) -> list[str]:
    found, stated, limits = measure(results), results.schemes, results.study.village
    cell_m, hair = results.summary["cell_m"], 1e-3
    lengths = ["canal_m", "penstock_plan_m", "drop_m"]
    apart_m = [
        shapely.minimum_clearance(shapely.multipoints(own[[f"{at}_x", f"{at}_y"]].to_numpy()))
        for _, own in stated.groupby("community")
        for at in ("intake", "forebay", "powerhouse")
    ]
    merit = -stated.capital_cost if limits.by_cost else stated.tsi
    kept = {
        "figures are as drawn": np.abs(found[lengths] - stated[lengths]) < 0.01,
        "canal length": found.canal_m <= limits.max_canal_m + hair,
        "penstock length": found.penstock_plan_m <= limits.max_penstock_m + hair,
        "slope": found.slope.between(limits.min_slope - hair, limits.max_slope + hair),
        "drop above the DEM's error": found.drop_m > results.study.terrain.vertical_error_m,
        "catchment": stated.catchment_km2 >= limits.min_catchment_km2,
        "canal ends at the forebay": found.gap_m < hair,
        "canal is level": found.off_level_steps <= 1,
        "intake is on a stream": found.intake_to_stream_m < hair,
        "near a stream": stated.river_distance_m <= limits.max_river_distance_m + hair,
        "distance to the stream": (stated.river_distance_m - found.river_distance_m).between(
            -hair, 1.5 * cell_m
        ),
        "penstock keeps off streams": ~found.penstock_meets_stream,
        "in the community": found.in_community,
        "schemes are apart": np.array(apart_m) >= limits.separation_m - hair,
        "in order": merit.groupby(stated.community).diff().fillna(0) <= hair,
    }
    return [rule for rule, holds in kept.items() if not np.all(holds)]
