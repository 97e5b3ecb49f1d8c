"""The Pareto front between what plants yield and their burden: depleted river, or weirs.

Each point is the exact optimum of value less a price on the burden, so no plan with as little
burden has more value. This weighted-sum method misses plans on non-convex parts of the front.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from headrace.arrays import Floats, Ints


@dataclass(frozen=True)
class Point:
    chosen: Ints
    value: float
    burden: float


class Frontier:
    def __init__(self, choose: Callable[[Floats], Ints], value: Floats, burden: Floats) -> None:
        """`choose` gives the best set if each candidate loses so much of its value."""
        self._choose, self._value, self._burden = choose, value, burden
        self._nothing = Point(np.zeros(0, np.int64), 0.0, 0.0)
        self._everything = self._at(0.0)

    def trace(self, count: int) -> list[Point]:
        """Up to `count` plans by rising burden, from none to the best. Wide gaps split first."""
        if not self._everything.burden:
            return [self._nothing]
        points = [self._nothing, self._everything]
        gaps = [(self._nothing, self._everything)]
        while gaps and len(points) < count:
            gaps.sort(key=lambda gap: self._width(*gap))
            low, high = gaps.pop()
            if middle := self._between(low, high):
                points.append(middle)
                gaps += [(low, middle), (middle, high)]
        return sorted(points, key=lambda point: point.burden)

    def within(self, cap: float) -> Point:
        """The best plan on the front with at most this burden."""
        low, high = self._nothing, self._everything
        while high.burden > cap and (middle := self._between(low, high)):
            low, high = (middle, high) if middle.burden <= cap else (low, middle)
        return high if high.burden <= cap else self._drop_ties(low, high, cap)

    def _drop_ties(self, low: Point, high: Point, cap: float) -> Point:
        """A plan between two neighbours: the upper one, less plants that only break even."""
        price = _slope(low, high)
        value, burden = self._value[high.chosen], self._burden[high.chosen]
        tied = np.isclose(value, price * burden, rtol=1e-12, atol=0)
        shed = np.cumsum(burden * tied)
        kept = ~(tied & (shed - burden < high.burden - cap))
        point = Point(high.chosen[kept], float(value[kept].sum()), float(burden[kept].sum()))
        return point if low.burden < point.burden <= cap else low

    def _at(self, price: float) -> Point:
        chosen = self._choose(price * self._burden)
        value, burden = self._value[chosen].sum(), self._burden[chosen].sum()
        return Point(chosen, float(value), float(burden))

    def _between(self, low: Point, high: Point) -> Point | None:
        """The plan furthest above the line that joins two others."""
        point = self._at(_slope(low, high))
        return point if low.burden + 1e-6 < point.burden < high.burden - 1e-6 else None

    def _width(self, low: Point, high: Point) -> float:
        whole = self._everything
        return (high.value - low.value) / whole.value + (high.burden - low.burden) / whole.burden


def _slope(low: Point, high: Point) -> float:
    return (high.value - low.value) / (high.burden - low.burden)
