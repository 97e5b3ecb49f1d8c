"""Time series at stations in a NetCDF file that follows CF, as the lines of a table."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from headrace.errors import InputError
from headrace.io.limits import TABLE_ROWS
from headrace.io.tables.options import Options, named_with
from headrace.io.tables.record_words import EXTREME, FLAG, plain
from headrace.io.tables.sheets import Line, as_cell
from headrace.notes import listed

_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian", "noleap", "365_day")


def is_netcdf(head: bytes) -> bool:
    return head[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def netcdf_lines(path: Path, options: Options, wanted: re.Pattern[str]) -> list[Line]:
    """The header, and a line for each time of one variable at one station."""
    import netCDF4

    try:
        with warnings.catch_warnings(), netCDF4.Dataset(path.absolute()) as dataset:
            warnings.simplefilter("ignore")  # of years before the calendar's reform
            return _lines(dataset, path, options, wanted)
    except (OSError, RuntimeError, ValueError, TypeError, LookupError, OverflowError) as error:
        raise InputError(
            f"{path}: cannot be read as a NetCDF time series ({str(error)[:200]})."
        ) from error


def _said(variable: Any, *keys: str) -> str:
    return " ".join(str(variable.getncattr(key)) for key in keys if key in variable.ncattrs())


def _lines(dataset: Any, path: Path, options: Options, wanted: re.Pattern[str]) -> list[Line]:
    held = dataset.variables
    times = [v for v in held.values() if v.ndim == 1 and " since " in _said(v, "units")]
    if not times:
        raise InputError(f'{path}: has no time axis, with units like "days since 2000-01-01".')
    time = max(times, key=lambda variable: variable.size)
    TABLE_ROWS.check(time.size, path)
    series = {
        name: plain(f"{name} {_said(variable, 'standard_name', 'long_name')}")
        for name, variable in held.items()
        if time.dimensions[0] in variable.dimensions
        and name not in (time.name, _said(time, "bounds"))
        and np.dtype(variable.dtype).kind in "iuf"
    }
    name = _variable(series, path, options, wanted)
    variable = held[name]
    place, station = _place(dataset, variable, time.dimensions[0], path, options)
    values = np.ma.filled(np.ma.asarray(variable[place]).astype(np.float64), np.nan)
    if variable.dtype == np.float32:
        values = values.astype(np.float32).astype(str).astype(np.float64)  # 0.1 stays 0.1
    method = re.search(rf"\b(time|{re.escape(time.name)}): *(\w+)", _said(variable, "cell_methods"))
    said = {
        "station": station,
        "parameter": series[name],
        "statistic": method[2] if method else "",
        "unit": _said(variable, "units"),
    }
    said = {role: text for role, text in said.items() if text}
    rows = enumerate(zip(_stamps(time, held, path), values.tolist(), strict=True), 1)
    body = [
        Line(number, [stamp, as_cell(value), *said.values()]) for number, (stamp, value) in rows
    ]
    return [Line(0, ["date", name, *said]), *body]


def _variable(series: dict[str, str], path: Path, options: Options, wanted: re.Pattern[str]) -> str:
    named = options.get("column") or options.get("layername")
    found = [name for name in series if name.lower() == (named or "").lower()]
    if not named:
        found = [name for name in series if not FLAG.search(series[name])]
        found = [name for name in found if wanted.search(series[name])] or found
        found = [name for name in found if not EXTREME.search(series[name])] or found
    if len(found) != 1:
        choice = named_with(path, options, column=next(iter(found or series), "NAME"))
        raise InputError(
            f"{path}: holds the series {listed(found or list(series)) or '(none)'}. Name one, as "
            f"in {choice}."
        )
    return found[0]


def _place(
    dataset: Any, variable: Any, time: str, path: Path, options: Options
) -> tuple[tuple[Any, ...], str]:
    """The index of one station's series, and its name."""
    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    others = [name for name in sizes if name != time]
    several = [name for name in others if sizes[name] > 1]
    if len(several) > 1 or any(re.fullmatch(r"lat\w*|lon\w*|x|y", name) for name in several):
        raise InputError(f"{path}: {variable.name} is a grid. Take the series of one cell from it.")
    index, station = 0, ""
    if axis := next(iter(several or others), None):
        labels = _labels(dataset, axis, sizes[axis])
        asked = options.get("station", "").casefold()
        hits = [row for names in labels for row, n in enumerate(names) if n.casefold() == asked]
        if several and not (asked and hits):
            raise InputError(
                f"{path}: holds the stations {listed(labels[0])}. Name one, as in "
                f"{named_with(path, options, station=labels[0][0])}."
            )
        index, station = (hits[0], asked) if asked and hits else (0, labels[0][0])
    return tuple(slice(None) if n == time else index * (n in several) for n in sizes), station


def _labels(dataset: Any, axis: str, count: int) -> list[list[str]]:
    """Each way in which the stations are named: ids first, and last their numbers from 1."""
    TABLE_ROWS.check(count, dataset.filepath())
    labels = []
    for name, variable in dataset.variables.items():
        is_id = name == axis or _said(variable, "cf_role") == "timeseries_id"
        named = is_id or re.search(r"(^|_)(id|name|code|no)$", name.lower())
        if named and variable.dimensions[:1] == (axis,) and variable.size < 1000 * count:
            rows = np.ma.filled(variable[:]).tolist()
            texts = [b"".join(r).decode("latin-1") if isinstance(r, list) else r for r in rows]
            labels.append((not is_id, [str(text).strip().removesuffix(".0") for text in texts]))
    return [texts for _, texts in sorted(labels)] or [[str(n + 1) for n in range(count)]]


def _stamps(time: Any, held: Any, path: Path) -> list[str]:
    """A mean over an interval belongs to the interval's start, wherever its stamp lies."""
    import cftime

    calendar = _said(time, "calendar").lower() or "standard"
    if calendar not in _REAL_CALENDARS:
        raise InputError(f"{path}: has the calendar {calendar}. Convert it to the standard one.")
    bounds = held.get(_said(time, "bounds"))
    has_bounds = bounds is not None and bounds.shape == (time.size, 2)
    steps = np.ma.filled((bounds[:].min(axis=1) if has_bounds else time[:]).astype(float), np.nan)
    if not np.isfinite(steps).all():
        raise ValueError("its time axis has gaps")
    units = _said(time, "units")
    if months := re.match(r"months? since (\d+)-(\d+)", units):
        first = int(months[1]) * 12 + int(months[2]) - 1
        counted = (divmod(first + int(step // 1), 12) for step in steps)
        return [f"{year:04}-{month + 1:02}" for year, month in counted]
    stamps = cftime.num2date(steps, units, calendar)
    if calendar == "julian":
        stamps = [stamp.change_calendar("standard") for stamp in stamps]
    return [stamp.strftime("%Y-%m-%d %H:%M") for stamp in stamps]
