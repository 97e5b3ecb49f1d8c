"""The penstock down the fall line from a forebay (Müller 2016, section 2.1)."""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Bools, Floats, Ints, kernel, leaf
from headrace.terrain.grid import interpolate, rise_per_cell
from headrace.terrain.segments import (
    NO_CANAL,
    Position,
    Valleys,
    distance,
    enters,
    is_obstructed,
    point_along,
    position_of,
)

# A trench gets a penstock or a tailrace through a rise of this much.
_MAX_RISE_M = 2.0
_SAMPLES_PER_CELL = 3
# How far a cell got: the furthest of these that any length of penstock reached.
WRONG_SLOPE, NO_DROP, NO_OUTFALL, LAID = range(4)
CLIFF_SLOPE = float(np.tan(np.radians(60)))


class PenstockRules(NamedTuple):
    max_m: float
    min_slope: float
    max_slope: float
    friction_loss: float
    min_drop_m: float
    max_tailrace_m: float
    cliff_slope: float = np.inf  # no part of it may be steeper


@leaf
def net_head_m(drop_m: float, length_m: float, friction_loss: float) -> float:
    """H = drop - k L, where k is the head lost in each metre of penstock (Müller 2016, Eq. 2).

    >>> round(net_head_m(50.0, 200.0, 0.016), 1)
    46.8
    """
    return drop_m - friction_loss * length_m


@kernel
def lay_penstocks(
    valleys: Valleys,
    ground_m: Floats,
    nearest_node: Ints,
    forebays: Floats,
    rules: PenstockRules,
    under_m: Floats,
) -> tuple[Ints, Floats, Floats, Floats, Ints]:
    """For each forebay: how far it got, the foot's position, drop, net head and outfall node.

    Of the lengths that keep the rules, the one with the most net head below `under_m` is taken.
    Heights are the DEM's own, so that a stream bed that was cut down gives no head.
    """
    count = len(forebays)
    outcome, outfall = np.full(count, WRONG_SLOPE), np.full(count, -1)
    feet, drop_m, net_m = np.full((count, 2), np.nan), np.zeros(count), np.zeros(count)
    head_m = _room_for(valleys, rules)
    for i in range(count):
        top = position_of(forebays, i)
        end = _fall_line_end(ground_m, valleys.cell_m, top, rules)
        if np.isnan(end[0]):
            continue
        _net_heads(head_m, ground_m, valleys.node_at, top, end, rules)
        outcome[i] = NO_DROP
        while head_m.max() > 0:
            best = head_m.argmax()
            net_m[i], head_m[best] = head_m[best], 0.0
            if net_m[i] >= under_m[i]:
                continue
            foot = point_along(top, end, best / (len(head_m) - 1))
            foot_m = interpolate(ground_m, foot[0], foot[1])
            node = _outfall(valleys, nearest_node, foot, foot_m, rules)
            outcome[i] = NO_OUTFALL
            if node >= 0 and not is_obstructed(valleys, top, foot, NO_CANAL):
                outcome[i], outfall[i] = LAID, node
                drop_m[i] = ground_m[int(top[0]), int(top[1])] - foot_m
                feet[i, 0], feet[i, 1] = foot
                break
    return outcome, feet, drop_m, net_m, outfall


@kernel
def has_drop(valleys: Valleys, ground_m: Floats, forebays: Floats, rules: PenstockRules) -> Bools:
    """Whether any length of penstock keeps the rules on slope and drop. It is quick to tell."""
    head_m, found = _room_for(valleys, rules), np.zeros(len(forebays), np.bool_)
    for i in range(len(forebays)):
        top = position_of(forebays, i)
        end = _fall_line_end(ground_m, valleys.cell_m, top, rules)
        if not np.isnan(end[0]):
            _net_heads(head_m, ground_m, valleys.node_at, top, end, rules)
            found[i] = head_m.max() > 0
    return found


