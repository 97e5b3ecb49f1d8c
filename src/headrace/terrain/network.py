"""The river network: a tree of nodes, one per river cell."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from headrace.arrays import Bools, Floats, Ints, kernel
from headrace.scratch import new_raster
from headrace.terrain.grid import Grid
from headrace.terrain.routing import OUTLET, Drainage
from headrace.terrain.windows import by_strips

# Shorter branches along drawn lines are left by rasterising, at corners and overshoots.
_MIN_BRANCH_CELLS = 4
_FORK_CELLS = 2
# Our assumption: a river is cut if this share of its catchment, or this area, is off the map.
_CUT_SHARE, _LARGE_RIVER_KM2 = 0.1, 50.0


@dataclass(frozen=True)
class Network:
    """Arrays over nodes. A node's number is below that of the node it drains to.

    A stem is a river from its source to where it joins a larger one; a reach is the part of a stem
    from one confluence to the next. The nodes of each have consecutive numbers.
    """

    next_node: Ints  # OUTLET at the end of a river
    step_m: Floats  # to the next node; 0 at an outlet
    cell: Ints
    catchment_km2: Floats
    touches_edge: Bools  # the catchment does, so it may be larger
    beyond_km2: Floats | None = None  # a guess of its area beyond the edge, if one was made

    @cached_property
    def edge_cut(self) -> Bools:
        """Whether water probably enters over the map's edge."""
        if self.beyond_km2 is None:
            return self.touches_edge
        return is_cut(self.beyond_km2, self.catchment_km2)

    @property
    def size(self) -> int:
        return len(self.next_node)

    @cached_property
    def stem_bounds(self) -> Ints:
        """First node of each stem, then the number of nodes."""
        return np.append(np.flatnonzero(self._inflows == 0), self.size)

    @cached_property
    def reach_bounds(self) -> Ints:
        """First node of each reach, then the number of nodes."""
        return np.append(np.flatnonzero(self._inflows != 1), self.size)

    @cached_property
    def reach(self) -> Ints:
        """Each node's reach."""
        return np.cumsum(self._inflows != 1) - 1

    @cached_property
    def next_reach(self) -> Ints:
        below = self.next_node[self.reach_bounds[1:] - 1]
        return np.where(below == OUTLET, OUTLET, self.reach[below])

    @cached_property
    def _inflows(self) -> Ints:
        return np.bincount(self.next_node[self.next_node != OUTLET], minlength=self.size)

    def stems(self) -> Iterator[slice]:
        """Tributaries come before the stem that they join."""
        return (slice(first, end) for first, end in pairwise(self.stem_bounds))

    def node_raster(self, grid: Grid, on_disk: bool = False) -> Ints:
        """The node in each cell, or -1."""
        nodes = new_raster(grid.shape, np.int32, on_disk, -1)
        nodes.flat[self.cell] = np.arange(self.size)
        return nodes

    def nodes_at(self, cells: Ints) -> Ints:
        """The node in each of these cells, or -1. For a few cells, this needs no raster."""
        if not self.size:
            return np.full(cells.shape, -1)
        by_cell, sorted_cells = self._by_cell
        nodes = by_cell[np.searchsorted(sorted_cells, cells).clip(max=self.size - 1)]
        return np.where(self.cell[nodes] == cells, nodes, -1)

    def first_nodes(self, drainage: Drainage, cells: Ints) -> Ints:
        """The first node that the water of each of these cells meets, or -1."""
        is_river = drainage.marks(self.cell)
        return self.nodes_at(_first_marked(drainage.next_cell, is_river, cells))

    @cached_property
    def _by_cell(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.cell)
        return order, self.cell[order]

    def path(self, first: int, last: int) -> Ints:
        """The nodes from `first` down to `last`, both included."""
        nodes = [first]
        while nodes[-1] != last:
            if self.next_node[nodes[-1]] == OUTLET:
                raise ValueError(f"node {last} is not downstream of node {first}")
            nodes.append(self.next_node[nodes[-1]])
        return np.array(nodes)


