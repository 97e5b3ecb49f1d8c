"""Depths of runoff or rain in millimetres, whatever unit and periods their maps have."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj

from headrace.constants import DAYS_PER_YEAR
from headrace.errors import InputError
from headrace.io.frame import Frame
from headrace.io.raster.bands import suggestion
from headrace.io.raster.maps import Patch
from headrace.io.raster.netcdf import MONTH_DAYS
from headrace.io.raster.periods import Period, Series, open_series
from headrace.io.raster.units import MONTH, Depth, parse_depth, parse_flow_m3s
from headrace.io.text import split_options
from headrace.notes import Notes


def read_yearly_mm(
    source: Path, frame: Frame, dem_crs: pyproj.CRS, notes: Notes, likely: str = ""
) -> Patch:
    series = open_series(source, likely, notes)
    factors, patches = factors_to_mm(series, notes), series.read(frame, dem_crs, notes)
    if series.has_months:
        text = f"{patches[0].name} was read as twelve months, which were added up."
        notes.add("maps_added_up", text, patches[0].name)
    total = sum(patch.values * np.float32(f) for patch, f in zip(patches, factors, strict=True))
    stored = (patches[0].values - series.first.offset) / series.first.scale
    stored = stored.round() if "int" in series.first.dtype else stored
    return replace(patches[0], values=np.asarray(total), as_stored=stored)


def factors_to_mm(series: Series, notes: Notes) -> list[float]:
    """For the year's map, or for that of each month."""
    name, unit = split_options(series.source)[0].name, series.first.unit
    depth = _depth(unit, list(series.maps), series.source)
    factors = [_to_mm(depth, month) for month in (range(1, 13) if series.has_months else [0])]
    if (years := len(series.maps) / len(factors)) > 1:
        notes.add("maps_added_up", f"{name} holds {years:.3g} years, which were averaged.", name)
    if factors[0] != 1 and series.has_months:
        notes.add("unit_converted", f"{name} is in {unit}, and was converted to mm a month.", name)
    elif factors[0] != 1:
        notes.add(
            "unit_converted",
            f"{name} is in {unit}. It was taken as the mean of the whole year, and multiplied by "
            f"{factors[0]:,.8g} to give mm a year.",
            name,
        )
    return factors


def _depth(unit: str, periods: list[Period], source: Path) -> Depth:
    path = split_options(source)[0]
    if (depth := parse_depth(unit or "mm")) is None:
        other = " A raster of flow belongs in flow.discharge_m3s." * bool(parse_flow_m3s(unit))
        per = "month" if periods[0].month else "year"
        raise InputError(
            f"{path}: is in {unit}, which is no depth of water.{other} If that unit is wrong, "
            f'state the right one, as in "{suggestion(source, unit=f"mm/{per}")}".'
        )
    if depth == (1000, None) and periods[0].month:
        raise InputError(
            f"{path}: has months in {unit}, which may be each month's total or, as in ERA5, its "
            f'mean for a day. Write "{suggestion(source, unit="m/day")}" or '
            f'"{suggestion(source, unit="m/month")}".'
        )
    return depth


def _to_mm(depth: Depth, month: int) -> float:
    """What one unit on a map of this month, or with 0 of the year, adds to the year."""
    if not depth.days or (month and depth.days == MONTH):
        return depth.mm
    return depth.mm * (MONTH_DAYS[month - 1] if month else DAYS_PER_YEAR) / depth.days
