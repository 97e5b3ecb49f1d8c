"""Mean flow from the map's own ground, before any gauge corrects it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from headrace.arrays import Floats, Values
from headrace.errors import InputError
from headrace.hydrology.discharge import SEARCH_CELLS, sample_discharge
from headrace.hydrology.flow import (
    accumulate_runoff_m3s,
    implied_runoff_mm,
    mean_flow_m3s,
    usual_m3s_per_km2,
)
from headrace.hydrology.subcatchments import Subcatchments
from headrace.io.raster.flows import read_flow_m3s
from headrace.io.raster.maps import Patch, percent
from headrace.io.text import split_layer
from headrace.notes import Notes
from headrace.settings.flow import FlowSettings
from headrace.stages.flow.coarse_grid import match_by_area
from headrace.stages.flow.gauges import Gauge
from headrace.stages.flow.models import model_runoff_mm
from headrace.stages.flow.plausibility import check_runoff
from headrace.stages.terrain.build import Terrain
from headrace.stages.terrain.maps import yearly_mm
from headrace.terrain.windows import strips_of

if TYPE_CHECKING:
    from headrace.stages.flow.rain import RainClimate

_ANY_RUNOFF_MM = 1000.0
# A discharge raster is coarse if one of its cells covers more of the DEM's than this.
_COARSE_CELLS = 6


@dataclass(frozen=True)
class Runoff:
    flow_m3s: Floats  # at each node; a regional model can make it negative
    map_mm: Values | None  # None for a discharge raster
    name: str  # empty if the study has no map
    is_rain: bool = False


@dataclass(frozen=True)
class FlowInputs:
    """What a source may draw on. Sources that are maps need only the first two."""

    settings: FlowSettings
    terrain: Terrain
    gauges: Sequence[Gauge] = ()
    rain: "RainClimate | None" = None
    subcatchments: Subcatchments | None = None

    def from_map(self, runoff_mm: Values, name: str, notes: Notes, unit: str = "") -> Runoff:
        """Runoff summed cell by cell. `unit` is the one that a user's file should have."""
        terrain, grid = self.terrain, self.terrain.dem.frame.grid
        per_cell = np.broadcast_to(runoff_mm, grid.shape)
        flow_m3s = accumulate_runoff_m3s(grid, terrain.drainage, terrain.network, per_cell)
        return self.checked(Runoff(flow_m3s, runoff_mm, name), notes, unit)

    def checked(self, runoff: Runoff, notes: Notes, unit: str) -> Runoff:
        if (network := self.terrain.network).size:
            check_runoff(usual_m3s_per_km2(network, runoff.flow_m3s), runoff.name, notes, unit)
        return runoff


def from_discharge(inputs: FlowInputs, notes: Notes) -> Runoff:
    path = inputs.settings.discharge_m3s
    assert path
    flow_m3s = read_discharge(path, inputs.terrain, notes, is_accumulated=True)
    runoff = Runoff(flow_m3s, None, split_layer(path)[0].name)
    return inputs.checked(runoff, notes, "m³/s")


def from_model(inputs: FlowInputs, notes: Notes) -> Runoff:
    runoff_mm = model_runoff_mm(inputs.settings, inputs.terrain, notes)
    return inputs.from_map(runoff_mm, "flow.model", notes)


def from_number_or_map(inputs: FlowInputs, notes: Notes) -> Runoff:
    key = inputs.settings.source
    source = getattr(inputs.settings, key)
    name = split_layer(source)[0].name if isinstance(source, Path) else f"flow.{key}"
    values_mm = yearly_mm(source, inputs.terrain.dem, notes, is_rain=False)
    return inputs.from_map(values_mm, name, notes, "mm a year")


def from_gauge_area(inputs: FlowInputs, notes: Notes) -> Runoff:
    """The runoff of a gauge that need not be on the map."""
    if not inputs.gauges or not (gauge := inputs.gauges[0]).area_km2:  # the map has no rivers
        return uniform(inputs, notes)
    runoff_mm = implied_runoff_mm(gauge.mean_m3s / gauge.area_km2)
    check_runoff(gauge.mean_m3s / gauge.area_km2, gauge.name, notes)
    text = f"The gauge's runoff, {runoff_mm:,.0f} mm a year, is assumed everywhere."
    notes.add("runoff_from_gauge", text)
    flow_m3s = mean_flow_m3s(runoff_mm, inputs.terrain.network.catchment_km2)
    return Runoff(flow_m3s, runoff_mm, "the gauge")


