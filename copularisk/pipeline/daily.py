"""The daily run: the backtest's engine, a day at a time."""

import datetime as dt
import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from copularisk.backtest import engine
from copularisk.backtest.forecasters import JointForecaster
from copularisk.config.root import MAIN
from copularisk.data.files import day_label
from copularisk.errors import ConfigError, DataError, FitError
from copularisk.numerics import cache, records
from copularisk.pipeline import fingerprint, history
from copularisk.pipeline.backtest import flag_warnings, forecast_table, job_of, window_of
from copularisk.pipeline.history import Ledger, Pending
from copularisk.pipeline.run import Run
from copularisk.pipeline.var import scale_warnings
from copularisk.risk.measures import Book, probability_below

_log = logging.getLogger(__name__)
# Without `daily.max_age_days`, data this old gets a warning.
_OLD_DAYS = {"daily": 7, "weekly": 14, "monthly": 45}
# Vendors recompute adjusted closes, which moves past returns by about their rounding.
_ROUNDING = 1e-6
_MARGINAL_PARTS = ("mean", "volatility", "innovations", "autocopula")


def as_of(run: Run, day: str | None) -> tuple[Run, dt.date | None]:
    """The run that sees nothing after this day, and the day if it is a date."""
    if day is None:
        return run, None
    try:
        end = int(day) if day.isdecimal() and len(day) != 8 else dt.date.fromisoformat(day)
    except ValueError:
        raise ConfigError(
            f"--as-of {day}: write it as YYYY-MM-DD, or as a row number if the data has no dates."
        ) from None
    own = run.config.data.end
    data = run.config.data.model_copy(update={"end": own if type(own) is type(end) and own < end else end})  # type: ignore[operator]
    loaded = replace(run.loaded, config=run.config.model_copy(update={"data": data}))
    return Run(loaded, run.progress), end if isinstance(end, dt.date) else None


def _check_age(run: Run, today: dt.date | None) -> None:
    limit, latest = run.config.daily.max_age_days, run.panel.latest
    if not isinstance(latest, pd.Timestamp):
        if limit is not None:
            run.loaded.refuse([(("daily", "max_age_days"), "the data has no dates, so it has no age. Remove this.")])
        return
    age = ((today or dt.date.today()) - latest.date()).days
    found = f"{run.panel.source}: the last complete row is of {day_label(latest)}, {age} days ago"
    if limit is not None and age > limit:
        raise DataError(f"{found}, and daily.max_age_days is {limit}. Update the file. Nothing was published.")
    if limit is None and age > _OLD_DAYS[run.config.data.frequency]:
        _log.warning(f"{found}. Set daily.max_age_days to make that an error.")


def _config_fingerprint(run: Run) -> str:
    """Of all that decides a forecast. Where the data lives does not."""
    config, assets = run.config, run.panel.assets
    data = config.data.model_copy(update=dict.fromkeys(("path", "files", "columns", "end", "download")))
    marginals = [[getattr(config.marginal.of(asset), part) for part in _MARGINAL_PARTS] for asset in assets]
    schedule = config.backtest.model_copy(update={"start": None, "overlap": False})
    return fingerprint.lasting(
        assets, data, marginals, config.dependence, config.estimation, config.risk, schedule, config.seed
    )


def _returns(run: Run) -> pd.DataFrame:
    return run.panel.values.rename_axis("date").reset_index()


def _revision(run: Run, ledger: Ledger, seen: int) -> str | None:
    """How the rows behind the last forecast differ now. Lost oldest rows and rounding do not count."""
    before = history.mirrored(run.store, history.RETURNS, ledger.data)
    if before is None:
        return "the earlier copy is lost, so the place is unknown"
    old, new = before.set_index("date"), run.panel.values.iloc[:seen]
    old = old.loc[new.index[0] :] if seen else old
    days, found = old.index.symmetric_difference(new.index), []
    gaps = (new - old).abs().stack().dropna()
    if len(moved := gaps[gaps > _ROUNDING]):
        day, asset = moved.idxmax()
        change = f"{asset} on {day_label(day)}, from {old.at[day, asset]:.6g} to {new.at[day, asset]:.6g}"
        found.append(f"{len(moved)} returns changed, most of all {change}")
    if len(days):
        found.append(f"{len(days)} days came or went, first {day_label(days[0])}")
    return "; ".join(found) or None


