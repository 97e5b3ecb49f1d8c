"""Monthly means, rivers that run dry, and the gaps in tables of basins and villages."""

import calendar

import numpy as np
import pandas as pd
import pytest
from landscapes import warned, xy_of
from rivers import days_from

import headrace
from headrace.hydrology.seasons import fit_flow
from headrace.io.raster.dem import read_dem
from headrace.io.tables.records import read_record
from headrace.notes import Notes
from headrace.settings.village import VillageSettings
from headrace.stages.villages.communities import read_communities

MEANS = [1.0, 2, 3, 5, 8, 12, 10, 7, 4, 3, 2, 1]
# 1,769 m3/s-days in a common year, and 2 more in a leap year.
MEAN_M3S = (2 * 1769 + 2) / 731
BY_MONTH = [(year, month, q) for year in (2019, 2020) for month, q in enumerate(MEANS, 1)]


def lines(header, form):
    rows = (form.format(y=y, m=m, q=q, name=calendar.month_abbr[m]) for y, m, q in BY_MONTH)
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    "text",
    [
        lines("date,q", "{y}-{m:02},{q}"),
        lines("date,q", "01/{m:02}/{y},{q}"),
        lines("month,q", "{name} {y},{q}"),
        lines("year;month;q", "{y};{m};{q}"),
        f"Year,{','.join(calendar.month_abbr[1:])},Mean\n"
        + "".join(f"{year},{','.join(map(str, MEANS))},4.8\n" for year in (2019, 2020)),
    ],
)
def test_monthly_means_give_the_mean_and_the_seasons_but_no_curve(tmp_path, text):
    (tmp_path / "q.csv").write_text(text)
    summary = headrace.gauge(tmp_path / "q.csv")
    assert (summary["step"], summary["days"]) == ("month", 731)
    assert summary["mean_m3s"] == pytest.approx(MEAN_M3S)
    assert summary["monthly_m3s"] == pytest.approx(MEANS)
    assert summary["exceeded_m3s"] == summary["fits"] == {}
    assert any("24 monthly means" in warning for warning in summary["warnings"])


def test_the_twelve_means_of_a_usual_year_are_no_twelve_days(tmp_path):
    rows = "".join(f"{calendar.month_name[m]},{q}\n" for m, q in enumerate(MEANS, 1))
    (tmp_path / "q.csv").write_text("Month,Flow\n" + rows)
    record = read_record(tmp_path / "q.csv", Notes())
    assert (record.monthly, record.dates) == (True, None)
    assert record.values.mean() == pytest.approx(1769 / 365)


def test_monthly_depths_need_their_unit(tmp_path):
    (tmp_path / "q.csv").write_text(lines("date,q_mm", "{y}-{m:02},{q}"))
    with pytest.raises(headrace.InputError, match=r"q\.csv\|unit=mm/month"):
        headrace.gauge(tmp_path / "q.csv", area_km2=86.4)
    summary = headrace.gauge(f"{tmp_path / 'q.csv'}|unit=mm/month", area_km2=86.4)
    assert summary["mean_m3s"] == pytest.approx(2 * sum(MEANS) / 731)


def flashy_river():
    """Storms in winter, and a bed that is dry for much of the summer."""
    rng, dates = np.random.default_rng(4), days_from(2000, 3653)
    winter = np.cos(np.arange(len(dates)) / 365.25 * 2 * np.pi) > 0.3
    storms = winter * (rng.random(len(dates)) < 0.08) * rng.lognormal(1, 1.5, len(dates))
    lag = np.arange(200)
    flows = np.convolve(storms, 0.5**lag + 0.02 * 0.97**lag)[: len(dates)]
    return dates, flows.round(2)


def test_a_study_on_monthly_means_does_not_take_them_for_days(valley, tmp_path):
    dates, flows = flashy_river()
    daily = pd.Series(flows, pd.DatetimeIndex(dates, name="date"), name="q")
    monthly = daily.resample("MS").mean()
    energy = {}
    flat = monthly.reindex(daily.index, method="ffill")
    for name, series in {"daily": daily, "flat": flat, "monthly": monthly}.items():
        series.to_csv(tmp_path / f"{name}.csv")
        valley["flow"]["record"] = f"{tmp_path / name}.csv|unit=m3/s"
        results = headrace.run(valley, {"siting.objective": "power"})
        energy[name] = results.plants.energy_mwh.sum()
    assert warned(results, "monthly.csv", "120 monthly means")
    assert warned(results, "shape of duration curve, from monthly.csv.")
    # This river is flashier than any of the real ones below, so some of the excess remains.
    assert abs(energy["monthly"] - energy["daily"]) < 0.5 * (energy["flat"] - energy["daily"])


@pytest.mark.parametrize("name", ["gauges/us_11148900.csv", "sitter/discharge.csv"])
def test_the_monthly_means_of_real_rivers_give_their_usable_water(data, tmp_path, name):
    daily = read_record(data / name, Notes(), area_km2=100)
    series = pd.Series(daily.values, pd.DatetimeIndex(daily.dates, name="date"), name="q")
    series.resample("MS").mean().to_csv(tmp_path / "q.csv")
    monthly = read_record(tmp_path / "q.csv", Notes())
    taken = [np.minimum(one.values, daily.values.mean()).mean() for one in (monthly, daily)]
    assert taken[0] == pytest.approx(taken[1], rel=0.1)


def assert_keeps_the_usable_water(dates, flows):
    fitted = fit_flow(dates, flows).curve.relative_flows()
    for design in (0.5, 1, 3):
        taken = [np.clip(q - 0.25, 0, design).mean() for q in (fitted, flows / flows.mean())]
        assert taken[0] == pytest.approx(taken[1], rel=0.05)


def test_the_seasonal_curve_of_a_river_that_runs_dry_keeps_its_usable_water():
    assert_keeps_the_usable_water(*flashy_river())


def test_so_does_that_of_the_nacimiento(data):
    record = read_record(data / "gauges/us_11148900.csv", Notes(), area_km2=403)
    assert_keeps_the_usable_water(record.dates, record.values)


@pytest.mark.parametrize(("filled", "message"), [(0, "no basin has"), (3, "5 of 8 basins lack")])
def test_an_empty_predictor_is_named(tmp_path, filled, message):
    rows = (f"{900 + 50 * n},{n if n < filled else ''},{400 + 48 * n}" for n in range(8))
    (tmp_path / "b.csv").write_text("\n".join(["rain,forest,runoff", *rows]))
    with pytest.raises(headrace.InputError, match=f"{message} a value under forest"):
        headrace.regress(tmp_path / "b.csv", "runoff", ["rain", "forest"])


def test_a_village_without_coordinates_is_named(valley, tmp_path):
    x, y = xy_of(50, 20)
    (tmp_path / "v.csv").write_text(f"name,x,y\nAu,{x},{y}\nOberdorf,,{y}\n")
    notes, dem = Notes(), read_dem(valley["terrain"]["dem"], Notes())
    read = read_communities(tmp_path / "v.csv", VillageSettings(households=50), dem, notes)
    assert [community.name for community in read] == ["Au"]
    assert any("no coordinates for Oberdorf (line 3)" in note.text for note in notes)
