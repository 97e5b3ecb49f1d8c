"""An upper bound on the NPV of plants, for any turbine and penstock.

It takes a small fraction of the time of a design, because all plants with nearly the same flow and
head share the sheets that it is read from.
"""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Bools, Floats, Ints, kernel, leaf
from headrace.plant.appraisal import SizedWorks
from headrace.plant.ceiling.groups import Groups, group_intakes
from headrace.plant.ceiling.scales import (
    BAND,
    FLOW_CELLS,
    HEAD_CELLS,
    LEAST_HEAD_M,
    LEAST_M3S,
    ROUNDING,
    cell_of,
)
from headrace.plant.ceiling.sheets import (
    CAP_FALL,
    CAP_HIGH,
    CAP_LOW,
    ENTRIES,
    FIXED,
    PER_PIECE,
    PIECES,
    earnings,
    fill_sheet,
    least_fee,
)
from headrace.plant.ceiling.tables import Tables, tabulate
from headrace.plant.ceiling.works import QUANTITIES, Extent, place_costs
from headrace.plant.design import Designer
from headrace.plant.sites import Sites

# The sheets of further groups are worked out again whenever they are needed.
_KEPT_BYTES = 300e6
# A loop runs on vectors only if it has a multiple of this many turns.
_LANES = 32


class _Sheets(NamedTuple):
    """For each (group, band of gross head). Memory is taken only as they are filled."""

    is_filled: Bools
    prices: Floats  # (entry, size)
    corners: Floats  # size * corner

    @classmethod
    def empty(cls, groups: int, bands: int, lanes: int) -> "_Sheets":
        return cls(
            np.zeros((groups, bands), np.bool_),
            np.empty((groups, bands, ENTRIES, lanes), np.float32),
            np.empty((groups, bands, lanes * 4 * PIECES), np.float32),
        )


class Ceiling:
    def __init__(
        self, designer: Designer, usable_m3s: Floats, head_m: float, river_m: float
    ) -> None:
        """For sites with this mean usable flow at each node, and at most this head and length."""
        sizes, assumed = designer.sizes, designer.assumed
        penstock_m = max(layout.longest_m(river_m) for layout in designer.layouts.values())
        has_tunnels = designer.layouts["tunnel"].rules.tunnels
        extent = Extent(float(np.nanmax(usable_m3s)), head_m, river_m, penstock_m, has_tunnels)
        self._tables = tabulate(assumed, sizes, extent)
        self._place_costs = place_costs(assumed, designer.surroundings)
        flows = (sizes.curve, sizes.unit_m3s) if sizes else (np.zeros(len(usable_m3s)), usable_m3s)
        self.groups = group_intakes(self._tables, flows[0].astype(np.int64), flows[1])
        count = sizes.count if sizes else 1
        self._shape = len(self._tables.heads_m) // BAND, count + -count % _LANES * (count > 1)
        most = _KEPT_BYTES // sum(one.nbytes for one in _Sheets.empty(1, *self._shape))
        self._kept = _Sheets.empty(min(len(self.groups.curve), int(most)), *self._shape)

    def of(self, sites: Sites, quantities: Floats, by_size: bool = False) -> Floats:
        """For each site, or each (site, size), whose waterway has at least these `quantities`.

        It is 0 where that is more, and where there is no waterway. Sites of one group should follow
        each other.
        """
        above, below = self._place_costs
        place_cost = above[sites.intake] + below[sites.powerhouse]
        plants = sites.intake.astype(np.int64), sites.gross_head_m.astype(np.float64), place_cost
        spare = _Sheets.empty(1, *self._shape)
        bounds = _bounds(self._tables, self.groups, self._kept, spare, *plants, quantities, by_size)
        return bounds if by_size else bounds[:, 0]

    def of_works(self, sized: SizedWorks) -> Floats:
        """A closer bound, for one size whose waterway and its cost are known. Or 0."""
        way, flow_m3s = sized.waterway, sized.design_flow_m3s
        row = sized.duty.row if sized.duty else np.zeros(len(flow_m3s), np.int64)
        heads_m = sized.works.gross_head_m, way.net_head_m, way.flow_loss_share * way.net_head_m
        plants = np.array([flow_m3s, *heads_m, sized.works_cost], np.float64)
        return _with_best_turbine(self._tables, row.astype(np.int64), plants)


