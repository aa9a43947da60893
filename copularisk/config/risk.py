"""The `risk` and `backtest` sections."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from copularisk.config.base import Day, Name, Section, as_list, problem

MAX_PATHS = 50_000_000
MIN_TAIL_PATHS = 10


def _confidence(level: float) -> float:
    if 0.5 < level < 1:
        return level
    fraction = level / 100 if level >= 1 else level
    guess = max(fraction, 1 - fraction)
    hint = f" Did you mean {guess:.10g}?" if 0.5 < guess < 1 else ""
    raise problem(f"{level:g} is not a confidence level. Allowed: a number above 0.5 and below 1.{hint}")


def _holds_something(weights: dict[str, float]) -> dict[str, float]:
    if not any(weights.values()):
        raise problem("this portfolio holds nothing. Give at least one asset a weight other than 0.")
    return weights


Level = Annotated[float, AfterValidator(_confidence)]
Weights = Annotated[dict[Name, float], AfterValidator(_holds_something)]


class RiskConfig(Section):
    """What to measure."""

    portfolios: dict[Name, Weights] | None = Field(
        None,
        min_length=1,
        description="Weights by asset, used as given. Default: `equal`, with equal weights.",
    )
    levels: Annotated[list[Level], Field(min_length=1), BeforeValidator(as_list)] = Field(
        [0.95, 0.99], description="Confidence levels."
    )
    horizon: int = Field(1, ge=1, le=1000, description="Periods ahead.")
    paths: int = Field(16384, ge=64, le=MAX_PATHS, description="Scenarios. Powers of two are the most accurate.")
    aggregation: Literal["simple", "log"] = Field(
        "simple",
        description="`simple`: exact profit and loss. `log`: weighted log returns, as in the papers.",
    )

    @model_validator(mode="after")
    def _tail_is_reached(self) -> Self:
        if len(set(self.levels)) < len(self.levels):
            raise problem("a level is listed twice. Remove one.", "levels")
        needed = round(MIN_TAIL_PATHS / (1 - max(self.levels)))
        if self.paths < needed:
            raise problem(f"{self.paths} paths barely reach level {max(self.levels)}. Use {needed} or more.", "paths")
        return self

    def weights(self, assets: tuple[str, ...]) -> dict[str, list[float]]:
        """Each portfolio's weights, in the order of `assets`."""
        if self.portfolios is None:
            return {"equal": [1 / len(assets)] * len(assets)}
        return {name: [held.get(asset, 0.0) for asset in assets] for name, held in self.portfolios.items()}


Scheme = Literal["rolling", "expanding", "fixed"]
Window = Annotated[int, Field(ge=10)]
RefitEvery = Annotated[int, Field(ge=1)]


class BacktestConfig(Section):
    """How history is replayed."""

    window: Window | None = Field(
        None,
        description="Rows in each fit (the first fit, if expanding). Default: 1000, or less on short data.",
    )
    scheme: Scheme = Field("rolling", description="`fixed` fits once and keeps filtering.")
    refit_every: RefitEvery = Field(1, description="Forecasts between refits.")
    start: Day | None = Field(None, description="First day forecast. Default: the first with a full window.")
