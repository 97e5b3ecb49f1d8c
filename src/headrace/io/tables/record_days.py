"""From a record's readings, in any order and at any step, to one value a day."""

import numpy as np
from numpy.typing import NDArray

from headrace.arrays import Floats, Ints
from headrace.errors import InputError
from headrace.io.tables import record_columns as columns
from headrace.io.tables import record_words as words
from headrace.io.tables.dates import minute_of_day
from headrace.io.tables.record_series import choosing
from headrace.io.tables.table import Table
from headrace.notes import listed

_DAY_MINUTES = 1440
_MAX_CONFLICT_SHARE = 0.05


def is_monthly(table: Table, days: NDArray[np.datetime64]) -> bool:
    """Refuses any longer step, and measurements on odd days."""
    days = np.unique(days)
    step = np.median(np.diff(days).astype(int)) if len(days) > 1 else 1
    if 28 <= step <= 31:
        months = days.astype("datetime64[M]")
        since, until = (days - months).astype(int), (months + 1 - days).astype(int)
        if min(np.ptp(since), np.ptp(until)) <= 2:
            return True
    if step >= 28:
        raise InputError(
            f"{table.path}: has a value every {step:.0f} days. Yearly means and single "
            "measurements hide low flows and floods: give a daily record, or monthly means."
        )
    if step > 1:
        table.note(
            "record_sparse", f"it has a value only every {step:g} days. Each was read as one day's."
        )
    return False


def require_daily_amounts(
    table: Table, said: str, unit: str, days: NDArray[np.datetime64], minutes: Floats, monthly: bool
) -> None:
    """A bare mm or ML is a rate only if each row is a day."""
    several = len(np.unique(minutes)) > 1 and len(np.unique(days)) < 0.6 * len(days)
    if (monthly or several) and not words.says_per_day(said):
        other = "convert them"
        if monthly and unit == "mm/d":
            other = f"write {table.named_with(unit='mm/month')}"
        raise InputError(
            f"{table.path}: its values are in {unit[:2]}, but its rows are not days. If they are "
            f"totals, {other}. If they are rates for a day, write {table.named_with(unit=unit)}."
        )


def minutes_of(table: Table, dated: list[str]) -> Floats:
    """Each row's time of day; 0 where there is none."""
    if numbered := columns.hour_columns(table, dated):
        hours, *minutes = map(table.numbers, numbered)
        if hours.max() > 24:  # as 0615
            return hours // 100 * 60 + hours % 100
        return hours * 60 + (minutes[0] if minutes else 0)
    timed = [name for name in table.columns if words.TIME.match(words.plain(name))]
    for name in [dated[0], *timed, *table.columns]:
        texts = table.texts(name)
        # Another column of dates tells when a value was changed, or when the peak came.
        own = name == dated[0] or len(texts[0]) < 15
        if own and any(
            minute_of_day(text) for text in {*texts[:200], *texts[-200:], *texts[::101]}
        ):
            minute = {text: minute_of_day(text) or 0 for text in set(texts)}
            return np.array([minute[text] for text in texts], np.float64)
    return np.zeros(len(table))


def best_of(ranks: Floats, days: NDArray[np.datetime64], values: Floats) -> Floats:
    """NaN for a raw value on a day that also has a checked one."""
    ranks = np.where(np.isnan(values), -np.inf, np.nan_to_num(ranks))
    distinct, day = np.unique(days, return_inverse=True)
    best = np.full(len(distinct), -np.inf)
    np.maximum.at(best, day, ranks)
    return np.where(ranks == best[day], values, np.nan)


def by_day(
    table: Table, days: NDArray[np.datetime64], minutes: Floats, values: Floats, add_up: bool
) -> tuple[NDArray[np.datetime64], Floats]:
    valid = ~np.isnan(values)
    stamps = days[valid].astype(np.int64) * _DAY_MINUTES + minutes[valid].clip(0, _DAY_MINUTES - 1)
    stamps, first, slot, repeats = np.unique(stamps, True, True, True)
    differs = values[valid] != values[valid][first][slot]
    if differs.sum() > max(1, _MAX_CONFLICT_SHARE * len(stamps)):
        raise table.error(
            int(np.flatnonzero(valid)[differs.argmax()]),
            f"this and {differs.sum() - 1:,} more rows repeat a date with another value. "
            + _way_out(table.take(valid), slot),
        )
    if len(slot) > len(stamps):
        averaged = f"; {differs.sum():,} that differ were averaged" if differs.any() else ""
        table.note(
            "record_repeated_dates",
            f"{len(slot) - len(stamps):,} repeated date(s) were counted once{averaged}.",
        )
    readings = np.bincount(slot, values[valid]) / repeats
    numbers, first, day, counts = np.unique(stamps // _DAY_MINUTES, True, True, True)
    dates = numbers.astype(np.int64).astype("datetime64[D]")
    if len(dates) == len(stamps):
        return dates, readings
    table.note(
        "record_subdaily",
        f"several readings a day were {'added up' if add_up else 'averaged'} to days.",
    )
    if add_up:
        whole = counts >= np.median(counts)
        return dates[whole], np.asarray(np.bincount(day, readings), np.float64)[whole]
    # Loggers record more often in a flood, so each reading counts for as long as it holds.
    until = np.append(stamps[1:], 0)
    until[first + counts - 1] = stamps[first] + _DAY_MINUTES
    return dates, np.bincount(day, readings * (until - stamps)) / _DAY_MINUTES


def _way_out(table: Table, slot: Ints) -> str:
    """Looks for a column that tells the series apart."""
    for name in (name for name in table.columns if not columns.UNNAMED.fullmatch(name)):
        texts = table.texts(name)
        kinds = list(dict.fromkeys(texts))
        pairs = len(set(zip(slot.tolist(), texts, strict=True)))
        if 1 < len(kinds) <= len(table) / 10 and pairs > (1 - _MAX_CONFLICT_SHARE) * len(table):
            return (
                f"{name} tells them apart, with {listed(kinds)}. Choose one, as in "
                f"{choosing(table, name, kinds[0])}."
            )
    return "Keep one station and one quantity, or add the time of each reading."
