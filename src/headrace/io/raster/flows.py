"""A raster of flow along rivers, in any unit of flow."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj

from headrace.errors import InputError
from headrace.io.frame import Frame
from headrace.io.raster.bands import suggestion
from headrace.io.raster.maps import Patch, open_raster, read_patch
from headrace.io.raster.units import parse_depth, parse_flow_m3s
from headrace.io.text import split_options
from headrace.notes import Notes


def read_flow_m3s(source: Path, frame: Frame, dem_crs: pyproj.CRS, notes: Notes) -> Patch:
    path = split_options(source)[0]
    with open_raster(source) as raster:
        unit = raster.units[0] or "m3/s"
        if (factor := parse_flow_m3s(unit)) is None:
            other = " A map of runoff belongs in flow.runoff_mm." * bool(parse_depth(unit))
            raise InputError(
                f"{path}: is in {unit}, which is no flow.{other} If that unit is wrong, state the "
                f'right one, as in "{suggestion(source, unit="m3/s")}".'
            )
        patch = read_patch(raster, frame, dem_crs, "flow", notes)
    if factor == 1:
        return patch
    notes.add("unit_converted", f"{path.name} is in {unit}, and was converted to m³/s.", path.name)
    return replace(patch, values=patch.values * np.float32(factor))
