"""What is known of each candidate's NPV: an upper bound, which is tightened on demand."""

import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from headrace.arrays import Bools, Floats, Ints
from headrace.plant.ceiling import Ceiling
from headrace.plant.ceiling.tables import QUANTITIES, quantities
from headrace.plant.design import Designer
from headrace.plant.layouts import Alternatives
from headrace.plant.layouts.base import Alignment
from headrace.plant.sites import Sites
from headrace.stages.siting.search import Search
from headrace.threads import on_threads, thread_count

_BOUNDED_AT_ONCE, _APPRAISED_AT_ONCE = 40_000, 6_000
_ROUNDING = 1 + 2e-7  # bounds are kept in single precision
# What is known of one layout of one candidate. A designed candidate is that in all its layouts.
UNKNOWN, ROUGH, LAID_OUT, APPRAISED, DESIGNED = range(5)


class Waterways:
    """The least quantities of each layout and candidate, for studies on the same ground to share."""

    def __init__(self, layouts: int, candidates: int) -> None:
        self.quantities = np.empty((layouts, candidates, QUANTITIES), np.float32)
        self.state = np.zeros((layouts, candidates), np.int8)


class Ledger:
    """For one designer and one list of candidates, under any limits. Threads must hold `lock`."""

    def __init__(self, designer: Designer, search: Search, waterways: Waterways | None) -> None:
        self._designer, self._waterways, self.lock = designer, waterways, threading.RLock()
        self._layouts, self._sites = list(designer.layouts.values()), search.sites
        self._first = search.candidates.first
        self._ceiling = Ceiling(
            designer, search.usable_m3s, search.most_head_m, search.candidates.length_m.max()
        )
        shape = len(self._layouts), len(search.candidates.intake)
        self.bounds, self.state = np.zeros(shape, np.float32), np.zeros(shape, np.int8)
        # The NPV of a designed candidate. Else at least the NPV, and at least 0.
        self.value = np.full(shape[1], np.nan)

    def earnings(self, which: Ints | slice) -> Floats:
        """The most, as a present value. The bounds are off by some hundredths of it."""
        sites = self._sites(which)
        return self._ceiling.groups.earnings_per_m[sites.intake] * sites.gross_head_m

    def bound(self, wanted: Bools, progress: Callable[[float], None]) -> None:
        """Give these candidates a value."""
        wanted = wanted & (self.state[0] == UNKNOWN)
        nodes = np.argsort(self._ceiling.groups.of_node, kind="stable")
        counts = np.diff(self._first)[nodes]
        cuts = np.flatnonzero(np.diff(counts.cumsum() // _BOUNDED_AT_ONCE)) + 1

        def bound(intakes: Ints) -> None:
            ends, count = self._first[intakes + 1], self._first[intakes + 1] - self._first[intakes]
            which = np.arange(count.sum()) + np.repeat(ends - count.cumsum(), count)
            which = which[wanted[which]]
            sites = self._sites(which)
            found = [self._roughly(layout, sites, which) for layout in range(len(self._layouts))]
            self.bounds[:, which] = bounds = np.array([bound for bound, _ in found])
            self.value[which] = bounds.max(axis=0)
            self.state[:, which] = [state for _, state in found]

        batches = np.split(nodes, cuts) if wanted.any() else []
        for done, _ in enumerate(on_threads(bound, batches)):
            progress(done / len(batches))

    def lay_out(self, layout: int, which: Ints) -> None:
        """Bound these by their true waterways."""

        def work(sites: Sites, part: Ints) -> None:
            amounts = self._laid_out(layout, sites, which[part])[1]
            self._lower(layout, which[part], self._ceiling.of(sites, amounts), LAID_OUT)

        self._in_batches(work, which, _BOUNDED_AT_ONCE)

    def appraise(self, layout: int, which: Ints) -> None:
        """Bound these by the NPV of their best size. A design has one of the sizes, so no more."""

        def work(sites: Sites, part: Ints) -> None:
            lines, amounts = self._laid_out(layout, sites, which[part])
            bounds, best = self._ceiling.of(sites, amounts, by_size=True), np.zeros(len(part))
            tried = bounds.argmax(axis=1)[:, None] == np.arange(bounds.shape[1])
            for sizes in (tried, ~tried):  # the most hopeful size rules out many others
                site, size = np.nonzero(sizes & (bounds > best[:, None]))
                if len(site):
                    rows = Alternatives(np.full(len(site), layout), site, lines.take(site))
                    np.fmax.at(best, site, self._designer.appraise(sites, rows, size).npv)
            self._lower(layout, which[part], best * _ROUNDING, APPRAISED)

        self._in_batches(work, which, _APPRAISED_AT_ONCE)

    def pipe_npv(self, which: Ints) -> Floats:
        """A design has at least this NPV, if it is not NaN."""
        npv, (name, pipe) = np.empty(len(which)), next(iter(self._designer.layouts.items()))
        pipes = replace(self._designer, layouts={name: pipe})

        def work(sites: Sites, part: Ints) -> None:
            npv[part] = pipes.design(sites).appraisal.npv

        self._in_batches(work, which, _APPRAISED_AT_ONCE)
        return npv

    def design(self, which: Ints) -> None:
        which = which[self.state[0, which] != DESIGNED]

        def work(sites: Sites, part: Ints) -> None:
            designs = self._designer.design(sites)
            self.value[which[part]] = designs.of_best(designs.appraisal.npv)
            self.state[:, which[part]] = DESIGNED

        self._in_batches(work, which, _APPRAISED_AT_ONCE)

    def _roughly(self, layout: int, sites: Sites, which: Ints) -> tuple[Floats, Ints]:
        kept, own = self._waterways, self._layouts[layout]
        if kept and (state := kept.state[layout, which]).all():
            return self._ceiling.of(sites, kept.quantities[layout, which].T.copy()), state
        amounts = quantities(own.at_least(sites), sites.gross_head_m)
        state = np.full(len(which), ROUGH if own.has_rough_answer else LAID_OUT, np.int8)
        self._keep(layout, which, amounts, state)
        return self._ceiling.of(sites, amounts), state

    def _laid_out(self, layout: int, sites: Sites, which: Ints) -> tuple[Alignment, Floats]:
        lines = self._layouts[layout].lay_out(sites)
        amounts = quantities(lines, sites.gross_head_m)
        self._keep(layout, which, amounts, LAID_OUT)
        return lines, amounts

    def _keep(self, layout: int, which: Ints, amounts: Floats, state: Ints | int) -> None:
        if self._waterways:
            self._waterways.quantities[layout, which] = amounts.T
            self._waterways.state[layout, which] = state

    def _lower(self, layout: int, which: Ints, bounds: Floats, state: int) -> None:
        self.bounds[layout, which] = np.minimum(self.bounds[layout, which], bounds)
        self.value[which], self.state[layout, which] = self.bounds[:, which].max(axis=0), state

    def _in_batches(self, work: Callable[[Sites, Ints], None], which: Ints, most: int) -> None:
        """`which` is in rising order. `work` gets some of its sites, and their places in it."""
        if not len(which):
            return
        sites, batches = self._sites(which), -(-len(which) // most)
        order = np.argsort(self._ceiling.groups.of_node[sites.intake], kind="stable")
        if len(which) > most / 2:  # fewer take longer to start than to finish
            batches += -batches % thread_count()
        parts = np.array_split(order, batches)
        list(on_threads(lambda part: work(sites.take(part), part), parts))
