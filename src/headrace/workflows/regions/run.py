"""A run in two rounds: what crosses each basin's border, and then each basin's plants."""

from functools import partial

import numpy as np

from headrace.errors import StudyError
from headrace.notes import Notes
from headrace.progress import Progress
from headrace.results.areas import area_totals
from headrace.results.run import Results
from headrace.settings import Study
from headrace.stages.cache import StageCache
from headrace.stages.siting.plan import Plan
from headrace.stages.terrain.build import Entering
from headrace.workflows.parallel import Runner
from headrace.workflows.regions.handover import hand_over
from headrace.workflows.regions.merge import BasinResults, backdrop_of, merge
from headrace.workflows.regions.split import Basin, split_region
from headrace.workflows.regions.windows import Border, basin_terrain, survey
from headrace.workflows.run import results_of


def run_region(study: Study, progress: Progress, runner: Runner) -> Results:
    notes = Notes()
    whole, source_crs, basins = split_region(study, notes)
    borders, items = join_basins(study, basins, progress, runner, notes)
    shared = partial(_itself, study)
    parts = runner.map([study], _run_basin, items, shared, partial(progress, "Siting the basins"))
    progress("Merging the basins", 0)
    return merge(study, whole, source_crs, parts, borders, notes)


def join_basins(
    study: Study, basins: list[Basin], progress: Progress, runner: Runner, notes: Notes
) -> tuple[list[Border], list[tuple[Basin, Entering]]]:
    """What leaves each basin, and each basin with what enters it."""
    shared = partial(_itself, study)
    borders = runner.map([study], survey, basins, shared, partial(progress, "Joining the basins"))
    entering = hand_over(basins, borders, study.terrain.min_catchment_km2, notes)
    if cuts := sum(int(one.is_river.sum()) for one in entering):
        for key in ("discharge_m3s", "withdrawals"):
            if getattr(study.flow, key):
                raise StudyError(
                    f"flow.{key} is not handed from basin to basin, and rivers cross the borders "
                    "of terrain.basins. Merge the basins into whole catchments."
                )
        notes.add(
            "rivers_cross_basins",
            f"Rivers cross the borders of terrain.basins at {cuts:,} place(s). No plant spans such "
            "a place, so the plants near them differ from those of one run.",
        )
    return borders, list(zip(basins, entering, strict=True))


def basin_plan(study: Study, basin: Basin, entering: Entering) -> Plan:
    return StageCache(builders={"terrain": partial(basin_terrain, basin, entering)}).plan(study)


def _itself(study: Study) -> Study:
    return study


def _run_basin(study: Study, item: tuple[Basin, Entering]) -> BasinResults:
    basin, entering = item
    plan = basin_plan(study, basin, entering)
    results, terrain = results_of(plan), plan.terrain
    layers = ("plants", "structures", "rivers", "nodes", "basins", "exclusions")
    for_report = {"labels": results._labels, "durations": results._durations}
    viewshed = results.viewshed.set_geometry(results.viewshed.intersection(basin.near[basin.index]))
    # Flags are counted once, over the whole region.
    notes = [
        note for note in results._notes if note.code not in ("plants_flagged", "debt_not_covered")
    ]
    if plan.areas and not plan.areas.inside.any():
        # Its water may count, but that it has no plants is no news.
        notes = list(plan.notes)
    return BasinResults(
        name=basin.name,
        layers={name: getattr(results, name) for name in layers}
        | {"viewshed": viewshed, **for_report},
        node_cells=basin.in_whole(terrain.network.cell),
        weirs=np.asarray(plan.constraints.intakes),
        potential=results.potential,
        areas=area_totals(plan),
        notes=notes if terrain.network.size else [],
        has_curve=plan.water.has_curve,
        backdrop=backdrop_of(basin, terrain.dem.ground_m),
        networks=(results._power_grid, results._roads),
    )
