"""What a reader should know before trusting a plant or a total."""

import geopandas as gpd
import numpy as np
import shapely

from headrace.plant.costs import CostRates
from headrace.study.search import Designs
from headrace.study.settings import Study
from headrace.study.terrain import Terrain

_COST_FORMULAS_END_KW = 10_000
_MONEY_KEYS = ("_per_m", "_coefficient", "_connection")
_NEAR_THE_EURO = ("EUR", "USD", "CHF", "GBP")

FLAGS = {
    "edge_cut": "the catchment touches the map's edge, so the real flow may be larger",
    "low_head": "the head is within the DEM's vertical error, so it may not be real",
    "bed_repaired": "the bed was moved by more than the DEM's error, so the head is uncertain",
    "cliff": "the bed drops more steeply than 45°: a waterfall, a dam or a fault in the DEM",
    "above_10_mw": "the power is above 10 MW, where the cost formulas end",
    "no_turbine": "no turbine type fits the head and flow, so there is no power, cost or NPV",
    "no_net_head": "losses take the whole head, so there is no power, cost or NPV",
}


def flag_plants(plants: gpd.GeoDataFrame, terrain: Terrain, vertical_error_m: float) -> list[str]:
    """For each plant, the FLAGS that apply, separated by spaces."""
    network = terrain.network
    repaired = terrain.bed_moved_m > vertical_error_m
    cliff = terrain.bed_m - terrain.bed_m[network.next_node] > network.step_m
    ends = zip(plants["intake_node"], plants["return_node"], strict=True)
    paths = [network.path(*pair) for pair in ends]
    applies = {
        "edge_cut": network.edge_cut[plants["intake_node"]],
        "low_head": plants["gross_head_m"] <= vertical_error_m,
        "bed_repaired": [repaired[path].any() for path in paths],
        "cliff": [cliff[path[:-1]].any() for path in paths],
        "above_10_mw": plants["power_kw"] > _COST_FORMULAS_END_KW,
        "no_turbine": plants["power_kw"].isna() & plants["net_head_m"].notna(),
        "no_net_head": plants["net_head_m"].isna(),
    }
    names = np.array(list(applies))
    return [" ".join(names[row]) for row in np.array(list(applies.values()), bool).T]


def plant_notes(
    study: Study,
    plants: gpd.GeoDataFrame,
    structures: gpd.GeoDataFrame,
    excluded: gpd.GeoDataFrame,
    by_power: Designs,
) -> list[str]:
    notes = []
    for flag, meaning in FLAGS.items():
        if count := sum(flag in flags.split() for flags in plants["caveats"]):
            notes.append(f"At {count:,} of {len(plants):,} plants {meaning} ({flag}).")
    lines = structures.geometry[structures["kind"] == "power_line"]
    if count := lines.intersects(shapely.union_all(excluded.geometry.to_numpy())).sum():
        notes.append(
            f"The straight power line of {count:,} plant(s) crosses an exclusion. "
            "A detour is not costed."
        )
    if not len(by_power.sites.intake):
        notes.append("No site keeps the limits under [siting]. Check them, and the flow.")
    elif not (plants["npv"] > 0).any():
        price = f"{study.finance.price_per_kwh:g} {study.finance.currency}/kWh"
        hint = (
            ' With siting.objective = "power", lcoe_per_kwh shows the price that each site needs.'
        )
        notes.append(f"No plant pays at {price}." + (hint if plants.empty else ""))
    return notes


def potential_notes(by_power: Designs, potential: dict[str, float]) -> list[str]:
    notes = []
    unpriced = np.isnan(by_power.of_best(by_power.appraisal.power_kw))
    no_head = np.isnan(by_power.of_best(by_power.appraisal.waterway.net_head_m))
    for left_out, cause in (
        (unpriced & ~no_head, "no turbine type fits their net head and flow"),
        (no_head, "losses take their whole head (see plant.penstock_diameter_m, if it is set)"),
    ):
        if left_out.any():
            gross_kw = by_power.sites.gross_power_kw[left_out].sum()
            notes.append(
                f"The technical potential leaves out {left_out.sum():,} of the {len(left_out):,} "
                f"sites of the planning potential ({gross_kw:,.0f} kW gross), because {cause}."
            )
    if potential["financial_mwh"] > potential["technical_mwh"] * (1 + 1e-9):
        notes.append(
            "The financial potential exceeds the technical one. They come from different sets of "
            "plants: the technical set was sited for gross power, without regard to losses."
        )
    return notes


def turbine_notes(study: Study, own_types: list[str], plants: gpd.GeoDataFrame) -> list[str]:
    if not study.plant.turbines or plants.empty or plants["turbine"].isin(own_types).any():
        return []
    return [
        f"No plant has a turbine from {study.plant.turbines.name}: other types fit better or are "
        "more efficient. Name yours in plant.turbine_types to use them alone."
    ]


def assumption_notes(study: Study) -> list[str]:
    """Defaults that decide the outcome, where the study did not choose them."""
    notes = []
    if "environmental_share" not in study.flow.model_fields_set:
        notes.append(
            f"{100 * study.flow.environmental_share:g} % of the mean flow is assumed to stay in "
            "the river (flow.environmental_share). Local law may ask for another share."
        )
    if "full_load_hours" not in study.plant.model_fields_set:
        notes.append(
            f"Each plant is sized on its mean usable flow and is assumed to run "
            f"{study.plant.full_load_hours:,.0f} full-load hours a year (plant.full_load_hours), "
            "the Italian average. Seasons and dry years are not modelled."
        )
    if "price_per_kwh" not in study.finance.model_fields_set:
        notes.append(
            f"Electricity is assumed to sell at {study.finance.price_per_kwh:g} per kWh "
            "(finance.price_per_kwh), the Italian feed-in price of 2016 in euros."
        )
    if study.finance.price_per_kwh > 1 and study.finance.currency.upper() in _NEAR_THE_EURO:
        notes.append(
            f"finance.price_per_kwh is {study.finance.price_per_kwh:g} {study.finance.currency}, "
            "far above any tariff. It is per kWh, not in cents or per MWh: 12 cents is 0.12."
        )
    money = [key for key in CostRates.model_fields if key.endswith(_MONEY_KEYS)]
    if not study.costs.model_fields_set.issuperset(money):
        currency = study.finance.currency
        notes.append(
            "Costs that the study does not set are euro prices for small Italian plants from "
            "Garegnani 2018, not adjusted for inflation or country."
            + ("" if currency == "EUR" else f" They were NOT converted to {currency}.")
        )
    return notes
