"""What plants yield and cost if the flow, the head or the costs are not what was thought."""

from functools import partial
from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints, Values
from headrace.hydrology.regime import Regime
from headrace.plant.finance import Finance
from headrace.plant.sites import Sites
from headrace.plant.sizing import price_weights
from headrace.plant.uncertainty import Capture
from headrace.stages.siting.valuation import Figures


class Exposed(NamedTuple):
    """Plants that keep their layout and their size."""

    sites: Sites
    figures: Figures
    curve: Ints
    log_design: Floats  # over the natural mean flow
    log_taken: Floats


class Exposure:
    """For intakes at any node, or `only` at these."""

    def __init__(self, regime: Regime, finance: Finance, only: Ints | None = None) -> None:
        nodes, self._curve = regime.alike(only)
        self._mean_m3s = regime.mean_m3s
        self._capture = Capture.of(map(regime.relative_available, nodes))
        weights = price_weights(regime, nodes, finance.monthly_price_factors)
        self._worth = weights and Capture.of(map(regime.relative_available, nodes), weights)

    def of(self, sites: Sites, figures: Figures) -> Exposed:
        relative = figures.design_flow_m3s / np.maximum(self._mean_m3s[sites.intake], 1e-9)
        curve, log_design = self._curve[sites.intake], np.nan_to_num(np.log(relative))
        return Exposed(sites, figures, curve, log_design, self._capture.at(curve, log_design))

    def figures(
        self, plants: Exposed, log_flow: Values = 0.0, head: Values = 1.0, cost: Values = 1.0
    ) -> Figures:
        """`head` and `cost` are factors, and `log_flow` is the log of one."""
        taken = self._capture.at(plants.curve, plants.log_design, log_flow) - plants.log_taken
        thought = plants.figures
        real = thought._replace(
            energy_mwh=thought.energy_mwh * head * np.exp(taken),
            capital_cost=thought.capital_cost * cost,
            operating_cost=thought.operating_cost * cost,
            used_gross_kw=thought.used_gross_kw * head * np.exp(taken),
        )
        if not self._worth:
            return real
        # More water adds most in the months in which the turbine is not full.
        at = partial(self._worth.at, plants.curve, plants.log_design)
        factor = thought.price_factor * np.exp(at(log_flow) - at() - taken)
        return real._replace(price_factor=factor)
