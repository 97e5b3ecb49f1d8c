"""One layout worked out in full: its lines, its profile, its size and its caveats."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from headrace.arrays import Floats
from headrace.terrain.grid import interpolate
from headrace.village.canals import canal_positions
from headrace.village.land import Land
from headrace.village.limits import Community, Limits
from headrace.village.lines import line_lengths_m
from headrace.village.penstocks import CLIFF_SLOPE
from headrace.village.places import Nearby, holds, window_round
from headrace.village.siting import Sites
from headrace.village.sizing import Size
from headrace.village.tariffs import Supply

_MICRO_ENDS_KW = 100
_LARGE_RIVER_KM2 = 300
_LONG_TAILRACE_M = 100
_LONG_LINE_M = 2000

CAVEATS = {
    "edge_cut": "The stream's valley runs off the map, so it may carry more water than is assumed.",
    "uncertain_course": "The map may show the stream in the wrong valley. Check that it is there.",
    "closed_basin": "Much of the stream's water may sink underground above the intake.",
    "large_river": "The intake is on a large river, whose floods can sweep away a simple weir.",
    "cliff": "Part of the pipe's slope is steeper than 60°. It may be a cliff, or a map error.",
    "crosses_stream": "The canal has to bridge a side stream.",
    "leaves_community": "Part of the canal lies beyond the border on the map.",
    "across_river": "The powerhouse is across a river from the village, so it needs a bridge.",
    "long_tailrace": f"The powerhouse is over {_LONG_TAILRACE_M} m from the stream, so its outflow "
    "needs a lined channel.",
    "long_line": f"The power line is over {_LONG_LINE_M // 1000} km long, and hard to keep up.",
    "small_stream": "The stream is small. It may run dry, or be needed for fields and taps.",
    "small_drop": "The drop is small beside the map's error, so far more water may be needed.",
    "steep_canal": "The canal crosses very steep ground, where landslides are likely.",
    "little_power": "At this price, households would buy under half the power that they want.",
    "above_100_kw": f"It is above {_MICRO_ENDS_KW} kW, and the costs come from smaller schemes. "
    "Several small ones may serve better.",
    "grid_cheaper": "Extending the grid would probably cost less.",
    "solar_cheaper": "Solar panels with batteries would probably cost less.",
}
# For tables.
CAVEAT_LABELS = {
    "edge_cut": "valley off the map",
    "uncertain_course": "stream in doubt",
    "closed_basin": "water may sink",
    "large_river": "large river",
    "cliff": "cliff",
    "crosses_stream": "aqueduct",
    "leaves_community": "canal beyond the border",
    "across_river": "across a river",
    "long_tailrace": "long outflow",
    "long_line": "long line",
    "small_stream": "small stream",
    "small_drop": "small drop",
    "steep_canal": "steep ground",
    "little_power": "little power",
    "above_100_kw": "over 100 kW",
    "grid_cheaper": "grid is cheaper",
    "solar_cheaper": "solar is cheaper",
}


@dataclass(frozen=True, eq=False)
class Scheme:
    """Lines are rows of (x, y), in the direction of the water."""

    rank: int  # by cost, or in the paper's method by `tsi`
    tsi: float  # topographic suitability index
    intake_node: int
    catchment_km2: float
    forebay_level_m: float
    drop_m: float
    head_m: float
    canal: Floats
    penstock: Floats
    tailrace: Floats
    power_line: Floats
    canal_m: float
    penstock_plan_m: float
    river_distance_m: float
    village_distance_m: float
    line_m: float
    road_distance_m: float  # NaN without roads
    # Rows of (distance from the forebay, height of the ground), down to the stream's bed.
    profile_m: Floats
    size: Size | None
    caveats: tuple[str, ...]
    # Only where it was priced from its parts:
    parts: dict[str, float] = field(default_factory=dict)
    supply: Supply | None = None
    firm_kw: float = np.nan  # the most power that would have the availability

    @property
    def penstock_m(self) -> float:
        return float(np.hypot(self.penstock_plan_m, self.drop_m))


def work_out(
    land: Land,
    community: Community,
    limits: Limits,
    roads: Nearby | None,
    sites: Sites,
    index: int,
    rank: int,
    size: Size | None,
    wanted_kw: float,
) -> Scheme:
    grid, node = land.grid, int(sites.intake_node[index])
    forebay, foot = sites.forebay[index], sites.powerhouse[index]
    outfall = land.valleys.position[sites.outfall_node[index]]
    way, nth = int(sites.way[index]), int(sites.nth[index])
    canal = grid.to_map(canal_positions(sites.valleys, forebay, way, nth, sites.rules))
    penstock, tailrace = (
        grid.to_map(np.array(ends)) for ends in ((forebay, foot), (foot, outfall))
    )
    down_pipe = _profile_m(land.ground_m, grid.cell_m, forebay, foot)
    to_stream = _profile_m(land.valleys.surface_m, grid.cell_m, foot, outfall)
    to_stream[-1, 1] = land.bed_m[sites.outfall_node[index]]
    river_m, powerhouse = float(to_stream[-1, 0]), penstock[1:]
    village_m = float(shapely.distance(community.load, shapely.Point(penstock[1])))
    village = Nearby(community.load)
    applies = {
        "edge_cut": land.network.edge_cut[node],
        **{name: nodes[node] for name, nodes in land.doubts.items()},
        "large_river": land.network.catchment_km2[node] > _LARGE_RIVER_KM2,
        "cliff": (-np.diff(down_pipe[:, 1]) > CLIFF_SLOPE * np.diff(down_pipe[:, 0])).any(),
        "crosses_stream": _crosses_stream(land, canal),
        "leaves_community": not holds(community.area.buffer(grid.cell_m), canal).all(),
        "across_river": _is_across_river(land, community, limits, penstock[1]),
        "long_tailrace": river_m > _LONG_TAILRACE_M,
        "long_line": village_m > _LONG_LINE_M,
        "little_power": size is not None and size.capacity_kw < wanted_kw / 2,
        "above_100_kw": size is not None and size.capacity_kw > _MICRO_ENDS_KW,
    }
    return Scheme(
        rank=rank,
        tsi=float(sites.tsi[index]),
        intake_node=node,
        catchment_km2=float(land.network.catchment_km2[node]),
        forebay_level_m=float(down_pipe[0, 1]),
        drop_m=float(sites.drop_m[index]),
        head_m=float(sites.head_m[index]),
        canal=canal,
        penstock=penstock,
        tailrace=tailrace,
        power_line=np.vstack([powerhouse, village.nearest(powerhouse)]),
        canal_m=shapely.LineString(canal).length,
        penstock_plan_m=float(sites.penstock_plan_m[index]),
        river_distance_m=river_m,
        village_distance_m=village_m,
        line_m=float(line_lengths_m(land, foot[None], down_pipe[-1:, 1], village)[0]),
        road_distance_m=float(roads.distance_m(powerhouse)[0]) if roads else np.nan,
        profile_m=np.concatenate([down_pipe, to_stream[1:] + np.array([down_pipe[-1, 0], 0])]),
        size=size,
        caveats=tuple(name for name in CAVEATS if applies.get(name)),
    )


def _profile_m(ground_m: Floats, cell_m: float, start: Floats, end: Floats) -> Floats:
    """Heights about a cell apart."""
    cells = float(np.hypot(*(end - start)))
    shares = np.linspace(0, 1, max(round(cells), 1) + 1)
    heights_m = [interpolate(ground_m, *(start + share * (end - start))) for share in shares]
    return np.column_stack([shares * cells * cell_m, heights_m])


def _crosses_stream(land: Land, canal: Floats) -> bool:
    """Away from its intake."""
    near_intake = shapely.Point(canal[0]).buffer(2 * land.grid.cell_m)
    return _crossings(land, shapely.LineString(canal) - near_intake, 0) > 0


def _is_across_river(land: Land, community: Community, limits: Limits, xy_m: Floats) -> bool:
    """A line that crosses a bend twice ends on the bank where it began."""
    if community.village is None:
        return False
    line = shapely.shortest_line(shapely.Point(xy_m), community.village)
    return _crossings(land, line, limits.min_catchment_km2) % 2 == 1


def _crossings(land: Land, line: Any, min_catchment_km2: float) -> int:
    """Points at which the line meets streams of that size."""
    if line.is_empty:
        return 0
    grid, network = land.grid, land.network
    nodes = land.valleys.node_at[window_round(grid, line, 2 * grid.cell_m)]
    nodes = nodes[nodes >= 0]
    nodes = nodes[
        (network.next_node[nodes] >= 0) & (network.catchment_km2[nodes] >= min_catchment_km2)
    ]
    ends = [grid.to_map(land.valleys.position[end]) for end in (nodes, network.next_node[nodes])]
    met = shapely.intersection(shapely.linestrings(np.stack(ends, axis=1)), line)
    return len(np.unique(shapely.get_coordinates(met).round(3), axis=0))
