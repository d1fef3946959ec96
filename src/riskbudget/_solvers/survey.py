"""Looks over all λ for a total of 1, where the search near R(x) has found none.

The total need not be monotone in λ: beside a hedge it can fall, dip below 1 and rise again. So the
survey walks out to both ends, and then looks between its points wherever the weights move enough
to hide a crossing.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from riskbudget._problem.problem import Problem
from riskbudget._solvers.lambda_search import ON_TARGET, LambdaSearch, total_gap
from riskbudget._solvers.path import NoLambdaError, Path, Point, RisklessError, StalledError

# Beyond this ratio of λ·b_i to R(x), either way, one of the two is lost in the other's rounding.
_RANGE = 1e7

# A method may stall this far out without leaving the survey in doubt.
_FAR_OUT = 100.0

# Steps in ln λ: the first, the longest, and the shortest worth halving near 1 and beside a dip.
_FIRST_STEP, _LONGEST_STEP, _FINE_STEP, _FINEST_STEP = 0.7, 2.8, 0.02, 1e-5


def survey(problem: Problem, path: Path, search: LambdaSearch, position: float) -> Point:
    """A point whose total is 1, at a rising crossing if there is one; or NoLambdaError."""
    seen = _Survey(problem, path, search, position)
    # With a singular Σ, the minimiser can be riskless for every λ below some value.
    if not any(seen.visit(position * _FAR_OUT**power) for power in range(4)):
        raise NoLambdaError([])
    points = seen.points
    upwards = total_gap(points[0]) < 0.0
    seen.walk(upwards=upwards)
    seen.walk(upwards=not upwards)
    seen.fill_in()
    for orientation in (1.0, -1.0):
        if (pair := _crossing(points, orientation)) is not None:
            search.orientation = orientation
            width = math.log(pair[1].position / pair[0].position)
            nearer = min(pair, key=lambda point: abs(total_gap(point)))
            seen.prepare(nearer.position)
            root, found = search.locate(path, nearer.position, ON_TARGET, width + 1.0, width)
            if not found:
                raise StalledError
            return root
    raise NoLambdaError([point.total for point in points])


class _Survey:
    """The points seen so far, in order of λ."""

    def __init__(self, problem: Problem, path: Path, search: LambdaSearch, position: float) -> None:
        self.points: list[Point] = []
        self._path, self._search = path, search
        self._budgeted = problem.budgets > 0.0
        self._budgets = problem.budgets[self._budgeted]
        self._first = self._last = position

    def prepare(self, position: float) -> None:
        """Start afresh after a long leap, where the last multipliers would mislead."""
        if abs(math.log(position / self._last)) > 1.01 * _LONGEST_STEP:
            self._path.restart()
        self._last = position

    def visit(self, position: float) -> bool:
        """Add the point there. False where there is none, or it is too far out to compute."""
        self.prepare(position)
        try:
            point = self._search.evaluate(self._path, position, ON_TARGET)
        except (RisklessError, StalledError) as error:
            is_near = abs(math.log(position / self._first)) < math.log(_FAR_OUT)
            if is_near and isinstance(error, StalledError):
                raise
            self._path.restart()
            return False
        bisect.insort(self.points, point, key=lambda point: point.position)
        return True

    def walk(self, *, upwards: bool) -> None:
        """Add points at one end, up to a rising crossing or the end of the range."""
        step = _FIRST_STEP
        while _crossing(self.points, 1.0) is None:
            last = self.points[-1 if upwards else 0]
            if self._is_end(last, upwards=upwards):
                return
            if not self.visit(last.position * math.exp(step if upwards else -step)):
                return
            step = min(2.0 * step, _LONGEST_STEP)

    def fill_in(self) -> None:
        """Look between the points, up to a rising crossing."""
        tried = set[float]()
        while _crossing(self.points, 1.0) is None:
            position = next((p for p in _unclear_positions(self.points) if p not in tried), None)
            if position is None:
                return
            tried.add(position)
            self.visit(position)

    def _is_end(self, point: Point, *, upwards: bool) -> bool:
        budgets, lam = self._budgets, point.candidate.lam
        if abs(math.log(point.position / self._first)) > math.log(_RANGE / budgets.min()):
            return True
        if not upwards:
            return lam * _RANGE < abs(point.risk)
        # Σ b·ln x rises with λ, and weights that total 1 cannot take it past Σ b·ln b.
        spread = (budgets * np.log(point.candidate.weights[self._budgeted] / budgets)).sum()
        return spread > 0.1 or lam * budgets.min() * len(budgets) > _RANGE * abs(point.risk)


def _crossing(points: list[Point], orientation: float) -> tuple[Point, Point] | None:
    for point in points:
        if abs(total_gap(point)) <= ON_TARGET:
            return point, point
    for left, right in pairwise(points):
        if orientation * total_gap(left) < 0.0 < orientation * total_gap(right):
            return left, right
    return None


def _unclear_positions(points: list[Point]) -> Iterator[float]:
    """The middle of each gap between points in which the total may reach 1 and turn back."""
    misses = [abs(point.total - 1.0) for point in points]
    for i, (left, right) in enumerate(pairwise(points)):
        travel = float(np.abs(left.candidate.weights - right.candidate.weights).sum())
        nearer = i if misses[i] < misses[i + 1] else i + 1
        around = misses[max(nearer - 1, 0) : nearer + 2]
        is_dip = misses[nearer] <= 1.001 * min(around) and max(around) > 1.001 * misses[nearer]
        finest = _FINE_STEP if misses[nearer] < 0.05 * travel else 1.01 * _FIRST_STEP
        is_inner_dip = is_dip and len(around) == 3
        finest = _FINEST_STEP if is_inner_dip else finest
        # A weight can itself turn back between two points: hence the margin.
        if misses[i] + misses[i + 1] > 2.0 * travel:
            continue
        if math.log(right.position / left.position) > finest:
            yield math.sqrt(left.position * right.position)
