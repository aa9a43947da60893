"""The `diagnose` and `forecast` sections."""

from copularisk.config.base import Section


class DiagnoseConfig(Section):
    """How a fitted model is checked."""


class ForecastConfig(Section):
    """Forecasts of each series."""
