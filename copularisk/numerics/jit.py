"""Compiled kernels, cached on disk.

Numba checks a cached kernel against its own source file alone, so a kernel must not call a kernel, or
read a constant, from another file.
"""

import contextlib
import functools
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])


class _QuickCache(caching.FunctionCache):
    """Numba imports its whole compiler before it loads a cached kernel, which takes most of a second.

    Kernels that use only loops, `math` and array allocation need nothing but its runtime.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # a file cut short by a power failure; compiling again is always right
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:
            _warn_uncached()


def kernel(function: Function, fused: bool = False) -> Function:
    """Compile on first use. A kernel must not use np.linalg or the @ operator: see `_QuickCache`."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    compiled = numba.njit(function, error_model="numpy", fastmath={"contract"} if fused else False)
    try:
        if hasattr(_QuickCache, "_load_overload") and hasattr(compiled, "_cache"):
            compiled._cache = _QuickCache(function)
        else:
            compiled.enable_caching()
    except RuntimeError:
        _warn_uncached()
    return cast(Function, compiled)


def polynomial_kernel(function: Function) -> Function:
    """May fuse a multiplication with an addition. That suits polynomials, but not products that must cancel exactly."""
    return kernel(function, fused=True)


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
