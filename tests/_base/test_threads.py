"""Solves from several threads and processes, on enough assets for products to be shared."""

import multiprocessing
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from numpy.testing import assert_array_equal

import riskbudget as rb
from riskbudget._base import threads
from tests.support.markets import stocks
from tests.support.processes import run_python

ASSETS = 1600


def test_threads_that_share_a_covariance_get_the_answers_of_one_thread():
    cov = stocks(ASSETS)
    calls = [(cap, method) for cap in (1.2, 1.5, 2, 3) for method in ("auto", "ccd", "admm_ccd")]

    def solve(call):
        return rb.solve(cov, constraints=rb.Bounds(upper=call[0] / ASSETS), method=call[1]).weights

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(solve, calls))
    assert_array_equal(together, [solve(call) for call in calls])


@pytest.mark.parametrize("start_method", ["fork", "spawn"])
def test_workers_started_after_a_threaded_solve_get_the_same_answer(start_method):
    if start_method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system cannot {start_method}")
    code = f"""
import multiprocessing
import riskbudget as rb
from tests.support.markets import stocks

cov = stocks({ASSETS})
expected = rb.solve(cov).weights
with multiprocessing.get_context("{start_method}").Pool(2) as pool:
    print([bool((result.weights == expected).all()) for result in pool.map(rb.solve, [cov, cov])])
"""
    assert run_python(code, OMP_NUM_THREADS=None) == "[True, True]"


@pytest.mark.parametrize("that_start", [0, 1])
def test_every_slice_is_finished_though_a_thread_cannot_start(monkeypatch, that_start):
    class Exhausted(ThreadPoolExecutor):
        """As the real one, it has queued the work by the time that it fails."""

        submitted = 0

        def submit(self, *arguments):
            future = super().submit(*arguments)
            self.submitted += 1
            if self.submitted > that_start:
                raise RuntimeError("can't start new thread")
            return future

    caller, helping, done = threading.current_thread(), threading.Event(), []

    def task(index):
        if threading.current_thread() is caller:
            assert helping.wait(60)
        else:
            helping.set()
            time.sleep(0.1)
        done.append(index)

    monkeypatch.setattr(threads, "ThreadPoolExecutor", Exhausted)
    monkeypatch.setattr(threads, "cores", lambda: 4)
    threads._pool.cache_clear()
    threads.share(task, 4)
    assert sorted(done) == [0, 1, 2, 3]


@pytest.mark.parametrize(("quota", "expected"), [(0.2, 1), (2.5, 3), (100.0, 64)])
def test_cores_are_counted_within_the_quota(monkeypatch, quota, expected):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(threads, "cpu_quota", lambda: quota)
    assert threads.cores() == expected
