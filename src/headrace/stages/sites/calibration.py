"""Stage: the price level, fitted to a user's own built plants."""

import numpy as np
import pandas as pd

from headrace.errors import InputError
from headrace.io.tables.prices import price_levels
from headrace.notes import Notes, listed
from headrace.settings import Study
from headrace.settings.flow import OptionalFlow
from headrace.settings.land import LandSettings
from headrace.stages.prices.cost_model import Calibration
from headrace.stages.sites.design import DESIGN_OVER_MEAN_FLOW, design_sites
from headrace.stages.sites.groups import with_regions
from headrace.stages.sites.table import SiteTable, read_sites

# At a higher level plants are built leaner, so the cost is not quite in proportion to the level.
_MOST_ROUNDS, _TOLERANCE = 30, 1e-5
# The spread of the built-in data counts as much as that of this many of the user's plants.
_PRIOR_PLANTS = 5
_PLAUSIBLE_FACTOR, _MOST_APART = 12, 8


def fit_reference_projects(study: Study, notes: Notes) -> Calibration | None:
    """The factor with which the model gives their costs, as a geometric mean."""
    path = study.costs.reference_projects
    if not path:
        return None
    sites = read_sites(path, notes, with_cost=True)
    if not study.costs.region and len(regions := sorted(set(sites.rows["region"]) - {""})) > 1:
        raise InputError(
            f"{path}: has plants in {listed(regions)}, whose price levels differ. Set costs.region "
            "to the study's country."
        )
    plain, sites = _for_built_plants(study), _with_design_flows(sites)
    sites, factor = SiteTable(with_regions(plain, sites, Notes()), sites.table), 1.0
    for _ in range(_MOST_ROUNDS):
        errors = np.log(sites.rows["capital_cost"] / _modelled(plain, sites, factor))
        if errors.isna().any():
            problem = "no turbine fits this plant's head and flow. Check them, or remove it."
            raise sites.table.error(int(errors.isna().argmax()), problem)
        if (apart := (errors - errors.median()).abs()).max() > np.log(_MOST_APART):
            problem = (
                f"this plant's cost is a factor of {np.exp(apart.max()):,.0f} from what the others "
                "suggest. Check the units of its cost, flow and length."
            )
            raise sites.table.error(int(apart.argmax()), problem)
        factor *= float(np.exp(errors.mean()))
        if not 1 / _PLAUSIBLE_FACTOR < factor < _PLAUSIBLE_FACTOR:
            raise InputError(
                f"{path}: these plants cost {factor:.3g} times what the model expects. Give "
                f"capital_cost in {study.finance.currency}, not in thousands or millions, and "
                "check finance.exchange_rate. Plants of under 400 kW are no guide to this model."
            )
        if abs(errors.mean()) < _TOLERANCE:
            break
    for column in ("length_m", "waterway"):
        if (lacking := sites.rows[column].isna() | (sites.rows[column] == "")).any():
            names = listed(list(sites.rows["name"][lacking]))
            text = (
                f"{column} of {names} was assumed, and any error in that goes into the price level."
            )
            sites.table.note("site_value_assumed", text)
    count, errors = len(errors), errors - errors.mean()
    usual = min(level.cost_error for level in price_levels().values())
    variance = (_PRIOR_PLANTS * usual**2 + (errors**2).sum()) / (_PRIOR_PLANTS + count - 1)
    far = list(sites.rows["name"][errors.abs() > np.log(2)])
    notes.add(
        "price_level_fitted",
        f"All costs were multiplied by {factor:.3g}, to meet the {count} plant(s) of {path.name}. "
        "Their costs were taken to be in today's prices."
        + (f" {listed(far)} still differ(s) by more than a factor of 2." if far else ""),
        path.name,
    )
    return Calibration(factor, float(np.sqrt(variance * (1 + 1 / count))))


def _for_built_plants(study: Study) -> Study:
    """The study's rivers, land, remoteness and further factor say nothing of those plants."""
    stated = study.costs.unit_prices or {}
    prices = {name: price for name, price in stated.items() if not name.startswith("assumed_")}
    costs = study.costs.model_copy(update={"price_level": 1.0, "unit_prices": prices})
    finance = study.finance.model_copy(update={"monthly_price_factors": None})
    plain = {"costs": costs, "finance": finance, "flow": OptionalFlow(), "land": LandSettings()}
    return study.model_copy(update=plain)


def _with_design_flows(sites: SiteTable) -> SiteTable:
    """Sized for NPV, a built plant would grow with the study's tariff, and the level would fall."""
    rows = sites.rows
    if (lacking := rows["design_flow_m3s"].isna()).any():
        sites.table.note(
            "site_value_assumed",
            f"the design flow of {listed(list(rows['name'][lacking]))} was taken to be "
            f"{DESIGN_OVER_MEAN_FLOW:g} times the mean flow. Give the real one for a truer level.",
        )
    design_m3s = rows["design_flow_m3s"].fillna(DESIGN_OVER_MEAN_FLOW * rows["mean_flow_m3s"])
    return SiteTable(rows.assign(design_flow_m3s=design_m3s), sites.table)


def _modelled(study: Study, sites: SiteTable, factor: float) -> pd.Series:
    return pd.concat(
        pd.Series(one.designs.of_best(one.designs.appraisal.costs.capital_cost), one.rows.index)
        for one in design_sites(study, sites, Notes(), Calibration(factor, 0))
    ).sort_index()