def _note_changes(run: Run, ledger: Ledger, config: str, seen: int, last: str) -> None:
    data = fingerprint.of_data(run.panel, seen)
    if config != ledger.config:
        detail = f"The config changed from {ledger.config} to {config}. It applies to forecasts after that of {last}."
        ledger.record(last, "config_changed", detail)
        ledger.issued = 0
    if data != ledger.data and (revision := _revision(run, ledger, seen)):
        ledger.record(last, "data_revised", f"Past data was revised: {revision}. Published forecasts stay as they are.")
    if (config, data) != (ledger.config, ledger.data):
        ledger.config, ledger.data, ledger.warm = config, data, None


def _job(run: Run, ledger: Ledger, first: int) -> engine.Job:
    """All forecasts since the schedule began, of which the first new one has seen `first` rows."""
    rows = len(run.panel.days)
    if ledger.issued:
        job = job_of(run, MAIN, ledger.window, np.arange(first - ledger.issued, rows + 1))
        block = next(block for block in job.blocks() if ledger.issued in block)
        if job.first_row(job.last_refit(block.start)) >= 0:
            return job
        last = day_label(run.panel.days[first - 2])
        ledger.record(
            last, "schedule_restarted", "The file has lost rows that the refit schedule used, so it starts anew."
        )
    ledger.issued, ledger.window, ledger.warm = 0, window_of(run, MAIN, first), None
    if first < ledger.window:
        raise FitError(f"the window is {ledger.window} rows and there are {first}. Lower backtest.window")
    return job_of(run, MAIN, ledger.window, np.arange(first, rows + 1))


def _first_step(job: engine.Job, block: range, ledger: Ledger) -> engine.Step:
    """The saved fit, if the batch backtest would go on from it. Otherwise the block is replayed from its start."""
    warm = ledger.warm
    if warm is None or warm["code"] != cache.code_fingerprint() or warm["forecast"] not in block:
        return engine.first_step(job, block.start)
    model = records.decode(warm["model"])
    state = model.filter(engine.fitted_rows(job, warm["forecast"]))
    return engine.Step(warm["forecast"], JointForecaster(model, state, job.book, job.sample.returns), (), True)


def _issue(run: Run, ledger: Ledger, first: int) -> pd.DataFrame:
    job, days, made, last_fit = _job(run, ledger, first), run.panel.days, [], None
    with run.progress("daily", len(job.known) - ledger.issued) as advance:
        for block in (block for block in job.blocks() if block.stop > ledger.issued):
            for step in engine.steps(job, _first_step(job, block, ledger), block.stop):
                last_fit = step if step.refitted else last_fit
                if step.forecast >= ledger.issued:
                    forecast, losses = engine.forecast(job, step)
                    if losses is not None and np.isnan(forecast.realized).all():
                        Pending(run.store).keep(day_label(days[job.known[step.forecast] - 1]), ledger.config, losses)
                    made.append(forecast)
                    advance(1)
    forecasts = engine.joined(made)
    if np.isnan(forecasts.var[-1]).any():
        raise FitError(
            f"there is no forecast from {day_label(days[-1])}, so nothing was published: {forecasts.detail[-1]}"
        )
    for warning in scale_warnings(run) + flag_warnings(MAIN, job, forecasts, days):
        _log.warning(warning)
    ledger.issued, ledger.data, ledger.warm = len(job.known), run.data_fingerprint, None
    if last_fit is not None and isinstance(last_fit.forecaster, JointForecaster):
        model = records.encode(last_fit.forecaster.model)
        ledger.warm = {"code": cache.code_fingerprint(), "forecast": last_fit.forecast, "model": model}
    weights = {
        name: dict(zip(run.panel.assets, own.tolist(), strict=True)) for name, own in zip(*job.book[:2], strict=True)
    }
    ledger.books[ledger.config] = {"weights": weights, "compound": job.book.compound, "periods": _periods(run)}
    table = history.typed(forecast_table(MAIN, job, forecasts, days))
    marks = {days[known - 1]: fingerprint.of_data(run.panel, known) for known in job.known[-len(made) :]}
    return table.assign(
        hit=table["hit"].mask(table["realized"].isna()),
        config_fingerprint=ledger.config,
        data_fingerprint=table["origin"].map(marks),
    ).sort_values("origin", kind="stable")


