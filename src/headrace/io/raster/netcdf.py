"""What the CF conventions say of a NetCDF file, and GDAL leaves to its reader."""

import re
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from rasterio.crs import CRS
from rasterio.errors import RasterioError

_SECONDS = {"d": 86_400, "h": 3600, "mi": 60, "s": 1}
_ORIGIN = re.compile(
    r"\s*(?P<step>d|h|mi|s|month|year)[a-z]* since (\d+)-(\d+)(?:-(\d+))?"
    r"(?:[ t]+(\d+)(?::(\d+)(?::([\d.]+))?)?)?\s*(?:utc|z)?\s*(?:([+-])(\d\d?):?(\d\d)?)?",
)
_NORTHWARD = "units=degrees?_?n(orth)?|standard_name=(latitude|projection_y_coordinate)|axis=y"
_GREGORIAN_START = (1582, 10, 15)
MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
# Calendars of climate models, whose years are all alike.
_MODEL_MONTHS = {
    **dict.fromkeys(("noleap", "365_day"), MONTH_DAYS),
    **dict.fromkeys(("all_leap", "366_day"), (31, 29, *MONTH_DAYS[2:])),
    "360_day": (30,) * 12,
}


def placement(dataset: Any, file: str) -> tuple[Any, Any]:
    """The transform and CRS. GDAL takes the last axis for x, even if it is the latitude."""
    tags, (a, b, c, d, e, f) = dataset.tags(), dataset.transform[:6]
    declared = [
        key.partition("#")[0]
        for key, value in tags.items()
        if re.fullmatch(_NORTHWARD, f"{key.partition('#')[2]}={value}".lower())
        and not key.startswith("NC_GLOBAL")
    ]
    for name in dict.fromkeys(declared):
        north = _coordinates(file, name)
        is_upright = _is_axis(north, f, e, dataset.height)
        if is_upright or _is_axis(north, c, a, dataset.width):
            about = f"{name} {tags.get(f'{name}#standard_name')} {tags.get(f'{name}#units')}"
            in_degrees = re.search(r"\b(lat|latitude|degrees?_?n(orth)?)\b", about.lower())
            crs = dataset.crs or (CRS.from_epsg(4326) if in_degrees else None)
            return (dataset.transform if is_upright else Affine(d, e, f, a, b, c)), crs
    return dataset.transform, dataset.crs


def _coordinates(file: str, name: str) -> Any:
    try:
        with rasterio.open(f'NETCDF:"{file}":{name}') as variable:
            return variable.read(1)[0] if variable.count == variable.height == 1 else np.zeros(0)
    except RasterioError:  # GDAL cannot show it as a raster
        return np.zeros(0)


def _is_axis(values: Any, start: float, step: float, count: int) -> bool:
    ends = np.sort(start + step * np.array([0.5, count - 0.5]))
    return len(values) == count and bool(
        np.allclose([values.min(), values.max()], ends, rtol=0, atol=abs(step) / 4)
    )


def band_days(dataset: Any, model_calendars: bool = False) -> Any:
    """The day of each band, in UTC; None without a time axis that can be read.

    The days of a model's calendar are right to the month only, and given only on request.
    """
    tags = dataset.tags()
    for axis in tags.get("NETCDF_DIM_EXTRA", "").strip("{}").split(","):
        if origin := _ORIGIN.match(tags.get(f"{axis}#units", "").lower()):
            calendar = tags.get(f"{axis}#calendar", "standard").lower()
            try:
                steps = np.array(tags[f"NETCDF_DIM_{axis}_VALUES"].strip("{}").split(","), float)
                if len(steps) == dataset.count and (
                    model_calendars or calendar not in _MODEL_MONTHS
                ):
                    return _days(steps, origin, calendar)
            except (KeyError, ValueError):
                return None
    return None


def _days(steps: Any, origin: re.Match[str], calendar: str) -> Any:
    step, *numbers, sign, zone_h, zone_min = origin.groups()
    year, month, day = (int(number or 1) for number in numbers[:3])
    hours, minutes, seconds = (float(number or 0) for number in numbers[3:])
    if step in ("month", "year"):
        months = np.floor(steps * (12 if step == "year" else 1) + 1e-6).astype(int)
        return (_month(year, month) + months).astype("datetime64[D]")
    zone_s = (3600 * int(zone_h or 0) + 60 * int(zone_min or 0)) * (-1 if sign == "-" else 1)
    since_midnight_s = steps * _SECONDS[step] + 3600 * hours + 60 * minutes + seconds - zone_s
    days = np.round(since_midnight_s).astype(np.int64) // 86_400 + day - 1
    if lengths := _MODEL_MONTHS.get(calendar):
        years, day_of_year = np.divmod(days + sum(lengths[: month - 1]), sum(lengths))
        months = 12 * years + np.searchsorted(np.cumsum(lengths), day_of_year, "right")
        return (_month(year, 1) + months).astype("datetime64[D]")
    is_mixed = calendar in ("standard", "gregorian")
    if calendar == "julian" or (is_mixed and (year, month, day) < _GREGORIAN_START):
        # The leap days that the Julian calendar has and ours lacks, counted from the 3rd century.
        centuries = (year - (month <= 2)) // 100
        days += centuries - centuries // 4 - 2
    return _month(year, month).astype("datetime64[D]") + days


def _month(year: int, month: int) -> Any:
    return np.datetime64(f"{year:04}-{month:02}")
