"""The sheet Cash flow of results.xlsx: `plant.cash_flow` again, as formulas for one plant."""

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from headrace.io.write.formulas import Cell, FormulaSheet
from headrace.plant.cash_flow import CashFlow
from headrace.plant.timeline import Timeline
from headrace.results.columns import Column, column
from headrace.settings.plant import FinanceSettings

NAME = "Cash flow"
SPARE_YEARS = 10  # rows by which the user can lengthen construction and life
HEADING = {"bold": True, "bg_color": "#E8EEF3", "bottom": 1}
TITLE = {"bold": True, "font_size": 14}
_FIRST_ROW = 6

# Bare words are the named cells of the sheet Finance. {x} is column x in the same year, and
# {x_before} in the year before.
_FORMULAS = {
    "year": "{year_before}+1",
    "age": "{year}-construction_years",
    "runs": "IF(AND({age}>=1-income_at_start,{age}<=life_years),1,0)",
    "price_index": "(1+inflation_rate)^{year}",
    "energy_mwh": "{runs}*energy_mwh",
    "price_per_kwh": "{runs}*price_factor*IF({age}<=tariff_years,"
    "price_per_kwh*(1+tariff_indexed_share*inflation_rate)^{year},"
    "price_after_tariff_per_kwh*{price_index})",
    "revenue": "1000*{energy_mwh}*{price_per_kwh}+{runs}*subsidy_per_year*{price_index}",
    "operating_cost": "{runs}*operating_cost*{price_index}",
    "water_fee": "({runs}*fee_on_power+1000*{energy_mwh}*water_fee_per_kwh)*{price_index}"
    "+1000*{energy_mwh}*{price_per_kwh}*{royalty}",
    "ebitda": "{revenue}-{operating_cost}-{water_fee}",
    "investment": "capital_cost*{price_index}*IF({age}>0,0,IF(construction_years=0,1,"
    "IF(OR({year}=0,{age}=0),0.5,1)/construction_years))",
    "project_cash_flow": "{ebitda}-{investment}",
    "real_cash_flow": "{project_cash_flow}/{price_index}",
    "discounted_cash_flow": "{real_cash_flow}/(1+interest_rate)^{year}",
    "loan_drawn": "IF({age}<=0,debt_share*({investment}+{interest}),0)",
    "interest": "debt_interest_rate*{debt_before}",
    "repayment": "IF(AND({age}>=1,{age}<debt_years),"
    "-PMT(debt_interest_rate,debt_years-{age}+1,{debt_before})-{interest},"
    "IF({age}=debt_years,{debt_before},0))",
    "debt": "{debt_before}+{loan_drawn}-{repayment}",
    "depreciation": "IF(AND({age}>=1,{age}<=depreciation_years),"
    "total_investment/depreciation_years,0)",
    "profit": "{ebitda}-IF({age}>=1,{interest},0)-{depreciation}",
    "loss_carried": "MAX({loss_carried_before}-{profit},0)",
    "tax": "tax_rate*MAX({profit}-{loss_carried_before},0)",
    "equity_cash_flow": "{project_cash_flow}-{tax}+{loan_drawn}-{interest}-{repayment}",
    "dscr": "IF(AND({age}>=1,{interest}+{repayment}>0),"
    '({ebitda}-{tax})/({interest}+{repayment}),"-")',
}
# The steps that cash_flow.csv leaves out.
_STEPS = {
    "year": Column("Year", decimals=0),
    "age": Column("Year of operation", decimals=0),
    "runs": Column("Runs", decimals=0),
    "real_cash_flow": Column("Real project cash flow", decimals=0),
    "profit": Column("Profit before tax", decimals=0),
}
_GROUPS = {
    "year": "Time",
    "energy_mwh": "Operation",
    "investment": "Project, before tax and debt",
    "loan_drawn": "Loan",
    "depreciation": "Tax",
    "equity_cash_flow": "Owners and lenders",
}
_BOLD = ("ebitda", "project_cash_flow", "equity_cash_flow", "dscr")
_NOT_SUMMED = (
    "year",
    "age",
    "runs",
    "price_index",
    "price_per_kwh",
    "debt",
    "loss_carried",
    "dscr",
)
_LETTERS = {name: xl_col_to_name(index) for index, name in enumerate(_FORMULAS)}


def year_count(terms: FinanceSettings) -> int:
    return terms.construction_years + terms.life_years + 1 + SPARE_YEARS


