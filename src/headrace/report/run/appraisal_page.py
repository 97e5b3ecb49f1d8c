"""report.html of an appraisal without a map: the sites ranked, and a sheet for each."""

from typing import Any

import pandas as pd

from headrace.report.offline import render_page
from headrace.report.packing import Packer
from headrace.report.run.sheet_data import sheet_data
from headrace.report.run.site_data import site_data
from headrace.report.wording import (
    LAYOUTS_WITHOUT_MAP,
    by_severity,
    cost_basis,
    headline,
    settings_rows,
)
from headrace.results.appraisal import AppraisalResults
from headrace.results.columns import MONTHS, described
from headrace.results.concerns import main_concerns
from headrace.results.flags import FLAGS
from headrace.results.site_map import site_durations

_TABLE = (
    *("name", "power_kw", "energy_mwh", "capital_cost", "capital_per_kw"),
    *("npv", "irr", "lcoe_per_kwh"),
)
_WATERWAY = (
    *("region", "net_head_m", "environmental_m3s", "canal_m", "tunnel_m", "penstock_m"),
    *("penstock_diameter_m", "penstock_material", "penstock_velocity_m_s"),
)
_OUTPUT = (
    *("turbine", "units", "efficiency", "full_load_hours"),
    *("revenue", "operating_cost", "payback_years"),
)
_MAP_SECTIONS = ("terrain.", "siting.", "exclude.", "viewshed.")
_SHEETS = 100


def render_appraisal(results: AppraisalResults) -> str:
    study, plants = results.study, results.plants
    data, blob = unmapped_data(results, plants)
    return render_page(
        "appraisal.html",
        study=study,
        headline=headline(results),
        notes=by_severity(results.warnings, results._notes),
        concerns=main_concerns(results._notes, plants),
        cost_basis=cost_basis(study, results.plants),
        sheets=unmapped_sheets(results, plants),
        settings=[row for row in settings_rows(study) if not row[0].startswith(_MAP_SECTIONS)],
        data=data,
        blob=blob,
    )


def unmapped_sheets(results: AppraisalResults, plants: pd.DataFrame) -> dict[str, Any]:
    """For the template site_sheets.html. `plants` are those of the results that have no place."""
    return {
        "plants": plants.to_dict("records"),
        "columns": described("sites", plants, results.study.finance.currency),
        "table": _TABLE,
        "waterway": _WATERWAY,
        "output": _OUTPUT,
        "most": _SHEETS,
        "flags": FLAGS,
    }


def unmapped_data(results: AppraisalResults, plants: pd.DataFrame) -> tuple[dict[str, Any], str]:
    """The JSON that their figures are drawn from, and the blob that its arrays lie in."""
    # Only the sites on a map have the energy of each month.
    plants = plants.drop(columns=["geometry", *MONTHS], errors="ignore").head(_SHEETS)
    pack = Packer()
    data = sheet_data(results.study, plants, site_durations(results), pack)
    data |= site_data(results, plants, LAYOUTS_WITHOUT_MAP) | {"plants": pack.table(plants)}
    return data, pack.blob()
