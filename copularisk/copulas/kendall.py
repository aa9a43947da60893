"""Kendall's tau with observation weights, in O(n log n)."""

import numpy as np

from copularisk.numerics import Array
from copularisk.numerics.jit import kernel


@kernel
def _concordance(by_x: Array, by_y: Array, weights: Array) -> float:
    """Visits the rows in x's order, with a Fenwick tree of the weight seen below each rank of y."""
    n = len(by_x)
    rank, tree = np.zeros(n, np.int64), np.zeros(n + 1)
    for i in range(n):
        rank[by_y[i]] = i + 1
    seen, concordant, pairs = 0.0, 0.0, 1e-300
    for row in by_x:
        below, at = 0.0, rank[row]
        while at > 0:
            below += tree[at]
            at -= at & -at
        concordant, pairs, seen = concordant + weights[row] * below, pairs + weights[row] * seen, seen + weights[row]
        at = rank[row]
        while at <= n:
            tree[at] += weights[row]
            at += at & -at
    return 2.0 * concordant / pairs - 1.0


def kendall_tau(x: Array, y: Array, weights: Array | None = None) -> float:
    """For continuous variables: ties are broken arbitrarily."""
    return _concordance(np.argsort(x), np.argsort(y), np.ones(len(x)) if weights is None else weights)
