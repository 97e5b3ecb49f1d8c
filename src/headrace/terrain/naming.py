"""Which line of a map is the same river as a stretch of the DEM's network.

Being near is not enough: near a confluence, the nearest line is often the other river. Node and
line must be each other's nearest, run the same way, and keep together for a good part of their
length. All thresholds are our assumptions.
"""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from headrace.arrays import Floats, Ints
from headrace.terrain.network import Network
from headrace.terrain.stems import main_branch_above, sources_of

_CHORD_CELLS = 4  # a heading is taken over so many cells each way
_LEAST_COSINE = 0.7
# They keep together for this share of the shorter of the two, or else for this length.
_SHARE_TOGETHER, _SURELY_TOGETHER_M = 0.5, 3000.0


class Stems:
    """A network's main stems, ready to be matched with lines."""

    def __init__(self, network: Network, xy_m: Floats, cell_m: float) -> None:
        self.network, self.xy_m, self.cell_m = network, xy_m, cell_m
        above = main_branch_above(network.next_node, network.catchment_km2)
        self.stem, self.chainage_m = sources_of(above, network.step_m)
        upper = lower = nodes = np.arange(network.size)
        below = np.where(above[network.next_node] == nodes, network.next_node, -1)
        for _ in range(_CHORD_CELLS):
            upper = np.where(above[upper] < 0, upper, above[upper])
            lower = np.where(below[lower] < 0, lower, below[lower])
        self.heading = _unit(xy_m[lower] - xy_m[upper])

    def names_from(self, lines: Any, names: Any, within_m: float) -> Any:
        """For each node the name of its line, or "". Lines without a name keep others off."""
        from scipy.spatial import KDTree

        found = np.full(self.network.size, "", object)
        if not len(lines) or not self.network.size:
            return found
        line, xy_m, heading = _samples(lines, self.cell_m)
        apart_m, sample = KDTree(xy_m).query(self.xy_m)
        nearest_node = KDTree(self.xy_m).query(xy_m[sample])[1]
        agrees = (apart_m <= within_m) & (self.stem[nearest_node] == self.stem)
        # Beyond its ends, a line is still the nearest for some way.
        along_m = np.abs(self.chainage_m[nearest_node] - self.chainage_m)
        agrees &= along_m <= apart_m / 2 + self.cell_m
        agrees &= np.abs((heading[sample] * self.heading).sum(axis=1)) >= _LEAST_COSINE
        pairs = pd.DataFrame(
            {
                "line": line[sample],
                "stem": self.stem,
                "step_m": self.network.step_m,
                "chainage_m": self.chainage_m,
            }
        )[agrees]
        by_pair = pairs.groupby(["line", "stem"])
        shorter_m = np.minimum(
            by_pair["chainage_m"].transform("max"), shapely.length(lines)[pairs["line"]]
        )
        least_m = 2 * _CHORD_CELLS * self.cell_m
        needed_m = np.clip(_SHARE_TOGETHER * shorter_m, least_m, _SURELY_TOGETHER_M)
        pairs = pairs[by_pair["step_m"].transform("sum") >= needed_m]
        found[pairs.index] = names[pairs["line"]]
        return self._without_gaps(found)

    def _without_gaps(self, names: Any) -> Any:
        """A stem with the same name above and below a gap has it in the gap too."""
        order = np.lexsort((self.chainage_m, self.stem))
        known = pd.Series(names[order]).where(names[order] != "")
        codes, distinct = pd.factorize(known)
        along = pd.Series(codes).where(codes >= 0).groupby(self.stem[order])
        filled = along.ffill().where(along.ffill() == along.bfill())
        # Headings are unsure at the ends of a reach.
        by_reach = filled.groupby(self.network.reach[order])
        filled = by_reach.ffill(limit=_CHORD_CELLS).fillna(by_reach.bfill(limit=_CHORD_CELLS))
        whole = np.empty_like(names)
        whole[order] = np.array([*distinct, ""], object)[filled.fillna(-1).to_numpy(int)]
        return whole


def _samples(lines: Any, cell_m: float) -> tuple[Ints, Floats, Floats]:
    """Points at most a cell apart: the line of each, its place and its heading."""
    xy_m, line = shapely.get_coordinates(shapely.segmentize(lines, cell_m), return_index=True)
    # All lines laid end to end, so that one interpolation serves them all.
    along_m = np.append(0, np.cumsum(np.hypot(*np.diff(xy_m, axis=0).T) + (np.diff(line) > 0)))
    start_m = along_m[np.searchsorted(line, line)]
    end_m = along_m[np.searchsorted(line, line, "right") - 1]
    behind, ahead = (
        np.column_stack([np.interp(np.clip(at_m, start_m, end_m), along_m, c) for c in xy_m.T])
        for at_m in (along_m - _CHORD_CELLS * cell_m, along_m + _CHORD_CELLS * cell_m)
    )
    return line, xy_m, _unit(ahead - behind)


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.hypot(*vectors.T), 1e-9)[:, None])
