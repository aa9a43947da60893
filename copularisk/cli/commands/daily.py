"""The run for cron."""

from typing import TYPE_CHECKING, Annotated

import typer

from copularisk.cli.app import STAGES, config_command

if TYPE_CHECKING:
    from copularisk.cli.output import View
    from copularisk.pipeline.run import Run


@config_command("daily", STAGES, reads_first=False)
def daily(
    run: "Run",
    as_of: Annotated[str | None, typer.Option(metavar="DATE", help="Run as on this day, with no later data.")] = None,
    download: Annotated[bool, typer.Option("--download", help="Fetch the prices first.")] = False,
) -> "list[View]":
    """Add the next period's forecast to history.parquet, and settle the earlier ones."""
    import logging

    from copularisk.cli.views.daily import summary
    from copularisk.pipeline import daily as job

    if run.config.output is None:
        logging.getLogger(__name__).warning(
            f"The config has no `output`, so the history is in the working folder's {run.store.folder}. Set one."
        )
    run, today = job.as_of(run, as_of)
    if download:
        from copularisk.pipeline.download import download as fetch

        with run.loaded.locating():
            fetch(run.config)
    return summary(run, *job.update(run, today, as_of is not None))
