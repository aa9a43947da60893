"""The `data` section."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from copularisk.config.base import Day, Location, Name, Section, as_list, problem


class DataConfig(Section):
    """Where the series are, and what they are."""

    path: Location | None = Field(None, description="One CSV or Parquet file with a column for each asset.")
    files: dict[Name, Location] | None = Field(None, min_length=1, description="One file for each asset.")
    columns: Annotated[list[Name] | None, BeforeValidator(as_list)] = Field(
        None, min_length=1, description="The assets to use, in order. Default: all."
    )
    kind: Literal["prices", "returns", "simple_returns", "levels"] = Field(
        "prices", description="`returns` are log returns; `levels` are modelled as they are."
    )
    units: Literal["fraction", "percent"] = Field("fraction", description="How returns are written in the file.")
    transform: Literal["none", "log", "difference", "log_difference"] = Field(
        "none", description="For `kind: levels`: what is modelled. Logarithms are natural."
    )
    start: Day | None = Field(None, description="First row of the file to use: a date, or a row number.")
    end: Day | None = Field(None, description="Last row of the file to use.")
    frequency: Literal["daily", "weekly", "monthly"] = Field(
        "daily", description="`daily` takes the rows as they are; the others take each period's last close."
    )
    weekday: Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"] = Field(
        "fri", description="The day on which a week ends."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.path is None) == (self.files is None):
            raise problem("give either `path` (one file) or `files` (one file for each asset).")
        for i, column in enumerate(self.columns or []):
            if column in (self.columns or [])[:i]:
                raise problem(f"'{column}' is listed twice. Remove one.", "columns", i)
        if self.start is not None and self.end is not None:
            if type(self.start) is not type(self.end):
                raise problem("`start` and `end` must both be dates, or both be row numbers.", "end")
            if self.start > self.end:  # type: ignore[operator]
                raise problem(f"{self.end} is before `start`, {self.start}. Swap them.", "end")
        if "weekday" in self.model_fields_set and self.frequency != "weekly":
            raise problem("this only applies with `frequency: weekly`. Set that, or remove it.", "weekday")
        if self.units == "percent" and self.kind in ("prices", "levels"):
            raise problem("this only applies to returns. Set `kind`, or remove it.", "units")
        if self.transform != "none" and self.kind != "levels":
            raise problem("this only applies with `kind: levels`. Set that, or remove it.", "transform")
        return self
