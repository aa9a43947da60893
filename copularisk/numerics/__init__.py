"""Optimiser, special functions and covariances. Nothing here knows about finance."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

# Uniforms stay this far from 0 and 1, so that a 40-sigma day has a finite copula density.
EPSILON = 1e-10


def clip_unit(u: Array) -> Array:
    return u.clip(EPSILON, 1.0 - EPSILON)
