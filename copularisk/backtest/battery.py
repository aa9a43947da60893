"""Every test of one series of forecasts."""

from copularisk.backtest import coverage, shortfall, timing
from copularisk.backtest.outcome import Outcome
from copularisk.numerics import Array


def all_tests(
    losses: Array, var: Array, es: Array, pits: Array, tails: Array, level: float, horizon: int
) -> list[Outcome]:
    """The forecasts' periods must not overlap."""
    hits, rate = losses > var, 1.0 - level
    return [
        *coverage.coverage_tests(hits, rate),
        coverage.basel_multiplier(hits, rate, horizon),
        coverage.first_failure(hits, rate),
        timing.duration(hits, rate),
        timing.dynamic_quantile(hits, rate, var),
        *shortfall.exceedance_tests(losses, var, es, tails, rate),
        *shortfall.pit_tests(pits, rate),
    ]
