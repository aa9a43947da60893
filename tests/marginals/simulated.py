"""Series with known dynamics, written out apart from the package."""

import math

import numpy as np
from scipy import special


def lstar(last, watched):
    g = 1 / (1 + math.exp(-4.0 * (watched - 0.2)))
    return (1 - g) * (0.3 + 0.7 * last) + g * (-0.4 - 0.5 * last)


def estar(last, watched):
    g = 1 - math.exp(-((watched - 0.3) ** 2))
    return (1 - g) * 0.9 * last + g * -0.5 * last


def setar(last, watched):
    return 0.3 + 0.7 * last if watched <= 0.2 else -0.4 - 0.5 * last


def nonlinear_series(skeleton, shocks):
    """`skeleton` is the mean, given the values of one and of two days before."""
    x = [0.0, 0.0]
    for shock in shocks.tolist():
        x.append(skeleton(x[-1], x[-2]) + shock)
    return np.array(x[2:])


def clayton_chain(rows, theta, lag, rng):
    """Standard normal values, each joined to the one `lag` days before by a Clayton copula."""
    u = rng.random(rows)
    for t in range(lag, rows):
        u[t] = ((u[t] ** (-theta / (1 + theta)) - 1) * u[t - lag] ** -theta + 1) ** (-1 / theta)
    return special.ndtri(u)
