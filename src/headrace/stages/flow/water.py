"""Stage: flow at every node, and the theoretical potential of every sub-basin."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.constants import DAYS_PER_YEAR
from headrace.hydrology.duration import DurationCurve
from headrace.hydrology.flow import (
    implied_runoff_mm,
    usable_flow_m3s,
    usual_m3s_per_km2,
)
from headrace.hydrology.potential import (
    SubBasins,
    source_height_m,
    sub_basins,
    theoretical_power_kw,
    water_power_kw,
)
from headrace.hydrology.regime import Regime
from headrace.hydrology.subcatchments import Subcatchments
from headrace.hydrology.withdrawals import Withdrawal
from headrace.io.raster.maps import percent
from headrace.io.tables.records import Record
from headrace.notes import Notes
from headrace.settings import Study
from headrace.settings.flow import FlowSettings
from headrace.stages.flow.balance import BalancedRunoff
from headrace.stages.flow.calibration import Basin, calibrate
from headrace.stages.flow.catchments import NodeClimate, node_climate, note_ungauged
from headrace.stages.flow.curves import Curves, build_curves, longest_dated
from headrace.stages.flow.environmental import environmental_flow_m3s
from headrace.stages.flow.gauges import FEW_YEARS, read_gauges
from headrace.stages.flow.inflows import Inflows, add_inflows
from headrace.stages.flow.runoff import FlowInputs, Runoff
from headrace.stages.flow.sources import read_runoff
from headrace.stages.flow.withdrawals import alter, note_oversized, read_withdrawals
from headrace.stages.terrain.build import Terrain


@dataclass(frozen=True)
class Rivers:
    """The network with what enters it from beyond the map, and what existing users take."""

    terrain: Terrain  # with the area of inflows in its catchments
    inflows: Inflows
    withdrawals: dict[str, Withdrawal]

    @property
    def intake_nodes(self) -> Ints:
        intakes = (intake for one in self.withdrawals.values() for intake in one.intakes)
        return np.array([intake.node for intake in intakes], np.int64)


@dataclass(frozen=True)
class FlowError:
    """The measured error of a model, at each node."""

    log_sd: Floats
    modelled_share: Floats  # of the flow; the rest is what inflows state

    def at(self, nodes: Ints, stated_sd: float) -> Floats:
        return stated_sd + self.modelled_share[nodes] * (self.log_sd[nodes] - stated_sd)


@dataclass(frozen=True)
class NaturalFlow:
    """What the climate's scale and the environmental flow do not touch."""

    terrain: Terrain  # with the area of inflows in its catchments
    basin: Basin
    local_m3s: Floats  # from the map's own ground
    sd_m3s: Floats | None
    curves: Curves
    short_record_days: int | None  # of the longest record, if even that is too short to trust
    record: Record | None  # the longest with dates
    files: list[Path]  # that layers name
    basins: SubBasins
    theoretical_kw: Floats  # per sub-basin
    climate: NodeClimate | None  # of the water balance
    flow_error: FlowError | None  # likewise, if no gauge corrects it


@dataclass(frozen=True)
class Water:
    """Mean flows at each node, and the curves behind them."""

    natural: NaturalFlow
    scale: float
    regime: Regime
    actual_m3s: Floats

    @property
    def terrain(self) -> Terrain:
        return self.natural.terrain

    @property
    def natural_m3s(self) -> Floats:
        return self.regime.mean_m3s

    @property
    def environmental_m3s(self) -> Floats:
        return self.regime.environmental_m3s

    @cached_property
    def usable_m3s(self) -> Floats:
        return usable_flow_m3s(self.actual_m3s, self.environmental_m3s)

    @property
    def theoretical_kw(self) -> Floats:
        return self.scale * self.natural.theoretical_kw

    @property
    def has_curve(self) -> bool:
        """If not, the regime's curves are exponential, for want of better."""
        return self.natural.curves.kind is not None

    @property
    def curve_is_assumed(self) -> bool:
        return self.natural.curves.is_assumed

    def available_curve(self, node: int) -> DurationCurve:
        return self.regime.available_curve(node)


def place_rivers(settings: FlowSettings, terrain: Terrain, notes: Notes) -> Rivers:
    whole, inflows = add_inflows(settings, terrain, notes)
    return Rivers(whole, inflows, read_withdrawals(settings, whole, notes))


