"""The most that a plant can earn and the least that it can cost, on a grid of flows and heads.

Every entry is read from the study's own turbines and cost model, at the most favourable corner of
its cell. No formula is repeated here. `CostModel.is_monotonic` says what that asks of a model.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints, Values
from headrace.constants import HOURS_PER_YEAR
from headrace.hydrology.potential import water_power_kw
from headrace.plant.appraisal import (
    Assumptions,
    Engineering,
    electrical_power_kw,
    yearly_energy_mwh,
)
from headrace.plant.costs.base import Machinery, Works
from headrace.plant.diameter import least_economic_diameter_m
from headrace.plant.finance import Account, fixed_water_fee
from headrace.plant.ground import FIELDS, Strip
from headrace.plant.hydraulics import SpecialWorks, penstock_loss_m, size_waterway
from headrace.plant.layouts.base import Alignment
from headrace.plant.layouts.tunnel import MAX_GRADIENT
from headrace.plant.sites import Surroundings
from headrace.plant.sizing import Sizes
from headrace.plant.turbines import Turbine

# Cells to an octave. Those of flow divide the ladder of sizes, so all sizes change cell together.
FLOW_CELLS, HEAD_CELLS, POWER_CELLS = 24, 16, 32
# So many cells of net head make one band of gross head.
BAND = 2
# The first cell of each scale also holds all that is smaller.
LEAST_M3S, LEAST_HEAD_M, LEAST_KW = 2.0**-10, 2.0**-1, 1.0
# A share of the earnings, which covers all rounding to single precision.
ROUNDING = 1e-4
_NEARLY_NOTHING = 1e-9
# An efficiency may peak inside a cell, by less than this above the corners.
_PEAK_IN_CELL = 1e-3
# A loss may peak between the points at which it is worked out, by less than this factor.
_BETWEEN_POINTS = 1.05
_TUNNEL_PER_RIVER = float(np.hypot(1, MAX_GRADIENT))
_DIAMETERS_M = np.append(_NEARLY_NOTHING, 2.0 ** (np.arange(-300, 300) / 64))
# The rows of `quantities`. The first FIELDS are the penstock's, and the next is the canal's length.
QUANTITIES = 2 * FIELDS + 7
# A penstock's side cut counts in two rows: up to so much for each metre, and the rest.
STEEP = 0.5


def _edges(least: float, per_octave: int, most: float) -> Floats:
    cells = BAND * (int(np.log2(max(most / least, 1)) * per_octave / BAND) + 1)
    return np.append(_NEARLY_NOTHING, least * 2.0 ** (np.arange(1, cells + 1) / per_octave))


class Tables(NamedTuple):
    """Money is a present value, except for `works` and `penstock`, which are direct costs."""

    flows_m3s: Floats  # the edges of the cells
    heads_m: Floats
    design_flow: Floats  # (curve, size), over the flow of the curve
    # (curve * size, column, 2): what a metre of net head, and one of loss, earns at a design flow
    # of 1 m3/s and an efficiency of 1. Friction gives some head back at part load.
    worth: Floats
    efficiency: Floats  # (flow, column), at any head
    # A row for each turbine that may fit a cell: its efficiency, its cost, the factor on the cost
    # of the works, and its place among the columns of `worth`.
    turbines: Floats
    first_turbine: Ints  # for each (flow, head)
    cheapest: Floats  # (flow, head, 2): the least cost and factor at this head or a higher one
    works: Floats  # (flow, 1 + quantity): without the penstock and the place
    tunnel_per_m: Floats  # (flow): the less of gallery and shaft; infinite without tunnels
    canal_gradient: Floats  # (flow)
    gradient: Floats  # (flow, diameter), of friction
    most_loss_m: Floats  # (flow, band), of those that fall with the flow
    narrowest: Ints  # (flow): a diameter
    penstock: Floats  # (band, field, diameter)
    used_kw: Floats  # (curve * size), for 1 m3/s and 1 m
    fee: Floats  # (power): the water fee, less the subsidy


def quantities(lines: Alignment | None, gross_head_m: Floats, apart_m: Floats) -> Floats:
    """(QUANTITIES, plant): what the cost of a waterway is a sum over. NaN if there is none.

    Its ends are `apart_m` on the map. What the lines lack of the way between them is of any kind.
    """
    amounts, way_m = (
        np.zeros((QUANTITIES, len(apart_m)), np.float32),
        np.sqrt(apart_m**2 + gross_head_m**2),
    )
    if lines:
        canal, penstock, special = lines
        with np.errstate(invalid="ignore", divide="ignore"):
            sloping = penstock.sloping(special.penstock_m(penstock.plan_m, gross_head_m))
        cut_m = np.minimum(sloping.side_cut_m, STEEP * sloping.plan_m)
        rows = (
            *(*sloping._replace(side_cut_m=cut_m), *canal),
            *(special.crossings, special.gallery_m, special.shaft_m),
            *(canal.plan_m > 0, special.gallery_m > 0, sloping.side_cut_m - cut_m),
        )
        for row, values in enumerate(rows):
            amounts[row] = values
        way_m = np.maximum(way_m - sloping.plan_m - canal.plan_m - special.tunnel_m, 0)
    amounts[-1] = way_m
    return amounts


class Extent(NamedTuple):
    """The most that any site has."""

    flow_m3s: float  # mean usable
    head_m: float
    river_m: float
    penstock_m: float  # on the map
    has_tunnels: bool


def tabulate(assumed: Assumptions, sizes: Sizes | None, most: Extent) -> Tables:
    by, present = assumed.engineering, assumed.present_value
    design_flow = sizes.loading.design_flow if sizes else np.ones((1, 1))
    largest_m3s = sizes.largest_m3s if sizes else most.flow_m3s
    flows_m3s = _edges(LEAST_M3S, FLOW_CELLS, largest_m3s)
    heads_m = _edges(LEAST_HEAD_M, HEAD_CELLS, most.head_m)
    worth, first_column, log_heads = _worth(assumed, sizes, heads_m)
    shape = len(flows_m3s) - 1, len(heads_m) - 1
    efficiency = np.zeros((shape[0], len(assumed.turbines)))
    cheapest, cells, rows = np.full((shape[0] * shape[1], 2), np.inf, np.float32), [], []
    for index, turbine in enumerate(assumed.turbines):
        flow, head, *entry = _turbine_cells(assumed, turbine, flows_m3s, heads_m)
        middle = np.log(heads_m[head] * heads_m[head + 1]) / 2
        place = np.interp(middle, log_heads[index], np.arange(len(log_heads[index])))
        cells.append(flow * shape[1] + head)
        rows.append(np.array([*entry, first_column[index] + place], np.float32).T)
        np.maximum.at(efficiency[:, index], flow, entry[0])
        cheapest[cells[-1]] = np.minimum(cheapest[cells[-1]], rows[-1][:, 1:3])
    cell = np.concatenate(cells)
    load = sizes.loading.load if sizes else np.array([by.full_load_hours / HOURS_PER_YEAR])
    powers_kw = _edges(LEAST_KW, POWER_CELLS, float(water_power_kw(flows_m3s[-1], heads_m[-1])))
    none = 0 * powers_kw
    fee = fixed_water_fee(Account(none, none, none, used_gross_kw=powers_kw), assumed.finance)
    least_m = by.penstock_diameter_m or by.narrowest_penstock_m(flows_m3s[:-1])
    works = _works_prices(assumed, flows_m3s)
    roughness_m = by.penstock_roughness_mm / 1000
    # The last diameter stands for all wider ones.
    gradient = penstock_loss_m(flows_m3s[:-1, None], 1, _DIAMETERS_M[1:], roughness_m)
    return Tables(
        flows_m3s=flows_m3s,
        heads_m=heads_m,
        design_flow=design_flow,
        worth=worth,
        efficiency=np.repeat(efficiency, np.diff(first_column), axis=1),
        turbines=np.concatenate(rows)[np.argsort(cell, kind="stable")],
        first_turbine=np.append(0, np.bincount(cell, minlength=len(cheapest)).cumsum()),
        cheapest=_least_from_here(cheapest.reshape(*shape, 2), 1),
        works=works,
        tunnel_per_m=works[:, FIELDS + 2 : FIELDS + 4].min(axis=1)
        + (0 if most.has_tunnels else np.inf),
        canal_gradient=_canal_gradients(assumed, flows_m3s[1:]),
        gradient=np.pad(gradient, ((0, 0), (0, 1))),
        most_loss_m=_most_losses_m(by, flows_m3s, heads_m[::BAND], most),
        narrowest=np.searchsorted(_DIAMETERS_M[1:], least_m + np.zeros(shape[0])),
        penstock=_penstock_prices(assumed, heads_m[::BAND]),
        used_kw=water_power_kw(load.astype(np.float64), 1.0),
        fee=present.of_income * (fee - assumed.finance.subsidy_per_year + none),
    )


def place_costs(assumed: Assumptions, around: Surroundings) -> tuple[Floats, Floats]:
    """The direct cost that each node adds to a plant, as its intake and as its powerhouse."""
    count = len(around.flood_m3s)
    nothing, flow_m3s = Surroundings.of(Strip.none(count)), np.ones(count)
    above = nothing._replace(intake_road=around.intake_road, flood_m3s=around.flood_m3s)
    below = nothing._replace(power_line=around.power_line, road=around.road)
    base, intake, powerhouse = (
        _works_cost(assumed, flow_m3s, around=one) for one in (nothing, above, below)
    )
    one = np.ones(2)
    line = Machinery(assumed.turbines[0], one, one, one, np.array([0.0, 1.0]))
    per_m = np.diff(sum(assumed.cost_model.machinery_costs(line).values(), 0 * one))
    return intake - base, powerhouse - base + per_m * around.power_line.plan_m


def _worth(
    assumed: Assumptions, sizes: Sizes | None, heads_m: Floats
) -> tuple[Floats, Ints, list[Floats]]:
    """With each turbine's first column, and the log heads of its columns."""
    by, present, count = assumed.engineering, assumed.present_value, len(assumed.turbines)
    hours = HOURS_PER_YEAR * by.availability_share if sizes else by.full_load_hours
    full_mwh = yearly_energy_mwh(electrical_power_kw(1.0, 1.0, 1.0, by), hours)
    fee, sales = (float(present.of_energy(full_mwh, factor)) for factor in (0.0, 1.0))
    if not sizes:
        worth = np.full((1, count + 1, 2), (max(sales, 0), 0), np.float32)
        return worth, np.arange(count + 1), [np.zeros(1)] * count
    plain, priced = sizes.loading.turbines, (sizes.loading.priced or sizes.loading).turbines
    half_cell, parts = np.log(heads_m[2:] / heads_m[1:-1]).max(initial=0) / 2, []
    for own, weighted in zip(plain, priced, strict=True):
        load = fee * own.load + (sales - fee) * weighted.load
        cubed = fee * own.load_cubed + (sales - fee) * weighted.load_cubed
        part = np.stack([load, load - cubed], axis=2)
        if len(own.log_heads) > 1:  # it is read at the middle of a cell
            slopes = np.abs(np.diff(part, axis=1)) / np.diff(own.log_heads)[:, None]
            part = part + half_cell * slopes.max(axis=1, keepdims=True)
        parts.append(part.astype(np.float32))
    worth = np.maximum(np.concatenate([*parts, parts[-1][:, -1:]], axis=1), 0)
    worth[..., 0] = worth.max(axis=2)
    log_heads = [own.log_heads for own in plain]
    return worth, np.append(0, np.cumsum([len(own) for own in log_heads])), log_heads


