"""What a reader should know before trusting a plant or a total."""

from collections import Counter

import geopandas as gpd
import numpy as np

from headrace.hydrology.water_balance import WATER_BALANCE
from headrace.notes import Note, Notes
from headrace.parameters import assumed
from headrace.plant.design import Designs
from headrace.results.areas import area_notes, area_totals
from headrace.results.finance_notes import cover_notes, finance_notes
from headrace.results.flags import FLAGS, fork_of
from headrace.results.ice import crossing, ice_notes
from headrace.results.missing_layers import missing_layer_notes
from headrace.settings import Study
from headrace.siting.candidates import LENGTH_TOLERANCE_M
from headrace.stages.siting.plan import Plan
from headrace.stages.terrain.places import LISTED, place_of_cell

_NEAR_THE_EURO = ("EUR", "USD", "CHF", "GBP")
_USUAL_EUR_PER_KWH = (0.005, 1)


def run_notes(plan: Plan, plants: gpd.GeoDataFrame) -> list[Note]:
    """Every note of a plan. A run, a sweep and the web map all give these."""
    notes = plan.notes + flag_notes(plants) + _power_line_notes(plan) + _length_notes(plan)
    notes += ice_notes(plan, plants["caveats"])
    notes += _course_notes(plan)
    if plan.areas:
        notes += area_notes(area_totals(plan), plants, plan.terrain.dem.frame.grid.cell_m)
    notes += [Note("study_warning", text) for text in plan.study.warnings]
    notes += _turbine_notes(plan.study, plan.own_turbines, plants)
    notes += _outcome_notes(plan) + _potential_notes(plan.by_power, plan.potential)
    if plan.terrain.network.size:
        notes += assumption_notes(plan.study, plan.water.has_curve)
        notes += missing_layer_notes(plan.study, notes)
    else:
        notes += format_notes(plan.study, plan.water.has_curve)
    return notes


def flag_notes(plants: gpd.GeoDataFrame) -> list[Note]:
    notes = Notes(cover_notes(plants))
    counts = Counter(" ".join(plants["caveats"]).split())
    for flag, meaning in FLAGS.items():
        if count := counts[flag]:
            notes.add(
                "plants_flagged",
                f"At {count:,} of {len(plants):,} plants {meaning} ({flag}).",
                flag,
            )
    return notes


def _course_notes(plan: Plan) -> list[Note]:
    terrain = plan.terrain
    plants_at: dict[int, int] = {}
    for plant_id, path in enumerate(plan.bypassed, 1):
        if (cell := fork_of(path, terrain)) >= 0:
            plants_at.setdefault(cell, plant_id)
    places = [
        f"{place_of_cell(terrain.dem, cell)} (plant {plant_id})"
        for cell, plant_id in list(plants_at.items())[:LISTED]
    ]
    remedy = "terrain.rivers"
    if not (plan.study.terrain.add_unmapped_rivers and plan.study.terrain.follow_valleys):
        remedy += ", and set terrain.add_unmapped_rivers and terrain.follow_valleys"
    text = (
        "Where a river has a second way out within the DEM's error, the plants that depend on it "
        "are flagged uncertain_course. For the best of them, look on a map at "
        f"{'; '.join(places)}. To settle such a place, draw the river through it in {remedy}."
    )
    return [Note("course_uncertain", text)] if places else []


def _power_line_notes(plan: Plan) -> list[Note]:
    links, excluded = plan.connections.power_line, plan.constraints.areas
    if excluded.empty or links.network.empty:
        return []
    nodes = [node for node in plan.chosen.sites.powerhouse if links.strip.plan_m[node] > 0]
    lines = np.array([links.line(node, plan.terrain) for node in nodes], object)
    notes, ice = Notes(), plan.ice.barred
    others = [area for area in excluded.geometry if ice is None or area is not ice.outline]
    if others and (count := crossing(lines, others).sum()):
        notes.add(
            "power_line_crosses_exclusion",
            f"The power line of {count:,} plant(s) crosses an exclusion. If that is not allowed, "
            "set exclude.bars_power_line.",
        )
    if ice and (count := crossing(lines, ice.outline).sum()):
        notes.add(
            "power_line_crosses_ice",
            f"The power line of {count:,} plant(s) crosses a glacier, so the real one is longer. "
            "To go round, give the glaciers as an exclusion too, with exclude.bars_power_line, "
            'and set costs.routes = "least-cost".',
        )
    return notes


