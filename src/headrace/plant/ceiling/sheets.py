"""For one size and one band of gross head: a bound on the NPV, from the cost of the works.

Take any price m for a metre of lost head. Whatever its diameter, a metre of penstock with its loss
then costs at least some least sum. So the direct cost W of the works and their loss of head L keep

    W + m L >= w    and    W >= k w

where w is linear in the waterway's quantities, and k is the share of w that the narrowest pipe
costs. With either of these for W, the NPV of one turbine in one cell of net head is under a plane
over the gross head H and w. The highest of many planes is convex, so it lies below the
interpolation of its values at the corners of any rectangle of H and w. A sheet holds those values.
The choice of m, and of one of the two limits, makes the bound tight or loose, but never wrong.
"""

import numpy as np

from headrace.arrays import Floats, leaf
from headrace.plant.ceiling.scales import BAND, LEAST_KW, POWER_CELLS, cell_of
from headrace.plant.ceiling.tables import Tables
from headrace.plant.ceiling.works import QUANTITIES, STEEP
from headrace.plant.ground import FIELDS

# Rectangles side by side along w.
PIECES = 8
# The entries of a sheet: the price of each quantity; the fixed part of w; the pieces to a unit of
# w; and one line above all pieces, by its start at the lowest and the highest head and its fall.
FIXED, PER_PIECE, CAP_LOW, CAP_HIGH, CAP_FALL, ENTRIES = range(QUANTITIES, QUANTITIES + 6)
_CUT, _STEEP_CUT, _ANY_KIND = FIELDS - 1, QUANTITIES - 2, QUANTITIES - 1
# A plant with less head is also cheaper, so a metre of it is worth this share of its earnings.
_NET_WORTH = 0.53
# The piece from which w - m L is the better limit. Then for it, and for k w: the NPV without works
# at the band's lowest and highest head, and its fall over one piece.
_Planes = tuple[np.float32, np.float32, np.float32, np.float32, np.float32, np.float32, np.float32]


