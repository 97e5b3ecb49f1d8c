"""Records of flow and rain, as gauging services hand them out."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.hydrology.monthly_means import scattered_days
from headrace.io.tables import record_columns as columns
from headrace.io.tables import record_days
from headrace.io.tables import record_words as words
from headrace.io.tables.agencies import Agency, fits
from headrace.io.tables.options import RECORD_OPTIONS, table_options
from headrace.io.tables.record_jumps import check_jumps
from headrace.io.tables.record_series import one_quantity, one_station, refusal, unusable
from headrace.io.tables.record_sources import open_record
from headrace.io.tables.record_values import FLOW_UNITS, flow_unit, readings, unit_texts
from headrace.io.tables.table import Table
from headrace.notes import Notes, listed

_M3S_PER_MM_DAY_KM2 = 1000 / 86_400
_MM_PER_INCH = 25.4
_MAX_CONFLICT_SHARE = 0.05


@dataclass(frozen=True)
class Record:
    """The valid days, in order."""

    dates: NDArray[np.datetime64] | None  # None if the file has none
    values: Floats  # m3/s of flow, or mm a day of rain
    missing_days: int  # between the file's first and last date
    column: str
    unit: str  # of the file
    monthly: bool = False  # only each month's mean is measured; its days are an assumed scatter


class _Series(NamedTuple):
    table: Table
    agency: Agency
    dated: list[str]  # the columns that give the date
    names: list[str]  # those of the values; a later one fills the gaps of an earlier


def read_record(
    path: Path,
    notes: Notes,
    *,
    column: str | None = None,
    unit: str | None = None,
    area_km2: float | None = None,
) -> Record:
    """Daily flow in m3/s. `unit` is one of FLOW_UNITS, and wins over the header."""
    series = _open(path, notes, words.FLOW, column=column, unit=unit)
    table, agency, dated, (column, *_) = series
    texts = unit_texts(table, agency, column)
    # Levels may stand among the flows, told apart by their unit alone.
    levels = {text for text in set(texts) if words.NO_FLOW_UNIT.fullmatch(words.plain(text))}
    if levels and levels != set(texts):
        table = table.take(np.array([text not in levels for text in texts]))
        series, texts = series._replace(table=table), [t for t in texts if t not in levels]
    units = {text: flow_unit(table, agency, column, text) for text in dict.fromkeys(texts)}
    unit = units[texts[0]]
    factors = {text: _factor(table, column, units[text], area_km2) for text in units}
    values = _values(series, unit in ("m3/s", "mm/d"))
    values *= np.array([factors[text] for text in texts])
    if not dated:
        return _undated(table, values, column, unit)
    days, minutes, values, table = _timed(series, values)
    monthly = record_days.is_monthly(table, days)
    if unit in ("mm/d", "ML/d") and texts[0] and "unit" not in table.options:
        record_days.require_daily_amounts(table, texts[0], unit, days, minutes, monthly)
    if unit == "mm/month" and not monthly:
        raise InputError(f"{table.path}: {column} is in mm/month, but is not given by month.")
    if monthly:
        return _monthly(series._replace(table=table), days, values, unit)
    record = _daily(table, days, minutes, values, column, unit, add_up=False)
    assert record.dates is not None
    check_jumps(table, record.dates, record.values)
    return record


def read_rain(path: Path, notes: Notes, *, column: str | None = None) -> Record:
    """Daily rain in mm."""
    series = _open(path, notes, words.RAIN, column=column)
    table, agency, dated, (column, *_) = series
    said = [columns.heading(table, column), agency.explain(column)]
    said += [table.texts(name)[0] for name in table.columns if words.role_of(name) == "unit"]
    found = [unit for text in said for unit in words.units_in(re.sub("^in$", "inch", text))]
    unit, factor = table.options.get("unit") or next(iter(found), None), 1.0
    if unit and re.fullmatch(r"\W*_?in(ch|ches)?(/d)?\W*", unit):
        table.note("unit_converted", f"{column} is in inches, and was converted to mm.")
        unit, factor = "in/d", _MM_PER_INCH
    elif unit not in (None, "mm", "mm/d"):
        raise InputError(f"{table.path}: {column} is in {unit}. Give rain in mm a day.")
    elif not unit:
        table.note("unit_assumed", f"{column} names no unit. It was read as mm a day.")
    unit, values = unit if factor != 1 and unit else "mm/d", _values(series, True) * factor
    if not dated:
        return _undated(table, values, column, unit)
    days, minutes, values, table = _timed(series, values)
    if record_days.is_monthly(table, days):
        raise InputError(f"{table.path}: has monthly totals, with no storms. Give a daily record.")
    return _daily(table, days, minutes, values, column, unit, add_up=True)


def _open(source: Path, notes: Notes, wanted: re.Pattern[str], **given: str | None) -> _Series:
    path, options = table_options(source, RECORD_OPTIONS)
    for key, value in given.items():
        if value and options.get(key, value).casefold() != value.casefold():
            raise InputError(
                f'{path}: its {key} is given both as "{value}" and as "{options[key]}". Keep one.'
            )
    options = {**options, **{key: value for key, value in given.items() if value}}
    table, agency = open_record(path, options, wanted, notes)
    if not len(table):
        raise InputError(f"{path}: has no rows of values.")
    table = one_quantity(one_station(_without_footer(table).filtered()), agency, wanted)
    dated = columns.date_columns(table)
    named = options.get("column") or next(filter(table.has, [options.get("station", "\n")]), None)
    names = [table.written(named)] if named else _choose(table, agency, wanted, dated)
    meaning = agency.explain(names[0])
    # The user knows better than a word for rain: Regen is a river too.
    plainly = words.OTHER.search(meaning) or words.EXTREME.search(meaning)
    if (why := unusable(meaning, wanted)) and (plainly or not named):
        raise refusal(table, names[0], meaning, why, wanted)
    return _Series(table, agency, dated, names)


def _without_footer(table: Table) -> Table:
    texts = [text for name in columns.date_columns(table)[:1] for text in table.texts(name)]
    end = len(texts)
    if not any(re.search(r"\d", text) for text in texts):
        return table
    while end and (not re.search(r"\d", texts[end - 1]) or re.match(r"\D+:", texts[end - 1])):
        end -= 1
    if not 0 < end < len(texts):
        return table
    first = f"{table.row_word} {table.lines[end]}"
    table.note("record_rows_undated", f"the rows from {first} on have no date, and were left out.")
    return table.take(slice(end))


def _choose(table: Table, agency: Agency, wanted: re.Pattern[str], dated: list[str]) -> list[str]:
    filled = [name for name in table.columns if any(cell != "" for cell in table.column(name))]
    known = [[n for n in filled if fits(p, words.plain(n))] for p in agency.values]
    known = known if wanted is words.FLOW else []
    if any(known) and all(_agree(table, names) for names in known):
        return [name for names in known for name in names]
    found = columns.value_columns(table, agency, wanted, dated)
    if len(found) > 1 and wanted is words.FLOW:
        units = {name: columns.heading_unit(table, name) for name in found}
        if (stated := table.options.get("unit")) and stated in units.values():
            found = [name for name in found if units[name] == stated]
        elif len({*units.values()} & {*FLOW_UNITS}) == len(found) and _proportional(table, found):
            found = [min(found, key=lambda name: FLOW_UNITS.index(str(units[name])))]
    quantity = "flow" if wanted is words.FLOW else "rain"
    if not found:
        raise InputError(
            f"{table.path}: no column of numbers looks like the {quantity}. If one is, name it "
            f'with "|column="; the columns are {table.listing}.'
        )
    if len(found) > 1:
        either = " or ".join(found) if len(found) < 5 else listed(found)
        raise InputError(
            f"{table.path}: {either} may be the {quantity}. Name its column, as in "
            f"{table.named_with(column=found[0])}; the columns are {table.listing}."
        )
    return found


def _agree(table: Table, names: list[str]) -> bool:
    """As do the series of an old and a new sensor."""
    if len(names) < 2:
        return True
    values = np.array([readings(table, name, quiet=True) for name in names])
    differs = np.fmax.reduce(values) > 1.1 * np.fmin.reduce(values)
    return bool(differs.mean() <= _MAX_CONFLICT_SHARE)


def _proportional(table: Table, names: list[str]) -> bool:
    """One flow in several units is no choice."""
    values = np.array([readings(table, name, quiet=True) for name in names])
    values = values[:, np.isfinite(values).all(axis=0)]
    shares = values / np.maximum(values.sum(axis=1, keepdims=True), 1e-30)
    return bool(np.abs(shares - shares[0]).sum(axis=1).max() < 0.05)


def _factor(table: Table, column: str, unit: str, area_km2: float | None) -> float:
    if unit in words.TO_M3S:
        return words.TO_M3S[unit]
    if area_km2 is None or not 0 < area_km2 < np.inf:
        raise InputError(
            f"{table.path}: {column} is in {unit}, which is a flow only with the gauge's catchment "
            "area. Give that area in km²."
        )
    return _M3S_PER_MM_DAY_KM2 * area_km2


def _values(series: _Series, fixed_decimals: bool) -> Floats:
    table, (first, *others) = series.table, series.names
    values = readings(table, first, fixed_decimals)
    for name in others:
        more = readings(table, name, fixed_decimals, quiet=True)
        if count := int((np.isnan(values) & ~np.isnan(more)).sum()):
            table.note(
                "record_series_joined", f"{count:,} gaps of {first} were filled from {name}."
            )
        values = np.where(np.isnan(values), more, values)
    if np.isnan(values).all():
        raise InputError(f"{table.path}: {first} holds no valid value. Name another column.")
    return values


def _timed(series: _Series, values: Floats) -> tuple[NDArray[np.datetime64], Floats, Floats, Table]:
    """The day, the minute and the value of each row that has a date, and those rows."""
    table, agency, dated, _ = series
    days = columns.days_of(table, dated, agency.first_month)
    if (undated := np.isnat(days) & ~np.isnan(values)).any():
        raise table.error(int(undated.argmax()), "has a value but no date. Add the date.")
    if agency.best_of and table.has(agency.best_of):
        values = record_days.best_of(table.numbers(agency.best_of), days, values)
    kept = ~np.isnat(days)
    table = table if kept.all() else table.take(kept)
    return days[kept], record_days.minutes_of(table, dated), values[kept], table


def _undated(table: Table, values: Floats, column: str, unit: str) -> Record:
    table.note("record_undated", "it has no dates. Each row was read as one day.")
    span, values = max(table.lines[-1] - table.lines[0] + 1, len(table)), values[~np.isnan(values)]
    return Record(None, values, _missing(table, span, len(values)), column, unit)


def _daily(
    table: Table,
    days: NDArray[np.datetime64],
    minutes: Floats,
    values: Floats,
    column: str,
    unit: str,
    add_up: bool,
) -> Record:
    dates, values = record_days.by_day(table, days, minutes, values, add_up)
    span = int(np.ptp(days).astype(int)) + 1
    return Record(dates, values, _missing(table, span, len(values)), column, unit)


def _monthly(series: _Series, days: NDArray[np.datetime64], values: Floats, unit: str) -> Record:
    table, months = series.table, days.astype("datetime64[M]")
    firsts = months.astype("datetime64[D]")
    if unit == "mm/month":
        values = values / ((months + 1).astype("datetime64[D]") - firsts).astype(int)
    firsts, means = record_days.by_day(table, firsts, np.zeros(len(days)), values, False)
    check_jumps(table, firsts, means)
    dates, flows = scattered_days(firsts.astype("datetime64[M]"), means)
    table.note(
        "record_monthly",
        f"it holds {len(means):,} monthly means. They give the mean flow and the seasons, but no "
        "daily duration curve: they hide floods and low flows, and would overstate energy. A study "
        "assumes how the days scatter within each month, and its energy may still be a tenth too "
        "high, or more on a flashy stream. Give a daily record if there is one.",
    )
    span = int(((months.max() + 1).astype("datetime64[D]") - months.min()).astype(int))
    record = Record(dates, flows, _missing(table, span, len(flows)), series.names[0], unit, True)
    in_years = columns.has_years(series.dated) or np.ptp(months).astype(int) > 11
    return record if in_years else replace(record, dates=None)


def _missing(table: Table, span: int, held: int) -> int:
    if span > held:
        table.note(
            "record_days_missing",
            f"{span - held:,} of {span:,} days have no value, and were left out.",
        )
    return span - held
