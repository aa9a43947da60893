"""Telling the user about doubtful values, without flooding the terminal."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from copularisk.data.files import day_label
from copularisk.errors import DataError
from copularisk.numerics import Array

_log = logging.getLogger(__name__)
_SHOWN = 5


@dataclass(frozen=True)
class Findings:
    source: str

    def report(self, error: bool, what: str, cases: list[str], remedy: str, total: int | None = None) -> None:
        """One message for all the cases of a kind."""
        if not cases:
            return
        more = (total or len(cases)) - _SHOWN
        shown = "; ".join(cases[:_SHOWN]) + (f"; and {more} more" if more > 0 else "")
        message = f"{self.source}: {what}: {shown}. {remedy}".strip()
        if error:
            raise DataError(message)
        _log.warning(message)

    def cells(
        self, error: bool, what: str, table: pd.DataFrame, marked: Array, detail: Callable[[int, int], str], remedy: str
    ) -> None:
        """The marked cells. The newest come first, so that old findings never hide today's."""
        found = np.argwhere(marked)[::-1] if marked.any() else np.empty((0, 2), int)
        cases = [f"{table.columns[j]} on {day_label(table.index[i])}{detail(i, j)}" for i, j in found[:_SHOWN]]
        self.report(error, what, cases, remedy, len(found))
