"""Our speed beside the peers', in one run, on one thread each. See docs/benchmarks.md."""

import os

for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"