def _periods(run: Run) -> list[object]:
    data = run.config.data
    return [data.frequency, data.weekday, run.panel.returns, data.transform]


def _waiting(table: pd.DataFrame) -> dict[tuple[object, str], pd.DataFrame]:
    return dict(list(table[table["realized"].isna()].groupby(["origin", "config_fingerprint"])))


def _settle(run: Run, table: pd.DataFrame, ledger: Ledger) -> bool:
    """Fill in the outcomes that are now known, with the weights that each forecast was made for."""
    days, settled = run.panel.days, False
    for (origin, config), rows in _waiting(table).items():
        kept, horizon, known = (
            ledger.books.get(config),
            int(rows["horizon"].iloc[0]),
            int(days.searchsorted(origin, "right")),
        )
        if kept is None or known + horizon > len(days):
            continue
        weights = pd.DataFrame(kept["weights"]).T
        lost = set(weights.columns[weights.any()]) - set(run.panel.assets)
        if lost or kept["periods"] != _periods(run) or not known:
            detail = (
                f"The data no longer has the assets or periods of config {config}, so its last outcomes stay empty."
            )
            ledger.record(day_label(origin), "outcome_unknown", detail)
            del ledger.books[config]
            continue
        matrix = np.ascontiguousarray(weights.reindex(columns=run.panel.assets, fill_value=0.0))
        book, losses = (
            Book(tuple(weights.index), matrix, kept["compound"]),
            Pending(run.store).get(day_label(origin), config),
        )
        realized, own = (
            matrix @ book.gains(run.sample.outcome(known, horizon)),
            weights.index.get_indexer(rows["portfolio"]),
        )
        table.loc[rows.index, "date"], table.loc[rows.index, "realized"] = days[known + horizon - 1], realized[own]
        table.loc[rows.index, "hit"] = -realized[own] > rows["var"].to_numpy()
        table.loc[rows.index, "pit"] = np.nan if losses is None else probability_below(losses, realized)[own]
        settled = True
    return settled


def update(run: Run, today: dt.date | None, looking_back: bool) -> tuple[pd.DataFrame, int]:
    """The history up to the data's last day, and how many forecasts are new. `looking_back` allows older data."""
    (table, ledger), days, config = history.read(run.store), run.panel.days, _config_fingerprint(run)
    _check_age(run, today)
    before, seen, settled = (ledger.config, ledger.data, len(ledger.events)), len(days) - 1, False
    if table is not None:
        if isinstance(last := table["origin"].max(), pd.Timestamp) != isinstance(days, pd.DatetimeIndex):
            raise DataError(f"{run.panel.source}: only one of this file and the history has dates. Use another --out.")
        if days[-1] < last:
            if not looking_back or table["origin"].min() > days[-1]:
                span = f"{day_label(table['origin'].min())} to {day_label(last)}"
                raise DataError(
                    f"{run.panel.source}: the rows end on {day_label(days[-1])}, "
                    f"but the history runs from {span}. Update the file."
                )
            return table[table["origin"] <= days[-1]], 0
        seen = int(days.searchsorted(last, "right"))
        _note_changes(run, ledger, config, seen, day_label(last))
        settled = _settle(run, table, ledger)
    ledger.config = config
    if table is None or seen < len(days):
        with run.checking():
            table = pd.concat([table, _issue(run, ledger, seen + 1)], ignore_index=True)
    waiting = [(day_label(origin), own) for origin, own in _waiting(table)]
    if settled or before != (ledger.config, ledger.data, len(ledger.events)):
        ledger.books = {own: ledger.books[own] for _, own in waiting if own in ledger.books}
        history.write(run.store, table, ledger)
    Pending(run.store).keep_only(waiting)
    history.mirror(run.store, history.RETURNS, _returns(run), ledger.data)
    events = pd.DataFrame(ledger.events, columns=["after", "event", "detail"], dtype="str")
    history.mirror(run.store, history.EVENTS, events, fingerprint.digest(ledger.events))
    return table, len(days) - seen
