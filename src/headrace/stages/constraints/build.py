"""Stage: where nothing may be built."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np

from headrace.arrays import Bools, Ints
from headrace.notes import Notes
from headrace.settings import Study
from headrace.stages.constraints.exclusions import Area, read_exclusion, read_viewshed
from headrace.stages.constraints.existing import read_existing
from headrace.stages.terrain.build import Terrain

_NONE = np.zeros(0, np.int64)


@dataclass(frozen=True)
class Constraints:
    barred: Bools  # a raster, for canals, penstocks and roads
    barred_to_power: Bools | None  # a raster
    reason: Any  # for each node, why no plant may bypass it, or ""
    areas: gpd.GeoDataFrame  # the exclusions with their buffers
    viewshed: gpd.GeoDataFrame
    # Of existing plants, which new ones keep their spacing to.
    intakes: Ints
    returns: Ints

    def with_areas(self, areas: Sequence[Area], terrain: Terrain) -> "Constraints":
        barred, to_power, reason = self.barred, self.barred_to_power, self.reason.copy()
        for area in areas:
            reason[area.cells.ravel()[terrain.network.cell] & (reason == "")] = area.name
            barred = barred | area.cells
            if area.bars_power_line:
                to_power = area.cells if to_power is None else to_power | area.cells
        names = np.array([*self.areas["name"], *(area.name for area in areas)], object)
        outlines = [*self.areas.geometry, *(area.outline for area in areas)]
        table = gpd.GeoDataFrame({"name": names}, geometry=outlines, crs=self.areas.crs)
        return replace(self, barred=barred, barred_to_power=to_power, reason=reason, areas=table)


def build_constraints(
    study: Study,
    terrain: Terrain,
    notes: Notes,
    withdrawn_at: Ints = _NONE,
    ice: Area | None = None,
) -> Constraints:
    """No plant may bypass the nodes `withdrawn_at`: it would take their owners' water."""
    reason = np.where(terrain.lake.ravel()[terrain.network.cell], "lake", "").astype(object)
    if terrain.doubts:
        reason[terrain.doubts.bed.barred & (reason == "")] = "dam"
    if terrain.own is not None:
        reason[~terrain.own.ravel()[terrain.network.cell]] = "outside the area"
    plants = []
    if study.siting.existing and terrain.network.size:
        plants = read_existing(study.siting.existing, terrain, study.flow.snap_m, notes)
    reason[withdrawn_at] = "existing intake"
    for plant in plants:
        reason[plant.depleted] = f"existing plant {plant.name}"
    seen, viewshed = read_viewshed(study.viewshed, terrain, notes)
    constraints = Constraints(
        barred=terrain.lake,
        barred_to_power=None,
        reason=reason,
        areas=gpd.GeoDataFrame({"name": []}, geometry=[], crs=terrain.dem.frame.crs),
        viewshed=viewshed,
        intakes=np.concatenate([withdrawn_at, *(plant.intakes for plant in plants)]),
        returns=np.concatenate([_NONE, *(plant.returns for plant in plants)]),
    )
    constraints = constraints.with_areas([ice] if ice else [], terrain)
    for exclusion in study.exclude:
        area = read_exclusion(exclusion, terrain, notes)
        constraints = constraints.with_areas([area] if area else [], terrain)
    return constraints.with_areas([seen] if seen else [], terrain)
