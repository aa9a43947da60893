"""Fitting a family to uniforms, and choosing among families."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from copularisk.copulas.copula import Copula, FamilyCopula, independence
from copularisk.copulas.family import Likelihood
from copularisk.copulas.multivariate import ELLIPTICAL, EllipticalCopula, fit_elliptical
from copularisk.copulas.registry import FAMILIES
from copularisk.numerics import Array
from copularisk.numerics.optimize import Optimum, best_of, maximize, maximize_scalar, penalty, with_numerical_scores
from copularisk.numerics.records import record
from copularisk.numerics.space import Space
from copularisk.numerics.status import Flag, Flags

# A family that ends this near independence, on data this far from it, has the wrong sign.
_WRONG_SIGN_TAU = 0.1


@record
class CopulaFit:
    copula: Copula
    loglik: float
    rows: float
    flags: Flags

    def criterion(self, name: str) -> float:
        """Lower is better."""
        return penalty(name, len(self.copula.vector), self.rows) - 2.0 * self.loglik


def rough_tau(u: Array, weights: Array | None = None) -> float:
    """The mean Kendall's tau that the uniforms' correlations suggest: a starting value, at O(n)."""
    weights = np.ones(len(u)) if weights is None else weights
    centred = u - weights @ u / weights.sum()
    products = (centred.T * weights) @ centred
    size, d = (products.diagonal() + 1e-300) ** -0.5, u.shape[1]
    spearman = (size @ products @ size - d) / (d * (d - 1))
    return 2.0 / math.pi * math.asin(min(max(2.0 * math.sin(math.pi * spearman / 6.0), -1.0), 1.0))


def _climb(
    loglik: Likelihood,
    space: Space,
    weights: Array | None,
    warm: Copula | None,
    cold: Callable[[], Array],
    floor: float,
) -> Optimum:
    start = space.clip(cold() if warm is None else warm.vector)
    if len(space) == 1:
        total = np.add.reduce if weights is None else weights.dot
        if (quick := maximize_scalar(lambda x: float(total(loglik(x))), float(start[0]), space, floor)).converged:
            return quick
    objective = with_numerical_scores(loglik, space)
    climbs = [maximize(objective, start, space, weights)]
    if warm is not None and not climbs[0].converged:
        climbs.append(maximize(objective, cold(), space, weights))
    return best_of(climbs)


def fit_family(
    name: str,
    u: Array,
    weights: Array | None = None,
    warm: Copula | None = None,
    tau: float | None = None,
    floor: float = -math.inf,
) -> CopulaFit:
    """Weighted maximum likelihood. `warm` is used if it is of this family; `tau` spares `rough_tau`.

    A fit that is bound to end below `floor` may be left unfinished.
    """
    d, rows = u.shape[1], float(len(u) if weights is None else weights.sum())
    warm = warm if warm is not None and warm.name == name else None
    if name == "independence":
        return CopulaFit(independence(d), 0.0, rows, ())
    if d > 2 and name in ELLIPTICAL:
        copula, loglik, flags = fit_elliptical(name, u, weights, warm if isinstance(warm, EllipticalCopula) else None)
        return CopulaFit(copula, loglik, rows, flags)
    family, tau = FAMILIES[name], rough_tau(u, weights) if tau is None else tau
    space = family.space_in(d)
    best = _climb(family.joint_likelihood(u), space, weights, warm, lambda: family.start(tau), floor)
    flags = best.flags(space)
    if flags and abs(tau) > _WRONG_SIGN_TAU and family.tau(best.x) / tau < 0.01:
        remedy = "add gaussian, t or a rotated family"
        flags += (Flag("wrong_sign", f"{name} cannot show a Kendall's tau near {tau:.2f}; {remedy}"),)
    return CopulaFit(FamilyCopula(name, d, best.x), best.loglik, rows, flags)


def select_family(
    names: Sequence[str], criterion: str, u: Array, weights: Array | None = None, warm: Copula | None = None
) -> CopulaFit:
    """The best of several families. A tie goes to the one listed first."""
    tau, best, lowest = rough_tau(u, weights), None, math.inf
    rows = float(len(u) if weights is None else weights.sum())
    for name in names:
        fit = fit_family(name, u, weights, warm, tau, 0.5 * (penalty(criterion, 1, rows) - lowest))
        if best is None or fit.criterion(criterion) < lowest:
            best, lowest = fit, fit.criterion(criterion)
    assert best is not None
    return best
