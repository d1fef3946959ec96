import itertools
import multiprocessing
import os
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import riskbudget as rb
from tests.support.prices import random_prices
from tests.support.processes import run_python

COV = random_prices(30).pct_change().cov()
FALLS_BACK = {"cov": COV, "constraints": "S0 + 2 * S29 >= 150%"}


def accounts(count, cov=COV):
    rng = np.random.default_rng(0)
    limits = {"constraints": [rb.Bounds(0, 0.06), "S0 + S1 <= 8%"], "formulation": "scale_free"}
    return [{"cov": cov, "budgets": rng.uniform(1, 2, len(COV)), **limits} for _ in range(count)]


def assert_as_in_series(results, count, jobs=None):
    for result, job in zip(results, jobs or accounts(count), strict=True):
        assert result.weights.index.equals(COV.index)
        np.testing.assert_allclose(result.weights, rb.solve(**job).weights, rtol=0, atol=1e-12)


def blas_threads():
    """Of the BLAS that NumPy's wheels carry."""
    return [each["num_threads"] for each in threadpool_info() if "numpy" in each["filepath"]]


def test_local_threads_give_the_answers_of_a_series():
    assert_as_in_series(rb.solve_many(iter(accounts(20))), 20)


def test_results_keep_their_order_when_a_later_job_finishes_first():
    last_ran = threading.Event()
    jobs = accounts(3)
    jobs[0]["options"] = rb.Options(callback=lambda _: last_ran.wait(60))
    jobs[2]["options"] = rb.Options(callback=lambda _: last_ran.set())
    with ThreadPoolExecutor(2) as executor:
        assert_as_in_series(list(rb.solve_many(jobs, executor)), 3, jobs)
        assert executor.submit(int, "1").result() == 1


def test_a_failed_job_yields_its_error_and_loses_no_other():
    good, infeasible = {"cov": COV}, {"cov": COV, "constraints": rb.Bounds(0, 0.01)}
    jobs = [good, {"cov": COV, "budget": 1}, COV, {}, infeasible, good]
    first, misspelt, no_mapping, empty, failed, last = rb.solve_many(jobs)
    assert first.weights.equals(last.weights)
    assert isinstance(failed, rb.InfeasibleError)
    for error, message in ((misspelt, "'budgets'"), (no_mapping, "mapping"), (empty, '"cov"')):
        assert isinstance(error, rb.InputError)
        assert message in str(error)


def test_an_endless_source_is_read_only_as_far_as_needed():
    counter = itertools.count()
    results = rb.solve_many(({"cov": COV} for _ in counter), in_flight=3)
    assert len(list(itertools.islice(results, 5))) == 5
    results.close()
    assert next(counter) == 4 + 3


def test_a_source_may_reuse_its_mapping_and_its_own_error_comes_last():
    def jobs():
        shared = {}
        for job in accounts(3):
            shared.update(job)
            yield shared
        raise OSError("the source failed")

    results = rb.solve_many(jobs())
    assert_as_in_series(itertools.islice(results, 3), 3)
    with pytest.raises(OSError, match="the source failed"):
        next(results)


def test_closing_cancels_what_is_pending():
    futures = []

    class RunsTheFirstOnly(Executor):
        def submit(self, function, *arguments):
            futures.append(Future())
            if len(futures) == 1:
                futures[0].set_result(function(*arguments))
            return futures[-1]

    results = rb.solve_many(accounts(9), RunsTheFirstOnly(), in_flight=4)
    assert not futures
    next(results)
    results.close()
    assert [future.cancelled() for future in futures] == [False, True, True, True]


def test_warnings_reach_the_caller_and_name_their_job():
    with pytest.warns(rb.RiskBudgetWarning, match=r"Job 1: .*scale_free") as caught:
        list(rb.solve_many([{"cov": COV}, FALLS_BACK]))
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.filterwarnings("error::riskbudget.RiskBudgetWarning")
def test_a_warning_turned_into_an_error_loses_no_other_job():
    kinds = [type(each) for each in rb.solve_many([FALLS_BACK, {"cov": COV}])]
    assert kinds == [rb.RiskBudgetWarning, rb.Result]


def test_blas_keeps_to_one_core_only_while_jobs_run():
    if (before := blas_threads()) in ([], [1]):
        pytest.skip("BLAS has no threads to limit")
    seen, second_started, first_done = set(), threading.Event(), threading.Event()

    def outlast_the_first(_):
        second_started.set()
        first_done.wait(60)
        seen.update(blas_threads())

    jobs = [
        {"cov": COV, "options": rb.Options(callback=callback)}
        for callback in (lambda _: second_started.wait(60), outlast_the_first)
    ]
    with ThreadPoolExecutor(2) as executor:
        results = rb.solve_many(jobs, executor)
        next(results)
        first_done.set()
        next(results)
        assert blas_threads() == before
    assert seen == {1}


