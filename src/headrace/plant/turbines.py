"""Turbine types: where each works, and how well.

The named curves are the CANMET (2004) formulas, as documented by HydroGenerate. `load` is the
flow as a share of the design flow, and heads are net.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from headrace.arrays import Bools, Floats, Ints, Values
from headrace.hydrology.potential import water_power_kw
from headrace.parameters import Parameters

NO_TURBINE = -1
# The Pelton formula rises without bound as the machine shrinks.
_PELTON_CAP = 0.92
# Our assumption: the flow that a unit's jets pass at 50 m of head. At one specific speed it grows
# with the head to the power 1.5. It is no limit at heads where no other type works.
_JETS_PASS_M3S, _FRANCIS_END_M = {"pelton": 1.0, "turgo": 2.0}, 350

_Share = Annotated[float, Field(ge=0, le=1)]
_Range = tuple[Annotated[float, Field(ge=0)], Annotated[float, Field(gt=0)]]


class Turbine(Parameters):
    name: str = Field(min_length=1)
    head_m: _Range
    flow_m3s: _Range
    curve: Literal["pelton", "turgo", "francis", "kaplan", "propeller", "crossflow"] | None = None
    points: tuple[tuple[_Share, _Share], ...] | None = Field(None, min_length=1)
    min_load: _Share = 0.0
    automatic: bool = True  # else only when the study names it
    jets: int = Field(3, ge=1, le=6)
    design_coefficient: float = Field(4.5, ge=2.8, le=6.1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.curve is None) == (self.points is None):
            raise ValueError("give either curve or points")
        if self.head_m[0] > self.head_m[1] or self.flow_m3s[0] > self.flow_m3s[1]:
            raise ValueError("give head_m and flow_m3s as [lowest, highest]")
        if self.points and (
            self.points[-1][0] != 1 or any(a[0] >= b[0] for a, b in pairwise(self.points))
        ):
            raise ValueError("points are [load, efficiency] pairs, with loads rising to 1")
        return self

    @property
    def units(self) -> int:
        return 1

    def fits(self, design_m3s: Floats, head_m: Floats) -> Bools:
        in_flow = (self.flow_m3s[0] <= design_m3s) & (design_m3s <= self.flow_m3s[1])
        return in_flow & (self.head_m[0] <= head_m) & (head_m <= self.head_m[1])

    def fits_between(self, flows_m3s: Floats, heads_m: Floats) -> Bools:
        """Whether it fits anywhere between two neighbours in a column of flows and a row of heads.

        Within its ranges, a smaller flow and a higher head fit no worse.
        """
        flow_m3s = np.maximum(flows_m3s[:-1], self.units * self.flow_m3s[0] * (1 + 1e-15))
        head_m = np.minimum(heads_m[:, 1:], self.head_m[1])
        is_inside = (flow_m3s <= flows_m3s[1:] * (1 + 1e-12)) & (head_m >= heads_m[:, :-1])
        return is_inside & self.fits(*np.broadcast_arrays(flow_m3s, head_m))

    def efficiency(self, load: Values, design_m3s: Values, head_m: Values) -> Floats:
        """Efficiency of the runner while it turns."""
        x = np.minimum(load, 1.0)
        if self.points:
            loads, efficiencies = zip(*self.points, strict=True)
            curve = np.interp(x, loads, efficiencies, left=0.0)
        elif self.curve == "crossflow":
            curve = 0.79 - 0.15 * (1 - x) - 1.37 * (1 - x) ** 14
        elif self.curve in ("pelton", "turgo"):
            peak = self._pelton_peak(design_m3s, head_m)
            curve = _pelton(x, peak, self.jets) - (0.03 if self.curve == "turgo" else 0.0)
        elif self.curve == "francis":
            curve = _francis(x, design_m3s, head_m, self.design_coefficient)
        else:
            peak = _axial_peak(design_m3s, head_m, self.design_coefficient)
            fall = 3.5 * (1 - x / 0.75) ** 6 if self.curve == "kaplan" else 1.25 * (1 - x) ** 1.13
            curve = peak * (1 - fall)
        return np.asarray(np.maximum(curve, 0.0))

    def running_efficiency(self, load: Floats, design_m3s: Values, head_m: Values) -> Floats:
        """Zero below `min_load`, where the turbine is stopped."""
        return np.where(load >= self.min_load, self.efficiency(load, design_m3s, head_m), 0.0)

    def _pelton_peak(self, design_m3s: Values, head_m: Values) -> Floats:
        # The head cancels between the formulas for speed and for runner diameter.
        runner_m = 49.4 * self.jets**0.02 / (31 * np.sqrt(design_m3s / self.jets))
        return np.asarray(np.minimum(0.864 * runner_m**0.04, _PELTON_CAP))


class TurbineSet(Turbine):
    """Equal units of one type. Flows and loads are those of the whole plant."""

    count: int = 1
    by_size: bool = False
    limits_jets: bool = False

    @property
    def units(self) -> int:
        return self.count

    def fits(self, design_m3s: Floats, head_m: Floats) -> Bools:
        unit_m3s = design_m3s / self.count
        fits = super().fits(unit_m3s, head_m)
        if self.limits_jets and (at_50_m := _JETS_PASS_M3S.get(self.curve or "")):
            fits &= (unit_m3s**2 <= at_50_m**2 * (head_m / 50) ** 3) | (head_m > _FRANCIS_END_M)
        return fits

    def efficiency(self, load: Values, design_m3s: Values, head_m: Values) -> Floats:
        """While all units share the flow."""
        return super().efficiency(load, design_m3s / self.count, head_m)

    def running_efficiency(self, load: Floats, design_m3s: Values, head_m: Values) -> Floats:
        """With the best number of units running. Water that those cannot take is spilt."""
        best = super().running_efficiency(load, design_m3s, head_m)
        for running in range(1, self.count):
            own = load * self.count / running
            some = super().running_efficiency(own, design_m3s, head_m) / np.maximum(own, 1)
            best = np.maximum(best, some)
        return best

    def _pelton_peak(self, design_m3s: Values, head_m: Values) -> Floats:
        """By size: 0.90 for a unit of 1 MW, and 0.015 more for ten times that. Our assumption."""
        if not self.by_size:
            return super()._pelton_peak(design_m3s, head_m)
        decades = np.log10(water_power_kw(design_m3s, head_m) / 1000)
        return np.asarray(np.minimum(0.90 + 0.015 * decades, _PELTON_CAP))


def choose_turbine(
    turbines: Sequence[Turbine],
    design_m3s: Floats,
    head_m: Floats,
    score: Callable[[int, Ints, Floats], Floats] = lambda index, which, efficiency: efficiency,
) -> tuple[Ints, Floats]:
    """The type that fits and scores highest, and that score; else NO_TURBINE and NaN.

    `score` gets a type's index, the plants that it fits, and its efficiency there at full load.
    """
    choice, best = np.full(len(head_m), NO_TURBINE), np.full(len(head_m), -np.inf)
    for index, turbine in enumerate(turbines):
        which = np.flatnonzero(turbine.fits(design_m3s, head_m))
        if index and not len(which):  # the first is always scored, so that callers see its items
            continue
        efficiency = turbine.efficiency(1.0, design_m3s[which], head_m[which])
        scores = score(index, which, np.broadcast_to(efficiency, which.shape))
        wins = (scores > best[which]) & (efficiency > 0)
        choice[which[wins]], best[which[wins]] = index, scores[wins]
    return choice, np.where(choice == NO_TURBINE, np.nan, best)


def _pelton(x: Values, peak: Floats, jets: int) -> Floats:
    off_peak = np.abs(1 - x / (0.662 + 0.001 * jets))
    return np.asarray(peak * (1 - (1.31 + 0.025 * jets) * off_peak ** (5.6 + 0.4 * jets)))


def _francis(x: Values, design_m3s: Values, head_m: Values, design: float) -> Floats:
    speed = 600 / np.sqrt(head_m)
    peak = _reaction_peak(0.919, 0.081, ((speed - 56) / 256) ** 2, design_m3s, design)
    peak_load = 0.65 * speed**0.05
    # Under 8.8 m of head the exponent would turn negative.
    exponent = np.maximum(3.94 - 0.0195 * speed, 0.0)
    under = 1.25 * np.maximum(1 - x / peak_load, 0.0) ** exponent
    over = 0.0072 * speed**0.4 * ((x - peak_load) / (1 - peak_load)) ** 2
    return np.asarray(peak * (1 - np.where(x < peak_load, under, over)))


def _axial_peak(design_m3s: Values, head_m: Values, design: float) -> Floats:
    speed = 800 / np.sqrt(head_m)
    return _reaction_peak(0.905, 0.095, ((speed - 170) / 700) ** 2, design_m3s, design)


def _reaction_peak(
    base: float, size_gain: float, speed_loss: Values, design_m3s: Values, design: float
) -> Floats:
    runner_m = 0.46 * design_m3s**0.473
    runner_m = np.where(runner_m >= 1.8, runner_m * 0.41 / 0.46, runner_m)
    size = 1 - 0.789 * runner_m**-0.2
    return np.asarray(base - speed_loss + (size_gain + speed_loss) * size + 0.005 * design - 0.0305)
