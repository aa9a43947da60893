"""The HTML page. Jinja escapes every value, so names from users' files stay text."""

import base64
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from copularisk.report.figure import Picture


class Grid(NamedTuple):
    """A table of text. The first `names` columns are names; a long one starts folded."""

    title: str
    headers: list[str]
    rows: list[list[str]]
    names: int = 1
    note: str = ""
    folded: bool = False


class Part(NamedTuple):
    title: str
    blocks: list[Grid | Picture | str]


def render(template: str, **values: Any) -> bytes:
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return environment.get_template(template).render(values).encode()