def _length_notes(plan: Plan) -> list[Note]:
    sites, limit_m = plan.chosen.sites, plan.study.siting.max_length_m
    step_m = plan.terrain.network.step_m[sites.powerhouse]
    count = ((sites.length_m + step_m > limit_m + LENGTH_TOLERANCE_M) & (step_m > 0)).sum()
    text = (
        f"{count:,} of {len(step_m):,} plants stop at the length limit of {limit_m:,.0f} m "
        "(siting.max_length_m). Longer ones may earn more."
    )
    return [Note("length_limit_binds", text)] if count else []


def format_notes(study: Study, has_curve: bool) -> list[Note]:
    """How far the defaults of format 1 are from built plants."""
    if study.format_version > 1:
        return []
    faults = []
    if study.costs.model == "garegnani-2018":
        faults.append("costs are about a quarter of real ones (0.27 at the median of 25 plants)")
    if not has_curve:
        faults.append("plants give about 0.6 of the energy of built ones")
    if "max_length_m" not in study.siting.model_fields_set:
        faults.append("no plant is longer than 1 km, where most built ones are")
    text = (
        "This study is in format 1, whose defaults are out of date"
        + (f": {'; '.join(faults)}" if faults else "")
        + ". Write format_version = 2 as its first line, in place of any format_version = 1."
    )
    return [Note("format_1", text)]


def _outcome_notes(plan: Plan) -> list[Note]:
    study, limits, notes = plan.study, plan.study.siting, Notes()
    totals = plan.totals(plan.chosen)
    caps = {"depleted_km": limits.max_depleted_km, "plants": limits.max_weirs}
    roomy = {key: cap for key, cap in caps.items() if cap is not None and totals[key] < 0.98 * cap}
    for key, cap in roomy.items():
        if plan.totals(plan.design(plan.choice.best()))[key] > cap:
            notes.add(
                "cap_not_reached",
                f"The plan uses {totals[key]:.4g} of the cap of {cap:g}: the next plan on the "
                "Pareto front exceeds it. A plan off the front might use the rest.",
                key,
            )
    if not len(plan.by_power.sites.intake):
        notes.add("no_site", "No site is within the limits of [siting]. Check them, and the flow.")
    elif not plan.potential["financial_mwh"] and not notes and 0 not in caps.values():
        price = f"{study.finance.price_per_kwh:g} {study.finance.currency}/kWh"
        hint = (
            ' With siting.objective = "power", lcoe_per_kwh shows the price that each site needs.'
        )
        notes.add(
            "no_plant_pays", f"No plant pays at {price}." + ("" if totals["plants"] else hint)
        )
    return notes


def _potential_notes(by_power: Designs, potential: dict[str, float]) -> list[Note]:
    notes = Notes()
    unpriced = np.isnan(by_power.of_best(by_power.appraisal.power_kw))
    no_head = np.isnan(by_power.of_best(by_power.appraisal.waterway.net_head_m))
    for code, left_out, cause in (
        (
            "sites_without_turbine",
            unpriced & ~no_head,
            "no turbine type fits their net head and flow",
        ),
        (
            "sites_without_net_head",
            no_head,
            "losses take their whole head (see plant.penstock_diameter_m, if it is set)",
        ),
    ):
        if left_out.any():
            gross_kw = by_power.sites.gross_power_kw[left_out].sum()
            notes.add(
                code,
                f"The technical potential leaves out {left_out.sum():,} of the {len(left_out):,} "
                f"sites of the planning potential ({gross_kw:,.0f} kW gross), because {cause}.",
            )
    if potential["financial_mwh"] > potential["technical_mwh"] * (1 + 1e-9):
        notes.add(
            "financial_above_technical",
            "The financial potential exceeds the technical one. They come from different sets of "
            "plants: the technical set was sited for gross power, without regard to losses.",
        )
    return notes


