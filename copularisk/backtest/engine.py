"""The rolling engine. A forecast is made from `sample.rows(..., known)` and from nothing later.

Forecasts come in blocks counted from the first one. Each block starts from a cold fit and depends on no
other block, so the order in which blocks run, and where, cannot change a number.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from copularisk.backtest.forecasters import Forecaster, fit_forecaster
from copularisk.config.risk import BacktestConfig, RiskConfig
from copularisk.config.root import ModelConfig
from copularisk.errors import FitError
from copularisk.numerics import Array
from copularisk.numerics.status import Flag, Flags, status
from copularisk.risk.measures import Book, probability_below, var_es
from copularisk.risk.sample import Sample
from copularisk.risk.scenarios import Simulation

BLOCK = 50
REFIT_FAILED = "refit_failed"
NO_FORECAST = "no_forecast"


@dataclass(frozen=True)
class Job:
    """One model's forecasts. `known[i]` is the number of rows seen by forecast i; `keys` has one entry a row."""

    model: ModelConfig
    schedule: BacktestConfig
    window: int
    risk: RiskConfig
    seed: int
    sample: Sample
    keys: Array
    known: Array

    @property
    def _period(self) -> int:
        return len(self.known) if self.schedule.scheme == "fixed" else self.schedule.refit_every

    def blocks(self) -> list[range]:
        # Whole refit periods where they fit, so that a block's cold fit is one that was due anyway.
        every = BLOCK if self.schedule.scheme == "fixed" else self._period
        size = BLOCK if every > BLOCK else every * -(-BLOCK // every)
        return [range(first, min(first + size, len(self.known))) for first in range(0, len(self.known), size)]

    def last_refit(self, forecast: int) -> int:
        return forecast - forecast % self._period

    def first_row(self, forecast: int) -> int:
        return int(self.known[forecast if self.schedule.scheme == "rolling" else 0]) - self.window


class Forecasts(NamedTuple):
    """One entry for each forecast: `var` and `es` are (forecasts, portfolios, levels), and so on."""

    var: Array
    es: Array
    realized: Array
    pit: Array
    status: Array
    detail: Array  # the flags' messages


def _fit(job: Job, forecast: int, warm: Forecaster | None) -> tuple[Forecaster | None, Flags]:
    try:
        return fit_forecaster(job.model, job.sample.rows(job.first_row(forecast), job.known[forecast]), warm), ()
    except (FitError, np.linalg.LinAlgError) as error:
        return None, (Flag(REFIT_FAILED, f"{error}"),)


def _resume(job: Job, forecast: int) -> tuple[Forecaster | None, Flags]:
    """The last window at or before this forecast that can be fitted, brought up to date."""
    refit = job.last_refit(forecast)
    fitted, failure = _fit(job, refit, None)
    while fitted is None and refit > 0:
        refit = job.last_refit(refit - 1)
        fitted = _fit(job, refit, None)[0]
    if fitted is not None and refit < forecast:
        fitted = fitted.over(job.sample.rows(job.first_row(refit), job.known[forecast]))
    return fitted, failure


def forecasters(job: Job, block: range) -> Iterator[tuple[Forecaster | None, Flags]]:
    """The model behind each forecast. A window that fails to fit keeps the last good parameters."""
    current, failure = _resume(job, block[0])
    yield current, failure
    for forecast in block[1:]:
        fitted = None
        if job.last_refit(forecast) == forecast:
            fitted, failure = _fit(job, forecast, current)
        if fitted is not None:
            current = fitted
        elif current is not None:
            for row in range(job.known[forecast - 1], job.known[forecast]):
                current = current.after(job.sample, row)
        yield current, failure


def run_block(job: Job, block: range, advance: Callable[[int], None] = lambda _: None) -> Forecasts:
    book, levels, horizon = Book.of(job.risk, job.sample), np.array(job.risk.levels), job.risk.horizon
    var, es = np.full((2, len(block), len(book.names), len(levels)), np.nan)
    realized, pit = np.full((2, len(block), len(book.names)), np.nan)
    statuses, details = [], []
    for i, (forecaster, flags) in enumerate(forecasters(job, block)):
        known = int(job.known[block[i]])
        if has_happened := known + horizon <= len(job.sample.values):
            realized[i] = book.weights @ book.gains(job.sample.outcome(known, horizon))
        if forecaster is not None:
            simulation = Simulation(job.seed, int(job.keys[known - 1]), job.risk.paths, horizon)
            ordered = np.sort(book.losses(forecaster.scenarios(simulation, job.sample.returns)), axis=1)
            measured, flags = var_es(ordered, levels), (*flags, *forecaster.flags())
            if np.isfinite(measured).all():
                var[i], es[i] = measured
                pit[i] = probability_below(ordered, realized[i]) if has_happened else np.nan
        if np.isnan(var[i]).any():
            reason = "no window has been fitted yet" if forecaster is None else "the scenarios are not finite"
            flags = (*flags, Flag(NO_FORECAST, reason))
        statuses.append(status(flags))
        details.append("; ".join(flag.message for flag in flags))
        advance(1)
    return Forecasts(var, es, realized, pit, np.array(statuses, dtype=object), np.array(details, dtype=object))


def joined(blocks: list[Forecasts]) -> Forecasts:
    return Forecasts(*map(np.concatenate, zip(*blocks, strict=True)))
