"""Whether a raster holds heights, and in which unit."""

import re
from pathlib import Path

import numpy as np
import pyproj
from rasterio.enums import ColorInterp

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.io.raster.tiles import Raster
from headrace.notes import Notes

FOOT_M = 0.3048
_UNITS = {
    r".*(ft|foot|feet)": ("feet", FOOT_M),
    r"cm\b|centi": ("centimetres", 0.01),
    r"dm\b|deci": ("decimetres", 0.1),
    r"mm\b(?![ /]*(/|a\b|y|d|mo))|milli": ("millimetres", 0.001),
    r"(m|gpm|ma?m?sl|müm|m[eè]t[er]\w*)\b(?![*^/]| s-)|.*\b(met(er|re)s?|m)\)?$": ("metres", 1.0),
}
_GROUND_RANGE_M = (-500, 9000)
# A tenth of the ground steeper than this means that heights and distances differ in unit.
_IMPOSSIBLE_SLOPE_DEG = 57
# Hills in feet look like mountains that are steeper than this (our assumption).
_MOUNTAIN_SLOPE_DEG = 45
_ARC_SECONDS = (1 / 9, 1 / 3, 0.4, 1, 3, 7.5, 15, 30)  # of the global and national models
# Heights differ far more over the second of each two distances, in cells, than over the first.
# Shades and slopes differ less than so many times as much (our assumption).
_GROWTHS = {(3, 24): 1.8, (12, 96): 1.25}


def declared_unit_m(raster: Raster, crs: pyproj.CRS, path: Path, notes: Notes) -> float | None:
    """By the band, the CRS or an old .prj file."""
    upward = [axis.unit_name for axis in crs.axis_info if axis.direction == "up"]
    if not (unit := raster.units[0] or "".join(upward) or _z_units(raster)):
        return None
    for pattern, (word, metres) in _UNITS.items():
        if re.match(pattern, unit.lower()):
            if metres != 1:
                text = f"{path.name} gives heights in {word}. They were converted to metres."
                notes.add("unit_converted", text, path.name)
            return metres
    raise InputError(
        f'{path}: is in "{unit}", which is no unit of height. Give an elevation model or, if these '
        'are heights, set terrain.vertical_unit to "m" or "ft".'
    )


def _z_units(raster: Raster) -> str:
    """ArcInfo writes a word, or the units in a metre."""
    found = re.search(r"(?im)^\s*Zunits\s+(\S+)", raster.tiles[0].file.projection_text())
    word = found[1].lower() if found else "no"
    numbers = {
        r"no": "",
        r"1(\.0*)?": "m",
        r"3\.28\d*": "ft",
        r"10(\.0*)?": "dm",
        r"100(\.0*)?": "cm",
    }
    return next((unit for key, unit in numbers.items() if re.fullmatch(key, word)), word)


