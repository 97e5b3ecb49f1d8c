"""Stage: Monte Carlo analysis of energy and NPV, and of how robust the siting is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.plant.uncertainty import correlate_along_rivers
from headrace.settings import Study
from headrace.stages.cache import StageCache
from headrace.stages.siting.choice import Choice
from headrace.stages.siting.exposure import Exposed, Exposure
from headrace.stages.siting.plan import Plan
from headrace.stages.siting.valuation import Figures
from headrace.workflows.parallel import Runner

PERCENTILES = (10, 50, 90)
_DRAWS_PER_BATCH = 20


class Draws(NamedTuple):
    """The outcome of some draws."""

    energy_mwh: Floats  # (draw, plant)
    npv: Floats
    node_chosen: Ints | int  # in how many of the re-sitings each node's step is bypassed
    reach_chosen: Ints | int


@dataclass(frozen=True)
class Uncertainty:
    plant_columns: dict[str, Floats]
    node_share: Floats  # NaN if the siting was never redone
    reach_share: Floats
    totals: dict[str, float]


class _Errors(NamedTuple):
    flow: float  # in standard deviations
    price: float
    cost: Floats  # for each reach
    height_m: Floats  # for each node


class MonteCarlo:
    """Each draw has its own random stream, so any share of them can be made anywhere."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._settings = plan, plan.study.uncertainty
        designs, self._exposure = plan.chosen, Exposure(plan.water.regime, plan.study.finance)
        figures = Figures.of(designs.appraisal).take(designs.best)
        self._chosen = self._exposure.of(designs.sites, figures)
        if self._settings.resitings:
            self._possible = np.flatnonzero(~np.isnan(plan.value))
            figures = plan.figures.take(self._possible)
            self._candidates = self._exposure.of(plan.search.sites(self._possible), figures)

    def draw(self, draws: Sequence[int]) -> Draws:
        network, outcomes = self._plan.terrain.network, []
        node_chosen = np.zeros(network.size, np.int64)
        reach_chosen = np.zeros(len(network.next_reach), np.int64)
        for draw in draws:
            errors = self._errors(draw)
            outcomes.append(self._outcome(self._chosen, errors)[:2])
            if draw < self._settings.resitings:
                bypassed = self._plan.search.bypassing(self._resite(errors)) > 0
                node_chosen += bypassed
                reach_chosen[np.unique(network.reach[bypassed])] += 1
        energy_mwh, npv = np.array(outcomes, np.float32).transpose(1, 0, 2)
        counts = (node_chosen, reach_chosen) if node_chosen.any() else (0, 0)
        return Draws(energy_mwh, npv, *counts)

    def _errors(self, draw: int) -> _Errors:
        by, network = self._settings, self._plan.terrain.network
        rng = np.random.default_rng([by.seed, draw])
        flow, price, cost = rng.standard_normal(3)
        costs = (cost + rng.standard_normal(len(network.next_reach))) / np.sqrt(2)
        alike = np.exp(-network.step_m / by.height_correlation_m)
        height = correlate_along_rivers(network.next_node, alike, rng.standard_normal(network.size))
        factors = float(np.exp(by.price_error * price)), np.exp(self._plan.cost_error * costs)
        return _Errors(float(flow), *factors, by.height_error_m * height)

    def _outcome(self, plants: Exposed, errors: _Errors) -> tuple[Floats, Floats, Floats]:
        """Energy, NPV and gross power."""
        plan, sites = self._plan, plants.sites
        extra_m = errors.height_m[sites.intake] - errors.height_m[sites.powerhouse]
        head = np.maximum(1 + plan.head_is_from_dem * extra_m / sites.gross_head_m, 0)
        log_flow = plan.flow_error(sites) * errors.flow
        cost = errors.cost[plan.terrain.network.reach[sites.intake]]
        real = self._exposure.figures(plants, log_flow, head, cost)
        npv = real.npv(plan.study.finance.with_prices_times(errors.price))
        return real.energy_mwh, npv, sites.gross_power_kw * head * np.exp(log_flow)

    def _resite(self, errors: _Errors) -> Ints:
        plan, limits = self._plan, self._plan.study.siting
        energy_mwh, npv, power_kw = self._outcome(self._candidates, errors)
        value = plan.value.copy()
        if limits.target_power_kw:
            value[self._possible[power_kw < limits.target_power_kw]] = np.nan
        else:
            by_objective = {"npv": npv, "energy": energy_mwh, "power": power_kw}
            value[self._possible] = by_objective[limits.objective]
        return Choice(plan.search, value).within_cap()


def assess_uncertainty(plan: Plan, runner: Runner) -> Uncertainty | None:
    study, count = plan.study, plan.study.uncertainty.draws
    if not count or not plan.terrain.network.size:
        return None
    draws = [range(i, min(i + _DRAWS_PER_BATCH, count)) for i in range(0, count, _DRAWS_PER_BATCH)]
    here = None if runner.scheduler else MonteCarlo(plan)
    prepare, progress = (
        partial(_monte_carlo, study),
        partial(plan.progress, "Running the Monte Carlo analysis"),
    )
    batches = runner.map(
        [study], MonteCarlo.draw, draws, prepare, progress, ready=here, threaded=True
    )
    return _summarise(plan, batches)


def spread_of(energy_mwh: Floats, npv: Floats) -> dict[str, Floats]:
    """Over the draws, which come first."""
    low_to_high = np.percentile(np.array([energy_mwh, npv], float), PERCENTILES, axis=1)
    return {
        **{f"energy_p{p}_mwh": row[0] for p, row in zip(PERCENTILES, low_to_high, strict=True)},
        **{f"npv_p{p}": row[1] for p, row in zip(PERCENTILES, low_to_high, strict=True)},
        "chance_of_profit": (npv > 0).mean(axis=0),
    }


def totals_of(energy_mwh: Floats, npv: Floats) -> dict[str, float]:
    totals = spread_of(*(np.nansum(values, axis=1, dtype=float) for values in (energy_mwh, npv)))
    return {name: float(value) for name, value in totals.items()}


def _monte_carlo(study: Study) -> MonteCarlo:
    return MonteCarlo(StageCache().plan(study))


def _summarise(plan: Plan, batches: Iterable[Draws]) -> Uncertainty:
    settings, outcomes = plan.study.uncertainty, []
    network = plan.terrain.network
    node_chosen, reach_chosen = np.zeros(network.size), np.zeros(len(network.next_reach))
    for batch in batches:
        outcomes.append(np.array(batch[:2], np.float32))
        node_chosen, reach_chosen = node_chosen + batch[2], reach_chosen + batch[3]
    energy_mwh, npv = np.concatenate(outcomes, axis=1)
    resitings = min(settings.resitings, settings.draws)
    node_share, reach_share = (
        count / (resitings or np.nan) for count in (node_chosen, reach_chosen)
    )
    plant_id = plan.search.bypassing(plan.chosen_candidates)
    steps, shares = (np.bincount(plant_id, weights)[1:] for weights in (None, node_share))
    flow_errors = plan.flow_error(plan.chosen.sites)
    flow_error = float(np.median(flow_errors)) if len(flow_errors) else settings.flow_error
    return Uncertainty(
        spread_of(energy_mwh, npv) | {"chosen_share": shares / steps},
        node_share,
        reach_share,
        {"draws": settings.draws, "resitings": resitings, "cost_error": plan.cost_error}
        | {"flow_error": flow_error}
        | totals_of(energy_mwh, npv),
    )