@leaf
def fill_sheet(
    prices: Floats, corners: Floats, tables: Tables, row: int, flow: int, band: int
) -> None:
    """For the lowest design flow of the cell `flow`. `corners` has four for each piece: at its
    low and high w for the band's lowest head, and then for its highest.
    """
    flow_m3s, worth, heads = tables.flows_m3s[flow], tables.worth, len(tables.heads_m) - 1
    low_m, high_m = tables.heads_m[BAND * band], tables.heads_m[BAND * (band + 1)]
    of_head = of_loss = 0.0
    for column in range(tables.efficiency.shape[1]):
        output = flow_m3s * tables.efficiency[flow, column]
        of_head = max(of_head, output * worth[row, column, 0])
        of_loss = max(of_loss, output * worth[row, column, 1])
    top = BAND * (band + 1) - 1
    factor = tables.cheapest[flow, max(top - BAND, 0), 1]
    factor = factor if factor < np.inf else 1.0  # no turbine fits
    per_loss = _NET_WORTH * _lost_per_m(tables, row, flow, max(top - BAND, 0)) / factor
    narrow_share = _fill_prices(prices, tables, flow, band, per_loss)
    fee = least_fee(tables, row, flow_m3s, low_m)
    piece_w = max((of_head * high_m - min(fee, 0.0)) / factor / PIECES, 1.0)
    prices[PER_PIECE] = 1 / piece_w
    # Below zero, no bound is needed.
    for corner in range(len(corners)):
        corners[corner] = -piece_w * factor
    shape = low_m, high_m, piece_w, per_loss, narrow_share, tables.most_loss_m[flow, band]
    left, stride = top + 1, 1
    while left:
        # Cells of net head that cannot matter are passed several at a time.
        head = max(left - stride, 0)
        lower_m, upper_m = tables.heads_m[head] * (head > 0), tables.heads_m[left]
        cost, least = tables.cheapest[flow, head, 0], tables.cheapest[flow, head, 1]
        best = _planes(shape, of_head, of_loss, cost + fee, least, lower_m, upper_m)
        if cost == np.inf or not _lifts(corners, best):
            left, stride = head, 2 * stride
            continue
        if stride > 1:
            stride = max(stride // 4, 1)
            continue
        left = head
        at = flow * heads + head
        for entry in range(tables.first_turbine[at], tables.first_turbine[at + 1]):
            one, other = earnings(tables, row, entry)
            cost, own = tables.turbines[entry, 1] + fee, tables.turbines[entry, 2]
            plane = _planes(shape, flow_m3s * one, flow_m3s * other, cost, own, lower_m, upper_m)
            for corner in range(len(corners)):
                corners[corner] = max(corners[corner], _at(plane, corner))
    fall = prices[CAP_FALL] = (corners[2] - corners[len(corners) - 1]) / PIECES
    prices[CAP_LOW] = prices[CAP_HIGH] = -np.inf
    for corner in range(len(corners)):
        cap = CAP_HIGH if corner & 2 else CAP_LOW
        prices[cap] = max(prices[cap], corners[corner] + fall * (corner // 4 + corner % 2))


@leaf
def least_fee(tables: Tables, row: int, flow_m3s: float, gross_head_m: float) -> float:
    if tables.fee[0] == tables.fee[-1]:
        return float(tables.fee[0])
    used_kw = flow_m3s * tables.used_kw[row] * gross_head_m
    return float(tables.fee[cell_of(used_kw, LEAST_KW, POWER_CELLS, len(tables.fee))])


@leaf
def earnings(tables: Tables, row: int, entry: int) -> tuple[float, float]:
    """Of a metre of net head and of one of loss, for 1 m3/s."""
    column, worth = int(tables.turbines[entry, 3]), tables.worth
    up, efficiency = tables.turbines[entry, 3] - column, tables.turbines[entry, 0]
    return (
        efficiency * ((1 - up) * worth[row, column, 0] + up * worth[row, column + 1, 0]),
        efficiency * ((1 - up) * worth[row, column, 1] + up * worth[row, column + 1, 1]),
    )


@leaf
def _lost_per_m(tables: Tables, row: int, flow: int, head: int) -> float:
    """The earnings that a metre of friction takes from the turbine that does best in this cell."""
    at, best, lost = flow * (len(tables.heads_m) - 1) + head, -np.inf, 0.0
    for entry in range(tables.first_turbine[at], tables.first_turbine[at + 1]):
        of_head, of_loss = earnings(tables, row, entry)
        gain = tables.flows_m3s[flow] * tables.heads_m[head] * of_head - tables.turbines[entry, 1]
        if gain > best:
            best, lost = gain, tables.flows_m3s[flow] * (of_head - of_loss)
    return lost


@leaf
def _fill_prices(prices: Floats, tables: Tables, flow: int, band: int, per_loss: float) -> float:
    """Returns k."""
    narrowest, pipes = tables.narrowest[flow], tables.penstock
    level = steep = np.inf
    for diameter in range(narrowest, pipes.shape[2]):
        if pipes[band, 0, diameter] >= level:
            break
        per_m = pipes[band, 0, diameter] + per_loss * tables.gradient[flow, diameter]
        level, steep = min(level, per_m), min(steep, per_m + STEEP * pipes[band, _CUT, diameter])
    for field in range(FIELDS):
        prices[field] = pipes[band, field, narrowest]
    for field in range(FIELDS, _STEEP_CUT):
        prices[field] = tables.works[flow, 1 + field - FIELDS]
    prices[FIXED], prices[_STEEP_CUT] = tables.works[flow, 0], prices[_CUT]
    # The least sum is concave in the side cut, so it lies above its chord.
    share, per_cut = prices[0] / level if level else 1.0, (steep - level) / STEEP
    share = min(share, prices[_CUT] / per_cut if per_cut else 1.0, 1.0)
    prices[0], prices[_CUT] = level, per_cut
    # The canal's fall is charged only as far as k stays the same.
    most = prices[FIELDS] * (1 / max(share, 1e-9) - 1)
    prices[FIELDS] += min(per_loss * tables.canal_gradient[flow], most)
    prices[_ANY_KIND] = min(prices[0], prices[FIELDS], tables.tunnel_per_m[flow])
    return share


@leaf
def _planes(
    shape: tuple[float, float, float, float, float, float],
    of_head: float,
    of_loss: float,
    cost: float,
    factor: float,
    lower_m: float,
    upper_m: float,
) -> _Planes:
    """For a turbine with a net head between these."""
    low_m, high_m, piece_w, per_loss, narrow_share, most_loss_m = shape
    if low_m + high_m - 2 * upper_m > 2 * most_loss_m:  # then a canal's fall takes the rest
        cost, of_loss = cost - of_loss * most_loss_m, 0.0
    refund = factor * per_loss
    slope = of_head - of_loss - refund
    priced = max(slope * lower_m, slope * upper_m) - cost
    narrow = (of_head - of_loss) * upper_m - cost
    refunded_w = per_loss * (low_m + high_m - lower_m - upper_m) / 2
    return (
        np.float32(refunded_w / ((1 - narrow_share) * piece_w) - 0.5),
        np.float32(priced + (of_loss + refund) * low_m),
        np.float32(priced + (of_loss + refund) * high_m),
        np.float32(factor * piece_w),
        np.float32(narrow + of_loss * low_m),
        np.float32(narrow + of_loss * high_m),
        np.float32(factor * piece_w * narrow_share),
    )


@leaf
def _at(planes: _Planes, corner: int) -> np.float32:
    """Without branches, so that all corners are done in a few vector operations."""
    bits = np.int32(corner)
    piece, is_high = np.float32(np.int32(bits >> 2)), np.int32(bits & 2) > 0
    along = piece + np.float32(np.int32(bits & 1))
    priced = (planes[2] if is_high else planes[1]) - planes[3] * along
    narrow = (planes[5] if is_high else planes[4]) - planes[6] * along
    return priced if piece > planes[0] else narrow


@leaf
def _lifts(corners: Floats, planes: _Planes) -> bool:
    lifted = np.int32(0)
    for corner in range(len(corners)):
        lifted = np.int32(lifted | np.int32(_at(planes, corner) > corners[corner]))
    return bool(lifted)
