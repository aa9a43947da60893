"""The daily summary."""

import math
from collections.abc import Iterator

import pandas as pd
from rich.console import RenderableType

from copularisk.cli.output import View
from copularisk.cli.views.tables import level, money, number, percent, table, verdict
from copularisk.errors import LimitError
from copularisk.pipeline.run import Run
from copularisk.pipeline.standing import breaches, newest
from copularisk.pipeline.var import period


def summary(run: Run, history: pd.DataFrame, added: int) -> list[View]:
    latest = newest(history)
    over = breaches(latest, run.config.daily.limits, run.config.risk.value)
    lines = [
        f"'{row.portfolio}' at {level(row.level)}: {row.measure} {number(row.forecast)} is above {number(row.limit)}"
        for row in over.itertuples()
    ]
    failure = LimitError(f"a limit is breached, and the results are saved. {'; '.join(lines)}.") if lines else None
    return [
        View("daily", latest, lambda: _table(run, latest, added)),
        View("added", added),
        View("breaches", over, failure=failure),
    ]


def _table(run: Run, frame: pd.DataFrame, added: int) -> Iterator[RenderableType]:
    amount, in_money = (
        percent if run.panel.returns else number,
        frame.get("var_amount", pd.Series(math.nan)).notna().all(),
    )
    yield table(
        f"Risk over {period(run)}",
        ["portfolio", "level", "VaR", *["amount"] * int(in_money), "ES", "last return", "hits", "light", "status"],
        (
            [
                *(row.portfolio, level(row.level), amount(row.var), *([money(row.var_amount)] if in_money else [])),
                *(amount(row.es), amount(row.last_realized) + "*" * (bool(row.n) and bool(row.last_hit))),
                *(f"{row.hits}/{row.n}", verdict(row.traffic_light) if row.n else "-", verdict(row.status)),
            ]
            for row in frame.itertuples()
        ),
        note=f"Forecasts added: {added}. * is a hit. The traffic light covers the last 250 outcomes.",
    )
