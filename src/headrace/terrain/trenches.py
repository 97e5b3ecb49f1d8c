"""Rivers that were burnt into a DEM: trenches with upright walls.

Beside a burnt river, heights fall into two groups with a gap between them. The walls of a real
gorge have every height. All figures are our assumptions.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from headrace.arrays import Floats, Ints
from headrace.terrain.grid import Grid
from headrace.terrain.network import Network
from headrace.threads import on_threads

_RADIUS_CELLS = 3
# Among the sorted heights round a node, where a trench's gap lies, and where any other may.
_TRENCH_GAPS, _ALL_GAPS = slice(_RADIUS_CELLS, 30), 36
# A burnt river has a gap that is so much wider than the next, at this share of its nodes.
_CLEAR_M, _CLEAR_SHARE = 3.0, 0.8
_LEAST_NODES, _LEAST_M = 60, 2500.0
_SMOOTHED_NODES, _HIDDEN_NODES = 5, 15
_NODES_AT_ONCE = 10_000


def burnt_depth_m(grid: Grid, ground_m: Floats, network: Network) -> Floats:
    """For each node, roughly the depth of the trench that it lies in, or 0."""
    batches = np.array_split(network.cell, network.size // _NODES_AT_ONCE + 1)
    gap_m, clear_m = np.hstack(list(on_threads(lambda cells: _gaps_m(ground_m, cells), batches)))
    length, is_sure = max(_LEAST_NODES, round(_LEAST_M / grid.cell_m)), np.zeros(network.size, bool)
    for stem in network.stems():
        clear = np.append(0, np.cumsum(clear_m[stem] > _CLEAR_M))
        starts = np.flatnonzero(clear[length:] - clear[:-length] >= _CLEAR_SHARE * length)
        is_sure[stem.start + starts + length // 2] = True
    burnt_m = np.zeros(network.size)
    if not is_sure.any():
        return burnt_m
    # One depth is burnt in everywhere, so once it is known, short trenches show too.
    depth_m, least_m = np.median(gap_m[is_sure]), np.median(clear_m[is_sure]) / 3
    for stem in network.stems():
        padded = np.pad(clear_m[stem], _SMOOTHED_NODES // 2, mode="reflect")
        usual_m = np.median(sliding_window_view(padded, _SMOOTHED_NODES), axis=1)
        shown = np.flatnonzero(usual_m > least_m)
        # Confluences and steep reaches hide a trench for a while.
        for first, end in zip(shown, [*shown[1:], len(usual_m)], strict=False):
            burnt_m[stem][first : end if end - first <= _HIDDEN_NODES else first + 1] = depth_m
    return burnt_m


def _gaps_m(ground_m: Floats, cells: Ints) -> tuple[Floats, Floats]:
    """The widest gap above each cell among the heights round it, and its lead over the next."""
    span = np.arange(-_RADIUS_CELLS, _RADIUS_CELLS + 1)
    row, column = (
        (centre[:, None] + span).clip(0, size - 1)
        for centre, size in zip(np.divmod(cells, ground_m.shape[1]), ground_m.shape, strict=True)
    )
    around_m = ground_m[row[:, :, None], column[:, None, :]].reshape(len(cells), len(span) ** 2)
    around_m.sort(axis=1)
    gaps_m = np.nan_to_num(np.diff(around_m[:, : _ALL_GAPS + 1], axis=1), copy=False)
    is_above = around_m[:, _TRENCH_GAPS] >= ground_m.flat[cells][:, None]
    widest_m = (gaps_m[:, _TRENCH_GAPS] * is_above).max(axis=1)
    return widest_m, widest_m - np.partition(gaps_m, -2, axis=1)[:, -2]
