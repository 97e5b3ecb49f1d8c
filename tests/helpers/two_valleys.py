"""A study with two rivers and a ridge between them, and sites on them."""

import numpy as np
import pyproj
from landscapes import CRS, write_raster, xy_of

TO_DEGREES = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True).transform
PLACES = ["intake_lon", "intake_lat", "powerhouse_lon", "powerhouse_lat"]
WEST, EAST = 25, 75


def height_m(rows, columns):
    """Both rivers fall 3 m in each row of 30 m. The eastern one is 90 m lower."""
    return 1000 - 3 * rows + np.minimum(15 * abs(columns - WEST), 15 * abs(columns - EAST) - 90)


def two_valleys(folder):
    rows, columns = np.indices((140, 101))
    # The ground falls away behind a crest on three sides, so that no water can enter.
    behind_m = 40 * np.maximum(6 - np.minimum.reduce([rows, columns, 100 - columns]), 0)
    dem = write_raster(folder / "dem.tif", height_m(rows, columns) - behind_m)
    return {
        "format_version": 2,
        "terrain": {"dem": dem, "min_catchment_km2": 0.5},
        "flow": {"runoff_mm": 9460.8},  # 0.3 m3/s per km2
        "costs": {"region": "AT"},
        "finance": {"price_per_kwh": 0.4},
    }


def site(name, intake, powerhouse=None, **given):
    """The ends are (row, column), or a row of the western river."""
    ends = [(end, WEST) if isinstance(end, int) else end for end in (intake, powerhouse)]
    places = [value for end in ends for value in (TO_DEGREES(*xy_of(*end)) if end else [None] * 2)]
    return {"name": name, **dict(zip(PLACES, places, strict=True)), **given}
