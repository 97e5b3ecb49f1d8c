"""The tutorial works as it is written."""

import json
import re

import pandas as pd
import pytest
import tutorial


@pytest.mark.slow
def test_every_block_runs_and_does_what_the_text_says(tmp_path):
    tutorial.follow(tmp_path)
    first, stricter, uncertain, own = (
        json.loads((tmp_path / folder / "summary.json").read_text(encoding="utf-8"))
        for folder in ("demo", "stricter", "uncertain", "my-results")
    )
    assert 0 < stricter["energy_mwh"] < first["energy_mwh"]
    assert stricter["npv"] < first["npv"]
    assert uncertain["uncertainty"] and not first["uncertainty"]
    assert own["potential"]["theoretical_mwh"] > 0
    rivals = pd.read_csv(tmp_path / "rivals/plants.csv", index_col="name")
    assert rivals["conflicts_with"].to_dict() == {"Client": "Neighbour", "Neighbour": "Client"}
    assert (rivals["gross_head_m"]["Client"], rivals["in_best_set"].sum()) == (72, 1)
    text = tutorial.PAGE.read_text(encoding="utf-8")
    named = re.findall(r"`([\w-]+/[\w/-]+\.\w+)`", re.sub(r"<!--.*?-->", "", text))
    assert [n for n in (*named, *tutorial.WRITTEN.values()) if not (tmp_path / n).exists()] == []
    report = (tmp_path / tutorial.REPORT).read_text(encoding="utf-8")
    assert all(f'id="{selector[1:]}"' in report for selector in tutorial.REPORT_ELEMENTS.values())


def test_every_picture_is_small_and_can_be_redrawn():
    shown = re.findall(r"\]\(tutorial/(.+?)\)", tutorial.PAGE.read_text(encoding="utf-8"))
    sizes = {path.name: path.stat().st_size for path in tutorial.PICTURES.iterdir()}
    assert (
        set(shown)
        == set(sizes)
        == {*tutorial.WRITTEN, *tutorial.REPORT_ELEMENTS, *tutorial.SITE_ELEMENTS}
    )
    assert max(sizes.values()) < tutorial.MAX_PICTURE_BYTES
