"""The options that follow a file's name."""

from pathlib import Path

import pytest

from headrace.errors import InputError
from headrace.io.tables.table import load_table
from headrace.io.text import split_layer, split_options, with_options
from headrace.io.vector.layers import read_layer
from headrace.notes import Notes


@pytest.mark.parametrize(
    ("name", "file", "options"),
    [
        ("a|b.csv", "a|b.csv", {}),
        ("q.csv|decimal=,|unit=m3/s", "q.csv", {"decimal": ",", "unit": "m3/s"}),
        ("q.csv|delimiter=||header=2", "q.csv", {"delimiter": "|", "header": "2"}),
        ("a.gpkg|layername=it's|subset=k='x'", "a.gpkg", {"layername": "it's", "subset": "k='x'"}),
        ("a.gpkg|subset=a||b='|c='|band=2", "a.gpkg", {"subset": "a||b='|c='", "band": "2"}),
    ],
)
def test_options_are_split_from_the_name(name, file, options):
    assert split_options(Path(name)) == (Path(file), options)


def test_the_layer_is_one_option_among_others():
    source = with_options(Path("a.gpkg|subset=kv < 50|band=1"), layername="lines", band=None)
    assert source == Path("a.gpkg|subset=kv < 50|layername=lines")
    assert split_layer(source) == (Path("a.gpkg"), "lines")


@pytest.mark.parametrize(("reader", "name"), [(load_table, "a.csv"), (read_layer, "a.geojson")])
def test_an_unknown_option_is_refused(tmp_path, reader, name):
    (tmp_path / name).write_text("x,y\n1,2\n")
    with pytest.raises(InputError, match=r"colour=.* is no option .* layername"):
        reader(tmp_path / f"{name}|colour=red", Notes())
