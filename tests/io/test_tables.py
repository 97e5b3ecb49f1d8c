"""Tables, flow records and rule files, as people save them."""

import gzip
import random
import zipfile
from contextlib import suppress
from datetime import date, datetime, timedelta

import numpy as np
import pytest
import xlsxwriter
from landscapes import COLUMNS, ROWS, warned, write_raster

import headrace
from headrace.errors import InputError, LimitError
from headrace.io import limits
from headrace.io.raster.dem import read_dem
from headrace.io.tables.catalogues import read_land_table
from headrace.io.tables.records import read_rain, read_record
from headrace.io.tables.rules import is_rule_file, read_rules
from headrace.io.tables.table import load_table
from headrace.io.vector.layers import read_layer
from headrace.notes import Notes, sentences
from headrace.settings.loading import parse_override
from headrace.stages.prices.land import _land_quantities

DAYS = [date(2020, 1, 1) + timedelta(day) for day in range(45)]
FLOWS = [1.25, 0.0, 4.332, 1234.5, 17.1] * 9


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="t.csv"):
        (tmp_path / name).write_text(text, encoding, newline="\r\n")
        return tmp_path / name

    return save


def daily(header, row, values=FLOWS):
    return "\n".join([header, *(row.format(d=d, q=q) for d, q in zip(DAYS, values, strict=False))])


def assert_clean(record):
    assert record.dates.tolist() == DAYS
    assert record.values == pytest.approx(FLOWS)
    assert record.missing_days == 0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16", "utf-16-le"])
@pytest.mark.parametrize(
    ("header", "day", "delimiter", "marks"),
    [
        ("Date,Flow (m³/s)", "%m/%d/%Y", ",", ",."),
        ("Date,Flow (m³/s)", "%d-%b-%y", ",", ",."),
        ("Pegel Müli, Aare\nFläche;261\n\nDatum;Abfluss [m³/s]", "%d.%m.%Y", ";", ".,"),
        ("sep=;\nDatum;Wert\n;m³/s", "%d.%m.%y %H:%M", ";", "'."),
        ("Date\tDébit (m3/s)", "%d/%m/%Y", "\t", "\u00a0,"),
        ("Data;Portata (mc/s)", "%d/%m/%Y %H.%M", ";", ".,"),
    ],
)
def test_a_record_in_any_locale(saved, encoding, header, day, delimiter, marks):
    numbers = [f"{flow:,.3f}".translate(str.maketrans(",.", marks)) for flow in FLOWS]
    row = f'{{d:{day}}}{delimiter}"{{q}}"' if delimiter == "," else f"{{d:{day}}}{delimiter}{{q}}"
    notes = Notes()
    assert_clean(read_record(saved(daily(header, row, numbers) + "\n\n", encoding), notes))
    assert not any("no unit" in note.text for note in notes)
    assert any("1252" in note.text for note in notes) == (
        encoding == "cp1252" and not header.isascii()
    )


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{d},{q}"),
        ("# Station 1\n# date,q", "{d},{q}"),
        ("year,month,day,q", "{d.year},{d.month},{d.day},{q}"),
        ("Date        Q", "{d:%Y%m%d}   {q}"),
        ("date,q", "{d:%y-%m-%d},{q}"),
        ("date,q", "{d}T00:00:00+01:00,{q}"),
        ("date,q", '"{d:%A, %B %d, %Y}",{q}'),
        (",date,q", "7,{d},{q}"),
        ("# Unit: m3/s\n# DATA\nYYYY-MM-DD;hh:mm; Value", "{d};--:--;   {q}"),
        ("Station;Sitter\nFrom;2020-01-01\nArea;261\nDate;Level;Q", "{d};3;{q}"),
        ("date,q", "{d},{q} e"),
    ],
)
def test_records_as_gauging_services_lay_them_out(saved, header, row):
    assert_clean(read_record(saved(daily(header, row) + "\nProvisional\n"), Notes()))


