"""Where in a community a forebay or a powerhouse may stand."""

import numpy as np
from scipy.ndimage import maximum_filter

from headrace.arrays import Bools, Floats, Ints
from headrace.terrain.contours import BELOW_LEVEL_M
from headrace.village.land import Land
from headrace.village.limits import Community, Limits
from headrace.village.places import Nearby, cells_in, holds, positions_where, window_round

_BLOCKS_PER_CANAL = 16


class PowerhouseBounds:
    REASONS = ("no_room", "zones", "far_from_village", "far_from_road")

    def __init__(self, community: Community, limits: Limits, roads: Nearby | None) -> None:
        village = Nearby(community.load) if limits.max_village_distance_m else None
        self._inside = community.area, community.keep_to
        self._near = (village, limits.max_village_distance_m), (roads, limits.max_road_distance_m)

    def judge(self, xy_m: Floats) -> tuple[Ints, Floats]:
        """How many tests in a row each place passes, and by how far it misses a distance."""
        every = np.ones(len(xy_m), np.bool_)
        inside = [every if shape is None else holds(shape, xy_m) for shape in self._inside]
        beyond_m = np.array(
            [
                nearby.distance_m(xy_m) - limit_m if nearby and limit_m else np.zeros(len(xy_m))
                for nearby, limit_m in self._near
            ]
        )
        return np.cumprod([*inside, *(beyond_m <= 0)], axis=0).sum(axis=0), beyond_m.max(axis=0)


def stream_nodes(land: Land, community: Community) -> Ints:
    """A stream on the border counts."""
    reach = community.area.buffer(land.grid.cell_m)
    nodes = land.valleys.node_at[window_round(land.grid, reach, 0)]
    nodes = nodes[nodes >= 0]
    return nodes[holds(reach, land.grid.to_map(land.valleys.position[nodes]))]


def cells_near_streams(
    land: Land, community: Community, limits: Limits, stream_m: Floats
) -> Floats:
    """Cells of the community, within reach of a stream and within its streams' range of height."""
    grid, window = land.grid, window_round(land.grid, community.area, 0)
    ground_m = land.ground_m[window]
    in_range = (ground_m >= stream_m.min()) & (ground_m <= stream_m.max())
    in_range &= land.valleys.node_at[window] < 0
    cells = positions_where(in_range, window)
    stream = land.valleys.position[land.nearest_node[window][in_range]]
    reach_m = min(limits.max_canal_m, limits.max_penstock_m + limits.max_river_distance_m)
    cells = cells[np.hypot(*(cells - stream).T) <= reach_m / grid.cell_m + 1]
    return np.asarray(cells[holds(community.area, grid.to_map(cells))])


def barred_cells(land: Land, community: Community, limits: Limits) -> Bools:
    """The region's barred cells, and those that the community's zones bar within its reach."""
    if community.keep_to is None and community.keep_out is None:
        return land.valleys.barred
    grid, barred = land.grid, land.valleys.barred.copy()
    window = window_round(grid, community.area, limits.reach_m)
    if community.keep_out is not None:
        # Past half a diagonal, so every cell that it touches.
        barred[window] |= cells_in(grid, community.keep_out.buffer(0.72 * grid.cell_m), window)
    if community.keep_to is not None:
        outside = ~cells_in(grid, community.keep_to, window)
        # A zone for one bank ends at the stream, which must stay open to the intake.
        stream = land.valleys.node_at[window] >= 0
        beside = community.keep_to.buffer(grid.cell_m)
        outside[stream] = ~holds(beside, grid.to_map(positions_where(stream, window)))
        barred[window] |= outside
    return barred


def may_be_fed(land: Land, cells: Floats, limits: Limits, among: Ints | None = None) -> Bools:
    """False where no large stream within a canal's length is as high, judged on coarse blocks.

    This only saves tracing canals that are bound to fail. `among` are the only nodes that count.
    """
    reach = limits.max_canal_m / land.grid.cell_m + 1.5  # an intake may be a step below its node
    block = max(reach / _BLOCKS_PER_CANAL, 1)
    origin = cells.min(axis=0) - reach
    shape = ((cells.max(axis=0) + reach - origin) // block).astype(int) + 1
    stream = ((land.valleys.position - origin) // block).astype(int)
    large = land.network.catchment_km2 >= limits.min_catchment_km2
    if among is not None:
        large &= np.bincount(among, minlength=len(large)) > 0
    large &= ((stream >= 0) & (stream < shape)).all(axis=1)
    highest_m = np.full(shape, -np.inf)
    np.maximum.at(highest_m, tuple(stream[large].T), land.bed_m[large])
    blocks = int(np.ceil(reach / block))
    gaps = np.maximum(np.abs(np.arange(-blocks, blocks + 1)) - 1, 0) * block
    highest_m = maximum_filter(highest_m, footprint=np.hypot(gaps, gaps[:, None]) <= reach)
    in_reach_m = highest_m[tuple(((cells - origin) // block).astype(int).T)]
    return np.asarray(in_reach_m + 2 * BELOW_LEVEL_M >= land.ground_m[tuple(cells.astype(int).T)])
