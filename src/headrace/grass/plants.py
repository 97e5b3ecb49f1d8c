"""A user's plants, each on its own stretch of river."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import shapely

from headrace.arrays import Floats, Ints
from headrace.errors import InputError
from headrace.grass.job import Job
from headrace.grass.layer import Layer
from headrace.hydrology.potential import water_power_kw
from headrace.io.raster.dem import Dem
from headrace.notes import Note, listed
from headrace.settings.terrain import TerrainSettings
from headrace.terrain.bed import condition_bed
from headrace.terrain.grid import Grid
from headrace.terrain.network import Network, network_from_threshold
from headrace.terrain.routing import OUTLET, route

# More than the error of a DEM in a gorge.
_MISFIT_M = 50.0
_HEAD_MISFIT_M = 15.0


@dataclass(frozen=True)
class Plant:
    row: int
    name: str
    intake_id: int
    line: Any  # from the intake down
    flow_m3s: float
    up_m: float
    down_m: float
    positions: Ints  # the cells along the line
    bed_m: Floats

    @property
    def head_m(self) -> float:
        return self.up_m - self.down_m


def plant_names(job: Job, layer: Layer, option: str) -> Any:
    column = job.column(layer, option, needed=False)
    if len(layer) and not column:
        job.notes.add(
            "names_assumed", f"plant has no column {job.text(option)}, so plants are named by cat."
        )
    names = layer.texts(column) if column else layer.cats.astype(str).astype(object)
    if (names == "").any():
        raise layer.table.error(int((names == "").argmax()), f"{column} is empty. Fill it in.")
    return names


def read_plants(job: Job, layer: Layer, dem: Dem, needs_flow: bool = True) -> list[Plant]:
    """Levels come from the columns, or else from the bed of the DEM's rivers, or of the line."""
    names = plant_names(job, layer, "plant_column_plant_id")
    flow_m3s = layer.numbers(job.column(layer, "plant_column_discharge", needs_flow))
    up_m, down_m = (
        layer.numbers(job.column(layer, f"plant_column_elev{end}", False)) for end in ("up", "down")
    )
    ids = _intake_ids(job, layer)
    ground_m = np.pad(np.where(job.hidden(dem), np.nan, dem.ground_m), 1, constant_values=np.nan)
    plants: list[Plant] = []
    rivers = cache(partial(_river_bed_m, dem))
    remarks: dict[str, list[str]] = {}

    def remark(what: str) -> None:
        remarks.setdefault(what, []).append(names[row])

    for row, shape in enumerate(layer.shapes):
        line = shapely.line_merge(shape) if shape.geom_type == "MultiLineString" else shape
        if line.geom_type != "LineString" or not line.length:
            remark("are not one unbroken line, and were left out")
            continue
        positions = cells_along(line, dem.frame.grid)
        along_m = ground_m[tuple((positions + 1).clip(0, np.array(ground_m.shape) - 1).T)]
        if np.isnan(along_m).any():
            remark("lie partly or wholly off the map, and were left out")
            continue
        stated_m = np.array([up_m[row], down_m[row]])
        is_stated = not np.isnan(stated_m).any()
        # A line alone cannot tell that it starts on a false dam; the whole river can.
        ends_m = along_m[[0, -1]] if is_stated else _levels_at(rivers(), positions[[0, -1]])
        if off_rivers := bool(np.isnan(ends_m).any()):
            ends_m = along_m[[0, -1]]
        if _is_uphill(ends_m, stated_m):
            remark("are drawn uphill, and were turned round")
            line, positions, along_m = line.reverse(), positions[::-1], along_m[::-1]
            ends_m = ends_m[::-1]
        bed_m = condition_bed(stretch(positions, dem.frame.grid), along_m)
        if off_rivers:
            ends_m = bed_m[[0, -1]]
            remark(
                "state no levels and are on no river of elevation, whose noise may pass for head"
            )
        elif not is_stated:
            remark("state no levels, which were read from elevation")
        top_m, foot_m = np.where(np.isnan(stated_m), ends_m, stated_m)
        excess_m = top_m - foot_m - (bed_m[0] - bed_m[-1])
        if is_stated and excess_m > max(_HEAD_MISFIT_M, (top_m - foot_m) / 4):
            remark(
                "state far more head than the ground falls along them. If moved, empty the levels"
            )
        if top_m <= foot_m or (needs_flow and not flow_m3s[row] > 0):
            remark("have no head or no discharge, and were left out")
            continue
        bed_m = bed_m.clip(foot_m, top_m)
        bed_m[-1], bed_m[0] = foot_m, top_m
        if np.abs(bed_m - along_m).max() > _MISFIT_M:
            remark(f"run over {_MISFIT_M:g} m above or below the ground. Check line and levels")
        levels = float(flow_m3s[row]), float(top_m), float(foot_m)
        plants.append(Plant(row, names[row], int(ids[row]), line, *levels, positions, bed_m))
    if not needs_flow and not job.has("output_point"):  # its structures can be rated all the same
        remarks = {what: which for what, which in remarks.items() if "left out" not in what}
    job.notes += [
        Note("plants_adjusted", f"Plant(s) {listed(which)} {what}.")
        for what, which in remarks.items()
    ]
    if len(layer) and not plants and needs_flow:
        raise InputError(
            f"{layer.table.path}: has no usable plant. {job.notes[-1].text} Correct that."
        )
    return plants


