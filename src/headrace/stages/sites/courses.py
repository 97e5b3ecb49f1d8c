"""The ways from a given intake to a given powerhouse."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats
from headrace.plant.layouts import LAYOUTS, Alternatives
from headrace.plant.layouts.base import Alignment
from headrace.plant.layouts.given import (
    WATERWAY_OF,
    Course,
    course_along,
    of_length,
    overland_line,
)
from headrace.plant.layouts.tunnel import PORTAL_M
from headrace.plant.sites import Sites
from headrace.stages.sites.snapping import Unfit
from headrace.stages.siting.plan import Plan
from headrace.terrain.diversions import Diversion, diversion


class Span(NamedTuple):
    """Two nodes, and what lies between them."""

    intake: int
    powerhouse: int
    head_m: float
    depleted: Diversion

    @classmethod
    def of(cls, plan: Plan, intake: int, powerhouse: int, extra_head_m: float = 0.0) -> "Span":
        bed_m, network = plan.terrain.bed_m, plan.terrain.network
        head_m = float(bed_m[intake] - bed_m[powerhouse] + extra_head_m)
        return cls(intake, powerhouse, head_m, diversion(network, intake, powerhouse))


def sites_of(spans: Sequence[Span], flow_m3s: Floats) -> Sites:
    intake, powerhouse, head_m, depleted = zip(*spans, strict=True)
    length_m = np.array([reach.length_m for reach in depleted])
    return Sites(np.array(intake), np.array(powerhouse), length_m, flow_m3s, np.array(head_m))


def laid_out(plan: Plan, span: Span, is_drawn: bool = True) -> list[Course]:
    """Those of a run. To another river, a pipe goes across country.

    Finding the lines takes as long as the laying out, so only a course that is drawn gets them.
    """
    if span.intake == span.powerhouse:
        return []
    site, courses = sites_of([span], np.zeros(1)), []
    top, foot = _straight(plan, span)
    if not span.depleted.returns_to_river:
        site.length_m[0] = np.hypot(*(top - foot)) * plan.terrain.dem.frame.grid.cell_m
    for name, layout in plan.designer.layouts.items():
        if span.depleted.returns_to_river or not layout.follows_river:
            alignment = layout.lay_out(site)
            if not np.isnan(alignment.penstock.plan_m[0]):
                lines = list(layout.lines(site)) if is_drawn else []
                courses.append(Course(name, alignment, lines))
        elif (line := overland_line(layout, top, foot)) is not None:
            courses.append(course_along(layout, line, "pipe", span.head_m, np.inf))
    return courses


def courses_of(
    plan: Plan, span: Span, waterway: str, line: Floats | None, length_m: float
) -> tuple[list[Course], list[Course]]:
    """The courses that agree with what is given, and the others to compare them with."""
    wanted, others = list[Course](), list[Course]()
    for course in laid_out(plan, span):
        agrees = line is None and waterway in ("", WATERWAY_OF.get(course.layout))
        (wanted if agrees else others).append(course)
    if not wanted:
        wanted = _along(plan, span, waterway, _straight(plan, span) if line is None else line)
    if not np.isnan(length_m):
        wanted = [of_length(course, length_m, span.head_m) for course in wanted]
    return wanted, others


def alternatives_of(courses: Sequence[Sequence[Course]]) -> tuple[Alternatives, list[Course]]:
    """From the courses of each site, and the course of each row. Each site's first comes first."""
    rows = [(site, own[0]) for site, own in enumerate(courses)]
    rows += [(site, course) for site, own in enumerate(courses) for course in own[1:]]
    layout = np.array([list(LAYOUTS).index(course.layout) for _, course in rows])
    alignment = Alignment.joined([course.alignment for _, course in rows])
    site = np.array([site for site, _ in rows])
    return Alternatives(layout, site, alignment), [course for _, course in rows]


def _along(plan: Plan, span: Span, waterway: str, line: Floats) -> list[Course]:
    """Each kind that the ground allows on this line; else the one that is given or must be."""
    on, cell_m = plan.designer.layouts["pipe"], plan.terrain.dem.frame.grid.cell_m
    # On a hillside, a line that is one cell off is as much off in height.
    slack_m = plan.study.terrain.vertical_error_m + cell_m
    kinds = [waterway] if waterway else ["pipe", "canal", "tunnel"][: 2 + plan.study.plant.tunnels]
    courses = [course_along(on, line, kind, span.head_m, slack_m) for kind in kinds]
    if fitting := [course for course in courses if course.fits]:
        return fitting
    is_long = courses[-1].alignment.special.gallery_m[0] >= 2 * PORTAL_M
    if waterway or is_long:
        return courses[-1:]
    if plan.study.plant.tunnels:
        return courses[:1]
    raise Unfit(
        "the ground between its ends rises above the intake, so it needs a tunnel. Write "
        "format_version = 2 in the study, with plant.tunnels on"
    )


def _straight(plan: Plan, span: Span) -> Floats:
    """At a weir, where both ends share a node, it is half a cell long."""
    ends = plan.terrain.dem.frame.grid.positions(plan.terrain.network.cell[list(span[:2])])
    ends[1, 1] += 0.49 * (span.intake == span.powerhouse)
    return ends
