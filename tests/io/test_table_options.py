"""The options of every table, long cells, and workbooks that are larger than they look."""

import zipfile
from pathlib import Path

import pytest
import shapely
import xlsxwriter

from headrace.errors import InputError, LimitError
from headrace.io.tables import workbook_size
from headrace.io.tables.table import load_table
from headrace.io.vector.layers import read_layer
from headrace.notes import Notes

WEIRS = "id;Kind;height m;built\n007;weir;1,5;13.02.1990\n7;dam;12,0;01.02.2001\n8;Weir;;1.1.2020\n"


@pytest.fixture
def table(tmp_path):
    def load(text, options="", encoding="utf-8"):
        (tmp_path / "t.csv").write_text(text, encoding)
        return load_table(Path(f"{tmp_path / 't.csv'}{options}"), Notes())

    return load


@pytest.mark.parametrize(
    ("clause", "ids"),
    [
        ("\"kind\" = 'weir'", ["007"]),
        ("kind ILIKE 'w%' AND \"height m\" IS NULL", ["8"]),
        ('"height m" > 2', ["7"]),
        ("id IN ('007', '8')", ["007", "8"]),
        ("built >= '2001-02-01'", ["7", "8"]),
    ],
)
def test_a_filter_as_qgis_writes_it(table, clause, ids):
    assert table(WEIRS, f"|subset={clause}").texts("id") == ids


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ('|subset="knd" <> 1', "no such column: knd.*id, Kind"),
        ("|subset=kind = 'mill'", "no row passes"),
        ("|subset=kind =", "cannot be applied"),
        ("|decimal=;", "a point or a comma"),
        ("|header=9", "line 9 is empty"),
        ("|station=7", "no option of such a file"),
        ("|encoding=klingon", "not a text file in klingon"),
    ],
)
def test_a_wrong_option_is_named(table, options, message):
    with pytest.raises(InputError, match=message):
        table(WEIRS, options)


def test_each_option_is_obeyed(table):
    assert table("a;b\n1.500;2", "|decimal=comma").numbers("a").tolist() == [1500]
    with pytest.raises(InputError, match=r"line 3.*does not fit"):
        table("a;b\n1.500;2\n1.5;2", "|decimal=,").numbers("a")
    assert str(table("a,b\n01.02.2020,2", "|dates=mdy").dates("a")[0]) == "2020-01-02"
    assert table("x,y\n1,2\n\n2019,2020\n3,4", "|header=4").numbers("2020").tolist() == [4]
    assert table("a,b\n1,2", "|header=0").texts("column 1") == ["a", "1"]
    assert table("name,n\nРека,1", "|encoding=cp1251", "cp1251").texts("name") == ["Река"]  # noqa: RUF001


def test_a_stray_byte_leaves_the_other_accents_alone(tmp_path):
    (tmp_path / "t.csv").write_bytes("name,n\nMühle Süd,1\nCaf".encode() + b"\xe9,2")
    assert load_table(tmp_path / "t.csv", Notes()).texts("name") == ["Mühle Süd", "Café"]


def test_a_remark_beside_a_row_is_no_shifted_value(table):
    assert table("name,x\nA,1.5,checked\nB,2.5,,12").numbers("x").tolist() == [1.5, 2.5]
    for shifted in ("x,name\n1.5,Au, Upper\n2.5,B", "name,x,y\nA,1,5,high\nB,2.5,3"):
        with pytest.raises(InputError, match="line 2: has a value under no column"):
            table(shifted)


@pytest.mark.parametrize("row", ['name,wkt\nPark,"{}"', "wkt;name\n{};Park", "name\twkt\nPark\t{}"])
def test_a_polygon_of_4000_vertices_in_a_cell(tmp_path, row):
    park = shapely.Point(2_740_000, 1_250_000).buffer(900, quad_segs=1000)
    (tmp_path / "t.csv").write_text(row.format(park.wkt))
    (shape,), table = read_layer(tmp_path / "t.csv", Notes())
    assert (shape.area, table.texts("name")) == (pytest.approx(park.area), ["Park"])


def write_ods(path, rows, columns):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table")
    )
    value = '<table:table-cell office:value-type="float" office:value="1"/>'
    gap = f'<table:table-cell table:number-columns-repeated="{columns}"/>'
    empty = f'<table:table-row table:number-rows-repeated="{rows}">{gap}</table:table-row>'
    # Spreadsheets pad each sheet with empty rows, which take no room.
    padding = empty.replace(f'"{rows}"', '"1000000"').replace(f'"{columns}"', '"1000"')
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest/>")
        file.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="A"><table:table-row>{value}</table:table-row>{empty}'
            f"<table:table-row>{gap}{value}</table:table-row>{padding}</table:table>"
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def test_a_far_cell_in_an_ods_is_refused_by_the_limit_that_it_passes(tmp_path, monkeypatch):
    assert load_table(write_ods(tmp_path / "near.ods", 3, 2), Notes()).lines[-1] == 5
    with pytest.raises(LimitError, match="table cells is past the limit of 50,000,000"):
        load_table(write_ods(tmp_path / "far.ods", 1_000_000, 16_000), Notes())
    monkeypatch.setattr(workbook_size, "machine_bytes", lambda: 2e9)
    with pytest.raises(LimitError, match=r"40,000,000 table cells need about 3\.2 GB"):
        load_table(write_ods(tmp_path / "far.ods", 39_998, 999), Notes())


def test_a_far_cell_in_an_xlsx_with_prefixed_tags(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "plain.xlsx") as book:
        book.add_worksheet().write_column("A1", [1, 2])
    sheet = (
        '<x:worksheet xmlns:x="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
        "<x:sheetData><x:row><x:c><x:v>1</x:v></x:c></x:row><x:row r='1000000'>"
        "<x:c s='0' r='XFD1000000'><x:v>1</x:v></x:c></x:row></x:sheetData></x:worksheet>"
    )
    with (
        zipfile.ZipFile(tmp_path / "plain.xlsx") as plain,
        zipfile.ZipFile(tmp_path / "far.xlsx", "w") as far,
    ):
        for name in plain.namelist():
            far.writestr(name, sheet if name.endswith("sheet1.xml") else plain.read(name))
    with pytest.raises(LimitError, match="16,384,000,000 table cells"):
        load_table(tmp_path / "far.xlsx", Notes())
