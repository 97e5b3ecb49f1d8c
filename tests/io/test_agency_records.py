"""Flow records as agencies export them, and the options that settle what they leave in doubt."""

import csv
import os
import random
import re
from contextlib import suppress
from pathlib import Path

import agency_files as made
import netCDF4
import numpy as np
import pytest
import xlsxwriter
from agency_files import DAYS, FILES, FLOW_ON, FLOWS, rows

import headrace
from headrace.errors import InputError
from headrace.io.tables.records import read_rain, read_record
from headrace.notes import Notes


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="q.txt"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return save


def assert_right(path, **options):
    notes = Notes()
    record = read_record(Path(path), notes, **options)
    assert record.dates.tolist() == DAYS
    assert record.values == pytest.approx(FLOWS, rel=1e-4)
    return [note.code for note in notes]


def suggested(path, cause):
    """The name that the refusal tells the user to write."""
    with pytest.raises(InputError, match=cause) as refusal:
        read_record(path, Notes())
    return path.parent / re.search(rf'"({re.escape(path.name)}\|[^"]+)"', str(refusal.value))[1]


@pytest.mark.parametrize("name", FILES)
def test_a_layout_is_read_with_no_option(saved, name):
    assert_right(saved(FILES[name], made.ENCODINGS.get(name, "utf-8")))


@pytest.mark.parametrize("name", ["wsc_wide", "italy", "ana", "nrfa"])
def test_a_layout_is_read_from_a_workbook_too(tmp_path, name):
    text = FILES[name]
    with xlsxwriter.Workbook(tmp_path / "q.xlsx", {"strings_to_numbers": True}) as book:
        sheet = book.add_worksheet()
        lines = csv.reader(text.splitlines(), delimiter=";" if ";" in text else ",")
        for row, cells in enumerate(lines):
            sheet.write_row(row, 0, [re.sub(r"^(\d+),(\d+)$", r"\1.\2", cell) for cell in cells])
    assert_right(tmp_path / "q.xlsx")


NO_FLOW = {
    "maxima": (made.bafu(series="Tagesmaxima"), "Wert", "Tagesmaxima.*extremes"),
    "level": (made.bafu("Pegel", unit="m ü.M."), "Wert", "Pegel.*no flow"),
    "ehyd_level": (made.ehyd("Wasserstand,I,Mit,T", "cm"), "value", "wasserstand.*no flow"),
    "ehyd_maxima": (made.ehyd("Abfluss,I,Max,T"), "value", "extremes"),
    "zrxp_level": (made.zrxp(1, "*", "M", "{h}"), "value", "in m.*no flow"),
    "usgs_level": (made.rdb(1, "7_00065_00003"), "7_00065_00003", "water level"),
    "usgs_maxima": (made.rdb(1, "7_00060_00001"), "7_00060_00001", "extremes"),
    "usgs_other": (made.rdb(1, "7_00095_00003"), "7_00095_00003", "no flow"),
    "usgs_statistics": ("month_nu\tday_nu\tbegin_yr\tmean_va\n1\t1\t1990\t8", "mean_va", "years"),
    "wsc_level": (FILES["wsc_long"].replace("999,1,", "999,2,"), "Value", "water level"),
    "nve_level": (FILES["nve_vardat"].replace(".1001.", ".1000."), "value", "water level"),
    "nepal_level": (made.nepal("Mean daily gauge height in m"), "value", "gauge height"),
    "ana_level": (FILES["ana"].replace("Vazao", "Cota"), "cota", "cota.*no flow"),
    "waterml_level": (made.waterml2("Water Course Level", "m"), "value", "Level.*no flow"),
    "waterml_maxima": (made.waterml2(kind="MaxPrec"), "value", "extremes"),
    "titled_maxima": (rows("{d},{top}", "Daily maximum flow\ndate,value"), "value", "extremes"),
    "metres": (rows("{d},{h}", "Date (TU),Valeur (en m)"), "Valeur (en m)", "in m.*no flow"),
    "no_series": ('{"stations": [' + '{"id": 1},' * 3000 + "{}]}", "id", "no list of values"),
    "web_page": ("<!DOCTYPE html><html>Not found</html>", "q", "web page"),
}


