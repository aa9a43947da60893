"""Fitting a family to uniforms, and choosing among families."""

from collections.abc import Sequence

import numpy as np

from copularisk.copulas import elliptical
from copularisk.copulas.copula import Copula, FamilyCopula, independence
from copularisk.copulas.multivariate import ELLIPTICAL, EllipticalCopula, fit_elliptical, normalise
from copularisk.copulas.registry import FAMILIES
from copularisk.numerics import Array
from copularisk.numerics.optimize import best_of, maximize, penalty, with_numerical_scores
from copularisk.numerics.records import record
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
    centred = u - np.average(u, axis=0, weights=weights)
    spearman = normalise((centred.T if weights is None else centred.T * weights) @ centred)
    d = len(spearman)
    mean = (spearman.sum() - d) / (d * (d - 1))
    return float(elliptical.kendall(np.clip(2.0 * np.sin(np.pi * mean / 6.0), -1.0, 1.0)))


def fit_family(
    name: str, u: Array, weights: Array | None = None, warm: Copula | None = None, tau: float | None = None
) -> CopulaFit:
    """Weighted maximum likelihood. `warm` is used if it is of this family; `tau` spares `rough_tau`."""
    d, rows = u.shape[1], float(len(u) if weights is None else weights.sum())
    warm = warm if warm is not None and warm.name == name else None
    if name == "independence":
        return CopulaFit(independence(d), 0.0, rows, ())
    if d > 2 and name in ELLIPTICAL:
        copula, loglik, flags = fit_elliptical(name, u, weights, warm if isinstance(warm, EllipticalCopula) else None)
        return CopulaFit(copula, loglik, rows, flags)
    family, tau = FAMILIES[name], rough_tau(u, weights) if tau is None else tau
    space = family.space_in(d)
    objective = with_numerical_scores(family.joint_likelihood(u), space)
    climbs = [] if warm is None else [maximize(objective, warm.vector, space, weights)]
    if not (climbs and climbs[0].converged):
        climbs.append(maximize(objective, family.start(tau), space, weights))
    best = best_of(climbs)
    flags = best.flags(space)
    if flags and abs(tau) > _WRONG_SIGN_TAU and family.tau(best.x) / tau < 0.01:
        remedy = "add gaussian, t or a rotated family"
        flags += (Flag("wrong_sign", f"{name} cannot show a Kendall's tau near {tau:.2f}; {remedy}"),)
    return CopulaFit(FamilyCopula(name, d, best.x), best.loglik, rows, flags)


def select_family(
    names: Sequence[str], criterion: str, u: Array, weights: Array | None = None, warm: Copula | None = None
) -> CopulaFit:
    """The best of several families. A tie goes to the one listed first."""
    tau = rough_tau(u, weights)
    return min((fit_family(name, u, weights, warm, tau) for name in names), key=lambda fit: fit.criterion(criterion))
