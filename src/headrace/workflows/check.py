"""Every input read as a run reads it, without siting any plant."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar, TypeVarTuple

import numpy as np

from headrace.constants import DAYS_PER_YEAR
from headrace.errors import HeadraceError
from headrace.io.memory import disk_bytes, machine_bytes, memory_held, run_bytes
from headrace.io.raster.maps import percent
from headrace.io.tables.records import read_rain, read_record
from headrace.io.text import require_file, split_layer
from headrace.notes import Notes, listed
from headrace.progress import Progress
from headrace.results.areas import area_rivers, polygon_notes
from headrace.scratch import scratch_folder
from headrace.settings import Study, named_files
from headrace.settings.flow import FlowSettings
from headrace.stages.cache import Stages
from headrace.stages.constraints.ice import Ice
from headrace.stages.table import STAGES
from headrace.stages.terrain.build import Terrain
from headrace.stages.villages.communities import read_communities
from headrace.stages.villages.region import prepare_region, with_small_streams
from headrace.workflows.climate_facts import balance_facts, describe_months
from headrace.workflows.readings import Reading, describe, describe_header

_Result = TypeVar("_Result")
_Given = TypeVarTuple("_Given")
_READ_BY_A_RUN = ("terrain", "flow", "siting", "exclude", "viewshed", "plant", "land", "costs")


@dataclass
class Findings:
    readings: list[Reading]
    facts: list[str] = field(default_factory=list)  # of the study as a whole
    notes: Notes = field(default_factory=Notes)  # those that concern no single file
    problems: list[str] = field(default_factory=list)  # each would stop a run
    terrain: Terrain | None = None
    ice: list[Any] = field(default_factory=list)  # outlines, barred or not

    def attempt(self, step: Callable[[*_Given], _Result], *arguments: *_Given) -> _Result | None:
        """One bad input does not hide the next."""
        try:
            return step(*arguments)
        except HeadraceError as error:
            if str(error) not in self.problems:
                self.problems.append(str(error))
            return None


def check_study(study: Study, progress: Progress) -> Findings:
    found = Findings([Reading(key, source) for key, source in named_files(study)])
    for reading in found.readings:
        found.attempt(require_file, split_layer(reading.source)[0])
    stages = Stages(study, progress)
    _try_each_stage(stages, found)
    found.terrain = stages.done.get("terrain")
    if ice := stages.done.get("ice"):
        found.ice = [area.outline for area in (ice.barred, ice.unbarred) if area]
        found.facts += _ice_facts(ice, stages["terrain"])
    if STAGES.keys() <= stages.done.keys():
        found.facts += _study_facts(stages) + balance_facts(stages["water"])
    if {"water", "constraints"} <= stages.done.keys():
        _check_villages(stages, found)
    progress("Describing the files", 0)
    dem = found.terrain.dem if found.terrain else None
    for reading in found.readings:
        if not reading.key.startswith(_READ_BY_A_RUN):
            found.attempt(describe, reading, dem)
            continue
        # Its stage has judged it, and knows more about the file than a general reader.
        with suppress(HeadraceError):
            if reading.key == "terrain.dem":
                describe_header(reading)
                reading.facts += _ground_facts(found.terrain) if found.terrain else []
            elif not describe_months(reading, dem):
                describe(reading, dem)
                reading.facts += _record_facts(reading, study.flow)
    _share_out(stages.notes, found)
    return found


def _try_each_stage(stages: Stages, found: Findings) -> None:
    """A run stops at its first problem; this looks for the others."""
    for name, stage in STAGES.items():
        if stages.done.keys() >= set(stage.after):
            found.attempt(stages.__getitem__, name)


def _check_villages(stages: Stages, found: Findings) -> None:
    village, dem = stages.study.village, stages["terrain"].dem
    if village.communities:
        read = found.attempt(read_communities, village.communities, village, dem, stages.notes)
        found.facts += [f"Communities for headrace village: {len(read):,}."] if read else []
        finer = with_small_streams(stages.study)
        found.attempt(
            prepare_region, stages if finer is stages.study else Stages(finer), stages.notes
        )


def _study_facts(stages: Stages) -> list[str]:
    water, notes, facts = stages["water"], stages.notes, []
    network, candidates = water.terrain.network, len(stages["candidates"].intake)
    barred = stages["constraints"].reason != ""
    if network.size:
        facts += [
            f"Rivers: {network.step_m.sum() / 1000:,.1f} km in {network.size:,} nodes, with "
            f"{candidates:,} candidate plants. {barred.sum():,} nodes "
            "are barred.",
            f"The largest catchment is {network.catchment_km2.max():,.1f} km², and the largest "
            f"natural flow {water.natural_m3s.max():,.4g} m³/s.",
        ]
    if areas := stages["areas"]:
        on_dem = areas.polygons[areas.polygons["dem_km2"] > 0]
        names = listed(list(on_dem["name"]))
        facts.append(
            f"Polygons of siting.area on the DEM: {len(on_dem):,} ({names}), "
            f"with {areas.river_km().sum():,.1f} km of river. All the candidates are there."
        )
        notes += polygon_notes(area_rivers(areas), water.terrain.dem.frame.grid.cell_m)
    cells, on_disk = water.terrain.dem.ground_m.size, water.terrain.dem.frame.on_disk
    needed = run_bytes(cells, network.size, candidates, on_disk)
    if on_disk:
        room_gb = max(disk_bytes(cells) / 1e9, 0.1)
        facts.append(
            f"Rasters are kept on disk, with about {room_gb:,.1f} GB in {scratch_folder()}."
        )
    held = f"; {memory_held()}" * math.isfinite(machine_bytes())
    if needed > machine_bytes():
        notes.add(
            "memory_short",
            "The run may not fit in memory. Raise terrain.min_catchment_km2, lower "
            "siting.max_length_m, or clip the DEM.",
        )
    return [*facts, f"A run needs about {needed / 1e9:,.1f} GB of memory{held}."]


def _ice_facts(ice: Ice, terrain: Terrain) -> list[str]:
    cell_km2, has_ground = terrain.dem.frame.grid.cell_km2, ~np.isnan(terrain.dem.ground_m)
    facts = [
        f"Ice that {verdict}: {area.cells[has_ground].sum() * cell_km2:,.1f} km², with "
        f"{area.cells.ravel()[terrain.network.cell].sum():,} river nodes."
        for area, verdict in ((ice.barred, "is barred"), (ice.unbarred, "format 1 does not bar"))
        if area
    ]
    if ice.likely.any():
        facts.append(
            f"The snow line suggests ice at {ice.likely.sum():,} river nodes, down to "
            f"{terrain.bed_m[ice.likely].min():,.0f} m. To bar it, give terrain.glaciers."
        )
    return facts


def _record_facts(reading: Reading, flow: FlowSettings) -> list[str]:
    if reading.key == "flow.rain_record":
        record = read_rain(reading.source, Notes(), column=flow.rain_column)
        mean = f"{record.values.mean() * DAYS_PER_YEAR:,.0f} mm a year"
    elif reading.key == "flow.record":
        column, unit, area_km2 = flow.record_column, flow.record_unit, flow.gauge_area_km2
        record = read_record(
            reading.source, Notes(), column=column, unit=unit, area_km2=area_km2 or 1
        )
        per_area = " per km²" if record.unit == "mm/d" and not area_km2 else ""
        mean = f"{record.values.mean():,.4g} m³/s{per_area}"
    else:
        return []
    period = "" if record.dates is None else f" from {record.dates[0]} to {record.dates[-1]}"
    return [
        f'"{record.column}" read in {record.unit}: {len(record.values):,} days{period}, '
        f"{record.missing_days:,} missing, mean {mean}"
    ]


def _ground_facts(terrain: Terrain) -> list[str]:
    frame, ground_m = terrain.dem.frame, terrain.dem.ground_m
    (rows, columns), cells = frame.grid.shape, np.count_nonzero(~np.isnan(ground_m))
    return [
        f"used as {columns:,} by {rows:,} cells of {frame.grid.cell_m:g} m, in {frame.crs.name}",
        f"{cells * frame.grid.cell_km2:,.1f} km² of ground on {percent(cells / ground_m.size)} of "
        f"the grid, from {np.nanmin(ground_m):,.0f} to {np.nanmax(ground_m):,.0f} m",
    ]


def _share_out(notes: Notes, found: Findings) -> None:
    """A note goes under the file that it is about."""
    files = {split_layer(one.source)[0].name: one for one in reversed(found.readings)}
    for note in notes:
        files.get(note.source, found).notes.append(note)
