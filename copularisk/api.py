"""The stages from Python."""

import importlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from copularisk.errors import ConfigError, choices

if TYPE_CHECKING:
    import pandas as pd

# Each command's module in `pipeline`, and its stages there.
_STAGES = {
    "fit-marginals": ("fit", "FIT_MARGINALS"),
    "fit-copula": ("fit", "FIT_COPULA"),
    "fit": ("fit", "FIT_MARGINALS", "FIT_COPULA"),
    "simulate": ("var", "SIMULATE"),
} | {
    name: (name, name.upper())
    for name in ("var", "backtest", "compare", "stress", "allocate", "diagnose", "forecast", "study")
}

PathLike = str | os.PathLike[str]


def compute(
    command: str,
    config: PathLike,
    *,
    overrides: Sequence[str] = (),
    data: PathLike | None = None,
    out: PathLike | None = None,
) -> "dict[str, pd.DataFrame]":
    """Run a stage as the command line would, in this process, and return its artifacts by name.

    `overrides`, `data` and `out` are --set, --data and --out. Warnings go to the logger `copularisk`.
    """
    from copularisk.config.loader import load
    from copularisk.pipeline.run import Run

    if command not in _STAGES:
        raise ConfigError(f"'{command}' is not a stage. {choices(command, _STAGES)}")
    module = importlib.import_module(f"copularisk.pipeline.{_STAGES[command][0]}")
    run = Run(load(Path(config), overrides, Path(data) if data else None, Path(out) if out else None))
    with run.store.locked():
        made = [run.ensure(getattr(module, stage)) for stage in _STAGES[command][1:]]
        return {name: run.store.read(name) for stage in made for name in stage["files"]}
