"""Whether two coordinate systems are truly tied to each other, and which EPSG code one has."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from headrace.io.frame import Frame, project
from headrace.notes import Notes

_WGS84 = pyproj.CRS(4326)


def note_ballpark(crs: pyproj.CRS, frame: Frame, path: Path, notes: Notes) -> None:
    """Warn if PROJ knows no shift between the datums of a file and the frame, and so makes none."""
    if crs != frame.crs and _is_ballpark(crs, frame.crs, frame):
        notes.add(
            "datum_shift_unknown",
            f"{path.name} is in {_named(crs)}, and the DEM is used in {_named(frame.crs)}. No "
            "shift between these datums is known here, so none was made, and the file may lie "
            "some hundred metres off. Compare the two on a map. To settle it, save both in one "
            "CRS with the survey's own shift.",
            path.name,
        )


def note_dem_ballpark(crs: pyproj.CRS, frame: Frame, path: Path, notes: Notes) -> None:
    """The same for the DEM's own CRS against WGS 84, in which places are reported."""
    if _is_ballpark(crs, _WGS84, frame):
        notes.add(
            "datum_shift_unknown",
            f"{path.name} is in {_named(crs)}, whose shift from WGS 84 is not known here. None "
            "was made, so longitudes, latitudes, the KMZ file and inputs in another CRS may be "
            "some hundred metres off. State its EPSG code in terrain.crs, or a PROJ string with "
            "the survey's +towgs84.",
            path.name,
        )


def exact_epsg(crs: pyproj.CRS) -> int | None:
    """The code of this very CRS. `to_epsg` also gives one that has only the same ellipsoid.

    >>> exact_epsg(pyproj.CRS("+proj=utm +zone=19 +south +datum=WGS84"))
    32719
    >>> exact_epsg(pyproj.CRS("+proj=utm +zone=19 +south +ellps=intl"))
    """
    code = crs.to_epsg()
    if code is None or crs.equals(code, ignore_axis_order=True):
        return code
    with suppress(ProjError):  # a projected CRS may still differ in the order of its axes alone
        way = pyproj.Transformer.from_crs(crs, code, always_xy=True, allow_ballpark=False)
        if way.definition.startswith("proj=noop") and way.accuracy <= 0:
            return code
    return None


class UncodedCRS(pyproj.CRS):
    """For libraries that write the answer of `to_epsg` in place of the CRS."""

    def to_epsg(self, min_confidence: int = 70) -> None:
        return None


def _is_ballpark(source: pyproj.CRS, target: pyproj.CRS, frame: Frame) -> bool:
    """PROJ chooses its operation by the place, so it is asked at the frame's centre."""
    if source.is_engineering or target.is_engineering or frame.crs.is_engineering:
        return False
    centre_m = np.reshape(frame.whole_grid.bounds_m, (2, 2)).mean(axis=0, keepdims=True)
    try:
        way = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except ProjError:  # which the reader reports
        return False
    way.transform(*project(frame.crs, source, centre_m)[0].tolist())
    with suppress(ProjError):  # with only one operation to choose from, there is no last one
        way = way.get_last_used_operation()
    return "ballpark" in way.description.lower()


def _named(crs: pyproj.CRS) -> str:
    if crs.name.lower() not in ("unknown", "unnamed", "undefined") or not crs.ellipsoid:
        return crs.name
    return f"a CRS without a name on the ellipsoid {crs.ellipsoid.name}"
