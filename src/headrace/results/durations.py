"""The flow duration curve at each plant's intake, at the few points that a chart needs."""

import numpy as np
import pandas as pd

from headrace.arrays import Ints
from headrace.hydrology.duration import LEVELS
from headrace.hydrology.regime import Regime

EXCEEDED_PERCENT = (1, 2, 3, 5, 7, 10, 13, 16, *range(20, 100, 5), 99)
_BATCH = 1000  # a whole curve takes 8 kB


def duration_table(regime: Regime, has_curve: bool, intake_nodes: Ints) -> pd.DataFrame:
    """A row for each plant: `plant_id`, then the flow at each of EXCEEDED_PERCENT.

    That is the flow which withdrawals leave in the river, over the mean natural flow. A study
    without a duration curve has no rows.
    """
    nodes = intake_nodes if has_curve else intake_nodes[:0]
    at = np.searchsorted(LEVELS, np.array(EXCEEDED_PERCENT) / 100)
    relative = np.zeros((len(nodes), len(at)))
    for first in range(0, len(nodes), _BATCH):
        batch = nodes[first : first + _BATCH]
        flows_m3s, mean_m3s = -np.sort(-regime.actual_m3s(batch)), regime.mean_m3s[batch, None]
        # Each percentage lies midway between two levels.
        between_m3s = (flows_m3s[:, at - 1] + flows_m3s[:, at]) / 2
        relative[first : first + _BATCH] = between_m3s / np.where(mean_m3s > 0, mean_m3s, np.nan)
    table = pd.DataFrame(relative, columns=[f"q{percent}" for percent in EXCEEDED_PERCENT])
    table.insert(0, "plant_id", np.arange(1, len(nodes) + 1))
    return table
