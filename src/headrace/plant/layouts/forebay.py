"""Where a canal hands its water to a straight penstock."""

import numpy as np

from headrace.arrays import Floats, leaf
from headrace.terrain.grid import interpolate
from headrace.terrain.segments import (
    NO_CANAL,
    UNOBSTRUCTED,
    Position,
    Valleys,
    crosses_below,
    distance,
    obstruction,
    point_along,
)

# A trench gets a penstock through this much ground above the forebay; more would be a tunnel.
TRENCH_COVER_M = 2.0
_TRIES = 12
# On the square of the distance. Points at much the same distance mostly fail for the same reason.
_FURTHER = 1.1
_ROUNDING = 1 + 1e-8  # of the distances whose last bits hold an index
# The node of a river or a negative number, and the share of a line at which a ridge lies.
Obstacle = tuple[int, float]
_NO_RIVER = -1
NO_OBSTACLE = _NO_RIVER, -1.0
_INDEX, _NONE = 2**20 - 1, 2**63 - 1


@leaf
def find_forebay(
    valleys: Valleys,
    room: Floats,
    first: int,
    end: int,
    foot: Position,
    level_m: float,
    hint: Obstacle,
) -> tuple[int, Obstacle]:
    """The nearest of the points from `first` to `end` with a clear line to the foot, or -1; and the
    last obstacle that was met. That is likely to stop the next line too, so it is tried first.

    `room` holds the points' rows and columns, and has a third row to work in.
    """
    count, spare = _square_distances(room, first, end, foot), room[2]
    for _ in range(_TRIES):
        nearest = _nearest_beyond(spare, count)
        if nearest < 0:
            break
        top = room[0, first + nearest], room[1, first + nearest]
        if not _stops(valleys, top, foot, level_m, hint):
            met = _obstacle(valleys, top, foot, level_m)
            if met[1] < 0:
                return first + nearest, hint
            hint = met
        spare[count] = spare[nearest] * _FURTHER
    return -1, hint


@leaf
def first_possible_forebay(room: Floats, first: int, end: int, foot: Position) -> tuple[int, float]:
    """A point that `find_forebay` gives none before, and the least distance to the foot; or -1 and
    NaN. It does not look at the ground.
    """
    count, spare = _square_distances(room, first, end, foot), room[2]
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
def _square_distances(room: Floats, first: int, end: int, foot: Position) -> int:
    """Into the third row, with a zero after them. Returns their number."""
    count = min(max(end - first, 0), _INDEX)
    rows, columns, spare = room[0, first:], room[1, first:], room[2]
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
def _obstacle(valleys: Valleys, top: Position, foot: Position, level_m: float) -> Obstacle:
    """The river, ridge or barred ground that stops a penstock."""
    river = obstruction(valleys, top, foot, NO_CANAL)
    if river != UNOBSTRUCTED:
        return river, 0.5
    samples = _samples(top, foot)
    for i in range(1, samples):
        if _is_too_high(valleys, top, foot, i / samples, level_m):
            return _NO_RIVER, i / samples
    return NO_OBSTACLE


@leaf
def _stops(valleys: Valleys, top: Position, foot: Position, level_m: float, hint: Obstacle) -> bool:
    """Whether `_obstacle` is sure to find one, as seen at or just beside an earlier obstacle."""
    river, share = hint
    if river >= 0:
        return crosses_below(valleys, top, foot, river)
    samples = _samples(top, foot)
    i = int(share * samples) + 2
    return 0 < i < samples and _is_too_high(valleys, top, foot, i / samples, level_m)


@leaf
def _samples(top: Position, foot: Position) -> int:
    return int(2 * distance(top, foot)) + 1


@leaf
def _is_too_high(
    valleys: Valleys, top: Position, foot: Position, share: float, level_m: float
) -> bool:
    row, column = point_along(top, foot, share)
    return interpolate(valleys.surface_m, row, column) > level_m + TRENCH_COVER_M
