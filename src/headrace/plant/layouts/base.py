"""What every layout has to offer."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from headrace.arrays import Floats, Ints, leaf
from headrace.parameters import Parameters
from headrace.plant.ground import GroundPrices, Strip
from headrace.plant.hydraulics import SpecialWorks
from headrace.plant.sites import Sites
from headrace.terrain.segments import Valleys


class LayoutRules(Parameters):
    max_canal_ratio: float = Field(3.0, ge=0, le=20)
    """Maximum canal length, as a multiple of the bypassed river length. 0 gives no canals."""
    cut_bends: bool = False
    """Whether a pipe cuts the river's bends, where the ground stays below the intake."""
    tunnels: bool = False
    """Whether a straight tunnel is tried. It needs the cost model "components"."""
    tunnel_cover_m: float = Field(15.0, ge=0, le=500)
    """Minimum depth of ground above a tunnel (m), except within 150 m of its ends."""


class Alignment(NamedTuple):
    """The lines that carry the water of some plants."""

    canal: Strip
    penstock: Strip
    special: SpecialWorks

    @classmethod
    def of(
        cls, penstock: Strip, canal: Strip | None = None, special: SpecialWorks | None = None
    ) -> "Alignment":
        count = len(penstock.plan_m)
        return cls(canal or Strip.none(count), penstock, special or SpecialWorks.none(count))

    def take(self, which: Any) -> "Alignment":
        return Alignment(
            self.canal.take(which), self.penstock.take(which), self.special.take(which)
        )

    @classmethod
    def joined(cls, parts: Sequence["Alignment"]) -> "Alignment":
        fields = zip(*parts, strict=True)
        return cls(*(type(own[0])(*np.concatenate(own, axis=1)) for own in fields))


class Layout(ABC):
    """One way to bring the water from an intake to a powerhouse."""

    # The most that it gains by leaving the pipe's design flow, as a share of its capital cost.
    resizing_gain: ClassVar[float] = 0.02
    # Whether it needs the powerhouse to be downstream of the intake.
    follows_river: ClassVar[bool] = False

    def __init__(self, valleys: Valleys, prices: GroundPrices, rules: LayoutRules) -> None:
        self.valleys, self.prices, self.rules = valleys, prices, rules

    @abstractmethod
    def lay_out(self, sites: Sites) -> Alignment:
        """For every site. Where this layout is not possible, the penstock's length is NaN."""

    def apart_m(self, sites: Sites) -> Floats:
        """From intake to powerhouse, straight on the map."""
        rows, columns = self.valleys.position.T
        down = rows[sites.intake] - rows[sites.powerhouse]
        right = columns[sites.intake] - columns[sites.powerhouse]
        return np.asarray(np.sqrt(down**2 + right**2) * self.valleys.cell_m)

    def longest_m(self, river_m: float) -> float:
        """The most that a penstock measures on the map, beside so much river."""
        return river_m

    def at_least(self, sites: Sites) -> Alignment:
        """No longer and no dearer in any part than `lay_out`, and NaN only where that is.

        The search uses it to skip sites, so a slow layout should have a quicker answer.
        """
        return self.lay_out(sites)

    @abstractmethod
    def lines(self, site: Sites) -> Iterator[tuple[str, Floats]]:
        """The kind and the grid positions of each line of one site that has this layout."""


@leaf
def end_of_run(intake: Ints, powerhouse: Ints, first: int) -> int:
    """Where the sites end that go ever further down from one intake, and so can share work."""
    end = first + 1
    while (
        end < len(intake) and intake[end] == intake[first] and powerhouse[end] > powerhouse[end - 1]
    ):
        end += 1
    return end
