"""Scoring forecasts against each other. A lower score is better."""

import math

import numpy as np
from scipy import special

from copularisk.numerics import Array

MIN_FORECASTS = 20
_REPLICATIONS = 500


def quantile_loss(losses: Array, var: Array, level: Array | float) -> Array:
    return (level - (losses <= var)) * (losses - var)


def fz0_loss(losses: Array, var: Array, es: Array, level: Array | float) -> Array:
    """The Fissler-Ziegel loss of Patton, Ziegel and Chen (2019), equation 6. NaN unless ES is positive."""
    es = np.where(es > 0.0, es, np.nan)
    return (np.maximum(losses - var, 0.0) / (1.0 - level) + var) / es + np.log(es) - 1.0


def hac_lags(days: int, overlap: int) -> int:
    return min(max(int(4.0 * (days / 100.0) ** (2.0 / 9.0)), 2 * overlap), days - 1)


def diebold_mariano(difference: Array, overlap: int = 0) -> tuple[float, float]:
    """The mean difference in score over its Newey-West error, and the two-sided p-value."""
    days, centred, lags = len(difference), difference - difference.mean(), hac_lags(len(difference), overlap)
    if not difference.any():
        return 0.0, 1.0
    terms = [2.0 * (1.0 - lag / (lags + 1.0)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)]
    statistic = float(difference.sum()) / math.sqrt(max(centred @ centred + sum(terms), 1e-300))
    return statistic, float(2.0 * special.stdtr(days - 1, -abs(statistic)))


def confidence_set(scores: Array, seed: int, overlap: int = 0) -> Array:
    """Each model's p-value in the model confidence set of Hansen, Lunde and Nason (2011), from (days, models)."""
    from arch.bootstrap import MCS  # slow to import

    # arch cannot tell identical models apart, so they enter once.
    distinct, twin = np.unique(scores, axis=1, return_inverse=True)
    if distinct.shape[1] == 1:
        return np.ones(scores.shape[1])
    block = max(math.isqrt(len(scores)), 2 * overlap)
    found = MCS(distinct / distinct.std(), 0.1, _REPLICATIONS, block, seed=seed)
    with np.errstate(all="ignore"):
        found.compute()
    return np.asarray(found.pvalues.sort_index()).ravel()[twin.ravel()]
