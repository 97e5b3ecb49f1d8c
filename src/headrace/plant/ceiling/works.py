"""The least that the works of a plant can cost and lose, read from the study's own model."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Values
from headrace.plant.appraisal import (
    Assumptions,
    Engineering,
)
from headrace.plant.ceiling.scales import (
    FLOW_CELLS,
    NEARLY_NOTHING,
    least_from_here,
)
from headrace.plant.costs.base import Machinery, Works
from headrace.plant.diameter import least_economic_diameter_m
from headrace.plant.ground import FIELDS, Strip
from headrace.plant.hydraulics import SpecialWorks, size_waterway
from headrace.plant.layouts.base import Alignment
from headrace.plant.layouts.tunnel import MAX_GRADIENT
from headrace.plant.sites import Surroundings

# A loss may peak between the points at which it is worked out, by less than this factor.
_BETWEEN_POINTS = 1.05
_TUNNEL_PER_RIVER = float(np.hypot(1, MAX_GRADIENT))
DIAMETERS_M = np.append(NEARLY_NOTHING, 2.0 ** (np.arange(-300, 300) / 64))
# The rows of `quantities`. The first FIELDS are the penstock's, and the next is the canal's length.
QUANTITIES = 2 * FIELDS + 7
# A penstock's side cut counts in two rows: up to so much for each metre, and the rest.
STEEP = 0.5


def quantities(lines: Alignment | None, gross_head_m: Floats, apart_m: Floats) -> Floats:
    """(QUANTITIES, plant): what the cost of a waterway is a sum over. NaN if there is none.

    Its ends are `apart_m` on the map. What the lines lack of the way between them is of any kind.
    """
    amounts = np.zeros((QUANTITIES, len(apart_m)), np.float32)
    way_m = np.sqrt(apart_m**2 + gross_head_m**2)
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
    for column, value in ({0: NEARLY_NOTHING} | (amounts or {})).items():
        amount[column] = value
    crossings, gallery_m, shaft_m = amount[2 * FIELDS :][:3]
    special = SpecialWorks(gallery_m, shaft_m, 0 * one, crossings)
    lines = Alignment(Strip(*amount[FIELDS : 2 * FIELDS]), Strip(*amount[:FIELDS]), special)
    way = size_waterway(flow_m3s, one, 0 * one, one, assumed.engineering, None, np.ones_like)
    way = replace(way, penstock_m=amount[0], penstock_diameter_m=diameter_m * one)
    around = around or Surroundings.of(Strip.none(len(one)))
    works = Works(flow_m3s, head_m * one, lines, way, around)
    return np.asarray(sum(assumed.cost_model.works_costs(works).values(), 0 * one))


def works_prices(assumed: Assumptions, flows_m3s: Floats) -> Floats:
    # The shortest canal has its forebay, and the shortest tunnel its portals.
    canal, tunnel = {FIELDS: NEARLY_NOTHING}, {2 * FIELDS + 1: NEARLY_NOTHING}
    both = _works_cost(assumed, flows_m3s, canal | tunnel)
    per_unit = [
        _works_cost(assumed, flows_m3s, canal | tunnel | {column: 1.0}) - both
        for column in range(FIELDS, QUANTITIES - 4)
    ]
    base, *fixed = (_works_cost(assumed, flows_m3s, amounts) for amounts in ({}, canal, tunnel))
    return least_from_here(np.array([base, *per_unit, *(one - base for one in fixed)]).T, 0)


def penstock_prices(assumed: Assumptions, heads_m: Floats) -> Floats:
    head_m, diameter_m = (one.ravel() for one in np.meshgrid(heads_m, DIAMETERS_M, indexing="ij"))
    flow_m3s = np.full(len(head_m), NEARLY_NOTHING**3)  # so that there is no water hammer

    def cost(amounts: dict[int, float], rows: slice = slice(None)) -> Floats:
        return _works_cost(assumed, flow_m3s[rows], amounts, None, diameter_m[rows], head_m[rows])

    prices = np.empty((len(heads_m), len(DIAMETERS_M), FIELDS), np.float32)
    prices[..., 0] = (cost({0: 1.0}) - cost({}, slice(1))).reshape(len(heads_m), -1)
    lowest = slice(len(DIAMETERS_M))  # the head changes only the pipe's wall
    for field in range(1, FIELDS):
        prices[..., field] = cost({0: 1.0, field: 1.0}, lowest) - cost({0: 1.0}, lowest)
    return least_from_here(prices.transpose(0, 2, 1), 0, 2)


def canal_gradients(assumed: Assumptions, flows_m3s: Floats) -> Floats:
    one = np.ones(len(flows_m3s))
    way = size_waterway(flows_m3s, one, one, one, assumed.engineering, None, np.ones_like)
    return way.canal_loss_m


def most_losses_m(by: Engineering, flows_m3s: Floats, heads_m: Floats, most: Extent) -> Floats:
    """The rules for a penstock's diameter keep these nearly level, so few points are enough."""
    stride = FLOW_CELLS // 2
    some_m3s = flows_m3s.take(np.arange(0, len(flows_m3s) + stride, stride), mode="clip")
    plans_m = np.append(0, most.penstock_m / 3.0 ** np.arange(10))
    flow_m3s, head_m, plan_m = np.meshgrid(some_m3s, heads_m, plans_m, indexing="ij")
    narrowest = partial(least_economic_diameter_m, flow_m3s, head_m, by)
    zero, economic = 0 * head_m, narrowest if by.penstock_sizing == "economic" else None
    tunnel = SpecialWorks(plan_m + head_m + most.river_m * _TUNNEL_PER_RIVER, head_m, zero, zero)
    way = size_waterway(flow_m3s, head_m, zero, plan_m, by, tunnel, economic)
    loss_m = way.penstock_loss_m.max(axis=2) + way.local_loss_m.max(axis=2)
    loss_m = np.maximum(loss_m[1:], loss_m[:-1])[np.arange(len(flows_m3s) - 1) // stride]
    return np.asarray(_BETWEEN_POINTS * np.maximum(loss_m[:, 1:], loss_m[:, :-1]))
