"""Users' points, moved onto the river network."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from headrace.arrays import Bools, Floats, Ints
from headrace.errors import InputError
from headrace.io.tables.table import Table
from headrace.io.vector.features import POINTS, read_features
from headrace.notes import Notes, listed
from headrace.stages.terrain.build import Terrain
from headrace.terrain.points import areas_agree, nearest_nodes

_NAME_COLUMNS = ("id", "name", "id_plant")


@dataclass(frozen=True)
class Points:
    xy_m: Floats
    table: Table

    @property
    def names(self) -> list[str]:
        column = next((name for name in _NAME_COLUMNS if self.table.has(name)), None)
        texts = self.table.texts(column) if column else [""] * len(self.table)
        return [text or f"no. {line}" for text, line in zip(texts, self.table.lines, strict=True)]

    def amounts(self, column: str) -> Floats:
        """A column that cannot be negative; NaN where it is empty or absent."""
        if column == "area_km2" and not self.table.has(column):
            column = "catchment_km2"
        if not self.table.has(column):
            return np.full(len(self.table), np.nan)
        values = self.table.numbers(column)
        if (values < 0).any():
            raise self.table.error(int((values < 0).argmax()), f"{column} is negative. Correct it.")
        return values

    def texts(self, column: str) -> list[str]:
        return self.table.texts(column) if self.table.has(column) else [""] * len(self.table)

    def take(self, rows: Any) -> "Points":
        return Points(self.xy_m[rows], self.table.take(rows))


def read_points(source: Path, terrain: Terrain, notes: Notes, within_m: float = 0) -> Points:
    dem = terrain.dem
    shapes, table = read_features(source, dem.frame, dem.source_crs, notes, POINTS, within_m)
    if (several := shapely.get_num_coordinates(shapes) > 1).any():
        raise table.error(int(several.argmax()), "has several points. Give each its own row.")
    return Points(shapely.get_coordinates(shapes), table)


def on_map(xy_m: Floats, terrain: Terrain) -> Bools:
    cells, inside = terrain.dem.frame.grid.cells_at(xy_m)
    return inside & ~np.isnan(terrain.dem.ground_m.ravel()[cells])


def snap_points(
    points: Points, terrain: Terrain, max_m: float, notes: Notes, area: str = "area_km2"
) -> Ints:
    """Each point's node; -1 for one off the map. The column `area` tells rivers apart."""
    nodes, inside = np.full(len(points.xy_m), -1), on_map(points.xy_m, terrain)
    source = points.table.path
    where = "off the DEM"
    if terrain.own is not None:
        inside &= terrain.own.ravel()[terrain.dem.frame.grid.cells_at(points.xy_m)[0]]
        where += " or outside terrain.basins"
    if not inside.all():
        outside = listed(points.take(~inside).names)
        notes.add(
            "points_off_map",
            f"{source.name}: {outside} lie(s) {where}, and were left out.",
            source.name,
        )
    kept = points.take(inside)
    nodes[inside] = snap(
        kept.xy_m, kept.amounts(area), kept.names, source.name, terrain, max_m, notes
    )
    return nodes


def snap(
    xy_m: Floats,
    area_km2: Floats,
    names: Sequence[str],
    source: str,
    terrain: Terrain,
    max_m: float,
    notes: Notes,
) -> Ints:
    """The nearest node or, where an area is stated, the near node whose catchment matches it."""
    nodes, moved_m, doubtful = nearest_nodes(
        xy_m, area_km2, terrain.dem.frame.grid, terrain.network, max_m
    )
    if (far := moved_m > max_m).any():
        which = [name for name, is_far in zip(names, far, strict=True) if is_far]
        raise InputError(
            f"{source}: {listed(which)} lie(s) up to {moved_m.max():,.0f} m from the nearest "
            f"river; the limit is {max_m:g} m. Move the point or raise snap_m. If it is on a "
            "small stream, remove it or lower terrain.min_catchment_km2."
        )
    if len(nodes):
        notes.add(
            "points_snapped",
            f"{source}: {len(nodes):,} point(s) were moved onto the rivers, by at most "
            f"{moved_m.max():.0f} m (the one called {names[int(moved_m.argmax())]}).",
            source,
        )
    if doubtful.any():
        notes.add(
            "points_by_confluence",
            f"{source}: {listed([names[i] for i in np.flatnonzero(doubtful).tolist()])} lie(s) by "
            "a confluence and went to the nearer river. State the catchment area to be sure.",
            source,
        )
    found_km2 = terrain.network.catchment_km2[nodes]
    unlike = [
        f"{name} ({stated:g} km², {found:.1f} on the DEM)"
        for name, stated, found in zip(names, area_km2, found_km2, strict=True)
        if stated > 0 and not areas_agree(stated, found)
    ]
    if unlike:
        notes.add(
            "catchment_differs",
            f"{source}: the catchment on the DEM differs at {listed(unlike)}.",
            source,
        )
    return nodes
