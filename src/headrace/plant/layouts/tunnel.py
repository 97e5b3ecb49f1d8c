"""A pressure tunnel, straight from the intake to the powerhouse.

It is driven up from the powerhouse, as steeply as its cover allows, and a shaft below the intake
takes the rest of the head. Where the rock is too thin to hold the water's pressure, a penstock lies
in it, down to the powerhouse.
"""

from collections.abc import Iterator

import numpy as np

from headrace.arrays import Floats, Ints, kernel, leaf
from headrace.plant.ground import Strip
from headrace.plant.hydraulics import SpecialWorks
from headrace.plant.layouts.base import Alignment, Layout
from headrace.plant.sites import Sites
from headrace.terrain.grid import interpolate
from headrace.terrain.segments import Position, Valleys, distance, enters, point_along, position_of

# Our assumptions: the steepest that wheeled machines drive, and the length over which a tunnel
# gains its cover at each end.
MAX_GRADIENT = 0.15
PORTAL_M = 150.0
_MIN_GRADIENT = 0.002  # so that it drains
# A valley's floor may be deep gravel, so a tunnel keeps to the flanks for most of its length.
_MOST_UNDER_FLOOR = 1 / 3
_SAMPLES_PER_CELL = 3  # fewer would step over a narrow gully
# Rock of 2.65 t/m3 must outweigh the static head 1.3 times, as in Norwegian practice.
COVER_PER_HEAD = 1.3 / 2.65


class Tunnel(Layout):
    # Its least section carries more water for nothing, so it is often sized larger than a pipe.
    resizing_gain = 0.1

    def lay_out(self, sites: Sites) -> Alignment:
        found: Floats = np.full((3, len(sites.intake)), np.nan)
        if self.rules.tunnels:
            ends = sites.intake.astype(np.int64), sites.powerhouse.astype(np.int64)
            cover_m = self.rules.tunnel_cover_m
            found = _survey(self.valleys, *ends, sites.gross_head_m, cover_m)
        return tunnel_alignment(found[0], found[1], found[2], sites.gross_head_m)

    def at_least(self, sites: Sites) -> Alignment:
        """As steep as a tunnel may be, and with a penstock only at its portal."""
        plan_m, head_m = self.apart_m(sites), sites.gross_head_m
        fits = self.rules.tunnels & (plan_m >= 3 * PORTAL_M - 1e-6)
        lined_m, zero = np.where(fits, PORTAL_M, np.nan), np.zeros(len(plan_m))
        special = SpecialWorks(plan_m, np.maximum(head_m - MAX_GRADIENT * plan_m, 0), head_m, zero)
        return Alignment.of(Strip(lined_m, zero, zero, zero), special=special)

    def lines(self, site: Sites) -> Iterator[tuple[str, Floats]]:
        top, foot = self.valleys.position[[site.intake[0], site.powerhouse[0]]]
        lined = self.lay_out(site).penstock.plan_m[0] / self.valleys.cell_m / np.hypot(*top - foot)
        yield "tunnel", np.array([top, foot])
        yield "penstock", np.array([foot + lined * (top - foot), foot])


def tunnel_alignment(
    plan_m: Floats, lined_m: Floats, gradient: Floats, gross_head_m: Floats
) -> Alignment:
    """`lined_m` is the length on the map that has a penstock."""
    zero = np.zeros(len(plan_m))
    special = SpecialWorks(
        gallery_m=plan_m * np.hypot(1, gradient),
        shaft_m=np.maximum(gross_head_m - gradient * plan_m, 0),
        top_head_m=gross_head_m - gradient * lined_m,
        crossings=zero,
    )
    return Alignment.of(Strip(lined_m, zero, zero, zero), special=special)


@kernel
def _survey(
    valleys: Valleys, intake: Ints, powerhouse: Ints, head_m: Floats, cover_m: float
) -> Floats:
    """Length on the map, that with a penstock, and gradient; NaN where cover is lacking."""
    found = np.full((3, len(intake)), np.nan)
    ground_m = np.empty(_SAMPLES_PER_CELL * sum(valleys.surface_m.shape) + 2)
    for i in range(len(intake)):
        foot = position_of(valleys.position, powerhouse[i])
        top = position_of(valleys.position, intake[i])
        length_m = distance(foot, top) * valleys.cell_m
        if length_m < 3 * PORTAL_M:
            continue
        foot_m, fall = valleys.surface_m[int(foot[0]), int(foot[1])], head_m[i] / length_m
        steps = int(_SAMPLES_PER_CELL * (length_m - 2 * PORTAL_M) / valleys.cell_m) + 1
        step_m, gradient, under_floor = (
            (length_m - 2 * PORTAL_M) / steps,
            min(fall, MAX_GRADIENT),
            0,
        )
        for step in range(steps + 1):
            along_m = PORTAL_M + step * step_m
            row, column = point_along(foot, top, along_m / length_m)
            ground_m[step] = interpolate(valleys.surface_m, row, column) - foot_m
            under_floor += ground_m[step] < fall * along_m + cover_m
            has_cover = ground_m[step] - cover_m >= _MIN_GRADIENT * along_m
            if not has_cover or under_floor > _MOST_UNDER_FLOOR * steps:
                gradient = np.nan
                break
            gradient = min(gradient, (ground_m[step] - cover_m) / along_m)
        if np.isnan(gradient) or enters(valleys.barred, foot, top):
            continue
        gradient = min(gradient, _gradient_under_gullies(valleys, foot, top, foot_m + cover_m))
        if gradient < min(fall, _MIN_GRADIENT):
            continue
        lined_m = PORTAL_M
        for step in range(steps + 1):
            along_m = PORTAL_M + step * step_m
            level_m = gradient * along_m
            if ground_m[step] - level_m < COVER_PER_HEAD * (head_m[i] - level_m):
                lined_m = along_m
        found[0, i], found[1, i], found[2, i] = length_m, lined_m, gradient
    return found


@leaf
def _gradient_under_gullies(
    valleys: Valleys, foot: Position, top: Position, roof_m: float
) -> float:
    """The steepest that stays under the ground where the line crosses rows and columns of cell
    centres. The floor of a gully lies there, and maybe between two points of the survey.
    """
    length_m, gradient = distance(foot, top) * valleys.cell_m, MAX_GRADIENT
    for axis in range(2):
        cells = abs(top[axis] - foot[axis])
        for cell in range(1, int(cells)):
            along_m = length_m * cell / cells
            if PORTAL_M <= along_m <= length_m - PORTAL_M:
                row, column = point_along(foot, top, cell / cells)
                gradient = min(
                    gradient, (interpolate(valleys.surface_m, row, column) - roof_m) / along_m
                )
    return gradient