def _turbine_cells(
    assumed: Assumptions, turbine: Turbine, flows_m3s: Floats, heads_m: Floats
) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    """The cells in which it may fit; for each its efficiency, cost and factor on the works."""
    model, by = assumed.cost_model, assumed.engineering
    flow, head = np.nonzero(turbine.fits_between(flows_m3s[:, None], heads_m[None]))
    if not len(flow):
        return flow, head, *np.zeros((3, 0))
    corners = np.meshgrid(
        flows_m3s[flow.min() : flow.max() + 2], heads_m[head.min() : head.max() + 2], indexing="ij"
    )
    flow_m3s, head_m = (one.ravel() for one in corners)
    efficiency = turbine.efficiency(1.0, flow_m3s, head_m) + 0 * head_m
    power_kw = electrical_power_kw(flow_m3s, head_m, np.maximum(efficiency, _NEARLY_NOTHING), by)
    machinery = Machinery(turbine, flow_m3s, head_m, power_kw, 0 * head_m)
    items = model.machinery_costs(machinery)
    factor = assumed.present_cost(model.size_factor(power_kw)) + 0 * head_m
    running = assumed.present_value.of_income * model.operating_cost(machinery, items, 0 * head_m)

    def least(values: Floats) -> Floats:
        grid = values.reshape(corners[0].shape)
        grid = np.minimum(grid[1:], grid[:-1])
        return np.asarray(np.minimum(grid[:, 1:], grid[:, :-1])[flow - flow[0], head - head.min()])

    cost = least(np.asarray(sum(items.values())) + 0 * head_m) * least(factor) + least(running)
    return flow, head, _PEAK_IN_CELL - least(-efficiency), cost, least(factor)


