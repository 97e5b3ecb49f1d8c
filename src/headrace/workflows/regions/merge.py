"""The basins' results joined into those of one run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from headrace.arrays import Floats, Ints
from headrace.errors import OffMapError
from headrace.hydrology.flow import upstream_first
from headrace.io.frame import Frame
from headrace.io.raster.dem import Dem
from headrace.notes import Note, Notes, merged, sentences
from headrace.results.areas import added_up, area_notes, on_the_dem
from headrace.results.run import Results
from headrace.results.warnings import flag_notes
from headrace.settings import Study
from headrace.siting.connectivity import connectivity_index
from headrace.terrain.grid import Grid
from headrace.terrain.network import orders_of_reaches
from headrace.terrain.routing import OUTLET
from headrace.workflows.regions.split import Basin
from headrace.workflows.regions.windows import Border

_BACKDROP_CELLS = 4000  # on the longer side
_RANKED_BY = {"npv": "npv", "power": "gross_power_kw", "energy": "energy_mwh"}
# The columns that number things, and the layer whose rows they count.
_NUMBERS = {
    "nodes": ("node", "next_node", "intake_node", "return_node"),
    "rivers": ("reach_id", "next_reach"),
    "plants": ("plant_id",),
}


@dataclass(frozen=True)
class BasinResults:
    name: str
    layers: dict[str, gpd.GeoDataFrame]
    node_cells: Ints  # in the whole grid
    weirs: Ints  # nodes of existing intakes
    potential: dict[str, float]
    areas: gpd.GeoDataFrame  # see `area_totals`
    notes: list[Note]
    has_curve: bool
    backdrop: tuple[int, int, Floats]  # row, column and heights on the coarse grid
    networks: tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]  # power grid and roads


def backdrop_of(basin: Basin, ground_m: Floats) -> tuple[int, int, Floats]:
    stride, (top, left) = _stride(basin.frame.whole_grid), basin.corner
    sample_m = ground_m[-top % stride :: stride, -left % stride :: stride]
    return -(-top // stride), -(-left // stride), sample_m.copy()


def merge(
    study: Study,
    whole: Frame,
    source_crs: Any,
    parts: Sequence[BasinResults],
    borders: Sequence[Border],
    notes: Notes,
) -> Results:
    layers = _stacked(parts)
    _join_rivers(layers, np.concatenate([part.node_cells for part in parts]), borders)
    firsts = np.cumsum([0, *(len(part.node_cells) for part in parts)])
    weirs = np.concatenate([part.weirs + first for part, first in zip(parts, firsts, strict=False)])
    weirs = _reorder(layers, "nodes", upstream_first(layers["nodes"]["next_node"].to_numpy()))[
        weirs
    ]
    _reorder(layers, "rivers", upstream_first(layers["rivers"]["next_reach"].to_numpy()))
    layers["rivers"]["order"] = orders_of_reaches(layers["rivers"]["next_reach"].to_numpy())
    ranked_by, plants = _RANKED_BY.get(study.siting.objective), layers["plants"]
    rank = -plants[ranked_by] if ranked_by else plants["length_m"]
    _reorder(layers, "plants", np.argsort(rank.to_numpy(), kind="stable"))

    nodes, plants = layers["nodes"], layers["plants"]
    river = nodes["next_node"].to_numpy(copy=True), nodes["step_m"].to_numpy(copy=True)
    today, planned = (
        connectivity_index(*river, barriers, study.siting.weir_passability)
        for barriers in (weirs, np.append(weirs, plants["intake_node"]))
    )
    by_basin = [(part.name, part.notes) for part in parts if part.notes]
    if nodes.empty:
        notes.add("no_rivers", "No basin has a river. Lower terrain.min_catchment_km2.")
    notes += flag_notes(plants) + merged("basin", by_basin)
    areas = added_up([part.areas for part in parts])
    if study.siting.area and on_the_dem(areas).empty:
        raise OffMapError(
            f"{study.siting.area}: none of its polygons holds a cell of terrain.basins. Check the "
            "CRS of both layers."
        )
    notes += area_notes(areas, plants, whole.grid.cell_m)
    return Results(
        study=study,
        plants=plants,
        structures=layers["structures"],
        rivers=layers["rivers"],
        nodes=nodes,
        basins=layers["basins"],
        exclusions=_dissolved(layers["exclusions"], "name"),
        potential={key: sum(part.potential[key] for part in parts) for key in parts[0].potential},
        warnings=sentences(notes),
        _notes=notes,
        viewshed=_dissolved(layers["viewshed"], "viewpoints"),
        areas=on_the_dem(areas),
        frontier=pd.DataFrame(),
        uncertainty=None,
        _connectivity=(today, planned),
        _labels=layers["labels"].drop_duplicates(),
        _durations=layers["durations"],
        _has_curve=any(part.has_curve for part in parts),
        _named_files=[],
        _cell_m=whole.grid.cell_m,
        _dem=_backdrop(whole, source_crs, parts),
        _power_grid=max((part.networks[0] for part in parts), key=len),
        _roads=max((part.networks[1] for part in parts), key=len),
    )


def _stacked(parts: Sequence[BasinResults]) -> dict[str, gpd.GeoDataFrame]:
    """Each basin's numbers carry on from those before it."""
    tables: dict[str, list[gpd.GeoDataFrame]] = {name: [] for name in parts[0].layers}
    for part in parts:
        before = {counted: sum(map(len, tables[counted])) for counted in _NUMBERS}
        for name, layer in part.layers.items():
            layer = layer.copy()
            for counted, columns in _NUMBERS.items():
                for column in layer.columns.intersection(columns):
                    layer[column] += before[counted] * (layer[column] >= (counted == "plants"))
            tables[name].append(layer)
    return {
        name: pd.concat([t for t in listed if len(t)] or listed[:1], ignore_index=True)
        for name, listed in tables.items()
    }


