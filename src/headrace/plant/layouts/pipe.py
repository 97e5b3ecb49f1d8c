"""A buried pipe along the river, which may cut its bends."""

from collections.abc import Iterator

import numpy as np

from headrace.arrays import Floats, Ints, kernel, leaf
from headrace.plant.ground import FIELDS, GroundPrices, Strip, add_segment
from headrace.plant.layouts.base import Alignment, Layout, LayoutRules, end_of_run
from headrace.plant.layouts.forebay import TRENCH_COVER_M
from headrace.plant.sites import Sites
from headrace.terrain.routing import OUTLET
from headrace.terrain.segments import Position, Valleys, next_piece, position_of

# A pipe goes from a node straight to the one that is any of these many steps further down.
_SPANS = np.array([1, 2, 3, 5, 8, 13, 21, 34])
_LONGEST_CUT_M = 1200.0
# Over a higher spur, the pipe would need more air valves and length than the cut saves.
_MOST_CLIMB_M = 20.0
# A cut is taken if it has less length, with a metre of full side cut counted as this many.
SIDE_CUT_WEIGHT = 1.5


class Pipe(Layout):
    follows_river = True

    def __init__(self, valleys: Valleys, prices: GroundPrices, rules: LayoutRules) -> None:
        super().__init__(valleys, prices, rules)
        self._spans = _SPANS if rules.cut_bends else _SPANS[:1]
        self._chords = _chords(valleys, prices, self._spans)

    def lay_out(self, sites: Sites) -> Alignment:
        ends = sites.intake.astype(np.int64), sites.powerhouse.astype(np.int64)
        return Alignment.of(Strip(*_pipes(self.valleys, self._spans, self._chords, *ends)))

    def lines(self, site: Sites) -> Iterator[tuple[str, Floats]]:
        ends = int(site.intake[0]), int(site.powerhouse[0])
        nodes, _, before = _best_ways(self.valleys, self._spans, self._chords, *ends)
        corners = [len(nodes) - 1]
        while corners[-1]:
            corners.append(before[corners[-1]])
        yield "penstock", self.valleys.position[nodes[corners[::-1]]]


@kernel
def _chords(valleys: Valleys, prices: GroundPrices, spans: Ints) -> Floats:
    """(node, span): the fields of a Strip, then the highest ground, which is infinite if the line
    cannot be built.
    """
    chords = np.zeros((len(valleys.next_node), len(spans), FIELDS + 1))
    for node in range(len(chords)):
        start, below, steps = position_of(valleys.position, node), node, 0
        most_m = valleys.surface_m[int(start[0]), int(start[1])] + _MOST_CLIMB_M
        for index, span in enumerate(spans):
            while steps < span and below != OUTLET:
                below, steps = valleys.next_node[below], steps + 1
            chord, top_m = chords[node, index], np.inf
            if below != OUTLET:
                end = position_of(valleys.position, below)
                add_segment(chord, prices, valleys.cell_m, start, end)
                top_m = -np.inf if span == 1 else _highest_m(valleys, start, end)
            fits = span == 1 or (top_m <= most_m and chord[0] <= _LONGEST_CUT_M)
            chord[FIELDS] = top_m if fits else np.inf
    return chords


@leaf
def _highest_m(valleys: Valleys, start: Position, end: Position) -> float:
    highest_m, done = -np.inf, 0.0
    while done < 1.0:
        row, column, done = next_piece(start, end, done)
        if valleys.barred[row, column]:
            return np.inf
        highest_m = max(highest_m, valleys.surface_m[row, column])
    return highest_m


@kernel
def _best_ways(
    valleys: Valleys, spans: Ints, chords: Floats, intake: int, last: int
) -> tuple[Ints, Floats, Ints]:
    """The nodes from the intake to `last`; for each, the best pipe to it and its last corner.

    Water must reach every point of the pipe, so none lies above the intake.
    """
    river = [intake]
    while river[-1] != last:
        river.append(valleys.next_node[river[-1]])
    nodes, at = np.array(river), position_of(valleys.position, intake)
    level_m = valleys.surface_m[int(at[0]), int(at[1])] + TRENCH_COVER_M
    strips, before = np.zeros((len(nodes), FIELDS)), np.zeros(len(nodes), np.int64)
    for end in range(1, len(nodes)):
        least, best = np.inf, 0
        for index, span in enumerate(spans):
            if span <= end and chords[nodes[end - span], index, FIELDS] <= level_m:
                chord, so_far = chords[nodes[end - span], index], strips[end - span]
                effort = so_far[0] + chord[0] + SIDE_CUT_WEIGHT * (so_far[3] + chord[3])
                if effort < least:
                    least, best = effort, index
        start = before[end] = end - spans[best]
        for field in range(FIELDS):
            strips[end, field] = strips[start, field] + chords[nodes[start], best, field]
    return nodes, strips, before


@kernel
def _pipes(valleys: Valleys, spans: Ints, chords: Floats, intake: Ints, powerhouse: Ints) -> Floats:
    penstock, first = np.zeros((FIELDS, len(intake))), 0
    while first < len(intake):
        end = end_of_run(intake, powerhouse, first)
        nodes, strips, _ = _best_ways(valleys, spans, chords, intake[first], powerhouse[end - 1])
        step = 0
        for i in range(first, end):
            while nodes[step] != powerhouse[i]:
                step += 1
            for field in range(FIELDS):
                penstock[field, i] = strips[step, field]
        first = end
    return penstock
