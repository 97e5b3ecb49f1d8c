"""The table `sensitivity`: each site with one thing changed."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from headrace.arrays import Floats, Ints
from headrace.plant.appraisal import Appraisal
from headrace.results.plant_layers import lon_lat
from headrace.settings import Study
from headrace.stages.sites.groups import DesignedSites
from headrace.stages.sites.moves import ENDS, try_moves
from headrace.stages.sites.placing import Placed
from headrace.stages.sites.sensitivity import at_every_size, with_errors
from headrace.stages.siting.plan import cost_error_of

COLUMNS = (
    *("plant_id", "name", "varied", "change", "moved_m", "lon", "lat", "gross_head_m"),
    *("design_flow_m3s", "power_kw", "energy_mwh", "capital_cost", "npv", "npv_change"),
)


def sensitivity_table(
    study: Study,
    plants: pd.DataFrame,
    groups: Sequence[tuple[DesignedSites, Ints]],
    placed: Mapping[int, Placed],
) -> pd.DataFrame:
    """Each group comes with the `plant_id` of its sites, and `placed` has them as keys."""
    parts = [rows for own in groups for rows in _group_rows(*own, study, own[1][0] in placed)]
    parts += [rows for own in placed.items() for rows in _move_rows(*own)]
    table = pd.concat([part for part in parts if len(part)]).rename_axis("plant_id").reset_index()
    table = table.merge(plants[["plant_id", "name"]]).reindex(columns=list(COLUMNS))
    table = table.dropna(subset="npv")
    return table.sort_values(["plant_id", "varied"], kind="stable", ignore_index=True)


def _group_rows(
    group: DesignedSites, index: Ints, study: Study, is_mapped: bool
) -> Iterator[pd.DataFrame]:
    designs = group.designs
    npv, design_m3s = map(
        designs.of_best, (designs.appraisal.npv, designs.appraisal.design_flow_m3s)
    )
    if sized := at_every_size(group):
        site, appraisal = sized
        change = appraisal.design_flow_m3s / design_m3s[site] - 1
        columns = _figures(appraisal, np.arange(len(site)), npv[site])
        yield pd.DataFrame({"varied": "design_flow", "change": change, **columns}, index[site])
    # Each end has its own error. A given head is taken to be exact.
    is_from_dem = is_mapped & group.rows["head_m"].isna().to_numpy()
    head_error_m = np.sqrt(2) * study.uncertainty.height_error_m * is_from_dem
    cost_error = cost_error_of(study, designs.appraisal.assumed.cost_model)
    for case in with_errors(group, study, cost_error, head_error_m):
        columns = {
            "varied": case.varied,
            "change": case.change,
            "energy_mwh": case.figures.energy_mwh,
            "capital_cost": case.figures.capital_cost,
            "npv": case.npv,
            "npv_change": case.npv - npv,
        }
        yield pd.DataFrame(columns, index)[case.change != 0]


def _move_rows(plant_id: int, site: Placed) -> Iterator[pd.DataFrame]:
    if not (moves := try_moves(site.plan, site.span, site.flow_factor)):
        return
    designs, terrain = moves.designs, site.plan.terrain
    here = designs.of_best(designs.appraisal.npv)[0]
    for place, end in enumerate(ENDS):
        rows = np.flatnonzero((moves.end == place) | (moves.moved_m == 0))
        rows = rows[np.argsort(moves.moved_m[rows])]
        nodes = getattr(designs.sites, end)[rows]
        lon, lat = lon_lat(terrain.node_xy_m[nodes], terrain.dem.frame.crs).T
        columns = {"varied": end, "moved_m": moves.moved_m[rows], "lon": lon, "lat": lat}
        figures = _figures(designs.appraisal, designs.best[rows], here)
        yield pd.DataFrame(columns | figures, [plant_id] * len(rows))


def _figures(appraisal: Appraisal, rows: Ints, own_npv: Floats) -> dict[str, Any]:
    return {
        "gross_head_m": appraisal.works.gross_head_m[rows],
        "design_flow_m3s": appraisal.design_flow_m3s[rows],
        "power_kw": appraisal.power_kw[rows],
        "energy_mwh": appraisal.energy_mwh[rows],
        "capital_cost": appraisal.costs.capital_cost[rows],
        "npv": appraisal.npv[rows],
        "npv_change": appraisal.npv[rows] - own_npv,
    }
