"""The `marginal` section: mean x volatility x law."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from copularisk.config.base import Name, Section, named_model, problem

MAX_LAG = 24


class ZeroMeanConfig(Section):
    """No mean."""

    model: Literal["zero"] = "zero"


class ConstantMeanConfig(Section):
    """A constant mean."""

    model: Literal["constant"] = "constant"


class ArConfig(Section):
    """An autoregression with an intercept."""

    model: Literal["ar"] = "ar"
    order: Annotated[int, Field(ge=0, le=MAX_LAG)] | Literal["auto"] = Field(1, description="Number of lags.")
    max_order: int = Field(5, ge=1, le=MAX_LAG, description="Largest order that `auto` tries.")
    criterion: Literal["aic", "bic"] = Field("bic", description="How `auto` chooses.")

    @property
    def orders(self) -> list[int]:
        return list(range(self.max_order + 1)) if self.order == "auto" else [self.order]


class SetarConfig(ArConfig):
    """A self-exciting threshold autoregression."""

    model: Literal["setar"] = "setar"  # type: ignore[assignment]
    regimes: Literal[2, 3] = Field(2, description="Number of regimes.")
    delay: Annotated[int, Field(ge=1, le=MAX_LAG)] | Literal["auto"] = Field(
        1, description="The regime of day t is set by day t - delay."
    )
    max_delay: int = Field(5, ge=1, le=MAX_LAG, description="Largest delay that `auto` tries.")
    threshold_on: Literal["series", "level"] = Field(
        "series", description="Compare the series itself, or the price level, with the threshold."
    )
    trim: float = Field(0.15, gt=0, lt=0.5, description="Smallest share of the rows in any regime.")
    candidates: int | None = Field(
        None, ge=2, description="Try this many evenly spaced quantiles. Default: every observed value."
    )

    @property
    def delays(self) -> list[int]:
        return list(range(1, self.max_delay + 1)) if self.delay == "auto" else [self.delay]

    @model_validator(mode="after")
    def _room_for_regimes(self) -> Self:
        if self.trim * self.regimes >= 1:
            raise problem(f"{self.regimes} regimes cannot each hold this share of the rows. Lower it.", "trim")
        return self


class ConstantVolatilityConfig(Section):
    """A constant variance."""

    model: Literal["constant"] = "constant"
    per_regime: bool = Field(True, description="Under a SETAR mean: one variance a regime, or one for all.")


class EwmaConfig(Section):
    """An exponentially weighted moving average of squared residuals."""

    model: Literal["ewma"] = "ewma"
    decay: Annotated[float, Field(gt=0, lt=1)] | Literal["estimate"] = Field(
        0.94, description="Weight of the previous variance."
    )


class GarchConfig(Section):
    """GARCH(1,1); `gjr` lets falls raise the variance more than rises do."""

    model: Literal["garch", "gjr"] = "garch"


class LawConfig(Section):
    """The law of the standardised residuals."""

    model: Literal["normal", "t", "skew_t", "gh"] = "skew_t"


MeanConfig = Annotated[
    ZeroMeanConfig | ConstantMeanConfig | ArConfig | SetarConfig,
    Field(discriminator="model"),
    named_model("constant"),
]
VolatilityConfig = Annotated[
    ConstantVolatilityConfig | EwmaConfig | GarchConfig, Field(discriminator="model"), named_model("gjr")
]
InnovationsConfig = Annotated[LawConfig, named_model("skew_t")]


class AssetMarginalConfig(Section):
    """The model of one series."""

    mean: MeanConfig = Field(ConstantMeanConfig(), description="The conditional mean.")
    volatility: VolatilityConfig = Field(GarchConfig(model="gjr"), description="The conditional variance.")
    innovations: InnovationsConfig = Field(LawConfig(), description="The law of the standardised residuals.")


class MarginalConfig(AssetMarginalConfig):
    """The model of every series, with exceptions."""

    assets: dict[Name, AssetMarginalConfig] = Field({}, description="Parts that differ for single assets.")

    def parts(self) -> list[object]:
        """All that decides a fit. A plain dump would not show which parts an exception leaves alone."""
        return [self, {asset: self.of(asset) for asset in self.assets}]

    def of(self, asset: str) -> AssetMarginalConfig:
        parts = {part: getattr(self, part) for part in AssetMarginalConfig.model_fields}
        if own := self.assets.get(asset):
            parts.update({part: getattr(own, part) for part in own.model_fields_set})
        return AssetMarginalConfig(**parts)
