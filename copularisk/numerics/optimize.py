"""Maximum likelihood from per-observation scores.

The outer product of the scores (BHHH) is a good curvature from the first step on, and BFGS corrects it
where the model is misspecified. A warm start therefore needs only a handful of evaluations.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from copularisk.errors import FitError
from copularisk.numerics import Array
from copularisk.numerics.quadratic import best_step, update_curvature
from copularisk.numerics.space import Space
from copularisk.numerics.status import NOT_CONVERGED, Flag, Flags

# From a parameter vector to the log-likelihood of each observation (n,) and its derivatives (k, n).
Scored = Callable[[Array], tuple[Array, Array]]

# A gain of 1e-8 in log-likelihood is about 1e-4 standard errors.
TOLERANCE = 1e-8
_NEGLIGIBLE_GAIN = 1e-5
# A step that promises less than this many tolerances is taken on trust: the next would be within tolerance.
_SAFE_LAST_STEP = 100.0
_MAX_STEPS = 300
_MAX_BACKTRACKS = 25
_BHHH_STEPS = 6


class Optimum(NamedTuple):
    x: Array
    loglik: float
    converged: bool
    # What the climb learnt of the Hessian. It spares a warm start on the next window two or three steps.
    curvature: Array | None = None

    def flags(self, space: Space) -> Flags:
        bounds = space.bound_flags(self.x)
        if self.converged:
            return bounds
        return (Flag(NOT_CONVERGED, "the optimiser stopped short of a maximum; try a simpler model"), *bounds)


class _Point(NamedTuple):
    x: Array
    loglik: float
    gradient: Array
    scores: Array


def maximize(
    objective: Scored,
    start: Array,
    space: Space,
    weights: Array | None = None,
    tolerance: float = TOLERANCE,
    curvature: Array | None = None,
) -> Optimum:
    """Climb from `start`, never leaving the space and never ending lower than it began."""

    def visit(x: Array) -> _Point:
        values, scores = objective(x)
        if weights is None:
            loglik, gradient = float(values.sum()), scores.sum(axis=1)
        else:
            loglik, gradient = float(values @ weights), scores @ weights
        return _Point(x, loglik if math.isfinite(loglik + gradient.sum()) else -math.inf, gradient, scores)

    def outer_product(scores: Array) -> Array:
        return (scores if weights is None else scores * weights) @ scores.T

    rows, limits, _ = space.inequalities
    with np.errstate(all="ignore"):
        here = visit(space.clip(start))
        if here.loglik == -math.inf or not len(space):
            return Optimum(here.x, here.loglik, here.loglik > -math.inf)
        fresh = curvature is None
        trusted_from = 2 if fresh else 1
        curvature = outer_product(here.scores) if curvature is None else curvature.copy()
        for count in range(_MAX_STEPS):
            step, gain = best_step(curvature, here.gradient, rows, limits - rows @ here.x)
            if gain < tolerance:
                return Optimum(here.x, here.loglik, True, curvature)
            if count >= trusted_from and gain < _SAFE_LAST_STEP * tolerance:
                return Optimum(space.clip(here.x + step), here.loglik + gain, True, curvature)
            there = _line_search(visit, here, step, space) if math.isfinite(gain) else None
            if there is None:
                if fresh or gain < _NEGLIGIBLE_GAIN:
                    return Optimum(here.x, here.loglik, gain < _NEGLIGIBLE_GAIN)
                curvature, fresh = outer_product(here.scores), True
                continue
            # Far from the top the curvature changes faster than BFGS can learn it.
            fresh = count < _BHHH_STEPS and gain > 1.0
            if fresh:
                curvature = outer_product(there.scores)
            else:
                update_curvature(curvature, there.x - here.x, here.gradient, there.gradient)
            here = there
    return Optimum(here.x, here.loglik, False)


def _line_search(visit: Callable[[Array], _Point], here: _Point, step: Array, space: Space) -> _Point | None:
    slope, length = float(here.gradient @ step), 1.0
    for _ in range(_MAX_BACKTRACKS):
        there = visit(space.clip(here.x + length * step))
        rise = there.loglik - here.loglik
        if rise > 1e-4 * length * slope:
            return there
        if length * slope < 1e-11:
            break
        parabola = 0.5 * slope * length / (slope * length - rise)
        length *= min(max(parabola, 0.1), 0.5)
    return None


def best_of(optima: Iterable[Optimum]) -> Optimum:
    """The highest of several climbs; one that converged wins a near tie."""
    best = max(optima, key=lambda optimum: optimum.loglik + 1e-4 * optimum.converged)
    if best.loglik == -math.inf:
        raise FitError("the likelihood is not finite at any starting value; look for bad values in the data")
    return best


def with_numerical_scores(loglik: Callable[[Array], Array], space: Space, unit: Array | None = None) -> Scored:
    """Central differences, one-sided at a bound. `unit` is each parameter's natural size, if that is not 1."""

    def scored(x: Array) -> tuple[Array, Array]:
        values = loglik(x)
        scores = np.empty((len(x), len(values)))
        for i, at in enumerate(x.tolist()):
            size = 1e-5 * (max(abs(at), 1.0) if unit is None else unit[i])
            up, down = x.copy(), x.copy()
            up[i], down[i] = min(at + size, space.high[i]), max(at - size, space.low[i])
            scores[i] = (loglik(up) - loglik(down)) / (up[i] - down[i])
        return values, scores

    return scored


