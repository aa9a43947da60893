"""Every test's size and power, and its statistic against a plain implementation."""

import functools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

from copularisk.backtest import scores, shortfall, timing
from copularisk.backtest.battery import all_tests
from copularisk.risk.measures import var_es
from tests.support import garch_series


@functools.cache
def unit_forecast(nu, level):
    ordered = stats.t.ppf((np.arange(100_000) + 0.5) / 100_000, nu)[None]
    return *(own.item() for own in var_es(ordered, np.array([level]))), shortfall.tail_means(
        ordered, np.array([level])
    )[0]


def battery(losses, sigma, level, nu=8):
    var, es, tail = unit_forecast(nu, level)
    pits = stats.t.sf(losses / sigma, nu).clip(1e-5)
    return all_tests(losses, var * sigma, es * sigma, pits, sigma[:, None] * tail, level, 1)


def rejection_rates(simulate, level, replications):
    rows = [o for seed in range(replications) for o in battery(*simulate(np.random.default_rng([1, seed])), level)]
    frame = pd.DataFrame(rows).query("verdict != 'not_computed'")
    return frame["verdict"].isin(["reject", "red"]).groupby(frame["test"]).mean()


@pytest.mark.parametrize(("days", "level"), [(250, 0.99), (400, 0.95)])
def test_size_on_a_correct_model(days, level):
    def simulate(rng):
        sigma = np.exp(0.3 * np.sin(np.arange(days) / 20))
        return sigma * rng.standard_t(8, days), sigma

    rates = rejection_rates(simulate, level, 400)
    assert len(rates) >= 14
    assert rates.max() < 0.09, rates
    assert rates.drop(["traffic_light", "basel_multiplier"], errors="ignore").min() > 0.005, rates


def test_power_against_understated_risk():
    rates = rejection_rates(lambda rng: (1.3 * rng.standard_t(3, 600), np.ones(600)), 0.975, 30)
    about_timing = ["independence", "duration", "du_escanciano_conditional", "first_failure"]
    assert rates.drop(about_timing).min() > 0.8, rates


def test_power_against_ignored_clustering():
    rates = rejection_rates(
        lambda rng: (garch_series(rng.normal(size=1500), 0.02, 0.25, 0.73) * 1.5, np.ones(1500)), 0.95, 20
    )
    assert rates[["independence", "duration", "dynamic_quantile", "du_escanciano_conditional"]].min() > 0.8, rates


def test_a_hit_on_the_first_day_fails_the_first_failure_test():
    outcomes = {o.test: o for o in battery(np.r_[9.0, np.zeros(249)], np.ones(250), 0.99)}
    assert outcomes["first_failure"].verdict == "reject"


@pytest.mark.parametrize("days", [1, 2, 30, 250])
@pytest.mark.parametrize("count", [0, 1, 250])
def test_every_outcome_has_a_p_value_or_a_reason(days, count):
    for outcome in battery(np.where(np.arange(days) < count, 9.0, 0.0), np.ones(days), 0.99):
        assert (
            outcome.note
            if outcome.verdict == "not_computed"
            else 0 <= outcome.p_value <= 1 and np.isfinite(outcome.statistic)
        )


@pytest.mark.parametrize(("nu", "critical"), [(1e6, -0.70), (3, -0.81)])
def test_z2_critical_values(nu, critical, monkeypatch):
    monkeypatch.setattr(shortfall, "null_pits", lambda days: np.random.default_rng(0).random((20_000, days)))
    (var, es, tail), ones = unit_forecast(nu, 0.975), np.ones(250)
    assert np.quantile(
        shortfall.null_exceedances(var * ones, es * ones, ones[:, None] * tail, 0.025)[1], 0.05
    ) == pytest.approx(critical, abs=0.025)


def test_statistics_agree_with_plain_implementations():
    rng = np.random.default_rng(4)
    pits, var = rng.beta(0.8, 1, 500), rng.random(500)
    hits, days = pits < 0.05, np.flatnonzero(pits < 0.05) + 1
    waits = stats.CensoredData(np.diff(days), right=[days[0], 500 - days[-1]])

    def weibull(shape, _, scale):
        law = stats.weibull_min(shape, scale=scale)
        return law.logpdf(np.diff(days)).sum() + law.logsf([days[0], 500 - days[-1]]).sum()

    ratio = 2 * (weibull(*stats.weibull_min.fit(waits, floc=0)) - weibull(*stats.weibull_min.fit(waits, fc=1, floc=0)))
    assert timing.duration(hits, 0.05).statistic == pytest.approx(ratio, abs=1e-4)

    x = np.column_stack([np.ones(496), var[4:], *(hits[4 - lag : -lag] for lag in range(1, 5))])
    fitted = sm.OLS(hits[4:] - 0.05, x).fit().fittedvalues
    assert timing.dynamic_quantile(hits, 0.05, var).statistic == pytest.approx(fitted @ fitted / 0.0475, rel=1e-4)

    def censored(p):
        law = stats.norm(p[0], np.exp(p[1]))
        return -law.logpdf(stats.norm.ppf(pits[hits])).sum() - (~hits).sum() * law.logsf(stats.norm.ppf(0.05))

    ratio = 2 * (censored([0, 0]) - optimize.minimize(censored, [0, 0]).fun)
    assert shortfall.pit_tests(pits, 0.05)[2].statistic == pytest.approx(ratio, abs=1e-4)


def test_the_true_forecast_has_the_lowest_scores():
    losses, (var, es, _) = stats.t.ppf((np.arange(50_000) + 0.5) / 50_000, 8), unit_forecast(8, 0.975)
    for a, b in [(0.9, 1), (1.1, 1), (1, 0.9), (1, 1.1)]:
        assert (
            scores.fz0_loss(losses, var, np.array(es), 0.975).mean()
            < scores.fz0_loss(losses, a * var, np.array(b * es), 0.975).mean()
        )
        assert scores.quantile_loss(losses, var, 0.975).mean() <= scores.quantile_loss(losses, a * var, 0.975).mean()


def test_diebold_mariano_is_statsmodels_hac_t():
    gap = 0.1 + np.convolve(np.random.default_rng(0).normal(size=500), [1, 0.6, 0.3], "same")
    peer = sm.OLS(gap, np.ones(500)).fit(cov_type="HAC", cov_kwds={"maxlags": scores.hac_lags(500, 0)})
    assert scores.diebold_mariano(gap)[0] == pytest.approx(peer.tvalues[0])


def test_the_confidence_set_drops_a_worse_model_and_keeps_twins():
    good, other, bad = np.random.default_rng(0).normal([0, 0, 0.6], size=(300, 3)).T
    p_values = scores.confidence_set(np.column_stack([bad, good, other, good]), 1)
    assert p_values[0] < 0.01
    assert p_values[1] == p_values[3] > 0.1
