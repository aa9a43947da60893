"""What a backtest's test reports."""

import math
from typing import NamedTuple

import numpy as np

from copularisk.numerics import Array

SIGNIFICANCE = 0.05
SIMULATIONS = 999
NOT_COMPUTED = "not_computed"


class Outcome(NamedTuple):
    """`method` says where the p-value comes from: asymptotic, exact or simulated."""

    test: str
    statistic: float
    p_value: float
    verdict: str
    method: str
    note: str = ""


def judged(test: str, statistic: float, p_value: float, method: str) -> Outcome:
    return Outcome(test, float(statistic), float(p_value), "reject" if p_value < SIGNIFICANCE else "pass", method)


def skipped(test: str, reason: str) -> Outcome:
    return Outcome(test, math.nan, math.nan, NOT_COMPUTED, "", reason)


def simulated(test: str, statistic: float, null: Array, sign: float = 1.0) -> Outcome:
    """Rejects a high statistic, or with a sign of -1 a low one. Null samples without a statistic are left out."""
    null = null[~np.isnan(null)]
    beyond = np.count_nonzero(sign * (null - statistic) >= -1e-9)
    return judged(test, statistic, (beyond + 1.0) / (len(null) + 1.0), "simulated")
