"""Where a canal hands its water to a straight penstock."""

import numpy as np

from headrace.arrays import Floats, leaf
from headrace.terrain.grid import interpolate
from headrace.terrain.segments import (
    NO_CANAL,
    Position,
    Valleys,
    distance,
    is_obstructed,
    point_along,
)

# A trench gets a penstock through this much ground above the forebay; more would be a tunnel.
TRENCH_COVER_M = 2.0
_TRIES = 12
# On the square of the distance. Points at much the same distance mostly fail for the same reason.
_FURTHER = 1.1
_ROUNDING = 1 + 1e-8  # of the distances whose last bits hold an index
_SAMPLES_PER_PIECE = 16
_INDEX, _NONE = 2**20 - 1, 2**63 - 1


@leaf
def find_forebay(
    valleys: Valleys,
    points: Floats,
    first: int,
    end: int,
    foot: Position,
    level_m: float,
    spare: Floats,
) -> int:
    """The nearest of points[:, first:end] with a clear line to the foot, or -1.

    `spare` is room for one number more than there are points.
    """
    count, obstacle = _square_distances(points, first, end, foot, spare), 1.0
    for _ in range(_TRIES):
        nearest = _nearest_beyond(spare, count)
        if nearest < 0:
            break
        top = points[0, first + nearest], points[1, first + nearest]
        obstacle = _obstacle(valleys, top, foot, level_m, obstacle)
        if obstacle < 0:
            return first + nearest
        spare[count] = spare[nearest] * _FURTHER
    return -1


@leaf
def first_possible_forebay(
    points: Floats, first: int, end: int, foot: Position, spare: Floats
) -> tuple[int, float]:
    """A point that `find_forebay` gives none before, and the least distance to the foot; or -1 and
    NaN. It does not look at the ground.
    """
    count = _square_distances(points, first, end, foot, spare)
    nearest = _nearest_beyond(spare, count)
    if nearest < 0:
        return -1, np.nan
    # No try is further away than any one point that is far enough for it.
    at, furthest = nearest, spare[nearest]
    for _ in range(_TRIES - 1):
        least = furthest * _FURTHER * _ROUNDING
        while at and spare[at] <= least:
            at -= 1
        furthest = max(spare[at], least)
    earliest, furthest = at, furthest * _ROUNDING
    for i in range(at):
        earliest = min(earliest, i if spare[i] <= furthest else count)
    return first + earliest, np.sqrt(spare[nearest]) / _ROUNDING


@leaf
def _square_distances(points: Floats, first: int, end: int, foot: Position, spare: Floats) -> int:
    """Into `spare`, with a zero after them. Returns their number."""
    count = min(max(end - first, 0), _INDEX)
    rows, columns = points[0, first:], points[1, first:]
    for i in range(count):
        spare[i] = (rows[i] - foot[0]) ** 2 + (columns[i] - foot[1]) ** 2
    spare[count] = 0.0
    return count


@leaf
def _nearest_beyond(spare: Floats, count: int) -> int:
    """The place of the least number that is above spare[count], or -1."""
    # Positive floats sort as integers. With the point's index in the last bits, the search is one
    # minimum without branches, which runs on vectors: twice as fast for long plants.
    bits = spare.view(np.int64)
    least, beyond = _NONE, bits[count]
    for i in range(count):
        least = min(least, (bits[i] & ~_INDEX) | i if bits[i] > beyond else _NONE)
    return -1 if least == _NONE else int(least & _INDEX)


@leaf
def _obstacle(
    valleys: Valleys, top: Position, foot: Position, level_m: float, likely: float
) -> float:
    """The share of the way at which a river, a ridge or barred ground stops a penstock, or -1.

    The search starts at the `likely` share, where the last line was stopped.
    """
    samples = int(2 * distance(top, foot)) + 1
    pieces = (samples - 1) // _SAMPLES_PER_PIECE + 1
    start = min(int(likely * samples) // _SAMPLES_PER_PIECE, pieces - 1)
    for turn in range(pieces):
        first = (start - turn) % pieces * _SAMPLES_PER_PIECE
        end = min(first + _SAMPLES_PER_PIECE, samples)
        # The pieces overlap a little, so that nothing slips between them.
        upper = point_along(top, foot, max(first - 0.01, 0.0) / samples)
        lower = foot if end == samples else point_along(top, foot, end / samples)
        for i in range(max(first, 1), end):
            row, column = point_along(top, foot, i / samples)
            if interpolate(valleys.surface_m, row, column) > level_m + TRENCH_COVER_M:
                return i / samples
        if is_obstructed(valleys, upper, lower, NO_CANAL):
            return (first + end) / (2 * samples)
    return -1.0