def column_ranges(terms: FinanceSettings, sheet: str = f"'{NAME}'!") -> dict[str, str]:
    last = _FIRST_ROW + year_count(terms) - 1
    return {name: f"{sheet}${at}${_FIRST_ROW}:${at}${last}" for name, at in _LETTERS.items()}


def cash_flow_sheet(title: str, flows: CashFlow, terms: FinanceSettings) -> FormulaSheet:
    values, ranges = _values(flows, terms), column_ranges(terms, "")
    about = {name: _STEPS.get(name) or column("cash_flow", name, terms.currency) for name in values}
    edge = {name: {"left": int(name in _GROUPS), "left_color": "#9AA7B2"} for name in _FORMULAS}
    looks = {name: _look(about[name], name in _BOLD) | edge[name] for name in _FORMULAS}
    heading = HEADING | {"text_wrap": True, "align": "right", "valign": "top"}
    remark = (
        f"In {terms.currency} of each year, unless called real or discounted. Amounts fall at the "
        "end of the year. Change the inputs on the sheet Finance."
    )
    sums = {name: f"SUM({ranges[name]})" for name in _FORMULAS if name not in _NOT_SUMMED}
    total = {name: looks[name] | {"bold": True, "bottom": 1} for name in _FORMULAS}
    rows: list[list[Cell | None]] = [
        [Cell(title, TITLE)],
        [Cell(remark)],
        [Cell(_GROUPS[name], {"bold": True}) if name in _GROUPS else None for name in _FORMULAS],
        [Cell(_heading(about[name], terms), heading | edge[name]) for name in _FORMULAS],
        [
            Cell(sum(values[name]), total[name], sums[name])
            if name in sums
            else Cell("Total" * (name == "year"), total[name])
            for name in _FORMULAS
        ],
    ]
    for year in range(year_count(terms)):
        cells = _references(year, terms)
        formulas = {name: formula.format(**cells) for name, formula in _FORMULAS.items()}
        formulas["year"] *= bool(year)
        rows.append([Cell(values[name][year], looks[name], formulas[name]) for name in _FORMULAS])
    widths = [_width(name, values[name]) for name in _FORMULAS]
    after_life = f"${_LETTERS['age']}{_FIRST_ROW}>life_years"
    second_page = list(_FORMULAS).index("loan_drawn")
    return FormulaSheet(rows, widths, second_page, _FIRST_ROW - 1, {3: 32}, after_life)


def _width(name: str, values: list[float]) -> float:
    """With room for figures ten times as large."""
    longest = len(f"{np.nansum(np.abs(values)):,.0f}")
    return 6.5 if name in ("year", "runs") else max(12.5, longest + 3)


def _heading(about: Column, terms: FinanceSettings) -> str:
    return about.label if about.unit == terms.currency else about.heading()


def _look(about: Column, bold: bool) -> dict[str, object]:
    digits = "#,##0" + ("." + "0" * about.decimals if about.decimals else "")
    zero = "0" if about.label.startswith("Year") else '"-"'
    return {"num_format": f"{digits}_);-{digits}_);{zero}_);@_)", "align": "right", "bold": bold}


def _references(year: int, terms: FinanceSettings) -> dict[str, str]:
    row = _FIRST_ROW + year
    cells = {name: f"{at}{row}" for name, at in _LETTERS.items()}
    cells |= {f"{name}_before": f"{at}{row - 1}" if year else "0" for name, at in _LETTERS.items()}
    royalty = "royalty_1"
    for step in range(2, len(terms.fee_shares) + 1):
        royalty = f"IF({cells['age']}>=royalty_{step}_from,royalty_{step},{royalty})"
    return cells | {"royalty": royalty}


def _values(flows: CashFlow, terms: FinanceSettings) -> dict[str, list[float]]:
    """Of every row, with the spare ones."""
    year, spare = np.arange(year_count(terms)), (0, SPARE_YEARS)
    age = year - terms.construction_years
    own = {name: np.pad(values[:, 0], spare) for name, values in flows._asdict().items()}
    own["price_index"] = (1 + terms.inflation_rate) ** year
    own["dscr"][-SPARE_YEARS:] = np.nan
    own["loss_carried"][-SPARE_YEARS:] = flows.loss_carried[-1, 0]
    own |= {
        "year": year,
        "age": age,
        "runs": np.pad(1.0 * Timeline.of(terms).runs, spare),
        "real_cash_flow": own["project_cash_flow"] / own["price_index"],
        "profit": own["ebitda"] - (age >= 1) * own["interest"] - own["depreciation"],
    }
    return {name: values.tolist() for name, values in own.items()}
