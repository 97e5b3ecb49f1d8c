"""The caveats that a single plant can carry."""

from typing import Any

import numpy as np
import pandas as pd

from headrace.arrays import Ints
from headrace.results.ice import plants_on_ice
from headrace.settings import Study
from headrace.stages.siting.plan import Plan
from headrace.stages.terrain.build import Terrain
from headrace.terrain.courses import DEPENDENT_SHARE

_COST_FORMULAS_END_KW = 10_000
_LEAST_FITTED_KW, _LEAST_FITTED_HEAD_M = 400, 20
# Our assumptions: the shares of the head from which a spread step and a single step matter, and
# the length of river within which a fall is a single step.
_SPREAD_SHARE, _STEP_SHARE, _STEP_M = 0.1, 0.5, 45.0

FLAGS = {
    "edge_cut": "water probably enters over the map's edge, so the real flow may be larger",
    "uncertain_course": "the river may take another course than in the DEM, so the water may "
    "not be there",
    "closed_basin": "much of the catchment is a closed basin, as in karst, so its water may "
    "never arrive",
    "dem_step": "much of the head depends on a step in the DEM, which may be a fault or a dam",
    "low_head": "the head is within the DEM's vertical error, so it may not be real",
    "bed_repaired": "the bed was moved by more than the DEM's error, so the head is uncertain",
    "cliff": "the bed drops more steeply than 45°: a waterfall, a dam or a fault in the DEM",
    "filled_void": "an end lies where the DEM had no data, so the head is a guess",
    "glacier": "works may lie on a glacier, where nothing can be built and the DEM shows the ice",
    "barred": "the works or the depleted river lie where the study allows no plant",
    "transfer": "the water is returned to another river, which few authorities allow",
    "waterway_unfit": "the DEM's ground does not allow the waterway, so its cost is only a guess",
    "unlike_map": "a given value is far from what the map shows, so it may be mistyped",
    "not_on_map": "the site has no place on the DEM, so only its given numbers count",
    "above_10_mw": "the power is above 10 MW, where the cost estimate is least certain",
    "below_cost_fit": "the power is under 400 kW or the head under 20 m, unlike the plants that "
    "the costs were fitted to, so the cost may be far too high",
    "no_water": "the environmental flow leaves no water, so there is no power, cost or NPV",
    "no_turbine": "no turbine type fits the head and flow, so there is no power, cost or NPV",
    "no_net_head": "losses take the whole head, so there is no power, cost or NPV",
}
# The flags that doubt the terrain. Not edge_cut, which can only make a plant's figures too low.
TERRAIN_DOUBTS = (
    *("uncertain_course", "closed_basin", "dem_step"),
    *("low_head", "bed_repaired", "cliff", "filled_void", "glacier"),
)


def flag_plants(plants: pd.DataFrame, study: Study, plan: Plan | None = None) -> list[str]:
    """For each plant, the FLAGS that apply, separated by spaces. Sites on no map have no plan."""
    is_small = (plants["power_kw"] < _LEAST_FITTED_KW) | (
        plants["gross_head_m"] < _LEAST_FITTED_HEAD_M
    )
    is_dry = plants["power_kw"].isna() & (
        plants["design_flow_m3s"].isna() | (plants["flow_m3s"] <= 0)
    )
    applies: dict[str, Any] = {}
    if plan:
        applies |= _terrain_flags(plants, plan, study.terrain.vertical_error_m)
        applies["glacier"] = plants_on_ice(plan, plants)
    applies |= {
        "above_10_mw": plants["power_kw"] > _COST_FORMULAS_END_KW,
        "below_cost_fit": is_small
        & plants["power_kw"].notna()
        & (study.costs.model == "components"),
        "no_water": is_dry,
        "no_turbine": plants["power_kw"].isna() & plants["net_head_m"].notna() & ~is_dry,
        "no_net_head": plants["net_head_m"].isna() & ~is_dry,
    }
    names = np.array(list(applies))
    return [" ".join(names[row]) for row in np.array(list(applies.values()), bool).T]


def _terrain_flags(plants: pd.DataFrame, plan: Plan, vertical_error_m: float) -> dict[str, Any]:
    terrain, paths = plan.terrain, plan.bypassed
    network, doubts, intake = terrain.network, terrain.doubts, plants["intake_node"].to_numpy()
    assert doubts
    repaired = terrain.bed_moved_m > vertical_error_m
    cliff = terrain.bed_m - terrain.bed_m[network.next_node] > network.step_m
    cliff &= ~doubts.bed.waterfall
    filled = terrain.dem.filled
    guessed = np.zeros(network.size, bool) if filled is None else filled.ravel()[network.cell]
    return {
        "edge_cut": network.edge_cut[intake],
        "uncertain_course": [fork_of(path, terrain) >= 0 for path in paths],
        "closed_basin": doubts.about_water(network)["closed_basin"][intake],
        "dem_step": [_rests_on_step(path, terrain, vertical_error_m) for path in paths],
        "low_head": plants["gross_head_m"] <= vertical_error_m,
        "bed_repaired": [repaired[path].any() for path in paths],
        "cliff": [cliff[path[:-1]].any() for path in paths],
        "filled_void": guessed[intake] | guessed[plants["return_node"]],
    }


def fork_of(path: Ints, terrain: Terrain) -> int:
    """The cell of an open fork that decides the water or much of the head of this reach, or -1."""
    assert terrain.doubts
    if (cell := terrain.doubts.fork_cell[path[0]]) >= 0:
        return int(cell)
    fall_m = terrain.bed_m[path] - terrain.bed_m[path[-1]]
    within = path[terrain.doubts.is_fork[path] & (fall_m > DEPENDENT_SHARE * fall_m[0])]
    return int(terrain.network.cell[within[0]]) if len(within) else -1


def _rests_on_step(path: Ints, terrain: Terrain, vertical_error_m: float) -> bool:
    assert terrain.doubts
    bed, bed_m = terrain.doubts.bed, terrain.bed_m[path]
    if (terrain.doubts.on_seam[path] & ~bed.waterfall[path]).any():
        return True
    if np.ptp(terrain.doubts.burnt_m[path]) > 0:
        return True
    head_m, shift_m = bed_m[0] - bed_m[-1], bed.step_shift_m[path[0]] - bed.step_shift_m[path[-1]]
    if bed.dam[path[:-1]].any() or abs(shift_m) > max(_SPREAD_SHARE * head_m, vertical_error_m / 2):
        return True
    step_m = terrain.network.step_m[path[:-1]]
    chainage_m = np.append(0, np.cumsum(step_m))
    drop_m = bed_m[:-1] - np.interp(
        chainage_m[:-1] + np.maximum(step_m, _STEP_M), chainage_m, bed_m
    )
    is_step = drop_m > max(_STEP_SHARE * head_m, vertical_error_m)
    return bool((is_step & ~bed.waterfall[path[:-1]] & ~bed.below_lake[path[:-1]]).any())
