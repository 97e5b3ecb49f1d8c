"""Built plants against the model: do they stand where it sees potential, and yield what it says?"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from headrace.arrays import Floats
from headrace.errors import InputError, StudyError
from headrace.hydrology.potential import water_power_kw
from headrace.notes import Notes, listed, sentences, summarised
from headrace.plant.sites import Sites
from headrace.progress import Progress
from headrace.results.validation import FORMAT_VERSION, ValidationResults
from headrace.results.warnings import assumption_notes
from headrace.settings import Study
from headrace.stages.cache import StageCache
from headrace.stages.flow.water import NaturalFlow, Water, share_water
from headrace.stages.siting.plan import Plan
from headrace.stages.terrain.points import Points, on_map, read_points
from headrace.terrain.points import nearest_nodes
from headrace.validation.cross_k import CrossK, Support, cross_k_test
from headrace.validation.powerhouses import best_potential, percentile_ranks, shortest_drop

# The longest of Masoero's distances.
_REACH_M = 5000.0
_LONGEST_M = 15_000.0
_LARGER_RIVER = 5
_SIMULATIONS = 999
# Column names, with what turns each into the first one's unit.
_STATED: dict[str, dict[str, float]] = {
    "head_m": {"head_m": 1, "gross_head_m": 1},
    "power_kw": {"power_kw": 1, "power_mw": 1e3, "turbine_mw": 1e3},
    "energy_mwh": {"energy_mwh": 1, "energy_gwh": 1e3, "expected_gwh": 1e3},
}


def _before_any_plant(study: Study, notes: Notes, natural: NaturalFlow) -> Water:
    """Withdrawals still serve to restore a gauge's flow, but take no water."""
    free = replace(natural, basin=replace(natural.basin, withdrawals=[]))
    return share_water(study.flow, free, notes)


def validate_study(
    study: Study, layer: Path, where: dict[str, str], progress: Progress
) -> ValidationResults:
    notes = Notes()
    if study.siting.existing or study.flow.withdrawals:
        notes.add(
            "existing_plants_ignored",
            "siting.existing and flow.withdrawals were left out: they are what is tested.",
        )
    siting = study.siting.model_copy(update={"existing": None, "area": None})
    plan = StageCache(builders={"water": _before_any_plant}).plan(
        study.model_copy(update={"siting": siting}), progress
    )
    notes += plan.notes
    points = _built_points(plan, layer, where, notes)
    built, node_ranks = _compare(plan, points, notes)
    progress("Testing against chance", 0)
    rng = np.random.default_rng(study.uncertainty.seed)
    chance = np.median(rng.choice(node_ranks, (_SIMULATIONS, len(built))), axis=1)
    rank = float(built["rank_percent"].median())
    cross_k = _cross_k(plan, points.xy_m, notes)
    summary = {
        "format_version": FORMAT_VERSION,
        "built_plants": len(built),
        "median_rank_percent": rank,
        "random_rank_percent": dict(
            zip(("5", "50", "95"), np.percentile(chance, [5, 50, 95]).tolist(), strict=True)
        ),
        "rank_p_value": float((1 + (chance >= rank).sum()) / (1 + _SIMULATIONS)),
        "power": _agreement(built["modelled_power_kw"], built["stated_power_kw"]),
        "energy": _agreement(built["modelled_energy_mwh"], built["stated_energy_mwh"]),
        "cross_k_p_value": cross_k.p_value if cross_k else None,
    }
    notes += assumption_notes(plan.study, plan.water.has_curve)
    summary |= {
        "warnings": sentences(notes),
        "notes": summarised(notes),
        "settings": study.model_dump(mode="json"),
    }
    files = [layer, *plan.water.natural.files]
    return ValidationResults(
        study, built, summary, sentences(notes), _cross_k=cross_k, _named_files=files
    )


def _built_points(plan: Plan, layer: Path, where: dict[str, str], notes: Notes) -> Points:
    points = read_points(layer, plan.terrain, notes)
    for column, wanted in where.items():
        texts = np.array(points.table.texts(column), object)
        if wanted not in texts:
            held = listed(sorted(set(texts)))
            raise StudyError(f'{layer}: no plant has "{wanted}" under {column}. There are {held}.')
        points = points.take(texts == wanted)
    max_m, unknown = plan.study.flow.snap_m, np.full(len(points.xy_m), np.nan)
    near = (
        nearest_nodes(
            points.xy_m, unknown, plan.terrain.dem.frame.grid, plan.terrain.network, max_m
        )[1]
        <= max_m
    )
    near &= on_map(points.xy_m, plan.terrain)
    if not near.any():
        raise InputError(f"{layer}: no plant is within {max_m:g} m of a river. Raise flow.snap_m.")
    if not near.all():
        points.table.note(
            "built_left_out",
            f"{listed(points.take(~near).names)} lie(s) off the DEM or over {max_m:g} m from a "
            "river (flow.snap_m), and were left out. The model cannot have found them.",
        )
    return points.take(near)


