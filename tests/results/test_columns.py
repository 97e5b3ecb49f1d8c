"""The registry of columns against what the commands write, and against the docs."""

from contextlib import chdir
from pathlib import Path

import note_codes
import pandas as pd
import pyogrio
import pytest
import unit_prices
from column_docs import TABLES
from commands import call
from generated import shown_names, stale_pages

from headrace.report.colours import STRUCTURES
from headrace.results.columns import COLUMNS, EXTENDS
from headrace.village.assessment import REASONS
from headrace.village.schemes import CAVEATS

INPUTS = Path(__file__).parents[1] / "release/stored/inputs"
VARIED = "flow.scale"
# Together they write every column. Add a command here when it brings columns of its own.
COMMANDS = (
    "run record.toml --no-report",
    "run gauges.toml --set siting.area=villages.geojson --no-report",
    f"sweep paper.toml --vary {VARIED}=1 --no-report",
    "validate planning.toml --built built.geojson",
    "village villages.toml --built built.geojson --no-report",
    "village villages.toml --set village.method=least-cost --no-report",
    "hydrodynamic record.toml",
    "appraise SITES --study record.toml --no-report",
)
# By the file's name, or by the command that wrote it.
RENAMED = {("villages", "structures"): "village_structures", ("appraise", "plants"): "sites"}


def _of_command(path, table):
    return RENAMED.get((path.parent.stem, table), table)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """Every layer and CSV file, with the name that the registry has for it."""
    out, tables = tmp_path_factory.mktemp("columns"), []
    sites = out / "run.0/plants.csv"
    with chdir(INPUTS):
        for index, command in enumerate(COMMANDS):
            words = [sites if word == "SITES" else word for word in command.split()]
            done = call(*words, "--out", out / f"{words[0]}.{index}")
            assert done.exit_code == 0, done.output
    for path in out.glob("*/*.gpkg"):
        for layer, geometry in pyogrio.list_layers(path):
            if geometry:
                rows = pyogrio.read_dataframe(path, layer, read_geometry=False)
                tables.append((RENAMED.get((path.stem, layer), _of_command(path, layer)), rows))
    for path in out.glob("*/*.csv"):
        tables.append((_of_command(path, path.stem), pd.read_csv(path)))
    return tables


def test_the_registry_has_every_written_column_and_no_other(written):
    seen = {(table, name) for table, rows in written for name in rows} - {("scenarios", VARIED)}
    listed = {(table, name) for table, columns in COLUMNS.items() for name in columns}
    inherited = {(table, name) for table, base in EXTENDS.items() for name in COLUMNS[base]}
    assert seen - listed - inherited == set(), "Add these to src/headrace/data/columns.csv."
    assert listed - seen == set(), "None of COMMANDS writes these."


def test_every_kind_of_structure_has_a_look(written):
    kinds = {kind for table, rows in written if table == "structures" for kind in rows["kind"]}
    assert kinds <= set(STRUCTURES)


@pytest.mark.parametrize("table", COLUMNS)
def test_labels_are_distinct_and_meanings_are_sentences(table):
    columns = COLUMNS[table].values()
    assert len({about.heading() for about in columns}) == len(columns)
    assert all(about.label and about.meaning.endswith(".") for about in columns)
    assert all(about.decimals is not None for about in columns if about.unit)


def test_the_docs_have_every_table_and_are_current():
    assert list(stale_pages(TABLES)) == [], "Run `make derived`."
    assert shown_names() == {*TABLES, *note_codes.TABLES, *unit_prices.TABLES}
    manual = (Path(__file__).parents[2] / "docs/village.md").read_text(encoding="utf-8")
    assert [name for name in (*REASONS, *CAVEATS) if f"`{name}`" not in manual] == []
