"""The loop of `subspace`. In variance form, with t = σ(x)/c and κ = t·λ, the problem is

    minimise ½·x'Σx − t·π'x − κ·Σ b_i·ln x_i   over the region

Each iteration
1. solves it, and finds λ, for a model of Σ around the last iterate;
2. multiplies Σ by the step, which gives the true gradient and one more factor for the model.

That is a quasi-Newton method whose model keeps the barrier and the limits exact.
docs/how-it-works.md derives it.
"""

from __future__ import annotations

import math

import numpy as np

from riskbudget._base.types import EPSILON, FEASIBILITY
from riskbudget._inputs.shapes import norm
from riskbudget._problem.certificate import measure
from riskbudget._problem.problem import Problem
from riskbudget._solvers.judge import Judge, Patience
from riskbudget._solvers.search.lambda_search import MARGIN, LambdaSearch
from riskbudget._solvers.search.path import Point
from riskbudget._solvers.search.plateau import is_on_plateau, nearest_to_risk
from riskbudget._solvers.subspace.basis import Basis
from riskbudget._solvers.subspace.model import REACH, Model

#: The model is solved to this share of the last residual, about what the next one will be.
FORCING = 0.01

# About the residual of yesterday's answer. That of a cold start is about 1.
_WARM_RESIDUAL = 1e-3

# An iterate may be the last if its residual is forecast to be within this many times tol.
_NEARLY_DONE = 10.0

# How many models may find no λ before all λ are surveyed.
_MOST_MISSES = 4

# A total will not reach 1 once a step is under this share of the last, and that share of the miss.
_SETTLING, _SETTLED = 0.3, 0.05

# Iterations that may bring no progress. A growing basis is progress too, though the error may not
# show it for a long time, so such an iteration counts for only a share of one.
_PATIENCE, _GROWING = 25, 0.03

# Σ is factorised at once up to this rank, and otherwise not before the basis has so many factors.
_FEW_FACTORS, _MANY_FACTORS = 32, 48

# A basis of k factors has cost about n·k³ to grow, and the exact factors would cost about 4·n·rank²
# to solve on. So at k = rank to this power, switching wastes only a part of what it then spends.
_BREAK_EVEN_POWER = 2 / 3

# A factor model up to this rank is factorised as soon as hedges leave that large a residual.
_SOME_FACTORS, _HEDGED_RESIDUAL = 100, 10.0