def with_forward_scores(loglik: Callable[[Array], Array], space: Space) -> Scored:
    """Forward differences, for parameters of about unit size: half the cost of central ones.

    They move a maximum by half a step, which a climb can ignore. They are too rough to be differenced again.
    """

    def scored(x: Array) -> tuple[Array, Array]:
        values = loglik(x)
        scores = np.empty((len(x), len(values)))
        for i, at in enumerate(x.tolist()):
            size, moved = 1e-7 * max(abs(at), 1.0), x.copy()
            moved[i] = at + size if at + size <= space.high[i] else at - size
            scores[i] = (loglik(moved) - values) / (moved[i] - at)
        return values, scores

    return scored


def penalty(criterion: str, parameters: float, rows: float) -> float:
    """What an information criterion adds to -2 log-likelihood."""
    return {"aic": 2.0, "bic": math.log(max(rows, 1.0)), "loglik": 0.0}[criterion] * parameters


def maximize_scalar(loglik: Callable[[Array], float], start: float, space: Space, floor: float = -math.inf) -> Optimum:
    """Newton's method in one parameter, at a fraction of `maximize`'s overhead. It gives up where that is unsafe.

    It also gives up once the top is clearly below `floor`: a candidate that cannot win is not worth finishing.
    """
    low, high, x = float(space.low[0]), float(space.high[0]), start
    for _ in range(12):
        size = 1e-4 * min(max(abs(x), 1.0), max(min(x - low, high - x), 0.01) * 10.0)
        centre = min(max(x, low + size), high - size)
        below, middle, above = (loglik(np.array([centre + shift])) for shift in (-size, 0.0, size))
        slope, bend = (above - below) / (2.0 * size), (above - 2.0 * middle + below) / size**2
        if x in (low, high) and (slope - bend * size < 0.0 if x == low else slope + bend * size > 0.0):
            return Optimum(np.array([x]), below if x == low else above, True)
        if not bend < 0.0:
            break
        step = min(max(centre - slope / bend, low), high) - centre
        gain = step * (slope + 0.5 * bend * step)
        if middle + 4.0 * gain + 1.0 < floor:
            return Optimum(np.array([centre]), middle, True)
        x = min(max(centre + step, low), high)
        # Convergence is quadratic, so after a step this small the next would gain less than TOLERANCE.
        if gain < 1e-4 and low < x < high:
            return Optimum(np.array([x]), middle + gain, True)
    return Optimum(np.array([start]), -math.inf, False)
