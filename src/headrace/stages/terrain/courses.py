"""Part of the terrain stage: flow directions, with a choice wherever a river has two ways out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from headrace.arrays import Bools, Floats, Ints
from headrace.io.raster.dem import Dem
from headrace.notes import Notes
from headrace.settings.terrain import TerrainSettings
from headrace.stages.terrain.places import LISTED, place_of_cell
from headrace.terrain.courses import (
    POSSIBLE,
    reroute,
    sample_courses,
    weigh_by_form,
    weigh_by_lines,
)
from headrace.terrain.forks import APART_M, Forks, find_forks
from headrace.terrain.hollows import filled_level_m
from headrace.terrain.network import Network, network_from_threshold
from headrace.terrain.routing import Drainage, route

# A narrow gorge is often this many vertical errors too high in a DEM (our assumption).
_PASS_IN_ERRORS = 3
# Forks are sought on the study's rivers, with its threshold brought within these bounds. Smaller
# streams have no valley to judge by, and a sparse network would hide the other course.
_THRESHOLD_KM2 = (2.0, 5.0)
# A river that is led back into its valley may leak again further down.
_ROUNDS = 3


class Change(NamedTuple):
    """A river that was led another way."""

    catchment_km2: float
    way: Ints  # the cells of its new course, from the fork to well beyond the pass
    left_cell: int  # where it went before
    by_lines: bool


@dataclass(frozen=True)
class Routed:
    drainage: Drainage
    network: Network | None  # of terrain.min_catchment_km2, if it was made on the way
    # Rows of a cell at which a river's course is in doubt, and a cell of its other course.
    open_forks: Ints
    changes: list[Change]


class _Weighed(NamedTuple):
    network: Network
    forks: Forks
    preference: Floats  # for the other course; infinite where river lines decide
    is_clear: Bools


def route_rivers(
    settings: TerrainSettings,
    dem: Dem,
    surface_m: Floats,
    sinks: Ints | None,
    along_lines: Floats | None = None,
    earlier: Sequence[Change] = (),
) -> Routed:
    """`surface_m` is the ground with any burnt lines. `along_lines` are positions on all lines.

    The `earlier` changes were found without burning, and are made again.
    """
    drainage, changes = route(surface_m, sinks, settings.window_cells), list(earlier)
    cell_m = dem.frame.grid.cell_m
    drainage, _ = reroute(drainage, [change.way for change in earlier], cell_m)
    found = _weigh(settings, dem, surface_m, drainage, along_lines)
    for _ in range(_ROUNDS if settings.follow_valleys else 0):
        order = np.argsort(-found.preference, kind="stable")
        order, before = order[found.is_clear[order]], drainage
        drainage, taken = reroute(drainage, found.forks.ways[order], cell_m)
        if not len(taken):
            break
        cells, by_lines = found.forks.cell[order[taken]], np.isinf(found.preference[order[taken]])
        catchment_km2 = found.network.catchment_km2[found.network.nodes_at(cells)]
        ways = [drainage.course(cell, round(2 * APART_M / cell_m)) for cell in cells]
        changes += map(Change, catchment_km2, ways, before.next_cell[cells], by_lines)
        found = _weigh(settings, dem, surface_m, drainage, along_lines)
    guessed = np.array(
        [(one.way[0], one.left_cell) for one in changes if not one.by_lines], np.int64
    )
    possible = np.column_stack([found.forks.cell, found.forks.beyond])[found.preference > POSSIBLE]
    is_own = _THRESHOLD_KM2[0] <= settings.min_catchment_km2 <= _THRESHOLD_KM2[1]
    network = found.network if is_own else None
    return Routed(drainage, network, np.vstack([guessed.reshape(-1, 2), possible]), changes)


def _weigh(
    settings: TerrainSettings,
    dem: Dem,
    surface_m: Floats,
    drainage: Drainage,
    along_lines: Floats | None,
) -> _Weighed:
    grid, level_m = dem.frame.grid, filled_level_m(surface_m, drainage)
    # The banks of a burnt line are no pass.
    np.maximum(level_m, dem.ground_m, out=level_m)
    threshold_km2 = float(np.clip(settings.min_catchment_km2, *_THRESHOLD_KM2))
    network = network_from_threshold(grid, drainage, threshold_km2)
    most_rise_m = _PASS_IN_ERRORS * settings.vertical_error_m
    forks = find_forks(level_m, grid.cell_m, drainage, network, most_rise_m)
    courses = sample_courses(forks, level_m, grid, drainage, network)
    preference, is_clear = weigh_by_form(forks, courses, dem.ground_m, level_m, grid, network)
    if along_lines is not None and len(along_lines) and len(preference):
        shown = weigh_by_lines(courses, grid, along_lines, settings.river_snap_m / 2)
        preference[shown != 0] = np.inf * shown[shown != 0]
        is_clear = np.where(shown == 0, is_clear, shown > 0)
    return _Weighed(network, forks, preference, is_clear)


def note_changes(changes: list[Change], dem: Dem, notes: Notes) -> None:
    places = [
        f"{place_of_cell(dem, way[0])} ({catchment_km2:,.0f} km², by "
        f"{'terrain.rivers' if by_lines else 'the form of the valley'})"
        for catchment_km2, way, _, by_lines in sorted(changes, key=lambda one: -one.catchment_km2)[
            :LISTED
        ]
    ]
    is_guess = not all(by_lines for *_, by_lines in changes)
    if places:
        notes.add(
            "course_changed",
            f"At {len(changes):,} place(s) a river was led over a low pass, and not down the "
            f"lowest way in the DEM (terrain.follow_valleys): {'; '.join(places)}."
            + " If one is wrong, draw its true course in terrain.rivers."
            * is_guess,
        )
