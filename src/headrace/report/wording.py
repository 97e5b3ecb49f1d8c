"""Sentences and number formats that the terminal and the report share."""

import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from headrace.notes import SEVERITIES, Note
from headrace.parameters import Parameters
from headrace.plant import layouts
from headrace.plant.costs import COST_MODELS
from headrace.plant.layouts.pipe import Pipe
from headrace.report.colours import COLOURS, STRUCTURES
from headrace.report.rounding import digits_of, millions, quantity, rounded
from headrace.results.appraisal import AppraisalResults
from headrace.results.columns import column, described, number
from headrace.results.run import Results
from headrace.results.site_map import SitesOnMap
from headrace.results.terrain_doubt import doubt_shares, doubts_among, terrain_doubt
from headrace.results.totals import counted_plants, has_choice, is_barred
from headrace.settings import Study
from headrace.settings.plant import CostSettings
from headrace.stages.prices.cost_model import unused_keys
from headrace.stages.prices.level import region_level

SCREENING = "This is a screening from maps, not a design."
LAYOUTS = {name: kind.label for name, kind in layouts.LAYOUTS.items()}
LAYOUTS_WITHOUT_MAP = {"pipe": "Pipe", "canal": "Canal, then a penstock", "tunnel": "Tunnel"}
# The layout that follows the depleted reach, and lies on it unless it cuts bends.
ALONG_THE_RIVER = next(name for name, kind in layouts.LAYOUTS.items() if kind.layout is Pipe)
_LARGER_UNITS = {"kW": "MW", "MWh/year": "GWh/year", "m": "km"}


class Level(NamedTuple):
    name: str
    mwh: float
    meaning: str


def map_vocabulary() -> dict[str, Any]:
    """What the scripts of a page need to know of layouts, structures and colours."""
    return {
        "layouts": LAYOUTS,
        "alongTheRiver": ALONG_THE_RIVER,
        "structures": {kind: structure._asdict() for kind, structure in STRUCTURES.items()},
        "colours": COLOURS,
    }


def script_columns(table: str, names: Iterable[str], currency: str = "") -> dict[str, Any]:
    """Columns as static/shared/format.js takes them."""
    return {
        name: about._asdict()
        | {"unit": about.shown_unit, "factor": about.factor, "meaning": plain(about.meaning)}
        for name, about in described(table, names, currency).items()
    }


def rounded_columns(table: str, names: Iterable[str], currency: str = "") -> dict[str, Any]:
    """As `script_columns`, to be shown with no more digits than are known."""
    columns = script_columns(table, names, currency)
    return {name: about | {"digits": digits_of(name)} for name, about in columns.items()}


def sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def plain(markdown: str) -> str:
    return markdown.replace("`", "")


def axis(table: str, name: str, currency: str = "", large: bool = False) -> tuple[float, str]:
    """What to divide a column by for a chart, and the label of its axis.

    >>> axis("frontier", "npv", "CHF", large=True), axis("plants", "power_kw")
    ((1000000.0, 'NPV, million CHF'), (1.0, 'Power, kW'))
    """
    about = column(table, name, currency)
    divisor, unit = 1 / about.factor, about.shown_unit
    if large and about.is_money:
        divisor, unit = 1e6, f"million {unit}"
    elif large and unit in _LARGER_UNITS:
        divisor, unit = 1e3, _LARGER_UNITS[unit]
    return divisor, f"{about.label}, {unit}" if unit else about.label


def by_severity(warnings: Iterable[str], notes: Iterable[Note]) -> dict[str, list[str]]:
    """The `warnings` of results under each severity that occurs, the weightiest first.

    >>> by_severity(["Added by a user.", "No site."], [Note("no_site", "No site.")])
    {'critical': ['No site.'], 'warning': ['Added by a user.']}
    """
    severity_of = {note.text: note.severity for note in notes}
    groups: dict[str, list[str]] = {severity: [] for severity in SEVERITIES}
    for text in warnings:
        groups[severity_of.get(text, "warning")].append(text)
    return {severity: texts for severity, texts in groups.items() if texts}


def potential_rows(results: Results) -> list[Level]:
    hours = number(results.study.plant.full_load_hours)
    running = "on all usable water" if results._has_curve else f"at {hours} hours"
    chosen = " (sited for NPV)" if results.study.siting.objective == "npv" else ""
    meanings = {
        "theoretical": "All water through all its fall, all year",
        "planning": f"The most powerful plants allowed, {running}",
        "technical": "The same plants, after all losses" + " and spill" * results._has_curve,
        "financial": f"Plants that pay{chosen}",
    }
    return [
        Level(name.capitalize(), results.potential[f"{name}_mwh"], meaning)
        for name, meaning in meanings.items()
        if f"{name}_mwh" in results.potential
    ]


