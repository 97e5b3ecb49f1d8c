"""How hard a turbine of each size is loaded over a duration curve.

A search tries millions of plants, so the sum over the year is made once for each curve, size and
turbine. What is left for each plant is two numbers, which weigh its head and its losses.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.hydrology.duration import LEVELS
from headrace.plant.turbines import Turbine

# Design flows on offer, over the mean available flow. NPV is flat near its peak, so steps of
# 19 % lose little.
LADDER = 2.0 ** (np.arange(-11, 12) / 4)
_BINS = 200
_LOADS = np.append((np.arange(_BINS) + 0.5) / _BINS, 1.0)
_HEADS = 9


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


def tabulate_loading(
    available: Iterable[Floats],
    turbines: Sequence[Turbine],
    design_exceedance: float | None = None,
    sizes: Floats = LADDER,
) -> Loading:
    """`available` gives each curve's flows at LEVELS. An exceedance leaves one size per curve."""
    shapes = [_relative_efficiency(turbine) for turbine in turbines]
    output = np.hstack([shape for _, shape in shapes]) * _LOADS[:, None]
    output = np.hstack([output, output * _LOADS[:, None] ** 2])
    designs, means, sums = [], [], []
    for flows in available:
        means.append(flows.mean())
        if design_exceedance is None:
            designs.append(means[-1] * sizes)
        else:
            designs.append(np.interp([design_exceedance], LEVELS, flows))
        sums.append((_time_at_load(flows, designs[-1]) @ output).astype(np.float32))
    load, cubed = np.hsplit(np.vstack(sums), 2)
    ends = np.cumsum([len(heads) for heads, _ in shapes])[:-1]
    parts = zip((h for h, _ in shapes), np.hsplit(load, ends), np.hsplit(cubed, ends), strict=True)
    return Loading(np.array(designs), np.array(means), tuple(PartLoad(*part) for part in parts))


def _time_at_load(flows: Floats, design_flows: Floats) -> Floats:
    """(size, load): the share of time in each bin. A dry river has no bin."""
    edges = design_flows[:, None] * np.arange(_BINS + 1) / _BINS
    running = np.sort(flows[flows > 0])
    return np.diff(np.searchsorted(running, edges), append=len(running)) / len(flows)


def _relative_efficiency(turbine: Turbine) -> tuple[Floats, Floats]:
    """Log heads, and (load, head). Size moves a curve up or down, but hardly changes its shape."""
    head_m = np.geomspace(max(turbine.head_m[0], 0.1), turbine.head_m[1], _HEADS)
    design_m3s = float(np.clip(1.0, *turbine.flow_m3s))
    running = turbine.running_efficiency(_LOADS[:, None], design_m3s, head_m)
    relative = np.broadcast_to(running / np.maximum(running[-1], 1e-9), (len(_LOADS), _HEADS))
    heads = 1 if np.allclose(relative, relative[:, :1]) else _HEADS
    return np.log(head_m[:heads]), relative[:, :heads]
