"""Part of the terrain stage: what is doubtful about each river node."""

from dataclasses import dataclass

import numpy as np
import shapely

from headrace.arrays import Bools, Floats, Ints
from headrace.hydrology.flow import sum_upstream
from headrace.io.raster.dem import Dem
from headrace.notes import Notes
from headrace.settings.terrain import TerrainSettings
from headrace.stages.terrain.features import Features, nodes_at_waterfalls
from headrace.stages.terrain.places import LISTED, place_of, place_of_cell
from headrace.terrain.bed import condition_bed
from headrace.terrain.courses import dependent_nodes
from headrace.terrain.dams import falls_below, level_water
from headrace.terrain.hollows import Hollow
from headrace.terrain.network import Network
from headrace.terrain.routing import Drainage
from headrace.terrain.steps import Flats, looks_filled, spread_steps
from headrace.terrain.trenches import burnt_depth_m
from headrace.terrain.windows import sum_by_label

# The share of a catchment from which a closed basin matters (our assumption).
_CLOSED_SHARE = 0.25


@dataclass(frozen=True)
class Bed:
    """Arrays over nodes."""

    level_m: Floats
    step_shift_m: Floats  # how much lower it lies with the steps below flats spread
    dam: Bools  # a dam or the water behind it, declared or likely
    barred: Bools  # those of them that no plant may use
    waterfall: Bools  # declared
    below_lake: Bools  # on the fall from a declared lake

    def take(self, nodes: Ints) -> "Bed":
        return Bed(*(values[nodes] for values in vars(self).values()))


@dataclass(frozen=True)
class Doubts:
    """Arrays over nodes."""

    bed: Bed
    closed_km2: Floats  # the catchment that comes over the sill of a closed basin
    fork_cell: Ints  # of the largest open fork that the node's water depends on, or -1
    is_fork: Bools  # the river below may take another course
    on_seam: Bools  # at a step between tiles
    burnt_m: Floats  # the depth of the trench that a river was burnt into the DEM with

    def about_water(self, network: Network) -> dict[str, Bools]:
        """The nodes whose water may not be there, by caveat. `network` has any inflows."""
        return {
            "uncertain_course": self.fork_cell >= 0,
            "closed_basin": self.closed_km2 >= _CLOSED_SHARE * network.catchment_km2,
        }


def fit_bed(
    settings: TerrainSettings, dem: Dem, features: Features, network: Network, notes: Notes
) -> Bed:
    ground_m, in_lake = dem.ground_m.ravel()[network.cell], features.lake.ravel()[network.cell]
    waterfall = nodes_at_waterfalls(features, network, dem, settings.waterfalls, notes)
    bed_m = condition_bed(network, ground_m, in_lake, settings.bed_smoothing_m)
    in_reservoir = np.zeros(network.size, np.bool_)
    if features.reservoir is not None:
        in_reservoir = features.reservoir.ravel()[network.cell]
    natural = in_lake & ~in_reservoir
    spread_m, flats = spread_steps(network, ground_m, bed_m, natural, waterfall)
    declared = falls_below(network, bed_m, in_reservoir)
    dam, below_lake = declared.copy(), falls_below(network, bed_m, natural)
    waters = level_water(dem.frame.grid, dem.ground_m, network, flats, settings.vertical_error_m)
    for first, foot in zip(flats.first[waters], flats.foot[waters], strict=True):
        dam[first:foot] = True
    shift_m = bed_m - spread_m
    if is_filled := looks_filled(ground_m, bed_m, flats):
        notes.add(
            "dem_filled",
            "The DEM's hollows seem to have been filled. That turns each gorge into a level reach "
            "and a step, and reservoirs cannot be told from these. Use the unfilled DEM if you "
            "have it, and give any reservoirs in terrain.reservoirs.",
        )
    if not settings.spread_steps:
        return Bed(bed_m, shift_m, dam, declared, waterfall, below_lake)
    if (shift_m > settings.vertical_error_m).any():
        notes.add(
            "steps_spread",
            "Steps below level reaches were spread over those reaches (terrain.spread_steps), "
            f"which lowers the bed by up to {shift_m.max():.0f} m, at "
            f"{place_of_cell(dem, network.cell[shift_m.argmax()])}. To keep a real fall, give "
            "its lake in terrain.lakes or its place in terrain.waterfalls.",
        )
    if is_filled:
        return Bed(spread_m, shift_m, dam, declared, waterfall, below_lake)
    _note_dams(flats, waters[~(declared | in_reservoir)[flats.last[waters]]], network, dem, notes)
    return Bed(spread_m, shift_m, dam, dam, waterfall, below_lake)