def _river_bed_m(dem: Dem) -> Floats:
    """A raster of the bed that `headrace run` takes its heads from, with a rim of one cell."""
    threshold_km2 = TerrainSettings.model_fields["min_catchment_km2"].default
    network = network_from_threshold(dem.frame.grid, route(dem.ground_m), threshold_km2)
    bed_m = np.full(dem.ground_m.shape, np.nan, np.float32)
    bed_m.flat[network.cell] = condition_bed(network, dem.ground_m.ravel()[network.cell])
    return np.pad(bed_m, 1, constant_values=np.nan)


def _levels_at(river_bed_m: Floats, positions: Ints) -> Floats:
    """In each cell, or else the middle of those beside it."""
    levels_m = river_bed_m[tuple(positions.T + 1)].astype(np.float64)
    for index, (row, column) in enumerate(positions):
        near_m = river_bed_m[row : row + 3, column : column + 3]
        if np.isnan(levels_m[index]) and np.isfinite(near_m).any():
            levels_m[index] = np.nanmedian(near_m)
    return np.asarray(levels_m)


def stretch(positions: Ints, grid: Grid) -> Network:
    """A network of one river through these cells."""
    count = len(positions)
    step_m = np.append(np.hypot(*np.diff(positions, axis=0).T) * grid.cell_m, 0.0)
    cells = np.asarray(np.ravel_multi_index(tuple(positions.T), grid.shape), np.int64)
    next_node = np.append(np.arange(1, count), OUTLET)
    return Network(next_node, step_m, cells, np.ones(count), np.zeros(count, np.bool_))


def put_plant_points(job: Job, layer: Layer, plants: Sequence[Plant]) -> None:
    rows = [plant.row for plant in plants]
    flow_m3s, up_m, down_m = np.reshape([(p.flow_m3s, p.up_m, p.down_m) for p in plants], (-1, 3)).T
    stream = layer.numbers(job.column(layer, "plant_column_stream_id", False))[rows]
    power_kw = layer.numbers(job.column(layer, "plant_column_power", False))[rows]
    if not job.has("output_point"):
        job.unused("it is for output_point", "plant_column_stream_id", "plant_column_power")
    columns = {
        "plant_id": np.array([plant.name for plant in plants], object),
        "stream_id": np.nan_to_num(stream).astype(np.int64),
        "pot_power": np.where(
            np.isnan(power_kw), water_power_kw(flow_m3s, up_m - down_m), power_kw
        ),
        "discharge": flow_m3s,
        "elev_up": up_m,
        "elev_down": down_m,
    }
    put_points(job, columns, [plant.line for plant in plants])


def put_points(job: Job, plants: Mapping[str, Any], lines: Sequence[Any]) -> None:
    """Two points for each plant, the return first."""
    columns = {
        "kind": np.array(["2", "1"] * len(lines), object),
        "plant_id": np.repeat(plants["plant_id"], 2),
        "kind_label": np.array(["restitution", "intake"] * len(lines), object),
        "stream_id": np.repeat(plants["stream_id"], 2),
        "elevation": np.column_stack([plants["elev_down"], plants["elev_up"]]).ravel(),
        "discharge": np.repeat(plants["discharge"], 2),
        "pot_power": np.repeat(plants["pot_power"], 2),
    }
    points = [shapely.get_point(line, end) for line in lines for end in (-1, 0)]
    job.put_columns("output_point", columns, points, "Point")


def _intake_ids(job: Job, layer: Layer) -> Ints:
    """By default the category of the intake in output_point: 2, 4, 6 and so on."""
    if not job.changed("plant_column_point_id"):
        return 2 * np.arange(1, len(layer) + 1)
    column = job.column(layer, "plant_column_point_id")
    ids = layer.numbers(column)
    if (wrong := ids != np.round(ids)).any():
        raise layer.table.error(int(wrong.argmax()), f"{column} is no whole number. Correct it.")
    return ids.astype(np.int64)


def _is_uphill(ends_m: Floats, stated_m: Floats) -> bool:
    """Noise can put a return above its intake, so stated levels must fit far better reversed."""
    if np.isnan(stated_m).any():
        return bool(ends_m[0] < ends_m[1])
    return bool(4 * np.abs(ends_m[::-1] - stated_m).sum() < np.abs(ends_m - stated_m).sum())


def cells_along(line: Any, grid: Grid) -> Ints:
    """A thin chain of neighbouring cells, none of them twice."""
    reach_m = grid.cell_m * sum(grid.shape)
    if not line.length < 100 * reach_m:
        return np.full((1, 2), -1)
    xy_m = shapely.get_coordinates(shapely.segmentize(line, grid.cell_m / 3))
    chain: list[tuple[int, int]] = []
    places: dict[tuple[int, int], int] = {}
    for row, column in np.round(grid.from_map(xy_m)).astype(int).tolist():
        keep = places.get((row, column), len(chain))
        while keep > 1 and max(abs(chain[keep - 2][0] - row), abs(chain[keep - 2][1] - column)) < 2:
            keep -= 1
        for cell in chain[keep:]:
            del places[cell]
        chain[keep:], places[row, column] = [(row, column)], keep
    return np.array(chain)
