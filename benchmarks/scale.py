"""Whole commands on large jobs: wall time, and the peak memory of the largest process. These have no peer."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from benchmarks.common import STOCKS, WINDOW, duration

# A child's peak memory starts at its parent's size, so a small process launches each command.
_LAUNCH = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def _command(folder: Path, name: str, config: dict[str, Any], *options: str) -> tuple[float, float]:
    """Seconds and megabytes."""
    (path := folder / "job.yaml").write_text(yaml.safe_dump(config))
    start, out = time.perf_counter(), [] if "output" in config else ["--out", tempfile.mkdtemp(dir=folder)]
    command = [sys.executable, "-m", "copularisk", name, str(path), "--quiet", *out, *options]
    peak = subprocess.run([sys.executable, "-c", _LAUNCH, *command], stdout=subprocess.PIPE, check=True).stdout
    return time.perf_counter() - start, int(peak) / (1 << 20 if sys.platform == "darwin" else 1 << 10)


def _simulated(folder: Path, assets: int, rows: int) -> dict[str, Any]:
    """GARCH with t shocks and one common factor."""
    rng, h, returns = np.random.default_rng(0), np.full(assets, 2e-4), []
    loading = rng.uniform(0.3, 0.8, assets)
    for _ in range(rows):
        shock = (loading * rng.normal() + np.sqrt(1 - loading**2) * rng.normal(size=assets)) * np.sqrt(
            6 / rng.chisquare(8)
        )
        returns.append(np.sqrt(h) * shock)
        h = 4e-6 + 0.07 * returns[-1] ** 2 + 0.91 * h
    path = folder / f"simulated{assets}.csv"
    pd.DataFrame(returns, pd.bdate_range("2010-01-01", periods=rows, name="date")).add_prefix("S").round(6).to_csv(path)
    return {"path": str(path), "kind": "returns"}


def _row(task: str, found: tuple[float, float], note: str = "") -> str:
    return f"| {task} | {duration(found[0])} | | | {found[1]:.0f} MB{note} |"


def _rows(folder: Path) -> Iterator[str]:
    days = pd.read_csv(STOCKS, usecols=["date"])["date"]

    def backtest(count: int, paths: int, workers: int) -> tuple[float, float]:
        data = {"path": str(STOCKS), "columns": ["AAPL", "JPM", "XOM", "KO", "PFE"]}
        config = {"data": data, "risk": {"paths": paths}, "backtest": {"window": WINDOW, "start": days.iloc[-count]}}
        return _command(folder, "backtest", config, "--workers", str(workers))

    backtest(2, 16384, 1)  # compiles
    base, long = backtest(200, 16384, 1), backtest(2000, 16384, 1)
    yield _row("`backtest`, default model, 5 assets, 200 days", base)
    yield _row("... ten times the days", long, f"; {long[0] / base[0]:.1f} times as long")
    yield _row("... and two workers", both := backtest(2000, 16384, 2), f"; {long[0] / both[0]:.2f} times as fast")
    yield _row(
        "... 200 days, ten times the paths",
        many := backtest(200, 163840, 1),
        f"; {many[0] / base[0]:.1f} times as long",
    )
    stocks = {"data": {"path": str(STOCKS)}}
    _command(folder, "daily", stocks | {"output": "daily"}, "--as-of", days.iloc[-2])
    yield _row("`daily`, 20 assets, warm", _command(folder, "daily", stocks | {"output": "daily"}))
    yield _row("`var`, 20 assets, a million paths", _command(folder, "var", stocks | {"risk": {"paths": 1_000_000}}))
    yield _row(
        "`fit` and `var`, 500 assets, 2,500 rows", _command(folder, "var", {"data": _simulated(folder, 500, 2500)})
    )
    wide = {"data": _simulated(folder, 64, 2 * WINDOW), "backtest": {"window": WINDOW}}
    yield _row(
        "`backtest`, 64 assets, 1,000 daily refits, two workers", _command(folder, "backtest", wide, "--workers", "2")
    )


def measure() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _rows(Path(folder))
