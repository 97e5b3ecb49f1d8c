"""One given site on the map: its ends, its head and the ways for its water."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from headrace.lazy import lazy
from headrace.notes import Notes
from headrace.plant.layouts.given import Course, section_of
from headrace.stages.sites.courses import Span, courses_of
from headrace.stages.sites.moves import design_spans, open_river
from headrace.stages.sites.snapping import Ends, Unfit
from headrace.stages.sites.table import USUAL_DESIGN_OVER_MEAN
from headrace.stages.siting.plan import Plan
from headrace.terrain.diversions import along_river

_LONGEST_M, _END_SLACK_M = 50_000.0, 200.0
_MOST_TRIED = 60
_WEIR_LENGTH_PER_HEAD = 4.0  # our assumption
# These give no head to a run, but a given intake may well stand at one.
_NO_BAR = ("", "lake", "dam")
# Our assumptions: how far a measurement may be from the map before one of them is likely wrong.
_HEAD_SHARE, _FLOW_FACTOR, _LEAST_LENGTH_SHARE = 0.15, 1.5, 0.8


@dataclass(frozen=True)
class Placed:
    row: Any  # of the SiteTable
    ends: Ends
    span: Span
    wanted: list[Course]
    others: list[Course]
    barred_by: list[str]
    plan: Plan  # whose ground and prices it has
    flow_factor: float  # the given mean flow over the map's

    @property
    def dem_head_m(self) -> float:
        return float(np.subtract(*self.plan.terrain.bed_m[list(self.span[:2])]))

    @lazy
    def unlike_the_map(self) -> dict[str, str]:
        """The given values that are far from the map's, each with both figures."""
        row, study, terrain, remarks = self.row, self.plan.study, self.plan.terrain, {}
        allowed_m = max(2 * study.terrain.vertical_error_m, _HEAD_SHARE * row.head_m)
        if abs(row.head_m - self.dem_head_m) > allowed_m:
            remarks["head_m"] = f"{row.head_m:g} m, and {self.dem_head_m:,.0f} m on the DEM"
        mapped_m3s = self.plan.water.natural_m3s[self.span.intake] / study.flow.scale
        on_map = f"and a mean flow of {mapped_m3s:.3g} on the map"
        if self.ends.flow_is_mapped and abs(np.log(self.flow_factor)) > np.log(_FLOW_FACTOR):
            remarks["mean_flow_m3s"] = f"{row.mean_flow_m3s:g} m³/s, {on_map}"
        least_m3s, most_m3s = study.flow.scale * mapped_m3s * np.array(USUAL_DESIGN_OVER_MEAN)
        if np.isnan(row.mean_flow_m3s) and (
            row.design_flow_m3s < least_m3s or row.design_flow_m3s > most_m3s
        ):
            remarks["design_flow_m3s"] = f"{row.design_flow_m3s:g} m³/s, {on_map}"
        apart_m = np.hypot(*np.subtract(*terrain.node_xy_m[list(self.span[:2])]))
        if row.length_m < _LEAST_LENGTH_SHARE * apart_m - terrain.dem.frame.grid.cell_m:
            remarks["length_m"] = f"{row.length_m:,.0f} m, with the ends {apart_m:,.0f} m apart"
        return remarks


def place_site(row: Any, ends: Ends, plan: Plan, unbarred: Any, notes: Notes) -> Placed:
    """A site on barred ground is priced in the plan `unbarred()`, which has no exclusions."""
    intake, powerhouse = ends[:2]
    if min(intake, powerhouse) < 0:
        intake, powerhouse = _with_other_end(row, ends, plan, unbarred, notes)
    span = _span(row, plan, intake, powerhouse)
    barred_by = _bars(plan, span, ends)
    if not barred_by and not _has_access(plan, span):
        barred_by = ["an exclusion on its way to the grid or a road"]
    plan = unbarred() if barred_by else plan
    if not _has_access(plan, span):
        raise Unfit(
            'a lake or ice bars its way to the grid or a road. Set costs.routes = "least-cost"'
        )
    length_m, assumed = row.length_m, row.assumed
    if span.intake == span.powerhouse and np.isnan(length_m) and ends.line is None:
        length_m = np.fmax(row.apart_m, _WEIR_LENGTH_PER_HEAD * span.head_m)
        assumed = f"{assumed} length_m".strip()
        text = f"{row.name} is at a weir. Its waterway is assumed to be {length_m:,.0f} m long."
        notes.add("site_value_assumed", text, row.name)
    wanted, others = courses_of(plan, span, row.waterway, ends.line, length_m)
    row = row._replace(assumed=assumed)
    return Placed(row, ends, span, wanted, others, barred_by, plan, _flow_factor(row, plan, intake))


