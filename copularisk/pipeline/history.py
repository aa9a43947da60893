"""history.parquet: the published forecasts. It cannot be rebuilt, so it is only ever replaced whole, by one rename."""

import json
import logging
import zipfile
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from copularisk import __version__
from copularisk.errors import OutputError
from copularisk.numerics import Array
from copularisk.pipeline import fingerprint
from copularisk.pipeline.store import Store, atomic

HISTORY, EVENTS, RETURNS = "history", "history_events", "history_returns"
_log = logging.getLogger(__name__)


@dataclass
class Ledger:
    """What the next run needs, kept in the history's own metadata so that the two cannot part.

    `issued` counts the forecasts since the refit schedule began. `books` holds the portfolios of each config whose
    forecasts still await their outcome. `warm` is the last fit, which only saves time.
    """

    config: str = ""
    data: str = ""
    issued: int = 0
    window: int = 0
    books: dict[str, Any] = field(default_factory=dict)
    events: list[dict[str, str]] = field(default_factory=list)
    warm: dict[str, Any] | None = None

    def record(self, after: str, event: str, detail: str) -> None:
        _log.warning(detail)
        self.events.append({"after": after, "event": event, "detail": detail})


def typed(table: pd.DataFrame) -> pd.DataFrame:
    """With types in which an outcome can be missing."""
    return table.astype(
        {"hit": "boolean", "date": table["origin"].dtype if table["origin"].dtype.kind == "M" else "Int64"}
    )


def _checksum(table: pd.DataFrame) -> str:
    """Parquet's own checksums leave out its headers. This one is of plain values, so that it outlasts pandas' types."""

    def plain(column: pd.Series) -> object:
        if column.dtype.kind == "M":
            column = (column - pd.Timestamp(0)).dt.days
        if column.dtype.kind in "fiub":
            return column.astype("Float64").to_numpy("<f8", na_value=-np.inf)
        return column.fillna("").tolist()

    return fingerprint.digest({name: plain(table[name]) for name in table})


def read(store: Store) -> tuple[pd.DataFrame | None, Ledger]:
    if not store.path(HISTORY).exists():
        return None, Ledger()
    metadata = store.metadata(HISTORY) or {}
    try:
        ledger = json.loads(metadata["ledger"])
        if fingerprint.digest(metadata["ledger"]) == metadata["fingerprint"] and store.intact(HISTORY):
            table = typed(store.read(HISTORY))
            if _checksum(table) == metadata["checksum"]:
                return table, Ledger(**ledger)
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
    raise OutputError(
        f"{store.path(HISTORY)}: the history is damaged, or another program wrote it. It was left untouched. "
        "Restore it from a backup, or move it away to start a new one."
    )


def write(store: Store, table: pd.DataFrame, ledger: Ledger) -> None:
    text = json.dumps(asdict(ledger))
    shape = {"checksum": _checksum(table)}
    store.write(
        HISTORY, table, {"fingerprint": fingerprint.digest(text), "copularisk": __version__, "ledger": text} | shape
    )


def mirror(store: Store, name: str, table: pd.DataFrame, mark: str) -> None:
    """A table derived from the history. It is written after it, and again if it is lost or out of date."""
    if mirrored(store, name, mark) is None:
        store.write(name, table, {"fingerprint": mark})


def mirrored(store: Store, name: str, mark: str) -> pd.DataFrame | None:
    return store.read(name) if (store.metadata(name) or {}).get("fingerprint") == mark and store.intact(name) else None


class Pending:
    """The scenario losses of forecasts that await their outcome, which give its PIT."""

    def __init__(self, store: Store) -> None:
        self.folder = store.folder / ".pending"

    def _path(self, origin: str, config: str) -> Path:
        return self.folder / f"{origin}-{config}.npz".replace(" ", "")

    def keep(self, origin: str, config: str, losses: Array) -> None:
        with atomic(self._path(origin, config)) as file:
            np.savez(file, losses=losses)

    def get(self, origin: str, config: str) -> Array | None:
        try:
            with self._path(origin, config).open("rb") as file, np.load(file) as arrays:
                return np.asarray(arrays["losses"])
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            _log.warning(f"The scenarios of {origin} are lost from {self.folder}, so that forecast gets no PIT.")
            return None

    def keep_only(self, waiting: list[tuple[str, str]]) -> None:
        for path in set(self.folder.glob("*")) - {self._path(*key) for key in waiting}:
            path.unlink(missing_ok=True)
