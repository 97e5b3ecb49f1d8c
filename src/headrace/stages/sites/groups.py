"""What sites with and without a map have in common: their price level and their design flows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from headrace.arrays import Floats, Ints, Values
from headrace.constants import HOURS_PER_YEAR
from headrace.errors import StudyError
from headrace.hydrology.flow import usable_flow_m3s
from headrace.hydrology.regime import Regime
from headrace.notes import Note, Notes, listed
from headrace.plant.costs import COST_MODELS
from headrace.plant.design import Designer, Designs
from headrace.plant.sizing import tabulate_sizes
from headrace.settings import Study
from headrace.stages.sites.table import SiteTable


@dataclass(frozen=True)
class DesignedSites:
    """Sites of one region, whose design flows are either all given or all chosen."""

    rows: pd.DataFrame  # with the assumed values filled in
    designs: Designs
    regime: Regime
    ladder: Designer | None  # it offers every design flow, where there is a duration curve
    flow_error: Values | None = None  # see `Plan.flow_error`; None for the study's


def with_regions(study: Study, sites: SiteTable, notes: Notes) -> pd.DataFrame:
    """The rows, each with the region whose prices it has."""
    rows, costs = sites.rows.copy(), study.costs
    if not COST_MODELS[costs.model].from_quantities and (rows["waterway"] == "tunnel").any():
        problem = 'a tunnel has no price in this cost model. Set costs.model = "components".'
        raise sites.table.error(int((rows["waterway"] == "tunnel").idxmax()), problem)
    if costs.reference_projects and not costs.region and rows["region"].any():
        rows["region"] = ""
        notes.add(
            "cost_setting_unused",
            "The sites' column region had no effect: without costs.region, the price level is that "
            "of costs.reference_projects alone.",
            "region",
        )
    return rows.assign(region=rows["region"].where(rows["region"] != "", costs.region or ""))


def in_region(study: Study, region: str) -> Study:
    costs = study.costs.model_copy(update={"region": region} if region else {})
    return study.model_copy(update={"costs": costs})


def regional_notes(notes: list[Note], rows: pd.DataFrame, region: str) -> list[Note]:
    """The warning of an unknown level must not seem to hold for the sites that name a country."""
    names = listed(list(rows["name"][rows["region"] == region]))
    start = f"For {names}: " if not region and rows["region"].any() else ""
    return [
        replace(n, text=start + n.text) if n.code == "price_level_unknown" else n for n in notes
    ]


def size_for(
    designer: Designer, regime: Regime, has_curve: bool, intake: Ints, rows: pd.DataFrame
) -> tuple[Designer, Designer | None, Floats]:
    """The designer of these sites, one that offers every size, and the `flow_m3s` of each site.

    A designer that has sizes keeps them, unless the design flows are given.
    """
    by, turbines = designer.assumed.engineering, designer.assumed.turbines
    design_m3s = rows["design_flow_m3s"].to_numpy(float)
    stated_m3s = None if np.isnan(design_m3s).any() else design_m3s
    usable_m3s = usable_flow_m3s(regime.mean_actual_m3s, regime.environmental_m3s)[intake]
    if not has_curve:
        if stated_m3s is None:
            return designer, None, usable_m3s
        if (dry := stated_m3s * by.full_load_hours > usable_m3s * HOURS_PER_YEAR).any():
            raise StudyError(
                f"The river of {listed(list(rows['name'][dry]))} has too little water to run the "
                f"design flow for {by.full_load_hours:,.0f} full-load hours. Write "
                "format_version = 2 in the study, or give flow.record."
            )
        return designer, None, stated_m3s  # without a curve, a plant is sized on this

    def offering(exceedance: float | None, stated_m3s: Floats | None = None) -> Designer:
        if designer.sizes and exceedance == by.design_exceedance and stated_m3s is None:
            return designer
        factors = designer.assumed.finance.monthly_price_factors
        sizes = tabulate_sizes(regime, turbines, exceedance, stated_m3s, factors, intake)
        return replace(designer, sizes=sizes)

    sized = offering(by.design_exceedance, stated_m3s)
    is_free = stated_m3s is None and by.design_exceedance is None
    return sized, sized if is_free else offering(None), usable_m3s
