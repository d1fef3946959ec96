"""Shares the slices of one product with Σ among the cores.

The pool is our own because Numba's is not safe under both fork and threads, and SciPy's BLAS
fights NumPy's for cores. The caller takes slices too and never waits for a worker to start, so on
a busy machine a product simply runs on one core. The slices do not depend on the number of
threads, so neither do the results.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache

#: The most slices that a product is cut into, and so the most threads that share it.
SLICES = 4

_local = threading.local()


def cores() -> int:
    """The cores that this process may use, within OMP_NUM_THREADS."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return max(1, min(count or 1, int(limit)) if limit.isdecimal() else count or 1)


@cache
def _pool() -> tuple[ThreadPoolExecutor, int]:
    workers = min(cores(), SLICES) - 1
    return ThreadPoolExecutor(max(workers, 1), "riskbudget"), workers


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


@contextmanager
def single_threaded() -> Iterator[None]:
    """Keep this thread's solves on this thread, for callers that fill the cores themselves."""
    before = getattr(_local, "alone", False)
    _local.alone = True
    try:
        yield
    finally:
        _local.alone = before


def share(task: Callable[[int], None], count: int) -> None:
    """Run task(0) to task(count − 1), each once, and return when all are done."""
    pending = iter(range(count))

    def work() -> None:
        for index in pending:
            task(index)

    helpers = []
    if count > 1 and not getattr(_local, "alone", False):
        pool, workers = _pool()
        # No thread can start while the interpreter exits, or past the system's limit.
        with suppress(RuntimeError):
            helpers = [pool.submit(work) for _ in range(workers)]
    work()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