def _works_cost(
    assumed: Assumptions,
    flow_m3s: Floats,
    amounts: dict[int, float] | None = None,
    around: Surroundings | None = None,
    diameter_m: Values = 1.0,
    head_m: Values = 1.0,
) -> Floats:
    """With these `quantities` and nothing else."""
    one = np.ones(len(flow_m3s))
    amount = np.zeros((QUANTITIES, 1)) * one
    for column, value in ({0: _NEARLY_NOTHING} | (amounts or {})).items():
        amount[column] = value
    crossings, gallery_m, shaft_m = amount[2 * FIELDS :][:3]
    special = SpecialWorks(gallery_m, shaft_m, 0 * one, crossings)
    lines = Alignment(Strip(*amount[FIELDS : 2 * FIELDS]), Strip(*amount[:FIELDS]), special)
    way = size_waterway(flow_m3s, one, 0 * one, one, assumed.engineering, None, np.ones_like)
    way = type(way)(
        **vars(way) | {"penstock_m": amount[0], "penstock_diameter_m": diameter_m * one}
    )
    works = Works(
        flow_m3s, head_m * one, lines, way, around or Surroundings.of(Strip.none(len(one)))
    )
    return np.asarray(sum(assumed.cost_model.works_costs(works).values(), 0 * one))