def from_daily_rain(inputs: FlowInputs, notes: Notes) -> Runoff:
    if not inputs.rain or not inputs.subcatchments:  # the map has no rivers
        return uniform(inputs, notes)
    runoff_mm = inputs.rain.runoff_mm(inputs.settings)
    text = f"Daily rain gives a runoff of about {runoff_mm.mean():,.0f} mm a year."
    notes.add("runoff_from_rain", text)
    check_runoff(float(mean_flow_m3s(runoff_mm.mean(), 1)), "flow.rain_record", notes)
    return Runoff(inputs.subcatchments.flow_m3s(runoff_mm), 1.0, "The runoff from daily rain")


def uniform(inputs: FlowInputs, notes: Notes) -> Runoff:
    """The same runoff everywhere, for gauges to scale."""
    flow_m3s = mean_flow_m3s(_ANY_RUNOFF_MM, inputs.terrain.network.catchment_km2)
    return Runoff(flow_m3s, _ANY_RUNOFF_MM, "")


def read_discharge(
    source: Path, terrain: Terrain, notes: Notes, is_accumulated: bool = False
) -> Floats:
    """If it `is_accumulated` along rivers, a coarse raster is matched to them by area."""
    dem, network, path = terrain.dem, terrain.network, split_layer(source)[0]
    patch = read_flow_m3s(source, dem.frame, dem.source_crs, notes)
    values = patch.onto(dem.frame, "peak", notes)
    if is_accumulated and network.size and patch.cells * _COARSE_CELLS < values.size:
        return _from_coarse(patch, path, terrain, notes)
    sampled = sample_discharge(dem.frame.grid, network, values)
    flow_m3s = np.nan_to_num(sampled.flow_m3s)
    if not network.size:
        return flow_m3s
    if not flow_m3s.any():
        raise InputError(
            f"{path}: has no flow within {SEARCH_CELLS} cells of the rivers. Give the river lines "
            "that it was made with as terrain.rivers."
        )
    if sampled.from_beside.any() or sampled.estimated.any():
        notes.add(
            "discharge_off_network",
            f"{path.name} does not lie exactly on the river network. {sampled.from_beside.sum():,} "
            f"of {network.size:,} nodes were read from a cell beside them, and "
            f"{sampled.estimated.sum():,} were scaled from their neighbours by catchment area.",
            path.name,
        )
    per_km2 = flow_m3s / network.catchment_km2
    usual = usual_m3s_per_km2(network, flow_m3s)
    if (dry := per_km2 < usual / 10).any():
        notes.add(
            "discharge_too_low",
            f"{path.name} gives {percent(dry.mean())} of the nodes no flow, or under a tenth of "
            "the usual flow per km². If those rivers are not dry, the raster's rivers run "
            "elsewhere: give the lines that it was made with as terrain.rivers.",
            path.name,
        )
    if (flooded := (per_km2 > usual * 10) & ~network.touches_edge).any():
        notes.add(
            "discharge_too_high",
            f"{path.name} gives {percent(flooded.mean())} of the nodes over ten times the usual "
            "flow per km². If the raster is coarser than the DEM, small streams there have been "
            "given a large river's flow, and their plants are not real: use flow.runoff_mm.",
            path.name,
        )
    return flow_m3s


def _from_coarse(patch: Patch, path: Path, terrain: Terrain, notes: Notes) -> Floats:
    network, dem, frame = terrain.network, terrain.dem, terrain.dem.frame
    numbers = np.arange(patch.values.size, dtype=np.float32).reshape(patch.values.shape)
    cells = replace(patch, values=numbers).onto(frame, "nearest", notes)
    is_on_dem = np.zeros(numbers.shape, np.bool_)
    for rows in strips_of(cells.shape):
        is_on_dem |= np.isin(numbers, np.unique(cells[rows][~np.isnan(dem.ground_m[rows])]))
    cell_km2 = frame.grid.cell_km2 * cells.size / patch.cells
    of_node = np.nan_to_num(cells.ravel()[network.cell], nan=-1).astype(np.int64)
    flow_m3s = match_by_area(network, of_node, np.abs(patch.values), is_on_dem, cell_km2)
    finding = f"has cells of {1000 * np.sqrt(cell_km2):,.0f} m, far coarser than the DEM's"
    if flow_m3s is None:
        raise InputError(
            f"{path}: {finding}, and its flows cannot be matched to the DEM's rivers by catchment "
            "area. Small streams would get the flow of large ones. Give flow.runoff_mm instead, "
            "or one river's flow as flow.gauge_mean_m3s with flow.gauge_area_km2."
        )
    notes.add(
        "discharge_by_area",
        f"{path.name} {finding}. Each cell's flow was given to the largest river there, and "
        "carried to the other nodes by area. Small streams are the least certain.",
        path.name,
    )
    return flow_m3s
