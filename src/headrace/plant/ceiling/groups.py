"""Intakes whose design flows and duration curves are so alike that they can share sheets."""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints, kernel, leaf
from headrace.plant.ceiling.scales import (
    FLOW_CELLS,
    LEAST_M3S,
    ROUNDING,
    cell_of,
)
from headrace.plant.ceiling.tables import Tables

# The share of its earnings by which a curve may differ from that of its group.
_ALIKE = 0.015


class Groups(NamedTuple):
    curve: Ints  # of each group's sheets
    flow: Ints  # (group, size): the cell of its design flow
    of_node: Ints
    # For each metre of gross head: the most that a (node, size) earns beyond its sheet, and that
    # the node earns at all.
    beyond_per_m: Floats
    earnings_per_m: Floats


def group_intakes(tables: Tables, curve: Ints, unit_m3s: Floats) -> Groups:
    unit_m3s = np.nan_to_num(unit_m3s).astype(np.float64)
    sizes = tables.design_flow.shape[1]
    smallest_m3s = np.maximum(tables.design_flow[curve, 0] * unit_m3s, 1e-12)
    load = tables.used_kw[curve * sizes + 2 * sizes // 3]
    order = np.lexsort((curve, load, np.floor(FLOW_CELLS * np.log2(smallest_m3s))))
    return Groups(*_group(tables, curve, unit_m3s, order))


@kernel
def _group(
    tables: Tables, curve: Ints, unit_m3s: Floats, order: Ints
) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    nodes, sizes, group = len(order), tables.design_flow.shape[1], -1
    curves, flows = np.empty(nodes, np.int64), np.empty((nodes + 1, sizes), np.int32)
    of_node, earnings = np.empty(nodes, np.int32), np.zeros(nodes, np.float32)
    beyond = np.empty((nodes, sizes), np.float32)
    for node in order:
        own, is_alike = curve[node], group >= 0
        for size in range(sizes):
            flow_m3s = tables.design_flow[own, size] * unit_m3s[node]
            cell = cell_of(flow_m3s, LEAST_M3S, FLOW_CELLS, len(tables.efficiency))
            flows[group + 1, size], is_alike = cell, is_alike and cell == flows[group, size]
        if not is_alike or (own != curves[group] and not _is_alike(tables, own, curves[group])):
            group += 1
            curves[group] = own
        of_node[node] = group
        for size in range(sizes):
            rows = own * sizes + size, curves[group] * sizes + size
            flow_m3s = tables.design_flow[own, size] * unit_m3s[node]
            more, whole = _earnings_per_m(tables, *rows, flow_m3s, flows[group, size])
            beyond[node, size], earnings[node] = (
                more + ROUNDING * whole,
                max(earnings[node], whole),
            )
    return curves[: group + 1].copy(), flows[: group + 1].copy(), of_node, beyond, earnings


@leaf
def _is_alike(tables: Tables, curve: int, shared: int) -> bool:
    sizes, has_fee = tables.design_flow.shape[1], tables.fee[-1] > tables.fee[0]
    for size in range(sizes):
        row, other = curve * sizes + size, shared * sizes + size
        if has_fee and tables.used_kw[row] < tables.used_kw[other]:
            return False
        most = apart = 0.0
        for column in range(tables.worth.shape[1]):
            most = max(most, tables.worth[other, column, 0])
            apart = max(apart, abs(tables.worth[row, column, 0] - tables.worth[other, column, 0]))
        if apart > _ALIKE * most:
            return False
    return True


@leaf
def _earnings_per_m(
    tables: Tables, row: int, shared: int, flow_m3s: float, cell: int
) -> tuple[float, float]:
    """With any turbine: beyond those of the row `shared` at the cell's lowest flow, and in all."""
    beyond = whole = 0.0
    for column in range(tables.efficiency.shape[1]):
        for part in range(2):
            own = flow_m3s * tables.worth[row, column, part]
            more = own - tables.flows_m3s[cell] * tables.worth[shared, column, part]
            beyond = max(beyond, tables.efficiency[cell, column] * more)
            whole = max(whole, tables.efficiency[cell, column] * own)
    return beyond, whole
