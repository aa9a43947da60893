import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.models import MODELS
from tests.support import DATA, artifact, cli, cli_json, model_config, write_config

QUICK = {"replications": 39}
MACRO = {"path": str(DATA / "macro_monthly.csv"), "columns": ["INDPRO"], "kind": "levels", "end": "2019-12-01"}
LINEAR = {"mean": "ar", "volatility": "constant", "innovations": "normal"}
# One config for each kind of dependence.
KINDS = {model_config(**model).dependence.model: name for name, model in MODELS.items()}


def test_diagnose_finds_a_bad_model_and_names_the_remedy(tmp_path):
    config = write_config(
        tmp_path,
        marginal=LINEAR,
        data={"path": str(DATA / "us20_stocks.csv"), "columns": ["JPM", "KO"], "start": "2019-01-01"},
        diagnose=QUICK,
    )
    advice = " ".join(cli_json("diagnose", config)["advice"])
    assert "marginal.volatility: garch" in advice
    assert "marginal.innovations: auto" in advice
    assert "Try marginal.volatility: garch" in cli("diagnose", config).stdout
    returns = artifact(tmp_path, "returns")
    summary = artifact(tmp_path, "diagnose_summary").query("asset == 'JPM'").set_index("statistic")["value"]
    expected = {
        "sd": returns["JPM"].std(),
        "skewness": stats.skew(returns["JPM"]),
        "kurtosis": stats.kurtosis(returns["JPM"], fisher=False),
        "correlation[KO]": returns["JPM"].corr(returns["KO"]),
    }
    assert summary[list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize("name", KINDS.values())
def test_diagnose_takes_every_dependence_model(tmp_path, name):
    cli("diagnose", write_config(tmp_path, **MODELS[name], diagnose=QUICK))
    tests, tails = artifact(tmp_path, "diagnose"), artifact(tmp_path, "diagnose_dependence")
    assert (tests["p_value"].between(0, 1) | ((tests["verdict"] == "n/a") & (tests["note"] != ""))).all()
    assert tests.set_index("test").loc["cramer_von_mises", "verdict"] != "n/a"
    assert list(tails.columns) == ["measure", "first", "second", "quantile", "data", "low", "high", "model"]
    middle = tails.query("measure == 'quantile_dependence' and quantile == 0.5").iloc[0]
    assert middle["low"] < middle["data"] < middle["high"]
    assert middle["model"] == pytest.approx(middle["data"], abs=0.08)


def test_a_short_series_gets_reasons_in_place_of_figures(tmp_path):
    cli("diagnose", write_config(tmp_path, data=MACRO | {"start": "2017-04-01"}, marginal=LINEAR, dependence=None))
    assert "needs 40 rows" in artifact(tmp_path, "diagnose").set_index("test").loc["arch_lm", "note"]


@pytest.mark.parametrize("transform", ["none", "log", "difference", "log_difference"])
def test_an_autoregression_is_forecast_as_statsmodels_does(tmp_path, transform):
    from statsmodels.tsa.ar_model import AutoReg

    data = MACRO | {"transform": transform}
    cli("forecast", write_config(tmp_path, data=data, marginal=LINEAR, dependence=None, forecast={"holdout": 20}))
    x = artifact(tmp_path, "returns")["INDPRO"].to_numpy()
    peer = AutoReg(x, 1).fit().get_prediction(len(x), len(x) + 11)
    paths, error = artifact(tmp_path, "forecast"), peer.se_mean[-1]
    modelled = paths.query("scale == 'modelled'")
    np.testing.assert_allclose(modelled.query("statistic == 'mean'")["value"], peer.predicted_mean, atol=0.01 * error)
    lower = peer.predicted_mean + stats.norm.ppf(0.05) * peer.se_mean
    np.testing.assert_allclose(modelled.query("quantile == 0.05")["value"], lower, atol=0.05 * error)

    levels = pd.read_csv(MACRO["path"], index_col="date")["INDPRO"][:"2019-12-01"].to_numpy()
    logged, differenced = transform.startswith("log"), transform.endswith("difference")
    base = np.log(levels) if logged else levels
    median = base[-1] + peer.predicted_mean.cumsum() if differenced else peer.predicted_mean
    found = paths.query("scale == 'level' and quantile == 0.5")["value"]
    np.testing.assert_allclose(found, np.exp(median) if logged else median, rtol=1e-3)

    earlier = AutoReg(x[:-20], 1).fit()
    means = earlier.params[0] + earlier.params[1] * x[-21:-1]
    errors = artifact(tmp_path, "forecast_errors").query("sample == 'out'").set_index(["scale", "model"])
    assert errors.loc[("modelled", "main"), "mse"] == pytest.approx(np.mean((x[-20:] - means) ** 2), rel=1e-5)
    means = means + base[-21:-1] * differenced
    means = np.exp(means + earlier.sigma2 / 2) if logged else means
    assert errors.loc[("level", "main"), "mae"] == pytest.approx(np.abs(levels[-20:] - means).mean(), rel=1e-5)
    assert errors.loc[("level", "no_change"), "mse"] == pytest.approx(np.mean(np.diff(levels[-21:]) ** 2))


def test_the_held_out_rows_change_no_earlier_forecast(tmp_path):
    table, found = pd.read_csv(MACRO["path"]).iloc[:300], []
    marginal = LINEAR | {"mean": "lstar", "innovations": "empirical", "autocopula": "frank"}
    for shift in (0.0, 9.0):
        table.loc[297:, "INDPRO"] += shift
        table.to_csv(tmp_path / "data.csv", index=False)
        data = MACRO | {"path": "data.csv", "transform": "difference"}
        cli("forecast", write_config(tmp_path, data=data, marginal=marginal, dependence=None, forecast={"holdout": 5}))
        found.append(artifact(tmp_path, "forecast_history").query("model == 'main' and scale == 'level'")["forecast"])
    np.testing.assert_array_equal(found[0].iloc[:-2], found[1].iloc[:-2])
    assert found[0].iloc[-2] != found[1].iloc[-2]


@pytest.mark.parametrize(
    ("command", "setting", "code", "message"),
    [
        ("forecast", "forecast.holdout=290", 2, "at most"),
        ("forecast", "forecast.quantiles=0.0001", 2, "fewer than 10 paths"),
        ("diagnose", "diagnose.significance=0.001", 2, "Use 1000 or more"),
        ("diagnose", "marginal.mean={model: lstar, regimes: 3, order: 12}", 3, "at least 364 rows and has 300"),
    ],
)
def test_bad_settings_get_a_remedy(tmp_path, command, setting, code, message):
    config = write_config(tmp_path, data=MACRO, marginal=LINEAR, dependence=None)
    assert message in cli(command, config, "--set", setting, code=code).stderr
