"""Between the working CRS and GeoJSON in longitude and latitude."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from headrace.arrays import Floats
from headrace.constants import M2_PER_KM2
from headrace.errors import StudyError
from headrace.io.frame import Frame, transformer
from headrace.web.limits import Limits, Refusal
from headrace.web.questions import Polygon

_DECIMALS = 6  # a tenth of a metre
# Further from the map, the working CRS may mean nothing.
_MARGIN_M = 50_000


class Geography:
    """Threads may share it."""

    def __init__(self, frame: Frame, limits: Limits) -> None:
        if frame.crs.is_engineering:
            raise StudyError("A web map needs a DEM that is tied to the Earth. Set terrain.crs.")
        self._limits, self.grid = limits, frame.grid
        self._inward = transformer(pyproj.CRS(4326), frame.crs)
        self._outward = transformer(frame.crs, pyproj.CRS(4326))
        extent = shapely.box(*frame.grid.bounds_m)
        self._around = extent.buffer(_MARGIN_M)
        self._middle_lon = self._outward.transform(*extent.centroid.coords[0])[0]
        outline = extent.segmentize(extent.length / 80)
        self.bounds: list[float] = list(self.to_degrees(outline).bounds)

    def xy_m(self, lon_lat: Floats) -> Floats:
        return np.column_stack(self._inward.transform(*lon_lat.T.tolist()))

    def to_degrees(self, shapes: Any) -> Any:
        """A map across the date line stays in one piece, with longitudes beyond 180°."""

        def convert(xy_m: Floats) -> Floats:
            lon, lat = np.array(self._outward.transform(*xy_m.T.tolist()))
            lon -= 360 * np.round((lon - self._middle_lon) / 360)
            return np.column_stack([lon, lat]).round(_DECIMALS)

        return shapely.transform(shapes, convert)

    def geometry(self, shape: Any) -> dict[str, Any] | None:
        return None if shape is None else json.loads(shapely.to_geojson(self.to_degrees(shape)))

    def collection(self, layer: Any) -> str:
        """A GeoDataFrame as GeoJSON text, with null for what is missing."""
        shapes = shapely.to_geojson(self.to_degrees(layer.geometry.to_numpy()))
        table = pd.DataFrame(layer.drop(columns="geometry"))
        text = table.to_json(orient="records", lines=True, double_precision=_DECIMALS)
        rows = text.split("\n")[: len(table)] if table.size else ["{}"] * len(table)
        features = ",".join(
            f'{{"type":"Feature","geometry":{shape},"properties":{row}}}'
            for shape, row in zip(shapes, rows, strict=True)
        )
        return f'{{"type":"FeatureCollection","features":[{features}]}}'

    def point(self, position: Sequence[float]) -> Any:
        return shapely.Point(self._near_the_map([position])[0])

    def polygons(self, drawn: Sequence[Polygon]) -> list[Any]:
        if len(drawn) > self._limits.polygons:
            raise Refusal(422, f"Draw at most {self._limits.polygons} areas of one kind.")
        return [self.polygon(one) for one in drawn]

    def polygon(self, drawn: Polygon) -> Any:
        """An outline that crosses itself, as one drawn by finger may, keeps all its loops."""
        most, most_km2 = self._limits.polygon_vertices, self._limits.polygon_km2
        if sum(len(ring) - 1 for ring in drawn.coordinates) > most:
            raise Refusal(422, f"An area may have at most {most} corners. Draw a simpler one.")
        shell, *holes = map(self._near_the_map, drawn.coordinates)
        # Mending thousands of crossings would take a minute.
        if _crossings([shell, *holes]) > self._limits.polygon_crossings:
            raise Refusal(422, "The outline of an area crosses itself too often. Draw it again.")
        parts = shapely.get_parts(shapely.make_valid(shapely.Polygon(shell, holes)))
        shape = shapely.union_all(parts[shapely.area(parts) > 0])
        if shape.area < 1:
            raise Refusal(422, "The corners of an area lie on one line. Draw it again.")
        if (km2 := shape.area / M2_PER_KM2) > most_km2:
            raise Refusal(
                422, f"An area covers {km2:,.0f} km². Draw one of at most {most_km2:,.0f} km²."
            )
        return shape

    def _near_the_map(self, positions: Sequence[Sequence[float]]) -> Floats:
        xy_m = self.xy_m(np.array([position[:2] for position in positions]))
        if not shapely.contains_xy(self._around, *xy_m.T).all():
            raise Refusal(422, "That place is far outside the map. Choose one on the shaded map.")
        return xy_m


def _crossings(rings: Sequence[Floats]) -> int:
    """Pairs of sides that meet without being neighbours.

    >>> _crossings([np.array([[0, 0], [1, 1], [1, 0], [1, 0], [0, 1], [0, 0]])])
    1
    """
    ends = np.concatenate([np.stack([ring, np.roll(ring, 1, axis=0)], axis=1) for ring in rings])
    sides = shapely.linestrings(ends[(ends[:, 0] != ends[:, 1]).any(axis=1)])
    meetings = shapely.STRtree(sides).query(sides, "intersects").shape[1]
    return int(meetings - 3 * len(sides)) // 2
