"""The sheets of results.xlsx."""

from collections.abc import Iterator
from typing import Any

from headrace.io.write.formulas import FormulaSheet
from headrace.io.write.workbook import Field, Sheet
from headrace.notes import listed
from headrace.report.run.finance_sheet import finance_sheets
from headrace.report.wording import (
    LAYOUTS,
    LAYOUTS_WITHOUT_MAP,
    SCREENING,
    by_severity,
    doubt_sentence,
    plain,
    sentence,
    settings_rows,
)
from headrace.results.appraisal import AppraisalResults
from headrace.results.columns import Column, described
from headrace.results.flags import FLAGS
from headrace.results.run import Results
from headrace.results.terrain_doubt import doubt_columns

_TOTALS = ("plants", "power_kw", "energy_mwh", "capital_cost", "npv", "depleted_km")


def plant_sheets(results: Results | AppraisalResults) -> dict[str, Sheet | FormulaSheet]:
    plants, study = results.plants.drop(columns="geometry", errors="ignore"), results.study
    table, on_map, layouts = "sites", [], LAYOUTS_WITHOUT_MAP
    if isinstance(results, Results):
        table, layouts = "plants", LAYOUTS
        on_map = [("Coordinates", "Working CRS", results._dem.frame.crs.name)]
    elif results._map:
        layouts = LAYOUTS_WITHOUT_MAP | LAYOUTS
        on_map = [("Coordinates", "Working CRS", results._map.plan.terrain.dem.frame.crs.name)]
    columns = described(table, plants, study.finance.currency)
    fields = [_field(name, about) for name, about in columns.items()]
    notes = [(text, "") for text in (study.title, study.note, SCREENING) if text]
    for severity, texts in by_severity(results.warnings, results._notes).items():
        notes += [(text, severity) for text in texts]
    return {
        "Plants": Sheet(fields, plants.itertuples(index=False, name=None), filtered=True),
        "Summary": Sheet(
            [Field("Total", 40, wrap=True), Field("Value", 18, "#,##0.0"), Field("Unit")],
            _totals(results),
        ),
        **_further_sheets(results),
        **finance_sheets(plants, study.finance),
        "Warnings": Sheet([Field("Read before quoting", 130, wrap=True), Field("Severity")], notes),
        "Key": Sheet(
            [Field("In plants.csv", 24), Field("Heading", 40), Field("Meaning", 90, wrap=True)],
            [
                *((name, about.heading(), plain(about.meaning)) for name, about in columns.items()),
                *on_map,
                *((name, "Layout", f"{label}.") for name, label in layouts.items()),
                *((flag, "Caveat", sentence(meaning)) for flag, meaning in FLAGS.items()),
            ],
        ),
        "Settings": Sheet(
            [Field("Setting", 40), Field("Value", 40)],
            [(key, str(value)) for key, value in settings_rows(study)],
        ),
    }


def _further_sheets(results: Results | AppraisalResults) -> dict[str, Sheet]:
    name, table = (
        ("areas", results.areas.drop(columns="geometry"))
        if isinstance(results, Results)
        else ("sensitivity", results.sensitivity)
    )
    columns = described(name, table, results.study.finance.currency)
    fields = [_field(name, about) for name, about in columns.items()]
    sheet = Sheet(fields, table.itertuples(index=False, name=None), filtered=True)
    return {name.capitalize(): sheet} if len(table) else {}


def _field(name: str, about: Column) -> Field:
    digits = "0" if about.decimals is None else "#,##0"
    decimals = "." + "0" * about.decimals if about.decimals else ""
    width = 26 if name in ("caveats", "name", "area") else 15
    return Field(about.heading(), width, digits + decimals + "%" * (about.factor == 100))


def _totals(results: Results | AppraisalResults) -> Iterator[tuple[str, Any, str]]:
    summary = results.summary
    totals = {name: summary[name] for name in _TOTALS if name in summary}
    currency, doubt = results.study.finance.currency, ""
    if isinstance(results, Results):
        totals |= results.potential | doubt_columns(results.plants)
        doubt = doubt_sentence(results.plants, currency)
    # A run has the same totals as one scenario of a sweep.
    for name, about in described("scenarios", totals, currency).items():
        yield about.label, about.factor * totals[name], about.shown_unit
    if doubt:
        yield doubt, "", ""
    if left_out := summary.get("left_out"):
        yield f"These are the totals of the best set, without {listed(left_out)}.", "", ""
