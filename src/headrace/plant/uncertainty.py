"""How the output of a plant that is already designed answers to errors in flow and height."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from headrace.arrays import Floats, Ints, Values, kernel
from headrace.terrain.routing import OUTLET

_LOG_SIZES = np.linspace(np.log(1e-5), np.log(1e3), 149)


@dataclass(frozen=True)
class Capture:
    """The log of the mean flow that a plant takes, by (curve, log design flow)."""

    log_taken: Floats

    @classmethod
    def of(cls, available: Iterable[Floats], weights: Iterable[Floats] | None = None) -> "Capture":
        """`weights` are each curve's price factors, to give the worth of that flow."""
        sizes = np.exp(_LOG_SIZES)
        each: Iterable[Floats | None] = repeat(None) if weights is None else weights
        taken = [
            np.average(np.minimum(flows[:, None], sizes), axis=0, weights=weight)
            for flows, weight in zip(available, each, strict=False)
        ]
        return cls(np.log(np.maximum(taken, 1e-30)))

    def at(self, curve: Ints, log_design: Floats, log_factor: Values = 0.0) -> Floats:
        """When all flows are multiplied by a factor. A full turbine gains nothing from more."""
        step = _LOG_SIZES[1] - _LOG_SIZES[0]
        place = np.clip(
            (log_design - log_factor - _LOG_SIZES[0]) / step, 0, len(_LOG_SIZES) - 1.001
        )
        lower = place.astype(np.int64)
        below, above = self.log_taken[curve, lower], self.log_taken[curve, lower + 1]
        return np.asarray(log_factor + below + (place - lower) * (above - below))


@kernel
def correlate_along_rivers(next_node: Ints, alike: Floats, noise: Floats) -> Floats:
    """Unit noise in which each node has the correlation `alike` with the node below it."""
    errors = noise.copy()
    for node in range(len(next_node) - 1, -1, -1):
        if next_node[node] != OUTLET:
            own = np.sqrt(1 - alike[node] ** 2) * noise[node]
            errors[node] = alike[node] * errors[next_node[node]] + own
    return errors
