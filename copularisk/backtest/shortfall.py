"""Tests of ES forecasts. Every p-value is simulated, from the forecasts' own tails or from uniform PITs."""

import functools

import numpy as np
from scipy import special

from copularisk.backtest.coverage import null_pits
from copularisk.backtest.outcome import Outcome, simulated, skipped
from copularisk.numerics import Array, student

# A forecast's tail is kept as its mean loss between these shares of the tail, counted from the worst.
TAIL_EDGES = np.linspace(0.0, 1.0, 25) ** 3
_BOX_PIERCE_LAGS = 5


def tail_means(ordered: Array, levels: Array) -> Array:
    """(portfolios, levels, bins) from losses whose tail is sorted."""
    n = ordered.shape[1]
    reach = np.outer(n * (1.0 - levels), TAIL_EDGES)
    worst, whole = ordered[:, : -int(reach.max()) - 2 : -1], reach.astype(int)
    totals = np.cumsum(worst, axis=1)[:, whole] - (whole + 1 - reach) * worst[:, whole]
    return np.diff(totals) / np.diff(reach)


def _exceedance_statistics(sample: Array, day: Array, losses: Array, var: Array, es: Array, rate: float) -> Array:
    """Z1, Z2 and McNeil and Frey's t for each sample, from the hits of all samples listed together."""

    def total(values: Array | None) -> Array:
        return np.bincount(sample, values, len(null_pits(len(var))))

    count, ratios, excess = total(None), total(losses / es[day]), (losses - es[day]) / (es - var)[day]
    with np.errstate(all="ignore"):
        mean = total(excess) / count
        spread = np.sqrt(np.maximum(total(excess**2) / count - mean**2, 1e-12) / (count - 1.0))
        return np.array(
            [1.0 - ratios / count, 1.0 - ratios / (len(var) * rate), np.where(count > 2, mean / spread, np.nan)]
        )


def null_exceedances(var: Array, es: Array, tails: Array, rate: float) -> Array:
    pits = null_pits(len(var))
    sample, day = (pits < rate).nonzero()
    bins = np.searchsorted(TAIL_EDGES[1:-1], pits[sample, day] / rate)
    return _exceedance_statistics(sample, day, tails[day, bins], var, es, rate)


def exceedance_tests(losses: Array, var: Array, es: Array, tails: Array, rate: float) -> list[Outcome]:
    """Acerbi and Szekely's (2014) Z1 and Z2, and McNeil and Frey's (2000) test. Each rejects an ES that is too low.

    The last divides a loss beyond ES by ES - VaR, in place of the volatility that a portfolio's scenarios do not have.
    """
    names = ("acerbi_szekely_z1", "acerbi_szekely_z2", "mcneil_frey")
    if not ((es > 0.0) & (es > var)).all():
        return [skipped(name, "it needs every ES to be positive and above its VaR") for name in names]
    day = np.flatnonzero(losses > var)
    seen = _exceedance_statistics(np.zeros_like(day), day, losses[day], var, es, rate)[:, 0]
    null, reasons = null_exceedances(var, es, tails, rate), ("there is no hit", "", "it needs three hits")
    return [
        skipped(name, reason) if np.isnan(value) else simulated(name, value, own, sign)
        for name, value, own, sign, reason in zip(names, seen, null, (-1.0, -1.0, 1.0), reasons, strict=True)
    ]


def _berkowitz_ratios(pits: Array, rate: float) -> Array:
    """A normal law with any mean and variance against the standard one, both censored above the VaR."""
    row, day = (pits < rate).nonzero()
    z, cut = student.normal_ppf(pits[row, day].astype(float)), float(special.ndtri(rate))
    count, first, second = (np.bincount(row, weights, len(pits)) for weights in (None, z, z * z))
    rest = pits.shape[1] - count

    def loglik(m: Array, s: Array) -> Array:
        # In m = mean / sd and s = 1 / sd it is concave.
        tail = count * np.log(s) - 0.5 * (s * s * second - 2.0 * s * m * first + count * m * m)
        return tail + rest * special.log_ndtr(m - s * cut)

    m, s = np.zeros(len(pits)), np.ones(len(pits))
    for _ in range(40):
        x = m - s * cut
        hazard = np.exp(-0.5 * x * x - special.log_ndtr(x)) / np.sqrt(2.0 * np.pi)
        bend = rest * hazard * (x + hazard)
        by_m, by_s = s * first - count * m + rest * hazard, count / s - s * second + m * first - rest * hazard * cut
        mm, ms, ss = count + bend + 1e-9, -first - bend * cut, count / s**2 + second + bend * cut**2 + 1e-9
        step_m, step_s = np.array([ss * by_m - ms * by_s, mm * by_s - ms * by_m]) / (mm * ss - ms * ms)
        length = 1.0 / np.maximum(1.0, 2.0 * np.abs(step_s) / s)
        m, s = m + length * step_m, s + length * step_s
    return 2.0 * (loglik(m, s) - loglik(np.zeros(1), np.ones(1)))


def _pit_statistics(pits: Array, rate: float) -> Array:
    days = pits.shape[1]
    excess = np.maximum(1.0 - pits / np.float32(rate), 0.0).astype(np.float32) - np.float32(rate / 2.0)
    level = excess.mean(axis=1, dtype=float) * np.sqrt(days / (rate * (1.0 / 3.0 - rate / 4.0)))
    lags = range(min(_BOX_PIERCE_LAGS + 1, days))
    covariances = np.array([np.einsum("st,st->s", excess[:, j:], excess[:, : days - j]) / (days - j) for j in lags])
    # Without a hit the series is constant, which says nothing of clustering.
    clustering = np.where(
        (pits < rate).any(axis=1), days * ((covariances[1:] / covariances[0]) ** 2).sum(axis=0), np.nan
    )
    return np.array([level, clustering, _berkowitz_ratios(pits, rate)])


@functools.lru_cache(maxsize=16)
def _null_pit_statistics(days: int, rate: float) -> Array:
    return _pit_statistics(null_pits(days), rate)


def pit_tests(pits: Array, rate: float) -> list[Outcome]:
    """Du and Escanciano's (2017) two tests of cumulative violations, and Berkowitz's (2001) tail test."""
    (level, clustering, ratio), null = _pit_statistics(pits[None], rate)[:, 0], _null_pit_statistics(len(pits), rate)
    return [
        simulated("du_escanciano_unconditional", abs(level), np.abs(null[0]))._replace(statistic=level),
        skipped("du_escanciano_conditional", "there is no hit")
        if np.isnan(clustering)
        else simulated("du_escanciano_conditional", clustering, null[1]),
        simulated("berkowitz_tail", ratio, null[2]),
    ]
