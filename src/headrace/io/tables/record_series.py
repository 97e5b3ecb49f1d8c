"""The rows of one series: of one station, of the wanted quantity, and of means."""

import re

import numpy as np

from headrace.errors import InputError
from headrace.io.tables import record_words as words
from headrace.io.tables.agencies import Agency
from headrace.io.tables.numerals import is_missing
from headrace.io.tables.record_words import plain, role_of
from headrace.io.tables.table import Table
from headrace.notes import listed

_MOST_KINDS = 40


def with_role(table: Table, role: str) -> list[str]:
    return [name for name in table.columns if role_of(name) == role]


def unusable(meaning: str, wanted: re.Pattern[str]) -> str:
    """Why values of this description cannot serve; empty if they may."""
    names_it = wanted.search(meaning) or (
        wanted is words.FLOW and {*words.units_in(meaning)} & {*words.TO_M3S}
    )
    rival = words.RAIN if wanted is words.FLOW else words.FLOW
    if not names_it and (words.OTHER.search(meaning) or rival.search(meaning)):
        return "which is no flow" if wanted is words.FLOW else "which is no rain"
    if words.EXTREME.search(meaning) and not words.MEAN.search(meaning):
        return "which are extremes and no means"
    return ""


def refusal(
    table: Table, said: str, meaning: str, why: str, wanted: re.Pattern[str] = words.FLOW
) -> InputError:
    told = "" if meaning == plain(said).strip() else f" ({meaning})"
    needed = "daily mean flow" if wanted is words.FLOW else "daily rain"
    return InputError(f'{table.path}: holds "{said[:100]}"{told}, {why}. Give the {needed}.')


def one_station(table: Table) -> Table:
    held = {name: _distinct(table, name) for name in with_role(table, "station")}
    # A number for each row is no station.
    held = {name: ids for name, ids in held.items() if len(ids) <= max(len(table) // 2, 1)}
    held = {name: ids for name, ids in held.items() if plain(name) != "id"} or held
    asked = table.options.get("station")
    if asked:
        for name, ids in held.items():
            found = [i for i in ids if i == asked] or [i for i in ids if _key(i) == _key(asked)]
            if found:
                return _rows_of(table, name, found[:1]) if len(ids) > 1 else table
        titled = re.search(rf"(?<!\w){re.escape(plain(asked))}(?!\w)", plain(table.preamble))
        if table.has(asked) or (titled and all(len(ids) < 2 for ids in held.values())):
            return table
    coded = [name for name in held if "name" not in plain(name)]
    ids = max((held[name] for name in coded or held), key=len, default=[])
    if asked and not ids:
        raise InputError(f'{table.path}: names no station. Leave "|station={asked}" out.')
    if asked or len(ids) > 1:
        lacking = f'has no station "{asked}". It ' if asked else ""
        raise InputError(
            f"{table.path}: {lacking}holds the station(s) {listed(ids)}. Name one station, as in "
            f"{table.named_with(station=ids[0])}."
        )
    return table


def one_quantity(table: Table, agency: Agency, wanted: re.Pattern[str]) -> Table:
    """Where rows say what they hold, those that serve best."""
    for name in table.columns:
        role, kinds = role_of(name), _distinct(table, name)
        if not kinds or (role not in ("parameter", "statistic") and len(kinds) > _MOST_KINDS):
            continue
        meanings = {kind: agency.explain(kind) for kind in kinds}
        if role not in ("parameter", "statistic") and (role or not _names_quantities(name, kinds)):
            continue
        ranks = {
            kind: (
                bool(unusable(meaning, wanted)),
                bool(words.MONTHLY.search(meaning)),
                not wanted.search(meaning),
                not words.MEAN.search(meaning),
            )
            for kind, meaning in meanings.items()
        }
        # Of blocks under their own titles, those that say nothing are not the worse for it.
        if "" in table.column(name) and min(ranks.values())[0]:
            ranks[""] = (False,) * 4
        best = [kind for kind in ranks if ranks[kind] == min(ranks.values())]
        if why := unusable(meanings.get(best[0], ""), wanted):
            raise refusal(table, best[0], meanings[best[0]], why, wanted)
        if len({meanings.get(kind) for kind in best}) > 1 and role == "parameter":
            raise InputError(
                f"{table.path}: holds several quantities under {name}: {listed(best)}. Choose "
                f"one, as in {choosing(table, name, best[0])}."
            )
        if len(best) < len(ranks):
            table = _rows_of(table, name, best)
    return table


def choosing(table: Table, name: str, value: str) -> str:
    """The file's name with a filter for this value."""
    column = name if re.fullmatch(r"[A-Za-z_]\w*", name) else f"[{name}]"
    clause = "{} = '{}'".format(column, value.replace("'", "''"))
    earlier = table.options.get("subset")
    return table.named_with(subset=f"({earlier}) AND {clause}" if earlier else clause)


def _names_quantities(name: str, kinds: list[str]) -> bool:
    """Whatever its heading, a column such as "Discharge (m3/s)", "Water Level (m)" does."""
    if words.FLAG.search(plain(name)) or re.search(r"rem|comm|note|bemerk|name|river", plain(name)):
        return False
    patterns = (words.FLOW, words.OTHER)
    return all(any(p.match(plain(k)) for p in patterns) and len(k) > 3 for k in kinds)


def _distinct(table: Table, name: str) -> list[str]:
    return [text for text in dict.fromkeys(table.texts(name)) if not is_missing(text)]


def _key(station: str) -> str:
    """USGS-01013500 is 1013500 too."""
    number = re.fullmatch(r"(?:[a-z]+-)?0*(\d+)", plain(station))
    return number[1] if number else plain(station)


def _rows_of(table: Table, name: str, values: list[str]) -> Table:
    texts = table.texts(name)
    if 2 * texts.count("") > len(texts) and role_of(name) == "station":  # on its first row only
        for row in range(1, len(texts)):
            texts[row] = texts[row] or texts[row - 1]
    kept = np.array([text in values for text in texts])
    if any(values):
        table.note(
            "record_series_chosen",
            f"the {kept.sum():,} of {len(table):,} rows with {name} {listed(values)} were read.",
        )
    return table.take(kept)
