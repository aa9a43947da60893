"""The look that all terminal tables share."""

import math
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from copularisk.cli.output import text

_STYLES = {
    "ok": "green",
    "pass": "green",
    "green": "green",
    "yellow": "yellow",
    "reject": "red",
    "red": "red",
}


def table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1, note: str = "") -> Group:
    """The first `left` columns are names; the others are figures."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for i, header in enumerate(headers):
        grid.add_column(text(header), justify="left" if i < left else "right", overflow="fold")
    for row in rows:
        grid.add_row(*(cell if isinstance(cell, Text) else text(cell) for cell in row))
    return Group(text(title, "bold"), grid, *([text(note, "dim")] if note else []))


def number(value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.0f}" if value == round(value, 0) else f"{value:.1f}" if abs(value) >= 1000 else f"{value:.4g}"


def estimate(value: float, error: float) -> str:
    return number(value) if math.isnan(error) else f"{number(value)} ({error:.2g})"


def percent(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.2%}"


def level(value: float) -> str:
    return f"{100 * value:g}%"


def verdict(word: str, shown: str | None = None) -> Text:
    return text(word if shown is None else shown, _STYLES.get(word, "yellow"))


def money(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.2f}"