def test_a_usgs_file_is_in_cubic_feet(saved):
    header = "# USGS\nagency_cd\tsite_no\tdatetime\t1_00060_00003\t1_00060_00003_cd\n"
    text = daily(header + "5s\t15s\t20d\t14n\t10s", "USGS\t01013500\t{d}\t{q}\tA", [100, "Ice", 0])
    record = read_record(saved(text), Notes())
    assert (record.unit, record.missing_days) == ("cfs", 1)
    assert record.values == pytest.approx([2.8316847, 0])


def test_workbooks_archives_and_text_called_xls(tmp_path, saved):
    with xlsxwriter.Workbook(tmp_path / "q.xlsx", {"default_date_format": "dd.mm.yy"}) as book:
        book.add_worksheet("About").write("A1", "A gauge")
        sheet = book.add_worksheet("Daily")
        sheet.write("B1", "Sitter")
        sheet.write_row("B3", ["Datum", "Q"])
        sheet.write_column("B4", DAYS)
        sheet.write_column("C4", FLOWS)
    with pytest.raises(InputError, match="sheets About, Daily"):
        read_record(tmp_path / "q.xlsx", Notes())
    assert_clean(read_record(tmp_path / "q.xlsx|layername=Daily", Notes()))
    assert_clean(read_record(tmp_path / "q.xlsx", Notes(), column="q"))
    text = daily("date,q", "{d},{q}")
    with zipfile.ZipFile(tmp_path / "q.zip", "w") as archive:
        archive.writestr("data/q.csv", text)
    (tmp_path / "q.csv.gz").write_bytes(gzip.compress(text.encode()))
    serials = daily("date,q", "{q}", [f"{43831 + i},{q}" for i, q in enumerate(FLOWS)])
    for path in (tmp_path / "q.zip", tmp_path / "q.csv.gz", saved(serials, name="q.xls")):
        assert_clean(read_record(path, Notes()))


def test_sentinels_flags_and_gaps_go_and_zeros_stay(saved):
    values = ["2,", "-999,", "0,", "-999999,", "NA,", "Ice,", "9999,", "0,M", ",", "3,A"]
    lines = daily("date,q,flag", "{d},{q}", values).split("\n")
    notes = Notes()
    record = read_record(saved("\n".join([*lines, lines[1], "2019-12-30,5,"])), notes)
    assert record.values.tolist() == [5, 2, 0, 3]
    assert record.dates.tolist() == [date(2019, 12, 30), DAYS[0], DAYS[2], DAYS[9]]
    assert record.missing_days == 8
    assert all(
        word in " ".join(sentences(notes)) for word in ("8 of 12 days", "-999", "Ice", "1 repeated")
    )
    large = read_record(saved(daily("date,q", "{d},{q}", [9000, 9999, 11000])), Notes())
    assert large.values.tolist() == [9000, 9999, 11000]


@pytest.mark.parametrize(
    ("name", "options", "m3s"),
    [
        ("Qls", {}, 0.0864),
        ("Abfluss [l/s]", {}, 0.0864),
        ("flow_cfs", {}, 2.446576),
        ("q_mm", {"area_km2": 5}, 5),
        ("Runoff (mm/day)", {"area_km2": 5}, 5),
        ("q", {"unit": "l/s"}, 0.0864),
        ("q (m3 s-1)", {}, 86.4),
    ],
)
def test_units_of_flow(saved, name, options, m3s):
    record = read_record(saved(f"date,{name}\n2020-01-01,86.4"), Notes(), **options)
    assert record.values == pytest.approx([m3s])


def test_a_unit_in_its_own_column_or_above_the_header(saved):
    for text in ("Zeit;Parametereinheit;Wert\n2020-01-01;l/s;5", "Unit: l/s\ndate,q\n2020-01-01,5"):
        assert read_record(saved(text), Notes()).values == pytest.approx([0.005])


def test_readings_within_a_day_count_for_as_long_as_they_hold(saved):
    hours = [(0, 1), (18, 9), (19, 9), (20, 9), (24, 2)]
    text = "".join(f"{datetime(2020, 1, 1) + timedelta(hours=h)},{q}\n" for h, q in hours)
    assert read_record(saved("time,q\n" + text), Notes()).values.tolist() == [3, 2]
    rain = daily("date,time,rain (in)", "{d},06:00,1\n{d},18:00,{q}", [0, 1, ""])
    assert read_rain(saved(rain), Notes()).values == pytest.approx([25.4, 50.8])


