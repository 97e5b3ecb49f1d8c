"""When in the year a river is high or low on its duration curve."""

from typing import Any

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.hydrology.duration import LEVELS

MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_SHARES = MONTH_DAYS / MONTH_DAYS.sum()


def month_shares(month: Ints, flow: Floats) -> Floats:
    """(month, level): the share of the year's time, from flows of every month, 0 to 11.

    A month counts by its days, however many flows it has. Equal flows share their levels.
    """
    _, rank = np.unique(-flow, return_inverse=True)
    time = np.zeros((12, rank.max() + 2))
    np.add.at(time, (month, rank + 1), (MONTH_SHARES / np.bincount(month))[month])
    reached = time.cumsum(axis=1)
    edges, whole = np.linspace(0, 1, len(LEVELS) + 1), reached.sum(axis=0)
    return np.diff([np.interp(edges, whole, row) for row in reached], axis=1)


def record_month_shares(dates: Any, flow_m3s: Floats) -> Floats | None:
    """None if the record lacks a month."""
    month = dates.astype("datetime64[M]").astype(np.int64) % 12
    return month_shares(month, flow_m3s) if len(np.unique(month)) == 12 else None