@pytest.mark.parametrize("name", NO_FLOW)
def test_what_is_no_daily_mean_flow_is_refused_whatever_is_named(saved, name):
    text, column, cause = NO_FLOW[name]
    for options in ({}, {"column": column, "unit": "m3/s"}):
        with pytest.raises(InputError, match=cause) as refusal:
            read_record(saved(text), Notes(), **options)
        assert len(str(refusal.value)) < 400


DOUBTS = {
    "stations": (rows("{d},007,{q}\n{d},8,{top}", "date,station,q"), "007, 8"),
    "stations_in_turn": (rows("{d},A,{q}", "date,site_no,q") + "2021-01-01,B,5\n", "A, B"),
    "usgs_sites": (
        made.rdb("01", "7_00060_00003") + made.rdb("02", "8_00060_00003", "5"),
        "01, 02",
    ),
    "zrxp_stations": (made.zrxp(1, "Q", "m3/s", "{q}") + made.zrxp(2, "Q", "l/s", "5"), "1, 2"),
    "yearbook_stations": (made.nepal() + made.nepal(station=5), "999, 5"),
    "columns": (rows("{d},{q},{top}", "date,Q upper,Q lower"), "Q upper or Q lower"),
    "series": (rows("{d},checked,{q}\n{d},raw,{top}", "date,data set,q"), "checked, raw"),
    "quantities": (rows("{d},A1,{q}\n{d},B2,{h}", "date,parameter,value"), "A1, B2"),
    "units": (rows("{d},{q}", "Flow in m3/s\nFlow was once in cfs\ndate,value"), "m3/s and cfs"),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_the_option_that_a_refusal_suggests_gives_the_right_flows(saved, name):
    text, cause = DOUBTS[name]
    assert_right(suggested(saved(text), cause))


def test_the_suggested_decimal_mark_date_order_and_year(saved):
    path = suggested(saved("date;q\n2020-01-01;1.500"), "thousands or decimals")
    assert read_record(path, Notes()).values.tolist() == [1.5]
    assert read_record(Path(str(path)[:-1] + ","), Notes()).values.tolist() == [1500]
    path = suggested(saved("date,q\n1/1/2020,1\n1/2/2020,1\n1/3/2020,1"), "day or the month")
    assert str(read_record(path, Notes()).dates[-1]) == "2020-01-03"
    one_year = made.nepal(year="").split("Mean ")[1]
    record = read_record(suggested(saved(one_year, name="Q2019.txt"), "its year"), Notes())
    assert (record.dates.tolist(), record.values.tolist()) == (DAYS[:365], FLOWS[:365])


def test_options_for_the_header_the_unit_and_the_station(saved):
    path = saved(rows("{d:%m.%d.%Y}:{ls}:{h}", 'An "open quote\n1:2:3\n\nday:2112:2113'))
    name = f"{path}|header=4|delimiter=:|dates=mdy|station=2112|unit=l/s"
    assert "unit_assumed" not in assert_right(name)
    with pytest.raises(InputError, match=r'unit is given both as "cfs" and as "l/s"'):
        read_record(Path(name), Notes(), unit="cfs")
    with pytest.raises(InputError, match=r'no station "3".*9999'):
        read_record(Path(f"{saved(made.bafu())}|station=3"), Notes())
    path = Path(f"{saved(FILES['usgs_api'])}|station=9999999|subset=time >= '2020-01-01'")
    assert read_record(path, Notes()).dates.tolist() == DAYS[365:]


def test_fixed_decimals_are_assumed_only_where_thousands_are_unlikely(saved):
    assert "number_format" in assert_right(saved(FILES["fixed_decimals"]))
    with pytest.raises(InputError, match="thousands or decimals"):
        read_record(saved(FILES["fixed_decimals"].replace("Abfluss", "Abfluss [l/s]")), Notes())


def test_a_gap_in_a_yearbook_stays_in_its_month(saved):
    text = re.sub(r"(?m)^( 30.{14}).{7}", r"\1       ", made.nepal(), count=1)  # 30 March 2019
    record = read_record(saved(text), Notes())
    expected = {d: q for d, q in FLOW_ON.items() if str(d) != "2019-03-30"}
    assert dict(zip(record.dates.tolist(), record.values, strict=True)) == expected
    with pytest.raises(InputError, match="for which months"):
        read_record(saved(re.sub(" +", " ", text)), Notes())
    with pytest.raises(InputError, match="2019-02-29, which is no date"):
        read_record(saved(FILES["italy"].replace("Anno 2020", "Anno 2019")), Notes())


def test_rain_comes_in_the_same_layouts(saved):
    record = read_rain(saved(FILES["ana"].replace("Vazao", "Chuva")), Notes())
    assert record.values == pytest.approx(FLOWS)
    with pytest.raises(InputError, match=r"no rain|looks like the rain"):
        read_rain(saved(made.bafu()), Notes())


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_a_change_of_unit_is_refused_with_its_day(saved, factor):
    def record(factor):
        lines = (
            f"{d},{q * (factor if str(d) >= '2020-03-05' else 1):f}" for d, q in FLOW_ON.items()
        )
        return saved("\n".join(["date,q", *lines]))

    with pytest.raises(InputError, match=r"on 2020-03-05 .* times (larger|smaller)"):
        read_record(record(factor), Notes())
    for path in (Path(f"{record(factor)}|jumps=keep"), record(35.3)):
        assert any("2020-03-05" in text for text in headrace.gauge(path)["warnings"])


def test_a_flood_in_a_nearly_dry_river_is_no_change_of_unit(saved):
    flows = [0.01 + 50 * 0.9 ** ((n - 200) % 365) for n in range(731)]
    notes = Notes()
    read_record(saved("".join(f"{d},{q:f}\n" for d, q in zip(DAYS, flows, strict=True))), notes)
    assert "record_jump" not in [note.code for note in notes]


def write_netcdf(path, units, steps, form="NETCDF4", stations=1, bounds=None, **attributes):
    with netCDF4.Dataset(path, "w", format=form) as file:
        for name, size in (("time", len(steps)), ("id", stations), ("ends", 2)):
            file.createDimension(name, size)
        time = file.createVariable("time", "f8", ["time"])
        time.units, time[:] = units, steps
        if bounds is not None:
            time.bounds = "time_bounds"
            file.createVariable("time_bounds", "f8", ["time", "ends"])[:] = bounds
        file.createVariable("id", "i4", ["id"])[:] = 6335020 + np.arange(stations)
        flow = file.createVariable("runoff_mean", "i2", ["time", "id"], fill_value=-99)
        flow.setncatts({"units": "m3 s-1", "scale_factor": 0.01} | attributes)
        flow[:] = np.outer(FLOWS, 1 + np.arange(stations))
    return path


STEPS = np.arange(731.0)


@pytest.mark.parametrize(
    ("units", "steps", "options"),
    [
        ("days since 2019-01-01", STEPS, {"form": "NETCDF3_CLASSIC"}),
        ("hours since 2018-12-31 18:00:00", 24 * STEPS + 6, {}),
        ("seconds since 2019-01-01T12:00:00Z", 86_400 * (STEPS - 0.25), {}),
        # CF counts the Julian calendar until 1582, which starts two days before Python's.
        ("days since 0001-01-01", STEPS + DAYS[0].toordinal() + 1, {}),
        ("days since 2019-01-01", STEPS + 1, {"bounds": np.c_[STEPS, STEPS + 1]}),
    ],
)
def test_netcdf_times_are_as_cf_says(tmp_path, units, steps, options):
    assert_right(write_netcdf(tmp_path / "q.nc", units, steps, **options))


def test_netcdf_stations_and_statistics(tmp_path):
    path = write_netcdf(tmp_path / "q.nc", "days since 2019-01-01", STEPS, stations=3)
    assert_right(suggested(path, "6335020, 6335021"))
    assert read_record(Path(f"{path}|station=6335022"), Notes()).values[0] == pytest.approx(27)
    write_netcdf(path, "days since 2019-01-01", STEPS, cell_methods="time: maximum")
    with pytest.raises(InputError, match="extremes"):
        read_record(path, Notes())


def test_the_reference_records_give_no_wrong_mean():
    folder = Path(os.environ.get("HEADRACE_DATA", "none")).parent / "cases/records"
    if not folder.is_dir():
        pytest.skip("the folder cases/records is not beside HEADRACE_DATA")
    from records import score

    counts = score(folder)
    assert counts["wrong"] == 0
    assert counts["right_with_no_option"] >= 0.9 * counts["daily_flows"]


SLIPS = [
    *",;\t\n\"' .-/:#|[]{}<>²٣", "\n\n", "1e999", "9" * 30, "null", "0", "00", "31", "2020",
    "99:99", "Jan", "date", "unit", "station", "value", "[]", "{}", '"a":', "<a>", "</a>",
    "Werte:", "#x|*|",
]  # fmt: skip
OPTIONS = [
    *[""] * 12, "|header=2", "|header=0", "|decimal=,", "|dates=mdy", "|station=9", "|unit=cfs",
    "|column=value", "|year=2019", "|subset=value > 9", "|subset=(", "|encoding=rot13",
    "|delimiter=space", "|unit=mm/month",
]  # fmt: skip


def shortened(text):
    """The first days only, so that many damaged copies can be tried."""
    inside = r"[^\[\]{}]*"
    later = r'"20(20|19-(1|0[2-9]|01-[1-3]))'
    text = re.sub(rf",? ?[\[{{]{inside}(\[.A.\]{inside})?{later}{inside}[\]}}]", "", text)
    text = re.sub(r"<w:point>.*20(20|19-(1|0[2-9]|01-[1-3])).*\n", "", text)
    lines = text.split("\n")
    return "\n".join([*lines[: 14 if len(lines[-2:][0]) > 150 else 24], *lines[24:][-1:]])[:6000]


def damaged(text, rng):
    for _ in range(rng.randint(0, 3)):
        at = rng.randrange(min(len(text), rng.choice([300, 9999])) + 1)
        text = text[:at] + rng.choice([*SLIPS, ""]) + text[at + rng.choice([0, 0, 1, 3, 12, 999]) :]
    return text


def assert_value_or_our_error(path):
    with suppress(headrace.HeadraceError):
        record = read_record(Path(path), Notes(), area_km2=3)
        assert len(record.values)
        assert np.isfinite(record.values).all()
        assert (record.values >= 0).all()
        assert record.missing_days >= 0
        return True
    return False


@pytest.mark.filterwarnings("error")
def test_a_damaged_record_gives_a_value_or_one_of_our_errors(saved, rounds=4, seed=1):
    rng, samples = random.Random(seed), [shortened(text) for text in FILES.values()]
    read = [
        assert_value_or_our_error(f"{saved(damaged(text, rng))}{rng.choice(OPTIONS)}")
        for text in samples * rounds
    ]
    assert 0.1 < np.mean(read) < 0.9


def test_a_damaged_netcdf_gives_a_value_or_one_of_our_errors(tmp_path, rounds=40):
    rng = random.Random(2)
    whole = write_netcdf(tmp_path / "a.nc", "days since 2019-01-01", STEPS, "NETCDF3_CLASSIC")
    read = []
    for _ in range(rounds):
        raw = bytearray(whole.read_bytes())
        raw[rng.randrange(4, 500)] = rng.randrange(128)
        (tmp_path / "b.nc").write_bytes(raw[: rng.choice([len(raw), len(raw), 700])])
        read.append(assert_value_or_our_error(tmp_path / "b.nc"))
    assert 0 < sum(read) < rounds