def likely_unit_m(
    ground_m: Floats, raster: Raster, cell_m: float, crs: pyproj.CRS, path: Path, notes: Notes
) -> float:
    """Metres, unless the map is in feet and no land could have these heights in metres."""
    rows = np.arange(0, len(ground_m) - 1, max(len(ground_m) // 200, 1))
    here = ground_m[rows, :-1]
    rise = np.hypot(ground_m[rows, 1:] - here, ground_m[rows + 1, :-1] - here)
    rise = rise[rise > 0]
    steep_deg = np.degrees(np.arctan(np.quantile(rise, 0.9) / cell_m)) if rise.size else 0
    too_steep = steep_deg > _IMPOSSIBLE_SLOPE_DEG
    finding = f"in metres, a tenth of the ground is steeper than {steep_deg:.0f}°"
    risk = "If they are feet, heads are 3.3 times too large: set terrain.vertical_unit."
    if "foot" not in crs.axis_info[0].unit_name.lower():
        start = f"{path.name} names no unit for heights"
        if too_steep:
            text = f"{start}, so metres were assumed. Read {finding}. {risk}"
            notes.add("height_unit_doubtful", text, path.name)
        elif not _suggests_metres(raster, crs, steep_deg):
            notes.add("unit_assumed", f"{start}, so metres were assumed. {risk}", path.name)
        return 1.0
    start = f"{path.name} is mapped in feet but names no unit for heights."
    if too_steep or (ground_m > _GROUND_RANGE_M[1]).any():
        why = finding if too_steep else "in metres, no land is so high"
        notes.add(
            "height_unit_feet",
            f"{start} They were read as FEET: {why}. terrain.vertical_unit settles it.",
            path.name,
        )
        return FOOT_M
    notes.add("height_unit_doubtful", f"{start} They were read as METRES. {risk}", path.name)
    return 1.0


def _suggests_metres(raster: Raster, crs: pyproj.CRS, steep_deg: float) -> bool:
    """It has the grid of a model that is published in metres, or is mapped in metres."""
    if crs.is_geographic:
        return bool(np.isclose(raster.res[1] * 3600, _ARC_SECONDS, rtol=1e-3).any())
    return steep_deg <= _MOUNTAIN_SLOPE_DEG


def question_picture(values: Floats, raster: Raster, path: Path, notes: Notes) -> None:
    """A hillshade or a coloured map is often taken for the model that it shows."""
    if not 0 <= np.fmin.reduce(values, axis=None) < np.fmax.reduce(values, axis=None) <= 255:
        return
    tile, lowest, highest = raster.tiles[0], np.nanmin(values), np.nanmax(values)
    is_bytes = tile.dtype == "uint8" and tile.scale == 1
    remedy = (
        'Give the elevation model itself or, if these are heights, set terrain.vertical_unit = "m".'
    )
    if is_bytes and tile.colour == ColorInterp.palette:
        raise InputError(f"{path}: is a picture with a palette of colours, not heights. {remedy}")
    differences = {lag: _typical_difference(values, lag) for pair in _GROWTHS for lag in pair}
    # The noise of a plain does not grow with distance either, but it is small.
    lacks_relief = any(
        differences[near] > (1 if is_bytes else 6) and differences[far] < growth * differences[near]
        for (near, far), growth in _GROWTHS.items()
    )
    if lacks_relief and highest > 170 and (is_bytes or highest > 230):
        raise InputError(
            f"{path}: has values from {lowest:g} to {highest:g} and no hills or valleys, like a "
            f"hillshade or another picture. {remedy}"
        )
    is_stretched = lowest <= 1 and highest in (254, 255)
    if is_bytes or is_stretched or lacks_relief:
        like = "slopes or shades" if lacks_relief else "the greys of a picture"
        notes.add(
            "dem_like_picture",
            f"{path.name} has values from {lowest:g} to {highest:g}, like {like}. They were read "
            f"as heights; if they are not, every head is wrong. {remedy}",
            path.name,
        )


def _typical_difference(values: Floats, lag: int) -> float:
    step = max(values.shape) // 500 + 1
    pairs = [(one[:-lag:step, ::step], one[lag::step, ::step]) for one in (values, values.T)]
    differences = np.concatenate([np.abs(here - there).ravel() for here, there in pairs])
    differences = differences[~np.isnan(differences)]
    return float(differences.mean()) if differences.size else np.nan


def check_heights(ground_m: Floats, path: Path) -> None:
    lowest, highest = (extreme.reduce(ground_m, axis=None) for extreme in (np.fmin, np.fmax))
    if np.isnan(lowest):
        raise InputError(f"{path}: every cell is missing. Check the file and terrain.nodata.")
    if lowest < _GROUND_RANGE_M[0] or highest > _GROUND_RANGE_M[1]:
        raise InputError(
            f"{path}: heights run from {lowest:g} to {highest:g} m, which no land does. If one of "
            "these marks missing cells or the sea, set terrain.nodata; if they are feet, set "
            'terrain.vertical_unit = "ft"; clip away any sea floor.'
        )
