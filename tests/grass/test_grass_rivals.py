"""Totals of plants that want the same water. In the valley, the river falls 3 m a row."""

import re

import numpy as np
import pytest
import shapely
from landscapes import RIVER_X, grid_for, row_y, valley_m
from pytest import approx
from shapely import LineString
from test_grass_modules import FINANCIAL, TECHNICAL, constant, folder, reach, read, run, save  # noqa: F401

from headrace.grass.rivals import overlapping

MONEY = (
    "financial plant=out struct=struct slope=slope electro=grid output_struct=eco energy_price=1"
)


def total(output):
    return float(re.search(r"(?:deliver|NPV of) ([\d,]+)", output)[1].replace(",", ""))


def said(output):
    return " ".join(output.split())


@pytest.fixture(autouse=True)
def ground(folder):  # noqa: F811
    save("grid", [LineString([(RIVER_X + 420, row_y(0)), (RIVER_X + 420, row_y(119))])])
    constant("slope", 25)


def test_the_total_is_the_best_set_and_not_the_best_plant():
    # B has the most head, but A and C together have more. D starts where C ends.
    lines = [reach(10, 30), reach(25, 55), reach(50, 70), reach(70, 90)]
    save("plant", lines, plant_id=list("ABCD"), discharge=[0.5] * 4)
    output = run(f"{TECHNICAL} output_struct=struct")
    plants = read("out")
    assert plants.power.idxmax() == 1 and list(plants.in_total) == ["yes", "no", "yes", "yes"]
    assert total(output) == approx(plants.power[[0, 2, 3]].sum(), abs=0.5)
    assert "3 plant(s) deliver" in output and "A with B, B with C." in said(output)

    output = run(MONEY)
    npv, sides = read("out").case1NPV, read("eco")
    assert (npv > 0).all() and len(sides) == 8
    assert total(output) == approx(npv[3] + max(npv[1], npv[0] + npv[2]), abs=0.5)
    assert total(output) == approx(sides.NPV[sides.in_total == "yes"].sum(), abs=0.5)
    assert "4 of 4 plant(s) pay. 3 can be built together" in said(output)


def works(intakes_x, intake_ids):
    """For each intake a canal and a penstock, on alternate banks, to one powerhouse."""
    shapes = []
    for x, bank_m in zip(intakes_x, (120, -120), strict=True):
        forebay = RIVER_X + bank_m, row_y(60)
        shapes += [[(x, row_y(40)), forebay], [forebay, (RIVER_X, row_y(60))]]
    columns = {"kind": ["conduct", "penstock"] * 2, "side": np.repeat(["left", "right"], 2)}
    columns |= {"plant_id": ["Mill"] * 4, "intake_id": np.repeat(intake_ids, 2)}
    save("struct", list(map(LineString, shapes)), **columns)


@pytest.mark.parametrize(("second_x", "count"), [(RIVER_X, 1), (RIVER_X - 600, 2)])
def test_two_banks_count_once_and_two_streams_twice(second_x, count):
    save("plant", [reach(40, 60)], plant_id=["Mill"], discharge=[0.5])
    works([RIVER_X, second_x], [1, 2])
    output = run(f"{TECHNICAL} input_struct=struct")
    expected_kw = read("struct").power.nlargest(count).sum()
    assert (total(output), read("out").power[0]) == approx((expected_kw, expected_kw), abs=0.5)
    assert ("two intakes or banks of Mill" in said(output)) == (count == 1)
    output = run(MONEY)
    expected = read("eco").NPV.nlargest(count).sum()
    assert (total(output), read("out").case1NPV[0]) == approx((expected, expected), abs=0.5)


def test_a_plant_that_does_not_pay_keeps_the_figures_of_one_bank():
    save("plant", [reach(40, 60)], plant_id=["Mill"], discharge=[0.5])
    works([RIVER_X, RIVER_X], [1, 2])
    run(f"{TECHNICAL} input_struct=struct")
    assert "0 of 1 plant(s) pay" in run(f"{FINANCIAL} energy_price=0.001")
    assert read("plant").case1NPV[0] == approx(read("eco").NPV.max())


def test_a_plant_in_two_lines_counts_once():
    save("plant", [reach(40, 50), reach(50, 60)], plant_id=["Mill"] * 2, discharge=[0.5] * 2)
    works([RIVER_X, RIVER_X], [1, 1])
    output = run(f"{TECHNICAL} input_struct=struct")
    assert total(output) == approx(read("struct").power.max(), abs=0.5)
    assert list(read("out").in_total) == ["yes", "no"]


def moved(line, east_m, north_m=0):
    return shapely.transform(line, lambda xy: xy + np.array([east_m, north_m]))


@pytest.mark.parametrize(
    ("other", "shares"),
    [
        (reach(59, 80), True),
        (reach(80, 59), True),
        (reach(45, 47), True),
        (moved(reach(50, 80), 37, 4), True),  # the same river, drawn by hand
        (moved(reach(58, 80), 0, 7), True),
        (reach(60, 80), False),
        (moved(reach(60, 80), 4, -0.5), False),
        (moved(reach(40, 60), 30), False),  # a stream in the next cells
        (moved(reach(40, 60), 77), False),
        (LineString([(RIVER_X + 333, row_y(35)), (RIVER_X, row_y(50))]), False),  # a tributary
    ],
)
def test_which_lines_share_water(other, shares):
    lines = np.array([reach(40, 60), other])
    assert overlapping(lines, grid_for(valley_m())).tolist() == [[False, shares], [shares, False]]
