"""The ends of a given site, moved onto the rivers of the DEM."""

from typing import Any, NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.io.frame import project
from headrace.notes import Notes
from headrace.stages.flow.water import Water
from headrace.stages.sites.shapes import WGS84
from headrace.stages.terrain.points import on_map
from headrace.terrain.diversions import diversion

# Our assumptions. A river whose mean flow is further than this factor from a given flow is not
# the one that was meant, and two rivers within this many cells of a point are about as near.
_UNLIKE_FLOW, _AS_NEAR_CELLS, _UNLIKE_SIZE = 4.0, 1.5, 1.5


class Unfit(Exception):
    """Why the map cannot give a site a plant, with the remedy."""


class Ends(NamedTuple):
    """An end that was not given is -1."""

    intake: int
    powerhouse: int
    moved_m: tuple[float, float]
    line: Floats | None  # the grid positions of a drawn waterway, from the intake down
    flow_is_mapped: bool  # whether the study has a source of flow


class Snapper:
    """Threads may share one."""

    def __init__(self, water: Water, max_m: float, knows_flow: bool = True) -> None:
        from scipy.spatial import KDTree

        self._water, self._terrain, self._max_m = water, water.terrain, max_m
        self._knows_flow, self._tree = knows_flow, KDTree(water.terrain.node_xy_m)

    def ends(self, site: Any, notes: Notes) -> Ends:
        """`site` is a row of a SiteTable."""
        places = [[site.intake_lon, site.intake_lat], [site.powerhouse_lon, site.powerhouse_lat]]
        top, foot = xy_m = self._to_map(np.array(places))
        line = None if site.line is None else self._to_map(site.line)
        if line is not None:
            self._require_on_map(line, "drawn waterway", site.line)
            if np.allclose(line[[0, -1]], xy_m) and self._bed_m(top) < self._bed_m(foot):
                (top, foot), places = xy_m[::-1], places[::-1]
                text = f"{site.name} was drawn uphill, so its last point was taken for the intake."
                notes.add("site_reversed", text, site.name)
            if np.hypot(*(line[0] - top)) > np.hypot(*(line[-1] - top)):
                line = line[::-1]
        intake = powerhouse = -1
        if not np.isnan(places[0][0]):
            intake = self._intake(*self._near(top, "intake", places[0]), site, notes)
        if not np.isnan(places[1][0]):
            powerhouse = self._powerhouse(*self._near(foot, "powerhouse", places[1]), intake)
        at = self._terrain.node_xy_m[[intake, powerhouse]]
        moved_m = np.hypot(*(at - [top, foot]).T)
        if line is not None:
            line = self._terrain.dem.frame.grid.from_map(np.vstack([at[0], line[1:-1], at[1]]))
        moved = float(moved_m[0]), float(moved_m[1])
        return Ends(intake, powerhouse, moved, line, self._knows_flow)

    def _to_map(self, places: Floats) -> Floats:
        crs, known = self._terrain.dem.frame.crs, ~np.isnan(places[:, 0])
        if crs.is_engineering:
            raise Unfit("the DEM's local grid has no place on the globe. Set terrain.crs")
        xy_m = np.full(places.shape, np.nan)
        xy_m[known] = project(WGS84, crs, places[known])
        return xy_m

    def _bed_m(self, xy_m: Floats) -> float:
        return float(self._terrain.bed_m[self._tree.query(xy_m)[1]])

    def _require_on_map(self, xy_m: Floats, what: str, places: Any) -> None:
        def is_on_map(xy_m: Floats) -> bool:
            return bool(np.isfinite(xy_m).all() and on_map(xy_m, self._terrain).all())

        if not is_on_map(xy_m):
            swapped = is_on_map(self._to_map(np.atleast_2d(places)[:, ::-1]))
            remedy = "Its longitude and latitude are swapped" if swapped else "Check its place"
            raise Unfit(f"its {what} is off the DEM. {remedy}")
        if not self._terrain.network.size:
            raise Unfit("the DEM has no rivers. Lower terrain.min_catchment_km2")

    def _near(self, xy_m: Floats, what: str, place: Any) -> tuple[Ints, Floats]:
        """The nodes within reach and their distances, with the nearest first."""
        self._require_on_map(xy_m[None], what, place)
        nodes = np.array(self._tree.query_ball_point(xy_m, self._max_m), np.int64)
        if not len(nodes):
            raise Unfit(
                f"its {what} is {self._tree.query(xy_m)[0]:,.0f} m from the nearest river of the "
                f"DEM, and the limit is {self._max_m:g} m. Move it, or raise flow.snap_m. If it is "
                "on a small stream, lower terrain.min_catchment_km2"
            )
        apart_m = np.hypot(*(self._terrain.node_xy_m[nodes] - xy_m).T)
        order = np.argsort(apart_m, kind="stable")
        return nodes[order], apart_m[order]

    def _as_near(self, apart_m: Floats) -> int:
        """How many of the nodes are about as near as the first. A point on a node means it."""
        slack_m = min(_AS_NEAR_CELLS * self._terrain.dem.frame.grid.cell_m, 10 * apart_m[0])
        return int(np.searchsorted(apart_m, apart_m[0] + slack_m, "right"))

    def _intake(self, nodes: Ints, apart_m: Floats, site: Any, notes: Notes) -> int:
        area_km2, chosen = self._terrain.network.catchment_km2[nodes], 0
        given_m3s = site.design_flow_m3s if np.isnan(site.mean_flow_m3s) else site.mean_flow_m3s
        ratio = self._water.natural_m3s[nodes] / given_m3s
        fits = (ratio > 1 / _UNLIKE_FLOW) & (ratio < _UNLIKE_FLOW) & self._knows_flow
        close_km2 = area_km2[: self._as_near(apart_m)]
        if fits.any() and not fits[0] and len(close_km2) + apart_m[0] > 2:
            chosen = int(fits.argmax())
            other_km2, why = area_km2[0], "which suits the given flow"
        else:
            other_km2 = close_km2[np.abs(np.log(close_km2 / area_km2[0])).argmax()]
            why = "which is the nearest"
        if abs(np.log(other_km2 / area_km2[chosen])) > np.log(_UNLIKE_SIZE):
            notes.add(
                "site_by_confluence",
                f"The intake of {site.name} was put on a river of {area_km2[chosen]:,.1f} km², "
                f"{why}. One of {other_km2:,.1f} km² is close by. Check it on the map.",
                site.name,
            )
        return int(nodes[chosen])

    def _powerhouse(self, nodes: Ints, apart_m: Floats, intake: int) -> int:
        """Of two rivers that are about as near, the intake's own."""
        for node in nodes[: self._as_near(apart_m) if intake >= 0 else 0]:
            if diversion(self._terrain.network, intake, node).returns_to_river:
                return int(node)
        return int(nodes[0])
