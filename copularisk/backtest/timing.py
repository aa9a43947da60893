"""Tests of whether hits can be foreseen. Their limiting laws are poor guides, so p-values are always simulated."""

import functools

import numpy as np

from copularisk.backtest.coverage import null_pits
from copularisk.backtest.outcome import Outcome, simulated, skipped
from copularisk.numerics import Array
from copularisk.numerics.roots import solve_increasing

LAGS = 4
_SHAPES = (0.05, 10.0)


def _weibull_ratios(hits: Array) -> Array:
    """For each row of hits, twice the gain of a Weibull over an exponential law of the waits; NaN below two hits."""
    days, counts = hits.shape[1], hits.sum(axis=1)
    row, day = hits.nonzero()
    ends = np.full((len(hits), counts.max() + 2), days)
    ends[:, 0], ends[row, 1 + np.arange(len(row)) - np.repeat(counts.cumsum() - counts, counts)] = 0, day + 1
    # The waits before the first hit and after the last are censored.
    waits, whole = np.diff(ends), np.maximum(counts - 1, 1)
    logs, place = np.log(np.maximum(waits, 1)), np.arange(waits.shape[1])
    mean_log = (logs * ((place > 0) & (place < counts[:, None]))).sum(axis=1) / whole

    def powers(shape: Array) -> Array:
        return np.exp(shape[:, None] * logs) * (waits > 0)

    def minus_slope(shape: Array) -> tuple[Array, Array]:
        share = powers(shape)
        share /= share.sum(axis=1, keepdims=True)
        centre = (share * logs).sum(axis=1)
        return centre - mean_log - 1.0 / shape, (share * logs**2).sum(axis=1) - centre**2 + shape**-2

    shape = solve_increasing(minus_slope, np.ones(len(hits)), *_SHAPES)
    gain = np.log(shape) + (shape - 1.0) * mean_log - np.log(powers(shape).sum(axis=1) / days)
    return np.where(counts >= 2, 2.0 * whole * gain, np.nan)


@functools.lru_cache(maxsize=16)
def _null_weibull(days: int, rate: float) -> Array:
    return _weibull_ratios(null_pits(days) < rate)


def duration(hits: Array, rate: float) -> Outcome:
    """Christoffersen and Pelletier (2004): are the waits between hits without memory?"""
    if hits.sum() < 2:
        return skipped("duration", "it needs two hits")
    return simulated("duration", _weibull_ratios(hits[None])[0], _null_weibull(len(hits), rate))


def _explained(hits: Array, rate: float, var: Array) -> Array:
    """For each row, the regression sum of squares of its centred hits on a constant, the VaR and their own lags."""
    centred, days = hits.astype(np.float32) - np.float32(rate), hits.shape[1]
    lagged = np.stack([centred[:, LAGS - lag : days - lag] for lag in range(LAGS + 1)], axis=1)
    common = np.array([np.ones(days - LAGS), (var - var.mean())[LAGS:] / (var.std() + 1e-9 * abs(var.mean()) + 1e-300)])
    products = np.empty((len(hits), LAGS + 3, LAGS + 3))
    products[:, :-2, :-2], products[:, -2:, -2:] = lagged @ lagged.transpose(0, 2, 1), common @ common.T
    products[:, :-2, -2:] = lagged @ common.T.astype(np.float32)
    products[:, -2:, :-2] = products[:, :-2, -2:].transpose(0, 2, 1)
    # The ridge settles regressors that are constant, such as the lags of no hits.
    slopes = np.linalg.solve(products[:, 1:, 1:] + 1e-4 * np.eye(LAGS + 2), products[:, 1:, :1])
    return (products[:, :1, 1:] @ slopes).ravel() / (rate * (1.0 - rate))


def dynamic_quantile(hits: Array, rate: float, var: Array) -> Outcome:
    """Engle and Manganelli (2004): do past hits, or the VaR itself, predict a hit?"""
    if len(hits) < 5 * LAGS:
        return skipped("dynamic_quantile", f"it needs {5 * LAGS} forecasts")
    null = _explained(null_pits(len(hits)) < rate, rate, var)
    return simulated("dynamic_quantile", _explained(hits[None], rate, var)[0], null)
