import numpy as np
import pandas as pd
import pytest

from tests.support import DATA, fit_series


def setar_series(cuts, intercepts, slopes, sigmas, delay=1, rows=3000, seed=0):
    rng, x = np.random.default_rng(seed), np.zeros(rows)
    for t in range(delay, rows):
        regime = np.searchsorted(cuts, x[t - delay])
        x[t] = intercepts[regime] + slopes[regime] * x[t - 1] + sigmas[regime] * rng.normal()
    return x


def test_lynx_agrees_with_tsdyn():
    values = np.log10(pd.read_csv(DATA / "lynx.csv").iloc[:, -1].to_numpy())
    fit = fit_series(
        values,
        mean={"model": "setar", "order": 2, "delay": 2},
        volatility={"model": "constant", "per_regime": False},
        innovations="normal",
    )
    assert fit.mean.split.cuts[0] == pytest.approx(3.3101, abs=5e-5)
    np.testing.assert_allclose(
        fit.vector[:6], [0.588437, 1.264279, -0.428429, 1.165692, 1.599254, -1.011575], atol=1e-6
    )


def test_three_regimes_order_and_delay_are_recovered():
    values = setar_series([-0.6, 0.7], [-0.5, 0.4, 0.0], [-0.5, 0.6, -0.3], [0.6, 1.0, 1.5], delay=2)
    mean = {"model": "setar", "regimes": 3, "order": "auto", "max_order": 3, "delay": "auto", "max_delay": 3}
    fit = fit_series(values, mean=mean, volatility="constant", innovations="normal")
    assert (fit.mean.order, fit.mean.split.delay) == (1, 2)
    np.testing.assert_allclose(fit.mean.split.cuts, [-0.6, 0.7], atol=0.03)
    np.testing.assert_allclose(fit.vector, [-0.5, -0.5, 0.4, 0.6, 0.0, -0.3, 0.6, 1.0, 1.5], atol=0.12)


def test_ar_order_is_chosen():
    rng, x = np.random.default_rng(0), np.zeros(2000)
    for t in range(3, 2000):
        x[t] = 0.3 * x[t - 1] - 0.25 * x[t - 3] + rng.normal()
    assert fit_series(x, mean={"model": "ar", "order": "auto"}, volatility="constant").mean.order == 3