def _join_rivers(
    layers: dict[str, gpd.GeoDataFrame], cells: Ints, borders: Sequence[Border]
) -> None:
    nodes, rivers, node_of = layers["nodes"], layers["rivers"], pd.Index(cells).get_indexer
    upper = node_of(np.concatenate([border.exits for border in borders]))
    lower = node_of(np.concatenate([border.targets for border in borders]))
    upper, lower = upper[(upper >= 0) & (lower >= 0)], lower[(upper >= 0) & (lower >= 0)]
    reach = nodes["reach_id"].to_numpy()
    next_reach = rivers["next_reach"].to_numpy(copy=True)
    next_reach[reach[upper]] = reach[lower]
    # Where two basins disagree, the rivers stay apart.
    sound = np.isin(reach[upper], upstream_first(next_reach))
    upper, lower = upper[sound], lower[sound]
    points = nodes.geometry.to_numpy()
    nodes.loc[upper, "next_node"] = lower
    nodes.loc[upper, "step_m"] = shapely.distance(points[upper], points[lower])
    rivers.loc[reach[upper], "next_reach"] = reach[lower]
    rivers.loc[reach[upper], "length_m"] += nodes["step_m"].to_numpy()[upper]
    for index, end in zip(reach[upper], points[lower], strict=True):
        rivers.at[index, "geometry"] = shapely.LineString(
            [*rivers.geometry[index].coords, end.coords[0]]
        )


def _reorder(layers: dict[str, gpd.GeoDataFrame], counted: str, order: Ints) -> Ints:
    """Put a layer's rows in this order, and renumber. Returns the new row of each old one."""
    first = int(counted == "plants")
    # The last entry answers for "none": -1 of a node or reach, 0 of a plant.
    number = np.append(np.argsort(order), OUTLET) + first
    layers[counted] = layers[counted].iloc[order].reset_index(drop=True)
    for layer in layers.values():
        for column in layer.columns.intersection(_NUMBERS[counted]):
            layer[column] = number[layer[column].to_numpy() - first]
    return number - first


def _dissolved(layer: gpd.GeoDataFrame, by: str) -> gpd.GeoDataFrame:
    joined = layer[layer.area > 0].dissolve(by, as_index=False, sort=False)
    parts = (shapely.get_parts(area) for area in joined.geometry)
    areas = [shapely.multipolygons(own[shapely.get_dimensions(own) == 2]) for own in parts]
    return gpd.GeoDataFrame({by: joined[by]}, geometry=areas, crs=layer.crs)


def _stride(whole: Grid) -> int:
    return -(-max(whole.shape) // _BACKDROP_CELLS)


def _backdrop(whole: Frame, source_crs: Any, parts: Sequence[BasinResults]) -> Dem:
    grid, stride = whole.grid, _stride(whole.grid)
    shape = -(-grid.shape[0] // stride), -(-grid.shape[1] // stride)
    ground_m = np.full(shape, np.nan, np.float32)
    for top, left, sample_m in (part.backdrop for part in parts):
        ground_m[top : top + sample_m.shape[0], left : left + sample_m.shape[1]] = sample_m
    shift_m = (stride - 1) / 2 * grid.cell_m
    coarse = Grid(grid.west_m - shift_m, grid.north_m + shift_m, stride * grid.cell_m, shape)
    return Dem(Frame(coarse, whole.crs), ground_m, source_crs)
