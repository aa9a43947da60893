"""Tests of a VaR forecast from its hits. `rate` is the promised share of hits, 1 - level."""

from typing import NamedTuple

import numpy as np
from scipy import special

from copularisk.numerics import Array

SIGNIFICANCE = 0.05
_YELLOW, _RED = 0.95, 0.9999


class Outcome(NamedTuple):
    test: str
    statistic: float
    p_value: float
    verdict: str


def judged(test: str, statistic: float, p_value: float) -> Outcome:
    return Outcome(test, float(statistic), float(p_value), "reject" if p_value < SIGNIFICANCE else "pass")


def _bernoulli(hits: float, misses: float, rate: float | None = None) -> float:
    """The log-likelihood at `rate`, or at its maximum. Sums of logs, because the products underflow."""
    rate = hits / max(hits + misses, 1) if rate is None else rate
    return float(special.xlogy(hits, rate) + special.xlog1py(misses, -rate))


def _ratio_test(test: str, free: float, null: float, freedom: int) -> Outcome:
    statistic = max(2.0 * (free - null), 0.0)
    return judged(test, statistic, special.chdtrc(freedom, statistic))


def binomial(hits: Array, rate: float) -> Outcome:
    """P(X > k) for k hits: the one-sided test of Wong et al. (2017), tables 11 and 12."""
    count = int(hits.sum())
    outcome = judged("binomial", count, special.bdtrc(count, len(hits), rate))
    # On a few days even P(X > 0) is small, but a forecast that was never breached has not failed.
    return outcome if count else outcome._replace(verdict="pass")


def kupiec(hits: Array, rate: float) -> Outcome:
    """Kupiec's (1995) proportion of failures: is the share of hits right?"""
    count = int(hits.sum())
    return _ratio_test("kupiec", _bernoulli(count, len(hits) - count), _bernoulli(count, len(hits) - count, rate), 1)


def independence(hits: Array) -> Outcome:
    """Christoffersen (1998): is a hit as likely after a hit as after a quiet day?"""
    n00, n01, n10, n11 = np.bincount(2 * hits[:-1].astype(int) + hits[1:], minlength=4)
    return _ratio_test("independence", _bernoulli(n01, n00) + _bernoulli(n11, n10), _bernoulli(n01 + n11, n00 + n10), 1)


def conditional_coverage(hits: Array, rate: float) -> Outcome:
    """Christoffersen (1998): both at once."""
    statistic = kupiec(hits, rate).statistic + independence(hits).statistic
    return judged("conditional_coverage", statistic, special.chdtrc(2, statistic))


def traffic_light(hits: Array, rate: float) -> Outcome:
    """The Basel zones, cut where P(X <= k) reaches 95 % and 99.99 %. The p-value is P(X >= k)."""
    count = int(hits.sum())
    reached = special.bdtr(count, len(hits), rate) if count else 0.0
    zone = "red" if reached >= _RED else "yellow" if reached >= _YELLOW else "green"
    return Outcome("traffic_light", count, float(special.bdtrc(count - 1, len(hits), rate)), zone)


def coverage_tests(hits: Array, rate: float) -> list[Outcome]:
    return [
        binomial(hits, rate),
        kupiec(hits, rate),
        independence(hits),
        conditional_coverage(hits, rate),
        traffic_light(hits, rate),
    ]
