"""Masoero's Hydropower Potential Network and hydrodynamic curve."""

import numpy as np

from headrace.arrays import Floats, Ints, kernel
from headrace.terrain.routing import OUTLET

DISTANCES_KM = (1, 2, 3, 4, 5)


@kernel
def heads_m(
    next_node: Ints, step_m: Floats, xy_m: Floats, bed_m: Floats, reach_m: Floats, by_radius: bool
) -> Floats:
    """(distance, node): the fall to where the river is first that far from the node, in a straight
    line or along its course. NaN if it leaves the map before. `reach_m` must rise.
    """
    heads = np.full((len(reach_m), len(next_node)), np.nan)
    for intake in range(len(next_node)):
        node, done, apart_m = intake, 0, 0.0
        while done < len(reach_m) and next_node[node] != OUTLET:
            below, before_m = next_node[node], apart_m
            if by_radius:
                east_m, north_m = xy_m[below, 0] - xy_m[intake, 0], xy_m[below, 1] - xy_m[intake, 1]
                apart_m = np.sqrt(east_m**2 + north_m**2)
            else:
                apart_m += step_m[node]
            while done < len(reach_m) and apart_m >= reach_m[done]:
                part = (reach_m[done] - before_m) / (apart_m - before_m)
                level_m = bed_m[node] + part * (bed_m[below] - bed_m[node])
                heads[done, intake] = bed_m[intake] - level_m
                done += 1
            node = below
    return heads


def main_river(next_node: Ints, catchment_km2: Floats, outlet: int) -> Ints:
    """From its source down to the outlet. At each confluence it is the larger branch."""
    by_size = np.argsort(catchment_km2, kind="stable")
    largest_above = np.full(len(next_node) + 1, -1)
    np.maximum.at(largest_above, next_node[by_size], np.arange(len(by_size)))
    nodes = [outlet]
    while largest_above[nodes[-1]] >= 0:
        nodes.append(int(by_size[largest_above[nodes[-1]]]))
    return np.array(nodes[::-1])
