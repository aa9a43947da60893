"""The command line: options and terminal tables, no statistics.

Modules under `commands` import the numerical packages inside their functions, so that `--help` is quick.
"""

import atexit
import gc
import importlib
import os
import pkgutil

import typer

from copularisk.cli import commands
from copularisk.cli.app import app as _app


def load_app() -> typer.Typer:
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}")
    return _app


def main() -> None:
    # The matrices are small: more BLAS threads only spin, and could change a sum's last bit.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Importing the numerical packages makes a million objects that never die. Spare the collector most of them.
    gc.set_threshold(100_000, 20, 100)
    atexit.register(gc.freeze)
    load_app()(prog_name="copularisk")