def test_one_column_without_dates(saved):
    record = read_record(saved("Q\n1,5\n\n2,25\n3"), Notes())
    assert (record.dates, record.values.tolist(), record.missing_days) == (None, [1.5, 2.25, 3], 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,q\n01/02/2020,1\n02/02/2020,1", "line 2.*day or the month"),
        ("date,q\n13/02/2020,1\n02/14/2020,1", "line 3.*another order"),
        ("date,q\n2021-02-28,1\n2021-02-29,1\n2021-03-01,1", "line 3.*not a date"),
        ("date,q\n2020-01-01,1\n2020-02-09,1\n2020-03-04,1", "daily record"),
        ("year,q\n2020,1\n2021,1", "daily record"),
        ("date,q_a,q_b\n2020-01-01,1,2", "q_a or q_b"),
        ("date,rain,sun\n2020-01-01,1,2", "no column of numbers looks like the flow"),
        ("date,q_mm\n2020-01-01,1", "catchment area"),
        ("date,flow (acre-ft/day)\n2020-01-01,1", "convert it"),
        ("date,q (l/s/km2)\n2020-01-01,1", "convert it"),
        ("date,q\n2020-01-01,-999", "no valid value"),
        ("date\tq\n2020-01-01\t1.500", "thousands or decimals"),
        ("date,q\n2020-01-01,1,5\n2020-01-02,2,5", "under no column"),
        ('date,q\n2020-01-01,"1\n2020-01-02,2\n', "never closed"),
        (daily("date,site,q", "{d},a,{q}\n{d},b,7"), "one station"),
    ],
)
def test_a_doubtful_record_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_record(saved(text), Notes())


def test_columns_of_a_table(saved):
    notes = Notes()
    text = 'Basins\nID;Name;Area km2;Rain\n007;"A; b";1.500;2,5\n012;;12,5;n/a\nTotal;;1512,5;\n'
    table = load_table(saved(text), notes, ["id"])
    assert (table.columns, len(table)) == (["ID", "Name", "Area km2", "Rain"], 2)
    assert (table.texts("id"), table.texts("name")) == (["007", "012"], ["A; b", ""])
    assert table.numbers("area_km2").tolist() == [1500, 12.5]
    assert table.numbers("rain") == pytest.approx([2.5, np.nan], nan_ok=True)
    assert ["line 5" in notes[0].text, "read as 1500" in notes[1].text] == [True, True]
    with pytest.raises(InputError, match='line 3: name is "A; b"'):
        table.numbers("name")
    with pytest.raises(InputError, match=r'no column "slope".*ID, Name, Area km2, Rain'):
        load_table(saved(text), Notes(), ["slope"])