@kernel
def all_penstocks(
    valleys: Valleys,
    ground_m: Floats,
    nearest_node: Ints,
    forebays: Floats,
    rules: PenstockRules,
    least_m: Floats,
) -> tuple[Ints, Floats, Floats, Floats, Ints]:
    """Every length that keeps the rules and has its forebay's least net head.

    For each: the forebay's index, the foot's position, drop, net head and outfall node.
    """
    head_m = _room_for(valleys, rules)
    most, count = len(forebays) * len(head_m), 0
    forebay, outfall = np.empty(most, np.int64), np.empty(most, np.int64)
    feet, drop_m, net_m = np.empty((most, 2)), np.empty(most), np.empty(most)
    for i in range(len(forebays)):
        if least_m[i] >= rules.max_slope * rules.max_m:
            continue
        top = position_of(forebays, i)
        end = _fall_line_end(ground_m, valleys.cell_m, top, rules)
        if np.isnan(end[0]):
            continue
        _net_heads(head_m, ground_m, valleys.node_at, top, end, rules)
        is_clear = False  # once a penstock is, so are all that are shorter
        for step in range(len(head_m) - 1, 0, -1):
            if head_m[step] < least_m[i]:
                continue
            foot = point_along(top, end, step / (len(head_m) - 1))
            foot_m = interpolate(ground_m, foot[0], foot[1])
            node = _outfall(valleys, nearest_node, foot, foot_m, rules)
            if node >= 0 and (is_clear or not is_obstructed(valleys, top, foot, NO_CANAL)):
                is_clear, forebay[count], outfall[count] = True, i, node
                drop_m[count] = ground_m[int(top[0]), int(top[1])] - foot_m
                net_m[count] = head_m[step]
                feet[count, 0], feet[count, 1] = foot
                count += 1
    return forebay[:count], feet[:count], drop_m[:count], net_m[:count], outfall[:count]


@kernel
def _room_for(valleys: Valleys, rules: PenstockRules) -> Floats:
    return np.empty(int(np.ceil(_SAMPLES_PER_CELL * rules.max_m / valleys.cell_m)) + 1)


@leaf
def _fall_line_end(
    ground_m: Floats, cell_m: float, top: Position, rules: PenstockRules
) -> Position:
    """Where the longest penstock would end. NaN if the forebay's slope is out of bounds."""
    row, column = int(top[0]), int(top[1])
    south = rise_per_cell(ground_m, row, column, 1, 0)
    east = rise_per_cell(ground_m, row, column, 0, 1)
    slope = np.sqrt(south**2 + east**2) / cell_m
    if not rules.min_slope <= slope <= rules.max_slope:
        return np.nan, np.nan
    scale = rules.max_m / (slope * cell_m**2)
    return top[0] - south * scale, top[1] - east * scale


@leaf
def _outfall(
    valleys: Valleys, nearest_node: Ints, foot: Position, foot_m: float, rules: PenstockRules
) -> int:
    """The node that takes the water back, or -1 if no tailrace leads to it."""
    node: int = nearest_node[round(foot[0]), round(foot[1])]
    stream = position_of(valleys.position, node)
    if (
        distance(foot, stream) * valleys.cell_m <= rules.max_tailrace_m
        and _drains(valleys.surface_m, foot, foot_m, stream)
        and not enters(valleys.barred, foot, stream)
    ):
        return node
    return -1


@kernel
def _net_heads(
    head_m: Floats,
    ground_m: Floats,
    node_at: Ints,
    top: Position,
    end: Position,
    rules: PenstockRules,
) -> None:
    """Fill in the net head at even steps from top to end, or 0 where no penstock may end.

    The profile stops at the bottom of the slope, at a cliff, and on the bank of a stream.
    """
    head_m[:] = 0.0
    steepest_m = rules.cliff_slope * rules.max_m / (len(head_m) - 1)
    top_m = lowest_m = last_m = float(ground_m[int(top[0]), int(top[1])])
    for step in range(1, len(head_m)):
        share = step / (len(head_m) - 1)
        row, column = point_along(top, end, share)
        here_m = interpolate(ground_m, row, column)
        if not here_m <= lowest_m + _MAX_RISE_M or node_at[round(row), round(column)] >= 0:
            return
        if last_m - here_m > steepest_m:
            return
        lowest_m, last_m = min(lowest_m, here_m), here_m
        drop_m, length_m = top_m - here_m, share * rules.max_m
        if drop_m > rules.min_drop_m and rules.min_slope <= drop_m / length_m <= rules.max_slope:
            head_m[step] = net_head_m(drop_m, length_m, rules.friction_loss)


@leaf
def _drains(surface_m: Floats, foot: Position, foot_m: float, stream: Position) -> bool:
    """Whether the powerhouse is above the stream's bed, with no bank or ridge between them."""
    if surface_m[int(stream[0]), int(stream[1])] > foot_m:
        return False
    samples = int(distance(foot, stream)) + 1
    for step in range(1, samples):
        row, column = point_along(foot, stream, step / samples)
        if not interpolate(surface_m, row, column) <= foot_m + _MAX_RISE_M:
            return False
    return True
