"""Given sites on the map of a study, from their coordinates to their plans."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from headrace.notes import Notes, listed
from headrace.progress import Progress
from headrace.settings import Study
from headrace.settings.siting import ViewshedSettings
from headrace.stages.cache import StageCache, Stages
from headrace.stages.sites.design import DESIGN_OVER_MEAN_FLOW, MEAN_FLOW_GUESS
from headrace.stages.sites.groups import in_region, regional_notes
from headrace.stages.sites.placing import Placed, place_site
from headrace.stages.sites.plan import SitePlan, site_plans
from headrace.stages.sites.snapping import Snapper, Unfit
from headrace.stages.siting.plan import Plan
from headrace.stages.siting.search import find_candidates

# Of a study without a source of flow. Only its ratios along a river are used.
_ANY_RUNOFF_MM = 1000.0
# These count the places where a search could not go.
_OF_THE_SEARCH = ("way_barred",)


@dataclass(frozen=True)
class MappedSites:
    plans: list[SitePlan]
    unfit: dict[int, str]  # why the map gives these rows no plant
    ground: Plan | None = None  # with the exclusions, which a barred site's own plan lacks


def cache_for_sites() -> StageCache:
    """It lists no candidates, which take most of a run's time and memory."""

    def none(study: Study, notes: Notes, terrain: Any, *_: Any) -> Any:
        return find_candidates(terrain.network, np.ones(terrain.network.size, np.bool_), 0.0)

    return StageCache(keep=4, builders={"candidates": none})


def _for_sites(study: Study) -> Study:
    flow = study.flow.model_copy(update={} if study.flow.source else {"runoff_mm": _ANY_RUNOFF_MM})
    siting = study.siting.model_copy(update={"area": None})
    return study.model_copy(update={"flow": flow, "siting": siting})


def map_sites(
    study: Study,
    rows: pd.DataFrame,
    notes: Notes,
    stages: StageCache,
    progress: Progress,
    drawn: Sequence[Any] = (),
) -> MappedSites:
    """`rows` have their regions, and at least one end each."""
    knows_flow, study = bool(study.flow.source), _for_sites(study)
    rows = rows.assign(assumed="") if knows_flow else _with_mean_flows(rows, notes)

    @cache
    def plan_in(region: str, has_bars: bool = True) -> Plan:
        local = in_region(study, region)
        if has_bars:
            return stages.plan(local, progress, drawn)
        return stages.plan(_without_bars(local), progress)

    snapper = Snapper(Stages(study, progress, stages)["water"], study.flow.snap_m, knows_flow)
    placed: list[Placed] = []
    unfit = {}
    for done, row in enumerate(rows.itertuples()):
        try:
            if not knows_flow and np.isnan(row.mean_flow_m3s):
                raise Unfit("it has no flow. Give mean_flow_m3s, or the study a source of flow")
            ends, plan = snapper.ends(row, own := Notes()), plan_in(row.region)
            progress("Laying out the sites", done / len(rows))
            placed.append(place_site(row, ends, plan, partial(plan_in, row.region, False), own))
            notes += own
        except Unfit as reason:
            unfit[row.Index] = str(reason)
    for region in dict.fromkeys(site.row.region for site in placed):
        kept = [note for note in plan_in(region).notes if note.code not in _OF_THE_SEARCH]
        notes += regional_notes(kept, rows, region)
    ground = plan_in(placed[0].row.region) if placed else None
    return MappedSites(list(site_plans(placed, notes)), unfit, ground)


def _without_bars(study: Study) -> Study:
    siting = study.siting.model_copy(update={"existing": None})
    return study.model_copy(
        update={"exclude": (), "viewshed": ViewshedSettings(), "siting": siting}
    )


def _with_mean_flows(rows: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    guess_m3s = rows["design_flow_m3s"] / DESIGN_OVER_MEAN_FLOW
    if (lacking := rows["mean_flow_m3s"].isna() & guess_m3s.notna()).any():
        names = listed(list(rows["name"][lacking]))
        text = f"No mean_flow_m3s is given for {names}. {MEAN_FLOW_GUESS}."
        notes.add("site_value_assumed", text, "mean_flow_m3s")
    assumed = np.where(lacking, "mean_flow_m3s", "")
    return rows.assign(mean_flow_m3s=rows["mean_flow_m3s"].fillna(guess_m3s), assumed=assumed)
