"""`subspace`: the model of Σ gains a factor from each product.

Each iteration multiplies Σ by its step, which gives the true gradient and that factor. It is a
quasi-Newton method, and docs/how-it-works.md derives it.
"""

from __future__ import annotations

import math

import numpy as np

from riskbudget._base.reductions import norm
from riskbudget._base.types import EPSILON, FEASIBILITY, Floats
from riskbudget._problem.certificate import Assessment, assess
from riskbudget._problem.problem import Problem
from riskbudget._solvers.basis import FEW_FACTORS, Basis
from riskbudget._solvers.judge import Judge
from riskbudget._solvers.model import Accuracy
from riskbudget._solvers.model_loop import FORCING, GROWING, NEARLY_DONE, SETTLED, ModelLoop
from riskbudget._solvers.search.path import Point
from riskbudget._solvers.subspace.model import QuadraticModel

# Steps are settling once each is under this share of the last.
_SETTLING = 0.3

# At this accuracy the weights move so little that the dual's Hessian is extended, not rebuilt.
_NEAR = 1e-3

# A factor model up to this rank is factorised as soon as hedges leave that large a residual.
_SOME_FACTORS, _HEDGED_RESIDUAL = 100, 10.0

# A rough copy of Σ pays for itself in about this many products. A solve has as many to go if it
# has made them, and has not half of its digits.
_LONG = 12

# Rough products leave an error in Σx in proportion to their steps. A true one removes it each time
# that the residual has fallen to this share of its peak, long before that error could matter.
_CORRECTED_AT = 1e-4


class Subspace(ModelLoop[QuadraticModel]):
    """The default method for a covariance."""

    def __init__(self, problem: Problem, judge: Judge, *, exact_lambda: bool) -> None:
        self._basis = basis = Basis(problem, len(problem.region.balls))
        covariance, x = problem.covariance, problem.start
        self._x, self._product = x, covariance.times(x)
        if covariance.rank <= FEW_FACTORS:
            basis.make_exact()
        else:
            basis.extend(x, np.zeros(len(x)), self._product - covariance.specific * x)
        model = QuadraticModel(problem, judge, basis, self._product, exact_lambda=exact_lambda)
        super().__init__(problem, judge, model)
        self._residual = self._forecast = 1.0
        self._last_error = math.inf
        self._start_product = self._product
        self._has_copied = False
        #: The largest residual that a rough product has stepped from, since the last true Σx.
        self._peak = 0.0

    def restart(self) -> None:
        super().restart()
        self._x, self._product = self._problem.start, self._start_product
        self._model.restart(self._product)

    @property
    def _idleness(self) -> float:
        return 1.0 if self._basis.is_exact else GROWING

    def _tightened(self, accuracy: Accuracy, point: Point) -> Accuracy:
        has_fallen, self._last_error = point.error < self._last_error, point.error
        # An error that has not fallen may be the model's own, whatever its accuracy promised.
        residual = min(accuracy.residual * (1.0 if has_fallen else 0.5), FORCING * point.error)
        is_near = min(point.error, self._forecast) <= NEARLY_DONE * self._judge.tol
        # With a ν to find as well, an exact model takes too many solves to do them all in full.
        is_exact = self._basis.is_exact and not self._problem.trackings
        return Accuracy(residual, accuracy.is_final or is_near or is_exact)

    def _watched(self, point: Point) -> float:
        """The length of the step to the point."""
        return norm(point.candidate.weights - self._x, 1)

    def _has_settled(self, miss: float, history: list[float]) -> bool:
        before = history[-2] if len(history) > 1 else 0.0
        return miss > FEASIBILITY and history[-1] < min(_SETTLING * before, SETTLED * miss)

    def _advance(self, point: Point, accuracy: Accuracy) -> tuple[Point, Accuracy]:
        """Move to the model's point, and return it as Σ itself judges it.

        Σ·step gives a new factor and, by addition, Σx. But only a product with x itself is exact
        enough to certify. So an iterate that is forecast to be the answer gets that one instead.
        """
        problem, basis, candidate = self._problem, self._basis, point.candidate
        x, tol, assessed, exposure = candidate.weights, self._judge.tol, None, 0.0
        if not basis.is_exact and self._forecast > tol:
            self._copy_once_long()
            product = self._product.copy()
            exposure = basis.extend(x - self._x, product)
            assessed = assess(problem, candidate, product)
        if assessed is None or assessed.excess <= tol or self._is_too_rough(x, product, assessed):
            product, self._peak = problem.covariance.times(x), 0.0
            assessed = assess(problem, candidate, product)
        if not basis.is_exact and self._is_slow(assessed.residual) and basis.exact_fits():
            basis.make_exact()
            exposure = 0.0

        # The next residual is forecast to fall by as much as this one did.
        self._forecast = assessed.residual * assessed.residual / max(self._residual, EPSILON)
        self._residual = assessed.residual
        point = self._judge.point(point.nominal, candidate, assessed)
        self._x, self._product = x, product
        self._model.recenter(x, product, exposure, is_near=accuracy.residual < _NEAR)
        return point, accuracy

    def _copy_once_long(self) -> None:
        """Have the basis take its products from a rough copy of Σ, once the solve proves long."""
        basis, is_far = self._basis, self._residual > math.sqrt(self._judge.tol)
        if basis.size >= _LONG and is_far and not self._has_copied:
            basis.rough, self._has_copied = self._problem.covariance.rough_copy(), True
        if basis.rough is not None:
            self._peak = max(self._peak, self._residual)

    def _is_too_rough(self, x: Floats, product: Floats, assessed: Assessment) -> bool:
        """Whether the errors of rough products in product = Σx call for a true one."""
        if (rough := self._basis.rough) is None:
            return self._peak > 0.0
        if not rough.resolves(x, product):
            self._basis.rough = None
            return True
        return assessed.residual < _CORRECTED_AT * self._peak

    def _is_slow(self, residual: float) -> bool:
        """Whether the exact factors would now be quicker than more of the basis."""
        size, rank = self._basis.size, self._problem.covariance.rank
        if rank <= _SOME_FACTORS < self._problem.count and size > 2 and residual > _HEDGED_RESIDUAL:
            return True
        return self._basis.has_paid_for_exact or self._model.overstates_tracking
