"""What the sheet of a given site shows beyond that of a run's plant."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from headrace.report.wording import LAYOUTS, LAYOUTS_WITHOUT_MAP
from headrace.results.appraisal import AppraisalResults
from headrace.stages.sites.moves import FURTHEST_M

# Each value that a table may give, and the column of the results that holds it.
_VALUES = {
    "head_m": "gross_head_m",
    "mean_flow_m3s": "natural_m3s",
    "design_flow_m3s": "design_flow_m3s",
    "length_m": "length_m",
    "waterway": "layout",
}
_DRAWN = ("change", "moved_m", "lon", "lat", "design_flow_m3s", "npv", "npv_change")
# A given pipe need not follow the river.
_ON_A_MAP = LAYOUTS | {"pipe": LAYOUTS_WITHOUT_MAP["pipe"]}
SHEETS = 300  # of the best sites; the page would grow by 5 kB for each one more


def site_data(
    results: AppraisalResults, plants: pd.DataFrame, layouts: Mapping[str, str] = _ON_A_MAP
) -> dict[str, Any]:
    """For these of its plants. `sensitivity` has the rows of each plant_id by what was varied."""
    table = results.sensitivity[results.sensitivity["plant_id"].isin(plants["plant_id"][:SHEETS])]
    by_plant: dict[str, dict[str, Any]] = {}
    for (plant_id, varied), rows in table.groupby(["plant_id", "varied"]):
        by_plant.setdefault(str(plant_id), {})[varied] = _records(rows[list(_DRAWN)])
    return {
        "sensitivity": by_plant,
        "siteValues": _VALUES,
        "flowScale": results.study.flow.scale,
        "furthestMove": FURTHEST_M,
        "layouts": layouts,
    }


def _records(rows: pd.DataFrame) -> list[dict[str, float]]:
    return [
        {name: float(f"{value:.8g}") for name, value in row.items() if np.isfinite(value)}
        for row in rows.to_dict("records")
    ]
