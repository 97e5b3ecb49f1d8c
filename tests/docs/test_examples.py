"""The examples of the manual work as they are written."""

import json
import re
import tomllib

import pandas as pd
import pytest
import tutorial
from generated import PAGES

DOCS = tutorial.PAGE.parent


def test_the_appraisal_runs_and_does_what_the_text_says(tmp_path):
    tutorial.follow(tmp_path, DOCS / "appraise.md", {"csv": "sites.csv", "toml": "prices.toml"})
    first, priced = (
        pd.read_csv(tmp_path / folder / "plants.csv", index_col="name", keep_default_na=False)
        for folder in ("appraisal", "priced")
    )
    assert first["layout"][["Upper Brook", "Old Mill", "Gorge"]].tolist() == [
        "pipe",
        "canal",
        "tunnel",
    ]
    assert first["assumed"]["Side Valley"] == "length_m waterway"
    assert (first["region"]["Side Valley"], priced["region"]["Side Valley"]) == ("", "AT")
    assert priced["region"]["Gorge"] == "CH"
    files = {"plants.csv", "cash_flow.csv", "summary.json", "report.html", "results.xlsx"}
    assert files <= {path.name for path in (tmp_path / "from-python").iterdir()}
    assert json.loads((tmp_path / "priced/summary.json").read_text("utf-8"))["plants"] == 4


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_example_study_is_in_the_latest_format(page):
    blocks = re.findall(r"^```toml\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    studies = [study for study in map(tomllib.loads, blocks) if "terrain" in study]
    # The worked study shows the study that its figures were measured on.
    expected = 1 if page.stem == "worked-study" else 2
    assert [study for study in studies if study.get("format_version") != expected] == []
