"""From a table of given sites to their plants, with or without a map."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from headrace.errors import InputError
from headrace.notes import Note, Notes, listed, sentences
from headrace.progress import Progress, quiet
from headrace.results.appraisal import AppraisalResults, SiteMap
from headrace.results.missing_layers import missing_layer_notes
from headrace.results.plant_layers import structures_layer
from headrace.results.site_layers import (
    mapped_plants,
    unfit_plants,
    unmapped_plants,
    with_caveat,
    with_rivals,
)
from headrace.results.site_warnings import (
    about_the_sites,
    placing_notes,
    rivalry_notes,
    scaling_notes,
)
from headrace.results.totals import counted_plants
from headrace.results.warnings import assumption_notes, flag_notes
from headrace.settings import Study, named_files
from headrace.stages.cache import StageCache, Stages, require_files
from headrace.stages.sites.calibration import fit_reference_projects
from headrace.stages.sites.design import design_sites
from headrace.stages.sites.groups import DesignedSites, with_regions
from headrace.stages.sites.mapped import MappedSites, cache_for_sites, map_sites
from headrace.stages.sites.plan import SitePlan
from headrace.stages.sites.table import SiteTable, has_numbers, is_placed, read_sites
from headrace.stages.siting.plan import Plan
from headrace.workflows.run import flagged_plants
from headrace.workflows.site_uncertainty import assess_sites

# All other files of a study are maps, or need one.
_FILES_USED = ("flow.record", "plant.turbines", "costs.reference_projects")


@dataclass(frozen=True)
class _Found:
    """What became of each row of the table."""

    plans: list[SitePlan]
    ground: Plan | None
    unmapped: list[DesignedSites]
    unfit: pd.DataFrame  # rows that have no plant
    off_map: list[int]  # rows that have a place, but were appraised from their numbers


def appraise_sites(
    study: Study,
    source: Path | pd.DataFrame,
    progress: Progress = quiet,
    stages: StageCache | None = None,
    drawn: Sequence[Any] = (),
) -> AppraisalResults:
    """`drawn` are further exclusions, as for `StageCache.plan`."""
    notes, stages = Notes(), stages or cache_for_sites()
    if study.terrain.dem:
        require_files(study)
    dem = Stages(study, progress, stages)["terrain"].dem if study.terrain.dem else None
    sites = read_sites(source, notes, dem_crs=dem.source_crs if dem else None)
    found = _design(study, sites, notes, stages, progress, drawn)
    plants = _ranked(_tables(study, found, sites.rows))
    plants, spread = with_rivals(plants, found.plans), None
    if study.uncertainty.draws and found.plans:
        progress("Running the Monte Carlo analysis", 0)
        columns, spread = assess_sites(
            found.plans, counted_plants(plants).dropna(subset="npv").index
        )
        plants = plants.join(columns)
    if found.plans:
        plants = plants[[*plants.columns.drop("geometry"), "geometry"]]
    placed = [site for plan in found.plans for site in plan.placed]
    notes += placing_notes(placed) + flag_notes(plants) + _setting_notes(study, found)
    notes += scaling_notes(study.flow.scale, sites.rows)
    notes += missing_layer_notes(study, notes) if placed else []
    notes += rivalry_notes(plants, plants.index.isin([site.row.Index for site in placed]))
    notes = about_the_sites(notes, plants)
    files = [source] if isinstance(source, Path) else []
    files += found.plans[0].water.natural.files if found.plans else []
    by_id = {int(plants["plant_id"][site.row.Index]): site for site in placed}
    return AppraisalResults(
        study,
        plants.reset_index(drop=True),
        sentences(notes),
        structures=_structures(found.plans, plants["plant_id"]),
        _notes=notes,
        _named_files=files,
        uncertainty=spread,
        _groups=[(g, plants["plant_id"][g.rows.index].to_numpy()) for g in _groups(found)],
        _map=SiteMap(found.ground, by_id) if found.ground else None,
    )


def _groups(found: _Found) -> list[DesignedSites]:
    return [*(plan.group for plan in found.plans), *found.unmapped]


def _design(
    study: Study,
    sites: SiteTable,
    notes: Notes,
    stages: StageCache,
    progress: Progress,
    drawn: Sequence[Any],
) -> _Found:
    rows, mapped = with_regions(study, sites, notes), MappedSites([], {})
    on_map = is_placed(rows) & bool(study.terrain.dem)
    if on_map.any():
        mapped = map_sites(study, rows[on_map], notes, stages, progress, drawn)
    is_unfit = rows.index.isin(list(mapped.unfit))
    by_numbers = ~on_map | (is_unfit & has_numbers(rows))
    if not (mapped.plans or by_numbers.any()):
        row, reason = next(iter(mapped.unfit.items()))
        others = f" The other {len(rows) - 1} site(s) have no plant either." * (len(rows) > 1)
        raise InputError(f"{rows['name'][row]} cannot be appraised: {reason}.{others}")
    for row, reason in mapped.unfit.items():
        name = rows["name"][row]
        if by_numbers[row]:
            notes.add(
                "site_not_on_map",
                f"{name} was appraised from its numbers alone, as {reason}.",
                name,
            )
        else:
            notes.add("site_unfit", f"{name} has no figures, as {reason}.", name)
    groups = []
    if by_numbers.any():
        fitted = fit_reference_projects(study, notes)
        groups = design_sites(study, SiteTable(rows[by_numbers], sites.table), notes, fitted)
    off_map = list(rows.index[by_numbers]) if mapped.plans or mapped.unfit else []
    return _Found(mapped.plans, mapped.ground, groups, rows[is_unfit & ~by_numbers], off_map)


def _tables(study: Study, found: _Found, given: pd.DataFrame) -> pd.DataFrame:
    tables = [mapped_plants(plan, flagged_plants(plan), given) for plan in found.plans]
    tables += [unmapped_plants(group, given, study) for group in found.unmapped]
    tables += [unfit_plants(found.unfit)] if len(found.unfit) else []
    plants = pd.concat(tables).sort_index()
    for row in (*found.off_map, *found.unfit.index):
        plants.loc[row, "caveats"] = with_caveat(plants["caveats"][row], "not_on_map")
    for name in ("intake_node", "return_node") if found.plans else ():
        plants[name] = plants[name].fillna(-1).astype(np.int64)
    return plants


def _ranked(plants: pd.DataFrame) -> pd.DataFrame:
    plants = plants.sort_values("npv", ascending=False, kind="stable")
    plants.insert(0, "plant_id", np.arange(1, len(plants) + 1))
    return plants


def _structures(plans: list[SitePlan], plant_id: pd.Series) -> gpd.GeoDataFrame | None:
    layers = []
    for plan in plans:
        layer, own = structures_layer(plan), plant_id[plan.group.rows.index].to_numpy()
        layers.append(layer.assign(plant_id=own[layer["plant_id"] - 1]))
    return (
        pd.concat(layers).sort_values("plant_id", kind="stable", ignore_index=True)
        if plans
        else None
    )


def _setting_notes(study: Study, found: _Found) -> Notes:
    notes = Notes(Note("study_warning", text) for text in study.warnings)
    maps = [key for key, _ in named_files(study) if key not in _FILES_USED]
    if maps and not found.plans:
        text = f"Sites are appraised from their numbers alone, so {listed(maps)} had no effect."
        notes.add("maps_unused", text)
    has_curve = _groups(found)[0].ladder is not None
    notes += [
        n for n in assumption_notes(study, has_curve) if found.plans or n.code != "errors_assumed"
    ]
    if study.uncertainty.draws and found.unmapped:
        text = "uncertainty.draws had no effect on sites that have no place on a DEM."
        notes.add("setting_unused", text, "uncertainty.draws")
    if study.siting.area and found.plans:
        text = "siting.area had no effect: given sites are appraised wherever they are."
        notes.add("setting_unused", text, "siting.area")
    return notes