def test_limits_on_tables(tmp_path, saved):
    with pytest.raises(LimitError, match="rows is past the limit of 5,000,000"):
        load_table(saved("q\n" * (limits.TABLE_ROWS.most + 1)), Notes())
    with xlsxwriter.Workbook(tmp_path / "stray.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "q")
        sheet.write("ZZ100000", 1)
    with pytest.raises(LimitError, match="table cells"):
        load_table(tmp_path / "stray.xlsx", Notes())


def test_every_form_of_rule(saved):
    text = "# prices\n* = 9\n1 thru 4 = 0 rock\n\n5 6 9 THRU 10=2.6\n3 = 7,5\n8 = NULL\nend\n7 = 1"
    path = saved(text, "utf-16", "prices.txt")
    classes = np.array([[1, 3, 4, 5], [7, 8, 10, np.nan]])
    expected = np.array([[0, 7.5, 0, 2.6], [9, np.nan, 2.6, np.nan]])
    assert is_rule_file(path)
    assert read_rules(path).apply(classes) == pytest.approx(expected, nan_ok=True)
    assert read_rules(saved("1 = 5\n* = *")).apply(np.array([1, 2])).tolist() == [5, 2]
    assert not is_rule_file(saved("ncols 2\nnrows 1\ncellsize 1\n1 2", name="grid.txt"))


@pytest.mark.parametrize(
    "line", ["1 2", "a = 1", "1.5 = 1", "1 = x", "1 = 2,000", "1 = 2 000", "1 ="]
)
def test_a_bad_rule_is_named(saved, line):
    with pytest.raises(InputError, match="line 2"):
        read_rules(saved(f"7 = 1\n{line}"))


def test_rule_files_price_the_land_and_leave_no_trench_free(valley, tmp_path, saved):
    codes = 1 + np.indices((ROWS, COLUMNS))[0] // 40
    valley["land"] = {
        "use": write_raster(tmp_path / "use.tif", codes, dtype="uint8"),
        "excavation_min_per_m3": saved("1 = 8.5\n2 = 20", name="min.rules"),
        "excavation_max_per_m3": saved("* = 400", name="max"),
    }
    dem = read_dem(valley["terrain"]["dem"], Notes())
    land = _land_quantities(headrace.load_study(valley).land, dem, Notes())
    assert land.excavation_min_per_m3[::40, 0].tolist() == [8.5, 20, 292]
    assert land.value_per_ha == 3000
    assert warned(headrace.run(valley), "min.rules has no price for code 3", "rock")
    with pytest.raises(headrace.StudyError, match=r"land\.use"):
        headrace.run(valley, {"land.use": None})


def _table(path):
    table = load_table(path, Notes())
    for name in table.columns:
        for read in (table.numbers, table.dates):
            with suppress(InputError):
                assert len(read(name)) == len(table)


def _record(path):
    record = read_record(path, Notes(), area_km2=3)
    assert len(record.values)
    assert np.isfinite(record.values).all()
    assert (record.values >= 0).all()
    assert record.missing_days >= 0


def _study(path):
    parse_override("a=" + path.read_text("latin-1"))
    headrace.load_study(path)


SAMPLES = {
    _table: 'Title\nid;name;day;q\n007;"a;b";31.01.2020;1.234,5\n8;c;1 Feb 20;NA\n',
    _record: "date,time,q (l/s),flag\n2020-01-13,06:00,1.5,A\n2020-01-14,,-999,M\n1/15/2020,,2,\n",
    lambda path: read_rain(path, Notes()): "year month day rain\n2020 1 1 0.5\n2020 1 2 3\n",
    lambda path: read_layer(path, Notes()): "name,lon,lat,wkt\na,9.5,46.1,POINT (1 2)\nb,9,46,\n",
    read_land_table: "code,class,value_per_ha\n1,forest,12.5\n2,rock,\n",
    lambda path: read_rules(path).apply(np.arange(9.0)): "1 thru 4 = 0 a\n5 6 = NULL\n* = *\nend",
    _study: "[terrain]\ndem = 'a'\n[flow]\nrunoff_mm = 1\n[land]\nuse = 'u'\ntable = 'corine'\n",
}
SLIPS = [
    *",;\t\n\r\"' .-/:=*#[]{}~\\\0²é٣", "\n\n", "1e999", "1e300", "9" * 30, "nan", "inf", "true",
    "0", "00:00", "99:99", "thru", "sep=", "2020", "\ufeff", "date", "q", "[1]", "{a=1}",
]  # fmt: skip


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sample", range(len(SAMPLES)))
def test_a_damaged_file_gives_a_value_or_one_of_our_errors(tmp_path, sample):
    read, text = list(SAMPLES.items())[sample]
    rng, path, values = random.Random(sample), tmp_path / "t.csv", 0
    for _ in range(300):
        damaged = text
        for _ in range(rng.randint(0, 4)):
            at = rng.randrange(len(damaged) + 1)
            cut = rng.choice([0, 0, 1, 3, 12, 99])
            damaged = damaged[:at] + rng.choice([*SLIPS, ""]) + damaged[at + cut :]
        path.write_bytes(damaged.encode(rng.choice(["utf-8", "utf-16", "cp1252"]), "replace"))
        with suppress(headrace.HeadraceError):
            read(path)
            values += 1
    assert 0 < values < 300