def _note_dams(flats: Flats, waters: Ints, network: Network, dem: Dem, notes: Notes) -> None:
    cells = network.cell[flats.last[waters]]
    # The streams that run into one reservoir share its level.
    first = np.sort(np.unique(dem.ground_m.ravel()[cells].round(1), return_index=True)[1])
    places = [
        f"{place_of_cell(dem, cells[i])} ({flats.step_m[waters[i]]:.0f} m)" for i in first[:LISTED]
    ]
    if places:
        notes.add(
            "dams_barred",
            f"At {len(first):,} place(s) the DEM shows level water above a step, like a reservoir "
            f"and its dam. No plant is put there. The highest steps are at {'; '.join(places)}. "
            "If one is a natural lake, give it in terrain.lakes.",
        )


def find_doubts(
    bed: Bed,
    fills: tuple[Hollow, ...],
    open_forks: Ints,
    dem: Dem,
    drainage: Drainage,
    network: Network,
    around: Network,
) -> Doubts:
    """`around` is the network itself, or one that goes on beyond it."""
    own = around.nodes_at(network.cell)
    closed_km2: Floats = np.zeros(network.size)
    if sills := [fill.sill for fill in fills if fill.is_closed_basin]:
        # Each cell counts at the first sill below it, as one closed basin may lie in another.
        cells = sum_by_label(drainage.first_met(np.array(sills)), len(sills), lambda _: 1)
        own_km2 = cells * dem.frame.grid.cell_km2
        closed_km2 = sum_at_nodes(np.array(sills), own_km2, drainage, around)[own]
    forks = open_forks[around.nodes_at(open_forks[:, 0]) >= 0]
    at, other = around.nodes_at(forks[:, 0]), around.first_nodes(drainage, forks[:, 1])
    fork = dependent_nodes(around.next_node, around.catchment_km2, at, other)
    # The spare last entry answers for no fork.
    fork_cell = np.append(forks[:, 0], -1)[fork[own]]
    is_fork, on_seam = np.isin(network.cell, forks[:, 0]), _on_seams(dem, network)
    burnt_m = burnt_depth_m(dem.frame.grid, dem.ground_m, around)[own]
    return Doubts(bed, closed_km2, fork_cell, is_fork, on_seam, burnt_m)


def _on_seams(dem: Dem, network: Network) -> Bools:
    if not dem.seams:
        return np.zeros(network.size, np.bool_)
    grid, lines = dem.frame.grid, shapely.MultiLineString([seam.line for seam in dem.seams])
    near = lines.buffer(1.5 * grid.cell_m)
    return np.asarray(shapely.contains_xy(near, *grid.to_map(grid.positions(network.cell)).T))


def note_false_steps(doubts: Doubts, dem: Dem, network: Network, name: str, notes: Notes) -> None:
    places = [
        f"{step_m:.0f} m from {place_of(dem, *line[0])} to {place_of(dem, *line[-1])}"
        for line, step_m in dem.seams[:LISTED]
    ]
    if places:
        notes.add(
            "dem_seam",
            f"{name} has a straight step along a seam: {'; '.join(places)}. Tiles from two sources "
            "or with two vertical datums look like that. A plant across it has a false head, and "
            "is flagged dem_step. Bring all tiles to one datum.",
            name,
        )
    if (is_burnt := doubts.burnt_m > 0).any():
        length_km, depth_m = network.step_m[is_burnt].sum() / 1000, doubts.burnt_m.max()
        notes.add(
            "dem_burnt",
            f"{name} seems to have rivers burnt into it: {length_km:,.0f} km lie in trenches some "
            f"{depth_m:.0f} m deep. A plant that reaches into one gains that as false head, and is "
            "flagged dem_step. Use the DEM as it was before, and give the river lines in "
            "terrain.rivers.",
            name,
        )


def sum_at_nodes(cells: Ints, amounts: Floats, drainage: Drainage, network: Network) -> Floats:
    """For each node, the sum over those of a few cells that drain through it."""
    nodes = network.first_nodes(drainage, cells)
    own = np.bincount(nodes[nodes >= 0], amounts[nodes >= 0], network.size)
    return sum_upstream(network.next_node, own.astype(np.float64))
