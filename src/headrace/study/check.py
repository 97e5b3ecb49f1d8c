"""Every input read as a run reads it, without siting any plant."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from headrace.errors import HeadraceError
from headrace.io.catalogues import read_turbines
from headrace.io.memory import machine_bytes, run_bytes
from headrace.io.rasters import percent
from headrace.io.text import require_file, split_layer
from headrace.parameters import Parameters
from headrace.study.constraints import build_constraints
from headrace.study.land import build_ground_prices
from headrace.study.pipeline import Progress, _assumptions
from headrace.study.power_lines import build_power_lines
from headrace.study.readings import Reading, describe, describe_header
from headrace.study.settings import Study
from headrace.study.terrain import Terrain, build_terrain
from headrace.study.water import build_water

_Result = TypeVar("_Result")


@dataclass
class Findings:
    readings: list[Reading]
    facts: list[str] = field(default_factory=list)  # of the study as a whole
    notes: list[str] = field(default_factory=list)  # those that concern no single file
    problems: list[str] = field(default_factory=list)  # each would stop a run
    terrain: Terrain | None = None

    def attempt(self, step: Callable[..., _Result], *arguments: Any) -> _Result | None:
        """One bad input does not hide the next."""
        try:
            return step(*arguments)
        except HeadraceError as error:
            if str(error) not in self.problems:
                self.problems.append(str(error))
            return None


def check_study(study: Study, progress: Progress) -> Findings:
    found = Findings([Reading(key, source) for key, source in _named_files(study, "")])
    for reading in found.readings:
        found.attempt(require_file, split_layer(reading.source)[0])
    notes: list[str] = []
    progress("Tracing the rivers", 0)
    found.terrain = found.attempt(build_terrain, study.terrain, notes)
    progress("Reading the other inputs", 0)
    passed = _run_stages(study, found, notes)
    dem = found.terrain.dem if found.terrain else None
    for reading in found.readings:
        if reading.key == "terrain.dem":
            with suppress(HeadraceError):
                describe_header(reading)
            reading.facts += _ground_facts(found.terrain) if found.terrain else []
        elif reading.key.startswith(passed):
            # Its stage has accepted it, and knows more about the file than a general reader.
            with suppress(HeadraceError):
                describe(reading, dem)
        else:
            found.attempt(describe, reading, dem)
    _share_out(notes, found)
    return found


def _run_stages(study: Study, found: Findings, notes: list[str]) -> tuple[str, ...]:
    """The starts of the keys whose stages passed."""
    turbines = found.attempt(read_turbines, study.plant.turbines) if study.plant.turbines else {}
    if turbines is not None:
        found.attempt(_assumptions, study, read_turbines() | turbines)
    if (terrain := found.terrain) is None:
        return ()
    network = terrain.network
    water = found.attempt(build_water, study.flow, terrain, notes)
    constraints = found.attempt(build_constraints, study.exclude, terrain, notes)
    prices = found.attempt(build_ground_prices, study, terrain.dem, notes)
    lines = prices and found.attempt(
        build_power_lines, study.costs.power_grid, terrain, prices, notes
    )
    if network.size:
        found.facts.append(
            f"Rivers: {network.step_m.sum() / 1000:,.1f} km in {network.size:,} nodes. The largest "
            f"catchment is {network.catchment_km2.max():,.1f} km²."
        )
    if network.size and water:
        found.facts.append(f"The largest natural flow is {water.natural_m3s.max():,.4g} m³/s.")
    if network.size and constraints and (barred := constraints.reason != "").any():
        found.facts.append(f"{percent(barred.mean())} of the river nodes are excluded or in lakes.")
    needed = run_bytes(math.prod(terrain.dem.frame.grid.shape), network.size)
    held = f"; this machine has {machine_bytes() / 1e9:,.1f} GB" * math.isfinite(machine_bytes())
    found.facts.append(f"A run needs about {needed / 1e9:,.1f} GB of memory{held}.")
    if needed > machine_bytes():
        notes.append("The run may not fit in memory. Raise terrain.min_catchment_km2, or clip.")
    stages = {"terrain": terrain, "flow": water, "exclude": constraints, "land": prices}
    return tuple(key for key, result in (stages | {"costs": lines}).items() if result)


def _ground_facts(terrain: Terrain) -> list[str]:
    frame, ground_m = terrain.dem.frame, terrain.dem.ground_m
    (rows, columns), cells = frame.grid.shape, np.count_nonzero(~np.isnan(ground_m))
    return [
        f"used as {columns:,} by {rows:,} cells of {frame.grid.cell_m:g} m, in {frame.crs.name}",
        f"{cells * frame.grid.cell_km2:,.1f} km² of ground on {percent(cells / ground_m.size)} of "
        f"the grid, from {np.nanmin(ground_m):,.0f} to {np.nanmax(ground_m):,.0f} m",
    ]


def _named_files(value: Any, key: str) -> Iterator[tuple[str, Path]]:
    if isinstance(value, Path):
        yield key, value
    elif isinstance(value, Parameters | dict):
        for name, inner in dict(value).items():
            yield from _named_files(inner, f"{key}.{name}".lstrip("."))
    elif isinstance(value, tuple):
        for number, inner in enumerate(value, 1):
            yield from _named_files(inner, f"{key}[{number}]")


def _share_out(notes: list[str], found: Findings) -> None:
    """A note goes under the file that it starts with."""
    for note in dict.fromkeys(notes):
        first_words = note.replace(":", " ")
        owners = [
            reading
            for reading in found.readings
            if first_words.startswith(f"{split_layer(reading.source)[0].name} ")
        ]
        target = owners[0].notes if owners else found.notes
        if note not in target:
            target.append(note)
