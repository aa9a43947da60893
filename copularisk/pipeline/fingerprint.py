"""Short hashes of settings, data and code."""

import functools
import hashlib
import json
from pathlib import Path

import numpy as np
from pydantic import BaseModel

import copularisk
from copularisk.data.panel import Panel
from copularisk.numerics import Array


def _plain(value: object) -> object:
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, np.ndarray):
        return _of_array(value)
    raise TypeError(f"cannot fingerprint {type(value).__name__}")


def _of_array(array: Array) -> str:
    return hashlib.sha256(np.ascontiguousarray(array).tobytes()).hexdigest()


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, default=_plain).encode()).hexdigest()[:16]


def of_data(panel: Panel) -> str:
    """Of the content alone: saving the same numbers under another name or layout changes nothing."""
    return digest(panel.assets, panel.returns, panel.keys, panel.values.to_numpy(), panel.levels.to_numpy())


@functools.cache
def of_code() -> str:
    """Of the source itself, so that an install from any commit is told apart."""
    root = Path(copularisk.__file__).parent
    sources = sorted(path for path in root.rglob("*") if path.suffix in (".py", ".html", ".css"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
