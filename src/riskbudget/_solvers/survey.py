"""Looks over all λ for a total of 1, where the search near R(x) has found none.

The total need not be monotone in λ: beside a hedge it can fall, dip below 1 and rise again. So the
survey walks out to both ends, and then looks between its points wherever the weights move enough
to hide a crossing.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from riskbudget._problem import Problem
from riskbudget._solvers.lambda_search import ON_TARGET, LambdaSearch, total_gap
from riskbudget._solvers.path import NoLambdaError, Path, Point, RisklessError, StalledError

# Beyond this ratio of λ·b_i to R(x), either way, one of the two is lost in the other's rounding.
_RANGE = 1e7

# A method may stall this far out without leaving the survey in doubt.
_FAR_OUT = 1e3

# Steps in ln λ: the first, the longest, and the shortest worth halving beside a dip.
_FIRST_STEP, _LONGEST_STEP, _FINEST_STEP = 0.7, 2.8, 1e-5


class _Leaping:
    """A path that starts afresh after a long leap, where the last multipliers would mislead."""

    def __init__(self, path: Path, position: float) -> None:
        self._path, self._position = path, position

    def restart(self) -> None:
        self._path.restart()

    def at(self, position: float, accuracy: float) -> Point:
        if abs(math.log(position / self._position)) > 1.01 * _LONGEST_STEP:
            self._path.restart()
        self._position = position
        return self._path.at(position, accuracy)


def survey(problem: Problem, path: Path, search: LambdaSearch, position: float) -> Point:
    """A point whose total is 1, at a rising crossing if there is one; or NoLambdaError."""
    points: list[Point] = []
    for start in (position, _FAR_OUT * position):
        try:
            points.append(search.evaluate(path, start, ON_TARGET))
            break
        except RisklessError:
            path.restart()
    else:
        raise NoLambdaError([])

    path = _Leaping(path, points[0].position)
    upwards = total_gap(points[0]) < 0.0
    for direction in (upwards, not upwards):
        _walk(problem, path, search, points, upwards=direction)
    while _crossing(points, 1.0) is None and (unclear := _unclear_position(points)) is not None:
        points.append(search.evaluate(path, unclear, ON_TARGET))
        points.sort(key=lambda point: point.position)

    for orientation in (1.0, -1.0):
        if (pair := _crossing(points, orientation)) is not None:
            search.orientation = orientation
            width = math.log(pair[1].position / pair[0].position)
            nearer = min(pair, key=lambda point: abs(total_gap(point)))
            root, found = search.locate(path, nearer.position, ON_TARGET, width + 1.0, width)
            if not found:
                raise StalledError
            return root
    raise NoLambdaError([point.total for point in points])


def _walk(
    problem: Problem, path: Path, search: LambdaSearch, points: list[Point], *, upwards: bool
) -> None:
    """Add points at one end of the list, up to a rising crossing or the end of the range."""
    budgets = problem.budgets[problem.budgets > 0.0]
    step, first = _FIRST_STEP, points[-1 if upwards else 0].position
    while _crossing(points, 1.0) is None:
        last = points[-1 if upwards else 0]
        ratio = last.candidate.lam / (abs(last.risk) or last.candidate.lam)
        if upwards:
            # Σ b·ln x rises with λ, and weights that total 1 cannot take it past Σ b·ln b.
            weights = last.candidate.weights[problem.budgets > 0.0]
            spread = float((budgets * np.log(weights / budgets)).sum())
            if spread > 0.1 or ratio * budgets.min() * len(budgets) > _RANGE:
                return
        elif ratio < 1.0 / _RANGE:
            return
        if abs(math.log(last.position / first)) > math.log(_RANGE / budgets.min()):
            return
        position = last.position * math.exp(step if upwards else -step)
        try:
            point = search.evaluate(path, position, ON_TARGET)
        except (RisklessError, StalledError) as error:
            far_out = abs(math.log(position / first)) > 0.5 * math.log(_FAR_OUT)
            if isinstance(error, StalledError) and not far_out:
                raise
            path.restart()
            return
        points.insert(len(points) if upwards else 0, point)
        step = min(2.0 * step, _LONGEST_STEP)


def _crossing(points: list[Point], orientation: float) -> tuple[Point, Point] | None:
    for point in points:
        if abs(total_gap(point)) <= ON_TARGET:
            return point, point
    for left, right in pairwise(points):
        if orientation * total_gap(left) < 0.0 < orientation * total_gap(right):
            return left, right
    return None


def _unclear_position(points: list[Point]) -> float | None:
    """The middle of the first gap between points in which the total may reach 1 and turn back."""
    misses = [abs(point.total - 1.0) for point in points]
    for i, (left, right) in enumerate(pairwise(points)):
        travel = float(np.abs(left.candidate.weights - right.candidate.weights).sum())
        # A weight can itself turn back between two points, hence the margin.
        if misses[i] + misses[i + 1] > 2.0 * travel:
            continue
        nearer = i if misses[i] < misses[i + 1] else i + 1
        around = misses[max(nearer - 1, 0) : nearer + 2]
        is_dip = misses[nearer] == min(around) and max(around) > 1.001 * misses[nearer]
        finest = _FINEST_STEP if is_dip and len(around) == 3 else 1.01 * _FIRST_STEP
        if math.log(right.position / left.position) > finest:
            return math.sqrt(left.position * right.position)
    return None
