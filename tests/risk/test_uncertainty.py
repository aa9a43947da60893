import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support import artifact, cli, garch_series, write_config


def run(tmp_path, values, marginal, **risk):
    pd.DataFrame({"A": values}).to_csv(tmp_path / "r.csv", index=False)
    data, risk = {"path": "r.csv", "kind": "returns"}, {"levels": [0.99], "aggregation": "log"} | risk
    cli("var", write_config(tmp_path, data=data, marginal=marginal, risk=risk, backtest=None))
    return artifact(tmp_path, "var").iloc[0]


def test_parameter_draws_give_the_normal_theory_interval(tmp_path):
    values, z = np.random.default_rng(0).normal(0, 0.01, 1000), stats.norm.ppf(0.99)
    row = run(
        tmp_path,
        values,
        {"volatility": "constant", "innovations": "normal"},
        parameter_draws=600,
        paths=4096,
        value=2e6,
    )
    error = values.std() * np.sqrt((1 + z * z / 2) / 1000)
    assert row["var_high"] - row["var_low"] == pytest.approx(2 * 1.645 * error, rel=0.12)
    assert row["var"] == pytest.approx(row["var_at_estimates"], rel=1e-3)
    assert row["var_amount"] == 2e6 * row["var"]
    assert artifact(tmp_path, "contributions")["var_contribution"].sum() == pytest.approx(row["var"])


def test_unconditional_var_is_that_of_a_long_path(tmp_path):
    rng = np.random.default_rng(0)
    values = np.append(garch_series(rng.normal(size=3000)), -0.06)
    row = run(tmp_path, values, {"mean": "zero", "volatility": "garch", "innovations": "normal"}, unconditional=500_000)
    fitted = artifact(tmp_path, "marginals").set_index("parameter")["value"]
    long = garch_series(rng.normal(size=600_000), *fitted[["omega", "alpha", "beta"]])
    assert row["unconditional_var"] == pytest.approx(-np.quantile(long, 0.01), rel=0.025)
    assert row["var"] > 1.3 * row["unconditional_var"]
