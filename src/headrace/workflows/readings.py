"""How one input file is understood, in words and as something to draw."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.io.raster.dem import Dem
from headrace.io.raster.maps import open_raster, percent, read_onto
from headrace.io.raster.rain_grid import is_rain_grid
from headrace.io.raster.tiles import tile_names
from headrace.io.tables.rules import is_rule_file, read_rules
from headrace.io.tables.table import load_table
from headrace.io.text import read_text, split_layer
from headrace.io.vector.features import read_features
from headrace.io.vector.layers import LAYER_SUFFIXES, TABLE_SUFFIXES, read_layer
from headrace.notes import Notes

_MAX_PIXELS = 1200
_ANY_DISTANCE_M = 1e7
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces", "|": "bars"}


@dataclass
class Reading:
    key: str
    source: Path
    facts: list[str] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)
    values: Floats | None = None  # a raster on the working grid, thinned
    shapes: Any = None  # a layer's geometries in the working CRS


def thinned(raster: Any) -> Any:
    stride = max(raster.shape) // _MAX_PIXELS + 1
    return raster[::stride, ::stride].copy()


def describe(reading: Reading, dem: Dem | None) -> None:
    """By the file's content, so that any setting is covered. Raises what the readers raise."""
    path = split_layer(reading.source)[0]
    suffix = path.suffix.lower()
    if reading.key == "flow.record" or (
        reading.key == "flow.rain_record" and not is_rain_grid(reading.source)
    ):
        return  # its own reader tells more, and knows formats that are no plain table
    if is_rule_file(path):
        rules = read_rules(path)
        reading.facts.append(f"rules for {len(rules.ranges):,} class(es) or ranges")
        return
    if suffix == ".toml" or (suffix == ".json" and '"coordinates"' not in read_text(path)):
        reading.facts.append(f"{suffix[1:].upper()} file")
        return
    readers = [_raster, _layer, _table]
    if suffix in TABLE_SUFFIXES:
        readers = [_raster] * (suffix == ".txt") + [_coordinates_or_table]
    elif suffix in (*LAYER_SUFFIXES, ".kmz"):
        readers = [_layer, _raster]
    elif suffix in (".tif", ".tiff", ".vrt", ".asc", ".hgt", ".nc"):
        readers = [_raster]
    errors = []
    for reader in readers:
        try:
            reader(reading, dem)
        except InputError as error:
            if reading.facts:
                raise
            errors.append(error)
        else:
            return
    raise errors[-1 if suffix in TABLE_SUFFIXES else 0]


def describe_header(reading: Reading) -> None:
    with open_raster(reading.source) as dataset:
        crs = pyproj.CRS(dataset.crs) if dataset.crs else None
        unit = crs.axis_info[0].unit_name if crs else "units"
        tiles = len(tile_names(reading.source))
        stored = ["no nodata declared" if dataset.nodata is None else f"nodata {dataset.nodata:g}"]
        if (dataset.scales[0], dataset.offsets[0]) != (1, 0):
            stored.append(f"scale {dataset.scales[0]:g} and offset {dataset.offsets[0]:g} applied")
        stored += [f"unit {dataset.units[0]}"] if dataset.units[0] else []
        stored += ["south-up"] if dataset.transform.e > 0 else []
        reading.facts += [
            f"raster of {dataset.width:,} by {dataset.height:,} cells of {dataset.res[0]:.4g} by "
            f"{dataset.res[1]:.4g} {unit}, {_crs_name(crs)}",
            ", ".join([f"{tiles:,} tiles" if tiles > 1 else dataset.dtypes[0], *stored]),
        ]


def _raster(reading: Reading, dem: Dem | None) -> None:
    describe_header(reading)
    if dem is None:
        return
    values = read_onto(reading.source, dem.frame, dem.source_crs, "nearest", reading.notes)
    has_ground = ~np.isnan(dem.ground_m)
    held = values[has_ground & ~np.isnan(values)]
    covered = f"has a value on {percent(held.size / has_ground.sum())} of the DEM"
    if held.size:
        covered += f", from {held.min():,.6g} to {held.max():,.6g}, mean {held.mean():,.4g}"
    reading.facts.append(covered)
    reading.values = thinned(np.where(has_ground, values, np.nan))


def _layer(reading: Reading, dem: Dem | None) -> None:
    stored, table = read_layer(reading.source, Notes())
    kinds = Counter(shape.geom_type for shape in stored if shape is not None)
    listed = ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common())
    reading.facts.append(f"layer of {listed or 'no features'}, {_crs_name(table.crs)}")
    if table.columns:
        reading.facts.append(_columns(table.columns))
    if dem is not None:
        shapes, _ = read_features(
            reading.source, dem.frame, dem.source_crs, reading.notes, within_m=_ANY_DISTANCE_M
        )
        inside = shapely.intersects(shapes, shapely.box(*dem.frame.grid.bounds_m))
        reading.facts.append(f"{inside.sum():,} of {len(shapes):,} within the DEM's extent")
        reading.shapes = shapes[inside]


def _table(reading: Reading, dem: Dem | None) -> None:
    table = load_table(reading.source, reading.notes)
    form = (
        f", separated by {_DELIMITERS[table.delimiter]}" if table.delimiter in _DELIMITERS else ""
    )
    start = f" from {table.row_word} {table.lines[0]}" if len(table) else ""
    reading.facts += [f"table of {len(table):,} rows{start}{form}", _columns(table.columns)]


def _coordinates_or_table(reading: Reading, dem: Dem | None) -> None:
    try:
        read_layer(reading.source, Notes())
    except InputError:
        _table(reading, dem)
    else:
        _layer(reading, dem)


def _columns(names: list[str]) -> str:
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return f"columns {', '.join(names[:12])}{more}"


def _crs_name(crs: pyproj.CRS | None) -> str:
    return f"in {crs.name}" if crs else "with no CRS"
