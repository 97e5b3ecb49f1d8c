"""Where canal, penstock and power line run, and the price of the ground beneath them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints, kernel, leaf
from headrace.plant.costs import Strip
from headrace.plant.forebay import find_forebay
from headrace.terrain.contours import LEFT, RIGHT, trace_contour
from headrace.terrain.segments import (
    Position,
    Valleys,
    distance,
    integrate,
    position_of,
)

# The pipe comes first: it always exists, and so it stands when no layout can be priced.
LAYOUTS = ("pipe", "left", "right")
PIPE = 0
_BANKS = (0, LEFT, RIGHT)


class GroundPrices(NamedTuple):
    """Rasters on the working grid."""

    land_per_m2: Floats
    excavation_per_m3: Floats


@dataclass(frozen=True)
class Layouts:
    """Arrays of (layout, plant), NaN where a bank has no workable line."""

    canal: Strip
    penstock: Strip
    forebay: Ints  # index along the bank's contour; -1 for none


def lay_out(
    valleys: Valleys,
    prices: GroundPrices,
    intake: Ints,
    powerhouse: Ints,
    length_m: Floats,
    max_canal_ratio: float,
) -> Layouts:
    """A pipe along the river, and a contour canal with a straight penstock on each bank.

    The forebay is the point of the contour nearest to the powerhouse from which a penstock crosses
    no river, ridge or barred ground. Neighbours in the list that share an intake share its tracing.
    """
    canal, penstock, forebay = _lay_out(
        valleys,
        prices,
        intake.astype(np.int64),
        powerhouse.astype(np.int64),
        length_m * max_canal_ratio,
    )
    return Layouts(Strip(*canal), Strip(*penstock), forebay)


def canal_positions(
    valleys: Valleys, intake: int, layout: int, forebay: int, canal_m: float
) -> Floats:
    """The line of a canal that `lay_out` found."""
    points, _ = trace_contour(valleys, intake, _BANKS[layout], canal_m + valleys.cell_m)
    return points[: forebay + 1]


def straight_strips(prices: GroundPrices, cell_m: float, starts: Floats, ends: Floats) -> Strip:
    """Straight lines between rows of positions."""
    return Strip(*_straight_strips(prices, float(cell_m), starts, ends))


@kernel
def _straight_strips(prices: GroundPrices, cell_m: float, starts: Floats, ends: Floats) -> Floats:
    strips = np.zeros((3, len(starts)))
    for i in range(len(starts)):
        _add_segment(strips[:, i], prices, cell_m, position_of(starts, i), position_of(ends, i))
    return strips


@leaf
def _add_segment(
    strip: Floats, prices: GroundPrices, cell_m: float, start: Position, end: Position
) -> None:
    """Add a segment to the three fields of a Strip."""
    land, digging = integrate(prices.land_per_m2, prices.excavation_per_m3, start, end)
    strip[0] += distance(start, end) * cell_m
    strip[1] += land * cell_m
    strip[2] += digging * cell_m


@kernel
def _running_strips(prices: GroundPrices, cell_m: float, points: Floats) -> Floats:
    """The strip from a line's start to each of its points."""
    strips = np.zeros((len(points), 3))
    for i in range(1, len(points)):
        for field in range(3):
            strips[i, field] = strips[i - 1, field]
        _add_segment(strips[i], prices, cell_m, position_of(points, i - 1), position_of(points, i))
    return strips


@kernel
def _lay_out(
    valleys: Valleys, prices: GroundPrices, intake: Ints, powerhouse: Ints, max_canal_m: Floats
) -> tuple[Floats, Floats, Ints]:
    count = len(intake)
    canal, penstock = np.zeros((3, 3, count)), np.zeros((3, 3, count))
    forebay = np.full((3, count), -1)
    first = 0
    while first < count:
        # Further down the same river from the same intake: the lines so far still serve.
        end = first + 1
        while (
            end < count and intake[end] == intake[first] and powerhouse[end] > powerhouse[end - 1]
        ):
            end += 1

        node, pipe = intake[first], np.zeros(3)
        for i in range(first, end):
            while node != powerhouse[i]:
                top = position_of(valleys.position, node)
                node = valleys.next_node[node]
                _add_segment(pipe, prices, valleys.cell_m, top, position_of(valleys.position, node))
            for field in range(3):
                penstock[field, PIPE, i] = pipe[field]

        for layout in range(1, 3):
            points, off_river = trace_contour(
                valleys, intake[first], _BANKS[layout], max_canal_m[end - 1] + valleys.cell_m
            )
            along = _running_strips(prices, valleys.cell_m, points)
            intake_at = position_of(valleys.position, intake[first])
            level_m = valleys.surface_m[int(intake_at[0]), int(intake_at[1])]
            within, spare = 0, np.empty(len(points) + 1)
            for i in range(first, end):
                while within < len(points) and along[within, 0] <= max_canal_m[i]:
                    within += 1
                foot = position_of(valleys.position, powerhouse[i])
                at = find_forebay(valleys, points, off_river, within, foot, level_m, spare)
                forebay[layout, i] = at
                if at >= 0:
                    top = position_of(points, at)
                    _add_segment(penstock[:, layout, i], prices, valleys.cell_m, top, foot)
                for field in range(3):
                    canal[field, layout, i] = along[at, field] if at >= 0 else np.nan
                    if at < 0:
                        penstock[field, layout, i] = np.nan
        first = end
    return canal, penstock, forebay
