"""Stage: flow at every node, and the theoretical potential of every sub-basin."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.hydrology.discharge import SEARCH_CELLS, sample_discharge
from headrace.hydrology.duration import DurationCurve, Exponential
from headrace.hydrology.flow import (
    accumulate_runoff_m3s,
    implied_runoff_mm,
    usable_flow_m3s,
    usual_m3s_per_km2,
)
from headrace.hydrology.potential import (
    SubBasins,
    source_height_m,
    sub_basins,
    theoretical_power_kw,
)
from headrace.hydrology.regime import Regime, Shapes
from headrace.io.rasters import percent, read_onto
from headrace.study.maps import number_or_map
from headrace.study.settings.flow import FlowSettings
from headrace.study.terrain import Terrain

_USUAL_RUNOFF_MM = (20, 4000)
# Above the rain of the wettest places on Earth.
_IMPOSSIBLE_RUNOFF_MM = 15_000


@dataclass(frozen=True)
class Water:
    natural_m3s: Floats
    actual_m3s: Floats
    usable_m3s: Floats
    basins: SubBasins
    theoretical_kw: Floats  # per sub-basin
    regime: Regime
    has_curve: bool = False  # else the regime's curves are exponential, for want of better

    @property
    def environmental_m3s(self) -> Floats:
        return self.regime.environmental_m3s

    def available_curve(self, node: int) -> DurationCurve:
        return self.regime.available_curve(node)


def build_water(settings: FlowSettings, terrain: Terrain, notes: list[str]) -> Water:
    network, ground_m, grid = terrain.network, terrain.dem.ground_m, terrain.dem.frame.grid
    if settings.runoff_mm is not None:
        runoff = number_or_map(settings.runoff_mm, terrain.dem, notes)
        runoff_mm = np.broadcast_to(runoff, grid.shape)
        natural_m3s = accumulate_runoff_m3s(grid, terrain.drainage, network, runoff_mm)
        basins = sub_basins(grid, terrain.drainage, network, ground_m, runoff_mm)
        height_m = basins.mean_height_m
    else:
        assert settings.discharge_m3s is not None
        natural_m3s = _read_discharge(settings.discharge_m3s, terrain, notes)
        basins = sub_basins(grid, terrain.drainage, network, ground_m)
        height_m = source_height_m(network, basins, terrain.bed_m, natural_m3s)
    _check_plausible(natural_m3s, settings, terrain, notes)
    closure = network.reach_bounds[1:] - 1
    return Water(
        natural_m3s=natural_m3s,
        actual_m3s=natural_m3s,
        usable_m3s=usable_flow_m3s(natural_m3s, settings.environmental_share * natural_m3s),
        basins=basins,
        regime=Regime(
            natural_m3s,
            Shapes(Exponential(1).relative_flows()[None], np.zeros(network.size, np.int64)),
            None,
            settings.environmental_share * natural_m3s,
        ),
        theoretical_kw=theoretical_power_kw(
            network.next_reach, natural_m3s[closure], terrain.bed_m[closure], height_m
        ),
    )


def _read_discharge(path: Path, terrain: Terrain, notes: list[str]) -> Floats:
    dem, network = terrain.dem, terrain.network
    values = read_onto(path, dem.frame, dem.source_crs, "peak", notes)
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
        notes.append(
            f"{path.name} does not lie exactly on the river network. {sampled.from_beside.sum():,} "
            f"of {network.size:,} nodes were read from a cell beside them, and "
            f"{sampled.estimated.sum():,} were scaled from their neighbours by catchment area."
        )
    per_km2 = flow_m3s / network.catchment_km2
    usual = np.median(per_km2[per_km2 > 0])
    if (dry := per_km2 < usual / 10).any():
        notes.append(
            f"{path.name} gives {percent(dry.mean())} of the nodes no flow, or under a tenth of "
            "the usual flow per km². If those rivers are not dry, the raster's rivers run "
            "elsewhere: give the lines that it was made with as terrain.rivers."
        )
    if (flooded := (per_km2 > usual * 10) & ~network.edge_cut).any():
        notes.append(
            f"{path.name} gives {percent(flooded.mean())} of the nodes over ten times the usual "
            "flow per km². If the raster is coarser than the DEM, small streams there have been "
            "given a large river's flow, and their plants are not real: use flow.runoff_mm."
        )
    return flow_m3s


def _check_plausible(
    flow_m3s: Floats, settings: FlowSettings, terrain: Terrain, notes: list[str]
) -> None:
    """Catch litres for cubic metres, and metres or days for millimetres a year."""
    if not terrain.network.size:
        return
    runoff_mm = implied_runoff_mm(usual_m3s_per_km2(terrain.network, flow_m3s))
    source = settings.discharge_m3s or settings.runoff_mm
    name = source.name if isinstance(source, Path) else "flow.runoff_mm"
    unit = "m³/s" if settings.discharge_m3s else "mm a year"
    finding = f"{name} amounts to a runoff of {runoff_mm:,.1f} mm a year"
    if runoff_mm > _IMPOSSIBLE_RUNOFF_MM:
        raise InputError(f"{finding}, more than falls anywhere. Convert it to {unit}.")
    if not _USUAL_RUNOFF_MM[0] <= runoff_mm <= _USUAL_RUNOFF_MM[1]:
        notes.append(f"{finding}, which is unusual. Check that it is in {unit}.")
