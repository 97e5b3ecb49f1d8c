"""Which way water leaves each cell, and sums over what lies upstream.

This replaces pyflwdir's `from_dem`, which drains to the lowest neighbour rather than the steepest
and crosses filled hollows without regard to their floor. docs/validation.md compares the two.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from headrace.arrays import Bools, Floats, Ints, Values, kernel, leaf
from headrace.scratch import raster_copy, raster_like
from headrace.terrain import climb
from headrace.terrain.climb import OUTLET as OUTLET
from headrace.terrain.spill import spill_levels
from headrace.terrain.windows import WINDOW_CELLS, Window, on_windows, windows_of, with_rim


@dataclass(frozen=True)
class Drainage:
    """Flow directions over flat cell indices. What is made from them is on disk if they are."""

    next_cell: Ints  # OUTLET where water leaves the map, and on missing ground
    # Every cell with ground, each after the cell that it drains to, and otherwise row by row. So a
    # pass in this order reads a raster nearly from end to end.
    order: Ints
    on_edge: Bools  # beside the map's border or missing ground
    # The surface that was routed, and where the search came from.
    search: tuple[Floats, Ints] | None = None

    def raster(self, dtype: Any, fill: float = 0) -> Any:
        """A new one for brief use, over flat cell indices."""
        return raster_like(self.next_cell, dtype, fill, brief=True)

    def marks(self, cells: Ints) -> Bools:
        marked: Bools = self.raster(np.bool_)
        marked[cells] = True
        return marked

    def accumulate(self, per_cell: Values | Bools) -> Floats:
        """Sum of a quantity over each cell and all cells that drain through it."""
        total = self.raster(np.float64)
        np.copyto(total.reshape(np.shape(per_cell) or -1), per_cell)
        _accumulate(self.next_cell, self.order, total)
        return np.asarray(total)

    def cells_drained(self) -> Ints:
        """How many cells drain through each, with itself."""
        total = self.raster(np.int32, 1)
        _accumulate(self.next_cell, self.order, total)
        return np.asarray(total)

    def below(self, marked: Bools, among: Bools | None = None) -> Bools:
        """Cells that are marked, or that water from a marked cell reaches."""
        reached: Bools = self.raster(np.bool_)
        _mark_below(self.next_cell, marked.ravel(), reached)
        return reached if among is None else np.logical_and(reached, among, out=reached)

    def above(self, marked: Bools) -> Bools:
        """Cells that are marked, or whose water reaches a marked cell."""
        reaches = self.raster(np.bool_)
        np.copyto(reaches, marked.ravel())
        _mark_above(self.next_cell, self.order, reaches)
        return np.asarray(reaches)

    def course(self, cell: int, most_cells: float = np.inf) -> Ints:
        """This cell and those downstream of it."""
        cells = [cell]
        while self.next_cell[cells[-1]] != OUTLET and len(cells) < most_cells:
            cells.append(self.next_cell[cells[-1]])
        return np.array(cells, np.int64)

    def first_label_downstream(self, labels: Ints) -> Ints:
        """For each cell, the first label (0 or more) that its water meets; else -1."""
        cells = np.flatnonzero(labels >= 0)
        return self.first_met(cells, labels.ravel()[cells])

    def first_met(self, cells: Ints, labels: Ints | None = None) -> Ints:
        """For each cell, which of these cells its water meets first, or their label; else -1."""
        met = self.raster(np.int32, -1)
        met[cells] = np.arange(len(cells)) if labels is None else labels
        _spread_upstream(self.next_cell, self.order, met)
        return np.asarray(met)

    def lowest_first(self, marked: Bools) -> Ints:
        """The marked cells as the search took them, and each after the cell that it drains to."""
        assert self.search
        cells = climb.in_order_of_search(*self.search, marked)
        return _after_next(
            self.next_cell, cells, raster_copy(marked, brief=True), np.empty_like(cells)
        )

    def redirected(self, next_cell: Ints) -> "Drainage":
        assert self.search
        return replace(self, next_cell=next_cell, order=_row_order(next_cell, self.search[0]))


def route(
    surface_m: Floats, sinks: Ints | None = None, window_cells: int | None = None
) -> Drainage:
    """Drain every cell to the map's edge, or to one of the `sinks` cells.

    A search climbs from the edge, always taking the lowest cell that it has reached. Each cell
    drains to its steepest lower neighbour among those already taken, or else back along the
    search. Water thus leaves a hollow along its floor and over its lowest sill, and crosses a flat
    by a shortest path, with no cell's height changed.

    Most of this is worked out in windows with sides of `window_cells`, whose size changes nothing.
    """
    surface = np.ascontiguousarray(surface_m, np.float32)
    sinks = np.zeros(0, np.int32) if sinks is None else np.asarray(sinks, np.int32)
    windows = windows_of(surface.shape, window_cells or WINDOW_CELLS)
    sink_places = np.column_stack(np.divmod(sinks, surface.shape[1]))

    def ground(window: Window) -> tuple[Floats, Bools]:
        part_m = with_rim(surface, window, np.nan)
        is_sink = np.zeros(part_m.shape, np.bool_)
        places = sink_places - [span.start - 1 for span in window]
        is_sink[tuple(places[((places >= 0) & (places < part_m.shape)).all(axis=1)].T)] = True
        return part_m, is_sink

    pit, level_m = spill_levels(surface, windows, ground)
    next_cell, on_edge = raster_like(surface, np.int32), raster_like(surface, np.bool_)
    comes_from, state = raster_like(surface, np.uint8), raster_like(surface, np.uint8, brief=True)
    for window, (way, *others) in on_windows(
        climb.survey_slopes, lambda w: (*ground(w), level_m.take(with_rim(pit, w, 0))), windows
    ):
        climb.fill_next_cells(next_cell, way, window[0].start, window[1].start)
        comes_from[window], state[window], on_edge[window] = others
    pit, next_cell, comes_from = pit[:0].copy(), next_cell.ravel(), comes_from.ravel()
    climb.drain_pools(surface, comes_from, state.ravel(), sinks, next_cell)
    order = _row_order(next_cell, surface)
    return Drainage(next_cell, order, on_edge.ravel(), (surface, comes_from))


def _row_order(next_cell: Ints, surface_m: Floats) -> Ints:
    has_ground = raster_like(next_cell, np.bool_, brief=True)
    np.equal(surface_m.ravel(), surface_m.ravel(), out=has_ground)  # NaN equals nothing
    every_cell = np.zeros(0, np.int32)
    return _after_next(next_cell, every_cell, has_ground, raster_like(next_cell, np.int32))


@kernel
def _after_next(next_cell: Ints, cells: Ints, waits: Bools, order: Ints) -> Ints:
    """The cells that wait, each after the one that it drains to, and otherwise in the order of
    `cells`, or row by row if that is empty.
    """
    count = 0
    for index in range(len(cells) or len(waits)):
        first, cell = count, cells[index] if len(cells) else index
        while cell != OUTLET and waits[cell]:
            waits[cell], order[count], count, cell = False, cell, count + 1, next_cell[cell]
        for step in range((count - first) // 2):
            one, other = first + step, count - 1 - step
            order[one], order[other] = order[other], order[one]
    return order[:count]


@leaf
def _accumulate(next_cell: Ints, order: Ints, total: Floats | Ints) -> None:
    for index in range(len(order) - 1, -1, -1):
        cell = order[index]
        if next_cell[cell] != OUTLET:
            total[next_cell[cell]] += total[cell]


@leaf
def _mark_below(next_cell: Ints, marked: Bools, reached: Bools) -> None:
    for start in range(len(marked)):
        cell = start if marked[start] else OUTLET
        while cell != OUTLET and not reached[cell]:
            reached[cell], cell = True, next_cell[cell]


@leaf
def _mark_above(next_cell: Ints, order: Ints, marked: Bools) -> None:
    for cell in order:
        if next_cell[cell] != OUTLET and marked[next_cell[cell]]:
            marked[cell] = True


@leaf
def _spread_upstream(next_cell: Ints, order: Ints, labels: Ints) -> None:
    for cell in order:
        if labels[cell] < 0 and next_cell[cell] != OUTLET:
            labels[cell] = labels[next_cell[cell]]
