import numpy as np
import pytest

from copularisk.config.marginal import AssetMarginalConfig
from copularisk.errors import FitError
from copularisk.marginals.fitting import stated_marginal
from tests.support import fit_series, index_sample, series_of

RETURNS = index_sample(rows=600).values[:, 0]
GARCH = {"mu": 0.0, "omega": 1e-12, "alpha": 0.1, "beta": 0.85, "nu": 6.0}


def stated(parameters, **marginal):
    return stated_marginal(AssetMarginalConfig.model_validate(marginal), parameters)


@pytest.mark.parametrize(
    "marginal",
    [
        {"mean": "ar", "volatility": "garch", "innovations": "t"},
        {"mean": {"model": "setar", "regimes": 3}, "volatility": "constant", "innovations": "gh"},
        {"mean": "lstar", "volatility": "egarch", "innovations": "ged", "autocopula": "frank"},
    ],
    ids=["ar", "setar", "lstar"],
)
def test_the_reported_estimates_give_the_fit_back(marginal):
    fit, series = fit_series(RETURNS, **marginal), series_of(RETURNS)
    wanted = {*fit.space.names, "threshold1", "threshold2", "transition_scale", "autocopula.theta"}
    reported = {name: value for name, value, _ in fit.describe(series, fit.vector) if name in wanted}
    np.testing.assert_allclose(stated(reported, **marginal).filter(series).u, fit.filter(series).u, atol=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nu": None}, "'nu' is missing"),
        ({"alpah": 0.1}, "Did you mean 'alpha'"),
        ({"nu": 1.5}, "'nu' is 1.5. It must lie between 2.05 and 500"),
        ({"omega": 0.0}, "'omega' is 0"),
        ({"beta": 0.95}, r"'alpha \+ beta' is out of range"),
    ],
)
def test_bad_values_are_named(change, message):
    assert stated(GARCH, volatility="garch", innovations="t").vector[-1] == 1 / 6
    with pytest.raises(FitError, match=message):
        stated({k: v for k, v in (GARCH | change).items() if v is not None}, volatility="garch", innovations="t")


@pytest.mark.parametrize(
    "marginal", [{"mean": "auto"}, {"mean": {"model": "ar", "order": "auto"}}, {"innovations": "evt"}], ids=str
)
def test_parts_that_need_data_are_refused(marginal):
    with pytest.raises(FitError, match="decided by data"):
        stated({}, **marginal)
