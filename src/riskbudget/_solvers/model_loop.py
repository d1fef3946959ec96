"""The loop of `subspace` and `bundle`. Each iteration

1. solves the problem, and finds λ, for a model of the risk;
2. reads the true risk once at that point, which judges it and improves the model.

The model keeps the barrier and the limits exact.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from riskbudget._problem.problem import Problem
from riskbudget._solvers.judge import Judge, Patience
from riskbudget._solvers.model import REACH, Model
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

_ModelT = TypeVar("_ModelT", bound=Model)


class ModelLoop(ABC, Generic[_ModelT]):
    """`solve` finds λ as it goes. `at` holds it fixed, which makes this a path too."""

    finds_lambda = True

    def __init__(self, problem: Problem, judge: Judge, model: _ModelT) -> None:
        self._problem, self._judge, self._model = problem, judge, model
        # The t of expected returns, or a ν, may be far off however little the weights move.
        has_scalars = model.finds_t or problem.trackings
        self._trusts_settling = not (problem.region.invested or has_scalars or judge.careful)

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
        notes = list[float]()
        while True:
            self._judge.monitor.begin_iteration()
            point = model.at(nominal)
            if self._has_settled(point, notes):
                return point
            point = self._advance(point)
            if point.error <= accuracy:
                return point
            self._tighten(point, patience)

    @abstractmethod
    def restart(self) -> None: ...

    @abstractmethod
    def _advance(self, point: Point) -> Point:
        """Improve the model by its own point, and return that as the true risk judges it."""

    @property
    @abstractmethod
    def _idleness(self) -> float:
        """The share of an iteration that counts against the patience, if its error has not fallen.

        A growing model is progress too, though the error may not show it for a long time.
        """

    def _may_be_last(self, point: Point) -> bool:
        """Whether the next iterate may be the answer."""
        return point.error <= NEARLY_DONE * self._judge.tol

    def _loosest(self, point: Point) -> float:
        """The accuracy that the next model must at least have."""
        return self._model.accuracy

    def _has_settled(self, point: Point, notes: list[float]) -> bool:
        """Whether the search needs no more of this λ. `notes` last through its iterations."""
        return False

    def _tighten(self, point: Point, patience: Patience) -> None:
        """Ask more of the next model, as this point is not yet the answer."""
        model = self._model
        patience.spend(point.error, self._idleness)
        model.accuracy = min(self._loosest(point), FORCING * point.error)
        model.is_final |= self._may_be_last(point)
