"""What is known of each candidate's NPV: an upper bound, which is tightened on demand."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from headrace.arrays import Bools, Floats, Ints
from headrace.plant.ceiling import Ceiling
from headrace.plant.ceiling.works import QUANTITIES, quantities
from headrace.plant.design import Designer
from headrace.plant.layouts import Alternatives
from headrace.plant.layouts.base import Alignment
from headrace.plant.sites import Sites
from headrace.stages.siting.search import Search
from headrace.threads import on_threads, thread_count

_BOUNDED_AT_ONCE, _DESIGNED_AT_ONCE = 30_000, 8_000
_ROUNDING = 1 + 2e-7  # bounds are kept in single precision
# What the bound of one layout of one candidate rests on: nothing yet; the distance between its
# ends; the least that its waterway can be; its waterway; each size's works; each size's NPV; and,
# in all its layouts at once, the candidate's design.
UNKNOWN, DISTANCE, ROUGH, LAID_OUT, SIZED, APPRAISED, DESIGNED = range(7)
# A bound goes on to the next of these if it is not below `enough` by so much of the earnings. That
# spares laying it out again in the next round.
_TO_LAY_OUT, _TO_SIZE, _TO_APPRAISE = 0.01, 0.005, -0.005
# Sizes whose bound is so far below `enough` keep it.
_BELOW = 0.01


class Waterways:
    """The least quantities of some layouts and candidates, for studies on the same ground."""

    def __init__(self, layouts: int, candidates: int) -> None:
        self.quantities = np.empty((layouts, candidates, QUANTITIES), np.float32)
        self.is_known = np.zeros((layouts, candidates), np.bool_)


def ceiling_for(designer: Designer, search: Search) -> Ceiling:
    longest_m = float(search.candidates.length_m.max())
    return Ceiling(designer, search.usable_m3s, search.most_head_m, longest_m)


class Ledger:
    """For one designer and one list of candidates, under any limits. Threads must hold `lock`."""

    def __init__(
        self, designer: Designer, ceiling: Ceiling, search: Search, kept: Waterways | None = None
    ) -> None:
        self._designer, self._ceiling, self._waterways = designer, ceiling, kept
        self._layouts, self._sites = list(designer.layouts.values()), search.sites
        self._candidates, self.lock = search.candidates, threading.RLock()
        shape = len(self._layouts), len(search.candidates.intake)
        self.bounds, self.state = np.zeros(shape, np.float32), np.zeros(shape, np.int8)
        # The NPV of a designed candidate. Else at least the NPV, and at least 0.
        self.value = np.full(shape[1], np.nan)
        # The most that it earns, as a present value. Bounds are off by some hundredths of it.
        self.earnings = np.zeros(shape[1], np.float32)

    def bound(self, wanted: Bools, progress: Callable[[float], None]) -> None:
        """Give these candidates a value."""
        wanted = wanted & (self.state[0] == UNKNOWN)
        counts = np.diff(self._candidates.first)
        nodes = np.flatnonzero(counts)
        nodes = nodes[np.argsort(self._ceiling.groups.of_node[nodes], kind="stable")]
        cuts = np.flatnonzero(np.diff(counts[nodes].cumsum() // _BOUNDED_AT_ONCE)) + 1

        def bound(intakes: Ints) -> None:
            which = self._candidates.from_intakes(intakes)
            which = which[wanted[which]]
            sites = self._sites(which)
            pipes = self._ceiling.of(
                sites, self._quantities(self._layouts[0].lay_out(sites), sites)
            )
            others = self._ceiling.of(sites, self._quantities(None, sites))
            for layout in range(len(self._layouts)):
                self.bounds[layout][which] = others if layout else pipes
                self.state[layout][which] = DISTANCE if layout else LAID_OUT
            self.value[which] = np.maximum(pipes, others)
            per_m = self._ceiling.groups.earnings_per_m[sites.intake]
            self.earnings[which] = np.maximum(per_m * sites.gross_head_m, self.value[which])

        batches = np.split(nodes, cuts) if wanted.any() else []
        for done, _ in enumerate(on_threads(bound, batches)):
            progress(done / len(batches))

    def tighten(self, layout: int, which: Ints, enough: Floats) -> None:
        """Until this layout's bound of each is below `enough`, or is the NPV of its best size."""
        own, bounds, state = self._layouts[layout], self.bounds[layout], self.state[layout]

        def work(sites: Sites, part: Ints) -> None:
            these, least, earnings = which[part], enough[part], self.earnings[which[part]]

            def hopeful(margin: float) -> Ints:
                return np.flatnonzero(bounds[these] > np.maximum(least - margin * earnings, 0))

            rough = np.flatnonzero(state[these] == DISTANCE)
            amounts = self._at_least(layout, sites.take(rough), these[rough])
            self._lower(layout, these[rough], self._ceiling.of(sites.take(rough), amounts), ROUGH)
            rows = hopeful(_TO_LAY_OUT)
            sites, these = sites.take(rows), these[rows]
            least, earnings = least[rows], earnings[rows]
            lines = own.lay_out(sites)
            amounts = self._keep(layout, these, self._quantities(lines, sites))
            by_size = self._ceiling.of(sites, amounts, by_size=True)
            self._lower(layout, these, by_size.max(axis=1), LAID_OUT)
            for step, margin in ((SIZED, _TO_SIZE), (APPRAISED, _TO_APPRAISE)):
                rows, closer = hopeful(margin), partial(self._npv, step, layout, sites, lines)
                floor = (least - _BELOW * earnings)[rows]
                is_done = _tighten_sizes(by_size, rows, floor, closer)
                self._lower(layout, these[rows], by_size[rows].max(axis=1), step - 1 + is_done)

        is_open = (state[which] < APPRAISED) & (bounds[which] > np.maximum(enough, 0))
        which, enough = which[is_open], enough[is_open]
        try:
            self._in_batches(work, which, _BOUNDED_AT_ONCE if layout else 2 * _DESIGNED_AT_ONCE)
        finally:
            self.value[which] = np.maximum.reduce([own[which] for own in self.bounds])

    def pipe_npv(self, which: Ints) -> Floats:
        """A design has at least this NPV, if it is not NaN."""
        npv, (name, pipe) = np.empty(len(which)), next(iter(self._designer.layouts.items()))
        pipes = replace(self._designer, layouts={name: pipe})

        def work(sites: Sites, part: Ints) -> None:
            npv[part] = pipes.design(sites).appraisal.npv

        self._in_batches(work, which, _DESIGNED_AT_ONCE)
        return npv

    def design(self, which: Ints) -> None:
        which = which[self.state[0, which] != DESIGNED]

        def work(sites: Sites, part: Ints) -> None:
            designs = self._designer.design(sites)
            self.value[which[part]] = designs.of_best(designs.appraisal.npv)
            self.state[:, which[part]] = DESIGNED

        self._in_batches(work, which, _DESIGNED_AT_ONCE)

    def _quantities(self, lines: Alignment | None, sites: Sites) -> Floats:
        return quantities(lines, sites.gross_head_m, self._layouts[0].apart_m(sites))

    def _at_least(self, layout: int, sites: Sites, which: Ints) -> Floats:
        kept, own = self._waterways, self._layouts[layout]
        if not kept:
            return self._quantities(own.at_least(sites), sites)
        new = np.flatnonzero(~kept.is_known[layout, which])
        sites = sites.take(new)
        self._keep(layout, which[new], self._quantities(own.at_least(sites), sites))
        return np.ascontiguousarray(kept.quantities[layout, which].T)

    def _keep(self, layout: int, which: Ints, amounts: Floats) -> Floats:
        if self._waterways and layout:  # pipes are laid out as fast as they are read
            self._waterways.quantities[layout, which] = amounts.T
            self._waterways.is_known[layout, which] = True
        return amounts

    def _npv(
        self, step: int, layout: int, sites: Sites, lines: Alignment, site: Ints, size: Ints
    ) -> Floats:
        """At least the NPV of these sites at these sizes, and at least 0."""
        rows = Alternatives(np.full(len(site), layout), site, lines.take(site))
        if step == SIZED:
            return self._ceiling.of_works(self._designer.size_works(sites, rows, size))
        return np.asarray(np.fmax(self._designer.appraise(sites, rows, size).npv, 0) * _ROUNDING)

    def _lower(self, layout: int, which: Ints, bounds: Floats, state: Ints | int) -> None:
        self.bounds[layout][which] = np.minimum(self.bounds[layout][which], bounds)
        self.state[layout][which] = np.maximum(self.state[layout][which], state)

    def _in_batches(self, work: Callable[[Sites, Ints], None], which: Ints, most: int) -> None:
        """`which` is in rising order. `work` gets some of its sites, and their places in it."""
        if not len(which):
            return
        group = self._ceiling.groups.of_node[self._candidates.intake[which]]
        order, batches = np.argsort(group, kind="stable"), -(-len(which) // most)
        if len(which) > most / 2:  # fewer take longer to start than to finish
            batches += -batches % thread_count()
        parts = np.array_split(order, batches)
        list(on_threads(lambda part: work(self._sites(which[part]), part), parts))


def _tighten_sizes(
    bounds: Floats, rows: Ints, floor: Floats, closer: Callable[[Ints, Ints], Floats]
) -> Bools:
    """In these rows of (site, size), above the `floor`. Whether each row's highest is now `closer`.

    The most hopeful size comes first, since it rules out many others.
    """
    if not len(rows):
        return np.zeros(0, np.bool_)
    first = bounds[rows].argmax(axis=1)
    bounds[rows, first] = np.minimum(closer(rows, first), bounds[rows, first])
    best = bounds[rows, first]
    row, size = np.nonzero(bounds[rows] > np.maximum(best, floor)[:, None])
    for start in range(0, len(row), 2 * _DESIGNED_AT_ONCE):
        part = slice(start, start + 2 * _DESIGNED_AT_ONCE)
        at = rows[row[part]], size[part]
        bounds[at] = np.minimum(closer(*at), bounds[at])
    np.maximum.at(best, row, bounds[rows[row], size])
    return np.asarray(best >= bounds[rows].max(axis=1))
