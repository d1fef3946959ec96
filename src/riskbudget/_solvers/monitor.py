"""Watches one call: counts its work, reports progress, and enforces its limits."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from riskbudget._api.covariance_checks import indefinite
from riskbudget._base.errors import ConvergenceError
from riskbudget._base.types import FEASIBILITY, ROUNDING, Floats
from riskbudget._inputs.options import Options, Progress
from riskbudget._problem.certificate import Candidate, Measure
from riskbudget._problem.problem import Problem
from riskbudget._results.portfolio import Stats
from riskbudget._solvers.path import Point, RisklessError

#: A portfolio is riskless once hedging leaves this share of its volatility. The square is a few
#: hundred roundings, so less cannot be told from none.
RISKLESS = 3e-7

# Iterations with no better residual that show it to be at its rounding floor.
_SETTLED = 4

# A total this large, with no risk to show for it, is running off to infinity.
_RUNAWAY_TOTAL = 1e4


class Monitor:
    """Solvers report each iteration here, and so return to Python often enough to be stopped."""

    def __init__(self, problem: Problem, options: Options, started: float) -> None:
        self.options = options
        self.iterations = self.newton_steps = self.lambda_steps = 0
        #: Called when a solve is going badly. It raises if the problem is at fault.
        self.suspect: Callable[[], object] = lambda: None
        #: Whether to go on past portfolios with R(x) ≤ 0.
        self.allows_losses = False
        self._problem = problem
        self._started = started
        self._weights, self._residual = problem.start, math.inf
        self._least, self._idle = math.inf, 0

    def stats(self) -> Stats:
        covariance = self._problem.covariance
        counts = self.iterations, self.newton_steps, self.lambda_steps
        return Stats(covariance.products, covariance.sweeps, *counts, self._seconds())

    def begin_iteration(self) -> None:
        if self.iterations == self.options.max_iterations:
            raise self.failure(f"it reached max_iterations={self.iterations}", "Raise that limit")
        self.check_time()
        self.iterations += 1

    def check_time(self) -> None:
        limit = self.options.time_limit
        if limit is not None and self._seconds() > limit:
            raise self.failure(f"it reached time_limit={limit:g} s", "Raise that limit")

    def report(self, weights: Floats, residual: float, lam: float) -> None:
        self._weights, self._residual = weights, residual
        if self.options.callback is not None:
            self.options.callback(Progress(self.iterations, residual, lam, self._seconds()))

    def judge(
        self, problem: Problem, position: float, candidate: Candidate, measured: Measure
    ) -> Point:
        """Report a measured iterate and return it as a point, unless it shows Σ or c at fault."""
        x = candidate.weights
        if measured.gross > 0.0:
            share = measured.variance / measured.gross**2
            if share < -ROUNDING:
                raise indefinite(x * problem.covariance.volatilities, share, problem.assets.name)
            if share <= RISKLESS**2 or (
                measured.risk <= RISKLESS * problem.c * measured.gross
                and not self.allows_losses
                and _is_beyond_limits(problem, x, measured.total)
            ):
                raise RisklessError(x)
        self.report(x, measured.residual, candidate.lam)
        return Point(position, candidate, measured.risk, measured.total, self._error(measured))

    def _error(self, measured: Measure) -> float:
        """The residual, less what rounding explains once iterating no longer reduces it."""
        if measured.excess >= measured.residual:
            self._least, self._idle = math.inf, 0
        elif measured.residual < 0.98 * self._least:
            self._least, self._idle = measured.residual, 0
        else:
            self._idle += 1
        return (
            measured.excess if self._idle >= _SETTLED else max(measured.residual, measured.excess)
        )

    def failure(self, cause: str, advice: str) -> ConvergenceError:
        return ConvergenceError(
            f"The solver stopped with no certified portfolio: {cause}. The residual was"
            f" {self._residual:.1e} after {self.iterations:,} iterations. {advice}.",
            self._problem.labelled(self._weights.copy()),
            self._residual,
        )

    def _seconds(self) -> float:
        return time.perf_counter() - self._started


def _is_beyond_limits(problem: Problem, x: Floats, total: float) -> bool:
    """Whether R(x) ≤ 0 at x proves that the limits cannot keep the objective from falling."""
    if problem.region.invested:
        return problem.region.breach(x) <= FEASIBILITY
    return total > _RUNAWAY_TOTAL or problem.region.is_unlimited
