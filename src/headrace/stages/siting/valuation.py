"""Stage: every candidate plant laid out and priced, in batches."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from headrace.arrays import Bools, Floats, Ints, Values
from headrace.hydrology.flow import design_flood_m3s
from headrace.plant.appraisal import Appraisal, Assumptions
from headrace.plant.costs.base import CostModel
from headrace.plant.design import Designer, best_alternatives
from headrace.plant.finance import Account, Finance
from headrace.plant.layouts import Alternatives, lay_out
from headrace.plant.layouts.base import Layout
from headrace.plant.sites import Sites, Surroundings
from headrace.plant.sizing import Sizes
from headrace.plant.timeline import PresentValue
from headrace.settings import Study
from headrace.stages.flow.water import Water
from headrace.stages.prices.connections import Connections
from headrace.stages.siting.ledger import Ledger, Waterways, ceiling_for
from headrace.stages.siting.search import Search
from headrace.stages.siting.turbines import TurbineTypes
from headrace.threads import on_threads

_BATCH = 16_000


class Figures(NamedTuple):
    """What NPV follows from. What the study's terms do not need is one number, to save memory."""

    energy_mwh: Floats
    capital_cost: Floats
    operating_cost: Floats
    design_flow_m3s: Floats
    price_factor: Values = 1.0
    used_gross_kw: Values = 0.0

    @classmethod
    def of(cls, appraisal: Appraisal) -> "Figures":
        costs, terms = appraisal.costs, appraisal.assumed.finance
        # Without a curve, the figures may be shared by studies with other fees.
        may_pay_per_kw = terms.water_fee_per_kw or not appraisal.duty
        return cls(
            appraisal.energy_mwh,
            costs.capital_cost,
            costs.operating_cost,
            appraisal.design_flow_m3s,
            appraisal.price_factor if terms.monthly_price_factors else 1.0,
            appraisal.used_gross_kw if may_pay_per_kw else 0.0,
        )

    def npv(self, finance: Finance) -> Floats:
        account = Account(*(getattr(self, name) for name in Account._fields))
        return PresentValue(finance).npv(account)

    def take(self, which: Ints) -> "Figures":
        return Figures._make(one[which] if isinstance(one, np.ndarray) else one for one in self)


def build_designer(
    study: Study,
    layouts: Mapping[str, Layout],
    water: Water,
    connections: Connections,
    cost_model: CostModel,
    turbines: TurbineTypes,
    sizes: Sizes | None,
) -> Designer:
    # Where no design depends on the finance, it is withheld, so that all prices share the figures.
    finance = study.finance if sizes or study.plant.penstock_sizing == "economic" else Finance()
    assumed = Assumptions(study.plant, turbines.chosen, cost_model, finance)
    return Designer(layouts, surroundings_of(water, connections), assumed, sizes)


def surroundings_of(water: Water, connections: Connections) -> Surroundings:
    flood_m3s = design_flood_m3s(water.terrain.network.catchment_km2, water.natural_m3s)
    lines = connections.power_line.strip, connections.road.strip, connections.intake_road
    return Surroundings(*lines, flood_m3s)


@dataclass
class LaidOut:
    """What is kept of the candidates' layouts, for studies on the same ground."""

    alternatives: dict[int, Alternatives] = field(default_factory=dict)  # batch by batch
    waterways: Waterways | None = None


@dataclass
class Valuer:
    """Later scenarios can reuse its work: what is laid out while the ground is the same, and the
    figures or the ledger while the water and the costs are too.
    """

    designer: Designer
    laid_out: LaidOut
    figures: dict[int, Figures] = field(default_factory=dict)
    _ledger: Ledger | None = None

    def ledger(self, designer: Designer, search: Search) -> Ledger:
        """`designer` is its own, with the study's terms of finance."""
        kept = self.laid_out
        shape = len(designer.layouts), len(search.candidates.intake)
        kept.waterways = kept.waterways or Waterways(*shape)
        self._ledger = self._ledger or Ledger(
            designer, ceiling_for(designer, search), search, kept.waterways
        )
        return self._ledger

    def value(
        self,
        sites_at: Callable[[Ints], Sites],
        wanted: Bools,
        finance: Finance,
        progress: Callable[[float], None],
        keep: bool,
    ) -> Figures:
        """Each wanted candidate in its best layout; NaN for the others.

        Batches may be kept only if the same candidates are wanted every time.
        """
        indices = np.flatnonzero(wanted)

        def value_batch(first: int) -> Figures:
            found, figures = self.laid_out.alternatives.get(first), self.figures.get(first)
            if found is None or figures is None:
                sites = sites_at(indices[first : first + _BATCH])
                found = found or lay_out(self.designer.layouts, sites)
                figures = Figures.of(self.designer.design(sites, found).appraisal)
                if keep:
                    self.laid_out.alternatives[first], self.figures[first] = found, figures
            return figures.take(best_alternatives(found.site, figures.npv(finance)))

        table: dict[str, Floats] = defaultdict(lambda: np.full(len(wanted), np.nan))
        firsts = range(0, len(indices), _BATCH)
        for first, figures in zip(firsts, on_threads(value_batch, firsts), strict=True):
            for name, values in figures._asdict().items():
                if isinstance(values, np.ndarray):
                    table[name][indices[first : first + _BATCH]] = values
            progress(first / len(indices))
        needed = (name for name in Figures._fields if name not in Figures._field_defaults)
        return Figures(**{name: table[name] for name in (*needed, *table)})
