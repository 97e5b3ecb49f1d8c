"""Settings that are a number or a raster."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from headrace.arrays import Bools, Floats, Values
from headrace.errors import InputError
from headrace.io.raster.bands import suggestion
from headrace.io.raster.dem import Dem
from headrace.io.raster.fills import beside
from headrace.io.raster.maps import Patch, fill_gaps, percent, read_onto
from headrace.io.raster.rain_grid import RAIN_NAMES
from headrace.io.raster.yearly import read_yearly_mm
from headrace.notes import Notes

USUAL_MM = (20, 4000)  # of runoff in a year
# Above the rain of the wettest places on Earth.
IMPOSSIBLE_MM = 15_000
# Our assumptions: the jump that no real map has between neighbouring cells, and the depth beside
# which a cell at 0 is suspect.
_JUMP, _WET_MM = 3.0, 100.0


def number_or_map(setting: float | Path, dem: Dem, notes: Notes) -> Values:
    """A quantity that cannot be negative, with a value wherever there is ground."""
    if not isinstance(setting, Path):
        return setting
    values = read_onto(setting, dem.frame, dem.source_crs, "bilinear", notes)
    return _completed(values, setting, dem, notes)


def yearly_mm(setting: float | Path, dem: Dem, notes: Notes, is_rain: bool = True) -> Values:
    """The same for rain or runoff, whose maps may be in any unit, and of months or years."""
    if not isinstance(setting, Path):
        return setting
    likely = RAIN_NAMES if is_rain else "ro|runoff|mrro|q"
    patch = read_yearly_mm(setting, dem.frame, dem.source_crs, notes, likely)
    _question_padding(patch, setting, dem, notes)
    return _completed(patch.onto(dem.frame, "bilinear", notes), setting, dem, notes)


def _completed(values: Floats, source: Path, dem: Dem, notes: Notes) -> Floats:
    has_ground = ~np.isnan(dem.ground_m)
    if np.any(values < 0, where=has_ground):
        raise InputError(
            f"{source}: has negative values, down to {np.nanmin(values):g}. Set them to 0 or, if "
            'they mark missing cells, name their value after the file, as in "|nodata=-1".'
        )
    return fill_gaps(values, has_ground, source, notes)


def _question_padding(patch: Patch, source: Path, dem: Dem, notes: Notes) -> None:
    """Cells at 0, or far above the rest, may be real. The file alone cannot tell."""
    values, known = patch.values, patch.values[~np.isnan(patch.values)]
    if not known.size or known.min() == known.max():
        return

    def share_of(cells: Bools) -> float:
        marked = replace(patch, values=cells.astype(np.float32)).onto(dem.frame, "nearest", notes)
        return float(np.mean(marked > 0, where=~np.isnan(dem.ground_m)))

    for end_mm in (known.min(), known.max()):
        cells = values == end_mm
        rim = values[beside(cells) & ~np.isnan(values)]
        if end_mm < 0 or not rim.size:
            continue
        rim_mm = float(np.median(rim))
        is_low = end_mm < USUAL_MM[0] and rim_mm > _WET_MM
        is_high = end_mm > max(USUAL_MM[1], _JUMP * rim_mm) and cells.sum() > 1
        if (is_low or is_high) and (share := share_of(cells)):
            notes.add(
                "map_padding_likely",
                f"{patch.name} gives exactly {end_mm:,.0f} mm on {percent(share)} of the DEM, "
                f"right beside some {rim_mm:,.0f} mm. That was taken as real. If it only marks "
                f"ground without data, flows are far too {'low' if is_low else 'high'}: write "
                f'"{suggestion(source, nodata=f"{patch.stored(cells):.9g}")}".',
                patch.name,
            )
            if is_high:
                return
    absurd = values > max(IMPOSSIBLE_MM / 2, _JUMP * float(np.median(known)))
    if absurd.any() and (share := share_of(absurd)):
        notes.add(
            "runoff_unusual",
            f"{patch.name} gives up to {known.max():,.0f} mm a year on {percent(share)} of the "
            f"DEM, against {np.median(known):,.0f} mm on most of it. Check for a fill value that "
            "was blended in, or for a part in another unit.",
            patch.name,
        )
