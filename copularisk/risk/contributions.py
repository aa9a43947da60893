"""Euler contributions: how much of a portfolio's VaR and ES each position accounts for."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from copularisk.numerics import Array
from copularisk.risk.measures import var_es


class Contributions(NamedTuple):
    """Each is (assets, levels). The first two add up to the portfolio's VaR and ES."""

    var: Array
    es: Array
    standalone_var: Array
    standalone_es: Array


def _at_and_beyond(losses: Array, ranking: Array, level: float) -> tuple[Array, Array, Array]:
    """The worst paths, and weights on them that give a mean at the VaR and a mean beyond it.

    At the VaR this is a local linear regression on the loss. It reproduces a straight line, so the
    positions' values add up to the VaR exactly, and it has no bias from the slope of the tail.
    """
    n = len(losses)
    tail = n * (1.0 - level)
    reach = min(0.9 * tail, 2.0 * tail**0.8)
    paths = ranking[max(int(n - tail - reach), 0) :]
    var = var_es(losses[None, ranking], np.array([level]))[0].item()
    distance = np.arange(n - len(paths), n) + 0.5 - level * n
    kernel = np.maximum(1.0 - (distance / reach) ** 2, 0.0)
    kernel /= kernel.sum()
    centred = losses[paths] - kernel @ losses[paths]
    spread = kernel @ centred**2
    at = kernel * (1.0 + centred * (var - kernel @ losses[paths]) / spread) if spread > 0.0 else kernel
    beyond = (losses[paths] > var) / tail
    return paths, at, beyond + (1.0 - beyond.sum()) * at


def contributions(gain: Callable[[int], Array], weights: Array, losses: Array, levels: Array) -> Contributions:
    """E[position's loss | loss = VaR], E[position's loss | loss >= VaR], and each position's risk alone.

    `gain(i)` gives asset i's gain on every path, so that only one asset is in memory at a time.
    """
    ranking = np.argsort(losses)
    tails = [_at_and_beyond(losses, ranking, level) for level in levels]
    out = np.zeros((4, len(weights), len(levels)))
    for asset in np.flatnonzero(weights).tolist():
        own = -weights[asset] * gain(asset)
        for j, (paths, at, beyond) in enumerate(tails):
            out[:2, asset, j] = own[paths] @ at, own[paths] @ beyond
        out[2:, asset] = np.concatenate(var_es(np.sort(own)[None], levels))
    return Contributions(*out)