def _flow_factor(row: Any, plan: Plan, intake: int) -> float:
    mapped_m3s = plan.water.natural_m3s[intake] / plan.study.flow.scale
    return float(row.mean_flow_m3s / mapped_m3s) if row.mean_flow_m3s > 0 and mapped_m3s else 1.0


def _span(row: Any, plan: Plan, intake: int, powerhouse: int) -> Span:
    span, bed_m = Span.of(plan, intake, powerhouse), plan.terrain.bed_m
    is_measured = not np.isnan(row.head_m)
    if span.head_m < -plan.study.terrain.vertical_error_m * is_measured:
        raise Unfit(
            f"its powerhouse, at {bed_m[powerhouse]:,.0f} m, is above its intake, at "
            f"{bed_m[intake]:,.0f} m. Swap the two, or check their places"
        )
    if not is_measured and span.head_m <= 0:
        raise Unfit("the DEM shows no fall between its ends. Give head_m, as for a weir")
    if span.depleted.length_m == 0 and plan.terrain.network.next_node[intake] >= 0:
        span = Span.of(plan, intake, intake)  # both ends are at one weir
    return span._replace(head_m=row.head_m) if is_measured else span


def _with_other_end(
    row: Any, ends: Ends, plan: Plan, unbarred: Any, notes: Notes
) -> tuple[int, int]:
    """Where the river has the given head or length, or else where the plant earns the most."""
    known, way = (ends.intake, 1) if ends.intake >= 0 else (ends.powerhouse, -1)
    nodes, along_m = along_river(plan.terrain.network, known, way * _LONGEST_M)
    fall_m = np.abs(plan.terrain.bed_m[nodes] - plan.terrain.bed_m[known])
    is_weir = row.head_m <= plan.study.terrain.vertical_error_m
    if row.length_m > 0:
        if (river_m := abs(along_m[-1])) < row.length_m - _END_SLACK_M:
            raise Unfit(f"its river has only {river_m:,.0f} m on the DEM. Give both its ends")
        at, why = np.abs(np.abs(along_m) - row.length_m).argmin(), "at the given length"
    elif is_weir:
        at, why = 0, "beside it, as at a weir, since the DEM cannot show so small a head"
    elif row.head_m > 0:
        if fall_m[-1] < row.head_m:
            raise Unfit(f"its river falls only {fall_m[-1]:,.0f} m on the DEM. Give both its ends")
        at, why = np.abs(fall_m - row.head_m).argmin(), "where the river has the given head"
    else:
        plan = plan if plan.constraints.reason[known] in _NO_BAR else unbarred()
        nodes = open_river(plan, known, way * plan.study.siting.max_length_m)[0][1:]
        nodes = nodes[:: -(len(nodes) // _MOST_TRIED + 1)]
        spans = [Span.of(plan, *(known, node)[::way]) for node in nodes]
        factor = _flow_factor(row, plan, known)
        possible, designs = design_spans(plan, spans, factor)
        if designs is None or np.isnan(merit := designs.of_best(designs.appraisal.merit)).all():
            raise Unfit("no plant fits the open river from its one end. Give both its ends")
        value = merit if plan.designer.sizes else designs.of_best(designs.appraisal.npv)
        at, why = possible[np.nanargmax(value)], "where the plant pays best"
    missing = "powerhouse" if way > 0 else "intake"
    notes.add("site_end_chosen", f"{row.name} has no {missing}, so it was put {why}.", row.name)
    return (known, int(nodes[at])) if way > 0 else (int(nodes[at]), known)


def _bars(plan: Plan, span: Span, ends: Ends) -> list[str]:
    nodes = span.depleted.nodes[:-1] if span.depleted.returns_to_river else [span.intake]
    reasons = plan.constraints.reason[[span.intake, *nodes]].tolist()
    if not span.depleted.returns_to_river:
        # Water that never comes back is missed by every plant below, but by no park.
        below = plan.constraints.reason[span.depleted.nodes[:-1]]
        reasons += [reason for reason in below if reason.startswith("existing ")]
        reasons.append(plan.constraints.reason[span.powerhouse])
    if ends.line is not None:
        valleys = plan.designer.layouts["pipe"].valleys
        cells = tuple(np.round(section_of(valleys, ends.line).positions).astype(np.int64).T)
        if (plan.constraints.barred[cells] & ~plan.terrain.lake[cells]).any():
            reasons.append("an exclusion on its drawn waterway")
    return [reason for reason in dict.fromkeys(reasons) if reason not in _NO_BAR]


def _has_access(plan: Plan, span: Span) -> bool:
    return not (plan.search.cut_off[span.powerhouse] or plan.search.no_road[span.intake])
