"""From the tests that failed to a few sentences: what is wrong, and which setting to try."""

from collections.abc import Iterator, Mapping, Sequence

from copularisk.config.marginal import AssetMarginalConfig
from copularisk.config.root import ModelConfig
from copularisk.diagnostics.checks import DEPENDENCE, NOT_APPLICABLE, Check
from copularisk.diagnostics.marginal import SUPPORTS_REGIMES

_NAMED = 6


def _marginal_advice(test: str, config: AssetMarginalConfig) -> tuple[str, str]:
    """The fault that a rejection points to, and a remedy that this config has not tried yet."""
    mean, volatility, law = config.mean, config.volatility.model, config.innovations.model
    if test.startswith("linearity"):
        return "the mean is not linear", {"auto": "marginal.mean: lstar"}.get(mean.model, "marginal.mean: auto")
    if test.startswith("remaining"):
        further = "marginal.mean.regimes: 3" if getattr(mean, "regimes", 3) == 2 else "marginal.mean: auto"
        return (
            "the regimes leave some nonlinearity",
            "a shorter period in data.start" if mean.model == "auto" else further,
        )
    if test == "ljung_box":
        if mean.model in ("zero", "constant"):
            return "the residuals are autocorrelated", "marginal.mean: {model: ar, order: auto}"
        automatic = getattr(mean, "order", "auto") == "auto"
        fixed = "marginal.mean: {model: ar, order: 10}" if automatic else "marginal.mean.order: auto"
        return "the residuals are autocorrelated", fixed
    if test in ("ljung_box_squares", "arch_lm"):
        remedies = {"constant": "marginal.volatility: garch", "auto": "a shorter period in data.start"}
        return "large moves still cluster", remedies.get(volatility, "marginal.volatility: auto")
    if test == "bds":
        serial = "marginal.autocopula: auto" if config.autocopula is None else "other marginal.autocopula.families"
        return "the residuals are not independent", "marginal.volatility: garch" if volatility == "constant" else serial
    if law in ("empirical", "evt"):
        return "the PITs are not independent and uniform", "marginal.mean: {model: ar, order: auto}"
    return "the law does not fit", f"marginal.innovations: {'evt' if law == 'auto' else 'auto'}"


def _dependence_advice(config: ModelConfig) -> tuple[str, str]:
    remedies = {
        "static": "more dependence.families (t, survival_gumbel, bb1), or dependence.model: vine or time_varying",
        "vine": "more dependence.families, or dependence.model: regime_switching",
    }
    return "the copula does not fit", remedies.get(config.dependence.model, "other families, such as t")


def advise(checks: Mapping[str, Sequence[Check]], config: ModelConfig, significance: float) -> Iterator[str]:
    """`checks` are by asset, and the dependence's under DEPENDENCE."""
    judged = [
        (asset, check)
        for asset, own in checks.items()
        for check in own
        if check.verdict(significance) != NOT_APPLICABLE and check.note != SUPPORTS_REGIMES
    ]
    failed = [(asset, check) for asset, check in judged if check.verdict(significance) == "reject"]
    if not failed:
        yield f"None of {len(judged)} tests rejects the model. Run the backtest to check its VaR out of sample."
        return
    yield (
        f"{len(failed)} of {len(judged)} tests reject the model at {100 * significance:g}%; "
        f"chance alone would give about {significance * len(judged):.1f}."
    )
    faults: dict[tuple[str, str], list[tuple[str, Check]]] = {}
    for asset, check in sorted(failed, key=lambda entry: entry[1].p_value):
        own = asset != DEPENDENCE
        fault = _marginal_advice(check.test, config.marginal.of(asset)) if own else _dependence_advice(config)
        faults.setdefault(fault, []).append((asset, check))
    for (what, remedy), entries in faults.items():
        assets, worst = list(dict.fromkeys(asset for asset, _ in entries)), entries[0][1]
        named = ", ".join(assets[:_NAMED]) + (f" and {len(assets) - _NAMED} more" if len(assets) > _NAMED else "")
        subject = "Dependence" if assets == [DEPENDENCE] else named
        yield f"{subject}: {what} ({worst.test}, p = {worst.p_value:.2g}). Try {remedy}."
