"""The search for a site's best layout and design flow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from headrace.arrays import Floats, Ints
from headrace.lazy import lazy
from headrace.plant.appraisal import Appraisal, Assumptions, Duty, SizedWorks
from headrace.plant.layouts import LAYOUTS, Alternatives, lay_out
from headrace.plant.layouts.base import Layout
from headrace.plant.sites import Sites, Surroundings
from headrace.plant.sizing import Sizes, best_size

_Sized = TypeVar("_Sized", bound=SizedWorks)


def best_alternatives(site: Ints, npv: Floats) -> Ints:
    """For each site, the row with the most NPV; of equals, or if none has one, the first."""
    value = np.where(np.isnan(npv), -np.inf, npv)
    most = np.full(site.max(initial=-1) + 1, -np.inf)
    np.maximum.at(most, site, value)
    rows, best = np.flatnonzero(value == most[site]), np.full(len(most), len(site))
    np.minimum.at(best, site[rows], rows)
    return best


@dataclass(frozen=True)
class Designs:
    """Sites with all their layouts. The appraisal has a row for each of the alternatives."""

    sites: Sites
    alternatives: Alternatives
    appraisal: Appraisal

    @lazy
    def best(self) -> Ints:
        return best_alternatives(self.alternatives.site, self.appraisal.npv)

    def of_best(self, values: NDArray[Any]) -> NDArray[Any]:
        return values[self.best]


@dataclass(frozen=True)
class Designer:
    layouts: Mapping[str, Layout]
    surroundings: Surroundings  # of each node
    assumed: Assumptions
    sizes: Sizes | None = None  # without them, a plant is sized on its mean usable flow

    def design(self, sites: Sites, alternatives: Alternatives | None = None) -> Designs:
        """The first layout of each site is sized in full, and the others if they come close."""
        found = alternatives or lay_out(self.layouts, sites)
        firsts = np.arange(len(sites.intake))
        if not self.sizes or self.sizes.count == 1:
            return Designs(sites, found, self.appraise(sites, found, np.zeros_like(found.site)))
        size = self._best_size(sites, found, firsts)[found.site]
        appraisal = self.appraise(sites, found, size)
        # A layout that is far behind at the pipe's size stays behind at its own.
        gain = np.array([kind.layout.resizing_gain for kind in LAYOUTS.values()])[found.layout]
        npv, margin = appraisal.npv, gain * appraisal.costs.capital_cost
        hopeful = np.flatnonzero(~(npv + margin < npv[found.site]))[len(firsts) :]
        if len(hopeful):
            size[hopeful] = self._best_size(sites, found, hopeful)
            appraisal = self.appraise(sites, found, size)
        return Designs(sites, found, appraisal)

    def appraise(self, sites: Sites, alternatives: Alternatives, size: Ints) -> Appraisal:
        """Each alternative at one of the `sizes`."""
        return self._appraiser(Appraisal, sites, alternatives, slice(None))(size)

    def size_works(self, sites: Sites, alternatives: Alternatives, size: Ints) -> SizedWorks:
        """The first part of `appraise`, which takes a quarter of its time."""
        return self._appraiser(SizedWorks, sites, alternatives, slice(None))(size)

    def _best_size(self, sites: Sites, alternatives: Alternatives, rows: Ints) -> Ints:
        assert self.sizes
        at = self._appraiser(Appraisal, sites, alternatives, rows)
        return best_size(lambda size: at(size).merit, len(rows), self.sizes.count)

    def _appraiser(
        self, kind: type[_Sized], sites: Sites, alternatives: Alternatives, rows: Any
    ) -> Callable[[Ints], _Sized]:
        each, alignment = sites.take(alternatives.site[rows]), alternatives.alignment.take(rows)
        around = self.surroundings.between(each.intake, each.powerhouse)

        def at(size: Ints) -> _Sized:
            flow_m3s, duty = each.flow_m3s, None
            if self.sizes:
                flow_m3s, row = self.sizes.at(each.intake, size)
                duty = Duty(self.sizes.loading, row)
            flow_m3s = np.where(flow_m3s > 0, flow_m3s, np.nan)
            return kind(flow_m3s, each.gross_head_m, alignment, around, self.assumed, duty)

        return at
