"""The sheet Finance of results.xlsx: the inputs and results of one plant's live cash flow."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from headrace.io.write.formulas import Cell, FormulaSheet
from headrace.plant.cash_flow import CashFlow, cash_flow
from headrace.plant.finance import fixed_water_fee
from headrace.report.run import cash_flow_sheet as table
from headrace.results.cash_flow import account_of
from headrace.settings.plant import FinanceSettings

_INPUT = {"font_color": "#0000C8", "bg_color": "#FFF9E0", "border": 1, "border_color": "#D0D0D0"}
_SMALL = {"font_color": "#555555", "font_size": 9, "indent": 1}
_MONEY, _PRICE, _SHARE, _YEARS = "#,##0", "0.0000", "0.00%", "0"
_REMARKS = (
    "Change the blue cells, and the results and the sheet Cash flow follow.",
    "The plant keeps its design. Money is that of year 0, when construction starts.",
    "This is an estimate with the mean flow in every year. Read the sheet Warnings too.",
)


class _Line(NamedTuple):
    name: str
    label: str
    value: float | str
    number_format: str
    remark: str = ""
    formula: str = ""  # without one, it is an input


def finance_sheets(plants: pd.DataFrame, terms: FinanceSettings) -> dict[str, FormulaSheet]:
    """For the plant with the best NPV, if any has one."""
    best = plants[plants["npv"].notna()].nlargest(1, "npv")
    if best.empty:
        return {}
    plant, flows = best.iloc[0], cash_flow(account_of(best), terms)
    name = plant.get("name") or f"Plant {plant['plant_id']}"
    title = f"{name}, {plant['power_kw']:,.0f} kW"
    title += f" (the best NPV of {len(plants):,})" if len(plants) > 1 else ""
    per_kw = fixed_water_fee(account_of(best), terms.model_copy(update={"water_fee_per_kwh": 0}))
    blocks = {
        "Results": _results(plant, flows, terms),
        "Plant": _plant(plant, terms),
        "Price": _price(plant, terms),
        "Water fees": _fees(plant, terms, float(pd.Series(per_kw).iloc[0])),
        "Time and rates": _time(terms),
        "Loan and tax": _loan(terms),
    }
    rows: list[list[Cell]] = [[Cell(title, table.TITLE)], *([Cell(t)] for t in _REMARKS)]
    for heading, lines in blocks.items():
        rows += [[], [Cell(text, table.HEADING) for text in (heading, "", "")], *map(_row, lines)]
    return {
        "Finance": FormulaSheet(rows, (38, 19, 56)),
        table.NAME: table.cash_flow_sheet(title, flows, terms),
    }


def _row(line: _Line) -> list[Cell]:
    look = {"num_format": line.number_format, "align": "right"}
    look_of_value = look | ({"bold": True} if line.formula else _INPUT)
    valid = None if line.formula else _valid(line)
    value = Cell(line.value, look_of_value, line.formula, line.name, valid)
    return [Cell(line.label), value, Cell(line.remark, _SMALL)]


def _valid(line: _Line) -> dict[str, Any]:
    if line.number_format == _SHARE:
        limits = {"criteria": "between", "minimum": 0, "maximum": 1}
        return {"validate": "decimal", "error_message": "Give 0 % to 100 %.", **limits}
    is_whole = line.number_format == _YEARS
    least = int(is_whole and line.name not in ("construction_years", "income_at_start"))
    return {
        "validate": "integer" if is_whole else "decimal",
        "criteria": ">=",
        "value": least,
        "error_message": f"Give a {'whole ' * is_whole}number, {least} or more.",
    }


def _results(plant: pd.Series, flows: CashFlow, terms: FinanceSettings) -> Iterator[_Line]:
    of, money, years = table.column_ranges(terms), terms.currency, table.year_count(terms) - 1

    def checked(formula: str) -> str:
        return f'IF(inputs_check="OK",{formula},"-")'

    def irr(name: str, now: float) -> str:
        # The search starts from today's value, and again from a low one.
        guesses = (round(now, 2) if math.isfinite(now) else 0.05, -0.05)
        first, second = (f"IRR({of[name]},{guess:g})" for guess in guesses)
        return checked(f'IFERROR({first},IFERROR({second},"-"))')

    costs = f"({of['investment']}+{of['operating_cost']}+{of['water_fee']})/{of['price_index']}"
    discount = f"(1+interest_rate)^{of['year']}"
    cost_per_kwh = f"SUMPRODUCT({costs}/{discount})/SUMPRODUCT(1000*{of['energy_mwh']}/{discount})"
    cover = f'IF(COUNT({of["dscr"]})>0,MIN({of["dscr"]}),"-")'
    real, nominal = "real, before tax and debt", "nominal, after tax and debt"
    for name, label, number_format, remark, formula in (
        ("npv", "NPV", _MONEY, f"{money}, {real}", checked(f"SUM({of['discounted_cash_flow']})")),
        ("irr", "Project IRR", _SHARE, real, irr("real_cash_flow", plant["irr"])),
        ("equity_irr", "Equity IRR", _SHARE, nominal, irr("equity_cash_flow", plant["equity_irr"])),
        (
            "min_dscr",
            "Least debt service cover (DSCR)",
            "0.00",
            "EBITDA less tax, over interest and repayment",
            checked(cover),
        ),
        (
            "generation_cost_per_kwh",
            "Generation cost (LCOE)",
            _PRICE,
            f"{money}/kWh, real, with water fees",
            checked(cost_per_kwh),
        ),
    ):
        yield _Line(f"result_{name}", label, plant[name], number_format, remark, formula)
    interest = float(flows.interest[: terms.construction_years + 1].sum())
    total, loan = float(flows.investment.sum()) + interest, float(flows.loan_drawn.sum())
    in_construction = f'SUMIF({of["age"]},"<=0",{of["interest"]})'
    for name, label, value, formula in (
        ("construction_interest", "Interest during construction", interest, in_construction),
        (
            "total_investment",
            "Investment with that interest",
            total,
            f"SUM({of['investment']})+construction_interest",
        ),
        ("total_loan", "   from the loan", loan, f"SUM({of['loan_drawn']})"),
        ("total_equity", "   from equity", total - loan, "total_investment-total_loan"),
    ):
        yield _Line(name, label, value, _MONEY, f"{money}, nominal", formula)
    check = (
        f'IF(construction_years+life_years>{years},"Too many years",'
        'IF(MAX(debt_years*(debt_share>0),depreciation_years)>life_years,"Life too short",'
        'IF(AND(debt_share>0,NOT(ISNUMBER(debt_interest_rate))),"No loan interest","OK")))'
    )
    remark = f"At most {years} years in all; loan and depreciation within the life"
    yield _Line("inputs_check", "Check of the inputs", "OK", "General", remark, check)


def _plant(plant: pd.Series, terms: FinanceSettings) -> Iterator[_Line]:
    money = terms.currency
    for name, label, remark in (
        ("energy_mwh", "Energy", "MWh a year"),
        ("capital_cost", "Investment", f"{money}, without VAT"),
        ("operating_cost", "Operating cost", f"{money} a year, rising with inflation"),
    ):
        yield _Line(name, label, plant[name], _MONEY, remark)


def _price(plant: pd.Series, terms: FinanceSettings) -> list[_Line]:
    money, later = terms.currency, terms.price_after_tariff_per_kwh
    # Without an end, the tariff also covers any longer life that the user tries.
    years = terms.tariff_years or terms.life_years + table.SPARE_YEARS
    return [
        _Line("price_per_kwh", "Price", terms.price_per_kwh, _PRICE, f"{money}/kWh"),
        _Line(
            "price_factor",
            "Mean price factor",
            plant["price_factor"],
            "0.000",
            "the monthly factors, weighted by each month's energy",
        ),
        _Line(
            "tariff_indexed_share",
            "Indexation of the price",
            terms.tariff_indexed_share,
            _SHARE,
            "share of inflation by which it rises",
        ),
        _Line(
            "tariff_years",
            "Length of the tariff",
            years,
            _YEARS,
            "years of operation; more than the life if it never ends",
        ),
        _Line(
            "price_after_tariff_per_kwh",
            "Price after the tariff",
            terms.price_per_kwh if later is None else later,
            _PRICE,
            f"{money}/kWh, rising with inflation",
        ),
        _Line(
            "subsidy_per_year",
            "Subsidy",
            terms.subsidy_per_year,
            _MONEY,
            f"{money} a year, rising with inflation",
        ),
    ]


def _fees(plant: pd.Series, terms: FinanceSettings, on_power: float) -> Iterator[_Line]:
    money, limits_kw = terms.currency, terms.water_fee_exempt_kw or (0.0,)
    yield _Line(
        "used_gross_kw", "Mean gross power used", plant["used_gross_power_kw"], _MONEY, "kW"
    )
    yield _Line(
        "water_fee_per_kw",
        "Fee per kW of that power",
        terms.water_fee_per_kw,
        "#,##0.00",
        f"{money} a year",
    )
    yield _Line("exempt_kw", "   not due up to", limits_kw[0], _MONEY, "kW")
    yield _Line("full_fee_kw", "   due in full from", limits_kw[-1], _MONEY, "kW")
    formula = (
        "water_fee_per_kw*used_gross_kw*IF(used_gross_kw<=exempt_kw,0,"
        "IF(used_gross_kw>=full_fee_kw,1,(used_gross_kw-exempt_kw)/(full_fee_kw-exempt_kw)))"
    )
    yield _Line(
        "fee_on_power",
        "   gives a fee of",
        on_power,
        _MONEY,
        f"{money} a year, rising with inflation",
        formula,
    )
    yield _Line(
        "water_fee_per_kwh",
        "Fee per kWh",
        terms.water_fee_per_kwh,
        _PRICE,
        f"{money}/kWh, rising with inflation",
    )
    for step, (year, share) in enumerate(terms.fee_shares.items(), 1):
        yield _Line(
            f"royalty_{step}",
            "Royalty" if step == 1 else "Later royalty",
            share,
            _SHARE,
            "of sales",
        )
        if step > 1:
            yield _Line(f"royalty_{step}_from", "   from year", year, _YEARS, "of operation")


def _time(terms: FinanceSettings) -> list[_Line]:
    at_start = int(terms.annuity == "garegnani-2018")
    return [
        _Line(
            "construction_years",
            "Construction time",
            terms.construction_years,
            _YEARS,
            "years, with even spending",
        ),
        _Line(
            "life_years",
            "Life",
            terms.life_years,
            _YEARS,
            "years of operation, with no value left at the end",
        ),
        _Line(
            "income_at_start",
            "Extra income at commissioning",
            at_start,
            _YEARS,
            "0, or 1 year for the annuity of Garegnani 2018",
        ),
        _Line("interest_rate", "Discount rate", terms.interest_rate, _SHARE, "real"),
        _Line("inflation_rate", "Inflation", terms.inflation_rate, _SHARE, "a year"),
    ]


def _loan(terms: FinanceSettings) -> list[_Line]:
    rate = "" if terms.debt_interest_rate is None else terms.debt_interest_rate
    return [
        _Line(
            "debt_share",
            "Share of debt",
            terms.debt_share,
            _SHARE,
            "of the investment and the interest during construction",
        ),
        _Line("debt_interest_rate", "Interest on the loan", rate, _SHARE, "nominal"),
        _Line(
            "debt_years",
            "Repayment time",
            terms.debt_years or terms.life_years,
            _YEARS,
            "years of operation, in equal payments",
        ),
        _Line(
            "tax_rate",
            "Tax on profit",
            terms.tax_rate,
            _SHARE,
            "losses are carried forward without limit",
        ),
        _Line(
            "depreciation_years",
            "Depreciation time",
            terms.depreciation_years or terms.life_years,
            _YEARS,
            "years, in a straight line",
        ),
    ]
