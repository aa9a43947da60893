"""What can be learnt from a fitted or backtested model."""

from typing import TYPE_CHECKING

from copularisk.cli.app import ANALYSIS, config_command

if TYPE_CHECKING:
    from copularisk.cli.output import View
    from copularisk.pipeline.run import Run


@config_command("compare", ANALYSIS)
def compare(run: "Run") -> "list[View]":
    """Rank the model and its rivals by their backtests."""
    from copularisk.cli.views import analysis

    return analysis.compare(run)


@config_command("stress", ANALYSIS)
def stress(run: "Run") -> "list[View]":
    """Measure the portfolios under the config's stress scenarios."""
    from copularisk.cli.views import analysis

    return analysis.stress(run)


@config_command("allocate", ANALYSIS)
def allocate(run: "Run") -> "list[View]":
    """Find the weights of most CRRA utility and of least ES."""
    from copularisk.cli.views import analysis

    return analysis.allocate(run)
