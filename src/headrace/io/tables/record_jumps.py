"""Changes of unit within a record, and single values that cannot be a flow."""

import numpy as np
from numpy.typing import NDArray

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.io.tables.table import Table

# These limits are our assumptions. From m3/s to cfs is 35 times, and to l/s 1,000 times.
_DOUBTFUL_RATIO = 15
_REFUSED_RATIO = 200
_SHORTEST_RUN = 5
_LONGEST_RUN = 365


def check_jumps(table: Table, dates: NDArray[np.datetime64], flows: Floats) -> None:
    """A flood rises as fast, but then it falls back; a new unit stays."""
    flowing = np.flatnonzero(flows > 0)
    logs = np.log(flows[flowing])
    steps = np.diff(logs)
    for least in (_REFUSED_RATIO, _DOUBTFUL_RATIO):
        edges = [0, *(np.flatnonzero(np.abs(steps) > np.log(least / 2)) + 1).tolist(), len(logs)]
        for start, at, end in zip(edges, edges[1:], edges[2:], strict=False):
            start, end = max(start, at - _LONGEST_RUN), min(end, at + _LONGEST_RUN)
            runs_dry = flowing[end - 1] - flowing[start] >= end - start
            if not runs_dry and (ratio := _shift(logs[start:at], logs[at:end])) > least:
                _report(table, dates[flowing[at]], ratio, bool(steps[at - 1] > 0))
                return
    _note_spike(table, dates, flows)


def _shift(before: Floats, after: Floats) -> float:
    """The ratio of the two levels, if each varies as a river does and they keep well apart."""
    if min(len(np.unique(before)), len(np.unique(after))) < _SHORTEST_RUN:
        return 1
    low, high = sorted((before, after), key=np.median)
    shift = np.median(high) - np.median(low)
    apart = np.quantile(high, 0.1) - np.quantile(low, 0.9) > shift / 4
    return float(np.exp(min(shift, 50))) if apart else 1


def _report(table: Table, day: np.datetime64, ratio: float, rises: bool) -> None:
    finding = (
        f"on {day} the flow becomes about {float(f'{ratio:.1g}'):,.0f} times "
        f"{'larger' if rises else 'smaller'}, and stays so. Its unit seems to change there"
    )
    if ratio > _REFUSED_RATIO and "jumps" not in table.options:
        raise InputError(f"{table.path}: {finding}. Convert one part to the unit of the other.")
    table.note("record_jump", f"{finding}. Check it.")


def _note_spike(table: Table, dates: NDArray[np.datetime64], flows: Floats) -> None:
    top = int(flows.argmax())
    beside = np.concatenate([flows[max(top - 1, 0) : top], flows[top + 1 : top + 2]])
    if len(flows) > 30 and flows[top] > max(0.1 * flows.sum(), _REFUSED_RATIO * beside.max()):
        table.note(
            "record_jump",
            f"the flow of {dates[top]} is over {_REFUSED_RATIO} times that of the days beside it, "
            f"and is {flows[top] / flows.sum():.0%} of all the water. Check it.",
        )
