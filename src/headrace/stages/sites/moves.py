"""What a site would give with one of its ends further up or down the river."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.plant.design import Designs
from headrace.stages.sites.courses import Span, alternatives_of, laid_out, sites_of
from headrace.stages.siting.plan import Plan
from headrace.terrain.diversions import along_river

ENDS = ("intake", "powerhouse")
FURTHEST_M = 1000.0
_STEP_M, _TRANSFER_STEP_M = 100.0, 250.0


class Moves(NamedTuple):
    """Each is laid out and sized anew. The first is the site where it is."""

    end: Ints  # its place in ENDS
    moved_m: Floats  # downstream
    designs: Designs


def design_spans(plan: Plan, spans: list[Span], flow_factor: float) -> tuple[Ints, Designs | None]:
    """Those that can be built, and their plants. The map's flows are multiplied by the factor."""
    courses = [laid_out(plan, span, is_drawn=False) if span.head_m > 0 else [] for span in spans]
    possible = np.flatnonzero([len(own) for own in courses])
    if not len(possible):
        return possible, None
    spans, designer = [spans[index] for index in possible], plan.designer
    if sizes := designer.sizes:
        designer = replace(designer, sizes=replace(sizes, unit_m3s=flow_factor * sizes.unit_m3s))
    flow_m3s = flow_factor * plan.water.usable_m3s[[span.intake for span in spans]]
    found, _ = alternatives_of([courses[index] for index in possible])
    return possible, designer.design(sites_of(spans, flow_m3s), found)


def open_river(plan: Plan, node: int, most_m: float) -> tuple[Ints, Floats]:
    """As `along_river`, up to the first node where nothing may be built."""
    nodes, along_m = along_river(plan.terrain.network, node, most_m)
    reason = plan.constraints.reason[nodes]
    count = np.append((reason != "") & (reason != reason[0]), True).argmax()
    return nodes[:count], along_m[:count]


def try_moves(plan: Plan, span: Span, flow_factor: float) -> Moves | None:
    """A measured head changes as the DEM's does, and a measured flow as the map's."""
    extra_m = span.head_m - Span.of(plan, *span[:2]).head_m
    step_m = _STEP_M if span.depleted.returns_to_river else _TRANSFER_STEP_M
    tried = [(0, 0.0, span)]
    for end, node in enumerate(span[:2]):
        for way in (-1, 1):
            nodes, along_m = open_river(plan, node, way * FURTHEST_M)
            steps = np.round(np.abs(along_m) / step_m)
            for step in np.unique(steps[steps > 0]):
                at = np.abs(np.abs(along_m) - step * step_m).argmin()
                ends = (nodes[at], span.powerhouse) if end == 0 else (span.intake, nodes[at])
                moved = Span.of(plan, ends[0], ends[1], extra_m)
                if (
                    moved.depleted.length_m
                    and moved.depleted.returns_to_river >= span.depleted.returns_to_river
                ):
                    tried.append((end, along_m[at], moved))
    possible, designs = design_spans(plan, [moved for *_, moved in tried], flow_factor)
    if designs is None or possible[0]:
        return None
    end_of, moved_m = (np.array([one[field] for one in tried])[possible] for field in (0, 1))
    return Moves(end_of, moved_m, designs)
