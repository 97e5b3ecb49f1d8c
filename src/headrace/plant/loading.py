"""How hard a turbine of each size is loaded over a duration curve.

A search tries millions of plants, so the sum over the year is made once for each curve, size and
turbine. What is left for each plant is two numbers, which weigh its head and its losses.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np

from headrace.arrays import Floats, Ints, Values
from headrace.hydrology.duration import LEVELS
from headrace.plant.turbines import Turbine

# Design flows on offer, over the mean available flow. NPV is flat near its peak, so steps of
# 19 % lose little.
LADDER = 2.0 ** (np.arange(-11, 12) / 4)
_BINS = 200
_LOADS = np.append((np.arange(_BINS) + 0.5) / _BINS, 1.0)
_HEADS = 9
NO_SEASONS = (
    "finance.monthly_price_factors needs to know in which months the river is high, and this "
    "study's flow does not say. Give flow.record with dates in all twelve months, or monthly "
    'climate maps for flow.model = "water-balance". Or remove the factors, and set price_per_kwh '
    "to a mean that is weighted by each month's energy."
)


@dataclass(frozen=True)
class PartLoad:
    """Means over the year for one turbine type, in arrays of (curve * size, head).

    Each moment counts at its efficiency over that at full load. Losses grow with the load squared.
    """

    log_heads: Floats  # only one where the curve's shape does not depend on the head
    load: Floats
    load_cubed: Floats

    def at(self, rows: Ints, head_m: Floats) -> tuple[Floats, Floats]:
        if len(self.log_heads) == 1:
            return self.load[rows, 0], self.load_cubed[rows, 0]
        place = np.interp(np.log(head_m), self.log_heads, np.arange(_HEADS))
        lower = np.minimum(place.astype(np.int64), _HEADS - 2)
        up = place - lower
        load, cubed = (
            table[rows, lower] * (1 - up) + table[rows, lower + 1] * up
            for table in (self.load, self.load_cubed)
        )
        return load, cubed


@dataclass(frozen=True)
class Loading:
    design_flow: Floats  # (curve, size), in the unit of the curves
    mean_flow: Floats  # of each curve
    turbines: tuple[PartLoad, ...]
    load_cubed: Floats  # (curve * size), which weighs friction, if the turbine never stopped
    load: Floats  # (curve * size): the mean share of the design flow that the river supplies
    # The same tables with each moment weighted by its price factor, if prices change by month.
    priced: "Loading | None" = None


def part_load(
    turbine: Turbine, load: Floats, design_m3s: Values, head_m: Values
) -> tuple[Floats, Floats]:
    """The load and its cube, each times the efficiency over that at full load."""
    full = np.maximum(turbine.efficiency(1.0, design_m3s, head_m), 1e-9)
    output = turbine.running_efficiency(load, design_m3s, head_m) / full * load
    return output, output * load**2


def weighted_output(load: Floats, load_cubed: Floats, loss_share: Values) -> Floats:
    """Power over that at full load, from `part_load`. Less flow loses less head."""
    return load + loss_share * (load - load_cubed)


def tabulate_loading(
    available: Iterable[Floats],
    turbines: Sequence[Turbine],
    design_exceedance: float | None = None,
    sizes: Floats = LADDER,
    stated: Floats | None = None,
    price_weights: Iterable[Floats] | None = None,
) -> Loading:
    """`available` gives each curve's flows at LEVELS, and `price_weights` its price factors there.

    An exceedance, or a `stated` design flow for each curve, leaves one size per curve.
    """
    heads, loads, cubes = zip(*map(_by_load_and_head, turbines), strict=True)
    output = np.hstack([*loads, *cubes, _LOADS[:, None] ** 3, _LOADS[:, None]])
    designs, means, sums, priced_sums = [], [], [], []
    weighted = zip(
        available, repeat(None) if price_weights is None else price_weights, strict=False
    )
    for curve, (flows, weights) in enumerate(weighted):
        means.append(flows.mean())
        if stated is not None:
            designs.append(stated[[curve]])
        elif design_exceedance is None:
            designs.append(means[-1] * sizes)
        else:
            designs.append(np.interp([design_exceedance], LEVELS, flows))
        sums.append((_time_at_load(flows, designs[-1]) @ output).astype(np.float32))
        if weights is not None:
            time = _time_at_load(flows, designs[-1], weights)
            priced_sums.append((time @ output).astype(np.float32))
    count = len(sizes) if stated is None and design_exceedance is None else 1
    ends = np.cumsum([len(own) for own in heads])[:-1]

    def loading(rows: list[Floats]) -> Loading:
        table = np.vstack([np.empty((0, output.shape[1]), np.float32), *rows])
        load, cubed = np.hsplit(table[:, :-2], 2)
        parts = zip(heads, np.hsplit(load, ends), np.hsplit(cubed, ends), strict=True)
        return Loading(
            np.reshape(designs, (-1, count)),
            np.array(means),
            tuple(PartLoad(*part) for part in parts),
            table[:, -2],
            table[:, -1],
        )

    return replace(loading(sums), priced=None if price_weights is None else loading(priced_sums))


def _time_at_load(flows: Floats, design_flows: Floats, weights: Floats | None = None) -> Floats:
    """(size, load): the share of time in each bin. A dry river has no bin."""
    edges = design_flows[:, None] * np.arange(_BINS + 1) / _BINS
    running = flows[flows > 0]
    below = np.searchsorted(np.sort(running), edges)
    if weights is None:
        return np.diff(below, append=len(running)) / len(flows)
    weight_below = np.append(0, weights[flows > 0][np.argsort(running)].cumsum())
    return np.asarray(np.diff(weight_below[below], append=weight_below[-1]) / len(flows))


def _by_load_and_head(turbine: Turbine) -> tuple[Floats, Floats, Floats]:
    """Log heads, and `part_load` by (load, head). Size hardly changes the shape of a curve."""
    head_m = np.geomspace(max(turbine.head_m[0], 0.1), turbine.head_m[1], _HEADS)
    found = part_load(
        turbine, _LOADS[:, None], turbine.units * float(np.clip(1.0, *turbine.flow_m3s)), head_m
    )
    load, cubed = (np.broadcast_to(table, (len(_LOADS), _HEADS)) for table in found)
    heads = 1 if np.allclose(load, load[:, :1]) else _HEADS
    return np.log(head_m[:heads]), load[:, :heads], cubed[:, :heads]
