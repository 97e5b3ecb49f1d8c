"""The duration curve of an ungauged river, from its catchment's climate and height.

Flow over its mean is a steady base, plus days that scatter log-normally about their month's mean.
Without months, they scatter about the year's. validation/water_balance.py fits the coefficients.
"""

from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints, Values
from headrace.hydrology.duration import LEVELS
from headrace.hydrology.timing import MONTH_SHARES

# The logit of the base: 1, aridity, cold, height, area. Then the log of the scatter: the first 3.
YEARLY = (-2.09, -2.32, -2.07, 1.66, 0.184, -0.236, 0.894, 0.257)
MONTHLY = (-1.95, -2.36, -1.56, 1.44, 0.147, -0.228, 0.805, -1.09)
# In the Alps, the drier a catchment is the steadier, against the rule elsewhere. So there Q95 over
# the mean has its own fit, on the same five terms, and sets the base.
ALPINE = (-2.92, 4.23, -1.61, 1.58, 0.083)
ALPS_DEG = (5.0, 44.0, 12.0, 49.0)  # a degree beyond the gauges
_ALPINE_LOW_FLOWS = (0.06, 0.35)
# Added to a flow over its mean before its log is taken, as some rivers run dry.
LOW_FLOW_OFFSET = 0.02
# Beyond the gauges, a descriptor is held at their limit.
MOST_ARIDITY, HEIGHTS_M, AREAS_KM2 = 3.0, (0, 3500), (4, 10_000)
_COLD_SD_C = 3.0
_LEAST_MONTH = 1e-4
MOST_CURVES = 250
# Curves this close count as one. It is about the error in the log of a flow.
_SAME_CURVE = 0.03
_MOST_SAMPLED = 20_000


class Catchments(NamedTuple):
    aridity: Floats  # potential evaporation over precipitation
    cold_share: Floats  # see `coldness`
    height_m: Floats
    area_km2: Floats
    runoff_shares: Floats | None  # (catchment, month)
    in_alps: bool = False

    def terms(self) -> Floats:
        return np.column_stack(
            [
                np.ones(len(self.aridity)),
                np.log1p(np.minimum(self.aridity, MOST_ARIDITY)),
                self.cold_share,
                np.log(np.clip(self.height_m, *HEIGHTS_M) / 1000 + 0.1),
                np.log(np.clip(self.area_km2, *AREAS_KM2) / 100),
            ]
        )


