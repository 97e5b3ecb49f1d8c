"""The set of plants with the most NPV, without designing candidates that cannot win.

Every candidate starts at an upper bound of its NPV. The best set is chosen for these values, and
the bounds that came near to being chosen are tightened. This ends when the best set holds designed
plants only. No other set can then be better, since none is valued below its true NPV.

The shares below decide only how long that takes. They are shares of a candidate's earnings.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from headrace.arrays import Bools, Floats, Ints, Values
from headrace.plant.design import Designer, best_alternatives
from headrace.siting.optimiser import Sweep
from headrace.stages.siting.choice import Choice
from headrace.stages.siting.ledger import APPRAISED, DESIGNED, Ledger, ceiling_for
from headrace.stages.siting.search import Search, best_first

# A bound is tightened if so much more would have it chosen. After many rounds, more are.
_NEAR, _ROUNDS_TO_DOUBLE = 0.0175, 6
# Several plants can share the loss of one that they displace. So canals and tunnels are looked at
# if they may make up this part of what their candidate lacks.
_OF_REGRET = 0.55


class Skipping(Choice):
    """Its `value` is exact for every plant that it has chosen, and else an upper bound."""

    def __init__(self, search: Search, ledger: Ledger, progress: Callable[[float], None]) -> None:
        super().__init__(search, ledger.value)
        self._ledger, self._progress = ledger, progress
        with ledger.lock:
            ledger.bound(search.allowed, lambda share: progress(0.2 * share))

    def best(self, charge: Values = 0.0) -> Ints:
        ledger, layouts = self._ledger, range(len(self._ledger.bounds))
        charge = np.broadcast_to(np.asarray(charge, np.float64), self.value.shape)
        with ledger.lock:
            self._settle_pipes_and_look_around(charge)
            while True:
                chosen = self._settle(ledger.value, charge, layouts).chosen
                if (ledger.state[0, chosen] == DESIGNED).all():
                    self._progress = lambda _: None  # further sets take far less time
                    return best_first(chosen, self.value - charge)
                ledger.design(chosen)

    def outcomes(self, nodes: Bools) -> tuple[Bools, Bools]:
        ledger, search = self._ledger, self.search
        which = np.flatnonzero(search.allowed & nodes[search.candidates.intake])
        intake = search.candidates.intake[which]
        with ledger.lock:
            # For most nodes, the pipe of one candidate answers both questions.
            pipes = ledger.bounds[0][which]
            hopes = np.where(pipes > 0, pipes, -1 / (1 + ledger.earnings[which]))
            npv = ledger.pipe_npv(which[_best_of_each(intake, hopes)])
            fits, pays = np.zeros((2, len(nodes)), np.bool_)
            fits[np.unique(intake)], pays[np.unique(intake)] = ~np.isnan(npv), npv > 0
            unsure = which[~pays[intake] & (ledger.value[which] > 0)]
            for layout in range(len(ledger.bounds)):
                ledger.tighten(layout, unsure, np.zeros(len(unsure)))
            ledger.design(which[~fits[intake] | (~pays[intake] & (ledger.value[which] > 0))])
            is_designed = ledger.state[0, which] == DESIGNED
            fits[intake[is_designed & ~np.isnan(ledger.value[which])]] = True
            pays[intake[is_designed & (ledger.value[which] > 0)]] = True
        return fits, pays

    def _settle_pipes_and_look_around(self, charge: Floats) -> None:
        """Pipes are quick to lay out, and show where else to look. Each intake's contours are then
        traced for many of its candidates at once.
        """
        ledger, layouts = self._ledger, len(self._ledger.bounds)
        pipes = ledger.bounds[0]
        least = pipes + np.float32(_OF_REGRET) * self._settle(pipes, charge, [0]).regrets()
        for layout in range(1, layouts):
            self._progress(0.5 + 0.4 * (layout - 1) / layouts)
            which = np.flatnonzero(ledger.bounds[layout] > least)
            ledger.tighten(layout, which, least[which])

    def _settle(self, known: Floats, charge: Floats, layouts: Sequence[int]) -> Sweep:
        """Tighten what is `known` until the best set rests on appraised layouts alone."""
        ledger, value = self._ledger, known - charge
        value[~self.search.allowed] = np.nan
        for rounds in itertools.count():
            sweep = self.search.sweep(value)
            chosen = sweep.chosen
            leading = ledger.bounds[: len(layouts), chosen].argmax(axis=0)
            is_settled = ledger.state[leading, chosen] >= APPRAISED
            if is_settled.all():
                break
            if len(layouts) == 1:
                self._progress(0.5 - 0.3 / (1 + rounds / 4))
            margin = np.float32(_NEAR * 2 ** (rounds // _ROUNDS_TO_DOUBLE)) * ledger.earnings
            margin -= sweep.regrets()
            margin[chosen] = np.inf
            near = np.flatnonzero(margin > 0)
            enough = known[near] - margin[near]
            for layout in layouts:
                ledger.tighten(layout, near, enough)
            value[near] = known[near] - charge[near]
        return sweep


class SkippingByParts(Choice):
    """Holds the bounds of one part at a time, so it can give only the best set of all."""

    def __init__(
        self, search: Search, designer: Designer, most: int, progress: Callable[[float], None]
    ) -> None:
        self.search, ceiling, total = search, ceiling_for(designer, search), len(search.allowed)
        self._outcomes, found, done = np.zeros((2, search.network.size), np.bool_), [], 0
        for part, numbers in search.parts(most):
            shares = done / total, len(numbers) / total
            own = Skipping(
                part, Ledger(designer, ceiling, part), partial(_within, progress, *shares)
            )
            chosen = own.best()
            self._outcomes |= own.outcomes(part.bypassing(chosen) == 0)
            found.append((numbers[chosen], own.value[chosen]))
            done += len(numbers)
            del own, part
        chosen, npv = map(np.concatenate, zip(*found, strict=True))
        self._best: Ints = chosen[np.lexsort((chosen, -npv))].astype(np.int64)

    def best(self, charge: Values = 0.0) -> Ints:
        assert not np.any(charge)
        return self._best

    def outcomes(self, nodes: Bools) -> tuple[Bools, Bools]:
        return self._outcomes[0], self._outcomes[1]


def _within(progress: Callable[[float], None], start: float, span: float, share: float) -> None:
    progress(start + span * share)


def _best_of_each(intake: Ints, value: Floats) -> Ints:
    """`intake` is in rising order."""
    is_first = np.diff(intake, prepend=-1) != 0
    return best_alternatives(is_first.cumsum() - 1, value)
