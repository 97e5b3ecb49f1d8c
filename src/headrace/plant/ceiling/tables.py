"""The most that a plant can earn and the least that it can cost, on a grid of flows and heads.

Every entry is read from the study's own turbines and cost model, at the most favourable corner of
its cell. No formula is repeated here. `CostModel.is_monotonic` says what that asks of a model.
"""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.constants import HOURS_PER_YEAR
from headrace.hydrology.potential import water_power_kw
from headrace.plant.appraisal import (
    Assumptions,
)
from headrace.plant.ceiling.machines import turbine_cells, worth_of_head
from headrace.plant.ceiling.scales import (
    BAND,
    FLOW_CELLS,
    HEAD_CELLS,
    LEAST_HEAD_M,
    LEAST_KW,
    LEAST_M3S,
    POWER_CELLS,
    edges,
    least_from_here,
)
from headrace.plant.ceiling.works import (
    DIAMETERS_M,
    Extent,
    canal_gradients,
    most_losses_m,
    penstock_prices,
    works_prices,
)
from headrace.plant.finance import Account, fixed_water_fee
from headrace.plant.ground import FIELDS
from headrace.plant.hydraulics import penstock_loss_m
from headrace.plant.sizing import Sizes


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


def tabulate(assumed: Assumptions, sizes: Sizes | None, most: Extent) -> Tables:
    by, present = assumed.engineering, assumed.present_value
    design_flow = sizes.loading.design_flow if sizes else np.ones((1, 1))
    largest_m3s = sizes.largest_m3s if sizes else most.flow_m3s
    flows_m3s = edges(LEAST_M3S, FLOW_CELLS, largest_m3s)
    heads_m = edges(LEAST_HEAD_M, HEAD_CELLS, most.head_m)
    worth, first_column, log_heads = worth_of_head(assumed, sizes, heads_m)
    shape = len(flows_m3s) - 1, len(heads_m) - 1
    efficiency = np.zeros((shape[0], len(assumed.turbines)))
    cheapest, cells, rows = np.full((shape[0] * shape[1], 2), np.inf, np.float32), [], []
    for index, turbine in enumerate(assumed.turbines):
        flow, head, *entry = turbine_cells(assumed, turbine, flows_m3s, heads_m)
        middle = np.log(heads_m[head] * heads_m[head + 1]) / 2
        place = np.interp(middle, log_heads[index], np.arange(len(log_heads[index])))
        cells.append(flow * shape[1] + head)
        rows.append(np.array([*entry, first_column[index] + place], np.float32).T)
        np.maximum.at(efficiency[:, index], flow, entry[0])
        cheapest[cells[-1]] = np.minimum(cheapest[cells[-1]], rows[-1][:, 1:3])
    cell = np.concatenate(cells)
    load = sizes.loading.load if sizes else np.array([by.full_load_hours / HOURS_PER_YEAR])
    powers_kw = edges(LEAST_KW, POWER_CELLS, float(water_power_kw(flows_m3s[-1], heads_m[-1])))
    none = 0 * powers_kw
    fee = fixed_water_fee(Account(none, none, none, used_gross_kw=powers_kw), assumed.finance)
    least_m = by.penstock_diameter_m or by.narrowest_penstock_m(flows_m3s[:-1])
    works = works_prices(assumed, flows_m3s)
    tunnel_per_m = works[:, FIELDS + 2 : FIELDS + 4].min(axis=1)
    roughness_m = by.penstock_roughness_mm / 1000
    # The last diameter stands for all wider ones.
    gradient = penstock_loss_m(flows_m3s[:-1, None], 1, DIAMETERS_M[1:], roughness_m)
    return Tables(
        flows_m3s=flows_m3s,
        heads_m=heads_m,
        design_flow=design_flow,
        worth=worth,
        efficiency=np.repeat(efficiency, np.diff(first_column), axis=1),
        turbines=np.concatenate(rows)[np.argsort(cell, kind="stable")],
        first_turbine=np.append(0, np.bincount(cell, minlength=len(cheapest)).cumsum()),
        cheapest=least_from_here(cheapest.reshape(*shape, 2), 1),
        works=works,
        tunnel_per_m=tunnel_per_m if most.has_tunnels else np.full(shape[0], np.inf),
        canal_gradient=canal_gradients(assumed, flows_m3s[1:]),
        gradient=np.pad(gradient, ((0, 0), (0, 1))),
        most_loss_m=most_losses_m(by, flows_m3s, heads_m[::BAND], most),
        narrowest=np.searchsorted(DIAMETERS_M[1:], least_m + np.zeros(shape[0])),
        penstock=penstock_prices(assumed, heads_m[::BAND]),
        used_kw=water_power_kw(load.astype(np.float64), 1.0),
        fee=present.of_income * (fee - assumed.finance.subsidy_per_year + none),
    )
