import numpy as np
import pytest

from headrace.hydrology.duration import LEVELS
from headrace.hydrology.regime import Regime, Shapes
from headrace.hydrology.timing import record_month_shares

DATES = np.arange("2001-01-01", "2005-01-01", dtype="datetime64[D]")
MONTH = DATES.astype("datetime64[M]").astype(int) % 12


def test_a_wet_july_holds_the_top_of_the_curve_and_dry_months_share_the_rest():
    shares = record_month_shares(DATES, np.where(MONTH == 6, 5.0, 0.0))
    july = 31 / 365.25
    assert shares[6, july - 0.001 > LEVELS] == pytest.approx(0.001)
    assert shares[6, july + 0.001 < LEVELS] == pytest.approx(0)
    assert shares[0, july + 0.001 < LEVELS] == pytest.approx(0.001 * 31 / (365.25 - 31))


def test_gaps_in_a_record_do_not_shorten_a_month():
    kept = (MONTH != 0) | (np.arange(len(DATES)) < 10)
    flows = np.random.default_rng(1).gamma(1, size=len(DATES))
    shares = record_month_shares(DATES[kept], flows[kept])
    assert shares.sum(axis=0) == pytest.approx(0.001)
    assert shares[0].sum() == pytest.approx(31 / 365.25)
    assert record_month_shares(DATES[MONTH != 0], flows[MONTH != 0]) is None


def test_one_record_times_every_curve():
    shares = record_month_shares(DATES, MONTH + 1.0)
    flows, of_node = np.ones((3, len(LEVELS))), np.arange(3)
    timed = Regime(np.ones(3), Shapes(flows, of_node, shares[None]), None, np.zeros(3))
    assert (timed.month_shares(np.array([2, 0])) == [shares, shares]).all()
    assert Regime(np.ones(3), Shapes(flows, of_node), None, np.zeros(3)).month_shares([0]) is None
