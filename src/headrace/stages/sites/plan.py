"""Given sites as a plan, so that they get the layers and the caveats of a run's plants."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from headrace.arrays import Bools, Floats, Ints
from headrace.lazy import lazy
from headrace.notes import Notes
from headrace.plant.design import Designs, best_alternatives
from headrace.plant.layouts.given import Course
from headrace.stages.flow.water import with_mean_flows
from headrace.stages.sites.courses import alternatives_of, sites_of
from headrace.stages.sites.groups import DesignedSites, size_for
from headrace.stages.sites.placing import Placed
from headrace.stages.siting.plan import Plan
from headrace.stages.siting.valuation import surroundings_of


@dataclass(frozen=True)
class _GivenDesigns(Designs):
    agrees: Bools  # with what is given, for each alternative

    @lazy
    def best(self) -> Ints:
        npv = np.where(self.agrees, self.appraisal.npv, np.nan)
        return best_alternatives(self.alternatives.site, npv)


@dataclass(frozen=True, eq=False, repr=False)
class SitePlan(Plan):
    """Its `chosen` plants are the given ones, which may share water."""

    placed: Sequence[Placed]
    group: DesignedSites
    courses: Sequence[Course]  # of each alternative

    @lazy
    def chosen(self) -> Designs:
        return self.group.designs

    @lazy
    def bypassed(self) -> list[Ints]:
        reaches = (site.span.depleted.nodes for site in self.placed)
        return [np.resize(nodes, max(len(nodes), 2)) for nodes in reaches]

    @property
    def head_is_from_dem(self) -> Bools:
        return np.asarray(self.group.rows["head_m"].isna())

    def waterway_lines(self, row: int) -> Iterable[tuple[str, Floats]]:
        return self.courses[row].lines


def site_plans(placed: Sequence[Placed], notes: Notes) -> Iterator[SitePlan]:
    """Sites are designed together unless their prices differ, or their flows at one node."""
    groups: dict[object, list[Placed]] = {}
    seen = Counter[object]()
    for site in placed:
        given = (not np.isnan(site.row.mean_flow_m3s), not np.isnan(site.row.design_flow_m3s))
        seen[at := (site.plan, given, site.span.intake)] += any(given)
        groups.setdefault((site.plan, given, seen[at]), []).append(site)
    for group in groups.values():
        yield _site_plan(group, notes)


def _site_plan(placed: list[Placed], notes: Notes) -> SitePlan:
    rows = pd.DataFrame([site.row for site in placed]).set_index("Index").rename_axis(None)
    plan, intake = placed[0].plan, np.array([site.span.intake for site in placed])
    water, designer = plan.water, plan.designer
    if rows["mean_flow_m3s"].notna().all():
        mean_m3s = rows["mean_flow_m3s"].to_numpy(float)
        water = with_mean_flows(plan.study.flow, water, intake, mean_m3s, notes)
        around = surroundings_of(water, plan.connections)
        designer = replace(designer, surroundings=around, sizes=None)
    sized, ladder, flow_m3s = size_for(designer, water.regime, water.has_curve, intake, rows)
    found, courses = alternatives_of([site.wanted + site.others for site in placed])
    wanted = {id(course) for site in placed for course in site.wanted}
    designs = sized.design(sites_of([site.span for site in placed], flow_m3s), found)
    agrees = np.array([id(course) in wanted for course in courses])
    designs = _GivenDesigns(designs.sites, found, designs.appraisal, agrees)
    parts = {field.name: getattr(plan, field.name) for field in fields(Plan)} | {"water": water}
    flow_error = replace(plan, water=water).flow_error(designs.sites)
    group = DesignedSites(rows, designs, water.regime, ladder, flow_error)
    return SitePlan(**parts, placed=placed, group=group, courses=courses)
