"""Fitted models in other tools' formats."""

from typing import TYPE_CHECKING

from copularisk.cli.app import ANALYSIS, config_command

if TYPE_CHECKING:
    from copularisk.cli.output import View
    from copularisk.pipeline.run import Run


@config_command("export-vine", ANALYSIS)
def export_vine(run: "Run") -> "list[View]":
    """Write the fitted vine as JSON for pyvinecopulib and rvinecopulib."""
    from copularisk.cli.output import View, text
    from copularisk.pipeline.export import export_vines

    files = list(map(str, export_vines(run)))
    return [View("files", files, lambda: [text(f"Wrote {', '.join(files)}.")])]
