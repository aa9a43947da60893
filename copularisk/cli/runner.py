"""Running a command: the one place where errors become exit codes."""

import logging
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import typer

from copularisk.cli.output import Output, View
from copularisk.config.loader import load
from copularisk.errors import CopulariskError

if TYPE_CHECKING:
    from copularisk.pipeline.run import Run

_INTERRUPTED = 130


class Options(NamedTuple):
    out: Path | None
    data: Path | None
    overrides: list[str]
    as_json: bool
    quiet: bool


@contextmanager
def reporting(command: str, as_json: bool, quiet: bool) -> Iterator[Output]:
    output, log = Output(command, as_json, quiet), logging.getLogger("copularisk")
    log.setLevel(logging.INFO)
    log.addHandler(output)
    try:
        yield output
    except CopulariskError as error:
        output.fail(str(error), error.exit_code)
        raise typer.Exit(error.exit_code) from None
    except KeyboardInterrupt:
        output.fail("interrupted. Finished stages are kept.", _INTERRUPTED)
        raise typer.Exit(_INTERRUPTED) from None
    except MemoryError:
        output.fail("out of memory. Lower risk.paths, or use fewer assets or portfolios.", 1)
        raise typer.Exit(1) from None
    except Exception:
        output.fail(
            f"this is a bug in copularisk. Please report it with the lines below.\n{traceback.format_exc()}",
            1,
        )
        raise typer.Exit(1) from None
    finally:
        log.removeHandler(output)


def run_config(command: str, path: Path, options: Options, action: Callable[["Run"], list[View]], writes: bool) -> None:
    with reporting(command, options.as_json, options.quiet) as output:
        loaded = load(path, options.overrides, options.data, options.out)
        from copularisk.pipeline.run import Run  # only now: a bad config is refused without the slow imports

        run = Run(loaded, output.progress)
        run.panel  # noqa: B018 - bad data is refused before any folder is made
        with run.store.locked() if writes else nullcontext():
            views = action(run)
        output.show(views, {"name": run.config.name, "output": str(run.store.folder)})
        if writes:
            output.note(f"Results are in {run.store.folder}")