def headline(results: Results | AppraisalResults) -> str:
    results = results.appraisal if isinstance(results, SitesOnMap) else results
    plants, currency = counted_plants(results.plants), results.study.finance.currency
    totals, sites = results.summary, len(results.plants)
    if plants.empty:
        return (
            f"None of the {sites:,} sites both pays and is allowed."
            if sites
            else "No plant was found."
        )
    count = "1 plant" if len(plants) == 1 else f"{len(plants):,} plants"
    if has_choice(results.plants):
        count = f"Of {sites:,} sites, the best set that can be built together has {count}"
    elif "name" in plants and sites == 1 and not totals["power_kw"]:
        return "No plant can be built at this site."
    text = (
        f"{count}, {quantity(totals['power_kw'], 'kW')} and "
        f"{quantity(totals['energy_mwh'], 'MWh')} a year, for an investment of "
        f"{millions(totals['capital_cost'])} {currency} and a net present value of "
        f"{millions(totals['npv'])} {currency}."
    )
    if unpriced := plants["npv"].isna().sum():
        text += f" {unpriced:,} of them cannot be built, and add nothing to these totals."
    paying = plants["npv"][plants["npv"] > 0]
    if 0 < len(paying) < len(plants):
        text += (
            f" The {len(paying):,} with a positive NPV total {millions(paying.sum())} {currency}."
        )
    if "name" in plants and not len(paying):
        text += f" {'It does not pay' if sites == 1 else 'None of them pays'} at this price."
    if is_barred(plants).any():
        text += " But the study allows no plant there."
    return text


def doubt_sentence(plants: pd.DataFrame, currency: str) -> str:
    """What rests on plants with a doubt about the terrain. Without plants it is empty."""
    plants = counted_plants(plants)
    doubt, shares = terrain_doubt(plants), doubt_shares(plants)
    if not doubt["plants"]:
        return "No plant is flagged for a doubt about the terrain." if len(plants) else ""
    power, npv = (f"{rounded(100 * share, 1, digits=2)} %" for share in shares.values())
    power = "none" if math.isnan(shares["power_share"]) else power
    npv = f"{npv} of the NPV"
    if math.isnan(shares["npv_share"]):
        total = millions(plants["npv"].sum())
        npv = f"an NPV of {millions(doubt['npv'])} {currency}, against {total} for all plants"
    who = "The 1 plant" if doubt["plants"] == 1 else f"The {doubt['plants']:,} plants"
    return (
        f"{who} with a doubt about the terrain ({', '.join(doubts_among(plants))}) "
        f"{'has' if doubt['plants'] == 1 else 'have'} {power} of the power and {npv}."
    )


def uncertainty_sentence(spread: Mapping[str, float], currency: str) -> str:
    return (
        f"In 80 % of the Monte Carlo samples, these plants yield "
        f"{rounded(spread['energy_p10_mwh'])} to {rounded(spread['energy_p90_mwh'])} MWh a year "
        f"and an NPV of {millions(spread['npv_p10'])} to {millions(spread['npv_p90'])} {currency}."
    )


def cost_basis(study: Study, plants: pd.DataFrame) -> str:
    """The cost model, and what sets the level of its prices."""
    own = sorted(set(plants.get("region", ())) - {"", study.costs.region})
    costs, finance, level = study.costs, study.finance, region_level(study)
    if COST_MODELS[costs.model].from_quantities:
        said = ["Each part of a plant is priced from its quantities, in prices of 2024."]
        if costs.reference_projects is None and own:
            said.append(f"The price level follows each site's country, such as {own[0]}.")
        elif costs.reference_projects is None and level.plants:
            said.append(f"The price level is that of {level.name}, {level.level:g}.")
        elif costs.reference_projects is None:
            said.append(f"The price level is a middle one, {level.level:g}, and no country's own.")
    else:
        said = ["Plants are priced by the formulas of Garegnani et al. 2018."]
    if costs.reference_projects:
        said.append(f"The price level is fitted to the plants of {costs.reference_projects.name}.")
    if costs.price_level != 1:
        said.append(f"All costs are multiplied by a further {costs.price_level:g}.")
    if finance.exchange_rate and not finance.is_in_euros:
        said.append(f"One euro is {finance.exchange_rate:g} {finance.currency}.")
    return " ".join([*said, "VAT and interest during construction are not included."])


def settings_rows(group: Parameters, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Those of a run. Files go by name alone, as a report is passed on to others."""
    unused = unused_keys(group.model) if isinstance(group, CostSettings) else ()
    for key, value in group:
        for item in value if isinstance(value, tuple) else [value]:
            if key in unused or (not prefix and key in ("village", "sources")):
                continue
            if isinstance(item, Parameters):
                yield from settings_rows(item, f"{prefix}{key}.")
            elif (prefix or key in ("format_version", "names")) and item is not None:
                yield prefix + key, item.name if isinstance(item, Path) else item