def is_cut(beyond_km2: Floats, catchment_km2: Floats) -> Bools:
    """Whether the area beyond the edge is over a tenth of the catchment on the map.

    A large river's area beyond the edge can be far above its guess, so it stays cut to its mouth.
    """
    return np.asarray(beyond_km2 > np.minimum(_CUT_SHARE * catchment_km2, _LARGE_RIVER_KM2))


def network_from_threshold(grid: Grid, drainage: Drainage, min_catchment_km2: float) -> Network:
    """Rivers wherever at least this much ground drains."""
    drained = drainage.cells_drained()
    return network_on_cells(grid, drainage, _large(grid, drained, min_catchment_km2), drained)


def network_along_lines(
    grid: Grid, drainage: Drainage, on_line: Bools, min_branch_cells: int = 0
) -> Network:
    """Rivers on the marked cells, with the gaps between them closed along the drainage."""
    on_line = on_line.ravel()
    reaches_line, drained = drainage.above(on_line), drainage.cells_drained()
    rough = network_on_cells(grid, drainage, drainage.below(on_line, reaches_line), drained)
    real = drainage.raster(np.bool_)
    for stem in rough.stems():
        cells = rough.cell[stem]
        real[cells] = on_line[cells].sum() >= max(min_branch_cells, _MIN_BRANCH_CELLS)
    return network_on_cells(grid, drainage, drainage.below(real, reaches_line), drained)


def with_larger_streams(
    grid: Grid, drainage: Drainage, network: Network, min_catchment_km2: float
) -> Network:
    """The network, and rivers wherever else at least this much ground drains."""
    drained = drainage.cells_drained()
    is_river = _large(grid, drained, min_catchment_km2)
    is_river[network.cell] = True
    # A small line that ends short of a river is joined to it, and one that meets none stays short.
    is_river = drainage.below(is_river, drainage.above(is_river))
    return network_on_cells(grid, drainage, is_river, drained)


def network_within(grid: Grid, drainage: Drainage, network: Network, inside: Bools) -> Network:
    """The rivers on the marked ground, with the stretches on which they leave it and come back."""
    kept = drainage.marks(network.cell[inside.ravel()[network.cell]])
    return network_on_cells(grid, drainage, drainage.below(kept, drainage.above(kept)))


def without_side_arms(grid: Grid, drainage: Drainage, network: Network) -> tuple[Network, int]:
    """The network without branches that start at another river's bank, and their number.

    Where a drawn river forks, all water takes one arm. The other would be a false tributary.
    It is known by being the smaller river, or by joining the same river again.
    """
    if not network.size:
        return network, 0
    sources, ends = network.stem_bounds[:-1], network.stem_bounds[1:]
    span = np.arange(-_FORK_CELLS, _FORK_CELLS + 1)
    row, column = (
        place[:, None] + span for place in np.divmod(network.cell[sources], grid.shape[1])
    )
    # Above and below the map there is no node anyway.
    on_map = ((column >= 0) & (column < grid.shape[1]))[:, None, :]
    cells = np.where(on_map, row[:, :, None] * grid.shape[1] + column[:, None, :], -1)
    near = network.nodes_at(cells.reshape(len(sources), -1))
    # The spare last entries answer for cells without a node, and for outlets.
    stem = np.append(np.repeat(np.arange(len(sources)), ends - sources), -1)
    joins = np.append(stem[network.next_node[ends - 1]], -1)
    own, other = np.arange(len(sources))[:, None], stem[near]
    at_bank = (near >= 0) & (other != own) & (near - sources[other] >= _MIN_BRANCH_CELLS)
    larger = network.catchment_km2[near] > network.catchment_km2[ends - 1][own]
    is_arm = (at_bank & (larger | (joins[own] == other) | (joins[other] == own))).any(axis=1)
    if not is_arm.any():
        return network, 0
    kept = drainage.marks(network.cell[sources[~is_arm]])
    is_river = drainage.below(kept, drainage.marks(network.cell))
    return network_on_cells(grid, drainage, is_river), int(is_arm.sum())


