"""Which three things lead a report, and the notes on layers that were not given."""

import re

import pandas as pd
import pytest
import shapely
from landscapes import RIVER_X, row_y, write_layer
from rivers import write_points

import headrace
from headrace.notes import KINDS, Note
from headrace.results.concerns import ROWS, main_concerns
from headrace.results.flags import FLAGS


def topics(codes, caveats=("", ""), count=3, **columns):
    plants = pd.DataFrame({"energy_mwh": [90.0, 10.0], "capital_cost": 1.0, "caveats": caveats})
    notes = [Note(code, "Any words.") for code in codes]
    return {one.topic: one for one in main_concerns(notes, plants.assign(**columns), count)}


def test_a_flag_weighs_as_much_as_the_energy_that_it_touches():
    codes = "deep_fills", "curve_assumed", "no_existing_plants", "price_level_unknown"
    assert list(topics(codes, ("", "closed_basin"))) == ["costs", "existing", "seasons"]
    found = topics(codes, ("closed_basin uncertain_course", "cliff"))
    assert list(found) == ["water", "costs", "existing"]
    assert found["water"].at_stake == 0.9
    assert found["water"].text.endswith("1 of the 2 plants, with 90 % of the energy.")


def test_critical_notes_come_first_and_no_topic_twice():
    found = topics(["costs_garegnani", "format_1", "no_rivers"], ("glacier", "glacier"))
    assert [one.severity for one in found.values()] == ["critical", "critical", "warning"]
    assert set(found) == {"costs", "sites", "ice"}


def test_a_rival_outside_the_best_set_puts_nothing_at_stake():
    rivals = {"conflicts_with": ["B", "A"]}
    assert list(topics([], ("cliff", ""), in_best_set=[False, True], **rivals)) == ["costs"]
    assert list(topics([], ("cliff", ""), in_best_set=[True, False], **rivals)) == ["head", "costs"]


def test_every_note_and_flag_can_be_told_without_a_settings_name():
    assert {code for row in ROWS for code in row["codes"].split()} <= KINDS.keys()
    assert {flag for row in ROWS for flag in row["flags"].split()} == FLAGS.keys()
    said = [f"{row['heading']} {row['text']}" for row in ROWS]
    said += [one.text for one in topics(KINDS, count=len(KINDS)).values()]
    assert len(said) > 100
    assert [text for text in said if re.search(r"[a-z]{2}[._][a-z]{2}|`|\(s\)", text)] == []


@pytest.mark.parametrize("version", [1, 2])
def test_layers_that_were_not_given_are_noted_once(valley, tmp_path, version):
    def noted(changes):
        changes |= {"format_version": version, "siting.max_length_m": 100}
        codes = [note["code"] for note in headrace.run(valley, changes).summary["notes"]]
        return [codes.count(f"no_{one}") for one in ("existing_plants", "protected_areas", "roads")]

    road = shapely.LineString([(RIVER_X + 90, row_y(0)), (RIVER_X + 90, row_y(119))])
    write_points(tmp_path / "old.gpkg", [50, 70], id=["a", "a"], kind=["intake", "return"])
    given = {
        "siting.existing": tmp_path / "old.gpkg",
        "exclude": [{"layer": write_layer(tmp_path / "park.gpkg", [road.buffer(20)])}],
        "costs.roads": write_layer(tmp_path / "road.gpkg", [road]),
    }
    assert (noted({}), noted(given)) == ([1, 1, 1], [0, 0, 0])
