"""What a command prints: results to stdout, progress and warnings to stderr."""

import datetime as dt
import json
import logging
import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from rich.console import Console, RenderableType
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
# Piped tables are never squeezed or cut.
_PIPE_WIDTH = 400


class View(NamedTuple):
    """One result: its key and value in the JSON document, and how the terminal shows it."""

    key: str
    data: Any
    render: Callable[[], Iterable[RenderableType]] = tuple


def text(value: object, style: str = "") -> Text:
    """Names come from users' files, so they are never read as markup or as terminal codes."""
    return Text(_CONTROL.sub("?", str(value)), style=style)


def plain(value: Any) -> Any:
    """Strict JSON: tables become lists of rows, days become YYYY-MM-DD and missing values become null."""
    if hasattr(value, "columns"):
        value = value.astype(object).where(value.notna(), None).to_dict("records")
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dt.date):
        return value.isoformat()[:10]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _console(stderr: bool) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")  # cron's locale may not have every asset's letters
    return Console(
        stderr=stderr,
        markup=False,
        highlight=False,
        emoji=False,
        width=None if stream.isatty() else _PIPE_WIDTH,
    )


class Output(logging.Handler):
    def __init__(self, command: str, as_json: bool, quiet: bool) -> None:
        super().__init__()
        self.command, self.as_json, self.quiet = command, as_json, quiet
        self.results, self.messages = _console(stderr=False), _console(stderr=True)
        self.warnings: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno < logging.WARNING:
            self.note(message)
        elif message not in self.warnings:
            self.warnings.append(message)
            self.note(f"warning: {message}", "yellow")

    def note(self, message: str, style: str = "dim") -> None:
        if not self.quiet:
            self.messages.print(text(message, style), soft_wrap=True)

    @contextmanager
    def progress(self, description: str, total: int) -> Iterator[Callable[[int], None]]:
        if self.quiet or not sys.stderr.isatty():
            yield lambda _: None
            return
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TimeRemainingColumn(),
        )
        with Progress(*columns, console=self.messages, transient=True) as bar:
            task = bar.add_task(text(description).plain, total=total)
            yield lambda steps: bar.advance(task, steps)

    def _document(self, content: dict[str, Any]) -> None:
        print(json.dumps(plain({"command": self.command, **content, "warnings": self.warnings}), indent=2))

    def show(self, views: list[View], header: dict[str, Any]) -> None:
        if self.as_json:
            self._document(header | {view.key: view.data for view in views})
        elif not self.quiet:
            for view in views:
                for block in view.render():
                    self.results.print(block)
                    self.results.print()

    def fail(self, message: str, exit_code: int) -> None:
        self.messages.print(text("error: ", "bold red") + text(message), soft_wrap=True)
        if self.as_json:
            self._document({"error": message, "exit_code": exit_code})
