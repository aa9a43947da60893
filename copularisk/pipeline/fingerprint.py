"""Short hashes of settings and data."""

import hashlib
import json

import numpy as np
from pydantic import BaseModel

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
