"""report.html of an appraisal without a map: the sites ranked, and a sheet for each."""

from headrace.report.offline import render_page
from headrace.report.packing import Packer
from headrace.report.run.sheet_data import sheet_data
from headrace.report.run.site_data import site_data
from headrace.report.wording import (
    by_severity,
    cost_basis,
    headline,
    settings_rows,
)
from headrace.results.appraisal import AppraisalResults
from headrace.results.columns import described
from headrace.results.concerns import main_concerns
from headrace.results.flags import FLAGS
from headrace.results.site_map import site_durations

TABLE = (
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
    study, plants, pack = results.study, results.plants, Packer((0.0, 0.0), 1.0)
    data = sheet_data(study, plants, site_durations(results), pack) | site_data(results)
    data |= {"plants": pack.table(plants)}
    return render_page(
        "appraisal.html",
        study=study,
        headline=headline(results),
        notes=by_severity(results.warnings, results._notes),
        concerns=main_concerns(results._notes, plants),
        cost_basis=cost_basis(study, results.plants),
        columns=described("sites", plants, study.finance.currency),
        plants=plants.to_dict("records"),
        table=TABLE,
        waterway=_WATERWAY,
        output=_OUTPUT,
        sheets=_SHEETS,
        flags=FLAGS,
        settings=[row for row in settings_rows(study) if not row[0].startswith(_MAP_SECTIONS)],
        data=data,
        blob=pack.blob(),
    )
