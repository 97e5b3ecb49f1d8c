"""Which of a user's plants want the same water, so that no total counts it twice."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from headrace.arrays import Bools, Floats, Ints
from headrace.grass.plants import cells_along
from headrace.grass.sides import Sides
from headrace.notes import Notes, listed
from headrace.siting.rivals import best_set, shared_water
from headrace.terrain.grid import Grid

# Our assumptions: two drawings of one river, or two copies of one, lie this near for this far.
_NEAR_M, _NEAR_FOR_M = 50.0, 150.0
_SAME_M, _SAME_FOR_M = 1.0, 20.0
# Works that start further than this from their plant's line take the water of another stream.
_OFF_THE_LINE_M = 100.0


@dataclass(frozen=True)
class Rivals:
    sides: Sides
    owner: Any  # the plant of each side: its name, or its row
    conflicts: Bools  # intake by intake

    def best_sides(self, value: Floats) -> Bools:
        """One side of each intake, unless a better intake of the same plant has its water."""
        best = np.flatnonzero(self.sides.best(value))
        conflicts = self._among(best) & (self.owner[best, None] == self.owner[best])
        kept = best_set(value[best], conflicts)
        for loser in np.argsort(-value[best], kind="stable"):  # a plant that does not pay has one
            kept[loser] |= not conflicts[loser, kept].any()
        return np.isin(np.arange(len(value)), best[kept])

    def buildable(self, value: Floats, what: str, notes: Notes) -> Bools:
        """The sides that can be built together and have the most of `what`."""
        best = np.flatnonzero(self.sides.best(value))
        conflicts, names = self._among(best), self.sides.name[best]
        kept = best_set(value[best], conflicts)
        pairs = dict.fromkeys(
            f"two intakes or banks of {one}" if one == other else f"{one} with {other}"
            for one, other in names[np.argwhere(np.triu(conflicts))]
        )
        if pairs:
            dropped = [n for n in dict.fromkeys(names[value[best] > 0]) if n not in names[kept]]
            without = f", without {listed(dropped)}" if dropped else ""
            notes.add(
                "plants_share_water",
                f"Some plants use the same water, and cannot both be built: {listed(list(pairs))}. "
                f"The total is that of the set with the most {what}{without}. The tables keep "
                "every row, so add up only those whose in_total is yes.",
            )
        return np.isin(np.arange(len(value)), best[kept])

    def _among(self, sides: Ints) -> Bools:
        intakes = self.sides.intake[sides]
        return np.asarray(self.conflicts[np.ix_(intakes, intakes)])


def find_rivals(sides: Sides, owner: Any, plants: Any, lines: Any, grid: Grid) -> Rivals:
    """`plants` and `lines` are by row of the plant layer, and `owner` names one of `plants`."""
    first_side = np.unique(sides.intake, return_index=True)[1]
    ends = np.array([_free_ends(sides.shapes[sides.side == side]) for side in first_side], object)
    row, off_m = np.full(len(ends), -1), np.zeros(len(ends))
    is_drawn = shapely.length(lines) > 0
    for intake, points in enumerate(ends):
        if len(own := np.flatnonzero((plants == owner[first_side[intake]]) & is_drawn)):
            row[intake] = own[shapely.hausdorff_distance(lines[own], points).argmin()]
            off_m[intake] = shapely.distance(shapely.get_parts(points), lines[row[intake]]).max()
    on_line = np.array(
        [
            at >= 0 and off <= off_m[row == at].min() + _OFF_THE_LINE_M
            for at, off in zip(row, off_m, strict=True)
        ],
        np.bool_,
    )
    reaches = [
        lines[at] if on else shapely.LineString(shapely.get_coordinates(points))
        for at, on, points in zip(row, on_line, ends, strict=True)
    ]
    # Of an intake on a stream that is not drawn, only the two ends are known.
    conflicts = overlapping(np.array(reaches, object), grid) & (on_line[:, None] == on_line)
    conflicts |= (row[:, None] == row) & on_line[:, None] & on_line
    np.fill_diagonal(conflicts, False)
    return Rivals(sides, owner, conflicts)


def overlapping(lines: Any, grid: Grid) -> Bools:
    """Line by line: whether two follow the same stretch of river. They may meet, or cross."""
    # Lines that were traced on the cells are exact, and two of them side by side are two streams.
    is_traced = np.array([_is_traced(line, grid) for line in lines], np.bool_)
    overlaps = np.zeros((len(lines), len(lines)), np.bool_)
    overlaps[np.ix_(is_traced, is_traced)] = shared_water(
        [_steps(x, grid) for x in lines[is_traced]]
    )
    for one, other in shapely.STRtree(lines).query(lines, "dwithin", _NEAR_M).T:
        if one < other and not is_traced[[one, other]].all():
            overlaps[one, other] = overlaps[other, one] = _run_alongside(lines[one], lines[other])
    return overlaps


def _free_ends(pieces: Any) -> Any:
    """The intake and the powerhouse: the two ends of a side's lines that lie furthest apart."""
    parts = shapely.get_parts(pieces)
    points = np.concatenate([shapely.get_point(parts, 0), shapely.get_point(parts, -1)])
    xy_m, count = np.unique(shapely.get_coordinates(points), axis=0, return_counts=True)
    xy_m = xy_m[count == 1] if (count == 1).sum() > 1 else xy_m
    apart_m = np.linalg.norm(xy_m[:, None] - xy_m, axis=2)
    return shapely.MultiPoint(xy_m[list(np.unravel_index(apart_m.argmax(), apart_m.shape))])


def _steps(line: Any, grid: Grid) -> Ints:
    """A number for each step from cell to cell, which is the same in both directions."""
    chains = [cells_along(part, grid) for part in shapely.get_parts(line) if part.length]
    steps = [np.zeros(0, np.int64)]
    for chain in chains:
        # The sum of two neighbours' positions is twice their middle, where two diagonals cross.
        middles, slants = chain[1:] + chain[:-1], np.diff(chain, axis=0).prod(axis=1) > 0
        steps.append(middles[:, 0] * 2**32 + 2 * middles[:, 1] + slants)
    return np.concatenate(steps)


def _is_traced(line: Any, grid: Grid) -> bool:
    """Whether it runs from the centre of one cell to that of the next, but for its ends."""
    at = grid.from_map(shapely.get_coordinates(line))
    at = at[1:-1] if len(at) > 3 else at
    steps = np.abs(np.diff(at.round(), axis=0))
    is_straight = (steps.min(axis=1) == 0) | (steps[:, 0] == steps[:, 1])
    return bool(np.abs(at - at.round()).max() < 0.01 and is_straight.all())


def _run_alongside(one: Any, other: Any) -> bool:
    half_m = min(one.length, other.length) / 2
    for near_m, least_m in ((_NEAR_M, _NEAR_FOR_M), (_SAME_M, _SAME_FOR_M)):
        shrink = min(half_m / least_m, 1)
        beside = one.intersection(other.buffer(near_m * shrink))
        if beside.length > least_m * shrink:
            points = shapely.points(shapely.get_coordinates(beside))
            if np.ptp(shapely.line_locate_point(other, points)) > least_m * shrink:
                return True
    return False
