import numpy as np
import pandas as pd
import pytest
from scipy import special

from copularisk.errors import FitError
from copularisk.numerics import covariance, optimize, records
from tests.marginals.simulated import estar, lstar, nonlinear_series, setar
from tests.support import DATA, fit_series, garch_series, index_sample, series_of

LYNX = pd.read_csv(DATA / "lynx.csv")["lynx"].to_numpy(dtype=float)
PLAIN = {"volatility": "constant", "innovations": "normal"}
LYNX_MEAN = {"model": "lstar", "order": 2, "delay": 2}
RETURNS = index_sample(rows=600).values[:, 1]


def reported(values, **marginal):
    fit, series = fit_series(values, **marginal), series_of(values)
    rows = fit.describe(series, covariance.standard_errors(fit.influence(series)))
    return pd.DataFrame(rows, columns=["name", "value", "error"]).set_index("name")


def test_lynx_agrees_with_tsdyn():
    found = reported(np.log10(LYNX), mean=LYNX_MEAN, **PLAIN)["value"]
    assert found["sigma"] ** 2 * found["n"] == pytest.approx(4.33764, abs=5e-6)
    assert found["threshold"] == pytest.approx(3.3396, abs=5e-5)


@pytest.mark.parametrize("kind", ["lstar", "estar"])
@pytest.mark.parametrize(("factor", "shift"), [(1e-7, 0.0), (1e4, 0.0), (1.0, 1e6)])
def test_raw_lynx_counts_fit_alike_in_any_unit(kind, factor, shift):
    def quantile(values):
        fit = fit_series(values, mean=LYNX_MEAN | {"model": kind}, **PLAIN)
        assert {flag.code for flag in fit.flags} <= {"at_bound"}
        assert fit.loglik > fit_series(values, mean={"model": "ar", "order": 2}, **PLAIN).loglik + 5
        return fit.draw(fit.filter(series_of(values)).state, np.array([0.05]))[0]

    assert (quantile(factor * LYNX + shift) - shift) / factor == pytest.approx(quantile(LYNX), rel=1e-4)


def three_regimes(x, _):
    low, high = special.expit(6 * (x + 0.8)), special.expit(6 * (x - 0.8))
    return (1 - low) * (1.0 + 0.5 * x) + (low - high) * 1.2 * x + high * (-0.3 - 0.4 * x)


@pytest.mark.parametrize(
    ("mean", "skeleton", "truth"),
    [
        ({"model": "lstar", "delay": "auto", "order": "auto"}, lstar, [0.3, 0.7, -0.4, -0.5, 4.0, 0.2]),
        ({"model": "estar", "delay": "auto"}, estar, [0.0, 0.9, 0.0, -0.5, 1.0, 0.3]),
        ({"model": "lstar", "regimes": 3}, three_regimes, [1.0, 0.5, 0.0, 1.2, -0.3, -0.4, 6.0, -0.8, 6.0, 0.8]),
    ],
    ids=["lstar", "estar", "three"],
)
def test_simulated_parameters_are_recovered(mean, skeleton, truth):
    shocks = np.random.default_rng(1).standard_normal(20_000 if skeleton is three_regimes else 6000)
    found = reported(nonlinear_series(skeleton, shocks), mean=mean, **PLAIN)
    smoothness = found.index.str.startswith("smoothness")
    found.loc[smoothness] /= found.loc["transition_scale", "value"] ** (1 if mean["model"] == "lstar" else 2)
    estimates = found.iloc[: len(truth)]
    assert found.loc["delay", "value"] == (1 if skeleton is three_regimes else 2)
    assert (np.abs(estimates["value"] - truth) < 3 * estimates["error"]).all()
    assert (estimates["error"] < 0.35 * np.maximum(np.abs(truth), 1)).all()


@pytest.mark.parametrize("mean", ["lstar", {"model": "estar", "regimes": 3, "order": 2}], ids=str)
@pytest.mark.parametrize(("volatility", "law"), [("egarch", "ged"), ("gjr", "gh")])
def test_analytic_scores_and_a_round_trip(mean, volatility, law):
    fit, series = fit_series(RETURNS, mean=mean, volatility=volatility, innovations=law), series_of(RETURNS)
    scored = records.decode(records.encode(fit)).likelihood(series)
    assert scored(fit.vector)[0].sum() == pytest.approx(fit.loglik)
    scores = scored(fit.vector)[1]
    unit = covariance.natural_units(scores)
    numerical = optimize.with_numerical_scores(lambda x: scored(x)[0], fit.space, unit / 10)(fit.vector)[1]
    np.testing.assert_allclose(scores * unit[:, None], numerical * unit[:, None], atol=1e-5)


@pytest.mark.parametrize(("skeleton", "name"), [(estar, "estar"), (lstar, "lstar"), (setar, "setar")])
def test_auto_finds_the_class_and_the_delay(skeleton, name):
    values = nonlinear_series(skeleton, np.random.default_rng(2).standard_normal(2000))
    found = reported(values, mean={"model": "auto", "max_order": 2, "max_regimes": 2}, **PLAIN)["value"]
    assert f"mean[{name}]" in found
    assert (found["delay"], found["order"]) == (2, 1)


@pytest.mark.parametrize(("skeleton", "regimes"), [(lstar, 2), (three_regimes, 3)])
def test_auto_finds_the_number_of_regimes(skeleton, regimes):
    values = nonlinear_series(skeleton, np.random.default_rng(2).standard_normal(3000))
    assert (
        fit_series(values, mean={"model": "auto", "classes": "lstar", "max_order": 1}, **PLAIN).mean.regimes == regimes
    )


def test_auto_does_not_take_volatility_clusters_for_regimes():
    rng = np.random.default_rng(3)
    series = (garch_series(rng.standard_t(6, 600) * np.sqrt(4 / 6), alpha=0.15, beta=0.8) for _ in range(40))
    linear = [fit_series(x, mean="auto", volatility="garch", innovations="t").chosen == ("mean[ar]",) for x in series]
    assert np.mean(linear) >= 0.9


def test_an_explosive_mean_is_flagged():
    values = 1.08 ** np.arange(100) + np.random.default_rng(0).standard_normal(100)
    assert "explosive" in {flag.code for flag in fit_series(values, mean="lstar", **PLAIN).flags}


def test_a_series_with_no_room_for_regimes_is_refused():
    values = np.where(np.arange(200) % 50 == 0, 2.0, 1.0)
    with pytest.raises(FitError, match="no transition parts it"):
        fit_series(values, mean={"model": "lstar", "regimes": 3}, **PLAIN)
