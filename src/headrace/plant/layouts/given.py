"""Waterways that no search lays out: along a drawn line, across country, or of a stated length."""

from typing import NamedTuple

import numpy as np
import shapely

from headrace.arrays import Floats
from headrace.plant.ground import GroundPrices, Strip, straight_strips
from headrace.plant.layouts.base import Alignment, Layout
from headrace.plant.layouts.forebay import TRENCH_COVER_M
from headrace.plant.layouts.pipe import SIDE_CUT_WEIGHT
from headrace.plant.layouts.tunnel import (
    COVER_PER_HEAD,
    MAX_GRADIENT,
    PORTAL_M,
    Tunnel,
    tunnel_alignment,
)
from headrace.plant.sites import Sites
from headrace.terrain.paths import CUT_OFF, cheapest_steps, follow
from headrace.terrain.segments import Valleys

# The kind of waterway that each layout is, as a table of sites names it.
WATERWAY_OF = {"pipe": "pipe", "left": "canal", "right": "canal", "tunnel": "tunnel"}
# Our assumptions: the slope under a canal's penstock and above a tunnel's portal, and how far
# round its ends a pipe to another river looks for a way.
_HILLSIDE_GRADIENT = 0.6
_DETOUR_M = 2000.0


class Course(NamedTuple):
    """One way for the water of one site."""

    layout: str
    alignment: Alignment
    lines: list[tuple[str, Floats]]  # the kind and the grid positions of each
    fits: bool = True  # whether the ground allows it


class Section(NamedTuple):
    """The ground along a line, at even steps of at most half a cell."""

    along_m: Floats
    positions: Floats
    ground_m: Floats


def section_of(valleys: Valleys, line: Floats) -> Section:
    corner_m = _chainage_m(line, valleys.cell_m)
    along_m = np.linspace(0, corner_m[-1], int(2 * corner_m[-1] / valleys.cell_m) + 2)
    positions = _at(line, corner_m, along_m)
    return Section(along_m, positions, _ground_m(valleys, positions))


def assumed_alignment(
    waterway: str, length_m: Floats, head_m: Floats, prices: GroundPrices
) -> Alignment:
    """On even ground, with one of `prices` for each site."""
    if waterway == "pipe":
        return Alignment.of(prices.along(length_m))
    if waterway == "canal":
        steep_m = _steep_m(length_m, head_m)
        return Alignment.of(prices.along(steep_m), prices.along(length_m - steep_m))
    # The penstock reaches in to where a hillside gives the cover that the pressure needs.
    lined_m = PORTAL_M + COVER_PER_HEAD * head_m / (_HILLSIDE_GRADIENT - MAX_GRADIENT)
    gradient = np.minimum(head_m / length_m, MAX_GRADIENT)
    return tunnel_alignment(length_m, np.minimum(lined_m, length_m), gradient, head_m)


def course_along(on: Layout, line: Floats, waterway: str, head_m: float, slack_m: float) -> Course:
    """A waterway on the ground of the layout `on`, which may be `slack_m` off in height.

    One that the ground does not allow is priced all the same, as on even ground.
    """
    section = section_of(on.valleys, line)
    above_m, length_m = section.ground_m - section.ground_m[0], section.along_m[-1]
    if waterway == "tunnel":
        return _tunnel_along(on, line, section, head_m)
    fits = bool(above_m.max() <= slack_m + TRENCH_COVER_M)
    if waterway == "pipe":
        return Course("pipe", Alignment.of(_strip(on, line)), [("penstock", line)], fits)
    # The forebay is at the last corner that is still on the intake's level.
    corner_m = _chainage_m(line, on.valleys.cell_m)
    is_level = np.interp(corner_m, section.along_m, above_m)[:-1] >= -min(slack_m, head_m / 4)
    canal_m = corner_m[np.flatnonzero(is_level).max(initial=0)]
    fits &= bool(canal_m > 0 and above_m[section.along_m <= canal_m].min() >= -slack_m)
    if not fits:
        canal_m = length_m - float(_steep_m(length_m, head_m))
    canal, penstock = _cut(line, corner_m, canal_m)
    alignment = Alignment.of(_strip(on, penstock), _strip(on, canal))
    return Course(_bank(on, section), alignment, [("canal", canal), ("penstock", penstock)], fits)