class ClimateCurves(NamedTuple):
    base_share: Floats
    log_sd: Floats
    month_means: Floats  # (curve, month), over the year's, of what is above the base

    @classmethod
    def of(
        cls, basins: Catchments, fitted: Floats | None = None, alpine: Floats | None = None
    ) -> "ClimateCurves":
        """Other coefficients are for fitting."""
        shares = basins.runoff_shares
        if fitted is None:
            fitted = np.array(YEARLY if shares is None else MONTHLY)
        terms = basins.terms()
        means = np.ones((len(terms), 12)) if shares is None else shares / MONTH_SHARES
        means, log_sd = np.maximum(means, _LEAST_MONTH), np.exp(terms[:, :3] @ fitted[5:])
        if not basins.in_alps:
            return cls(1 / (1 + np.exp(-terms @ fitted[:5])), log_sd, means)
        low_flow = (
            np.exp(terms @ (np.array(ALPINE) if alpine is None else alpine)) - LOW_FLOW_OFFSET
        )
        unaided = _low_flow(means, log_sd)
        base_share = (np.clip(low_flow, *_ALPINE_LOW_FLOWS) - unaided) / (1 - unaided)
        return cls(np.maximum(base_share, 0), log_sd, means)

    def relative_flows(self, exceeded_share: Floats = LEVELS) -> Floats:
        """(curve, level): flow over its mean."""
        log_flows, reached = self._reached()
        found = [
            np.interp(exceeded_share, time, flows)
            for time, flows in zip(reached.sum(axis=1), log_flows, strict=True)
        ]
        base = self.base_share[:, None]
        return np.asarray(base + (1 - base) * np.exp(found))

    def whole_curves(self) -> Floats:
        """At LEVELS. The first holds all the floods above it, so that the mean is 1."""
        flows = self.relative_flows()
        flows[:, 0] += np.maximum(len(LEVELS) - flows.sum(axis=1), 0)
        return np.asarray(flows / flows.mean(axis=1, keepdims=True))

    def month_shares(self) -> Floats:
        """(curve, month, level): the share of the year's time."""
        edges = np.linspace(0, 1, len(LEVELS) + 1)
        return np.diff(
            [
                [np.interp(edges, own.sum(axis=0), month) for month in own]
                for own in self._reached()[1]
            ]
        )

    def grouped(self) -> tuple["ClimateCurves", Ints]:
        """At most MOST_CURVES that stand for all, and which of them stands for each."""
        # Scaled so that each part weighs about as it does on the flows.
        base = np.log(self.base_share + 0.1)
        centres, group = _k_means(np.column_stack([base, self.log_sd, np.sqrt(self.month_means)]))
        means = centres[:, 2:] ** 2
        means /= (means @ MONTH_SHARES)[:, None]
        return ClimateCurves(
            np.maximum(np.exp(centres[:, 0]) - 0.1, 0), centres[:, 1], means
        ), group

    def _reached(self) -> tuple[Floats, Floats]:
        """Falling log flows of (curve, step), and the time above each, by (curve, month, step)."""
        from scipy.special import ndtr

        sd = self.log_sd[:, None]
        medians = np.log(self.month_means) - sd**2 / 2
        high, low = medians.max(axis=1) + 6 * self.log_sd, medians.min(axis=1) - 6 * self.log_sd
        log_flows = np.linspace(high, low, 200, axis=1)
        above = ndtr((medians[..., None] - log_flows[:, None]) / sd[..., None])
        return log_flows, above * MONTH_SHARES[:, None]


def coldness(temperature_c: Values) -> Floats:
    """From 0 to 1 as the yearly mean falls through 0 degrees, where ice and frozen ground begin."""
    from scipy.special import ndtr

    return np.asarray(ndtr(-temperature_c / _COLD_SD_C))


def _low_flow(month_means: Floats, log_sd: Floats) -> Floats:
    """Q95 without a base. Newton's method on the probit needs no table of every node's curve."""
    from scipy.special import ndtr, ndtri

    medians = np.log(month_means) / log_sd[:, None] - log_sd[:, None] / 2
    at = medians.min(axis=1) - 1
    for _ in range(4):
        above = at[:, None] - medians
        probit = ndtri(ndtr(above) @ MONTH_SHARES)
        at -= (
            (probit - ndtri(0.05))
            * np.exp(-(probit**2) / 2)
            / (np.exp(-(above**2) / 2) @ MONTH_SHARES)
        )
    return np.asarray(np.exp(at * log_sd))


def _k_means(points: Floats) -> tuple[Floats, Ints]:
    """It starts from points that are furthest apart, so that a rare river keeps its own curve."""
    from scipy.cluster.vq import vq

    sample = points[:: len(points) // _MOST_SAMPLED + 1]
    chosen, away = [0], np.full(len(sample), np.inf)
    while len(chosen) < MOST_CURVES:
        away = np.minimum(away, ((sample - sample[chosen[-1]]) ** 2).sum(axis=1))
        if away.max() < _SAME_CURVE**2:
            break
        chosen.append(int(away.argmax()))
    centres = sample[chosen]
    for _ in range(10):
        _, group, count = np.unique(vq(sample, centres)[0], return_inverse=True, return_counts=True)
        centres = np.column_stack([np.bincount(group, column) / count for column in sample.T])
    return centres, vq(points, centres)[0].astype(np.int64)
