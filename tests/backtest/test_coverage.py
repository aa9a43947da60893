import numpy as np
import pytest
from scipy import stats

from copularisk.backtest import coverage


def hits(count, days):
    return np.arange(days) < count


@pytest.mark.parametrize(
    ("count", "days", "rate", "statistic", "p_value"),
    [
        (57, 1043, 0.05, 0.46147, 0.49694),
        (17, 1043, 0.01, 3.5118, 0.060933),
        (216, 4000, 0.05, 1.3146, 0.25157),
    ],
)
def test_kupiec(count, days, rate, statistic, p_value):
    outcome = coverage.kupiec(hits(count, days), rate)
    assert (outcome.statistic, outcome.p_value) == pytest.approx((statistic, p_value), rel=1e-4)


def test_few_hits_get_an_exact_p_value():
    outcome = coverage.kupiec(hits(0, 250), 0.01)
    assert outcome.statistic == pytest.approx(5.0252, abs=5e-5)
    # Seven hits are the fewest that are as surprising as none.
    assert outcome.p_value == pytest.approx(stats.binom.pmf(0, 250, 0.01) + stats.binom.sf(6, 250, 0.01))


def test_time_to_first_failure():
    outcome = coverage.first_failure(np.arange(1043) % 58 == 57, 0.05)
    assert (outcome.statistic, outcome.p_value) == pytest.approx((1.7354, 0.18773), rel=1e-4)


def test_basel_multipliers():
    multipliers = [coverage.basel_multiplier(hits(count, 300)[::-1], 1 - 0.99).statistic for count in range(4, 12)]
    assert multipliers == [3, 3.4, 3.5, 3.65, 3.75, 3.85, 4, 4]


def test_independence():
    runs = [[0, 1]] * 49 + [[0, 1, 1]] * 4 + [[0] * 933]
    outcome = coverage.independence(np.concatenate(runs).astype(bool), 0.05)
    assert (outcome.statistic, outcome.p_value) == pytest.approx((0.25866, 0.61104), rel=1e-4)


@pytest.mark.parametrize(("count", "p_value"), [(9, 0.5453), (17, 0.0121)])
def test_the_binomial_test_of_wong(count, p_value):
    assert coverage.binomial(hits(count, 200), 0.05).p_value == pytest.approx(p_value, abs=5e-5)


def test_basel_zones():
    zones = [coverage.traffic_light(hits(count, 250), 0.01).verdict for count in range(12)]
    assert zones == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2


@pytest.mark.parametrize("count", [0, 1, 250])
def test_no_hits_one_hit_and_all_hits_give_numbers(count):
    for outcome in coverage.coverage_tests(hits(count, 250), 0.01):
        assert np.isfinite(outcome.statistic)
        assert 0 <= outcome.p_value <= 1
