"""The line from a powerhouse to the households, and the way from the road."""

from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree

from headrace.arrays import Floats, Ints, kernel, leaf
from headrace.terrain.segments import Position, Valleys, next_piece, position_of
from headrace.village.land import Land
from headrace.village.places import Nearby

# Our assumptions: a smaller stream is forded or bridged with logs, and homes that are nearer to
# each other form one settlement.
RIVER_KM2 = 10.0
_SETTLEMENT_M = 200.0
_NO_RIVER = -1


def line_lengths_m(land: Land, places: Floats, place_m: Floats, to: Nearby) -> Floats:
    """Straight from grid positions at these heights to the nearest point, with the climb."""
    xy_m = land.grid.to_map(places)
    end_m = to.nearest(xy_m)
    cells, is_on_map = land.grid.cells_at(end_m)
    rise_m = np.where(is_on_map, np.nan_to_num(land.ground_m.ravel()[cells] - place_m), 0)
    return np.asarray(np.sqrt(((end_m - xy_m) ** 2).sum(axis=1) + rise_m**2))


def rivers_between(land: Land, places: Floats, village: Nearby) -> Ints:
    """A node of the largest river that parts each place from the village, or -1."""
    ends = land.grid.from_map(village.nearest(land.grid.to_map(places)))
    # A hair aside, so that no line runs exactly through a node or a cell's corner.
    return _rivers_between(land.valleys, places + np.array([1.3e-3, 0.7e-3]), ends)


def links_m(settlements: Any) -> float:
    """The shortest network that joins the settlements, without the lines within them.

    >>> links_m(shapely.multipoints([(0, 0), (50, 0), (1050, 0), (50, 400)]))
    1400.0
    """
    middles = shapely.centroid(shapely.get_parts(settlements))
    edges = shapely.get_parts(shapely.delaunay_triangles(shapely.multipoints(middles), 1, True))
    if not len(edges):
        return 0.0
    places, ends = np.unique(shapely.get_coordinates(edges), axis=0, return_inverse=True)
    graph = coo_array((shapely.length(edges), ends.reshape(-1, 2).T), shape=(len(places),) * 2)
    lengths_m = minimum_spanning_tree(graph.toarray() if len(places) < 3 else graph.tocsr()).data
    return float(lengths_m[lengths_m > _SETTLEMENT_M].sum())


@kernel
def _rivers_between(valleys: Valleys, starts: Floats, ends: Floats) -> Ints:
    """A line that crosses a bend twice ends on the bank where it began, so such pairs cancel."""
    found, crossed = np.full(len(starts), _NO_RIVER), np.empty(64, np.int64)
    for i in range(len(starts)):
        count = _crossings(valleys, position_of(starts, i), position_of(ends, i), crossed)
        if count > 1:
            crossed[:count] = crossed[:count][np.argsort(-valleys.catchment_km2[crossed[:count]])]
        at = 0
        while at + 1 < count and _is_one_river(valleys, crossed[at], crossed[at + 1]):
            at += 2
        if at < count:
            found[i] = crossed[at]
    return found


@leaf
def _is_one_river(valleys: Valleys, larger: int, smaller: int) -> bool:
    """Whether the smaller node flows to the larger, and brings most of its water."""
    km2, node = valleys.catchment_km2, smaller
    if km2[smaller] <= 0.8 * km2[larger]:
        return False
    while node >= 0 and km2[node] < km2[larger]:
        node = valleys.next_node[node]
    return node == larger


@leaf
def _crossings(valleys: Valleys, start: Position, end: Position, crossed: Ints) -> int:
    """Write the nodes whose step downstream the line crosses, and count them."""
    rows, columns = valleys.node_at.shape
    count, done = 0, 0.0
    while done < 1.0:
        row, column, done = next_piece(start, end, done)
        if not (0 <= row < rows and 0 <= column < columns):
            break
        here = valleys.node_at[row, column]
        if here < 0 or valleys.catchment_km2[here] < RIVER_KM2:
            continue
        # The river in this cell is the step that leaves it and the steps that arrive.
        for r in range(max(row - 1, 0), min(row + 2, rows)):
            for c in range(max(column - 1, 0), min(column + 2, columns)):
                node = valleys.node_at[r, c]
                if node < 0 or valleys.catchment_km2[node] < RIVER_KM2:
                    continue
                below = valleys.next_node[node]
                if below < 0 or (node != here and below != here):
                    continue
                a, b = position_of(valleys.position, node), position_of(valleys.position, below)
                is_new = count < len(crossed)
                for earlier in range(count):
                    is_new &= crossed[earlier] != node
                if is_new and _parts(start, end, a, b) and _parts(a, b, start, end):
                    crossed[count] = node
                    count += 1
    return count


@leaf
def _parts(start: Position, end: Position, a: Position, b: Position) -> bool:
    """Whether a and b lie on different sides of the line through start and end."""
    down, right = end[0] - start[0], end[1] - start[1]
    side_a = down * (a[1] - start[1]) - right * (a[0] - start[0])
    side_b = down * (b[1] - start[1]) - right * (b[0] - start[0])
    return side_a * side_b < 0
