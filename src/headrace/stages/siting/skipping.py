"""The set of plants with the most NPV, without designing candidates that cannot win.

Every candidate starts at an upper bound of its NPV. The best set is chosen for these values, and
the bounds that came near to being chosen are tightened. This ends when the best set holds designed
plants only. No other set can then be better, since none is valued below its true NPV.

The shares below decide only how long that takes. They are shares of a candidate's earnings.
"""

from collections.abc import Callable

import numpy as np

from headrace.arrays import Bools, Floats, Ints, Values
from headrace.plant.design import best_alternatives
from headrace.stages.siting.choice import Choice
from headrace.stages.siting.ledger import APPRAISED, DESIGNED, DISTANCE, Ledger
from headrace.stages.siting.search import Search, best_first

# A bound is tightened if so much more would have it chosen.
_NEAR = 0.025
# The same for laying out canals and tunnels, and how far below the pipe they may then be.
_NEAR_TO_LAY_OUT, _BELOW_PIPE = 0.06, 0.05


class Skipping(Choice):
    """Its `value` is exact for every plant that it has chosen, and else an upper bound."""

    def __init__(self, search: Search, ledger: Ledger, progress: Callable[[float], None]) -> None:
        super().__init__(search, ledger.value)
        self._ledger, self._progress = ledger, progress
        with ledger.lock:
            ledger.bound(search.allowed, lambda share: progress(share / 2))
            self._lay_out_hopeful()

    def best(self, charge: Values = 0.0) -> Ints:
        ledger, most_left = self._ledger, 1
        with ledger.lock:
            while True:
                value = np.where(self.search.allowed, ledger.value - charge, np.nan)
                sweep = self.search.sweep(value)
                chosen = sweep.chosen
                if (ledger.state[0, chosen] == DESIGNED).all():
                    return best_first(chosen, value)
                leading = ledger.bounds[:, chosen].argmax(axis=0)
                left = int((ledger.state[leading, chosen] < APPRAISED).sum())
                most_left = max(most_left, left)
                if not np.ndim(charge):
                    self._progress(1 - left / most_left / 2)
                if left:
                    self._tighten(value, sweep.regrets(), chosen)
                else:
                    ledger.design(chosen)

    def outcomes(self, nodes: Bools) -> tuple[Bools, Bools]:
        ledger, search = self._ledger, self.search
        which = np.flatnonzero(search.allowed & nodes[search.candidates.intake])
        intake = search.candidates.intake[which]
        with ledger.lock:
            # For most nodes, the pipe of one candidate answers both questions.
            power_kw = search.gross_power_kw[which]
            hopes = np.where(ledger.bounds[0, which] > 0, ledger.bounds[0, which], -1 / power_kw)
            npv = ledger.pipe_npv(which[_best_of_each(intake, hopes)])
            fits, pays = np.zeros((2, len(nodes)), np.bool_)
            fits[np.unique(intake)], pays[np.unique(intake)] = ~np.isnan(npv), npv > 0
            unsure = which[~pays[intake] & (ledger.value[which] > 0)]
            self._tighten_all(unsure, np.zeros(len(unsure)))
            ledger.design(which[~fits[intake] | (~pays[intake] & (ledger.value[which] > 0))])
            is_designed = ledger.state[0, which] == DESIGNED
            fits[intake[is_designed & ~np.isnan(ledger.value[which])]] = True
            pays[intake[is_designed & (ledger.value[which] > 0)]] = True
        return fits, pays

    def _lay_out_hopeful(self) -> None:
        """All at once, so that each intake's contours are traced once. Pipes show where to look."""
        ledger = self._ledger
        pipes = np.where(self.search.allowed, ledger.bounds[0], np.float64(np.nan))
        regret, earnings = self.search.sweep(pipes).regrets(), ledger.earnings
        least = pipes + np.maximum(regret - _NEAR_TO_LAY_OUT * earnings, -_BELOW_PIPE * earnings)
        for layout in range(1, len(ledger.bounds)):
            which = np.flatnonzero(
                (ledger.bounds[layout] > least) & (ledger.state[layout] == DISTANCE)
            )
            ledger.tighten(layout, which, least[which])

    def _tighten(self, value: Floats, regret: Floats, chosen: Ints) -> None:
        regret[chosen] = 0  # whatever the rounding
        margin = np.float32(_NEAR) * self._ledger.earnings - regret
        near = np.flatnonzero(margin > 0)
        near = near[value[near] > 0]
        self._tighten_all(near, self._ledger.value[near] - margin[near])

    def _tighten_all(self, which: Ints, enough: Floats) -> None:
        for layout in range(len(self._ledger.bounds)):
            self._ledger.tighten(layout, which, enough)


def _best_of_each(intake: Ints, value: Floats) -> Ints:
    """`intake` is in rising order."""
    is_first = np.diff(intake, prepend=-1) != 0
    return best_alternatives(is_first.cumsum() - 1, value)
