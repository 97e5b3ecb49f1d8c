"""One run of a module: its options, its inputs, and the outputs that wait to be saved."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import geopandas as gpd
import numpy as np
import pyproj
from pydantic import ValidationError

from headrace.arrays import Bools, Floats
from headrace.errors import InputError, OutputError, StudyError
from headrace.grass.files import Files, Output
from headrace.grass.layer import Layer, load_layer
from headrace.grass.parser import Call
from headrace.grass.session import Session
from headrace.io.datums import note_ballpark
from headrace.io.frame import Frame
from headrace.io.raster.dem import Dem, dem_has_crs, read_dem
from headrace.io.raster.maps import read_onto
from headrace.io.vector.features import read_geometries
from headrace.io.write.map_files import write_raster, write_vector
from headrace.notes import Notes
from headrace.parameters import Parameters

_Settings = TypeVar("_Settings", bound=Parameters)
# For maps without a CRS, as in GRASS's XY locations.
PLAIN_METRES = pyproj.CRS('LOCAL_CS["plain metres",UNIT["metre",1]]')
POWER_LINE_ENDING = "el"
_HAS_TWIN = ("compensation", "excavation")
# A layer may miss a small region. Further off than this, its CRS is the likelier fault.
_NEAR_M = 200_000


class Job:
    """Inputs are looked up and outputs are checked at once, before any work."""

    frame: Frame  # the working grid
    crs: pyproj.CRS  # of the leading input, and so of the outputs

    def __init__(self, call: Call, place: Files) -> None:
        self.call, self.place, self.flags = call, place, call.flags
        self.notes = Notes()
        self.outputs: list[Output] = []
        self._edits: list[Callable[[], None]] = []
        maps = [option for option in call.module.options if option.is_map and self.has(option.name)]
        self.inputs = {o.name: place.find(o.kind, self.text(o.name)) for o in maps if not o.output}
        taken = {
            (o.kind, place.identity(self.inputs[o.name])): o.name for o in maps if not o.output
        }
        self._targets: dict[str, str] = {}
        for option in (option for option in maps if option.output):
            for ending in ("", POWER_LINE_ENDING) if option.name in _HAS_TWIN else ("",):
                target = place.target(option.kind, self.text(option.name), ending)
                if other := taken.get(key := (option.kind, place.identity(target))):
                    raise OutputError(f"{target} is both {other} and {option.name}. Rename one.")
                if not call.overwrite and place.exists(option.kind, target):
                    raise OutputError(
                        f"{option.name}: {target} exists. Add --overwrite, or choose another name."
                    )
                taken[key], self._targets[option.name + ending] = option.name, target

    def has(self, option: str) -> bool:
        return option in self.call.values

    def text(self, option: str) -> str:
        return self.call.values[option]

    def number(self, option: str) -> float:
        return float(self.text(option))

    def changed(self, option: str) -> bool:
        """Some scripts spell out every default, which must mean the same as leaving it out."""
        spec = self.call.module.option(option)
        if self.has(option) and spec.default and spec.kind != "string":
            return self.number(option) != float(spec.default)
        return self.call.values.get(option) != spec.default

    def unused(self, why: str, *options: str) -> None:
        if names := [option for option in options if self.changed(option)]:
            self.notes.add("setting_unused", f"{', '.join(names)} had no effect: {why}.")

    def settings(self, model: type[_Settings], options: dict[str, str], **rest: Any) -> _Settings:
        """`options` names the option that sets each field."""
        try:
            return model(**{key: self.number(name) for key, name in options.items()}, **rest)
        except ValidationError as error:
            fault = error.errors()[0]
            name, rule = options[str(fault["loc"][0])], fault["msg"].removeprefix("Input ")
            raise StudyError(f"{name} is {self.text(name)}, but it {rule}.") from error

    def raster(self, option: str) -> Path:
        return self.place.raster(self.inputs[option])

    def stated_crs(self, option: str) -> str | None:
        """What to take for the CRS of a raster that has none."""
        if dem_has_crs(self.raster(option)):
            return None
        self.notes.add(
            "crs_assumed", f"{option} has no CRS. All coordinates were taken to be metres.", option
        )
        return PLAIN_METRES.to_wkt()

    def dem(self) -> Dem:
        dem = read_dem(self.raster("elevation"), self.notes, self.stated_crs("elevation"))
        self.frame, self.crs = dem.frame, dem.source_crs
        return dem

    def hidden(self, dem: Dem) -> Bools:
        """Cells off the map or under the mask. Holes in a mask have been filled like voids."""
        hidden = np.isnan(dem.ground_m)
        return hidden | dem.filled if self.place.masked and dem.filled is not None else hidden

    def cells(self, option: str, how: str = "nearest") -> Floats:
        return read_onto(self.raster(option), self.frame, self.crs, how, self.notes)

    def vector(self, option: str, mode: str = "") -> Path:
        return self.place.vector(self.inputs[option], self._layer_name(option), mode)

    def shapes(self, option: str, kind: int | None = None, mode: str = "") -> Any:
        source = self.vector(option, mode)
        return read_geometries(source, self.frame, self.crs, self.notes, kind, _NEAR_M)

    def layer_as_stored(self, option: str, kind: int, mode: str = "") -> Layer:
        on_earth = hasattr(self, "crs") and not self.crs.is_engineering
        return load_layer(self.vector(option, mode), kind, self.notes, on_earth)

    def layer(self, option: str, kind: int, mode: str = "") -> Layer:
        layer = self.layer_as_stored(option, kind, mode)
        note_ballpark(layer.crs or self.crs, self.frame, layer.table.path, self.notes)
        return layer.to_crs(layer.crs or self.crs).to_crs(self.frame.crs)

    def column(self, layer: Layer, option: str, needed: bool = True) -> str | None:
        """The column that an option names. Its default may be absent, unless it is needed."""
        name = self.text(option)
        if layer.table.has(name):
            return name
        if len(layer) and (needed or self.changed(option)):
            raise InputError(
                f'{layer.table.path}: has no column "{name}". Add it, or set {option} to one of: '
                f"{', '.join(layer.table.columns)}."
            )
        return None

    def put_layer(self, option: str, table: gpd.GeoDataFrame, geometry_type: str) -> None:
        """Rows are numbered in `cat` if they have no categories."""
        if not self.has(option):
            return
        cats = table["cat"] if "cat" in table else np.arange(len(table)) + 1
        table = table.drop(columns="cat", errors="ignore")
        table.insert(0, "cat", np.asarray(cats, np.int32))
        if table.crs != self.crs:
            table = table.to_crs(self.crs)
        if self.crs.is_engineering:
            table = table.set_crs(None, allow_override=True)
        target = self._targets[option]
        if target.lower().endswith(".shp") and (cut := [c for c in table if len(c) > 10]):
            self.notes.add(
                "column_names_cut",
                f"{target} cuts {', '.join(cut)} to 10 letters; a .gpkg would not.",
            )
        write = partial(write_vector, table=table, geometry_type=geometry_type)
        self.outputs.append(Output("vector", target, write))

    def put_columns(self, option: str, columns: Any, shapes: Any, geometry_type: str) -> None:
        table = gpd.GeoDataFrame(columns, geometry=list(shapes), crs=self.frame.crs)
        self.put_layer(option, table, geometry_type)

    def put_raster(self, option: str, values: Floats, like: str, how: str = "nearest") -> None:
        if option in self._targets:
            model = self.raster(like)
            write = partial(write_raster, values=values, frame=self.frame, like=model, how=how)
            self.outputs.append(Output("raster", self._targets[option], write))

    def add_columns(self, option: str, layer: Layer, columns: dict[str, Any]) -> None:
        """To an input, in place."""
        name, part = self.inputs[option], self._layer_name(option)
        if why := self.place.why_not_editable(name, part):
            self.notes.add(
                "columns_not_added",
                f"{name} did not gain {', '.join(columns)}, as {why}. To get them, run on a copy "
                "that is a GeoPackage, or a map of the current mapset.",
            )
            return
        keys = layer.cats if isinstance(self.place, Session) else layer.attributes.index
        edit = layer.plan_edit(columns, keys)
        if kept := ", ".join(f"{old} as {new}" for old, new in edit.renamed.items()):
            self.notes.add("columns_kept", f"{name} keeps its earlier {kept}.")
        self._edits.append(partial(self.place.edit, name, part, edit))

    def save(self) -> None:
        def edit_inputs() -> None:
            for edit in self._edits:
                edit()

        self.place.save(self.outputs, edit_inputs)

    def _layer_name(self, option: str) -> str:
        return self.call.values.get(f"{option}_layer", "1")
