"""One series, and its past as the models see it."""

from typing import NamedTuple

import numpy as np

from copularisk.numerics import Array
from copularisk.numerics.records import record


class Past(NamedTuple):
    """Rows are days or simulated paths; column j holds what was seen j + 1 days earlier."""

    values: Array
    levels: Array

    def rows(self, selection: slice) -> "Past":
        return Past(self.values[selection], self.levels[selection])

    def then(self, values: Array, levels: Array | None = None) -> "Past":
        """The past one day later, for each of the new values. Levels are compounded unless they were seen."""
        if not self.values.shape[1]:
            return Past(np.zeros((len(values), 0)), np.zeros((len(values), 0)))
        if levels is None:
            with np.errstate(over="ignore", invalid="ignore"):  # series that overflow do not use their level
                levels = self.levels[:, 0] * np.exp(values)
        return Past(push(values, self.values), push(levels, self.levels))


def push(newest: Array, older: Array) -> Array:
    """A new first column; the oldest drops out."""
    pushed = np.empty((len(newest), older.shape[1]), order="F")
    pushed[:, 0], pushed[:, 1:] = newest, older[:, :-1]
    return pushed


class Series(NamedTuple):
    """The values to model, and the price level at the close of each of their days."""

    values: Array
    levels: Array

    def past(self, lags: int) -> Past:
        """The past of every day from `lags` on, and last that of the day after the series ends."""
        if not lags:
            return Past(*np.empty((2, len(self.values) + 1, 0)))
        index = np.arange(lags - 1, len(self.values))[:, None] - np.arange(lags)
        return Past(self.values[index], self.levels[index])


@record
class Split:
    """Regimes by thresholds: day t is in regime i if cut i - 1 < variable[t - delay] <= cut i."""

    variable: str
    delay: int
    cuts: tuple[float, ...]

    @property
    def regimes(self) -> int:
        return len(self.cuts) + 1

    def classify(self, values: Array) -> Array:
        return np.searchsorted(self.cuts, values)

    def watched(self, past: Past) -> Array:
        return (past.levels if self.variable == "level" else past.values)[:, self.delay - 1]

    def describe(self) -> dict[str, float]:
        names = ["threshold"] if len(self.cuts) == 1 else [f"threshold{i + 1}" for i in range(len(self.cuts))]
        return dict(zip(names, self.cuts, strict=True)) | {"delay": self.delay}


def candidate_cuts(values: Array, trim: float, count: int | None) -> Array:
    """Thresholds between the `trim` and 1 - `trim` quantiles: `count` quantiles, or every observed value."""
    if count is not None:
        return np.unique(np.quantile(values, np.linspace(trim, 1.0 - trim, count)))
    ordered, least = np.sort(values), max(int(np.ceil(trim * len(values))), 1)
    return np.unique(ordered[least - 1 : len(values) - least])
