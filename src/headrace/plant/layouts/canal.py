"""A canal along the intake's contour, and a straight penstock down to the powerhouse.

The forebay is the point of the contour nearest to the powerhouse from which a penstock crosses no
river, ridge or barred ground.
"""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from headrace.arrays import Floats, Ints, kernel, leaf
from headrace.plant.ground import FIELDS, GroundPrices, Strip, add_segment
from headrace.plant.hydraulics import SpecialWorks
from headrace.plant.layouts.base import Alignment, Layout, end_of_run
from headrace.plant.layouts.forebay import NO_OBSTACLE, find_forebay, first_possible_forebay
from headrace.plant.sites import Sites
from headrace.terrain.contours import LEFT, RIGHT, trace_contour
from headrace.terrain.segments import (
    NO_CANAL,
    Valleys,
    distance,
    is_obstructed,
    is_open,
    position_of,
)


class Canal(Layout):
    bank: ClassVar[int]

    def lay_out(self, sites: Sites) -> Alignment:
        return _alignment(*self._search(sites)[:2])

    def at_least(self, sites: Sites) -> Alignment:
        """The canal up to the first point that could be the forebay, and the shortest penstock."""
        return _alignment(*self._search(sites, in_full=False)[:2])

    def longest_m(self, river_m: float) -> float:
        return river_m * (1 + self.rules.max_canal_ratio)

    def lines(self, site: Sites) -> Iterator[tuple[str, Floats]]:
        canal, _, forebay = self._search(site)
        reach_m = canal[0, 0] + self.valleys.cell_m
        points, _ = trace_contour(self.valleys, int(site.intake[0]), self.bank, reach_m)
        yield "canal", points[: forebay[0] + 1]
        yield "penstock", np.array([points[forebay[0]], self.valleys.position[site.powerhouse[0]]])

    def _search(self, sites: Sites, in_full: bool = True) -> tuple[Floats, Floats, Ints]:
        ends = sites.intake.astype(np.int64), sites.powerhouse.astype(np.int64)
        longest_m = sites.length_m * self.rules.max_canal_ratio
        return _on_bank(self.valleys, self.prices, self.bank, *ends, longest_m, in_full)


class LeftCanal(Canal):
    bank = LEFT


class RightCanal(Canal):
    bank = RIGHT


def _alignment(canal: Floats, penstock: Floats) -> Alignment:
    special = SpecialWorks.none(canal.shape[1])._replace(crossings=canal[FIELDS])
    return Alignment(Strip(*canal[:FIELDS]), Strip(*penstock), special)


@kernel
def _on_bank(
    valleys: Valleys,
    prices: GroundPrices,
    bank: int,
    intake: Ints,
    powerhouse: Ints,
    max_canal_m: Floats,
    in_full: bool,
) -> tuple[Floats, Floats, Ints]:
    """The two strips, and the forebay's index along the contour."""
    count, first = len(intake), 0
    canal, penstock = np.zeros((FIELDS + 1, count)), np.zeros((FIELDS, count))
    forebay = np.full(count, -1)
    while first < count:
        end = end_of_run(intake, powerhouse, first)
        reach_m = max_canal_m[end - 1] + valleys.cell_m
        points, off_river = trace_contour(valleys, intake[first], bank, reach_m)
        run, room = slice(first, end), np.empty((3, len(points) + 1))
        ends = points, off_river, powerhouse[run], max_canal_m[run]
        _find_forebays(forebay[run], penstock[:, run], room, valleys, prices, *ends, in_full)
        along = np.zeros((forebay[run].max() + 1, FIELDS + 1))
        _add_up_canal(along, valleys, prices, points, off_river)
        for i in range(first, end):
            for field in range((FIELDS + 1) * (forebay[i] >= 0)):
                canal[field, i] = along[forebay[i], field]
        first = end
    return canal, penstock, forebay


@leaf
def _find_forebays(
    forebay: Ints,
    penstock: Floats,
    room: Floats,
    valleys: Valleys,
    prices: GroundPrices,
    points: Floats,
    off_river: int,
    powerhouse: Ints,
    max_canal_m: Floats,
    in_full: bool,
) -> None:
    """On one contour, for ever longer canals. `room` has three rows, each longer than `points`."""
    for point in range(len(points)):
        room[0, point], room[1, point] = position_of(points, point)
    level_m, cell_m = valleys.surface_m[int(points[0, 0]), int(points[0, 1])], valleys.cell_m
    within, along_m, hint = 0, 0.0, NO_OBSTACLE
    for i in range(len(powerhouse)):
        while within < len(points) and along_m <= max_canal_m[i]:
            within += 1
            ahead = position_of(points, min(within, len(points) - 1))
            along_m += distance(position_of(points, within - 1), ahead) * cell_m
        foot = position_of(valleys.position, powerhouse[i])
        if not in_full:
            forebay[i], cells = first_possible_forebay(room, off_river, within, foot)
            penstock[0, i] = cells * cell_m
            continue
        forebay[i], hint = find_forebay(valleys, room, off_river, within, foot, level_m, hint)
        if forebay[i] < 0:
            penstock[0, i] = np.nan
        else:
            add_segment(penstock[:, i], prices, cell_m, position_of(points, forebay[i]), foot)


@leaf
def _add_up_canal(
    along: Floats, valleys: Valleys, prices: GroundPrices, points: Floats, off_river: int
) -> None:
    """The strip from a canal's start to its first points, and the streams that it has crossed."""
    for i in range(1, len(along)):
        for field in range(FIELDS + 1):
            along[i, field] = along[i - 1, field]
        start, end = position_of(points, i - 1), position_of(points, i)
        add_segment(along[i], prices, valleys.cell_m, start, end)
        # Only models with benches price crossings.
        if i > off_river and len(prices.side_cut) and not is_open(valleys, start, end):
            along[i, FIELDS] += is_obstructed(valleys, start, end, NO_CANAL)
