"""The table of given sites: their figures, where each value came from, and their rivals."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from headrace.arrays import Floats, Ints
from headrace.results.flags import FLAGS, flag_plants
from headrace.results.plant_layers import plant_figures
from headrace.results.totals import is_barred
from headrace.settings import Study
from headrace.siting.rivals import best_set, shared_water
from headrace.stages.sites.groups import DesignedSites
from headrace.stages.sites.placing import Placed
from headrace.stages.sites.plan import SitePlan
from headrace.stages.sites.table import MEASURED, PLACES

# The caveats that a measurement settles.
_SETTLED_BY = {
    "head_m": ("dem_step", "low_head", "bed_repaired", "cliff", "filled_void"),
    "mean_flow_m3s": ("edge_cut", "uncertain_course", "closed_basin"),
}
# These look at the whole depleted river, which gives no head to a plant on another river.
_ALONG_THE_RIVER = ("dem_step", "cliff", "bed_repaired")
SEPARATOR = ", "


def unmapped_plants(group: DesignedSites, given: pd.DataFrame, study: Study) -> pd.DataFrame:
    rows, figures = group.rows, plant_figures(group.designs, group.regime)
    # Without a map, a canal is on neither bank.
    figures["layout"] = np.where(figures["canal_m"] > 0, "canal", figures["layout"])
    plants = pd.DataFrame({**figures, **{name: rows[name] for name in PLACES}}, index=rows.index)
    return _with_origins(plants.assign(caveats=flag_plants(plants, study)), rows, given)


def mapped_plants(
    plan: SitePlan, plants: gpd.GeoDataFrame, given: pd.DataFrame
) -> gpd.GeoDataFrame:
    """From the layer `plants` of these sites, as a run has it."""
    rows, designs = plan.group.rows, plan.chosen
    plants = plants.drop(columns="plant_id").set_index(rows.index)
    lines = designs.appraisal.works.alignment
    tunnel_m = np.sqrt(np.maximum(lines.special.gallery_m**2 - _gallery_fall_m(plan) ** 2, 0))
    waterway_m = np.where(tunnel_m > 0, tunnel_m, lines.canal.plan_m + lines.penstock.plan_m)
    is_the_river = [
        np.isnan(site.row.length_m)
        and site.ends.line is None
        and site.span.depleted.returns_to_river
        and site.span.depleted.length_m > 0
        for site in plan.placed
    ]
    fits = [plan.courses[row].fits for row in designs.best]
    plants = plants.assign(
        length_m=np.where(is_the_river, plants["length_m"], designs.of_best(waterway_m)),
        depleted_m=plants["length_m"],
        dem_head_m=[site.dem_head_m for site in plan.placed],
        caveats=list(map(_caveats, plan.placed, plants["caveats"], fits)),
    )
    return _with_origins(plants, rows, given)


def unfit_plants(given: pd.DataFrame) -> pd.DataFrame:
    """They keep their rows, with no figures."""
    plants = given[list(PLACES)].assign(layout="", turbine="none", units=0, caveats="")
    return _with_origins(plants, given.assign(assumed=""), given).assign(derived="")


def with_caveat(caveats: str, flag: str) -> str:
    return " ".join(name for name in FLAGS if name in (*caveats.split(), flag))


def with_rivals(plants: pd.DataFrame, plans: Sequence[SitePlan]) -> pd.DataFrame:
    """With `conflicts_with` and `in_best_set`."""
    reaches: dict[int, Ints] = dict.fromkeys(plants.index, np.zeros(0, np.int64))
    for site in (site for plan in plans for site in plan.placed):
        nodes = site.span.depleted.nodes
        reaches[site.row.Index] = nodes[: max(len(nodes) - 1, 1)]
    conflicts, names = shared_water(list(reaches.values())), plants["name"].to_numpy()
    is_best = best_set(np.where(is_barred(plants), np.nan, plants["npv"]), conflicts)
    rivals = [SEPARATOR.join(names[row]) for row in conflicts]
    return plants.assign(conflicts_with=rivals, in_best_set=is_best)


def _gallery_fall_m(plan: SitePlan) -> Floats:
    works = plan.chosen.appraisal.works
    return np.asarray(works.gross_head_m - works.alignment.special.shaft_m)


def _caveats(site: Placed, of_a_run: str, fits: bool) -> str:
    flags, is_transfer = set(of_a_run.split()), not site.span.depleted.returns_to_river
    if is_transfer:
        flags -= set(_ALONG_THE_RIVER)
        moved_m = site.plan.terrain.bed_moved_m[list(site.span[:2])].max()
        flags |= {"bed_repaired"} if moved_m > site.plan.study.terrain.vertical_error_m else set()
    for column, settled in _SETTLED_BY.items():
        if not np.isnan(getattr(site.row, column)):
            flags -= set(settled)
    own = {"barred": site.barred_by, "transfer": is_transfer, "waterway_unfit": not fits}
    own["unlike_map"] = bool(site.unlike_the_map)
    return " ".join(name for name in FLAGS if name in flags or own.get(name))


def _with_origins(plants: pd.DataFrame, rows: pd.DataFrame, given: pd.DataFrame) -> pd.DataFrame:
    given = given.loc[rows.index]
    is_given = given[list(MEASURED)].notna() & (given[list(MEASURED)] != "")
    is_given["length_m"] |= given["line"].notna()
    origins: dict[str, list[str]] = {"given": [], "derived": []}
    for stated, assumed in zip(is_given.to_numpy(), rows["assumed"], strict=True):
        origins["given"].append(" ".join(np.array(MEASURED)[stated]))
        others = (name for name in np.array(MEASURED)[~stated] if name not in assumed.split())
        origins["derived"].append(" ".join(others))
    plants = plants.assign(**origins, assumed=rows["assumed"])
    plants.insert(0, "region", rows["region"])
    plants.insert(0, "name", rows["name"])
    return plants
