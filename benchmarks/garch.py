"""A warm GARCH-t refit, beside arch's."""

from collections.abc import Iterator

import numpy as np
from arch import arch_model
from arch.univariate.base import ARCHModelResult

from benchmarks.common import WINDOW, row, stocks, timed
from copularisk.config.marginal import AssetMarginalConfig
from copularisk.marginals.fitting import fit_marginal
from copularisk.marginals.marginal import Marginal
from copularisk.numerics import Array

DAYS, ASSETS = 50, 4
CONFIG = AssetMarginalConfig.model_validate({"volatility": "garch", "innovations": "t"})


def peer_fit(returns: Array, start: Array | None) -> ARCHModelResult:
    return arch_model(100 * returns, dist="t").fit(starting_values=start, disp="off", show_warning=False)


def measure() -> Iterator[str]:
    sample = stocks(ASSETS, WINDOW + DAYS)
    windows = [[sample.rows(day, day + WINDOW).series(i) for day in range(DAYS + 1)] for i in range(ASSETS)]
    our_firsts = [fit_marginal(CONFIG, own[0]) for own in windows]
    peer_firsts = [peer_fit(own[0].values, None).params.to_numpy() for own in windows]

    def ours() -> list[Marginal]:
        fits = []
        for fit, own in zip(our_firsts, windows, strict=True):
            for window in own[1:]:
                fits.append(fit := fit_marginal(CONFIG, window, fit))
        return fits

    def peer() -> list[Array]:
        fits = []
        for fit, own in zip(peer_firsts, windows, strict=True):
            for window in own[1:]:
                fits.append(fit := peer_fit(window.values, fit).params.to_numpy())
        return fits

    (our_time, fits), (peer_time, estimates) = timed(ours, 3), timed(peer)
    # arch starts its recursion from another variance, so both estimates are scored by one likelihood.
    gains = [
        fit.loglik - fit.likelihood(window)(np.array([mu / 100, omega / 1e4, alpha, beta, 1 / nu]))[0].sum()
        for fit, (mu, omega, alpha, beta, nu), window in zip(
            fits, estimates, (window for own in windows for window in own[1:]), strict=True
        )
    ]
    check = f"log-likelihood above arch's by {min(gains):.4f} to {max(gains):.4f}"
    yield row("Warm GARCH-t refit (arch)", our_time / len(fits), peer_time / len(fits), check)
