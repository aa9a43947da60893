"""Tests of a VaR forecast from its count and order of hits. `rate` is the promised share of hits, 1 - level."""

import functools
import math

import numpy as np
from scipy import special

from copularisk.backtest.outcome import SIMULATIONS, Outcome, judged, simulated, skipped
from copularisk.numerics import Array

# With fewer hits due than this, the chi-square law is too rough a guide.
FEW_HITS = 10
BASEL_DAYS = 250
_YELLOW, _RED, _RED_SURPRISE = 0.95, 0.9999, 0.002
_BASEL_ADD_ON = (0.0, 0.0, 0.0, 0.0, 0.0, 0.4, 0.5, 0.65, 0.75, 0.85, 1.0)


@functools.lru_cache(maxsize=4)
def null_pits(days: int) -> Array:
    """The PITs of a correct model, (simulations, days)."""
    return np.random.default_rng(days).random((SIMULATIONS, days), dtype=np.float32) + np.float32(2.0**-25)


def _bernoulli(hits: Array, misses: Array, rate: float | None = None) -> Array:
    """The log-likelihood at `rate`, or at its maximum. Sums of logs, because the products underflow."""
    share = hits / np.maximum(hits + misses, 1) if rate is None else rate
    return special.xlogy(hits, share) + special.xlog1py(misses, -share)


def _proportion(count: Array, days: Array | int, rate: float) -> Array:
    return np.maximum(2.0 * (_bernoulli(count, days - count) - _bernoulli(count, days - count, rate)), 0.0)


def _clustering(hits: Array) -> Array:
    before, after = hits[..., :-1], hits[..., 1:]
    n11 = (before & after).sum(axis=-1)
    n01, n10 = after.sum(axis=-1) - n11, before.sum(axis=-1) - n11
    n00 = before.shape[-1] - n01 - n10 - n11
    return np.maximum(2.0 * (_bernoulli(n01, n00) + _bernoulli(n11, n10) - _bernoulli(n01 + n11, n00 + n10)), 0.0)


@functools.lru_cache(maxsize=16)
def _null_ratios(days: int, rate: float) -> tuple[Array, Array]:
    hits = null_pits(days) < rate
    return _proportion(hits.sum(axis=1), days, rate), _clustering(hits)


def _few(hits: Array, rate: float) -> bool:
    return len(hits) * rate < FEW_HITS - 1e-6


def _chi_square(test: str, statistic: float, freedom: int) -> Outcome:
    return judged(test, statistic, special.chdtrc(freedom, statistic), "asymptotic")


def _exact(test: str, statistics: Array, chances: Array, seen: int) -> Outcome:
    p_value = chances[statistics >= statistics[seen] - 1e-9].sum() / chances.sum()
    return judged(test, statistics[seen], min(p_value, 1.0), "exact")


def _at_least(count: int, days: int, rate: float) -> float:
    return float(special.bdtrc(count - 1, days, rate))


def binomial(hits: Array, rate: float) -> Outcome:
    """P(X > k) for k hits, as in Wong et al. (2017). That rejects a correct model too often: P(X >= k) decides."""
    count, days = int(hits.sum()), len(hits)
    outcome = judged("binomial", count, fair := _at_least(count, days, rate), "exact")
    note = f"the p-value is P(X > {count}); the verdict follows P(X >= {count}) = {fair:.4f}"
    return outcome._replace(p_value=_at_least(count + 1, days, rate), note=note)


def kupiec(hits: Array, rate: float) -> Outcome:
    """Kupiec's (1995) proportion of failures: is the share of hits right?"""
    counts = np.arange(len(hits) + 1)
    statistics = _proportion(counts, len(hits), rate)
    if not _few(hits, rate):
        return _chi_square("kupiec", statistics[hits.sum()], 1)
    return _exact("kupiec", statistics, np.diff(special.bdtr(counts, len(hits), rate), prepend=0.0), hits.sum())


def independence(hits: Array, rate: float) -> Outcome:
    """Christoffersen (1998): is a hit as likely after a hit as after a quiet day?"""
    if _few(hits, rate):
        return simulated("independence", float(_clustering(hits)), _null_ratios(len(hits), rate)[1])
    return _chi_square("independence", float(_clustering(hits)), 1)


def conditional_coverage(hits: Array, rate: float) -> Outcome:
    """Christoffersen (1998): both at once."""
    statistic = float(_proportion(hits.sum(), len(hits), rate) + _clustering(hits))
    if _few(hits, rate):
        return simulated("conditional_coverage", statistic, np.add(*_null_ratios(len(hits), rate)))
    return _chi_square("conditional_coverage", statistic, 2)


def first_failure(hits: Array, rate: float) -> Outcome:
    """Kupiec's (1995) time until first failure."""
    if not hits.any():
        return skipped("first_failure", "there is no hit")
    days = np.arange(1, len(hits) + 1)
    statistics = _proportion(np.ones(len(days)), days, rate)
    if _few(hits, rate):
        return _exact("first_failure", statistics, (1.0 - rate) ** days, int(hits.argmax()))
    return _chi_square("first_failure", statistics[hits.argmax()], 1)


def traffic_light(hits: Array, rate: float) -> Outcome:
    """The Basel zones, cut where P(X <= k) reaches 95 % and 99.99 %. The p-value is P(X >= k)."""
    count = int(hits.sum())
    reached, p_value = special.bdtr(count, len(hits), rate) if count else 0.0, _at_least(count, len(hits), rate)
    # On a handful of days even one hit reaches the red cut, though it is no great surprise.
    red = reached >= _RED and p_value < _RED_SURPRISE
    return Outcome(
        "traffic_light", count, p_value, "red" if red else "yellow" if reached >= _YELLOW else "green", "exact"
    )


def basel_multiplier(hits: Array, rate: float, horizon: int = 1) -> Outcome:
    """The capital multiplier of the Basel Committee's (1996) table, from the last 250 forecasts."""
    if len(hits) < BASEL_DAYS or horizon > 1 or not math.isclose(rate, 0.01):
        return skipped("basel_multiplier", f"it is set for {BASEL_DAYS} one-day forecasts at level 0.99")
    light = traffic_light(hits[-BASEL_DAYS:], rate)
    count = int(light.statistic)
    note = f"{count} hits in the last {BASEL_DAYS} forecasts"
    return light._replace(test="basel_multiplier", statistic=3.0 + _BASEL_ADD_ON[min(count, 10)], note=note)


def coverage_tests(hits: Array, rate: float) -> list[Outcome]:
    return [test(hits, rate) for test in (binomial, kupiec, independence, conditional_coverage, traffic_light)]