class Subspace:
    """`solve` finds λ as it goes. `at` holds it fixed, which makes this a path too."""

    finds_lambda = True

    def __init__(self, problem: Problem, judge: Judge, *, exact_lambda: bool) -> None:
        self._problem, self._judge = problem, judge
        self._basis = basis = Basis(problem)
        covariance, x = problem.covariance, problem.start
        self._x, self._product = x, covariance.times(x)
        if covariance.rank <= _FEW_FACTORS:
            basis.make_exact()
        else:
            basis.extend(x, np.zeros(len(x)), self._product - covariance.specific * x)
        self._model = Model(problem, judge, basis, exact_lambda=exact_lambda)
        self._model.recenter(x, self._product)
        self._residual = self._forecast = 1.0
        self._last_error = math.inf
        self._start_product = self._product
        # The t of expected returns, or a ν, may be far off however little the weights move.
        has_scalars = problem.has_returns or problem.trackings
        self._trusts_settling = not (
            exact_lambda or problem.region.invested or has_scalars or judge.careful
        )

    def restart(self) -> None:
        self._x, self._product = self._problem.start, self._start_product
        self._model.restart()
        self._model.recenter(self._x, self._product)

    def solve(self, search: LambdaSearch, nominal: float) -> Point | None:
        """The answer, with λ found on each model in turn; None where the models have no λ."""
        model, patience = self._model, Patience(_PATIENCE)
        model.accuracy = FORCING * (_WARM_RESIDUAL if self._problem.is_warm else 1.0)
        misses, gap, on_plateau = 0, 0.0, False
        while search.has_one_root or misses <= _MOST_MISSES:
            self._judge.monitor.begin_iteration()
            tolerance = search.tolerance if model.is_final else model.accuracy
            point = search.approach(model, nominal, tolerance, REACH)
            found = abs(search.gap(point)) <= max(tolerance, search.tolerance)
            if found and on_plateau:
                point = nearest_to_risk(model, search, point)
            point = self._advance(point)
            nominal, last_gap, gap = point.nominal, gap, abs(search.gap(point))
            if not found:
                # Beside a close hedge λ is far off, but each model brings it much nearer.
                misses += gap > last_gap - 0.5 * REACH
                patience.spend(math.inf)
            elif not model.is_final or point.error > (1.0 - MARGIN) * self._judge.tol:
                self._tighten(point, patience)
            elif on_plateau or not is_on_plateau(model, search, point):
                return point
            else:
                on_plateau, patience = True, Patience(_PATIENCE)
        return None

    def at(self, nominal: float, accuracy: float) -> Point:
        model, patience = self._model, Patience(_PATIENCE)
        model.accuracy, model.is_final = FORCING * accuracy, True
        moved = 0.0
        while True:
            self._judge.monitor.begin_iteration()
            point = model.at(nominal)
            moved, before = norm(point.candidate.weights - self._x, 1), moved
            # All that the search needs of such a point is the side of 1 that its total is on.
            if self._trusts_settling and _has_settled(point, moved, before):
                return point
            point = self._advance(point)
            if point.error <= accuracy:
                return point
            self._tighten(point, patience)

    def _tighten(self, point: Point, patience: Patience) -> None:
        """Ask more of the next model, as this point is not yet the answer."""
        model, is_exact = self._model, self._basis.is_exact
        patience.spend(point.error, 1.0 if is_exact else _GROWING)
        # An error that has not fallen may be the model's own, whatever its accuracy promised.
        ceiling = model.accuracy if point.error < self._last_error else 0.5 * model.accuracy
        model.accuracy, self._last_error = min(ceiling, FORCING * point.error), point.error
        is_near = min(point.error, self._forecast) <= _NEARLY_DONE * self._judge.tol
        # With a ν to find as well, an exact model takes too many solves to do them all in full.
        model.is_final |= is_near or (is_exact and not self._problem.trackings)

    def _advance(self, point: Point) -> Point:
        """Move to the model's point, and return it as Σ itself judges it.

        Σ·step gives a new factor and, by addition, Σx. But only a product with x itself is exact
        enough to certify. So an iterate that is forecast to be the answer gets that one instead.
        """
        problem, basis, candidate = self._problem, self._basis, point.candidate
        x, tol, measured, exposure = candidate.weights, self._judge.tol, None, 0.0
        if not basis.is_exact and self._forecast > tol:
            product = self._product.copy()
            exposure = basis.extend(x - self._x, product)
            measured = measure(problem, candidate, product)
        if measured is None or measured.excess <= tol:
            product = problem.covariance.times(x)
            measured = measure(problem, candidate, product)
        if not basis.is_exact and self._is_slow(measured.residual) and basis.exact_fits():
            basis.make_exact()
            exposure = 0.0

        # The next residual is forecast to fall by as much as this one did.
        self._forecast = measured.residual * measured.residual / max(self._residual, EPSILON)
        self._residual = measured.residual
        point = self._judge.point(point.nominal, candidate, measured)
        self._x, self._product = x, product
        self._model.recenter(x, product, exposure)
        return point

    def _is_slow(self, residual: float) -> bool:
        """Whether the exact factors would now be quicker than more of the basis."""
        size, rank = self._basis.size, self._problem.covariance.rank
        if rank <= _SOME_FACTORS < self._problem.count and size > 2 and residual > _HEDGED_RESIDUAL:
            return True
        return size >= min(max(_MANY_FACTORS, rank**_BREAK_EVEN_POWER), rank)


def _has_settled(point: Point, moved: float, before: float) -> bool:
    """Whether the last two steps show that the total will stay clear of 1."""
    miss = abs(point.total - 1.0)
    return miss > FEASIBILITY and moved < min(_SETTLING * before, _SETTLED * miss)
