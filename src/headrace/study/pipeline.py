"""The stages of a run, joined."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from headrace.errors import StudyError
from headrace.io.catalogues import read_turbines
from headrace.io.text import require_file
from headrace.io.vectors import split_layer
from headrace.plant.appraisal import Assumptions, yearly_energy_mwh
from headrace.plant.turbines import Turbine
from headrace.study.constraints import build_constraints
from headrace.study.doubts import (
    assumption_notes,
    flag_plants,
    plant_notes,
    potential_notes,
    turbine_notes,
)
from headrace.study.land import build_ground_prices
from headrace.study.plant_layers import plants_layer, structures_layer
from headrace.study.power_lines import build_power_lines
from headrace.study.results import Results
from headrace.study.river_layers import basins_layer, nodes_layer, rivers_layer
from headrace.study.search import Designer, Search
from headrace.study.settings import Study, input_files
from headrace.study.terrain import build_terrain
from headrace.study.water import build_water
from headrace.terrain.segments import make_valleys

# Called with the name of a stage and the share of it that is done.
Progress: TypeAlias = Callable[[str, float], None]


def run_study(study: Study, progress: Progress) -> Results:
    for source in input_files(study):
        require_file(split_layer(source)[0])
    own_turbines = read_turbines(study.plant.turbines) if study.plant.turbines else {}
    assumed = _assumptions(study, read_turbines() | own_turbines)
    notes: list[str] = []

    progress("Tracing the rivers", 0)
    terrain = build_terrain(study.terrain, notes)
    dem, network = terrain.dem, terrain.network

    progress("Adding up the water", 0)
    water = build_water(study.flow, terrain, notes)

    progress("Pricing the ground", 0)
    constraints = build_constraints(study.exclude, terrain, notes)
    prices = build_ground_prices(study, dem, notes)
    power_lines = build_power_lines(study.costs.power_grid, terrain, prices, notes)
    valleys = make_valleys(dem.frame.grid, dem.ground_m, network, terrain.bed_m, constraints.barred)
    designer = Designer(valleys, prices, power_lines.strip, assumed, study.plant.max_canal_ratio)

    progress("Siting for power", 0)
    blocked = constraints.reason != ""
    search = Search(network, terrain.bed_m, water.usable_m3s, blocked, study.siting)
    chosen = by_power = designer.design(search.best_by_power())
    if study.siting.objective == "npv":
        chosen = designer.design(search.best_by_npv(designer, partial(progress, "Siting for NPV")))

    progress("Drawing the layers", 0)
    plants = plants_layer(chosen, designer, terrain)
    # Not "flags", which is an attribute of every DataFrame.
    flags = flag_plants(plants, terrain, study.terrain.vertical_error_m)
    plants.insert(len(plants.columns) - 1, "caveats", np.array(flags, object))
    structures = structures_layer(chosen, plants, designer, terrain, power_lines)
    basins = basins_layer(terrain, water)
    planning_mwh = yearly_energy_mwh(by_power.sites.gross_power_kw, study.plant.full_load_hours)
    potential = {
        "theoretical_mwh": float(basins["theoretical_mwh"].sum()),
        "planning_mwh": float(planning_mwh.sum()),
        "technical_mwh": float(np.nansum(by_power.of_best(by_power.appraisal.energy_mwh))),
        "financial_mwh": float(plants["energy_mwh"][plants["npv"] > 0].sum()),
    }
    notes += plant_notes(study, plants, structures, constraints.areas, by_power)
    notes += turbine_notes(study, list(own_turbines), plants) + potential_notes(by_power, potential)
    return Results(
        study=study,
        plants=plants,
        structures=structures,
        rivers=rivers_layer(terrain, water),
        nodes=nodes_layer(terrain, water, constraints),
        basins=basins,
        exclusions=constraints.areas,
        potential=potential,
        warnings=notes + assumption_notes(study),
        _dem=dem,
        _power_grid=power_lines.grid,
    )


def _assumptions(study: Study, turbines: dict[str, Turbine]) -> Assumptions:
    names = study.plant.turbine_types
    if names is None:
        names = tuple(name for name, turbine in turbines.items() if turbine.automatic)
    if not names or not turbines.keys() >= set(names):
        raise StudyError(
            f"plant.turbine_types is {list(names)}. Choose from {', '.join(turbines)}."
        )
    chosen = tuple(turbines[name] for name in names)
    return Assumptions(study.plant, chosen, study.costs, study.finance)
