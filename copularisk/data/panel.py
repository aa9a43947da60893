"""The data section turned into aligned series."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from copularisk.config.data import DataConfig
from copularisk.data import calendar
from copularisk.data.files import day_label, numbers, read_table
from copularisk.errors import DataError, SettingError, choices
from copularisk.numerics import Array

_log = logging.getLogger(__name__)
_CLOSES = ("adj close", "adj_close", "adjclose", "close", "price")


@dataclass(frozen=True)
class Panel:
    """`values` are log returns, or the transformed levels; `levels` is the price, index or level on the same days."""

    source: str
    values: pd.DataFrame
    levels: pd.DataFrame
    returns: bool
    dropped: pd.Index

    @property
    def assets(self) -> tuple[str, ...]:
        return tuple(self.values.columns)

    @property
    def days(self) -> pd.Index:
        return self.values.index

    @property
    def keys(self) -> Array:
        """A non-negative number for each day that does not depend on which other rows were read."""
        if isinstance(self.days, pd.DatetimeIndex):
            return (self.days.to_numpy().astype("datetime64[D]") - np.datetime64("0001-01-01")).astype(int)
        return self.days.to_numpy()


def load_panel(config: DataConfig) -> Panel:
    source = str(config.path or ", ".join(map(str, (config.files or {}).values())))
    table = _wide(config, config.path) if config.path else _joined(config, config.files or {})
    if "date" in table.columns:
        raise DataError(f"{source}: an asset cannot be named 'date'. Rename it.")
    table = table.dropna(how="all")
    for asset in table.columns[table.count() < 2]:
        raise DataError(
            f"{source}: {asset} has fewer than two values in the chosen rows. "
            "Check data.start and data.end, or leave it out with data.columns."
        )
    panel = _panel(config, table, source)
    if panel.values.empty:
        raise DataError(f"{source}: the assets have no days in common. Check the dates, or use fewer data.columns.")
    if len(panel.dropped):
        shown = ", ".join(map(day_label, panel.dropped[:3])) + (", ..." if len(panel.dropped) > 3 else "")
        _log.info(f"Dropped {len(panel.dropped)} days on which some asset has no value ({shown}).")
    return panel


def _chosen(config: DataConfig, available: list[str], where: str) -> list[str]:
    for i, name in enumerate(config.columns or []):
        if name not in available:
            raise SettingError(("data", "columns", i), f"{where} has no '{name}'. {choices(name, available, 'It has')}")
    if not available:
        raise DataError(f"{where}: there is no column of values. Check that commas part the columns.")
    return config.columns or available


def _wide(config: DataConfig, path: Path) -> pd.DataFrame:
    cells = calendar.between(read_table(path), config)
    return pd.DataFrame({name: numbers(cells[name], path) for name in _chosen(config, list(cells.columns), str(path))})


def _joined(config: DataConfig, files: dict[str, Path]) -> pd.DataFrame:
    columns = {}
    for asset in _chosen(config, list(files), "data.files"):
        cells = read_table(files[asset])
        by_name = {name.lower(): name for name in cells.columns}
        names = [by_name[name] for name in (asset.lower(), *_CLOSES) if name in by_name]
        names = names or (list(cells.columns) if len(cells.columns) == 1 else [])
        if not names:
            raise DataError(f"{files[asset]}: which column is {asset}? Name it '{asset}' or 'close'.")
        columns[asset] = numbers(calendar.between(cells, config)[names[0]], files[asset])
    indexes = [column.index for column in columns.values()]
    if (
        not all(isinstance(i, pd.DatetimeIndex) or i.equals(indexes[0]) for i in indexes)
        or len({i.dtype for i in indexes}) > 1
    ):
        raise DataError("data.files: files without dates must all have the same rows. Add a date column to each.")
    return pd.concat(columns, axis=1, sort=True)


def _refuse_at_or_below(table: pd.DataFrame, floor: float, source: str, remedy: str) -> None:
    for row, column in np.argwhere(table.to_numpy() <= floor)[:1]:
        place = f"{table.columns[column]} on {day_label(table.index[row])}"
        raise DataError(f"{source}: {place} is {table.iat[row, column]:g}. {remedy}")


def _panel(config: DataConfig, table: pd.DataFrame, source: str) -> Panel:
    """Calendars are aligned before returns are taken, so a dropped day's move stays in the next return."""
    ends = calendar.periods(table.index, config)
    if config.kind == "prices":
        _refuse_at_or_below(table, 0.0, source, "A price must be above 0. If these are returns, set data.kind.")
    elif config.kind != "levels":
        return _from_returns(config, table / 100.0 if config.units == "percent" else table, ends, source)
    elif config.transform in ("log", "log_difference"):
        _refuse_at_or_below(table, 0.0, source, "A logarithm needs a value above 0. Choose another data.transform.")
    closes = table if ends is None else calendar.last_closes(table, ends)
    common = closes.dropna()
    dropped = closes.index.difference(common.index)
    if config.kind == "levels":
        values = np.log(common) if config.transform in ("log", "log_difference") else common
        values = values.diff().iloc[1:] if config.transform in ("difference", "log_difference") else values
        return Panel(source, values, common.loc[values.index], False, dropped)
    return Panel(source, np.log(common / common.shift()).iloc[1:], common.iloc[1:], True, dropped)


def _from_returns(config: DataConfig, table: pd.DataFrame, ends: pd.DatetimeIndex | None, source: str) -> Panel:
    if config.kind == "simple_returns":
        _refuse_at_or_below(
            table, -1.0, source, "A return must be above -100 %. For percentages, set data.units: percent."
        )
        table = np.log1p(table)
    if ends is not None:
        # Like the first close of a price file, the first period only marks where the first return starts.
        whole = calendar.last_closes(table, ends).index[1:]
        table = table.groupby(ends).sum(min_count=1).loc[whole]
    complete = table.notna().all(axis=1).to_numpy()
    # Nothing is carried from before the day on which every asset has begun.
    begun = np.arange(len(table)) >= complete.argmax() if complete.any() else complete
    next_complete = np.cumsum(complete) - complete
    values = table[begun].groupby(next_complete[begun]).sum().iloc[: complete.sum()].set_axis(table.index[complete])
    with np.errstate(over="ignore"):
        return Panel(source, values, np.exp(values.cumsum()), True, table.index[~complete])