def build_natural_flow(study: Study, notes: Notes, terrain: Terrain, rivers: Rivers) -> NaturalFlow:
    settings = study.flow
    network, withdrawals, rain = terrain.network, rivers.withdrawals, None
    gauges = read_gauges(settings, rivers.terrain, notes) if network.size else []
    placed = [gauge for gauge in gauges if gauge.node is not None]
    nodes = [gauge.node for gauge in gauges if gauge.node is not None]
    subcatchments = Subcatchments(terrain.dem.frame.grid, terrain.drainage, network, nodes)
    if settings.rain_record and network.size:
        from headrace.stages.flow.rain import read_rain_climate

        rain = read_rain_climate(settings, terrain, subcatchments, notes)
    runoff = read_runoff(FlowInputs(settings, terrain, gauges, rain, subcatchments), notes)
    if settings.maps and not placed and settings.gauge_area_km2 and gauges:
        gauged_mm = implied_runoff_mm(gauges[0].mean_m3s / settings.gauge_area_km2)
        mapped_mm = implied_runoff_mm(usual_m3s_per_km2(network, runoff.flow_m3s))
        notes.add(
            "gauge_mean_unused",
            f"{gauges[0].name} shows a runoff of {gauged_mm:,.0f} mm a year, but {runoff.name} was "
            f"used, with about {mapped_mm:,.0f}. To meet the gauge's mean, give flow.gauge_xy.",
        )
    # A map without rivers needs no curves.
    shaped = settings if network.size else FlowSettings(runoff_mm=0.0)
    climate = None
    if isinstance(runoff, BalancedRunoff) and network.size:
        climate = node_climate(runoff, terrain, rivers.inflows, notes)
    always, catchments = study.format_version > 1, climate.catchments if climate else None
    curves = build_curves(shaped, gauges, rain, subcatchments, notes, always, catchments)
    basin = Basin(network, rivers.inflows, curves.shapes, list(withdrawals.values()))
    local_m3s, sd_m3s, flow_error = runoff.flow_m3s, None, None
    if placed:
        local_m3s, sd_m3s = calibrate(runoff, placed, basin, subcatchments, notes)
    elif climate:
        note_ungauged(climate, notes)
        whole_m3s = basin.with_inflows(local_m3s)
        modelled_m3s = whole_m3s - rivers.inflows.stated_m3s
        flow_error = FlowError(climate.flow_error, modelled_m3s / np.maximum(whole_m3s, 1e-12))
        sd_m3s = flow_error.log_sd * modelled_m3s
    if (local_m3s < 0).any():
        notes.add(
            "negative_flow",
            f"The regional model gives {percent((local_m3s < 0).mean())} of the nodes a negative "
            "flow, which was set to 0. It is beyond its range there, and flows do not add up.",
        )
    natural_m3s = basin.with_inflows(local_m3s)
    note_oversized(withdrawals, natural_m3s, notes)
    if withdrawals and curves.kind is None:
        notes.add(
            "withdrawals_on_exponential",
            "What existing intakes take was worked out on an exponential duration curve.",
        )
    days = max((len(gauge.record.values) for gauge in gauges if gauge.record), default=0)
    return NaturalFlow(
        rivers.terrain,
        basin,
        local_m3s,
        sd_m3s,
        curves,
        days if 0 < days < FEW_YEARS * DAYS_PER_YEAR else None,
        longest_dated(gauges),
        [gauge.file for gauge in gauges if gauge.file] + (rain.files if rain else []),
        *_theoretical(terrain, runoff, np.maximum(local_m3s, 0), natural_m3s),
        climate,
        flow_error,
    )


def share_water(settings: FlowSettings, natural: NaturalFlow, notes: Notes) -> Water:
    """Between existing users, the river and new plants."""
    basin, shapes = natural.basin, natural.curves.shapes
    natural_m3s = settings.scale * basin.with_inflows(natural.local_m3s)
    alterations = alter(basin.network, natural_m3s, shapes, basin.withdrawals)
    environmental_m3s = environmental_flow_m3s(
        settings, natural.terrain, natural_m3s, shapes if natural.curves.kind else None, notes
    )
    regime = Regime(natural_m3s, shapes, alterations, environmental_m3s)
    return Water(natural, settings.scale, regime, regime.mean_actual_m3s)


def with_mean_flows(
    settings: FlowSettings, water: Water, nodes: Ints, measured_m3s: Floats, notes: Notes
) -> Water:
    """With a measured natural flow at these nodes. Existing users take what they took before."""
    natural_m3s = water.natural_m3s.copy()
    natural_m3s[nodes] = settings.scale * measured_m3s
    shapes = water.regime.shapes if water.has_curve else None
    left_m3s = environmental_flow_m3s(settings, water.terrain, natural_m3s, shapes, notes)
    regime = replace(water.regime, mean_m3s=natural_m3s, environmental_m3s=left_m3s)
    return Water(
        replace(water.natural, flow_error=None), water.scale, regime, regime.mean_actual_m3s
    )


def _theoretical(
    terrain: Terrain, runoff: Runoff, local_m3s: Floats, natural_m3s: Floats
) -> tuple[SubBasins, Floats]:
    network, bed_m = terrain.network, terrain.bed_m
    weight = 1.0 if runoff.map_mm is None else np.maximum(runoff.map_mm, 0)
    grid, ground_m = terrain.dem.frame.grid, terrain.dem.ground_m
    basins = sub_basins(grid, terrain.drainage, network, ground_m, weight)
    height_m = basins.mean_height_m
    if runoff.map_mm is None:
        height_m = source_height_m(network, basins, bed_m, local_m3s)
    closure = network.reach_bounds[1:] - 1
    power_kw = theoretical_power_kw(
        network.next_reach, local_m3s[closure], bed_m[closure], height_m
    )
    # Inflows arrive at river level.
    upper = np.flatnonzero(network.next_node >= 0)
    below = network.next_node[upper]
    falling_kw = water_power_kw((natural_m3s - local_m3s)[upper], bed_m[upper] - bed_m[below])
    return basins, power_kw + np.bincount(network.reach[below], falling_kw, len(power_kw))
