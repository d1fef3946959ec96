"""`solve_many`: a stream of problems through any executor, and their answers in order."""

from __future__ import annotations

import warnings
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any

from riskbudget._api.arguments import require_known
from riskbudget._api.solving import solve_quietly
from riskbudget._base import blas, threads
from riskbudget._base.checks import as_count, is_frame
from riskbudget._base.errors import InputError, Message, RiskBudgetWarning, message_of
from riskbudget._base.parcel import Parcel
from riskbudget._results.portfolio import Result

#: Enough jobs in flight for each local thread that one slow job does not idle the others.
_IN_FLIGHT_A_THREAD = 4

#: An executor does not tell its size. This many keep a few machines busy.
_IN_FLIGHT_ELSEWHERE = 32

_Answer = tuple[Result | Parcel, list[RiskBudgetWarning]]


def solve_many(
    jobs: Iterable[Mapping[str, object]],
    executor: Executor | None = None,
    *,
    in_flight: int | None = None,
) -> Generator[Result | Exception, None, None]:
    """Solve a stream of problems in parallel.

    Nothing runs until the first result is asked for. Closing the generator cancels the jobs that
    have not started. A job's warnings are issued as its result is yielded. An error that cannot
    be pickled comes back from another process with its message, and its class where possible.

    Args:
        jobs: Mappings of the arguments of `solve`, such as {"cov": cov, "budgets": budgets}.
        executor: Any `concurrent.futures.Executor`; it is left running. By default, a thread for
            each core. Each job keeps to one core, and so does BLAS while any job runs.
        in_flight: The most jobs taken and not yet yielded: 4 a core by default, or 32 with an
            executor. Raise it to fill a larger cluster.

    Returns:
        A generator of each job's result, or of the error that it raised, in the order of the jobs.

    Raises:
        InputError: `jobs`, `executor` or `in_flight` is malformed. A job's own error is yielded.

    Examples:
        >>> jobs = [{"cov": np.diag([0.04, 0.01])}, {"cov": np.eye(2), "budgets": [1, -1]}]
        >>> solved, failed = rb.solve_many(jobs)
        >>> solved.weights.round(3), type(failed)
        (array([0.333, 0.667]), <class 'riskbudget.InputError'>)
    """
    if isinstance(jobs, Mapping | str) or is_frame(jobs) or not isinstance(jobs, Iterable):
        raise InputError(
            f"jobs must be a list or other iterable of mappings, not a {type(jobs).__name__}."
            ' Write it as [{"cov": cov}, ...].'
        )
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
    if in_flight is None:
        local = _IN_FLIGHT_A_THREAD * threads.cores()
        in_flight = local if executor is None else _IN_FLIGHT_ELSEWHERE
    return _results(iter(jobs), executor, as_count(in_flight, "in_flight"))


def _results(
    jobs: Iterator[object], executor: Executor | None, in_flight: int
) -> Generator[Result | Exception, None, None]:
    pending: deque[tuple[int, Future[_Answer]]] = deque()
    with ExitStack() as cleanup:
        cleanup.enter_context(blas.ONE_THREAD.batch())
        if executor is None:
            executor = cleanup.enter_context(ThreadPoolExecutor(threads.cores(), "riskbudget-job"))
        cleanup.callback(lambda: [future.cancel() for _, future in pending])
        broken = None
        try:
            for number, job in enumerate(jobs):
                pending.append((number, _submit(executor, job)))
                if len(pending) == in_flight:
                    yield _collect(*pending.popleft())
        except Exception as error:
            # The jobs that came before a fault in their source still get their answers.
            broken = error
        while pending:
            yield _collect(*pending.popleft())
        if broken is not None:
            raise broken


def _submit(executor: Executor, job: object) -> Future[_Answer]:
    try:
        return executor.submit(_run, _arguments(job))
    except Exception as error:
        failed: Future[_Answer] = Future()
        failed.set_exception(error)
        return failed


def _arguments(job: object) -> dict[str, Any]:
    """A plain copy: the source may reuse its mapping, and Dask looks for futures in a dict."""
    if not isinstance(job, Mapping):
        raise InputError(
            f'A job must be a mapping such as {{"cov": cov}}, not a {type(job).__name__}.'
        )
    require_known(job, "solve", "cov")
    if "cov" not in job:
        raise InputError('This job has no "cov".')
    return dict(job)


def _run(arguments: dict[str, Any]) -> _Answer:
    """What a worker does. Errors are returned, so that no executor logs or retries them."""
    try:
        with threads.single_threaded(), blas.ONE_THREAD.job():
            return solve_quietly(**arguments)
    except Exception as error:
        return Parcel(error), []


def _collect(number: int, future: Future[_Answer]) -> Result | Exception:
    try:
        answer, its_warnings = future.result()
        for warning in its_warnings:
            # Where warnings are errors, this one becomes the job's error.
            message = Message(f"Job {number}: ", message_of(warning))
            warnings.warn(RiskBudgetWarning(message, cause=warning.cause), stacklevel=3)
    except Exception as error:
        return error
    return answer.error if isinstance(answer, Parcel) else answer
