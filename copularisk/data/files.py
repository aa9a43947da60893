"""One file as a table of numbers, oldest row first. The index holds dates, or row numbers from 1."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd

from copularisk.errors import DataError

_DATE_HEADERS = ("date", "time", "datetime", "timestamp", "day", "year", "")
_MISSING = ("", "na", "n/a", "nan", "null", "#n/a")


def read_table(path: Path) -> pd.DataFrame:
    """Cells that are not numbers stay text: `numbers` refuses them, in the columns that are used."""
    try:
        cells = _parquet(path) if path.suffix.lower() in (".parquet", ".pq") else _csv(path)
    except OSError as error:
        raise DataError(f"{path}: cannot read the data ({error.strerror or error}). Check data.path.") from None
    except (ValueError, csv.Error) as error:
        raise DataError(f"{path}: cannot read the data ({error}). Save it as a UTF-8 CSV or Parquet file.") from None
    if cells.empty:
        raise DataError(f"{path}: the file has no rows of data.")
    if cells.columns.has_duplicates:
        raise DataError(f"{path}: two columns are named '{cells.columns[cells.columns.duplicated()][0]}'. Rename one.")
    first = cells.iloc[:, 0]
    dated = [name for name in cells.columns if name.lower() in _DATE_HEADERS]
    if not dated and first.astype(str).str.match(r"\d{4}-\d\d").any():
        dated = [first.name]
    if not dated:
        return cells.set_axis(pd.RangeIndex(1, len(cells) + 1))
    dates = pd.to_datetime(cells[dated[0]].astype(str).str[:10], format="ISO8601", errors="coerce")
    for bad, problem in (
        (dates.isna(), "is not a date. Write it as YYYY-MM-DD"),
        (dates.duplicated(), "is repeated. Keep one row"),
    ):
        if bad.any():
            raise DataError(f"{path}:{bad.idxmax()}: '{cells[dated[0]][bad.idxmax()]}' {problem}.")
    return cells.drop(columns=dated[0]).set_axis(pd.DatetimeIndex(dates).as_unit("us")).sort_index()


def _parquet(path: Path) -> pd.DataFrame:
    frame = pd.read_parquet(path)
    frame = frame.reset_index(drop=frame.index.dtype.kind in "iu" and frame.index.name is None)
    return frame.rename(columns=str).set_axis(pd.RangeIndex(1, len(frame) + 1))


def _csv(path: Path) -> pd.DataFrame:
    """Indexed by line number."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.reader(file)
        rows = {reader.line_num: [cell.strip() for cell in row] for row in reader if any(row)}  # noqa: B035
    header = rows.pop(min(rows)) if rows else []
    for line, row in rows.items():
        if len(row) != len(header):
            raise DataError(f"{path}:{line}: {len(row)} cells under {len(header)} column names. Mend the row.")
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=header, dtype=object)


def numbers(column: pd.Series, path: Path) -> pd.Series:
    text = column.mask(column.astype(str).str.lower().isin(_MISSING))
    bad = text.notna() & ~np.isfinite(pd.to_numeric(text, errors="coerce").astype(float))
    if bad.any():
        raise DataError(
            f"{path}: {column.name} on {day_label(bad.idxmax())}: '{column[bad.idxmax()]}' is not a number. "
            "Mend the cell, or leave the column out with data.columns."
        )
    return text.astype(float)


def day_label(day: object) -> str:
    return f"{day:%Y-%m-%d}" if isinstance(day, pd.Timestamp) else f"row {day}"
