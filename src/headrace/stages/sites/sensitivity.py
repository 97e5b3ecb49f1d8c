"""How a given site's figures answer to another design flow, and to errors in what it rests on."""

from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.plant.appraisal import Appraisal
from headrace.plant.layouts import Alternatives
from headrace.plant.uncertainty import Capture
from headrace.settings import Study
from headrace.stages.sites.groups import DesignedSites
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
    designs, by, finance = group.designs, study.uncertainty, study.finance
    sites, figures = designs.sites, Figures.of(designs.appraisal).take(designs.best)
    capture = Capture.of(group.regime.relative_available(node) for node in sites.intake)
    each, mean_m3s = np.arange(len(sites.intake)), group.regime.mean_m3s[sites.intake]
    log_design = np.nan_to_num(np.log(figures.design_flow_m3s / np.maximum(mean_m3s, 1e-9)))
    for side in (-1, 1):
        log_flow, log_price, log_cost = (
            side * _SPREAD * np.array([by.flow_error, by.price_error, cost_error])
        )
        head = np.maximum(1 + side * _SPREAD * head_error_m / sites.gross_head_m, 0)
        taken = np.exp(capture.at(each, log_design, log_flow) - capture.at(each, log_design))
        rate = max(finance.interest_rate + side * _RATE_CHANGE, 0.0)
        cases = {
            "price": (
                np.expm1(log_price),
                figures,
                finance.model_copy(
                    update={"price_per_kwh": finance.price_per_kwh * np.exp(log_price)}
                ),
            ),
            "cost": (np.expm1(log_cost), figures.scaled(cost=np.exp(log_cost)), finance),
            "flow": (np.expm1(log_flow), figures.scaled(energy=taken), finance),
            "head": (head - 1, figures.scaled(energy=head), finance),
            "interest_rate": (
                rate - finance.interest_rate,
                figures,
                finance.model_copy(update={"interest_rate": rate}),
            ),
        }
        for varied, (change, changed, terms) in cases.items():
            yield Case(varied, change + np.zeros(len(each)), changed, changed.npv(terms))
