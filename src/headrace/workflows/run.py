"""From a study to its results."""

from functools import partial
from operator import call

import geopandas as gpd
import numpy as np

from headrace.notes import sentences
from headrace.progress import Progress
from headrace.results.areas import area_columns, area_totals, on_the_dem
from headrace.results.durations import duration_table
from headrace.results.flags import flag_plants
from headrace.results.plant_layers import calendar_columns, plants_layer, structures_layer
from headrace.results.river_layers import basins_layer, nodes_layer, rivers_layer
from headrace.results.run import Results
from headrace.results.warnings import run_notes
from headrace.settings import Study
from headrace.stages.cache import StageCache
from headrace.stages.siting.plan import Plan
from headrace.threads import on_threads
from headrace.workflows.monte_carlo import Uncertainty, assess_uncertainty
from headrace.workflows.parallel import Runner


def run_study(study: Study, progress: Progress, runner: Runner) -> Results:
    with runner.taking_windows(progress):
        plan = StageCache().plan(study, progress)
    return results_of(plan, assess_uncertainty(plan, runner))


def results_of(plan: Plan, uncertainty: Uncertainty | None = None) -> Results:
    terrain, water, constraints = plan.terrain, plan.water, plan.constraints
    potential, frontier = plan.potential, plan.frontier()
    plan.progress("Drawing the layers", 0)
    plants, rivers = flagged_plants(plan, uncertainty), rivers_layer(terrain, water)
    # The first is mostly Python, and the others leave the interpreter free.
    jobs = [partial(structures_layer, plan), partial(nodes_layer, plan)]
    structures, nodes, basins = on_threads(call, [*jobs, partial(basins_layer, terrain, water)])
    if uncertainty:
        nodes.insert(len(nodes.columns) - 1, "chosen_share", uncertainty.node_share)
        rivers.insert(len(rivers.columns) - 1, "chosen_share", uncertainty.reach_share)
    connections, notes = plan.connections, run_notes(plan, plants)
    return Results(
        study=plan.study,
        plants=plants,
        structures=structures,
        rivers=rivers,
        nodes=nodes,
        basins=basins,
        exclusions=constraints.areas,
        potential=potential,
        warnings=sentences(notes),
        _notes=notes,
        viewshed=constraints.viewshed,
        areas=on_the_dem(area_totals(plan)),
        frontier=frontier,
        uncertainty=uncertainty.totals if uncertainty else None,
        _connectivity=(
            plan.connectivity(np.zeros(0, int)),
            plan.connectivity(plan.chosen.sites.intake),
        ),
        _has_curve=water.has_curve,
        _cell_m=terrain.dem.frame.grid.cell_m,
        _dem=terrain.dem,
        _power_grid=connections.power_line.network,
        _roads=connections.road.network,
        _labels=plan.names.labels,
        _durations=duration_table(water.regime, water.has_curve, plan.chosen.sites.intake),
        _named_files=water.natural.files,
    )


def flagged_plants(plan: Plan, uncertainty: Uncertainty | None = None) -> gpd.GeoDataFrame:
    """The layer `plants`, whole."""
    plants = plants_layer(plan)
    # Not "flags", which is an attribute of every DataFrame.
    flags = flag_plants(plants, plan.study, plan)
    columns = {"caveats": np.array(flags, object), **area_columns(plan), **calendar_columns(plan)}
    for name, values in (columns | (uncertainty.plant_columns if uncertainty else {})).items():
        plants.insert(len(plants.columns) - 1, name, values)
    return plants
