"""What the user must know of the terms of finance, where they are more than one constant price."""

import pandas as pd

from headrace.notes import Note, Notes
from headrace.settings.plant import FinanceSettings

_FAR_FACTOR, _FAR_PRICE = 2, 10


def finance_notes(terms: FinanceSettings) -> list[Note]:
    notes = Notes([*_slips(terms), *_assumed(terms)])
    if said := _terms(terms):
        notes.add("finance_terms", f"The NPV and the choice of plants allow for {'; '.join(said)}.")
    needs = {
        "debt_interest_rate": "debt_share",
        "debt_years": "debt_share",
        "depreciation_years": "tax_rate",
        "water_fee_exempt_kw": "water_fee_per_kw",
    }
    for key, needed in needs.items():
        if getattr(terms, key) is not None and not getattr(terms, needed):
            text = f"finance.{key} had no effect, as finance.{needed} is 0."
            notes.add("setting_unused", text, f"finance.{key}")
    return notes


def cover_notes(plants: pd.DataFrame) -> list[Note]:
    count = int((plants["min_dscr"] < 1).sum()) if "min_dscr" in plants else 0
    text = (
        f"{count:,} of {len(plants):,} plants earn less than their debt service in some year, even "
        "with the mean flow (min_dscr is under 1). Their equity IRR assumes that the owners pay "
        "the rest."
    )
    return [Note("debt_not_covered", text)] if count else []


def _terms(terms: FinanceSettings) -> list[str]:
    money, factors, said = terms.currency, terms.monthly_price_factors, []
    if factors:
        low, high = (terms.price_per_kwh * pick(factors) for pick in (min, max))
        said.append(f"monthly prices from {low:.4g} to {high:.4g} {money}/kWh")
    if terms.tariff_years and terms.tariff_years < terms.life_years:
        later = f"{terms.price_after_tariff_per_kwh:g} {money}/kWh"
        later += " times the monthly factors" if factors else ""
        said.append(f"a price of {later} after {terms.tariff_years} years")
    if terms.inflation_rate and terms.tariff_indexed_share < 1:
        said.append(
            f"a tariff that follows {100 * terms.tariff_indexed_share:g} % of an inflation of "
            f"{100 * terms.inflation_rate:g} %"
        )
    if terms.water_fee_per_kw:
        above = f" above {limits[0]:,g} kW" if (limits := terms.water_fee_exempt_kw) else ""
        fee = f"{terms.water_fee_per_kw:,g} {money} a year for each kW of mean gross power"
        said.append(f"a water fee of {fee}" + (above and f", at plants{above}"))
    if terms.water_fee_per_kwh:
        said.append(f"a water fee of {terms.water_fee_per_kwh:g} {money}/kWh")
    if any(terms.fee_shares.values()):
        steps = (f"{100 * share:g} % from year {year}" for year, share in terms.fee_shares.items())
        said.append(f"a royalty on sales of {', '.join(steps)}")
    if years := terms.construction_years:
        said.append(f"a construction time of {years} year{'s' * (years > 1)}")
    return said


def _assumed(terms: FinanceSettings) -> list[Note]:
    notes, stated = Notes(), terms.model_fields_set
    if terms.inflation_rate and "tariff_indexed_share" not in stated:
        notes.add(
            "finance_assumed",
            "The price of electricity is assumed to rise with inflation. If the tariff is fixed, "
            "set finance.tariff_indexed_share = 0, which lowers the NPV and the equity IRR.",
            "finance.tariff_indexed_share",
        )
    if (terms.debt_share or terms.tariff_indexed_share < 1) and "inflation_rate" not in stated:
        notes.add(
            "finance_assumed",
            "No inflation is assumed (finance.inflation_rate), so neither a loan nor a fixed "
            "tariff loses value over the years.",
            "finance.inflation_rate",
        )
    if terms.debt_share and "tax_rate" not in stated:
        text = "No tax on profit is assumed (finance.tax_rate), which favours the equity IRR."
        notes.add("finance_assumed", text, "finance.tax_rate")
    if terms.tax_rate and not terms.depreciation_years:
        notes.add(
            "finance_assumed",
            f"Plants are assumed to be depreciated over all {terms.life_years} years "
            "(finance.depreciation_years). A shorter time raises the equity IRR.",
            "finance.depreciation_years",
        )
    return notes


def _slips(terms: FinanceSettings) -> list[Note]:
    notes, price, factors = Notes(), terms.price_per_kwh, terms.monthly_price_factors
    if factors and not (min(factors) <= _FAR_FACTOR and max(factors) >= 1 / _FAR_FACTOR):
        notes.add(
            "price_implausible",
            "All finance.monthly_price_factors are far from 1. They are not prices: each one "
            f"multiplies price_per_kwh, which is {price:g}.",
            "finance.monthly_price_factors",
        )
    for key, most in (("price_after_tariff_per_kwh", _FAR_PRICE), ("water_fee_per_kwh", 1)):
        if (value := getattr(terms, key) or 0) > most * price > 0:
            notes.add(
                "price_implausible",
                f"finance.{key} is {value:g}, and price_per_kwh only {price:g}. Both are in "
                f"{terms.currency} per kWh, not in cents or per MWh.",
                f"finance.{key}",
            )
    return notes
