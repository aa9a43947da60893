import mpmath
import numpy as np
import pytest

from copularisk.numerics.elementary import compiled

RNG = np.random.default_rng(0)
SIGNS = RNG.choice([-1.0, 1.0], 3000)
ARGUMENTS = {
    "exp": RNG.uniform(-699, 699, 3000),
    "expm1": SIGNS * np.exp(RNG.uniform(-40, 6.5, 3000)),
    "log": np.exp(SIGNS * np.exp(RNG.uniform(-30, 6.5, 3000))),
    "log1p": np.expm1(SIGNS * np.exp(RNG.uniform(-50, 3.4, 3000))),
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_within_two_units_in_the_last_place(name):
    x = ARGUMENTS[name]
    found = compiled(getattr(np, name))(x)
    with mpmath.workdps(40):
        errors = [float(abs(getattr(mpmath, name)(a) - b)) for a, b in zip(x.tolist(), found.tolist(), strict=True)]
    assert (errors <= 2 * np.spacing(np.abs(found))).all()


@pytest.mark.parametrize("name", ARGUMENTS)
@pytest.mark.parametrize("odd", [0.0, -1.0, -2.0, 5e-324, 705.0, 710.0, -740.0, 1.7e308, np.inf, -np.inf, np.nan])
def test_edge_values_are_numpys(name, odd):
    x, ufunc = np.append(ARGUMENTS[name], odd), getattr(np, name)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(compiled(ufunc)(x), ufunc(x), rtol=1e-15)


def test_any_layout_and_type():
    x = ARGUMENTS["log"].reshape(50, 60)
    for view in (x, x.T, x[:, ::2], x[::-1], x.reshape(5, 10, 60).transpose(1, 0, 2), np.arange(1, 999), 2.0):
        np.testing.assert_allclose(compiled(np.log)(view), np.log(view), rtol=1e-15)
