"""Stage: value every candidate plant, and choose the best set."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from headrace.arrays import Bools, Floats, Ints
from headrace.errors import StudyError
from headrace.hydrology.potential import water_power_kw
from headrace.plant.appraisal import Appraisal, Assumptions, appraise
from headrace.plant.costs import Strip
from headrace.plant.layout import GroundPrices, Layouts, lay_out
from headrace.siting.candidates import (
    LENGTH_TOLERANCE_M,
    Candidates,
    count_candidates,
    list_candidates,
)
from headrace.siting.optimiser import choose_plants
from headrace.study.settings.siting import SitingSettings
from headrace.terrain.network import Network
from headrace.terrain.segments import Valleys

MAX_CANDIDATES = 300_000_000
_BATCH = 20_000


@dataclass(frozen=True)
class Sites:
    intake: Ints
    powerhouse: Ints
    length_m: Floats
    flow_m3s: Floats
    gross_head_m: Floats

    @property
    def gross_power_kw(self) -> Floats:
        return water_power_kw(self.flow_m3s, self.gross_head_m)


@dataclass(frozen=True)
class Designs:
    """Sites with all three layouts appraised, in arrays of (layout, site)."""

    sites: Sites
    layouts: Layouts
    appraisal: Appraisal

    @cached_property
    def best_layout(self) -> Ints:
        return np.asarray(np.nan_to_num(self.appraisal.npv, nan=-np.inf).argmax(axis=0))

    def of_best(self, per_layout: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(
            np.choose(self.best_layout, np.broadcast_to(per_layout, self.appraisal.npv.shape))
        )


@dataclass(frozen=True)
class Designer:
    """All that is needed to lay out and price a plant anywhere on the network."""

    valleys: Valleys
    prices: GroundPrices
    power_line: Strip  # for each node
    assumed: Assumptions
    max_canal_ratio: float

    def design(self, sites: Sites) -> Designs:
        layouts = lay_out(
            self.valleys,
            self.prices,
            sites.intake,
            sites.powerhouse,
            sites.length_m,
            self.max_canal_ratio,
        )
        power_line = Strip(*(field[sites.powerhouse] for field in self.power_line))
        appraisal = appraise(
            sites.flow_m3s,
            sites.gross_head_m,
            layouts.canal,
            layouts.penstock,
            power_line,
            self.assumed,
        )
        return Designs(sites, layouts, appraisal)


class Search:
    """The candidates that keep the siting limits, and the best sets among them."""

    def __init__(
        self,
        network: Network,
        bed_m: Floats,
        usable_m3s: Floats,
        blocked: Bools,
        limits: SitingSettings,
    ) -> None:
        self._network, self._bed_m, self._usable_m3s = network, bed_m, usable_m3s
        self._spacing_m = limits.spacing_m
        self._candidates = _candidates(network, blocked, limits.max_length_m)
        power_kw = self._sites(slice(None)).gross_power_kw
        long_enough = self._candidates.length_m >= limits.min_length_m - LENGTH_TOLERANCE_M
        allowed = long_enough & (power_kw >= limits.min_power_kw) & (power_kw > 0)
        self._gross_power_kw = np.where(allowed, power_kw, np.nan)

    def best_by_power(self) -> Sites:
        return self._best(self._gross_power_kw)

    def best_by_npv(self, designer: Designer, progress: Callable[[float], None]) -> Sites:
        allowed = np.flatnonzero(~np.isnan(self._gross_power_kw))
        npv = np.full_like(self._gross_power_kw, np.nan)
        for first in range(0, len(allowed), _BATCH):
            progress(first / len(allowed))
            batch = allowed[first : first + _BATCH]
            designs = designer.design(self._sites(batch))
            npv[batch] = designs.of_best(designs.appraisal.npv)
        return self._best(npv)

    def _best(self, value: Floats) -> Sites:
        """The most valuable plant comes first."""
        network = self._network
        chosen = choose_plants(
            network.next_node, network.step_m, self._candidates, value, self._spacing_m
        )
        return self._sites(chosen[np.argsort(-value[chosen], kind="stable")])

    def _sites(self, which: Ints | slice) -> Sites:
        intake, powerhouse = self._candidates.intake[which], self._candidates.powerhouse[which]
        head_m = self._bed_m[intake] - self._bed_m[powerhouse]
        length_m = self._candidates.length_m[which]
        return Sites(intake, powerhouse, length_m, self._usable_m3s[intake], head_m)


def _candidates(network: Network, blocked: Bools, max_length_m: float) -> Candidates:
    counts = count_candidates(network.next_node, network.step_m, blocked, max_length_m)
    if counts.sum() > MAX_CANDIDATES:
        raise StudyError(
            f"This study has {counts.sum():,} candidate plants; the limit is {MAX_CANDIDATES:,}. "
            "Lower siting.max_length_m, raise terrain.min_catchment_km2, or coarsen the DEM."
        )
    return list_candidates(network.next_node, network.step_m, counts)
