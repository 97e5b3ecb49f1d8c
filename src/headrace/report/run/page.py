"""report.html: one file that works offline."""

import json

from headrace.report.gis.kmz import is_on_earth
from headrace.report.offline import render_page
from headrace.report.run.appraisal_page import unmapped_data, unmapped_sheets
from headrace.report.run.page_data import page_data
from headrace.report.run.sheet_data import plant_table
from headrace.report.wording import (
    by_severity,
    cost_basis,
    doubt_sentence,
    headline,
    potential_rows,
    sentence,
    settings_rows,
    uncertainty_sentence,
)
from headrace.results.columns import described
from headrace.results.concerns import main_concerns
from headrace.results.flags import FLAGS
from headrace.results.run import Results
from headrace.results.site_map import SitesOnMap

_ROWS_WITHOUT_SCRIPTS = 25
_REASONS = 8


def render_report(results: Results) -> str:
    study, plants, currency = results.study, results.plants, results.study.finance.currency
    data, blob = page_data(results)
    every, off_map = plants, None
    if isinstance(results, SitesOnMap):
        every = results.appraisal.plants
        if len(others := every[~every["plant_id"].isin(plants["plant_id"])]):
            off_map = unmapped_sheets(results.appraisal, others)
            own, own_blob = unmapped_data(results.appraisal, others)
            data["unmapped"] = {"data": json.dumps(own, allow_nan=False), "blob": own_blob}
    used_flags = set(" ".join(every["caveats"].unique()).split())
    return render_page(
        "report.html",
        study=study,
        summary=results.summary,
        notes=by_severity(results.warnings, results._notes),
        crs_name=results._dem.frame.crs.name,
        is_on_earth=is_on_earth(results),
        has_curve=results._has_curve,
        curve_is_assumed=any(note.code == "curve_assumed" for note in results._notes),
        cost_basis=cost_basis(study, every),
        currency=currency,
        headline=headline(results),
        doubt=doubt_sentence(every, currency),
        levels=potential_rows(results),
        spread=results.uncertainty and uncertainty_sentence(results.uncertainty, currency),
        concerns=main_concerns(results._notes, every),
        areas=bool(data["areaColumns"]),
        has_plants=len(plants) > 0,
        sites_are_given=plant_table(plants) == "sites",
        flags={flag: sentence(meaning) for flag, meaning in FLAGS.items() if flag in used_flags},
        some_do_not_pay=not (plants["npv"] > 0).all(),
        kinds=set(results.structures["kind"][results.structures["chosen"]]),
        river_km=_river_km(results),
        columns=described(plant_table(plants), data["table"], currency),
        best=plants.head(_ROWS_WITHOUT_SCRIPTS).to_dict("records"),
        off_map=off_map,
        settings=list(settings_rows(study)),
        data=data,
        blob=blob,
    )


def _river_km(results: Results) -> list[tuple[str, float]]:
    """The river that plants use, then the rest by why no plant starts there."""
    nodes = results.nodes
    if "why_no_plant" not in nodes or plant_table(results.plants) == "sites":
        return []
    # A powerhouse's node belongs to its plant, but the step below it is not bypassed.
    used_km = results.summary["depleted_km"]
    by_reason = nodes.groupby("why_no_plant")["step_m"].sum() / 1000
    other_km = by_reason.get("", 0) - used_km
    by_reason = by_reason.drop("", errors="ignore").sort_values(ascending=False)
    rows = [(str(why)[0].upper() + str(why)[1:], km) for why, km in by_reason[:_REASONS].items()]
    rows = [("Used by plants", used_km), *rows, ("Other", other_km + by_reason[_REASONS:].sum())]
    return [(name, km) for name, km in rows if km > 1e-6]
