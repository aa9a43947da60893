"""The typer application, and the options that every command shares."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from copularisk import __version__

if TYPE_CHECKING:
    from copularisk.cli.output import View

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

SETUP, STAGES, ANALYSIS = "Set up", "Stages", "Analysis"

Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="The output folder.", show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document in place of tables.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only errors, and JSON if asked for.")]

Action = Callable[..., "list[View]"]


def _version(asked: bool) -> None:
    if asked:
        typer.echo(f"copularisk {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Portfolio Value-at-Risk and Expected Shortfall with copulas.

    Start with `copularisk init PRICES.csv` or `copularisk init --example ftse_sp500`.
    """


def config_command(name: str, panel: str, writes: bool = True) -> Callable[[Action], Action]:
    """Register `action(run, **own options) -> views` as a command that takes a config and the shared options."""

    def register(action: Action) -> Action:
        def command(
            config: Annotated[Path, typer.Argument(help="The YAML config.", show_default=False)],
            out: Out = None,
            data: Annotated[
                Path | None,
                typer.Option("--data", metavar="FILE", help="Use this data file.", show_default=False),
            ] = None,
            overrides: Annotated[
                list[str] | None,
                typer.Option("--set", metavar="KEY=VALUE", help="Override a setting. Repeatable.", show_default=False),
            ] = None,
            as_json: Json = False,
            quiet: Quiet = False,
            **own: Any,
        ) -> None:
            from copularisk.cli.runner import Options, run_config

            run_config(
                name,
                config,
                Options(out, data, overrides or [], as_json, quiet),
                lambda run: action(run, **own),
                writes,
            )

        shared = list(inspect.signature(command).parameters.values())[:-1]
        own = [p.replace(kind=p.KEYWORD_ONLY) for p in list(inspect.signature(action).parameters.values())[1:]]
        command.__signature__ = inspect.Signature(shared + own)  # type: ignore[attr-defined]
        command.__annotations__ = {p.name: p.annotation for p in shared + own}
        app.command(name, help=inspect.getdoc(action), rich_help_panel=panel)(command)
        return action

    return register
