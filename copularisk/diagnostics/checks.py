"""The outcome of one test."""

import math
from typing import NamedTuple

NOT_APPLICABLE = "n/a"
# In place of an asset, for the tests of the dependence.
DEPENDENCE = "(dependence)"


class Check(NamedTuple):
    """`lag` is the number of lags tested, or the delay found. Without a p-value, `note` says why there is none."""

    test: str
    statistic: float
    p_value: float
    note: str = ""
    lag: int | None = None

    def verdict(self, significance: float) -> str:
        if math.isnan(self.p_value):
            return NOT_APPLICABLE
        return "reject" if self.p_value < significance else "pass"


def skipped(test: str, reason: str, lag: int | None = None) -> Check:
    return Check(test, math.nan, math.nan, reason, lag)
