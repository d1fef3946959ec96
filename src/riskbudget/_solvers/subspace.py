"""The default method: the coordinate formula on a growing factor model of Σ.

In variance form, with t = σ(x)/c and κ = t·λ, the problem is

    minimise ½·x'Σx − t·π'x − κ·Σ b_i·ln x_i   over the region

Each iteration
1. solves it, and finds λ, for the model FF' + diag(d) around the last iterate;
2. multiplies Σ by the step, which gives the true gradient and one more factor of F.

That is a quasi-Newton method whose model keeps the barrier and the limits exact. Where the model's
λ does not settle, the search runs outside instead, on converged solutions at each λ.
"""

from __future__ import annotations

import numpy as np

from riskbudget._base.types import EPSILON
from riskbudget._problem.certificate import measure
from riskbudget._problem.problem import Problem
from riskbudget._solvers.basis import Basis
from riskbudget._solvers.lambda_search import ON_TARGET, LambdaSearch
from riskbudget._solvers.model_path import REACH, ModelPath
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.path import Patience, Point

# The model is solved to this share of the last residual, about what the next one will be.
_FORCING = 0.01

# About the residual of yesterday's answer. A cold start's is about 1.
_WARM_RESIDUAL = 1e-3

# How exactly an iterate that may be the last meets a total of 1.
_FINAL_GAP = 5e-13

# How many models may find no λ.
_MOST_MISSES = 4

# Iterations on the exact model that may bring no progress.
_PATIENCE = 25

# Up to this rank, Σ is factorised outright; up to the next, as soon as hedges slow the basis.
_FEW_FACTORS, _SOME_FACTORS = 32, 100


class Subspace:
    """x(λ) for Σ itself. With `exact`, positions are λ."""

    def __init__(self, problem: Problem, monitor: Monitor, tol: float, *, exact: bool) -> None:
        self._problem, self._monitor, self._tol = problem, monitor, tol
        self._basis = basis = Basis(problem)
        covariance = problem.covariance
        self._x, self._product = problem.start, covariance.times(problem.start)
        if covariance.rank <= _FEW_FACTORS:
            basis.make_exact()
        else:
            common = self._product - covariance.specific * self._x
            basis.extend(self._x, np.zeros(len(common)), common)
        self._model = ModelPath(problem, monitor, basis, exact=exact)
        self._model.recenter(self._x, self._product)
        self._residuals = [1.0, 1.0]

    def restart(self) -> None:
        self._x = self._problem.start
        self._product = self._problem.covariance.times(self._x)
        self._model.restart()
        self._model.recenter(self._x, self._product)

    def strengthen(self) -> bool:
        """After a stall, start again on the exact factors of Σ. False if that cannot be done."""
        if stronger := self._basis.can_be_exact:
            self._basis.make_exact()
        self.restart()
        return stronger

    def at(self, position: float, accuracy: float) -> Point:
        patience = Patience(_PATIENCE)
        self._model.accuracy, self._model.is_final = min(_FORCING * accuracy, 1e-7), True
        while True:
            self._monitor.begin_iteration()
            point = self._advance(self._model.at(position, accuracy))
            if point.error <= accuracy:
                return point
            self._model.accuracy = min(0.5 * self._model.accuracy, _FORCING * point.error)
            patience.spend(point.error, self._idle_cost())

    def shortcut(self, search: LambdaSearch, position: float) -> Point | None:
        """The answer, with λ found on each model in turn; None where that does not settle."""
        model, patience = self._model, Patience(_PATIENCE)
        model.accuracy = _FORCING * (_WARM_RESIDUAL if self._problem.is_warm else 1.0)
        model.is_final, misses, on_plateau = False, 0, False
        gap = 0.0
        while misses <= _MOST_MISSES:
            self._monitor.begin_iteration()
            tolerance = min(search.tolerance, _FINAL_GAP) if model.is_final else model.accuracy
            tolerance = max(tolerance, on_plateau * ON_TARGET)
            point, found = search.locate(model, position, tolerance, REACH)
            found = found or abs(search.gap(point)) <= search.tolerance
            if on_plateau and found:
                point = search.nearest_to_risk(model, point)
            point = self._advance(point)
            position, before, gap = point.position, gap, abs(search.gap(point))
            if not found:
                # Beside a close hedge λ is far off, but each model brings it much nearer.
                misses += gap > before - 0.5 * REACH
                continue
            if model.is_final and point.error <= 0.8 * self._tol:
                if on_plateau or not search.is_on_plateau(model, point):
                    return point
                on_plateau, patience = True, Patience(_PATIENCE)
                continue
            model.accuracy = min(0.5 * model.accuracy, _FORCING * point.error)
            expected = min(point.error, self._expected_residual())
            if expected <= 10.0 * self._tol or model.accuracy <= ON_TARGET or self._basis.is_exact:
                model.is_final = True
            patience.spend(point.error, self._idle_cost())
        return None

    def _idle_cost(self) -> float:
        # A growing basis is progress too, though the error may not show it for a long time.
        return 1.0 if self._basis.is_exact else 0.03

    def _expected_residual(self) -> float:
        before, last = self._residuals
        return last * last / before

    def _is_slow(self, residual: float) -> bool:
        """Whether the exact factors would now be quicker than more of the basis."""
        size, rank = self._basis.size, self._problem.covariance.rank
        if rank <= _SOME_FACTORS < self._problem.assets.count and size > 2 and residual > 10.0:
            return True
        return size >= min(max(48, rank // 5), rank)

    def _advance(self, point: Point) -> Point:
        """Move to the model's point, and return it as Σ itself judges it."""
        problem, basis, candidate = self._problem, self._basis, point.candidate
        covariance, x = problem.covariance, candidate.weights
        exposure, measured = 0.0, None
        # The certificate needs a product with x itself, which can stand in for the last step's.
        if basis.is_exact or self._expected_residual() <= 0.5 * self._tol:
            product = covariance.times(x)
            measured = measure(problem, candidate, product)
        if not basis.is_exact and (measured is None or measured.residual > 0.8 * self._tol):
            running = self._product.copy()
            exposure = basis.extend(x - self._x, running)
            if measured is None:
                product, measured = running, measure(problem, candidate, running)
                if measured.excess <= self._tol:
                    product = covariance.times(x)
                    measured = measure(problem, candidate, product)
            if basis.can_be_exact and self._is_slow(measured.residual):
                basis.make_exact()
                exposure = 0.0
        assert measured is not None
        self._residuals = [max(self._residuals[1], EPSILON), measured.residual]
        point = self._monitor.judge(problem, point.position, candidate, measured)
        self._x, self._product = x, product
        self._model.recenter(x, product, exposure)
        return point