def strahler_order(network: Network) -> Ints:
    return orders_of_reaches(network.next_reach)


def orders_of_reaches(next_reach: Ints) -> Ints:
    """1 from a source, and one more where two of the highest order meet."""
    order = np.ones(len(next_reach), np.int32)
    highest = np.zeros_like(order)
    for reach, below in enumerate(next_reach):
        if below != OUTLET:
            joined = order[reach] + (order[reach] == highest[below])
            order[below] = max(order[below], joined)
            highest[below] = max(highest[below], order[reach])
    return order


def _large(grid: Grid, drained: Ints, min_catchment_km2: float) -> Bools:
    return by_strips(
        lambda some: drained[some] * grid.cell_km2 >= min_catchment_km2, drained, bool, brief=True
    )


def network_on_cells(
    grid: Grid, drainage: Drainage, is_river: Bools, cells_drained: Ints | None = None
) -> Network:
    drained = drainage.cells_drained() if cells_drained is None else cells_drained
    cells = drainage.lowest_first(is_river)[::-1]
    next_node = _link(drainage, cells)
    order = np.argsort(_stem_mouths(next_node, drained[cells] * grid.cell_km2), kind="stable")
    # The spare last entry answers for OUTLET.
    place = np.full(len(cells) + 1, OUTLET)
    place[order] = np.arange(len(cells))
    cells, next_node = cells[order], place[next_node[order]]
    positions = grid.positions(cells)
    step_m = np.hypot(*(positions[next_node] - positions).T) * grid.cell_m
    return Network(
        next_node=next_node,
        step_m=np.where(next_node == OUTLET, 0.0, step_m),
        cell=cells.astype(np.int64),
        catchment_km2=drained[cells] * grid.cell_km2,
        touches_edge=drainage.below(drainage.on_edge)[cells],
    )


def _link(drainage: Drainage, cells: Ints) -> Ints:
    by_cell = np.argsort(cells)
    ordered = cells[by_cell]
    below = drainage.next_cell[ordered]
    at = np.searchsorted(ordered, below).clip(max=len(cells) - 1)
    next_node = np.empty(len(cells), np.int64)
    next_node[by_cell] = np.where(ordered[at] == below, by_cell[at], OUTLET)
    return next_node


@kernel
def _stem_mouths(next_node: Ints, catchment_km2: Floats) -> Ints:
    """The last node of each node's stem. At a confluence the larger catchment carries on."""
    main = np.full(len(next_node), -1)
    for node, below in enumerate(next_node):
        if below != OUTLET and (
            main[below] < 0 or catchment_km2[node] > catchment_km2[main[below]]
        ):
            main[below] = node
    mouth = np.arange(len(next_node))
    for node in range(len(next_node) - 1, -1, -1):
        if main[node] >= 0:
            mouth[main[node]] = mouth[node]
    return mouth


@kernel
def _first_marked(next_cell: Ints, marked: Bools, cells: Ints) -> Ints:
    """Downstream of each cell; its outlet if there is none."""
    found = np.empty(len(cells), np.int64)
    for index, cell in enumerate(cells):
        while not marked[cell] and next_cell[cell] != OUTLET:
            cell = next_cell[cell]
        found[index] = cell
    return found


def nodes_every(network: Network, step_m: float) -> Bools:
    """Nodes about this far apart along each reach, with both of its ends."""
    chainage_m = np.cumsum(network.step_m) - network.step_m
    starts = network.reach_bounds[:-1]
    count = (chainage_m - chainage_m[starts][network.reach]) // step_m
    is_chosen = np.diff(count, prepend=-1) != 0
    is_chosen[starts] = is_chosen[network.reach_bounds[1:] - 1] = True
    return np.asarray(is_chosen)
