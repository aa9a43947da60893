"""Compiled kernels, cached on disk.

Numba checks a cached kernel against its own source file alone, so a kernel must not call a kernel, or
read a constant, from another file.
"""

import functools
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    try:
        return cast(Function, numba.njit(function, cache=True, error_model="numpy"))
    except RuntimeError:
        _warn_uncached()
        return cast(Function, numba.njit(function, error_model="numpy"))


@functools.cache
def _warn_uncached() -> None:
    logging.getLogger(__name__).warning(
        "No folder is writable for compiled code, so every run compiles again. Set NUMBA_CACHE_DIR to one."
    )


@functools.cache
def _announce_compiling() -> None:
    logging.getLogger(__name__).info("Compiling numerical kernels. Later runs reuse them.")


class _CompileNotice(event.Listener):
    def on_start(self, _: event.Event) -> None:
        _announce_compiling()

    def on_end(self, _: event.Event) -> None:
        """Only the start is worth telling."""


event.register("numba:compile", _CompileNotice())
