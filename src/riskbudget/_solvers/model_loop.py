"""The loop of `subspace` and `bundle`. Each iteration

1. solves the problem, and finds λ, for a model of the risk;
2. reads the true risk once at that point, which judges it and improves the model.

The model keeps the barrier and most limits exact. It approaches a convex set or a cap on a second
risk by cuts, and each iteration adds one.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import partial
from typing import Generic, TypeVar

from riskbudget._problem.certificate import certify
from riskbudget._problem.problem import Problem
from riskbudget._solvers.failures import Diverged
from riskbudget._solvers.judge import Judge, Patience
from riskbudget._solvers.model import REACH, Accuracy, Model
from riskbudget._solvers.outside.approximation import Outside
from riskbudget._solvers.search.lambda_search import MARGIN, LambdaSearch
from riskbudget._solvers.search.path import Point
from riskbudget._solvers.search.plateau import is_on_plateau, nearest_to_risk

#: The model is solved to this share of the last residual, about what the next one will be.
FORCING = 0.01

# About the residual of yesterday's answer. That of a cold start is about 1.
_WARM_RESIDUAL = 1e-3

#: An iterate may be the last if its residual is expected to be within this many times tol.
NEARLY_DONE = 10.0

# How many models may find no λ before all λ are surveyed.
_MOST_MISSES = 4

#: A total will not reach 1 once it moves by less than this share of its miss.
SETTLED = 0.05

# Iterations that may bring no progress.
_PATIENCE = 25

# The same under a convex set. One with many faces needs many cuts before any shows.
_SET_PATIENCE = 100

#: The idleness of an iteration that adds a factor or a cut. The error may lag by hundreds.
GROWING = 0.03

# A weight this small beside its start is one that a convex set leaves no room for.
_VANISHED = 1e-60

_ModelT = TypeVar("_ModelT", bound=Model)


class ModelLoop(ABC, Generic[_ModelT]):
    """The loop has two forms: `solve` finds λ as it goes, and `at` holds λ fixed, as a path."""

    def __init__(self, problem: Problem, judge: Judge, model: _ModelT) -> None:
        self._problem, self._judge, self._model = problem, judge, model
        region = problem.region
        self._outside = Outside(problem) if region.sets or region.caps else None
        #: Whether `solve` may be used. Early cuts of a convex set allow far too much for it.
        self.finds_lambda = not region.sets
        # The t of expected returns, a ν or the cuts may be far off however little the weights move.
        has_scalars = model.finds_t or problem.trackings or self._outside
        seeks_total = not (problem.region.invested or problem.target)
        self._trusts_settling = seeks_total and not (has_scalars or judge.careful)

    def solve(self, search: LambdaSearch, nominal: float) -> Point | None:
        """The answer, with λ found on each model in turn; None where the models have no λ."""
        accuracy = Accuracy(FORCING * (_WARM_RESIDUAL if self._problem.is_warm else 1.0), False)
        patience, misses, gap, on_plateau = Patience(_PATIENCE), 0, 0.0, False
        while search.has_one_root or misses <= _MOST_MISSES:
            self._judge.monitor.begin_iteration()
            curve = partial(self._model.at, accuracy=accuracy)
            tolerance = search.tolerance if accuracy.is_final else accuracy.residual
            # The kernel's gap is this one only to first order, so it is held to a share.
            point = self._model.root(nominal, accuracy, search.equation(0.5 * tolerance, REACH))
            point = point or search.approach(curve, nominal, tolerance, REACH)
            found = abs(search.gap(point)) <= max(tolerance, search.tolerance)
            if found and on_plateau:
                point = nearest_to_risk(curve, search, point)
            point, accuracy = self._improve(point, accuracy)
            nominal, last_gap, gap = point.nominal, gap, abs(search.gap(point))
            if not found:
                # Beside a close hedge λ is far off, but each model brings it much nearer.
                misses += gap > last_gap - 0.5 * REACH
                patience.spend(math.inf)
            elif not accuracy.is_final or point.error > (1.0 - MARGIN) * self._judge.tol:
                patience.spend(point.error, self._wait)
                accuracy = self._tightened(accuracy, point)
            elif on_plateau or not is_on_plateau(curve, search, point):
                return point
            else:
                on_plateau, patience = True, Patience(_PATIENCE)
        return None

    def at(self, nominal: float, allowed: float) -> Point:
        """The minimiser at this λ, to the error allowed, or until its total has settled off 1."""
        if self._outside is not None and self._problem.region.sets:
            return self._within_sets(self._outside, nominal, allowed)
        accuracy, patience = Accuracy(FORCING * allowed, True), Patience(_PATIENCE)
        history = list[float]()
        while True:
            self._judge.monitor.begin_iteration()
            point = self._model.at(nominal, accuracy)
            history.append(self._watched(point))
            if self._trusts_settling and self._has_settled(abs(point.total - 1.0), history):
                return point
            point, accuracy = self._improve(point, accuracy)
            if point.error <= allowed:
                return point
            patience.spend(point.error, self._wait)
            accuracy = self._tightened(accuracy, point)

    def _within_sets(self, outside: Outside, nominal: float, allowed: float) -> Point:
        """`at` under a convex set, whose breach need not fall to rounding."""
        judge, problem, accuracy = self._judge, self._problem, Accuracy(FORCING * allowed, True)
        budgeted, patience, last = problem.budgets > 0.0, judge.patience(_SET_PATIENCE), math.inf
        while True:
            judge.monitor.begin_iteration()
            point = self._model.at(nominal, accuracy)
            # The barrier would push these weights up for ever against cuts that hold them at 0.
            if not (point.candidate.weights > _VANISHED * problem.start)[budgeted].all():
                raise Diverged
            point, _ = self._improve(point, accuracy)
            breach = outside.set_breach(point.candidate.weights)
            error = max(point.error, judge.breach_error(breach, at_rest=breach >= last))
            if error <= allowed <= judge.tol:
                # The certificate tests the normals in its own way, further from the set.
                proof = certify(problem, point.candidate, free_total=True)
                error = max(error, proof.assessment.excess)
            if error <= allowed:
                return point._replace(error=error)
            # With a tiny budget the residual stays huge to the very end, while the breach falls.
            patience.spend(min(error, breach) or error)
            accuracy, last = Accuracy(min(accuracy.residual, FORCING * error), True), breach

    def _improve(self, point: Point, accuracy: Accuracy) -> tuple[Point, Accuracy]:
        """`_advance`, with a new cut for each limit that is approached from outside."""
        if (outside := self._outside) is None:
            return self._advance(point, accuracy)
        candidate, self._model.outer = outside.cut_off(point.candidate)
        point, accuracy = self._advance(point._replace(candidate=candidate), accuracy)
        self._model.take_outer()
        error = self._judge.breach_error(outside.cap_miss, at_rest=False)
        return point._replace(error=max(point.error, error)), accuracy

    @property
    def _wait(self) -> float:
        """The `_idleness`, unless the cuts of a cap are still growing."""
        return GROWING if self._outside and self._outside.is_growing else self._idleness

    def restart(self) -> None:
        """Go back to the problem's start, and forget the multipliers. Each method adds its part."""
        if self._outside is not None:
            self._model.outer = self._outside.restart()

    @abstractmethod
    def _advance(self, point: Point, accuracy: Accuracy) -> tuple[Point, Accuracy]:
        """Improve the model by its own point, which was solved to this accuracy.

        Returns the point as the true risk judges it, and the least accuracy that the next needs.
        """

    @property
    @abstractmethod
    def _idleness(self) -> float:
        """The share of an iteration that counts against the patience, if its error has not fallen.

        A growing model is progress too, though the error may not show it for a long time.
        """

    @abstractmethod
    def _tightened(self, accuracy: Accuracy, point: Point) -> Accuracy:
        """What to ask of the next model, as this point is not yet the answer."""

    @abstractmethod
    def _watched(self, point: Point) -> float:
        """The figure of a model's point that shows whether the iterates are settling."""

    @abstractmethod
    def _has_settled(self, miss: float, history: list[float]) -> bool:
        """Whether the figures watched at this λ show that the total will go on missing 1."""
