"""Student's t quantile and CDF at a few nanoseconds a value, where SciPy takes several hundred.

Both are piecewise quintics with exact values and two exact derivatives at the knots. A float's exponent
and leading mantissa bits number its piece, so a look-up needs neither a search nor a logarithm.
Relative errors are below 1e-7 for nu >= 2 and tail probabilities down to 1e-10.
"""

import functools
import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from copularisk.numerics import Array
from copularisk.numerics.jit import kernel

_PER_OCTAVE = 16
_SHIFT = 48  # 52 mantissa bits, less the 4 that number the piece within its octave
_LOWEST_OCTAVE = -36
_FIRST_PROBABILITY = (1023 + _LOWEST_OCTAVE) * _PER_OCTAVE
_FIRST_DISTANCE = 1023 * _PER_OCTAVE
_SMALLEST = 2.0**_LOWEST_OCTAVE
_NODES = 28
# Below this many values, building a table costs more than it saves.
_FEW = 64


def _knots(first: int, last: int) -> Array:
    octaves = 2.0 ** np.arange(first, last)
    return np.append(np.outer(octaves, 1.0 + np.arange(_PER_OCTAVE) / _PER_OCTAVE), 2.0**last)


_PROBABILITIES = _knots(_LOWEST_OCTAVE, -1)
_DISTANCES = _knots(0, 19)


def log_constant(nu: float) -> float:
    """Log of the density at zero."""
    return math.lgamma((nu + 1.0) / 2.0) - math.lgamma(nu / 2.0) - 0.5 * math.log(nu * math.pi)


def logpdf(x: Array, nu: float) -> Array:
    return log_constant(nu) - 0.5 * (nu + 1.0) * np.log1p(x * x / nu)


@kernel
def _quintics(knots: Array, value: Array, slope: Array, bend: Array) -> Array:
    """Hermite coefficients in the fraction of the way through each piece. The last piece is a constant."""
    table = np.zeros((len(knots), 6))
    table[-1, 0] = value[-1]
    for i in range(len(knots) - 1):
        width = knots[i + 1] - knots[i]
        first, second = slope[i] * width, 0.5 * bend[i] * width * width
        a = value[i + 1] - value[i] - first - second
        b = slope[i + 1] * width - first - 2.0 * second
        c = 0.5 * bend[i + 1] * width * width - second
        table[i, 0], table[i, 1], table[i, 2] = value[i], first, second
        table[i, 3] = 10.0 * a - 4.0 * b + c
        table[i, 4] = -15.0 * a + 7.0 * b - 2.0 * c
        table[i, 5] = 6.0 * a - 3.0 * b + c
    return table


@kernel
def _look_up(table: Array, bits: Array, first: int) -> Array:
    out = np.zeros(len(bits))
    for i in range(len(bits)):
        piece = min(max((bits[i] >> _SHIFT) - first, 0), len(table) - 1)
        t = (bits[i] & ((1 << _SHIFT) - 1)) * 2.0**-_SHIFT
        total = table[piece, 5]
        for power in range(4, -1, -1):
            total = total * t + table[piece, power]
        out[i] = total
    return out


def _evaluate(table: Array, at: Array, first: int) -> Array:
    bits = at.ravel(order="K").view(np.int64)
    return _look_up(table, bits, first).reshape(at.shape, order="C" if at.flags.c_contiguous else "F")


@functools.cache
def _quantile_surface() -> Array:
    """asinh(quantile) at the knots as Chebyshev series in 1/nu on [0, 1/2]: any nu then costs no solver."""
    nodes = chebyshev.chebpts1(_NODES)
    quantiles = special.stdtrit(4.0 / (nodes[:, None] + 1.0), _PROBABILITIES)
    quantiles[:, -1] = 0.0
    return np.linalg.solve(chebyshev.chebvander(nodes, _NODES - 1), np.arcsinh(quantiles))


@functools.lru_cache(maxsize=256)
def _quantile_table(nu: float) -> Array:
    q = np.sinh(np.cos(np.arange(_NODES) * math.acos(4.0 / nu - 1.0)) @ _quantile_surface())
    slope = np.exp(-logpdf(q, nu))
    return _quintics(_PROBABILITIES, q, slope, (nu + 1.0) * q / (nu + q * q) * slope * slope)


@functools.lru_cache(maxsize=256)
def _tail_table(nu: float) -> Array:
    """log P(T < -x) over 1 + x, out to where the tail is far below any probability that we keep."""
    count = int(np.searchsorted(_DISTANCES, 1.0 + math.sqrt(nu * math.expm1(60.0 / nu)))) + 1
    x = _DISTANCES[:count] - 1.0
    value = np.log(special.stdtr(nu, -x))
    hazard = np.exp(logpdf(x, nu) - value)
    return _quintics(_DISTANCES[:count], value, -hazard, hazard * ((nu + 1.0) * x / (nu + x * x) - hazard))


def ppf(u: Array, nu: float) -> Array:
    """The quantile, for an array of one or two dimensions."""
    tail = np.maximum(np.minimum(u, 1.0 - u), _SMALLEST)
    if nu < 2.0:
        return np.copysign(special.stdtrit(nu, tail), u - 0.5)
    return np.copysign(_evaluate(_quantile_table(nu), tail, _FIRST_PROBABILITY), u - 0.5)


def cdf(x: Array, nu: float) -> Array:
    """The distribution function, for an array of one or two dimensions."""
    if nu < 2.0 or x.size < _FEW:
        return special.stdtr(nu, x)
    tail = np.exp(_evaluate(_tail_table(nu), 1.0 + np.abs(x), _FIRST_DISTANCE))
    # Arithmetic in place of a branch on the sign, which is unpredictable and slow.
    return (x > 0.0) - np.copysign(tail, x - 1e-300)
