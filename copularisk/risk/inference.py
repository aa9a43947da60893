"""The joint likelihood's derivatives, and the standard errors that follow from them."""

from collections.abc import Callable

import numpy as np

from copularisk.dependence.base import Observations
from copularisk.numerics import Array, covariance
from copularisk.numerics.optimize import with_numerical_scores
from copularisk.risk.joint import JointModel
from copularisk.risk.sample import Sample

# Up to this many dependence parameters the sandwich's bread is differentiated; beyond, the information
# equality gives it from first derivatives (Murphy and Topel 1985), which needs many more days than parameters.
MAX_DIFFERENTIATED = 60
MAX_PARAMETERS = 1000
DAYS_PER_PARAMETER = 3


def _padded(array: Array, days: int) -> Array:
    """Zeros for the first days, which a model with lags does not cover."""
    return np.concatenate([np.zeros((*array.shape[:-1], days - array.shape[-1])), array], axis=-1)


def _moved(model: JointModel, sample: Sample, seen: Observations, asset: int) -> Callable[[Array], Observations]:
    """The observations as a function of one marginal's vector."""

    def observations(vector: Array) -> Observations:
        u = seen.u.copy(order="F")
        u[:, asset] = model.marginals[asset].with_vector(vector).filter(sample.series(asset)).u[-len(u) :]
        return seen._replace(u=u)

    return observations


def _marginal_scores(model: JointModel, sample: Sample, seen: Observations, asset: int) -> tuple[Array, Array, Array]:
    """A marginal's own log-likelihood and scores, and the derivatives of the copula's in its parameters."""
    marginal, moved = model.marginals[asset], _moved(model, sample, seen, asset)
    loglik, scores = marginal.likelihood(sample.series(asset))(marginal.vector)
    unit = 10.0 * covariance.natural_units(scores)
    through = with_numerical_scores(lambda x: model.dependence.filter(moved(x))[0], marginal.space, unit)
    return loglik, scores, through(marginal.vector)[1]


def joint_scores(model: JointModel, sample: Sample) -> tuple[Array, Array]:
    """Each day's joint log-likelihood (Wong et al. 2017, equation 6) and its derivatives in the whole vector."""
    seen, days = model.observe(sample), len(sample.values)
    total, rows = _padded(model.dependence.filter(seen)[0], days), []
    for asset in range(len(model.marginals)):
        loglik, own, through = _marginal_scores(model, sample, seen, asset)
        total = total + _padded(loglik, days)
        rows.append(_padded(own, days) + _padded(through, days))
    return total, np.vstack([*rows, _padded(model.dependence.scores(seen), days)])


def has_errors(model: JointModel, days: int) -> bool:
    count = len(model.dependence.vector)
    return count <= MAX_DIFFERENTIATED or count <= min(MAX_PARAMETERS, days / DAYS_PER_PARAMETER)


def two_stage_influence(model: JointModel, sample: Sample) -> Array:
    """Each day's effect on the whole vector, (k, days); its outer product is the sandwich covariance.

    The dependence's rows carry the marginals' uncertainty (Chollete et al. 2009, section 2.3): A is block
    triangular, and the covariance is inverse(A) B inverse(A)'.
    """
    seen, days, dependence = model.observe(sample), len(sample.values), model.dependence
    first = [_padded(m.influence(sample.series(i)), days) for i, m in enumerate(model.marginals)]
    if not len(dependence.vector):
        return np.vstack(first)
    equations = dependence.equations(seen)
    unit, differentiate = covariance.natural_units(equations), len(equations) <= MAX_DIFFERENTIATED

    def cross_slope(asset: int) -> Array:
        if not differentiate:
            return -equations @ _marginal_scores(model, sample, seen, asset)[2].T
        marginal, moved = model.marginals[asset], _moved(model, sample, seen, asset)
        step = covariance.natural_units(marginal.likelihood(sample.series(asset))(marginal.vector)[1])
        return covariance.jacobian(
            lambda x: dependence.equations(moved(x)).sum(axis=1), marginal.vector, marginal.space, step
        )

    if differentiate:
        slope = covariance.jacobian(
            lambda x: dependence.with_vector(x).equations(seen).sum(axis=1),
            dependence.vector,
            dependence.space,
            unit,
        )
    else:
        slope = dependence.expected_slope(seen, equations)
    carried = _padded(equations, days) + sum(cross_slope(i) @ effects for i, effects in enumerate(first))
    return np.vstack([*first, covariance.influence(slope, carried, dependence.vector, dependence.space, unit)])


def full_influence(model: JointModel, sample: Sample) -> Array:
    """The same for estimates that maximise the joint likelihood."""
    scores, vector, space = joint_scores(model, sample)[1], model.vector, model.space
    unit = covariance.natural_units(scores)
    if len(vector) <= MAX_DIFFERENTIATED:
        slope = covariance.jacobian(
            lambda x: joint_scores(model.with_vector(x), sample)[1].sum(axis=1), vector, space, unit
        )
    else:
        slope = -scores @ scores.T
    return covariance.influence(slope, scores, vector, space, unit)
