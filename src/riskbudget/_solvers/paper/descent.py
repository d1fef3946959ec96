"""`ccd` and `newton`: one descent step, repeated until the residual is small.

    minimise c·σ(x) − π'x + η·sum(x) − λ·Σ b_i·ln x_i   within the bounds

With the coordinate sweep for its step, this is the paper's Algorithm 3. η is the multiplier of
sum(x) = 1, and is 0 unless the formulation is scale-free.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from riskbudget._kernels.coordinate import Coordinates
from riskbudget._problem.certificate import Candidate, assess
from riskbudget._problem.problem import Problem
from riskbudget._solvers.failures import Stalled
from riskbudget._solvers.judge import Judge
from riskbudget._solvers.paper.steps import Iterate, Step
from riskbudget._solvers.search.lambda_search import ON_TARGET, refine
from riskbudget._solvers.search.path import Point
from riskbudget._solvers.search.roots import RootFinder

# Steps at one λ that may bring no progress.
_PATIENCE = 1250

# Too low an η leaves the objective with no minimum. A total that passes this shows as much.
_OVERSHOOT = 3.0

# η is sought within this many times λ.
_ETA_REACH = 1e12

# The total's error, as a share of the accuracy asked for, and the least that rounding allows.
_TOTAL_SHARE, _ROUNDED_TOTAL = 0.02, 1e-13


class Descent:
    """The path x(λ), found by repeating a step."""

    def __init__(self, problem: Problem, judge: Judge, step: Step) -> None:
        self._problem, self._judge, self._step = problem, judge, step
        self.restart()

    def restart(self) -> None:
        self._iterate = Iterate(self._problem)
        self._lam = 0.0

    def at(self, lam: float, accuracy: float, eta: float = 0.0) -> Point:
        problem, judge, iterate = self._problem, self._judge, self._iterate
        region = problem.region
        if self._lam and region.is_unlimited and not region.invested:
            # With no limits, x(λ) is proportional to λ.
            iterate.scale(lam / self._lam)
        self._lam = lam
        linear, no_penalty = problem.returns - eta, np.zeros(problem.count)
        terms = Coordinates(linear, no_penalty, lam * problem.budgets, region.lower, region.upper)
        multipliers = np.full(int(region.invested), eta)
        patience, total = judge.patience(_PATIENCE), math.inf
        while True:
            judge.monitor.begin_iteration()
            iterate.take(self._step, terms)
            candidate = Candidate(iterate.x.copy(), lam, multipliers, {})
            point = judge.point(lam, candidate, assess(problem, candidate, iterate.product))
            if point.error <= accuracy:
                return point
            if region.invested and point.total > max(total, _OVERSHOOT):
                # All that the search for η needs of this point is that its total is too high.
                return point._replace(error=0.0)
            total = point.total
            patience.spend(point.error)


class InvestedDescent:
    """The path x(λ) with sum(x) = 1. The total falls as η rises, so η is found at each λ."""

    def __init__(self, descent: Descent, tol: float) -> None:
        self._descent, self._tol, self._roots = descent, tol, RootFinder()
        self._eta = 0.0

    def restart(self) -> None:
        self._descent.restart()
        self._eta = 0.0

    def at(self, lam: float, accuracy: float) -> Point:
        tolerance = max(_TOTAL_SHARE * accuracy, _ROUNDED_TOTAL)
        if accuracy <= self._tol:
            # It may be the answer, whose total must be 1 however loose tol is.
            tolerance = min(tolerance, ON_TARGET)

        def shortfall(offset: float) -> tuple[float, Point]:
            solve = partial(self._descent.at, eta=self._eta + offset * lam)
            point = refine(solve, lambda point: point.total_gap, tolerance, tolerance, lam)
            return -point.total_gap, point

        point, is_root, _ = self._roots.find(shortfall, tolerance, _ETA_REACH)
        if not is_root:
            raise Stalled
        self._eta = point.candidate.rows.item()
        return point._replace(error=accuracy)
