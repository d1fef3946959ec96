"""`ccd` and `newton`: one descent step, repeated until the residual is small.

    minimise c·σ(x) − π'x + η·sum(x) − λ·Σ b_i·ln x_i   within the bounds

With the coordinate sweep this is the paper's Algorithm 3. η is 0, unless sum(x) = 1 is a limit:
then it is found at each λ, since the total falls as η rises.
"""

from __future__ import annotations

import math

import numpy as np

from riskbudget._kernels.coordinate import Coordinates
from riskbudget._problem.certificate import Candidate, measure
from riskbudget._problem.problem import Problem
from riskbudget._solvers.lambda_search import ON_TARGET, total_gap
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.path import Patience, Point, StalledError
from riskbudget._solvers.roots import RootFinder
from riskbudget._solvers.steps import Step

# Steps at one λ before the problem itself is suspected, and that may bring no progress.
_SUSPECT_AFTER, _PATIENCE = 1000, 10_000

# Too low an η leaves the objective with no minimum. This total shows that it is too low.
_OVERSHOOT = 3.0

# Σx is kept up to date by additions, whose rounding adds up.
_REFRESH_EVERY = 200


class Descent:
    """x(λ) by repeating a step."""

    def __init__(self, problem: Problem, monitor: Monitor, step: Step) -> None:
        self._problem, self._monitor, self._step = problem, monitor, step
        self._eta_search = RootFinder(first_step=0.25)
        self.restart()

    def restart(self) -> None:
        self._x = self._problem.start.copy()
        self._product = self._problem.covariance.times(self._x)
        self._eta = self._lam = 0.0

    def at(self, position: float, accuracy: float) -> Point:
        region = self._problem.region
        if self._lam and region.is_unlimited and not region.invested:
            # With no limits, x(λ) is proportional to λ.
            self._x *= position / self._lam
            self._product *= position / self._lam
        self._lam = position
        if not region.invested:
            return self._descend(accuracy)

        points: list[Point] = []
        first, tolerance = self._eta, max(0.02 * accuracy, 1e-13)

        def shortfall(offset: float) -> float:
            self._eta = first + offset * position
            point = self._descend(max(accuracy, 0.01))
            while 0.0 < point.total < _OVERSHOOT and point.error > (
                needed := max(0.1 * abs(total_gap(point)), 0.1 * tolerance, 1e-13)
            ):
                point = self._descend(max(needed, 0.03 * min(point.error, 1.0)))
            points[:] = [point]
            return -total_gap(point)

        tolerance = min(tolerance, ON_TARGET) if accuracy < 1e-6 else tolerance
        for _ in range(5):
            if self._eta_search.find(shortfall, 0.0, tolerance, reach=1e12, steepest=1e4):
                miss = abs(total_gap(points[0]))
                return points[0]._replace(
                    error=max(points[0].error, miss, min(accuracy, tolerance))
                )
            first, self._eta_search.slope = self._eta, 1.0
        raise StalledError

    def _descend(self, accuracy: float) -> Point:
        problem, monitor, x = self._problem, self._monitor, self._x
        region = problem.region
        terms = Coordinates(
            problem.returns - self._eta,
            np.zeros(len(x)),
            self._lam * problem.budgets,
            region.lower,
            region.upper,
        )
        multipliers = np.full(int(region.invested), self._eta), np.empty(0)
        previous, patience, count = math.inf, Patience(_PATIENCE), 0
        while True:
            count += 1
            monitor.begin_iteration()
            self._step(terms, x, self._product)
            if monitor.iterations % _REFRESH_EVERY == 0:
                self._product = problem.covariance.times(x)
            candidate = Candidate(x.copy(), self._lam, *multipliers)
            point = monitor.judge(
                problem, self._lam, candidate, measure(problem, candidate, self._product)
            )
            if point.error <= accuracy or (
                region.invested and point.total > max(previous, _OVERSHOOT)
            ):
                return point
            previous = point.total
            if count == _SUSPECT_AFTER:
                monitor.suspect()
            patience.spend(point.error)
