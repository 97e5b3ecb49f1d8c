"""The most that a turbine can earn and the least that it can cost, in each cell of a grid."""

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.constants import HOURS_PER_YEAR
from headrace.plant.appraisal import (
    Assumptions,
    electrical_power_kw,
    yearly_energy_mwh,
)
from headrace.plant.ceiling.scales import NEARLY_NOTHING
from headrace.plant.costs.base import Machinery
from headrace.plant.sizing import Sizes
from headrace.plant.turbines import Turbine

# An efficiency may peak inside a cell, by less than this above the corners.
_PEAK_IN_CELL = 1e-3


def worth_of_head(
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


def turbine_cells(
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
    power_kw = electrical_power_kw(flow_m3s, head_m, np.maximum(efficiency, NEARLY_NOTHING), by)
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
