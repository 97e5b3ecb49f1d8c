"""LibreOffice works out the workbook's formulas anew, and must get our figures."""

import re
import shutil
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pytest
from prerequisites import missing
from pytest import approx
from rivers import seasonal_river, write_record

import headrace
from headrace.io.write.workbook import write_workbook
from headrace.plant.timeline import PresentValue
from headrace.report.run.workbook import plant_sheets
from headrace.results.cash_flow import account_of, money_columns

SITE = pd.DataFrame({"name": ["=1+1"], "head_m": 240, "mean_flow_m3s": 2.2, "length_m": 2100})
FULL = {
    "price_per_kwh": 0.12,
    "monthly_price_factors": [1.75] * 5 + [1] * 6 + [1.75],
    "tariff_years": 15,
    "price_after_tariff_per_kwh": 0.07,
    "tariff_indexed_share": 0.4,
    "subsidy_per_year": 5000,
    "water_fee_per_kw": 110,
    "water_fee_exempt_kw": [1000, 5000],
    "water_fee_per_kwh": 0.001,
    "water_fee_share": {1: 0.02, 16: 0.1},
    "inflation_rate": 0.02,
    "construction_years": 3,
    "debt_share": 0.7,
    "debt_interest_rate": 0.05,
    "debt_years": 18,
    "tax_rate": 0.2,
    "depreciation_years": 8,
}
LOAN = {"debt_share": 0.6, "debt_interest_rate": 0, "debt_years": 30, "construction_years": 1}
# The terms of the study, and the cells that the user then changes.
CASES = {
    "full": (FULL, {}),
    "plain": ({}, {}),
    "losing": (
        FULL
        | {"annuity": "garegnani-2018", "price_per_kwh": 0.02, "price_after_tariff_per_kwh": 0.02},
        {},
    ),
    "dearer": (FULL, {"price_per_kwh": 0.3}),
    "cheaper": ({}, {"price_per_kwh": 0.03}),
    "longer": (FULL, {"life_years": 38, "construction_years": 5, "inflation_rate": 0.06}),
    "borrowed": ({}, LOAN),
    "too_long": ({}, {"life_years": 41}),
    "no_interest": ({}, {"debt_share": 0.5}),
}
RESULTS = {
    "NPV": "npv",
    "Project IRR": "irr",
    "Equity IRR": "equity_irr",
    "Least debt service cover (DSCR)": "min_dscr",
    "Generation cost (LCOE)": "generation_cost_per_kwh",
}


def without_results(source, target, changes):
    """A copy with these named cells changed, in which no formula has a stored value."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        names = old.read("xl/workbook.xml").decode()
        for part in old.namelist():
            text = re.sub(r"</f><v>[^<]*</v>", "</f>", old.read(part).decode())
            for name, value in changes.items() if "Change the blue cells" in text else ():
                row = re.search(rf'name="{name}">Finance!\$B\$(\d+)', names)[1]
                cell = rf'(<c r="B{row}" s="\d+")(/>|><v>[^<]*</v></c>)'
                text, count = re.subn(cell, rf"\1><v>{value}</v></c>", text)
                assert count == 1
            new.writestr(part, text)


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    """For each case, our results, the sheets as we wrote them, and those of LibreOffice."""
    office = shutil.which("soffice") or missing(
        "LibreOffice is not installed (Debian: libreoffice-calc-nogui)"
    )
    folder, results = tmp_path_factory.mktemp("books"), {}
    flow = {"record": write_record(folder / "q.csv", *seasonal_river(years=4))}
    for name, (terms, changes) in CASES.items():
        results[name] = headrace.appraise(SITE, {"flow": flow, "finance": terms})
        write_workbook(folder / f"{name}-ours.xlsx", plant_sheets(results[name]), 1)
        without_results(folder / f"{name}-ours.xlsx", folder / f"{name}.xlsx", changes)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [office, profile, "--headless", "--convert-to", "xlsx", "--outdir", "anew"]
    files = [f"{name}.xlsx" for name in CASES]
    subprocess.run([*command, *files], cwd=folder, check=True, capture_output=True, timeout=600)

    def read(path):
        return pd.read_excel(
            folder / path, ["Finance", "Cash flow"], header=None, engine="calamine"
        )

    return {n: (results[n], read(f"{n}-ours.xlsx"), read(f"anew/{n}.xlsx")) for n in CASES}


@pytest.mark.parametrize("case", ["full", "plain", "losing"])
def test_every_stored_value_is_what_its_formula_gives(books, case):
    results, ours, anew = books[case]
    for sheet in ours:
        expected = [
            cell if isinstance(cell, str) else approx(cell, rel=1e-7, abs=1e-6, nan_ok=True)
            for cell in ours[sheet].to_numpy().ravel()
        ]
        assert anew[sheet].to_numpy().ravel().tolist() == expected
    assert anew["Finance"].iloc[0, 0].startswith("=1+1, ")
    assert anew["Finance"].set_index(0)[1]["NPV"] == approx(results.plants.npv[0], rel=1e-9)


@pytest.mark.parametrize("case", ["dearer", "cheaper", "longer", "borrowed"])
def test_changed_inputs_give_our_figures_for_the_same_plant(books, case):
    results, _, anew = books[case]
    plant, terms = account_of(results.plants), results.study.finance
    terms = terms.model_copy(
        update={"depreciation_years": terms.depreciation_years or 30} | CASES[case][1]
    )
    expected = money_columns(plant, terms) | {"npv": PresentValue(terms).npv(plant)}
    assert expected["npv"][0] != approx(results.plants.npv[0], rel=0.01)
    shown = anew["Finance"].set_index(0)[1]
    for label, name in RESULTS.items():
        value = expected[name][0]
        assert shown[label] == ("-" if np.isnan(value) else approx(value, rel=1e-7)), label


@pytest.mark.parametrize("case", ["too_long", "no_interest"])
def test_inputs_that_the_sheet_cannot_follow_give_no_result(books, case):
    shown = books[case][2]["Finance"].set_index(0)[1]
    assert shown["Check of the inputs"] != "OK"
    assert set(shown[list(RESULTS)]) == {"-"}


def test_a_run_gets_the_sheets_of_its_best_plant(hills):
    results = headrace.run(hills, {"siting.objective": "power"})
    best = results.plants.loc[results.plants.npv.idxmax()]
    rows = plant_sheets(results)["Finance"].rows
    assert rows[0][0].value.startswith(f"Plant {best.plant_id}, ")
    assert next(row[1].value for row in rows if row and row[0].value == "NPV") == best.npv