@kernel
def _with_best_turbine(tables: Tables, row: Ints, plants: Floats) -> Floats:
    bounds, heads = np.zeros(len(row)), len(tables.heads_m) - 1
    for i in range(len(row)):
        flow_m3s, gross_m, net_m, loss_m = plants[0, i], plants[1, i], plants[2, i], plants[3, i]
        if not net_m > 0:
            continue
        at = cell_of(flow_m3s, LEAST_M3S, FLOW_CELLS, len(tables.efficiency)) * heads
        at += cell_of(net_m, LEAST_HEAD_M, HEAD_CELLS, heads)
        fee = least_fee(tables, row[i], flow_m3s, gross_m)
        for entry in range(tables.first_turbine[at], tables.first_turbine[at + 1]):
            of_head, of_loss = earnings(tables, row[i], entry)
            cost = tables.turbines[entry, 1] + tables.turbines[entry, 2] * plants[4, i] + fee
            earned = (1 + ROUNDING) * flow_m3s * (of_head * net_m + of_loss * loss_m)
            bounds[i] = max(bounds[i], earned - cost)
    return bounds


@kernel
def _bounds(
    tables: Tables,
    groups: Groups,
    kept: _Sheets,
    spare: _Sheets,
    intake: Ints,
    head_m: Floats,
    place_cost: Floats,
    quantities: Floats,
    by_size: bool,
) -> Floats:
    sizes, edges_m = tables.design_flow.shape[1], tables.heads_m[::BAND]
    bounds = np.zeros((len(intake), sizes if by_size else 1), np.float32)
    room, first, band, best = np.empty((2, kept.prices.shape[3]), np.float32), 0, 0, 0
    while first < len(intake):
        group, end = groups.of_node[intake[first]], first
        while end < len(intake) and groups.of_node[intake[end]] == group:
            end += 1
        sheets, at = (kept, group) if group < len(kept.is_filled) else (spare, 0)
        spare.is_filled[:] = False
        is_filled, prices, corners = sheets.is_filled[at], sheets.prices[at], sheets.corners[at]
        for i in range(first, end):
            if np.isnan(quantities[0, i]):
                continue
            while band and head_m[i] < edges_m[band]:
                band -= 1
            while band < len(edges_m) - 2 and head_m[i] > edges_m[band + 1]:
                band += 1
            if not is_filled[band]:
                _fill(prices[band], corners[band], tables, groups, group, band)
                is_filled[band] = True
            up = np.float32((head_m[i] - edges_m[band]) / (edges_m[band + 1] - edges_m[band]))
            gross_m, node = np.float32(head_m[i]), intake[i]
            _place(room, prices, band, up, place_cost[i], quantities, i)
            most, last = np.float32(0), best
            for turn in range(sizes):  # from the size that was best for the site before
                size = last + turn - sizes * (last + turn >= sizes)
                beyond = groups.beyond_per_m[node, size] * gross_m
                if room[1, size] + beyond > (0 if by_size else most):
                    npv = _read(corners, band, size, room[0, size], up) + beyond
                    if npv > most:
                        most, best = npv, size
                    bounds[i, size * by_size] = max(npv, np.float32(0)) if by_size else most
        first = end
    return bounds


@kernel
def _fill(
    prices: Floats, corners: Floats, tables: Tables, groups: Groups, group: int, band: int
) -> None:
    """Each value is written once, so that threads may fill and read the same sheets."""
    sizes, count = tables.design_flow.shape[1], 4 * PIECES
    own_prices, own_corners = np.empty(ENTRIES), np.empty(count, np.float32)
    for size in range(prices.shape[1]):
        if size < sizes:
            row, flow = groups.curve[group] * sizes + size, groups.flow[group, size]
            fill_sheet(own_prices, own_corners, tables, row, flow, band)
        for entry in range(len(own_prices)):
            prices[entry, size] = own_prices[entry]
        for corner in range(count):
            corners[size * count + corner] = own_corners[corner]


@leaf
def _place(
    room: Floats,
    prices: Floats,
    band: int,
    up: np.float32,
    place_cost: float,
    quantities: Floats,
    i: int,
) -> None:
    """Into the two rows of `room`: each size's w, in pieces, and the line above its sheet there."""
    lanes = room.shape[1]
    for size in range(lanes):
        room[0, size] = np.float32(place_cost) + prices[band, FIXED, size]
    for entry in range(QUANTITIES):
        amount = quantities[entry, i]
        if amount:
            for size in range(lanes):
                room[0, size] += amount * prices[band, entry, size]
    for size in range(lanes):
        along = min(room[0, size] * prices[band, PER_PIECE, size], np.float32(PIECES - 1e-4))
        room[0, size] = max(along, np.float32(0))
    for size in range(lanes):
        low, high = prices[band, CAP_LOW, size], prices[band, CAP_HIGH, size]
        room[1, size] = low + up * (high - low) - room[0, size] * prices[band, CAP_FALL, size]


@leaf
def _read(corners: Floats, band: int, size: int, along: np.float32, up: np.float32) -> np.float32:
    piece = np.int32(along)
    at, right = 4 * (PIECES * size + piece), along - np.float32(piece)
    low, high = corners[band, at], corners[band, at + 2]
    low += right * (corners[band, at + 1] - low)
    high += right * (corners[band, at + 3] - high)
    return np.float32(low + up * (high - low))
