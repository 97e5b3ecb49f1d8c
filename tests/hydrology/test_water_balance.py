"""Runoff, seasons and duration curves from climate."""

import numpy as np
from pytest import approx
from scipy.stats import lognorm

from headrace.hydrology.climate_curve import MOST_CURVES, Catchments, ClimateCurves
from headrace.hydrology.duration import LEVELS
from headrace.hydrology.timing import MONTH_SHARES
from headrace.hydrology.water_balance import (
    Stores,
    monthly_shares,
    runoff_mm,
    seasonal_mismatch,
)

SUMMER = -np.cos(2 * np.pi * np.arange(12) / 12)  # -1 in January, 1 in July
EVEN_MM = np.full(12, 120.0)


def test_runoff_lies_between_the_limits_of_water_and_of_energy():
    rain_mm, warmth_c = np.meshgrid(np.linspace(0, 12_000, 200), np.linspace(-40, 33, 50))
    found_mm = runoff_mm(rain_mm, warmth_c)
    assert (found_mm >= np.maximum(rain_mm - 430 * np.exp(0.055 * warmth_c), 0) - 1e-6).all()
    assert (found_mm <= rain_mm).all()
    assert (np.diff(found_mm, axis=1) > 0).all() and (np.diff(found_mm, axis=0) <= 0).all()
    # The demand is 745.3 mm, and 1200 / (1 + 1.6101^2.77)^(1 / 2.77) = 684.2 mm evaporate.
    assert runoff_mm(1200, 10) == approx(515.8, abs=0.2)


def test_winter_rain_yields_more_than_summer_rain():
    warmth_c = 15 + 10 * SUMMER  # 5 above the limit, the demand goes as 1 + SUMMER / 2
    with_demand, against = (70 * (1 + sign * SUMMER / 2) for sign in (1, -1))
    assert seasonal_mismatch(with_demand, warmth_c) == approx(0, abs=1e-9)
    mismatch = seasonal_mismatch(against, warmth_c)
    assert mismatch == approx(np.abs(SUMMER).mean() / 2)
    assert runoff_mm(840, 15, mismatch) > 1.5 * runoff_mm(840, 15, 0.0)


def test_colder_ground_peaks_later_and_the_south_half_a_year_apart():
    warmth_c = np.array([14, 3, -1, -7]) + 9 * SUMMER[:, None]
    rain_mm = np.repeat(EVEN_MM[:, None], 4, axis=1)
    north = monthly_shares(rain_mm, warmth_c)
    assert north.sum(axis=0) == approx(1)
    lowland, *snowy = north.argmax(axis=0)
    assert lowland in (0, 1, 2) and 3 <= snowy[0] < snowy[1] < snowy[2] <= 7
    assert north[:3, 3].sum() < 0.02  # a glacier's winter
    south = monthly_shares(rain_mm, np.roll(warmth_c, 6, axis=0))
    assert south == approx(np.roll(north, 6, axis=0), abs=0.003)


def test_without_snow_and_soil_one_wet_month_recedes_as_a_linear_reservoir():
    rain_mm = 500.0 * (np.arange(12) == 2)
    shares = monthly_shares(rain_mm, np.full(12, 27.0), Stores(3, 1e-3, 1, 60))
    assert shares[4:] / shares[3:-1] == approx(np.exp(-30.4375 / 60), rel=1e-4)


def test_deserts_and_ice_caps_give_numbers():
    shares = monthly_shares(np.array([0 * EVEN_MM, EVEN_MM]).T, np.array([[30.0, -55]] * 12))
    assert shares.sum(axis=0) == approx(1) and (shares >= 0).all()


def test_without_months_a_curve_is_a_base_and_a_log_normal():
    curve = ClimateCurves(np.array([0.1]), np.array([0.9]), np.ones((1, 12)))
    peer = 0.1 + 0.9 * lognorm(0.9, scale=np.exp(-0.81 / 2)).isf(LEVELS)
    assert curve.relative_flows()[0] == approx(peer, rel=1e-3)


def test_a_seasonal_curve_and_its_timing_agree_with_random_days():
    means = np.exp(1.5 * SUMMER) / (np.exp(1.5 * SUMMER) @ MONTH_SHARES)
    curve, rng = (
        ClimateCurves(np.array([0.1]), np.array([0.7]), means[None]),
        np.random.default_rng(0),
    )
    month = rng.choice(12, 400_000, p=MONTH_SHARES)
    days = 0.1 + 0.9 * means[month] * rng.lognormal(-0.49 / 2, 0.7, len(month))
    flows, time = curve.whole_curves()[0], curve.month_shares()[0]
    assert flows.mean() == approx(1) and (np.diff(flows) <= 0).all()
    assert flows[10:] == approx(np.quantile(days, 1 - LEVELS[10:]), rel=0.015)
    assert time.sum(axis=0) == approx(0.001, rel=1e-4)
    assert time.sum(axis=1) == approx(MONTH_SHARES, rel=1e-4)
    assert time @ flows / MONTH_SHARES == approx(0.1 + 0.9 * means, rel=0.01)


def test_many_rivers_share_few_curves_and_an_odd_one_keeps_its_own():
    height_m = np.random.default_rng(0).uniform(300, 3200, 3000)
    warmth_c = 13 - 0.0065 * height_m + 9 * SUMMER[:, None]
    shares = monthly_shares(EVEN_MM[:, None] + 0 * warmth_c, warmth_c).T
    shares[0] = np.eye(12)[10]
    ones = np.ones(len(height_m))
    each = ClimateCurves.of(Catchments(0.4 * ones, height_m / 4000, height_m, 30 * ones, shares))
    curves, group = each.grouped()
    assert len(curves.log_sd) <= MOST_CURVES and (group == group[0]).sum() == 1
    levels = np.array([0.05, 0.5, 0.95])
    assert curves.relative_flows(levels)[group] == approx(each.relative_flows(levels), rel=0.04)


def test_in_the_alps_the_base_is_set_to_meet_the_fitted_low_flow():
    warmth_c = np.array([6, 0, -3]) + 9 * SUMMER[:, None]
    shares = monthly_shares(EVEN_MM[:, None] + 0 * warmth_c, warmth_c).T
    height_m, cold = np.array([900, 1900, 2400.0]), np.array([0, 0.5, 0.8])
    basins = Catchments(np.array([0.4, 0.3, 2]), cold, height_m, np.full(3, 100), shares, True)
    # exp(-2.92) 1.4^4.23 - 0.02, and exp(-2.92 - 0.805) 1.3^4.23 2^1.58 - 0.02; then the limit.
    for own in (basins, basins._replace(runoff_shares=None)):
        low_flow = ClimateCurves.of(own).relative_flows(np.array([0.95]))[:, 0]
        assert low_flow == approx([0.2039, 0.1987, 0.35], abs=0.001)


def test_twelve_real_rivers_get_their_mean_flow_and_seasons(data):
    from climate_basins import record_months
    from climate_fits import runoff_shares

    rain_mm, warmth_c, flow_mm = record_months()
    cells_mm = runoff_mm(rain_mm.sum(0), warmth_c.mean(0), seasonal_mismatch(rain_mm, warmth_c))
    assert np.median(np.abs(cells_mm.mean(axis=1) / flow_mm.sum(axis=0) - 1)) < 0.15
    gauged = (flow_mm / flow_mm.sum(axis=0)).T
    assert np.median(np.abs(runoff_shares(rain_mm, warmth_c) - gauged).sum(axis=1) / 2) < 0.14