def _works_prices(assumed: Assumptions, flows_m3s: Floats) -> Floats:
    # The shortest canal has its forebay, and the shortest tunnel its portals.
    canal, tunnel = {FIELDS: _NEARLY_NOTHING}, {2 * FIELDS + 1: _NEARLY_NOTHING}
    both = _works_cost(assumed, flows_m3s, canal | tunnel)
    per_unit = [
        _works_cost(assumed, flows_m3s, canal | tunnel | {column: 1.0}) - both
        for column in range(FIELDS, QUANTITIES - 4)
    ]
    base, *fixed = (_works_cost(assumed, flows_m3s, amounts) for amounts in ({}, canal, tunnel))
    return _least_from_here(np.array([base, *per_unit, *(one - base for one in fixed)]).T, 0)


def _penstock_prices(assumed: Assumptions, heads_m: Floats) -> Floats:
    head_m, diameter_m = (one.ravel() for one in np.meshgrid(heads_m, _DIAMETERS_M, indexing="ij"))
    flow_m3s = np.full(len(head_m), _NEARLY_NOTHING**3)  # so that there is no water hammer

    def cost(amounts: dict[int, float], rows: slice = slice(None)) -> Floats:
        return _works_cost(assumed, flow_m3s[rows], amounts, None, diameter_m[rows], head_m[rows])

    prices = np.empty((len(heads_m), len(_DIAMETERS_M), FIELDS), np.float32)
    prices[..., 0] = (cost({0: 1.0}) - cost({}, slice(1))).reshape(len(heads_m), -1)
    lowest = slice(len(_DIAMETERS_M))  # the head changes only the pipe's wall
    for field in range(1, FIELDS):
        prices[..., field] = cost({0: 1.0, field: 1.0}, lowest) - cost({0: 1.0}, lowest)
    return _least_from_here(prices.transpose(0, 2, 1), 0, 2)


def _canal_gradients(assumed: Assumptions, flows_m3s: Floats) -> Floats:
    one = np.ones(len(flows_m3s))
    way = size_waterway(flows_m3s, one, one, one, assumed.engineering, None, np.ones_like)
    return way.canal_loss_m


def _most_losses_m(by: Engineering, flows_m3s: Floats, heads_m: Floats, most: Extent) -> Floats:
    """The rules for a penstock's diameter keep these nearly level, so few points are enough."""
    stride = FLOW_CELLS // 2
    some_m3s = flows_m3s[
        np.minimum(np.arange(0, len(flows_m3s) + stride, stride), len(flows_m3s) - 1)
    ]
    plans_m = np.append(0, most.penstock_m / 3.0 ** np.arange(10))
    flow_m3s, head_m, plan_m = np.meshgrid(some_m3s, heads_m, plans_m, indexing="ij")
    narrowest = partial(least_economic_diameter_m, flow_m3s, head_m, by)
    zero, economic = 0 * head_m, narrowest if by.penstock_sizing == "economic" else None
    tunnel = SpecialWorks(plan_m + head_m + most.river_m * _TUNNEL_PER_RIVER, head_m, zero, zero)
    way = size_waterway(flow_m3s, head_m, zero, plan_m, by, tunnel, economic)
    loss_m = way.penstock_loss_m.max(axis=2) + way.local_loss_m.max(axis=2)
    loss_m = np.maximum(loss_m[1:], loss_m[:-1])[np.arange(len(flows_m3s) - 1) // stride]
    return np.asarray(_BETWEEN_POINTS * np.maximum(loss_m[:, 1:], loss_m[:, :-1]))


def _least_from_here(table: Floats, *axes: int) -> Floats:
    for axis in axes:
        table = np.flip(np.minimum.accumulate(np.flip(table, axis), axis), axis)
    return np.ascontiguousarray(table)
