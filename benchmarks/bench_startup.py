"""A new process that imports riskbudget and solves ten assets, against importing its libraries."""

import os
import statistics
import subprocess
import sys
import tempfile

from riskbudget._studies.bench import timing

from .common import QUICK, grid, unit

LIBRARIES = "import numba, scipy.linalg"
SOLVE = "import numpy as np, riskbudget as rb; rb.solve(np.diag(np.arange(1.0, 11.0)) + 0.5, {})"
LIMITS = {"limits": "constraints=rb.Bounds(upper=0.15)", "none": ""}

RUNS = 1 if QUICK else 5


def process_seconds(code, **variables):
    command, environment = [sys.executable, "-c", code], os.environ | variables
    return timing.elapsed(lambda: subprocess.run(command, env=environment, check=True))


def start_seconds(cache, limits):
    code = SOLVE.format(LIMITS[limits])
    if cache == "empty":
        with tempfile.TemporaryDirectory() as folder:
            return process_seconds(code, NUMBA_CACHE_DIR=folder)
    process_seconds(code)
    return statistics.median(process_seconds(code) for _ in range(RUNS))


class StartUp:
    """An empty cache is the first solve ever, which compiles."""

    param_names = ("cache", "limits")
    params = grid(("filled", "empty"), LIMITS)
    timeout = 600

    @unit("seconds")
    def track_seconds(self, cache, limits):
        return start_seconds(cache, limits)

    @unit("imports of numba and scipy.linalg")
    def track_ratio(self, cache, limits):
        seconds = start_seconds(cache, limits)
        return seconds / statistics.median(process_seconds(LIBRARIES) for _ in range(RUNS))
