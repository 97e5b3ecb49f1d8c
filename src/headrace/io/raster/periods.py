"""A quantity that comes as one map, or as maps of months or years."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyproj

from headrace.constants import DAYS_PER_YEAR
from headrace.errors import InputError
from headrace.io.frame import Frame
from headrace.io.raster.bands import Band, chosen_bands, read_bands, reading, suggestion
from headrace.io.raster.maps import Patch, read_patch
from headrace.io.raster.tiles import joined, stacked_pair
from headrace.io.raster.units import parse_depth
from headrace.io.text import split_options, with_options
from headrace.notes import Notes

_MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEARS = range(1800, 2301)
_FEWEST_MONTHS = 9  # fewer small numbers in names are just a count

Source = Path | Sequence[Path]  # a list has one for each month


class Period(NamedTuple):
    year: int | None
    month: int | None  # from 1; None for a whole year


class Series(NamedTuple):
    """Headers only."""

    source: Path
    maps: dict[Period, tuple[Path, list[Band]]]  # the tiles of each, and what named them

    @property
    def first(self) -> Band:
        return next(iter(self.maps.values()))[1][0]

    @property
    def has_months(self) -> bool:
        return next(iter(self.maps)).month is not None

    def read(self, frame: Frame, dem_crs: pyproj.CRS, notes: Notes) -> list[Patch]:
        """The year, or each month from January: each the mean of all years that have it."""
        means: dict[int, Patch] = {}
        own, grids = Notes(), set()
        for period, (source, tiles) in self.maps.items():
            with reading(source):
                patch = read_patch(joined(tiles, source), frame, dem_crs, "bilinear", own)
            grids.add((patch.values.shape, *np.round(patch.transform[:6], 6), tiles[0].unit))
            if len(grids) > 1:
                raise InputError(
                    f"{source}: {tiles[0].file.name} is not on the grid of {self.first.file.name}, "
                    "or has another unit. Give all maps the same."
                )
            month = period.month or 0
            values = patch.values / sum(other.month == period.month for other in self.maps)
            means[month] = replace(
                patch, values=values + (means[month].values if month in means else 0)
            )
        notes += {note.code: note for note in own}.values()  # once, and not for each map
        return [means[month] for month in sorted(means)]


def open_series(source: Source, likely: str, notes: Notes) -> Series:
    """`likely` matches the names that a NetCDF variable of this quantity may have."""
    if isinstance(source, Path):
        with reading(source):
            maps = _of_source(source, likely, notes)
        return Series(source, {period: (source, tiles) for period, tiles in maps.items()})
    listed = {}
    for month, one in enumerate(source, 1):
        with reading(one):
            listed[Period(None, month)] = one, chosen_bands(read_bands(one, likely), one)
    return Series(source[0], listed)


def _of_source(source: Path, likely: str, notes: Notes) -> dict[Period, list[Band]]:
    """The tiles of each period."""
    (path, options), bands = split_options(source), read_bands(source, likely)
    if "band" not in options and stacked_pair(bands) and (periods := _periods(bands)):
        maps: dict[Period, list[Band]] = defaultdict(list)
        for period, band in zip(periods, bands, strict=True):
            maps[period].append(band)
        months = {period.month for period in maps}
        if months != {None} and len(months) < 12:
            raise InputError(
                f"{path}: has maps for {len(months)} of the twelve months, which do not make a "
                "year. Give all twelve, or one map of the year."
            )
        return maps
    if "band" not in options and bands[0].day is not None and bands[0].count > 1:
        raise InputError(
            f"{path}: has {bands[0].count:,} time steps that are neither months nor years. Give "
            "monthly or yearly maps; daily rain belongs in flow.rain_record."
        )
    chosen = chosen_bands(bands, source)
    if len(chosen) > 1 and len({band.bounds for band in chosen}) == 1:
        names = ", and their names do not tell their months" * (len(chosen) == 12)
        one = suggestion(source, layername=chosen[0].file.name)
        raise InputError(
            f"{path}: {len(chosen)} files cover the same ground{names}. Number monthly maps 01 to "
            f'12, or name the one for the year, as in "{one}".'
        )
    depth = parse_depth(chosen[0].unit)
    if depth is None or depth.days != DAYS_PER_YEAR:
        _question_one_month(chosen, source, notes)
    return {Period(None, None): chosen}


def _question_one_month(chosen: list[Band], source: Path, notes: Notes) -> None:
    """January must not stand for the year."""
    (path, options), file = split_options(source), chosen[0].file
    whole = with_options(source, band=None)
    if "layername" in options and not file.variable:
        whole = with_options(whole, layername=None)
    elif "band" not in options and path.is_file():
        whole = path.with_name(re.sub(r"(?<!\d)(0[1-9]|1[0-2])(?!\d)", "??", path.name, count=1))
        whole = with_options(whole, **options)
    if whole == source:
        return
    bands = []
    with suppress(InputError), reading(whole):
        bands = read_bands(whole)
    periods = _periods(bands) if bands and stacked_pair(bands) else None
    if len({period.month for period in periods or ()}) < 12:
        return
    text = (
        f"is one of twelve maps that seem to be months, and so is no year's figure. Write "
        f'"{suggestion(whole)}" to have all read. If it does hold a year, write '
        f'"{suggestion(source, unit="mm/year")}".'
    )
    if split_options(whole)[0] == path:
        raise InputError(f"{source}: {text}")
    notes.add("month_for_year", f"{path.name} {text}", path.name)


def _periods(bands: Sequence[Band]) -> list[Period] | None:
    """By the time axis, the bands' descriptions or the files' names. Twelve bands are months."""
    if all(band.day is not None for band in bands):
        days = np.array([band.day for band in bands])
        steps = np.diff(np.unique(days)).astype(int)
        if len(steps) and steps.min() < 20:
            return None
        months = days.astype("datetime64[M]").astype(int).tolist()
        if len(steps):
            is_monthly = steps.min() < 300
            return [Period(1970 + m // 12, m % 12 + 1 if is_monthly else None) for m in months]
    if all(band.count == 1 for band in bands):
        return _named_periods([band.file.member or band.file.name for band in bands])
    named = _named_periods([band.description for band in bands])
    if named or any(band.count != 12 for band in bands):
        return named
    years = _named_periods([band.file.name for band in bands]) or [Period(None, None)] * len(bands)
    return [Period(year, band.index) for (year, _), band in zip(years, bands, strict=True)]


def _named_periods(names: Sequence[str]) -> list[Period] | None:
    """From the words that run through the months or the years."""
    years: Sequence[int | None] = [None] * len(names)
    months = years
    words = [re.findall(r"\d+|[a-z]+", name.lower()) for name in names]
    for column in (column for column in zip(*words, strict=False) if len(set(column)) > 1):
        if all(word[:3] in _MONTH_NAMES for word in column):
            months = [_MONTH_NAMES.index(word[:3]) + 1 for word in column]
        elif all(word.isdigit() for word in column):
            numbers = [int(word[:6]) for word in column]
            if set(numbers) <= set(range(1, 13)) and len(set(numbers)) >= _FEWEST_MONTHS:
                months = numbers
            elif all(number in _YEARS for number in numbers):
                years = numbers
            elif all(n // 100 in _YEARS and 1 <= n % 100 <= 12 for n in numbers):
                years = [number // 100 for number in numbers]
                if len({number % 100 for number in numbers}) > 1:
                    months = [number % 100 for number in numbers]
    periods = list(map(Period, years, months))
    return periods if len(set(periods)) > 1 else None
