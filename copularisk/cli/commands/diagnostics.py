"""Checks of a fitted model, and forecasts of each series."""

from typing import TYPE_CHECKING

from copularisk.cli.app import ANALYSIS, config_command

if TYPE_CHECKING:
    from copularisk.cli.output import View
    from copularisk.pipeline.run import Run


@config_command("diagnose", ANALYSIS)
def diagnose(run: "Run") -> "list[View]":
    """Test whether the marginals and the dependence fit, and say what to try."""
    from copularisk.cli.views import diagnostics

    return diagnostics.diagnose(run)


@config_command("forecast", ANALYSIS)
def forecast(run: "Run") -> "list[View]":
    """Forecast each series' mean and quantiles, and measure the errors out of sample."""
    from copularisk.cli.views import diagnostics

    return diagnostics.forecast(run)
