"""The examples of CONTRIBUTING.md, each applied to a copy of the package as that page says."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

import headrace

TEXT = (Path(__file__).parents[1] / "CONTRIBUTING.md").read_text(encoding="utf-8")
LAYOUT, COST_MODEL, SOURCE, COLUMN = re.findall(r"```python\n(.*?)```", TEXT, re.DOTALL)
(COLUMN_ROW,) = re.findall(r"```csv\n(.*?)```", TEXT, re.DOTALL)


def append(file, *texts):
    file.write_text("\n".join([file.read_text("utf-8").rstrip(), *texts]), "utf-8")


def insert_before(file, mark, text):
    before = file.read_text("utf-8")
    assert before.count(mark) == 1
    file.write_text(before.replace(mark, text + mark), "utf-8")


def test_a_layout_a_cost_model_a_source_and_a_column_can_be_added(valley, tmp_path):
    # With its compiled kernels, whose files keep their dates.
    package = Path(shutil.copytree(Path(headrace.__file__).parent, tmp_path / "src/headrace"))
    ground = "from headrace.plant.ground import straight_strips"
    append(package / "plant/layouts/__init__.py", ground, LAYOUT)
    append(package / "plant/costs/__init__.py", COST_MODEL)
    append(package / "stages/flow/sources.py", "import numpy as np", SOURCE)
    flow = package / "settings/flow.py"
    insert_before(flow, "    discharge_m3s: File", "    runoff_per_m: float | None = None\n")
    insert_before(flow, '"discharge_m3s", "model"', '"runoff_per_m", ')
    insert_before(package / "results/plant_layers.py", '"revenue":', COLUMN)
    append(package / "data/columns.csv", COLUMN_ROW)

    study, out = tmp_path / "study.toml", tmp_path / "out"
    study.write_text(
        '[terrain]\ndem = "dem.tif"\nmin_catchment_km2 = 2\n[flow]\nrunoff_per_m = 2\n'
        '[costs]\nmodel = "flat"\n[finance]\nprice_per_kwh = 0.3\n'
    )
    command = [sys.executable, "-m", "headrace", "run", study, "--out", out]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(package.parent)}, check=True)

    plants, page = pd.read_csv(out / "plants.csv"), (out / "report.html").read_text("utf-8")
    assert len(plants)
    assert list(plants.cost_intake) == pytest.approx(9e4 * plants.design_flow_m3s)
    assert list(plants.energy_per_m_mwh) == pytest.approx(plants.energy_mwh / plants.length_m)
    assert json.loads((out / "summary.json").read_text("utf-8"))["settings"]["flow"]["runoff_per_m"]
    assert "Energy per metre" in page
    assert "Straight pipe" in page
    assert "straight" in set(gpd.read_file(out / "results.gpkg", layer="structures").layout)
