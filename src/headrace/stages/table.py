"""The table of stages: for each, the settings that it may read and the stages before it.

A stage is handed those and nothing else. Cache keys, the order of a sweep and the web map's idea
of a long job all follow from this table. Stages that are slow to repeat come first.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from headrace.notes import Notes
from headrace.plant.layouts import lay_out, make_layouts
from headrace.plant.layouts.base import LayoutRules
from headrace.plant.sizing import tabulate_sizes
from headrace.settings import Study
from headrace.settings.flow import PLACING_KEYS, SHARING_KEYS, FlowSettings
from headrace.stages.constraints.build import build_constraints
from headrace.stages.constraints.exclusions import area_of_shapes
from headrace.stages.constraints.ice import build_ice
from headrace.stages.flow.water import build_natural_flow, place_rivers, share_water
from headrace.stages.names import build_names
from headrace.stages.prices.connections import build_connections
from headrace.stages.prices.cost_model import build_cost_model
from headrace.stages.prices.land import build_ground_prices
from headrace.stages.prices.level import LEVEL_KEYS
from headrace.stages.sites.calibration import fit_reference_projects
from headrace.stages.siting.area import build_areas
from headrace.stages.siting.search import Search, find_candidates
from headrace.stages.siting.turbines import choose_types
from headrace.stages.siting.valuation import LaidOut, Valuer, build_designer
from headrace.stages.terrain.build import build_terrain
from headrace.terrain.segments import make_valleys


@dataclass(frozen=True)
class Stage:
    # Called with the settings, the notes to add to, and the results of `after`.
    build: Callable[..., Any]
    settings: Sequence[str]  # "section" or "section.key"
    after: Sequence[str] = ()
    progress: str = ""
    # Further settings, and whether a study makes the stage depend on them.
    also: dict[str, Callable[[Study], bool]] = field(default_factory=dict)

    def settings_of(self, study: Study) -> list[str]:
        return [*self.settings, *(key for key, applies in self.also.items() if applies(study))]


def _keys(section: str, names: Any) -> list[str]:
    return [f"{section}.{name}" for name in sorted(names)]


def _terrain(study: Study, notes: Notes) -> Any:
    is_seen = study.terrain.basins and study.viewshed.viewpoints
    return build_terrain(study.terrain, notes, study.viewshed.range_m if is_seen else 0.0)


def _constraints(study: Study, notes: Notes, rivers: Any, ice: Any, drawn: Sequence[Any]) -> Any:
    terrain = rivers.terrain
    constraints = build_constraints(study, terrain, notes, rivers.intake_nodes, ice.barred)
    area = area_of_shapes("drawn area", np.array(drawn), 0, terrain.dem.frame) if drawn else None
    return constraints.with_areas([area], terrain) if area else constraints


def _layouts(study: Study, notes: Notes, rivers: Any, constraints: Any, prices: Any) -> Any:
    terrain, dem = rivers.terrain, rivers.terrain.dem
    ground = dem.frame.grid, dem.ground_m, terrain.network, terrain.bed_m
    return make_layouts(make_valleys(*ground, constraints.barred), prices, study.plant)


def _candidates(study: Study, notes: Notes, terrain: Any, *limits: Any) -> Any:
    constraints, areas, longest_m = limits
    blocked = (constraints.reason != "") | (~areas.inside if areas else False)
    return find_candidates(terrain.network, blocked, longest_m)


def _connections(study: Study, notes: Notes, *before: Any) -> Any:
    terrain, prices, constraints, cost_model = before
    return build_connections(study.costs, terrain, prices, constraints, cost_model, notes)


def _sizes(study: Study, notes: Notes, water: Any, turbines: Any) -> Any:
    factors = study.finance.monthly_price_factors
    if not water.has_curve and not factors:  # which are refused without seasons
        return None
    exceedance = study.plant.design_exceedance
    return tabulate_sizes(water.regime, turbines.chosen, exceedance, price_factors=factors)


def _search(study: Study, notes: Notes, water: Any, sizes: Any, *limits: Any) -> Search:
    candidates, constraints, connections = limits
    # A plant that is to run full for longer than its river flows has no size.
    usable_m3s = water.usable_m3s * (sizes.has_water if sizes else 1)
    return Search(water.terrain, candidates, usable_m3s, study.siting, constraints, connections)


def _valuer(study: Study, notes: Notes, store: Any, *parts: Any) -> Valuer:
    return Valuer(build_designer(study, *parts), store)


_NATURAL_KEYS = FlowSettings.model_fields.keys() - SHARING_KEYS - {"inflows", "withdrawals"}
_APPRAISING = ("format_version", "plant", "costs", "finance")
_GROUND_KEYS = (
    *_keys("costs", ("compensation_factor", "slope_limit_deg")),
    *_keys("finance", ("interest_rate", "life_years", "tribute_annuity")),
)

# `drawn` and `longest_m` are no stages, but are given by whoever asks for a plan.
STAGES = {
    "terrain": Stage(
        _terrain,
        ["terrain"],
        progress="Tracing the rivers",
        also={"viewshed": lambda study: bool(study.terrain.basins)},
    ),
    "rivers": Stage(
        lambda study, notes, terrain: place_rivers(study.flow, terrain, notes),
        _keys("flow", PLACING_KEYS),
        ["terrain"],
    ),
    "ice": Stage(
        build_ice, ["format_version", "terrain.glaciers", "land.use", "land.table"], ["terrain"]
    ),
    "constraints": Stage(
        _constraints,
        ["exclude", "viewshed", "siting.existing", "flow.snap_m"],
        ["rivers", "ice", "drawn"],
    ),
    "prices": Stage(
        lambda study, notes, terrain: build_ground_prices(study, terrain.dem, notes),
        ["land", *_GROUND_KEYS, *LEVEL_KEYS],
        ["terrain"],
        progress="Pricing the ground",
    ),
    "layouts": Stage(
        _layouts, _keys("plant", LayoutRules.model_fields), ["rivers", "constraints", "prices"]
    ),
    "areas": Stage(
        lambda study, notes, terrain: build_areas(study.siting, terrain, notes),
        ["siting.area", "siting.border_river_m"],
        ["terrain"],
    ),
    "candidates": Stage(_candidates, [], ["terrain", "constraints", "areas", "longest_m"]),
    # Filled batch by batch, as candidates are laid out.
    "alternatives": Stage(lambda *_: LaidOut(), [], ["layouts", "candidates"]),
    "calibration": Stage(
        fit_reference_projects,
        ["costs.reference_projects"],
        also=dict.fromkeys(_APPRAISING, lambda study: bool(study.costs.reference_projects)),
    ),
    "cost_model": Stage(
        build_cost_model, ["costs", "finance.currency", "finance.exchange_rate"], ["calibration"]
    ),
    "connections": Stage(
        _connections,
        ["costs"],
        ["terrain", "prices", "constraints", "cost_model"],
    ),
    "natural_flow": Stage(
        build_natural_flow,
        ["format_version", *_keys("flow", _NATURAL_KEYS)],
        ["terrain", "rivers"],
        progress="Adding up the water",
    ),
    "water": Stage(
        lambda study, notes, natural: share_water(study.flow, natural, notes),
        _keys("flow", SHARING_KEYS),
        ["natural_flow"],
    ),
    "names": Stage(
        lambda study, notes, rivers: build_names(study, rivers.terrain, notes),
        ["names", "terrain.rivers", "terrain.river_snap_m"],
        ["rivers"],
    ),
    "turbines": Stage(
        lambda study, notes: choose_types(study.plant),
        _keys("plant", ("turbines", "turbine_types", "max_units", "pelton_efficiency")),
    ),
    "sizes": Stage(
        _sizes, ["plant.design_exceedance", "finance.monthly_price_factors"], ["water", "turbines"]
    ),
    "valuer": Stage(
        _valuer,
        ["plant"],
        ["alternatives", "layouts", "water", "connections", "cost_model", "turbines", "sizes"],
        also={"finance": lambda study: study.design_follows_price},
    ),
    "search": Stage(
        _search, ["siting"], ["water", "sizes", "candidates", "constraints", "connections"]
    ),
    "most_powerful": Stage(
        lambda study, notes, layouts, search: cache(lambda: lay_out(layouts, search.most_powerful)),
        [],
        ["layouts", "search"],
    ),
}


def first_stage_reading(key: str, study: Study) -> int:
    """The place in the table from which a change of this setting has to be worked out again."""
    for place, stage in enumerate(STAGES.values()):
        if any(f"{key}.".startswith(f"{own}.") for own in stage.settings_of(study)):
            return place
    return len(STAGES)
