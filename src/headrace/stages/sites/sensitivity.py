"""How a given site's figures answer to another design flow, and to errors in what it rests on."""

from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.plant.appraisal import Appraisal
from headrace.plant.layouts import Alternatives
from headrace.settings import Study
from headrace.stages.sites.groups import DesignedSites
from headrace.stages.siting.exposure import Exposure
from headrace.stages.siting.valuation import Figures

# One case in ten is lower, and one in ten higher, than this many standard deviations.
_SPREAD = NormalDist().inv_cdf(0.9)
_RATE_CHANGE = 0.02  # our assumption


class Case(NamedTuple):
    """One thing changed at every site of a group. The plants keep their layout and size."""

    varied: str
    change: Floats
    figures: Figures
    npv: Floats


def at_every_size(group: DesignedSites) -> tuple[Ints, Appraisal] | None:
    """The site of each row, and its chosen waterway at each design flow that is on offer."""
    if not group.ladder or not group.ladder.sizes:
        return None
    designs, count = group.designs, group.ladder.sizes.count
    rows, found = np.repeat(designs.best, count), designs.alternatives
    repeated = Alternatives(found.layout[rows], found.site[rows], found.alignment.take(rows))
    size = np.tile(np.arange(count), len(designs.best))
    return repeated.site, group.ladder.appraise(designs.sites, repeated, size)


def with_errors(
    group: DesignedSites, study: Study, cost_error: float, head_error_m: Floats
) -> Iterator[Case]:
    """Each error of [uncertainty] in turn, low and then high, and the discount rate."""
    designs, finance = group.designs, study.finance
    sites, figures = designs.sites, Figures.of(designs.appraisal).take(designs.best)
    exposure = Exposure(group.regime, finance, sites.intake)
    plants = exposure.of(sites, figures)
    for spread in (-_SPREAD, _SPREAD):
        price, cost = np.exp(spread * np.array([study.uncertainty.price_error, cost_error]))
        head = np.maximum(1 + spread * head_error_m / sites.gross_head_m, 0)
        own = group.flow_error
        log_flow = spread * (study.uncertainty.flow_error if own is None else own)
        rate = max(finance.interest_rate + np.sign(spread) * _RATE_CHANGE, 0.0)
        at_rate = finance.model_copy(update={"interest_rate": rate})
        cases = {
            "price": (price - 1, figures, finance.with_prices_times(price)),
            "cost": (cost - 1, exposure.figures(plants, cost=cost), finance),
            "flow": (np.expm1(log_flow), exposure.figures(plants, log_flow), finance),
            "head": (head - 1, exposure.figures(plants, head=head), finance),
            "interest_rate": (rate - finance.interest_rate, figures, at_rate),
        }
        for varied, (change, changed, terms) in cases.items():
            yield Case(varied, change + np.zeros(len(head)), changed, changed.npv(terms))