def overland_line(on: Layout, top: Floats, foot: Floats) -> Floats | None:
    """The easiest way for a pipe that stays below its intake, or None if a ridge is in the way."""
    valleys, ends = on.valleys, np.array([top, foot], np.int64)
    margin = int(_DETOUR_M / valleys.cell_m)
    first = np.maximum(ends.min(axis=0) - margin, 0)
    window = tuple(map(slice, first, ends.max(axis=0) + margin + 1))
    ground_m = np.ascontiguousarray(valleys.surface_m[window])
    effort = np.ones(ground_m.shape)
    if on.prices.side_cut.size:
        effort += SIDE_CUT_WEIGHT * np.nan_to_num(on.prices.side_cut[window])
    start, end = np.ravel_multi_index(tuple((ends - first).T), ground_m.shape)
    effort[valleys.barred[window] | (ground_m > ground_m.flat[start] + TRENCH_COVER_M)] = np.nan
    effort.flat[[start, end]] = 1
    steps = cheapest_steps(effort, ground_m, valleys.cell_m, np.inf, np.array([end]), np.zeros(1))
    if steps[start] == CUT_OFF:
        return None
    cells = first + np.column_stack(np.divmod(follow(steps, int(start)), ground_m.shape[1]))
    # A pipe has no need of the grid's zigzags.
    return np.asarray(shapely.get_coordinates(shapely.simplify(shapely.LineString(cells), 0.75)))


def of_length(course: Course, length_m: float, head_m: float) -> Course:
    """As long on the map as was measured, with the same prices per metre."""
    canal, penstock, special = course.alignment
    if special.gallery_m[0]:
        gradient = np.minimum((head_m - special.top_head_m) / penstock.plan_m, head_m / length_m)
        plan_m = np.array([length_m])
        lined_m = np.minimum(penstock.plan_m, plan_m)
        alignment = tunnel_alignment(plan_m, lined_m, gradient, np.array([head_m]))
    else:
        factor = length_m / (canal.plan_m + penstock.plan_m)
        alignment = Alignment(Strip(*factor * canal), Strip(*factor * penstock), special)
    return course._replace(alignment=alignment)


def _tunnel_along(on: Layout, line: Floats, section: Section, head_m: float) -> Course:
    """The line is laid out straight, so that the rules of any other tunnel apply to it."""
    count, length_m = len(section.along_m), section.along_m[-1]
    surface_m = np.tile(section.ground_m.astype(np.float32), (3, 1))
    straight = on.valleys._replace(
        surface_m=surface_m,
        barred=np.zeros(surface_m.shape, np.bool_),
        position=np.array([[1.0, 0.0], [1.0, count - 1]]),
        cell_m=float(section.along_m[1]),
    )
    site = Sites(*(np.array([value]) for value in (0, 1, length_m, 0.0, head_m)))
    rules = on.rules.model_copy(update={"tunnels": True})
    alignment = Tunnel(straight, on.prices, rules).lay_out(site)
    if not (fits := bool(alignment.penstock.plan_m[0] > 0)):
        alignment = assumed_alignment("tunnel", site.length_m, site.gross_head_m, on.prices)
    corner_m = _chainage_m(line, on.valleys.cell_m)
    _, lined = _cut(line, corner_m, length_m - alignment.penstock.plan_m[0])
    return Course("tunnel", alignment, [("tunnel", line), ("penstock", lined)], fits)


def _steep_m(length_m: Floats, head_m: Floats | float) -> Floats:
    return np.asarray(np.minimum(head_m / _HILLSIDE_GRADIENT, length_m / 2))


def _bank(on: Layout, section: Section) -> str:
    """A canal on the left bank has the hillside to its left."""
    down, right = np.diff(section.positions, axis=0).T
    to_left = np.column_stack([-right, down])
    left_m, right_m = (
        _ground_m(on.valleys, section.positions[1:] + side * to_left).sum() for side in (2, -2)
    )
    return "left" if left_m >= right_m else "right"


def _strip(on: Layout, line: Floats) -> Strip:
    pieces = straight_strips(on.prices, on.valleys.cell_m, line[:-1].copy(), line[1:].copy())
    return Strip(*np.nansum(pieces, axis=1, keepdims=True))


def _ground_m(valleys: Valleys, positions: Floats) -> Floats:
    """Beside missing ground, that of the nearest cell."""
    from scipy.ndimage import map_coordinates

    between, nearest = (
        map_coordinates(valleys.surface_m, positions.T, np.float64, order, "nearest")
        for order in (1, 0)
    )
    ground_m: Floats = np.where(np.isnan(between), nearest, between)
    return ground_m


def _chainage_m(line: Floats, cell_m: float) -> Floats:
    return np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T) * cell_m))


def _at(line: Floats, corner_m: Floats, along_m: Floats | float) -> Floats:
    return np.column_stack([np.interp(along_m, corner_m, axis) for axis in line.T])


def _cut(line: Floats, corner_m: Floats, at_m: float) -> tuple[Floats, Floats]:
    point = _at(line, corner_m, at_m)
    return np.vstack([line[corner_m < at_m], point]), np.vstack([point, line[corner_m > at_m]])
