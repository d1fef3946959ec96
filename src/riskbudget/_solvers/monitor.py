"""Watches one call: counts its work, reports progress, and enforces the user's limits on it."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from riskbudget._base.types import Floats
from riskbudget._problem.problem import Problem
from riskbudget._solvers.options import Options, Progress
from riskbudget._solvers.stats import Stats

# A factorisation reuses what it has read, so it makes about this many multiplications in the time
# that a product takes for one.
_REUSE = 10.0


@dataclass(eq=False)
class Interruption(Exception):
    """The call has reached the option of this name and value. No other attempt may follow."""

    option: str
    value: float


class OutOfWork(Exception):
    """The work inside `Monitor.bounded` has reached its bound."""


class Monitor:
    """Methods report each iteration here, and so return to Python often enough to be stopped."""

    def __init__(self, problem: Problem, options: Options, started: float) -> None:
        self.options = options
        self.iterations = self.newton_steps = self.lambda_steps = 0
        #: The last iterate and its residual, for a `ConvergenceError`.
        self.weights, self.residual = problem.start, math.inf
        self._risk, self._started = problem.risk, started
        self._multiplications = 0.0
        self._must_stop: Callable[[], bool] | None = None

    @property
    def work(self) -> float:
        """The work so far, in entries of a product. It is counted, so that answers repeat."""
        risk = self._risk
        return (risk.products + risk.sweeps) * risk.entries + self._multiplications / _REUSE

    def stats(self) -> Stats:
        counts = self.iterations, self.newton_steps, self.lambda_steps
        return Stats(self._risk.products, self._risk.sweeps, *counts, self._seconds())

    def silent(self) -> Monitor:
        """A monitor under the same limits, for the diagnosis: its work is not the method's."""
        other = copy.copy(self)
        other.options = replace(self.options, callback=None)
        return other

    @contextmanager
    def bounded(self, must_stop: Callable[[], bool] | None) -> Iterator[None]:
        """Raise OutOfWork from the work within, as soon as `must_stop` says so."""
        outer, self._must_stop = self._must_stop, must_stop
        try:
            yield
        finally:
            self._must_stop = outer

    def begin_iteration(self) -> None:
        if self.iterations >= (self.options.max_iterations or math.inf):
            raise Interruption("max_iterations", self.iterations)
        self.check_time()
        self._check_work()
        self.iterations += 1

    def begin_lambda_step(self) -> None:
        self.lambda_steps += 1
        self.check_time()

    def count_newton_steps(self, steps: int, multiplications_each: float) -> None:
        self.newton_steps += steps
        self._multiplications += steps * multiplications_each
        self._check_work()

    def check_time(self) -> None:
        if self.options.time_limit is not None and not self.seconds_left():
            raise Interruption("time_limit", self.options.time_limit)

    def seconds_left(self) -> float:
        return max((self.options.time_limit or math.inf) - self._seconds(), 0.0)

    def report(self, weights: Floats, residual: float, lam: float) -> None:
        self.weights, self.residual = weights, residual
        if self.options.callback is not None:
            self.options.callback(Progress(self.iterations, residual, lam, self._seconds()))

    def _check_work(self) -> None:
        if (must_stop := self._must_stop) is not None:
            # To tell, it may solve another problem under this monitor.
            with self.bounded(None):
                if must_stop():
                    raise OutOfWork

    def _seconds(self) -> float:
        return time.perf_counter() - self._started
