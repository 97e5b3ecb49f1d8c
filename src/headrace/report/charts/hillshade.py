"""Shaded relief, as numbers and as an image for a web map."""

import base64
import io
from dataclasses import dataclass

import numpy as np
from PIL import Image

from headrace.arrays import Floats
from headrace.io.frame import Bounds
from headrace.io.raster.dem import Dem

# East, north, up: the sun stands in the north-west, 45 degrees high.
_TO_SUN = -0.5, 0.5, 0.5**0.5
# The light that is drawn black and white. The shadows stay grey, so that lines show on them.
BLACK, WHITE = -0.9, 1.05


@dataclass(frozen=True)
class Hillshade:
    webp: bytes  # transparent where the ground is unknown
    bounds_m: Bounds  # west, south, east, north, in the working CRS

    @property
    def leaflet_bounds(self) -> list[list[float]]:
        """For `L.imageOverlay` under `L.CRS.Simple`, where a place is [y, x] in metres."""
        west, south, east, north = self.bounds_m
        return [[south, west], [north, east]]

    @property
    def data_url(self) -> str:
        return "data:image/webp;base64," + base64.b64encode(self.webp).decode()


def hillshade(dem: Dem, max_pixels: int = 3000) -> Hillshade:
    """The whole DEM, on cells coarse enough that neither side exceeds `max_pixels`."""
    grid = dem.frame.grid
    stride = -(-max(grid.shape) // max_pixels)
    ground_m = dem.ground_m[::stride, ::stride]
    step_m = stride * grid.cell_m
    grey = np.nan_to_num((light(ground_m, step_m) - BLACK) / (WHITE - BLACK)).clip(0, 1)
    bands = np.dstack(
        [np.round(255 * grey).astype(np.uint8), np.isfinite(ground_m) * np.uint8(255)]
    )
    image = io.BytesIO()
    Image.fromarray(bands).convert("RGBA").save(image, "webp", quality=75, method=2)
    # Each pixel is centred on the cell that it was taken from.
    shift_m = (step_m - grid.cell_m) / 2
    west, north = grid.west_m - shift_m, grid.north_m + shift_m
    rows, columns = ground_m.shape
    return Hillshade(
        image.getvalue(), (west, north - rows * step_m, west + columns * step_m, north)
    )


def light(ground_m: Floats, cell_m: float) -> Floats:
    """The cosine of the angle between the sun and the ground's normal; NaN off the map.

    >>> light(np.zeros((2, 2)), 10).round(3).tolist()
    [[0.707, 0.707], [0.707, 0.707]]
    """
    southward, eastward = (
        np.nan_to_num(np.gradient(ground_m, cell_m, axis=axis)) if size > 1 else 0.0
        for axis, size in enumerate(ground_m.shape)
    )
    east, north, up = _TO_SUN
    cosine = (up - eastward * east + southward * north) / np.sqrt(1 + eastward**2 + southward**2)
    return np.where(np.isnan(ground_m), np.nan, cosine)
