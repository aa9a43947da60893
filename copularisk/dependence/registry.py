"""Every dependence model by the name that configs give it."""

from collections.abc import Callable
from typing import Any

from copularisk.config.dependence import DependenceConfig
from copularisk.copulas.copula import independence
from copularisk.dependence.base import Dependence, Observations
from copularisk.dependence.regime_fitting import fit_regime_switching
from copularisk.dependence.static import Static, fit_static
from copularisk.dependence.threshold import fit_threshold

# Each takes its config, the observations, and an earlier fit of the same config or None.
MODELS: dict[str, Callable[[Any, Observations, Any], Dependence]] = {
    "static": fit_static,
    "threshold": fit_threshold,
    "vine": fit_static,
    "regime_switching": fit_regime_switching,
}


def fit_dependence(config: DependenceConfig, seen: Observations, warm: Dependence | None = None) -> Dependence:
    if len(seen.assets) == 1:
        return Static(independence(1))
    return MODELS[config.model](config, seen, warm)