@pytest.mark.parametrize(
    "arguments",
    [
        {"jobs": {"cov": COV}},
        {"jobs": None},
        {"jobs": [], "executor": 4},
        {"jobs": [], "executor": ThreadPoolExecutor},
        {"jobs": [], "in_flight": 0},
    ],
)
def test_bad_arguments_raise_at_the_call(arguments):
    with pytest.raises(rb.InputError, match=list(arguments)[-1]):
        rb.solve_many(**arguments)


def test_processes_survive_a_job_that_cannot_be_sent():
    unsendable = {"cov": COV, "constraints": rb.ConvexSet(lambda weights: weights)}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        error, *results = rb.solve_many([unsendable, *accounts(2)], executor)
    assert "pickle" in str(error).lower()
    assert_as_in_series(results, 2)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            # The scheduler serves a few pages even with no dashboard.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_cluster_gives_the_answers_and_errors_of_a_series(client):
    infeasible = {"cov": COV, "constraints": rb.Bounds(0, 0.01)}
    error, *results = rb.solve_many([infeasible, *accounts(6)], client.get_executor())
    assert isinstance(error, rb.InfeasibleError)
    assert error.conflict
    assert_as_in_series(results, 6)


def test_jobs_share_a_scattered_covariance_without_sending_it_again(client):
    cov = np.eye(400) + 0.5
    shared = client.scatter(cov, broadcast=True)
    jobs = [{"cov": shared, "budgets": np.arange(400) + first} for first in range(1, 9)]
    executor = client.get_executor(pure=False)
    sent = client.scheduler_comm.byte_count
    results = list(rb.solve_many(jobs, executor))
    assert 0 < client.scheduler_comm.byte_count - sent < cov.nbytes / 4
    for result, job in zip(results, jobs, strict=True):
        np.testing.assert_allclose(result.weights, rb.solve(cov, job["budgets"]).weights)


def test_a_killed_worker_loses_no_job(client, tmp_path):
    marker = tmp_path / "killed"

    def die_once(_):
        if not marker.exists():
            marker.touch()
            os.kill(os.getpid(), 9)

    jobs = accounts(12, client.scatter(COV, broadcast=True))
    jobs[5]["options"] = rb.Options(callback=die_once)
    results = list(rb.solve_many(jobs, client.get_executor(pure=False), in_flight=4))
    assert marker.exists()
    assert_as_in_series(results, 12)


def halt_with_a_lock(_):
    raise ValueError("halted", threading.Lock())


@pytest.mark.parametrize("kind", ["processes", "cluster"])
def test_an_error_that_does_not_pickle_loses_no_other_job(kind, request):
    def halt_in_two_parts(_):
        class TwoPartError(Exception):
            def __init__(self, account, why):
                super().__init__(f"{account}: {why}")

        raise TwoPartError("A", "halted")

    if kind == "cluster":
        executor, halt = request.getfixturevalue("client").get_executor(), halt_in_two_parts
    else:
        executor = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        halt = halt_with_a_lock
    with executor:
        jobs = [{"cov": COV, "options": rb.Options(callback=halt)}, *accounts(2)]
        error, *results = rb.solve_many(jobs, executor)
    assert "halted" in str(error)
    assert_as_in_series(results, 2)


@pytest.mark.parametrize("limit_comes_first", [True, False])
def test_a_limit_of_the_callers_that_overlaps_a_job_is_not_left_behind(limit_comes_first):
    if (before := blas_threads()) in ([], [1]):
        pytest.skip("BLAS has no threads to limit")
    started, finish = threading.Event(), threading.Event()
    waits = rb.Options(callback=lambda _: (started.set(), finish.wait(60)))
    with ThreadPoolExecutor(1) as executor:
        results = rb.solve_many([{"cov": COV}, {"cov": COV, "options": waits}], executor)
        if limit_comes_first:
            with threadpool_limits(1):
                next(results)
                started.wait(60)
            finish.set()
        else:
            next(results)
            started.wait(60)
            with threadpool_limits(1):
                finish.set()
                executor.submit(int).result()
        assert isinstance(*results, rb.Result)
    assert blas_threads() == before


def test_a_process_forked_during_a_job_has_its_blas_threads():
    if (before := blas_threads()) in ([], [1]) or not hasattr(os, "fork"):
        pytest.skip("BLAS has no threads to limit, or this system cannot fork")
    seen = []

    def fork(_):
        if not seen:
            with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as child:
                seen.append(child.submit(blas_threads).result(60))

    list(rb.solve_many([{"cov": COV, "options": rb.Options(callback=fork)}]))
    assert seen == [before]


def test_a_blas_that_a_job_loads_keeps_to_one_core_too():
    code = """
from threadpoolctl import threadpool_info
from riskbudget._base.blas import ONE_THREAD

with ONE_THREAD.job():
    import scipy.optimize
    print({each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"})
"""
    assert run_python(code, OPENBLAS_NUM_THREADS=2) in ("{1}", "set()")
