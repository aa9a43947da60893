"""Optimal weights: for a CRRA investor who knows the regime (Chollete et al. 2009, section 4.3), and for least ES.

Simple returns come as (regimes, paths, assets). Wealth after one period is 1 + weights @ returns. Weights that leave
it at or below zero on any path are infeasible: they have utility minus infinity.
"""

import math
from typing import NamedTuple

import numpy as np

from copularisk.errors import FitError
from copularisk.numerics import Array
from copularisk.numerics.optimize import maximize
from copularisk.numerics.space import Parameter, Space

# The optimiser's tolerances suit a log-likelihood, so mean utility is brought to that size.
_UTILITY_SCALE = 1e5


class Plan(NamedTuple):
    """Row h is for h + 1 periods to go; the next axis is today's regime."""

    weights: Array
    log_value: Array  # of the sure wealth that is worth as much
    converged: bool


def _utility(wealth: Array, aversion: float) -> Array:
    """(W^(1 - gamma) - 1) / (1 - gamma). The paper's equation 5 lacks the divisor."""
    return np.log(wealth) if aversion == 1.0 else np.expm1((1.0 - aversion) * np.log(wealth)) / (1.0 - aversion)


def _tilted(chances: Array, log_value: Array, aversion: float) -> Array:
    """Tomorrow's regimes count by their chance, and by what wealth is worth in them."""
    return chances * np.exp((1.0 - aversion) * (log_value - log_value.mean()))


def _log_value(returns: Array, weights: Array, chances: Array, later: Array, aversion: float) -> float:
    wealth = 1.0 + returns @ weights
    if wealth.min() <= 0.0:
        return -math.inf
    if aversion == 1.0:
        return float(chances @ (np.log(wealth).mean(axis=1) + later))
    mean = _tilted(chances, later, aversion) @ (wealth ** (1.0 - aversion)).mean(axis=1)
    return float(math.log(mean) / (1.0 - aversion) + later.mean())


def best_weights(returns: Array, chances: Array, aversion: float, limit: float, start: Array) -> tuple[Array, bool]:
    space = Space(tuple(Parameter(str(i), -limit, limit) for i in range(returns.shape[2])))
    shares = _UTILITY_SCALE * chances / chances.sum() / returns.shape[1]

    def objective(weights: Array) -> tuple[Array, Array]:
        wealth = 1.0 + returns @ weights
        slopes = ((wealth**-aversion)[:, None] @ returns)[:, 0]
        return shares * _utility(wealth, aversion).sum(axis=1), (slopes * shares[:, None]).T

    def curvature(weights: Array) -> Array:
        bend = aversion * shares[:, None] * (1.0 + returns @ weights) ** (-aversion - 1.0)
        return (returns.transpose(0, 2, 1) * bend[:, None] @ returns).sum(axis=0)

    # Near the edge of ruin the curvature changes fast, so it is renewed until the weights rest.
    for _ in range(20):
        best = maximize(objective, start, space, None, 1e-7, curvature(start))
        if np.abs(best.x - start).max() < 1e-3:
            break
        start = best.x
    return best.x, best.converged


def optimal_plan(returns: Array, transition: Array, aversion: float, periods: int, limit: float) -> Plan:
    """By dynamic programming, backwards from the last period."""
    count, converged = len(transition), True
    weights, value = np.zeros((periods + 1, count, returns.shape[2])), np.zeros((periods + 1, count))
    for h in range(1, periods + 1):
        for s, chances in enumerate(transition):
            weights[h, s] = weights[h - 1, s]
            # With one regime, or log utility, the horizon does not matter.
            if h == 1 or (count > 1 and aversion != 1.0):
                tilted = _tilted(chances, value[h - 1], aversion)
                weights[h, s], reached = best_weights(returns, tilted, aversion, limit, weights[h, s])
                converged &= reached
            value[h, s] = _log_value(returns, weights[h, s], chances, value[h - 1], aversion)
    return Plan(weights[1:], value[1:], converged)


def fixed_plan_value(returns: Array, transition: Array, aversion: float, periods: int, weights: Array) -> Array:
    """The log value (periods, regimes) of holding the same weights whatever the regime."""
    value = np.zeros((periods + 1, len(transition)))
    for h in range(1, periods + 1):
        value[h] = [_log_value(returns, weights, chances, value[h - 1], aversion) for chances in transition]
        if np.isinf(value[h]).any():
            return np.full_like(value[1:], -math.inf)
    return value[1:]


def minimum_es(gains: Array, level: float, bounds: list[list[float]]) -> Array:
    """Weights that add up to 1, by Rockafellar and Uryasev's (2000) linear programme on gains (paths, assets).

    Only paths near the tail bind, so the programme starts with those and adds any that it turns out to have missed.
    """
    from scipy import optimize, sparse  # slow to import

    (paths, d), gains = gains.shape, gains / gains.std()
    tail, weights, used = paths * (1.0 - level), np.full(d, 1.0 / d), np.zeros(paths, dtype=bool)
    while True:
        used[np.argsort(gains @ weights)[: int(2.0 * tail) + 1]] = True
        n = int(used.sum())
        # The variables are the weights, the VaR, and each path's loss beyond it.
        found = optimize.linprog(
            np.concatenate([np.zeros(d), [1.0], np.full(n, 1.0 / tail)]),
            A_ub=sparse.hstack([sparse.csr_array(np.column_stack([-gains[used], -np.ones(n)])), -sparse.eye_array(n)]),
            b_ub=np.zeros(n),
            A_eq=[np.concatenate([np.ones(d), np.zeros(n + 1)])],
            b_eq=[1.0],
            bounds=[*bounds, (None, None), *[(0.0, None)] * n],
        )
        if not found.success:
            raise FitError(f"the search for the least ES failed ({found.message}). Check allocate.bounds")
        weights = found.x[:d]
        if not (-gains[~used] @ weights > found.x[d] + 1e-9).any():
            return np.asarray(weights)
