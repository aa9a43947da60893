"""The stage backtest: the main model and its rivals on the same days."""

from collections import Counter

import numpy as np
import pandas as pd

from copularisk.backtest.coverage import coverage_tests
from copularisk.backtest.engine import Forecasts, Job, joined, run_block
from copularisk.config.root import MAIN, Config
from copularisk.data import calendar
from copularisk.data.files import day_label
from copularisk.errors import FitError, SettingError
from copularisk.pipeline.run import Product, Run, Stage
from copularisk.pipeline.var import scale_warnings
from copularisk.risk.estimation import rows_needed
from copularisk.risk.measures import Book

# Without `backtest.window`: the longest of these that leaves a fifth as many rows again to forecast.
DEFAULT_WINDOWS = (1000, 500, 250, 100)


def default_window(rows: int) -> int:
    return next((window for window in DEFAULT_WINDOWS if rows >= 1.2 * window), DEFAULT_WINDOWS[-1])


def plan(run: Run) -> dict[str, Job]:
    """Every model's job. All forecast the same days, which do not overlap."""
    config, days = run.config, run.panel.days
    names, start = (MAIN, *config.compare), config.backtest.start
    first = None if start is None else int(days.searchsorted(calendar.position(days, start, ("backtest", "start"))))
    # With a start, later rows have no say in the default, so that adding data changes no forecast.
    fallback = default_window(len(days) if first is None else round(1.2 * first))
    windows = {name: config.schedule(name).window or fallback for name in names}
    for name, window in windows.items():
        if window < (needed := rows_needed(config.model(name), run.panel.assets)):
            own = name != MAIN and config.compare[name].window is not None
            key = ("compare", name, "window") if own else ("backtest", "window")
            raise SettingError(key, f"model '{name}' needs at least {needed} rows, not {window}. Raise it.")
    longest = max(windows.values())
    if len(days) < longest + config.risk.horizon:
        raise FitError(
            f"a backtest with a window of {longest} needs at least {longest + config.risk.horizon} rows and has "
            f"{len(days)}. Lower backtest.window, or give it more data"
        )
    if first is not None and not longest <= first <= len(days) - config.risk.horizon:
        span = f"{day_label(days[longest])} to {day_label(days[-config.risk.horizon])}"
        raise SettingError(("backtest", "start"), f"with a window of {longest}, the first forecast can be from {span}.")
    known = np.arange(longest if first is None else first, len(days) - config.risk.horizon + 1, config.risk.horizon)
    return {
        name: Job(
            config.model(name),
            config.schedule(name),
            windows[name],
            config.risk,
            config.seed,
            run.sample,
            run.panel.keys,
            known,
        )
        for name in names
    }


def forecast_table(name: str, job: Job, forecasts: Forecasts, days: pd.Index) -> pd.DataFrame:
    """One row for each portfolio, level and forecast. `date` is the last day of the horizon."""
    portfolios, levels = Book.of(job.risk, job.sample).names, job.risk.levels
    p, level, i = (axis.ravel() for axis in np.indices((len(portfolios), len(levels), len(job.known))))
    var, realized = forecasts.var[i, p, level], forecasts.realized[i, p]
    return pd.DataFrame(
        {
            "model": name,
            "portfolio": np.array(portfolios)[p],
            "origin": days[job.known[i] - 1],
            "date": days[job.known[i] + job.risk.horizon - 1],
            "horizon": job.risk.horizon,
            "level": np.array(levels)[level],
            "var": var,
            "es": forecasts.es[i, p, level],
            "realized": realized,
            "hit": -realized > var,
            "pit": forecasts.pit[i, p],
            "status": forecasts.status[i],
            "detail": forecasts.detail[i],
        }
    )


def _tests(table: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (model, portfolio, level), own in table.dropna(subset="var").groupby(
        ["model", "portfolio", "level"], sort=False
    ):
        hits = own["hit"].to_numpy()
        rows += [
            (model, portfolio, level, *outcome, len(hits), hits.sum()) for outcome in coverage_tests(hits, 1.0 - level)
        ]
    return pd.DataFrame(
        rows, columns=["model", "portfolio", "level", "test", "statistic", "p_value", "verdict", "n", "hits"]
    )


def _flag_warnings(name: str, job: Job, forecasts: Forecasts, days: pd.Index) -> list[str]:
    warnings = []
    for flagged, count in Counter(forecasts.status[forecasts.status != "ok"]).items():
        first = int(np.argmax(forecasts.status == flagged))
        warnings.append(
            f"{name}: {count} of {len(job.known)} forecasts have status {flagged}. "
            f"The first, made on {day_label(days[job.known[first] - 1])}: {forecasts.detail[first][:300]}."
        )
    return warnings


def _backtest(run: Run) -> Product:
    jobs, tables, warnings = plan(run), [], scale_warnings(run)
    if run.config.backtest.window is None and jobs[MAIN].window < DEFAULT_WINDOWS[0]:
        warnings.append(f"The data is short, so the window is {jobs[MAIN].window} rows. Set backtest.window to choose.")
    for name, job in jobs.items():
        with run.progress(name, len(job.known)) as advance:
            forecasts = joined([run_block(job, block, advance) for block in job.blocks()])
        if np.isnan(forecasts.var).all():
            raise FitError(f"model '{name}' gave no forecast on any day. The first failure: {forecasts.detail[0]}")
        tables.append(forecast_table(name, job, forecasts, run.panel.days))
        warnings += _flag_warnings(name, job, forecasts, run.panel.days)
    table = pd.concat(tables, ignore_index=True)
    return Product({"backtest": table, "backtest_tests": _tests(table)}, warnings=warnings)


def _settings(config: Config) -> object:
    models = {name: [config.model(name).parts(), config.schedule(name)] for name in (MAIN, *config.compare)}
    return [config.seed, config.risk, models]


BACKTEST = Stage("backtest", ("backtest", "backtest_tests"), (), _settings, _backtest)