def _stated(points: Points, quantity: str) -> Floats:
    for column, factor in _STATED[quantity].items():
        if points.table.has(column):
            values = points.amounts(column) * factor
            return np.where(values > 0, values, np.nan)
    points.table.note("column_missing", f"it has no column {' or '.join(_STATED[quantity])}.")
    return np.full(len(points.xy_m), np.nan)


def _compare(plan: Plan, points: Points, notes: Notes) -> tuple[gpd.GeoDataFrame, Floats]:
    """The table of built plants, and the rank of every node."""
    terrain, network, max_m = plan.terrain, plan.terrain.network, plan.study.flow.snap_m
    nodes, moved_m, _ = nearest_nodes(
        points.xy_m, np.zeros(len(points.xy_m)), terrain.dem.frame.grid, network, max_m
    )
    river = network.next_node, network.step_m, terrain.bed_m
    potential_kw = water_power_kw(best_potential(*river, plan.water.natural_m3s, _REACH_M), 1.0)
    ranks, stated_head_m = percentile_ranks(potential_kw), _stated(points, "head_m")

    found = np.full((len(nodes), 3), -1.0)
    for row in np.flatnonzero(stated_head_m > 0):
        returns = np.hypot(*(terrain.node_xy_m - points.xy_m[row]).T) <= max_m
        found[row] = shortest_drop(*river, returns, stated_head_m[row], _LONGEST_M)
    matched = found[:, 0] >= 0
    intake, powerhouse = found[matched, :2].astype(np.int64).T
    head_m = terrain.bed_m[intake] - terrain.bed_m[powerhouse]
    sites = Sites(intake, powerhouse, found[matched, 2], plan.water.usable_m3s[intake], head_m)
    designs = plan.designer.design(sites)
    if (unmatched := ~matched & (stated_head_m > 0)).any():
        notes.add(
            "built_head_not_found",
            f"No river on the network gives {listed(points.take(unmatched).names)} the stated "
            f"head within {_LONGEST_M / 1000:g} km. The water may come from a smaller stream.",
        )

    passing_km2 = network.catchment_km2[powerhouse]
    if (beside := passing_km2 > _LARGER_RIVER * network.catchment_km2[intake]).any():
        notes.add(
            "built_on_side_stream",
            f"{listed(points.take(matched).take(beside).names)} were given a side stream, although "
            "a far larger river passes the powerhouse. If they draw on that, the model is too low.",
        )

    def where_matched(values: Any) -> Floats:
        column = np.full(len(nodes), np.nan)
        column[matched] = values
        return column

    columns = {
        "name": np.array(points.names, object),
        "node": nodes,
        "moved_m": moved_m,
        "potential_kw": potential_kw[nodes],
        "rank_percent": ranks[nodes],
        "stated_head_m": stated_head_m,
        "intake_node": where_matched(intake),
        "length_m": where_matched(sites.length_m),
        "catchment_km2": where_matched(network.catchment_km2[intake]),
        "stated_power_kw": _stated(points, "power_kw"),
        "modelled_power_kw": where_matched(designs.of_best(designs.appraisal.power_kw)),
        "stated_energy_mwh": _stated(points, "energy_mwh"),
        "modelled_energy_mwh": where_matched(designs.of_best(designs.appraisal.energy_mwh)),
    }
    crs = terrain.dem.frame.crs
    return gpd.GeoDataFrame(columns, geometry=shapely.points(points.xy_m), crs=crs), ranks


def _agreement(modelled: pd.Series, stated: pd.Series) -> dict[str, float] | None:
    ratio = (modelled / stated).dropna()
    if ratio.empty:
        return None
    within = int(ratio.between(0.5, 2).sum())
    return {"plants": len(ratio), "median_ratio": float(ratio.median()), "within_factor_2": within}


def _cross_k(plan: Plan, built_xy_m: Floats, notes: Notes) -> CrossK | None:
    """The model's best plants, as many as are built, against as many random river nodes."""
    node_xy_m = plan.terrain.node_xy_m
    predicted_m = node_xy_m[plan.chosen.sites.powerhouse[: len(built_xy_m)]]
    if not len(predicted_m):
        notes.add(
            "test_left_out", "The model chose no plant, so there is no cross-K test.", "cross-K"
        )
        return None
    area = shapely.box(*plan.terrain.dem.frame.grid.bounds_m)
    distance_m = np.linspace(0.05, 1, 20) * min(_REACH_M, np.sqrt(area.area) / 4)
    support = Support(area, built_xy_m, predicted_m, node_xy_m)
    seed = plan.study.uncertainty.seed
    return cross_k_test([support], distance_m, simulations=_SIMULATIONS, seed=seed)
