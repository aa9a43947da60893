"""Gumbel: C = exp(-(sum (-log u_i)^theta)^(1/theta)), theta >= 1. Upper tail dependence."""

import numpy as np

from copularisk.copulas.archimedean import (
    TINY,
    Archimedean,
    log_derivative_polynomial,
    log_expm1,
    log_sum_exp,
    softplus,
)
from copularisk.copulas.family import Likelihood
from copularisk.numerics import Array
from copularisk.numerics.jit import kernel
from copularisk.numerics.space import Parameter, Space

MAX_THETA = 50.0


@kernel
def _halley_step(s: Array, grown: Array, y: Array, linear: Array, target: Array) -> bool:
    """Moves s, given expm1(s). Convergence is cubic, so it is done once every step is small."""
    large = 0
    for i in range(len(s)):
        value, bend = y[i] * grown[i] + linear[i] * s[i] - target[i], y[i] * (grown[i] + 1.0)
        slope = bend + linear[i]
        step = value * slope / (slope * slope - 0.5 * value * bend)
        s[i] -= step
        large += abs(step) > 1e-4 * s[i]
    return large == 0


class Gumbel(Archimedean):
    name = "gumbel"
    space = Space((Parameter("theta", 1.0, MAX_THETA),))

    def likelihood(self, u: Array, v: Array) -> Likelihood:
        x, y = -np.log(u), -np.log(v)
        top, bottom = np.log(np.maximum(x, y)), np.log(np.minimum(x, y))
        total, logs, gap = x + y, top + bottom, bottom - top

        def logpdf(theta: Array) -> Array:
            t = theta[0]
            log_a = top + np.log1p(np.exp(t * gap)) / t
            a = np.exp(log_a)
            return total - a + (t - 1.0) * logs + (1.0 - 2.0 * t) * log_a + np.log(a + (t - 1.0))

        return logpdf

    def many_likelihood(self, u: Array) -> Likelihood:
        d, x = len(u), -np.log(u)
        logs = np.log(x)

        def logpdf(theta: Array) -> Array:
            t = theta[0]
            log_t = log_sum_exp(t * logs)
            polynomial = log_derivative_polynomial(log_t / t, d, lambda n, k: n - k / t, lambda k: 0.0 * k + 1.0 / t)
            margins = (d - 1) * np.log(t) + (t - 1.0) * logs.sum(axis=0) + x.sum(axis=0)
            return polynomial - np.exp(log_t / t) - d * log_t + margins

        return logpdf

    def h2(self, u: Array, v: Array, theta: Array) -> Array:
        t, y = theta[0], -np.log(v)
        excess = softplus(t * np.log(-np.log(u) / y)) / t
        return np.exp(-y * np.expm1(excess) - (t - 1.0) * excess)

    def h2_inverse(self, p: Array, v: Array, theta: Array) -> Array:
        """Solves y expm1(s) + (theta - 1) s = -log p, which is convex, by Halley's method from above."""
        t, y, target = theta[0], -np.log(v), -np.log(p)
        s, linear = np.minimum(np.log1p(target / y), target / (y + (t - 1.0))), t - 1.0 + np.zeros(len(y))
        for _ in range(50):
            if _halley_step(s, np.expm1(s), y, linear, target):
                break
        return np.exp(-y * np.exp(log_expm1(t * s) / t))

    def log_generator(self, u: Array, theta: Array) -> Array:
        return theta[0] * np.log(-np.log(u))

    def laplace(self, log_t: Array, theta: Array) -> Array:
        return np.exp(-np.exp(log_t / theta[0]))

    def log_frailty(self, first: Array, second: Array, theta: Array) -> Array:
        """A positive stable variable of index 1/theta, by Kanter's representation."""
        t, angle = np.maximum(theta[0], 1.0 + TINY), np.pi * first
        tilt = np.log(np.sin((1.0 - 1.0 / t) * angle) / -np.log(second))
        return np.log(np.sin(angle / t)) - t * np.log(np.sin(angle)) + (t - 1.0) * tilt

    def tau(self, theta: Array) -> float:
        return float(1.0 - 1.0 / theta[0])

    def tail_dependence(self, theta: Array) -> tuple[float, float]:
        return 0.0, float(2.0 - 2.0 ** (1.0 / theta[0]))

    def start(self, tau: float) -> Array:
        return self.space.clip(np.array([1.0 / max(1.0 - tau, TINY)]))
