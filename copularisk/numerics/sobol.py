"""Randomised Sobol points, keyed by a seed and a label so that no other draw can change them."""

import functools

import numpy as np

from copularisk.numerics import Array

# Paths come in this many independently shifted copies of one net. Their spread is the Monte Carlo error.
BATCHES = 16
_BITS = 30


@functools.lru_cache(maxsize=8)
def _net(seed: int, dimension: int, points: int) -> Array:
    """A matrix-scrambled net as integers, (dimension, points)."""
    from scipy.stats import qmc  # slow to import, and only simulation needs it

    engine = qmc.Sobol(dimension, bits=_BITS, rng=np.random.default_rng(seed))
    net = engine.random_base2((points - 1).bit_length())[:points]
    return np.ascontiguousarray((net.T * 2.0**_BITS).astype(np.int32))


def uniforms(seed: int, key: int, step: int, dimension: int, paths: int, batches: range = range(BATCHES)) -> Array:
    """Independent uniforms (rows, dimension) for one step of some batches of a simulation of `paths` paths.

    Path i belongs to batch i * BATCHES // paths. Later steps visit the net in a random order (Latin
    supercube sampling), so the horizon is not limited by Sobol's dimensions.
    """
    edges = batch_edges(paths)
    net = _net(seed, dimension, int(edges[1]))
    rng = np.random.default_rng([seed, key, step])
    shifts = rng.integers(1 << _BITS, size=(BATCHES, dimension, 1), dtype=np.int32)
    parts = []
    for batch in batches:
        points = net[:, : edges[batch + 1] - edges[batch]]
        if step:
            points = points[:, np.random.default_rng([seed, key, step, batch + 1]).permutation(points.shape[1])]
        parts.append(points ^ shifts[batch])
    out = np.concatenate(parts, axis=1, dtype=float)
    out += 0.5
    out *= 2.0**-_BITS
    return out.T


def batch_edges(paths: int) -> Array:
    """The first path of each batch, then the number of paths."""
    return -(-np.arange(BATCHES + 1) * paths // BATCHES)
