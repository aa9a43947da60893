"""The command line: options and terminal tables, no statistics.

Modules under `commands` import the numerical packages inside their functions, so that `--help` is quick.
"""

import importlib
import os
import pkgutil


def main() -> None:
    # The matrices are small: more BLAS threads only spin, and could change a sum's last bit.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    from copularisk.cli import commands
    from copularisk.cli.app import app

    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}")
    app(prog_name="copularisk")
