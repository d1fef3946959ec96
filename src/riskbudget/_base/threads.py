"""Shares the slices of one product with Σ among the cores.

The pool is our own because Numba's is not safe under both fork and threads, and SciPy's BLAS
fights NumPy's for cores. The caller takes slices too and never waits for a worker to start, so on
a busy machine a product simply runs on one core. The slices do not depend on the number of
threads, so neither do the results.
"""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache

from riskbudget._base.cgroups import cpu_quota

#: The most slices that a product is cut into, and so the most threads that share it.
SLICES = 4

_local = threading.local()


def cores() -> int:
    """The cores that this process may use, within its container's quota and OMP_NUM_THREADS."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    most = min(count or 1, cpu_quota(), int(limit) if limit.isdecimal() else math.inf)
    return max(1, math.ceil(most))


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

    if count == 1 or getattr(_local, "alone", False):
        work()
        return
    pool, workers = _pool()
    # The futures are our own, since a `submit` that raises has queued its work all the same.
    helpers: list[Future[None]] = [Future() for _ in range(workers)]
    try:
        try:
            for helper in helpers:
                pool.submit(_help, helper, work)
        except RuntimeError:
            # No thread can start while the interpreter exits, or past the system's limit. Work that
            # no thread takes would stay in this pool's queue, and keep Σ alive.
            _pool.cache_clear()
        work()
    finally:
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()


def _help(helper: Future[None], work: Callable[[], None]) -> None:
    if helper.set_running_or_notify_cancel():
        try:
            work()
        except BaseException as error:
            helper.set_exception(error)
        else:
            helper.set_result(None)
