"""From a config to a fitted marginal: first the discrete choices, then maximum likelihood."""

from dataclasses import replace

import numpy as np

from copularisk.config import marginal as spec
from copularisk.errors import FitError
from copularisk.marginals.g_and_h import GAndH
from copularisk.marginals.garch import Ewma, Garch
from copularisk.marginals.laws import Law, Normal
from copularisk.marginals.marginal import Marginal
from copularisk.marginals.means import Autoregression, Mean, ZeroMean, choose_order
from copularisk.marginals.series import Series
from copularisk.marginals.setar import choose_setar
from copularisk.marginals.skew_t import SkewT
from copularisk.marginals.volatility import ConstantVolatility, Volatility
from copularisk.numerics import Array
from copularisk.numerics.optimize import TOLERANCE, best_of, maximize
from copularisk.numerics.status import Flag

ROWS_PER_PARAMETER = 8
# With more equal values than this, a peaked law can shrink onto them and the risk comes out far too low.
_MOSTLY_STALE = 0.5

LAWS: dict[str, Law] = {"normal": Normal(), "t": SkewT(skewed=False), "skew_t": SkewT(), "gh": GAndH()}


def _volatility(config: spec.AssetMarginalConfig) -> Volatility:
    match config.volatility:
        case spec.ConstantVolatilityConfig(per_regime=per_regime):
            regimes = config.mean.regimes if isinstance(config.mean, spec.SetarConfig) else 1
            return ConstantVolatility(regimes if per_regime else 1)
        case spec.EwmaConfig(decay=decay):
            return Ewma(None if decay == "estimate" else decay)
        case spec.GarchConfig(model=model):
            return Garch(asymmetric=model == "gjr")


def _mean(config: spec.MeanConfig, series: Series, volatility: Volatility) -> Mean:
    match config:
        case spec.SetarConfig():
            return choose_setar(config, series, isinstance(volatility, ConstantVolatility) and volatility.regimes > 1)
        case spec.ArConfig():
            return choose_order(config, series)
        case spec.ConstantMeanConfig():
            return Autoregression(0)
        case spec.ZeroMeanConfig():
            return ZeroMean()


def rows_needed(config: spec.AssetMarginalConfig) -> int:
    """The fewest rows on which this model is fitted, whatever its automatic choices turn out to be."""
    volatility, mean = _volatility(config), config.mean
    lags = max(mean.orders) if isinstance(mean, spec.ArConfig) else 0
    count = lags + 1
    if isinstance(mean, spec.SetarConfig):
        count, lags = count * mean.regimes, max(lags, *mean.delays)
    count += len(volatility.space) + len(LAWS[config.innovations.model].space)
    return lags + max(volatility.min_rows, ROWS_PER_PARAMETER * count)


def require_fittable(config: spec.AssetMarginalConfig, series: Series) -> float:
    """The series' scale. Raises FitError, with a message to follow the asset's name, if it cannot be fitted."""
    rows, scale = len(series.values), float(series.values.std())
    if rows < (needed := rows_needed(config)):
        raise FitError(f"this marginal model needs at least {needed} rows and has {rows}. Give it more data")
    if not scale > 1e-12 * abs(series.values[0]):
        raise FitError("the series is constant, so it has no risk to model. Leave it out of data.columns")
    return scale


def fit_marginal(config: spec.AssetMarginalConfig, series: Series, warm: Marginal | None = None) -> Marginal:
    rows, scale, volatility = len(series.values), require_fittable(config, series), _volatility(config)
    mean = _mean(config.mean, series, volatility)
    fit = estimate(Marginal(mean, volatility, LAWS[config.innovations.model], np.zeros(0), rows, scale), series, warm)
    if isinstance(config.mean, spec.SetarConfig) and volatility.dynamic:
        # Least squares lets the turbulent days choose the threshold, so search again with days weighted.
        orders = {"order": getattr(mean, "order", 0), "delay": mean.split.delay if mean.split else 1}
        weighted = choose_setar(config.mean.model_copy(update=orders), series, False, fit.filter(series).sigma ** 2)
        fit = max(fit, estimate(replace(fit, mean=weighted), series, fit), key=lambda m: m.loglik)
    if (stale := rows - np.count_nonzero(series.values)) > _MOSTLY_STALE * rows:
        message = f"{stale} of {rows} values are zero, so its risk is likely understated; use a lower data.frequency"
        fit = replace(fit, flags=(*fit.flags, Flag("stale_prices", message)))
    return fit


def _cold_starts(model: Marginal, series: Series) -> list[Array]:
    past, values = series.past(model.mean.lags), series.values[model.mean.lags :]
    known = past.rows(slice(-1))
    of_mean = model.mean.start(known, values)
    residuals = values - model.mean.bind(known)(of_mean)[0]
    starts = model.volatility.starts(residuals, model.mean.regime(past))
    return [np.concatenate([of_mean, start, model.law.start()]) for start in starts]


def estimate(model: Marginal, series: Series, warm: Marginal | None = None) -> Marginal:
    """The maximum-likelihood vector for a model whose discrete choices are made."""
    objective, space = model.likelihood(series), model.space
    climbs = []
    # With a constant variance the cold start is least squares, which no warm start beats.
    if warm is not None and model.volatility.dynamic and warm.space.names == space.names:
        climbs.append(maximize(objective, warm.vector, space, curvature=warm.curvature))
    if not climbs or not climbs[0].converged or model.volatility.flat(model.parts(climbs[0].x)[1]):
        climbs += [maximize(objective, start, space, None, TOLERANCE / 100) for start in _cold_starts(model, series)]
    best = best_of(climbs)
    return replace(model, vector=best.x, loglik=best.loglik, flags=best.flags(space), curvature=best.curvature)
