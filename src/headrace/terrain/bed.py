"""A river bed that never rises, so that noise in the elevation model is not taken for head."""

import numpy as np

from headrace.arrays import Bools, Floats, Ints, kernel
from headrace.terrain.network import Network
from headrace.terrain.routing import OUTLET

# Raising the bed by a metre counts as three of lowering it: along rivers, elevation models
# mostly err upward (trees, bridges, gorges narrower than a cell).
_RAISE_WEIGHT = 3


def condition_bed(
    network: Network, ground_m: Floats, in_lake: Bools | None = None, smoothing_m: float = 0.0
) -> Floats:
    """Bed level at each node, from the ground level there.

    A bed that already never rises is returned as it is, unless it is smoothed or in a lake.
    """
    ground_m = ground_m.astype(np.float64)
    bed_m = _closest_falling_bed(network.next_node, ground_m)
    for stem in reversed(list(network.stems())):
        chainage_m = np.cumsum(network.step_m[stem]) - network.step_m[stem]
        _spread_hidden_fall(bed_m[stem], ground_m[stem], chainage_m)
        if smoothing_m > 0:
            bed_m[stem] = _moving_mean(bed_m[stem], chainage_m, smoothing_m)
        junction = network.next_node[stem.stop - 1]
        if junction != OUTLET:
            bed_m[stem] = np.maximum(bed_m[stem], bed_m[junction])
    if in_lake is not None:
        for node in np.flatnonzero(in_lake)[::-1]:
            below = network.next_node[node]
            if below != OUTLET and in_lake[below]:
                bed_m[node] = bed_m[below]
    return bed_m


@kernel
def _closest_falling_bed(next_node: Ints, ground_m: Floats) -> Floats:
    """Isotonic quantile regression on the tree, exactly.

    Cutting every bump would let one false pit flatten the river below it, and filling every pit
    would let one bridge flatten the river above. This does whichever moves the bed less.

    The least misfit above a node is convex and piecewise linear in the node's level. Its kinks
    are kept in a mergeable heap, and the lowest is the node's best level.
    """
    count = len(next_node)
    children = np.full((count, 2), -1)
    kinks_above = np.full(count, -1)
    weight = np.full(count, _RAISE_WEIGHT + 1)
    bed_m = np.empty(count)
    for node in range(count):
        top = _merge(kinks_above[node], node, ground_m, children)
        bed_m[node] = ground_m[top]
        weight[top] -= 1
        if weight[top] == 0:
            top = _merge(children[top, 0], children[top, 1], ground_m, children)
        below = next_node[node]
        if below != OUTLET:
            kinks_above[below] = _merge(kinks_above[below], top, ground_m, children)
    for node in range(count - 1, -1, -1):
        if next_node[node] != OUTLET:
            bed_m[node] = max(bed_m[node], bed_m[next_node[node]])
    return bed_m


@kernel
def _merge(one: int, other: int, key: Floats, children: Ints) -> int:
    """Merge two skew heaps, given by their roots (-1 for empty)."""
    root = tail = -1
    while one >= 0 or other >= 0:
        if one < 0 or (other >= 0 and key[other] < key[one]):
            one, other = other, one
        if tail < 0:
            root = one
        else:
            children[tail, 0] = one
        if other < 0:
            break
        tail, one = one, children[one, 1]
        children[tail, 1] = children[tail, 0]
    return root


@kernel
def _spread_hidden_fall(bed_m: Floats, ground_m: Floats, chainage_m: Floats) -> None:
    """Tilt each stretch that the fit made level.

    Levelling a false dam leaves the fall of the whole gorge as a step at its end, where an
    optimiser would find cheap head. The stretch, and half its length again on either side, moves
    toward a straight line, by no more than the error that was removed there.
    """
    level_m = bed_m.copy()
    first = 0
    while first < len(bed_m):
        last, error_m = first, abs(ground_m[first] - level_m[first])
        while last + 1 < len(bed_m) and level_m[last + 1] == level_m[first]:
            last += 1
            error_m = max(error_m, abs(ground_m[last] - level_m[last]))
        if error_m > 0 and last > first:
            margin_m = (chainage_m[last] - chainage_m[first]) / 2
            top, foot = first, last
            while top > 0 and chainage_m[first] - chainage_m[top] < margin_m:
                top -= 1
            while foot + 1 < len(bed_m) and chainage_m[foot] - chainage_m[last] < margin_m:
                foot += 1
            gradient = (bed_m[top] - bed_m[foot]) / (chainage_m[foot] - chainage_m[top])
            for node in range(top + 1, foot):
                line_m = bed_m[foot] + gradient * (chainage_m[foot] - chainage_m[node])
                tilted_m = min(max(line_m, bed_m[node] - error_m), bed_m[node] + error_m)
                bed_m[node] = min(tilted_m, bed_m[node - 1])
        first = last + 1


def _moving_mean(bed_m: Floats, chainage_m: Floats, window_m: float) -> Floats:
    """The window narrows toward both ends, so that the stem keeps its whole fall."""
    half_m = np.minimum(window_m / 2, np.minimum(chainage_m, chainage_m[-1] - chainage_m))
    offsets = np.linspace(-1, 1, 41)
    return np.asarray(
        np.interp(chainage_m[:, None] + half_m[:, None] * offsets, chainage_m, bed_m).mean(axis=1)
    )
