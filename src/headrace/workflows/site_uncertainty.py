"""The Monte Carlo analysis of given sites on a map. They stay where they are in every draw."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from headrace.stages.sites.plan import SitePlan
from headrace.workflows.monte_carlo import MonteCarlo, spread_of, totals_of


def assess_sites(
    plans: Sequence[SitePlan], counted: pd.Index
) -> tuple[pd.DataFrame, dict[str, float] | None]:
    """Columns by row of the table, and the spread of the total of the `counted` rows.

    All plans have the same random streams, so their sites share their errors.
    """
    study = plans[0].study
    settings = study.uncertainty.model_copy(update={"resitings": 0})
    energy_mwh, npv, errors = [], [], []
    for plan in plans:
        fixed = replace(plan, study=plan.study.model_copy(update={"uncertainty": settings}))
        draws = MonteCarlo(fixed).draw(range(settings.draws))
        energy_mwh.append(draws.energy_mwh)
        npv.append(draws.npv)
        errors += [(plan.cost_error, own) for own in plan.flow_error(plan.chosen.sites)]
    rows = pd.Index(np.concatenate([plan.group.rows.index for plan in plans]))
    outcomes, counts = np.array([np.hstack(energy_mwh), np.hstack(npv)]), rows.isin(counted)
    columns = pd.DataFrame(spread_of(*outcomes), rows)
    if counts.sum() < len(counted) or not counts.any():
        return columns, None
    cost_error, flow_error = np.median(errors, axis=0).tolist()
    about = {"draws": settings.draws, "resitings": 0, "cost_error": cost_error}
    return columns, about | {"flow_error": flow_error} | totals_of(*outcomes[:, :, counts])
