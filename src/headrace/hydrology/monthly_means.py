"""Daily flows that keep a record's monthly means, and scatter about them as a river's do."""

from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from headrace.arrays import Floats

# Both are fitted by validation/records.py. The second is for the twelve means of a usual year,
# which show nothing of single storms or of dry years.
SCATTER_PER_ROUGHNESS = 1.45
USUAL_YEAR_SCATTER = 1.2
_SCATTER_RANGE = (0.3, 1.5)


def roughness(means: Floats) -> float:
    """How far a month lies from its two neighbours, over the mean. Flashy rivers are rough."""
    bends = np.abs(means[1:-1] - (means[2:] + means[:-2]) / 2)
    return float(bends.mean() / max(means.mean(), 1e-30))


def scattered_days(
    months: NDArray[Any], means: Floats, log_sd: float | None = None
) -> tuple[NDArray[Any], Floats]:
    """The days of these months, and flows that are log-normal within each.

    High and low days alternate, so that no recession can be read from them.
    """
    if log_sd is None and len(means) > 12:
        log_sd = float(np.clip(SCATTER_PER_ROUGHNESS * roughness(means), *_SCATTER_RANGE))
    patterns = {}
    for days in range(28, 32):
        order = [rank // 2 if rank % 2 else days - 1 - rank // 2 for rank in range(days)]
        scores = np.array([NormalDist().inv_cdf((rank + 0.5) / days) for rank in order])
        shares = np.exp((USUAL_YEAR_SCATTER if log_sd is None else log_sd) * scores)
        patterns[days] = shares / shares.mean()
    dates = [np.arange(month, month + 1, dtype="datetime64[D]") for month in months]
    flows = [mean * patterns[len(days)] for mean, days in zip(means, dates, strict=True)]
    return np.concatenate(dates), np.concatenate(flows)
