"""Stage: the power line and the access road from every node."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from headrace.arrays import Bools, Floats, Ints
from headrace.errors import OffMapError
from headrace.io.vector.features import rasterise, read_geometries
from headrace.io.vector.tags import POWER_LINES, ROADS
from headrace.notes import Notes
from headrace.plant.costs.base import CostModel
from headrace.plant.ground import GroundPrices, Strip, straight_strips
from headrace.plant.routes import Route, path_strips, zigzag_factors
from headrace.settings.plant import CostSettings
from headrace.stages.constraints.build import Constraints
from headrace.stages.terrain.build import Terrain
from headrace.stages.terrain.points import on_map
from headrace.terrain.paths import cheapest_steps, follow
from headrace.terrain.windows import by_strips

# The grid may lie off the map; further off than this, its CRS is the likelier fault.
_MAX_DISTANCE_M = 200_000
_FAR_M = 10_000


@dataclass(frozen=True)
class Links:
    """From each node to an existing network."""

    strip: Strip  # NaN where every way is barred
    cost: Floats
    end_xy_m: Floats
    network: gpd.GeoDataFrame
    winding: Bools  # it follows `next_cell` and is not straight
    next_cell: Ints | None = None

    def line(self, node: int, terrain: Terrain) -> Any:
        grid, cells = terrain.dem.frame.grid, terrain.network.cell[[node]]
        if self.winding[node] and self.next_cell is not None:
            cells = follow(self.next_cell, int(cells[0]))
        return shapely.LineString([*grid.to_map(grid.positions(cells)), self.end_xy_m[node]])


@dataclass(frozen=True)
class Connections:
    power_line: Links
    road: Links
    serves_intakes: bool  # whether intakes need a road too

    @property
    def intake_road(self) -> Strip:
        return self.road.strip if self.serves_intakes else Strip.none(len(self.road.cost))

    def drawn(self, intake: int, powerhouse: int) -> Iterator[tuple[str, Links, int]]:
        """The kind, links and node of each new line of a plant whose way is known."""
        ends = [("power_line", self.power_line, powerhouse), ("road", self.road, powerhouse)]
        for kind, links, node in ends + [("road", self.road, intake)] * self.serves_intakes:
            if len(links.network) and links.strip.plan_m[node] > 0:
                yield kind, links, node


def build_connections(
    costs: CostSettings,
    terrain: Terrain,
    prices: GroundPrices,
    constraints: Constraints,
    model: CostModel,
    notes: Notes,
) -> Connections:
    def links(source: Path | None, route: Route, barred: Bools | None, key: str) -> Links:
        if not source or not terrain.network.size:
            cells, nothing = terrain.network.cell, gpd.GeoDataFrame(geometry=[], crs=crs)
            strip, winding = Strip.none(len(cells)), np.zeros(len(cells), np.bool_)
            if length_m := model.assumed_road_m if key == "roads" else model.assumed_line_m:
                strip = GroundPrices(*(one.ravel()[cells] for one in prices)).along(length_m)
            return Links(strip, route.cost(strip), terrain.node_xy_m, nothing, winding)
        dem, role = terrain.dem, ROADS if key == "roads" else POWER_LINES
        shapes = read_geometries(
            source, dem.frame, dem.source_crs, notes, within_m=_MAX_DISTANCE_M, role=role
        )
        if not len(shapes):
            raise OffMapError(f"{source}: has no feature near the DEM. Give the local network.")
        found = _Router(terrain, prices, route, barred, shapes).links(costs.routes == "least-cost")
        distance_m = np.median(np.hypot(*(found.end_xy_m - terrain.node_xy_m).T))
        if distance_m > _FAR_M:
            notes.add(
                "network_far",
                f"Half the river nodes are over {distance_m / 1000:.0f} km from the "
                f"{key.replace('_', ' ')}, which makes plants costly. Check that costs.{key} has "
                "the local lines of this area.",
                f"costs.{key}",
            )
        if (cut_off := np.isnan(found.cost) & (constraints.reason == "")).any():
            hint = ' costs.routes = "least-cost" goes round.' if costs.routes == "straight" else ""
            notes.add(
                "way_barred",
                f"{cut_off.sum():,} river nodes get no powerhouse, as their way to costs.{key} "
                f"crosses barred ground.{hint}",
                f"costs.{key}",
            )
        return found

    crs = terrain.dem.frame.crs
    _note_missing_networks(model, bool(costs.power_grid), bool(costs.roads), notes)
    if costs.roads and "road_per_m" not in costs.model_fields_set and not model.from_quantities:
        notes.add(
            "road_price_assumed",
            f"A new road is assumed to cost {model.road.per_m:g} per metre, plus land and "
            "excavation (costs.road_per_m).",
        )
    return Connections(
        links(costs.power_grid, model.power_line, constraints.barred_to_power, "power_grid"),
        links(costs.roads, model.road, constraints.barred, "roads"),
        serves_intakes=model.from_quantities,
    )


def _note_missing_networks(model: CostModel, has_grid: bool, has_roads: bool, notes: Notes) -> None:
    if not has_grid:
        length_m = model.assumed_line_m
        effect = f"each plant pays for {length_m:,.0f} m of" if length_m else "no plant pays for a"
        notes.add(
            "no_power_grid",
            f"No power grid was given (costs.power_grid), so {effect} power line. Remote plants "
            "look better than they are.",
        )
    if not has_roads and model.assumed_road_m:
        notes.add(
            "no_roads",
            "No roads were given (costs.roads), so each plant pays for "
            f"{model.assumed_road_m:,.0f} m of road to its intake and as much to its powerhouse. "
            "Remote plants need far more.",
        )


@dataclass(frozen=True)
class _Router:
    terrain: Terrain
    prices: GroundPrices
    route: Route
    barred: Bools | None
    shapes: Any

    def links(self, least_cost: bool) -> Links:
        """A way over the grid of cells is taken only where it beats the straight line."""
        terrain = self.terrain
        strip, end_xy_m = self._straight(terrain.network.cell)
        winding, next_cell = np.zeros(terrain.network.size, np.bool_), None
        if least_cost:
            next_cell = self._cheapest_steps()
            ground_m, cell_m = terrain.dem.ground_m, terrain.dem.frame.grid.cell_m
            way, ends = path_strips(
                self.prices, ground_m, cell_m, self.route, next_cell, terrain.network.cell
            )
            rest, way_end_xy_m = self._straight(ends)
            way = Strip(*np.add(way, rest))
            winding = self.route.cost(way) < np.nan_to_num(self.route.cost(strip), nan=np.inf)
            strip = Strip(*np.where(winding, way, strip))
            end_xy_m = np.where(winding[:, None], way_end_xy_m, end_xy_m)
        network = gpd.GeoDataFrame(geometry=list(self.shapes), crs=terrain.dem.frame.crs)
        return Links(strip, self.route.cost(strip), end_xy_m, network, winding, next_cell)

    def _straight(self, cells: Ints) -> tuple[Strip, Floats]:
        """To the nearest point of the network."""
        dem, grid = self.terrain.dem, self.terrain.dem.frame.grid
        starts = grid.positions(cells)
        points = shapely.points(grid.to_map(starts))
        _, nearest = shapely.STRtree(self.shapes).query_nearest(points, all_matches=False)
        lines = shapely.shortest_line(points, self.shapes[nearest])
        end_xy_m = shapely.get_coordinates(lines)[1::2]
        ends = np.ascontiguousarray(grid.from_map(end_xy_m))
        strip = np.array(straight_strips(self.prices, grid.cell_m, starts, ends))
        if np.isfinite(self.route.max_grade):
            strip *= zigzag_factors(dem.ground_m, grid.cell_m, self.route.max_grade, starts, ends)
        if self.barred is not None and self.barred.any():
            ones = by_strips(self.barred.__getitem__, dem.ground_m)
            barred_m = straight_strips(GroundPrices(ones, ones), grid.cell_m, starts, ends)[1]
            strip[:, barred_m > 0] = np.nan
        return Strip(*strip), end_xy_m

    def _cheapest_steps(self) -> Ints:
        terrain, dem = self.terrain, self.terrain.dem

        def price_in(rows: slice) -> Floats:
            price = self.route.cost(GroundPrices(*(one[rows] for one in self.prices)).along(1.0))
            return price if self.barred is None else np.where(self.barred[rows], np.nan, price)

        price = by_strips(price_in, dem.ground_m, price_in(slice(1)).dtype)
        on_network = rasterise(self.shapes, dem.frame, every_touched_cell=True).ravel()
        ends = np.flatnonzero(on_network | terrain.drainage.on_edge)
        strip, end_xy_m = self._straight(ends)
        # From the map's edge, a line may go on to a part of the network that lies beyond it.
        paid = np.where(
            on_network[ends] | ~on_map(end_xy_m, terrain), self.route.cost(strip), np.nan
        )
        cell_m = float(dem.frame.grid.cell_m)
        return cheapest_steps(price, dem.ground_m, cell_m, self.route.max_grade, ends, paid)
