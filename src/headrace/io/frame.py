"""The working grid together with its CRS, and the choice of both for an elevation model."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyproj
from affine import Affine
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import LambertAzimuthalEqualAreaConversion

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.terrain.grid import Grid

Bounds = tuple[float, float, float, float]
# Lengths on the map may differ by this share from lengths on the ground.
MAX_DISTORTION = 0.005
_WGS84 = pyproj.CRS(4326)


@dataclass(frozen=True)
class Frame:
    grid: Grid
    crs: pyproj.CRS
    part_of: Grid | None = None  # the whole DEM's grid, if this is a part of it
    on_disk: bool = field(default=False, compare=False)  # where its rasters are kept

    @property
    def whole_grid(self) -> Grid:
        return self.part_of or self.grid

    @property
    def transform(self) -> Any:
        grid = self.grid
        return Affine(grid.cell_m, 0, grid.west_m, 0, -grid.cell_m, grid.north_m)


def metric_frame(crs: pyproj.CRS, transform: Any, shape: tuple[int, int]) -> Frame:
    """The raster's own grid if it is square, north-up and true to scale.

    Otherwise a grid with cells of the same area: in the raster's CRS, in its UTM zone or in an
    equal-area projection centred on it, whichever is first to be true to scale.
    """
    rows, columns = shape
    outline = _apply(transform, _border(rows, columns))
    centre = np.array([columns / 2, rows / 2])
    centre_cell = _apply(transform, centre + np.array([[0, 0], [1, 0], [0, 1]]))
    if _fits(crs, outline):
        upright = transform.b == transform.d == 0 and transform.a > 0
        if upright and np.isclose(transform.a, -transform.e, rtol=1e-6):
            return Frame(Grid(transform.c, transform.f, transform.a, shape), crs)
        target = crs
    else:
        target = _local_crs(crs, centre_cell[0], outline)
        outline, centre_cell = project(crs, target, outline), project(crs, target, centre_cell)
    cell_m = float(f"{np.sqrt(abs(np.linalg.det(centre_cell[1:] - centre_cell[0]))):.4g}")
    (west_m, south_m), (east_m, north_m) = outline.min(axis=0), outline.max(axis=0)
    rows, columns = (int(np.ceil(m / cell_m - 1e-6)) for m in (north_m - south_m, east_m - west_m))
    return Frame(Grid(float(west_m), float(north_m), cell_m, (rows, columns)), target)


def true_to_scale(crs: pyproj.CRS, bounds: Bounds) -> pyproj.CRS:
    """A CRS in metres for this extent: its own, if that will do."""
    west, south, east, north = bounds
    outline = _border(1, 1) * [east - west, north - south] + [west, south]
    return crs if _fits(crs, outline) else _local_crs(crs, outline.mean(axis=0), outline)


def distortion(crs: pyproj.CRS, points: Floats) -> float:
    """The largest relative error of a short eastward or northward length at these points."""
    here = project(crs, _WGS84, points)
    worst = 0.0
    for offset_m in ([100.0, 0.0], [0.0, 100.0]):
        there = project(crs, _WGS84, points + np.array(offset_m))
        ground_m = pyproj.Geod(ellps="WGS84").inv(*here.T, *there.T)[2]
        worst = max(worst, float(np.nan_to_num(np.abs(ground_m / 100 - 1), nan=1).max()))
    return worst


def raster_bounds(transform: Any, shape: tuple[int, int]) -> Bounds:
    outline = _apply(transform, _border(*shape))
    return (*outline.min(axis=0), *outline.max(axis=0))


def overlap(one: Bounds, other: Bounds) -> bool:
    return all(one[i] <= other[i + 2] and other[i] <= one[i + 2] for i in (0, 1))


def describe_extent(bounds: Bounds, crs: pyproj.CRS) -> str:
    west, south, east, north = bounds
    return f"x {west:.7g} to {east:.7g}, y {south:.7g} to {north:.7g} in {crs.name}"


def _fits(crs: pyproj.CRS, outline: Floats) -> bool:
    in_metres = not crs.is_geographic and crs.axis_info[0].unit_conversion_factor == 1
    return in_metres and (crs.is_engineering or distortion(crs, outline) <= MAX_DISTORTION)


def _local_crs(crs: pyproj.CRS, centre: Floats, outline: Floats) -> pyproj.CRS:
    longitude, latitude = project(crs, _WGS84, centre[None])[0]
    zone = int((longitude + 180) // 6) % 60 + 1
    utm = pyproj.CRS((32600 if latitude >= 0 else 32700) + zone)
    if distortion(utm, project(crs, utm, outline)) <= MAX_DISTORTION:
        return utm
    centred = LambertAzimuthalEqualAreaConversion(round(latitude, 1), round(longitude, 1))
    return ProjectedCRS(centred, name="a local equal-area projection")


def _border(rows: int, columns: int) -> Floats:
    """(column, row) points round a raster."""
    shares = np.linspace(0, 1, 21)
    sides = [(share, end) for share in shares for end in (0, 1)]
    return np.asarray(np.array(sides + [side[::-1] for side in sides]) * [columns, rows])


def _apply(transform: Any, points: Floats) -> Floats:
    matrix = np.reshape(transform[:6], (2, 3))
    return np.asarray(points @ matrix[:, :2].T + matrix[:, 2])


def project(source: pyproj.CRS, target: pyproj.CRS, points: Floats) -> Floats:
    if source == target:
        return points
    return np.column_stack(transformer(source, target).transform(*points.T.tolist()))


def transformer(source: pyproj.CRS, target: pyproj.CRS, path: object = "An input") -> Any:
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"{path}: there is no way between the CRS {source.name} and {target.name}. Give all "
            "inputs a CRS that is tied to the Earth; for the DEM, that is terrain.crs."
        ) from error
