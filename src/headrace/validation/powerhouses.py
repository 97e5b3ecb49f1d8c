"""The river as seen from a powerhouse, looking upstream."""

import numpy as np

from headrace.arrays import Bools, Floats, Ints, kernel
from headrace.terrain.routing import OUTLET


@kernel
def best_potential(
    next_node: Ints, step_m: Floats, bed_m: Floats, flow_m3s: Floats, reach_m: float
) -> Floats:
    """For each node, the most flow times head from any intake within this length of river."""
    best = np.zeros(len(next_node))
    for intake in range(len(next_node)):
        node, length_m = intake, step_m[intake]
        while next_node[node] != OUTLET and length_m <= reach_m:
            node = next_node[node]
            best[node] = max(best[node], flow_m3s[intake] * (bed_m[intake] - bed_m[node]))
            length_m += step_m[node]
    return best


@kernel
def shortest_drop(
    next_node: Ints, step_m: Floats, bed_m: Floats, returns: Bools, head_m: float, longest_m: float
) -> tuple[float, float, float]:
    """Intake, return and length of the shortest stretch with this head that ends at one of the
    `returns`; -1 for each if there is none.
    """
    best = (-1.0, -1.0, -1.0)
    for intake in range(len(next_node)):
        node, length_m = intake, step_m[intake]
        while next_node[node] != OUTLET and length_m <= longest_m:
            node = next_node[node]
            if returns[node] and bed_m[intake] - bed_m[node] >= head_m:
                best, longest_m = (float(intake), float(node), length_m), length_m
                break
            length_m += step_m[node]
    return best


def percentile_ranks(values: Floats) -> Floats:
    """The percentage of the values that each exceeds; equal ones count half."""
    ordered = np.sort(values)
    ranks = np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")
    return np.asarray(50 * ranks / len(values))
