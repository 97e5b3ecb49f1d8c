"""The few things that most affect a result, in a client's words.

A row of data/concerns.csv applies if one of its `codes` was noted or a plant has one of its
`flags`; a row with neither applies to any priced plant. Its `effect` is the share of an affected
plant's result that may be wrong. These shares are our assumptions, and serve only to rank. A row
with no effect is for notes whose weight the plants' flags already carry.
"""

import csv
from collections.abc import Iterable, Iterator
from importlib.resources import files
from typing import NamedTuple

import pandas as pd

from headrace.notes import KINDS, SEVERITIES, Note, ranked
from headrace.results.totals import counted_plants

_TABLE = (files("headrace") / "data/concerns.csv").read_text(encoding="utf-8").splitlines()
ROWS = list(csv.DictReader(_TABLE))
# Of a note that has no row. It is worded by its meaning in data/notes.csv.
_USUAL = {
    "critical": (1.0, "The result cannot be used as it is"),
    "warning": (0.08, "A point to check"),
    "assumption": (0.03, "Something was assumed"),
}


class Concern(NamedTuple):
    topic: str
    severity: str
    at_stake: float  # the share of the result that it affects, times its effect there
    heading: str
    text: str


def main_concerns(notes: Iterable[Note], plants: pd.DataFrame, count: int = 3) -> list[Concern]:
    """Critical ones first, then those with the most at stake. No topic comes twice.

    >>> notes = [Note("deep_fills", ""), Note("no_roads", ""), Note("price_assumed", "")]
    >>> [concern.heading for concern in main_concerns(notes, pd.DataFrame())]
    ['The price of electricity is assumed', 'The way to a road is not known']
    """
    codes = [note.code for note in ranked(notes)]
    counted = counted_plants(plants)
    found = [*_from_rows(codes, counted if len(counted) else plants), *_from_other_notes(codes)]
    found.sort(key=lambda c: (c.severity != "critical", -c.at_stake, SEVERITIES.index(c.severity)))
    by_topic: dict[str, Concern] = {}
    for concern in found:
        by_topic.setdefault(concern.topic, concern)
    return [concern for concern in by_topic.values() if concern.at_stake > 0][:count]


def _from_rows(codes: list[str], plants: pd.DataFrame) -> Iterator[Concern]:
    is_priced = "capital_cost" in plants and (plants["capital_cost"] > 0).any()
    for row in ROWS:
        severities = [KINDS[code].severity for code in row["codes"].split() if code in codes]
        share, extent = float(bool(severities) if row["codes"] else is_priced), ""
        if row["flags"]:
            share, extent = _flagged_share(plants, set(row["flags"].split()))
        if share:
            severity = min(severities, key=SEVERITIES.index, default="warning")
            at_stake = share * float(row["effect"])
            yield Concern(row["topic"], severity, at_stake, row["heading"], row["text"] + extent)


def _from_other_notes(codes: list[str]) -> Iterator[Concern]:
    worded = {code for row in ROWS for code in row["codes"].split()}
    for code in codes:
        severity, meaning = KINDS[code]
        if code not in worded and severity in _USUAL:
            effect, heading = _USUAL[severity]
            yield Concern(code, severity, effect, heading, meaning)


def _flagged_share(plants: pd.DataFrame, flags: set[str]) -> tuple[float, str]:
    """Of the energy, or of the plants if those flagged have none; and a sentence that says so."""
    if plants.empty:
        return 0.0, ""
    is_flagged = [not flags.isdisjoint(own.split()) for own in plants["caveats"].tolist()]
    flagged = plants["energy_mwh"][is_flagged]
    if len(flagged) == len(plants):
        return 1.0, " This affects every plant." if len(plants) > 1 else ""
    extent = f" This affects {len(flagged):,} of the {len(plants):,} plants"
    if not flagged.sum() > 0:
        return len(flagged) / len(plants), f"{extent}."
    share = float(flagged.sum() / plants["energy_mwh"].sum())
    percent = "under 1" if share < 0.01 else f"{100 * share:.0f}"
    return share, f"{extent}, with {percent} % of the energy."
