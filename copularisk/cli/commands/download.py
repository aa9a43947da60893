"""Fetching prices."""

from pathlib import Path
from typing import Annotated

import typer

from copularisk.cli.app import SETUP, Data, Json, Out, Overrides, Quiet, app


@app.command(rich_help_panel=SETUP)
def download(
    config: Annotated[Path, typer.Argument(help="The YAML config.", show_default=False)],
    out: Out = None,
    data: Data = None,
    overrides: Overrides = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Fill data.path with the prices that data.download names."""
    from copularisk.cli.output import View, text
    from copularisk.cli.runner import reporting
    from copularisk.config.loader import load

    with reporting("download", as_json, quiet) as output:
        loaded = load(config, overrides or [], data, out)
        from copularisk.pipeline import download as prices

        with loaded.locating():
            prices.download(loaded.config)
        path = str(loaded.config.data.path)
        output.show([View("path", path, lambda: [text(f"Wrote {path}.")])], {"name": loaded.config.name})
