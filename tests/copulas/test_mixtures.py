import numpy as np
import pytest
from scipy import stats

from copularisk.copulas.copula import FamilyCopula
from copularisk.copulas.fitting import fit_family, ranks, score, select_family
from copularisk.copulas.mixture import PAIRINGS, Mixture, PairProduct
from copularisk.copulas.multivariate import EllipticalCopula
from tests.support import draw, uniforms


def member(name, theta, dimension=2):
    return FamilyCopula(name, dimension, np.array([theta]))


PAIR = Mixture("clayton+frank", 2, (member("clayton", 4.0), member("frank", -5.0)), np.array([0.6, 0.4]))
MANY = Mixture(
    "gaussian+gumbel", 3, (EllipticalCopula.of(0.9 * np.eye(3) + 0.1), member("gumbel", 4.0, 3)), np.array([0.7, 0.3])
)
PRODUCTS = Mixture(
    "pairs(survival_gumbel)",
    4,
    tuple(
        PairProduct("product", 4, (member("survival_gumbel", 3.0), member("survival_gumbel", 2.0)), o) for o in PAIRINGS
    ),
    np.array([0.5, 0.3, 0.2]),
)


@pytest.mark.parametrize("truth", [PAIR, MANY, PRODUCTS], ids=lambda truth: truth.name)
def test_mixtures_are_recovered(truth):
    u = draw(truth, 5000)
    fit = fit_family(truth.name, u)
    assert not fit.flags
    np.testing.assert_allclose(fit.copula.weights, truth.weights, atol=0.035)
    np.testing.assert_allclose(fit.copula.vector, truth.vector, rtol=0.12, atol=0.05)
    u = draw(truth, 100_000)
    taus = [stats.kendalltau(u[:, i], u[:, j]).statistic for i in range(truth.dimension) for j in range(i)]
    assert truth.mean_tau() == pytest.approx(np.mean(taus), abs=0.008)
    point = np.full((1, truth.dimension), 0.4)
    assert truth.cdf(point)[0] == pytest.approx((u <= 0.4).all(axis=1).mean(), abs=0.015)
    assert np.exp(-truth.logpdf(u)).mean() == pytest.approx(1, abs=0.1)


def test_a_mixed_pair_has_h_functions_and_inverses():
    p, v = 0.01 + 0.98 * uniforms(200, 2).T
    slope = (PAIR.cdf(np.array([p, v + 1e-6]).T) - PAIR.cdf(np.array([p, v - 1e-6]).T)) / 2e-6
    np.testing.assert_allclose(PAIR.h2(p, v), slope, atol=1e-6)
    np.testing.assert_allclose(PAIR.h2(PAIR.h2_inverse(p, v), v), p, atol=1e-8)
    np.testing.assert_allclose(PAIR.h1(v, PAIR.h1_inverse(v, p)), p, atol=1e-8)


@pytest.mark.parametrize("criterion", ["aic", "bic", "tic", "loglik"])
def test_every_criterion_finds_the_family_on_ranks(criterion):
    u = ranks(np.exp(draw(member("gumbel", 2.0), 1500)))
    assert select_family(["gaussian", "clayton", "gumbel", "frank"], criterion, u).copula.name == "gumbel"


def test_tic_is_aic_in_a_correct_model_and_higher_under_heavy_tails():
    u = draw(FamilyCopula("t", 2, np.array([0.5, 1 / 2.5])), 8000)
    right, wrong = fit_family("t", u), fit_family("gaussian", u)
    assert score(right, "tic", u) == pytest.approx(score(right, "aic", u), abs=0.4)
    assert score(wrong, "tic", u) > score(wrong, "aic", u) + 1