def _turbine_notes(study: Study, own_types: list[str], plants: gpd.GeoDataFrame) -> list[Note]:
    if not study.plant.turbines or plants.empty or plants["turbine"].isin(own_types).any():
        return []
    name = study.plant.turbines.name
    text = (
        f"No plant has a turbine from {name}: other types fit better or are more efficient. Name "
        "yours in plant.turbine_types to use them alone."
    )
    return [Note("own_turbines_unused", text, name)]


def assumption_notes(study: Study, has_curve: bool) -> list[Note]:
    """Defaults that decide the outcome, where the study did not choose them."""
    notes, finance = Notes(format_notes(study, has_curve)), study.finance
    if not study.flow.states_environmental_flow:
        notes.add(
            "environmental_flow_assumed",
            f"{100 * study.flow.environmental_share:g} % of the mean flow is assumed to stay in "
            "the river (flow.environmental_share). Local law may ask for another share.",
        )
    stated = study.plant.model_fields_set
    unused = {"full_load_hours"} if has_curve else {"design_exceedance", "availability_share"}
    for key in sorted(unused & stated):
        notes.add(
            "setting_unused",
            f"plant.{key} was not used, as the study has {'a' if has_curve else 'no'} duration "
            "curve (flow.record or flow.curve).",
            f"plant.{key}",
        )
    if has_curve and "availability_share" not in stated:
        notes.add(
            "availability_assumed",
            f"Plants are assumed to be in service for {100 * study.plant.availability_share:g} % "
            "of the time (plant.availability_share). Floods, ice and repairs take some of it.",
        )
    if not has_curve and "full_load_hours" not in stated:
        notes.add(
            "full_load_hours_assumed",
            f"Each plant is sized on its mean usable flow and is assumed to run "
            f"{study.plant.full_load_hours:,.0f} full-load hours a year (plant.full_load_hours), "
            "the Italian average. For seasons and dry years, give flow.record.",
        )
    errors = ["flow_error", "price_error", "cost_error", "height_error_m"]
    if study.uncertainty.cost_error is None:  # it was measured
        errors.remove("cost_error")
    if study.flow.model == WATER_BALANCE and not (study.flow.gauge_xy or study.flow.gauges):
        errors.remove("flow_error")  # likewise
    if study.uncertainty.draws and (defaults := assumed(study.uncertainty, errors)):
        notes.add(
            "errors_assumed",
            f"The Monte Carlo ranges rest on the errors assumed: {defaults}.",
        )
    if "price_per_kwh" not in finance.model_fields_set:
        notes.add(
            "price_assumed",
            f"Electricity is assumed to sell at {finance.price_per_kwh:g} per kWh "
            "(finance.price_per_kwh), the Italian feed-in price of 2016. Market prices are "
            "often far lower, and then far fewer plants pay.",
        )
    notes += finance_notes(finance)
    euros = finance.price_per_kwh / (finance.exchange_rate or 1)
    is_comparable = finance.exchange_rate or finance.currency.upper() in _NEAR_THE_EURO
    price = f"finance.price_per_kwh is {finance.price_per_kwh:g} {finance.currency}"
    rate = f" That is {euros:.2g} EUR by finance.exchange_rate, which is per euro."
    if is_comparable and euros > _USUAL_EUR_PER_KWH[1]:
        notes.add(
            "price_implausible",
            f"{price}, far above any tariff. It is per kWh, not in cents or per MWh: 12 cents is "
            "0.12." + (rate if finance.exchange_rate else ""),
        )
    elif finance.exchange_rate and 0 < euros < _USUAL_EUR_PER_KWH[0]:
        notes.add("price_implausible", f"{price}, far below any tariff.{rate}")
    return notes
