"""One study's choice of plants. Each part is worked out when it is first asked for."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from headrace.arrays import Bools, Floats, Ints
from headrace.constants import HOURS_PER_YEAR
from headrace.lazy import lazy
from headrace.notes import Notes
from headrace.plant.appraisal import planning_energy_mwh, yearly_energy_mwh
from headrace.plant.costs.base import CostModel
from headrace.plant.design import Designer, Designs
from headrace.plant.layouts import Alternatives
from headrace.plant.sites import Sites
from headrace.progress import Progress
from headrace.settings import Study
from headrace.siting.connectivity import connectivity_index
from headrace.stages.constraints.build import Constraints
from headrace.stages.constraints.ice import Ice
from headrace.stages.flow.water import Water
from headrace.stages.names import Names
from headrace.stages.prices.connections import Connections
from headrace.stages.siting.area import Areas
from headrace.stages.siting.choice import Choice
from headrace.stages.siting.ledger import Ledger, ceiling_for
from headrace.stages.siting.search import Search
from headrace.stages.siting.skipping import Skipping, SkippingByParts
from headrace.stages.siting.valuation import Figures, Valuer
from headrace.stages.terrain.build import Terrain

# Fewer candidates are all designed in less time than their bounds take to prepare.
LEAST_TO_SKIP = 50_000
# More are searched river system by river system, where no cap or front ties those together.
MOST_AT_ONCE = 3_500_000


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    study: Study
    water: Water
    constraints: Constraints
    ice: Ice
    areas: Areas | None
    names: Names
    connections: Connections
    valuer: Valuer
    search: Search
    most_powerful: Callable[[], Alternatives]  # the layouts of `search.most_powerful`
    own_turbines: list[str]
    keeps_figures: bool
    notes: Notes  # from the stages
    progress: Progress

    @property
    def terrain(self) -> Terrain:
        return self.water.terrain

    @lazy
    def designer(self) -> Designer:
        shared = self.valuer.designer
        return replace(shared, assumed=replace(shared.assumed, finance=self.study.finance))

    @property
    def cost_error(self) -> float:
        return cost_error_of(self.study, self.designer.assumed.cost_model)

    def flow_error(self, sites: Sites) -> Floats:
        """The study's own, or else what was measured for the water balance on such rivers."""
        settings, measured = self.study.uncertainty, self.water.natural.flow_error
        if measured is None or "flow_error" in settings.model_fields_set:
            return np.full(len(sites.intake), settings.flow_error)
        return measured.at(sites.intake, settings.flow_error)

    @property
    def head_is_from_dem(self) -> Bools | bool:
        """For each chosen plant, or for all."""
        return True

    @lazy
    def figures(self) -> Figures:
        """Of every allowed candidate, and maybe of others."""
        search, progress = self.search, partial(self.progress, "Pricing every candidate")
        wanted = search.falls if self.keeps_figures else search.allowed
        finance = self.study.finance
        return self.valuer.value(search.sites, wanted, finance, progress, self.keeps_figures)

    @lazy
    def value(self) -> Floats:
        """What the objective makes of each candidate; NaN for one that cannot be chosen."""
        objective = self.study.siting.objective
        if objective in ("power", "least-river"):
            return self.search.gross_power_kw if objective == "power" else self.search.least_river()
        value = (
            self.figures.npv(self.study.finance) if objective == "npv" else self.figures.energy_mwh
        )
        return np.where(self.search.allowed, value, np.nan)

    @lazy
    def choice(self) -> Choice:
        if not self._skips:
            return Choice(self.search, self.value)
        designer, search, limits = self.designer, self.search, self.study.siting
        progress = partial(self.progress, "Pricing every candidate")
        if self.keeps_figures:
            return Skipping(search, self.valuer.ledger(designer, search), progress)
        if limits.is_capped or limits.frontier_points or len(search.allowed) <= MOST_AT_ONCE:
            return Skipping(
                search, Ledger(designer, ceiling_for(designer, search), search), progress
            )
        return SkippingByParts(search, designer, MOST_AT_ONCE, progress)

    @property
    def _skips(self) -> bool:
        """Whether to design only candidates that can win. It changes no plant."""
        study, drawn = self.study, self.study.uncertainty
        needs_all = drawn.draws and drawn.resitings
        # Then all prices share one set of figures, which is quicker than a search for each.
        shares_all = self.keeps_figures and not study.design_follows_price
        if study.siting.objective != "npv" or needs_all or shares_all:
            return False
        count, is_bounded = self.search.allowed.sum(), self.designer.assumed.cost_model.is_monotonic
        return bool(is_bounded and count >= LEAST_TO_SKIP)

    @lazy
    def chosen_candidates(self) -> Ints:
        return self.choice.within_cap()

    @lazy
    def chosen(self) -> Designs:
        if self.study.siting.objective == "power" and not self.study.siting.is_capped:
            return self.by_power
        return self.design(self.chosen_candidates)

    @lazy
    def bypassed(self) -> list[Ints]:
        """For each chosen plant, the nodes from its intake down to its powerhouse."""
        sites, network = self.chosen.sites, self.terrain.network
        return [network.path(*ends) for ends in zip(sites.intake, sites.powerhouse, strict=True)]

    def waterway_lines(self, row: int) -> Iterable[tuple[str, Floats]]:
        """The kind and the grid positions of each line of one alternative of a chosen plant."""
        found = self.chosen.alternatives
        layout = list(self.designer.layouts.values())[int(found.layout[row])]
        return layout.lines(self.chosen.sites.take(slice(found.site[row], found.site[row] + 1)))

    @lazy
    def by_power(self) -> Designs:
        """The most powerful set, without any cap."""
        return self.designer.design(self.search.most_powerful, self.most_powerful())

    def design(self, candidates: Ints) -> Designs:
        return self.designer.design(self.search.sites(candidates))

    @lazy
    def chosen_shares(self) -> Floats:
        """(plant, polygon of `siting.area`). Without an area, the map is the one polygon."""
        return self._shares(self.chosen)

    def _shares(self, designs: Designs) -> Floats:
        sites = designs.sites
        return self.areas.shares(sites) if self.areas else np.ones((len(sites.intake), 1))

    @lazy
    def potential_by_area(self) -> dict[str, Floats]:
        sites, sizes = self.by_power.sites, self.designer.sizes
        flow_m3s, hours = sites.flow_m3s, self.study.plant.full_load_hours
        if sizes:
            flow_m3s, hours = sizes.mean_available_m3s[sites.intake], HOURS_PER_YEAR
        planning_mwh = planning_energy_mwh(flow_m3s, sites.gross_head_m, hours)
        technical_mwh = np.nan_to_num(self.figures_of(self.by_power)["energy_mwh"])
        chosen, shares = self.figures_of(self.chosen), self._shares(self.by_power)
        water, paying_mwh = self.water, np.where(chosen["npv"] > 0, chosen["energy_mwh"], 0)
        theoretical_kw = (
            self.areas.theoretical_kw(water) if self.areas else water.theoretical_kw.sum()[None]
        )
        return {
            "theoretical_mwh": yearly_energy_mwh(theoretical_kw, HOURS_PER_YEAR),
            "planning_mwh": (planning_mwh[:, None] * shares).sum(axis=0),
            "technical_mwh": (technical_mwh[:, None] * shares).sum(axis=0),
            "financial_mwh": (paying_mwh[:, None] * self.chosen_shares).sum(axis=0),
        }

    @lazy
    def potential(self) -> dict[str, float]:
        return {name: float(mwh.sum()) for name, mwh in self.potential_by_area.items()}

    def figures_of(self, designs: Designs) -> dict[str, Floats]:
        """Those that add up, for each plant in its best layout."""
        appraisal = designs.appraisal
        figures = {
            "power_kw": appraisal.power_kw,
            "energy_mwh": appraisal.energy_mwh,
            "capital_cost": appraisal.costs.capital_cost,
            "npv": appraisal.npv,
        }
        return {name: designs.of_best(values) for name, values in figures.items()}

    def totals(self, designs: Designs) -> dict[str, float]:
        sites = designs.sites
        return {
            "plants": len(sites.intake),
            "gross_power_kw": float(sites.gross_power_kw.sum()),
            **{name: float(np.nansum(values)) for name, values in self.figures_of(designs).items()},
            "depleted_km": float(sites.length_m.sum() / 1000),
            "connectivity_index": self.connectivity(sites.intake),
        }

    def connectivity(self, new_weirs: Ints) -> float:
        """With today's weirs and these."""
        network, weirs = self.terrain.network, np.append(self.constraints.intakes, new_weirs)
        passability = self.study.siting.weir_passability
        return connectivity_index(network.next_node, network.step_m, weirs, passability)

    def frontier(self) -> pd.DataFrame:
        rows, count = [], self.study.siting.frontier_points
        for against in ("length", "weirs") if count else ():
            self.progress("Tracing the Pareto front", 0.5 * (against == "weirs"))
            for point in self.choice.frontier(against).trace(count):
                rows.append({"against": against, **self.totals(self.design(point.chosen))})
        return pd.DataFrame(rows, columns=["against", *self.totals(self.chosen)])


def cost_error_of(study: Study, model: CostModel) -> float:
    """The stated one, or else the one that was measured on built plants."""
    settings, measured = study.uncertainty, model.pricing.cost_error
    is_stated = "cost_error" in settings.model_fields_set
    return (settings.cost_error if is_stated else measured or settings.cost_error) or 0.0
