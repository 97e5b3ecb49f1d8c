"""Energy month by month and in each year of a record, and firm power."""

from typing import Any

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.hydrology.duration import LEVELS
from headrace.hydrology.regime import Regime
from headrace.hydrology.timing import MONTH_DAYS
from headrace.plant.design import Designs
from headrace.plant.loading import part_load, weighted_output

FIRM_EXCEEDANCE = 0.95
_WHOLE_YEAR_DAYS = 330
_PLANTS_AT_ONCE = 500


def monthly_energy_mwh(designs: Designs, regime: Regime) -> Floats | None:
    """(plant, month), or None where the seasons of the flow are unknown."""
    intakes = designs.sites.intake
    monthly = np.empty((len(intakes), 12))
    for some in _batches(designs):
        shares = regime.month_shares(regime.shapes.of_node[intakes[some]])
        if shares is None:
            return None
        output = _output(designs, some, regime.available_m3s(intakes[some]))
        monthly[some] = np.einsum("pml,pl->pm", shares, output)
    return _scaled(monthly, monthly.sum(axis=1), designs)


def energy_by_year_mwh(
    designs: Designs, regime: Regime, dates: Any, gauged: Floats
) -> tuple[Ints, Floats]:
    """The whole years of a record, and the energy by (plant, year)."""
    year = dates.astype("datetime64[Y]").astype(np.int64) + 1970
    years, index, days = np.unique(year, return_inverse=True, return_counts=True)
    whole = days >= _WHOLE_YEAR_DAYS
    yearly, mean = _output_by_period(designs, regime, index, gauged)
    return years[whole], _scaled(yearly[:, whole], mean, designs)


def monthly_energy_of_days_mwh(
    designs: Designs, regime: Regime, dates: Any, gauged: Floats
) -> Floats:
    """`monthly_energy_mwh` with each day of a record at one level, as format 1 has it."""
    month = dates.astype("datetime64[M]").astype(np.int64) % 12
    monthly = _output_by_period(designs, regime, month, gauged)[0] * MONTH_DAYS
    return _scaled(monthly, monthly.sum(axis=1), designs)


def _output_by_period(
    designs: Designs, regime: Regime, period: Ints, gauged: Floats
) -> tuple[Floats, Floats]:
    """The mean output by (plant, period), and over the whole curve.

    Each river is taken to be as high on its own curve as the gauge is on that day.
    """
    rank = np.argsort(np.argsort(-gauged, kind="stable"))
    level = ((rank + 0.5) / len(rank) * len(LEVELS)).astype(np.int64)
    days, intakes = np.bincount(period), designs.sites.intake
    time = np.zeros((len(days), len(LEVELS)))
    np.add.at(time, (period, level), 1 / days[period])
    by_period, mean = np.empty((len(intakes), len(days))), np.empty(len(intakes))
    for some in _batches(designs):
        output = _output(designs, some, regime.available_m3s(intakes[some]))
        by_period[some], mean[some] = output @ time.T, output.mean(axis=1)
    return by_period, mean


def firm_power_kw(designs: Designs, regime: Regime) -> Floats:
    """At the flow that is available for FIRM_EXCEEDANCE of the time. NaN without a curve."""
    output = np.full(len(designs.best), np.nan)
    for some in _batches(designs) if designs.appraisal.duty else ():
        available_m3s = regime.available_m3s(designs.sites.intake[some])
        firm_m3s = np.quantile(available_m3s, [1 - FIRM_EXCEEDANCE], axis=1, method="hazen").T
        output[some] = _output(designs, some, firm_m3s)[:, 0]
    return np.asarray(output * designs.of_best(designs.appraisal.power_kw))


def _batches(designs: Designs) -> list[Ints]:
    """At least one, which may be empty."""
    count = len(designs.best)
    return np.array_split(np.arange(count), 1 + count // _PLANTS_AT_ONCE)


def _scaled(outputs: Floats, whole: Floats, designs: Designs) -> Floats:
    energy_mwh = designs.of_best(designs.appraisal.energy_mwh)
    return np.asarray(outputs * (energy_mwh / np.where(whole == 0, 1, whole))[:, None])


def _output(designs: Designs, plants: Ints, available_m3s: Floats) -> Floats:
    """Power over full power, at flows by (plant, flow)."""
    appraisal, way, best = designs.appraisal, designs.appraisal.waterway, designs.best[plants]
    output, loss_share = np.full(available_m3s.shape, np.nan), way.flow_loss_share
    for index, turbine in enumerate(appraisal.assumed.turbines):
        if (has := appraisal.turbine[best] == index).any():
            rows = best[has, None]
            design_m3s = appraisal.design_flow_m3s[rows]
            load = np.minimum(available_m3s[has] / design_m3s, 1)
            loads = part_load(turbine, load, design_m3s, way.net_head_m[rows])
            output[has] = weighted_output(*loads, loss_share[rows])
    return output
