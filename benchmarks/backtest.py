"""Daily-refit backtests, beside the script that a capable user would write with arch, pyvinecopulib and NumPy."""

from collections.abc import Callable, Iterator
from typing import Any

import multiarch
import numpy as np
import pyvinecopulib as pv
from scipy import stats

from benchmarks import garch, vine
from benchmarks.common import WINDOW, row, stocks, timed
from copularisk.backtest.engine import BLOCK, Job, joined, run_block
from copularisk.config.risk import BacktestConfig, RiskConfig
from copularisk.config.root import ModelConfig
from copularisk.numerics import Array
from copularisk.risk.sample import Sample

PATHS, LEVEL = 16384, 0.95
# Ours runs whole blocks, so that its cold fits are paid for. The script gets its first, cold fit for free.
OUR_DAYS = 4 * BLOCK

# From a window's PITs and independent uniforms to the next day's uniforms.
Copula = Callable[[Array, Array], Array]


def ours(sample: Sample, dependence: Any, days: int = OUR_DAYS, paths: int = PATHS) -> Array:
    model = ModelConfig.model_validate(
        {"marginal": {"volatility": "garch", "innovations": "t"}, "dependence": dependence}
    )
    rows, risk = np.arange(len(sample.values)), RiskConfig(levels=[LEVEL], paths=paths)
    job = Job(model, BacktestConfig(), WINDOW, risk, 1, sample, rows, rows[WINDOW : WINDOW + days])
    return joined(run_block(job, block) for block in job.blocks()).var.ravel()


def _t_pair(u: Array, w: Array) -> Array:
    copula = pv.Bicop.from_data(u, controls=pv.FitControlsBicop(family_set=[pv.BicopFamily.student]))
    return np.column_stack([w[:, 0], copula.hinv1(w)])


def _vine(u: Array, w: Array) -> Array:
    return np.asarray(vine.peer_fit(u).inverse_rosenblatt(w))


def _script(sample: Sample, copula: Copula, days: int) -> tuple[float, Array]:
    rng, starts = (
        np.random.default_rng(1),
        [garch.peer_fit(x, None).params.to_numpy() for x in sample.values[:WINDOW].T],
    )

    def forecast(day: int) -> float:
        fits = [garch.peer_fit(x, start) for x, start in zip(sample.values[day : day + WINDOW].T, starts, strict=True)]
        starts[:] = [fit.params.to_numpy() for fit in fits]
        mu, nu = np.array(starts)[:, [0, -1]].T
        unit, sigma = (
            np.sqrt((nu - 2) / nu),
            np.sqrt([fit.forecast(reindex=False).variance.iloc[-1, 0] for fit in fits]),
        )
        u = stats.t.cdf(np.column_stack([fit.std_resid for fit in fits]) / unit, nu)
        returns = (mu + sigma * unit * stats.t.ppf(copula(u, rng.random((PATHS, len(fits)))), nu)) / 100
        return float(np.quantile(-np.expm1(returns).mean(axis=1), LEVEL))

    seconds, var = timed(lambda: np.array(list(map(forecast, range(days)))))
    return seconds / days, var


def _multiarch(sample: Sample, days: int) -> tuple[float, Array]:
    def forecast(day: int) -> float:
        fit = multiarch.DCC(sample.values[day : day + WINDOW], dist="t", copula="t").fit(se=None)
        returns = np.reshape(fit.simulate(1, PATHS, start="end", seed=day)["returns"], (PATHS, -1))
        return float(np.quantile(-np.expm1(returns).mean(axis=1), LEVEL))

    forecast(0)  # compiles
    seconds, var = timed(lambda: np.array(list(map(forecast, range(days)))))
    return seconds / days, var


def _row(task: str, sample: Sample, dependence: Any, peer: tuple[float, Array]) -> str:
    ours(sample, dependence, 2)  # loads the kernels
    seconds, var = timed(lambda: ours(sample, dependence))
    gaps = var[: len(peer[1])] / peer[1] - 1
    # The script's pseudo-random VaR has a Monte Carlo error of about 1.3 % a day.
    if abs(gaps.mean()) > 0.02:
        raise SystemExit(f"{task}: the forecasts differ by {gaps.mean():.1%} on average.")
    return row(
        task,
        seconds / OUR_DAYS,
        peer[0],
        f"VaR differs by {gaps.mean():+.1%} on average, {np.abs(gaps).max():.1%} at most",
    )


def measure() -> Iterator[str]:
    two, five = stocks(2, WINDOW + OUR_DAYS), stocks(5, WINDOW + OUR_DAYS)
    yield _row("Backtest day, 2 assets, t copula (script)", two, "static", _script(two, _t_pair, 30))
    peer = _script(five, _vine, 8)
    yield _row(
        "Backtest day, 5 assets, vine reselected daily (script)", five, {"model": "vine", "reselect_every": 1}, peer
    )
    yield _row("Backtest day, 5 assets, vine on the default schedule", five, "vine", peer)
    yield _row("Backtest day, 5 assets, DCC t (multiarch)", five, "time_varying", _multiarch(five, 8))
