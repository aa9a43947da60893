"""What all plots share."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, RED, GREY = "#1f5fa8", "#e08a1e", "#2e8b57", "#c62828", "#8a8f98"
COLOURS = [BLUE, ORANGE, GREEN, "#8e5bb5", "#17a2b8", "#a0522d", "#d4548e", "#6b7a1f", GREY]
_WIDTH, _LONGEST_LABEL = 10.0, 28
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # names come from users' files
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={[own[1:] for own in COLOURS]})",
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "date.converter": "concise",
}

# The artifacts that exist, by name.
Tables = dict[str, pd.DataFrame]


class Picture(NamedTuple):
    name: str
    caption: str
    png: bytes


@contextmanager
def style() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes in plots, and as it is in the page's tables.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def label(name: object) -> str:
    """Matplotlib leaves a label that starts with an underscore out of legends, so a thin space goes first."""
    text = "".join(c if c.isprintable() else "?" for c in str(name))
    text = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
    return "\u200a" + text if text.startswith("_") else text


def panels(count: int, across: int, height: float, **options: Any) -> tuple[Figure, list[Any]]:
    """A figure with this many axes, each row `height` inches high."""
    across, rows = min(across, count), -(-count // across)
    figure = Figure((_WIDTH, height * rows), layout="constrained")
    axes = list(np.ravel(figure.subplots(rows, across, **options)))
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def picture(name: str, caption: str, figure: Figure) -> Picture:
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=110, metadata={"Software": None})
    return Picture(name, caption, buffer.getvalue())


def legend_above(axes: Any, columns: int = 6) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, borderaxespad=0.2)
