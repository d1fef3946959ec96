"""Looks over all λ for a total of 1, where the search near R(x) has found none.

The total need not be monotone in λ: beside a hedge it can fall, dip below 1 and rise again. So the
survey walks out to both ends, and then looks between its points wherever the weights move enough
to hide a crossing.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from riskbudget._problem.problem import Problem
from riskbudget._solvers.failures import NoLambda, Riskless, Stalled
from riskbudget._solvers.monitor import OutOfWork
from riskbudget._solvers.search.lambda_search import ON_TARGET, LambdaSearch
from riskbudget._solvers.search.path import Path, Point

# Beyond this ratio of λ·b_i to R(x), either way, one of the two is lost in the other's rounding.
_RANGE = 1e7

# Beyond this ratio of λ to R(x), rounding can shake the total by more than the certificate allows.
_LOST = 1e5

# A method may stall this far from the start and the survey still stands.
_FAR_OUT = 100.0

# Where the first λ has no minimiser, so many are tried in all, each that much higher.
_MOST_STARTS = 4

# The upward walk passes its bounds by this margin, as a logarithm, since solves are inexact. They
# are exact to a tenth of their gap, so near a total of 1 that share of the gap is enough.
_BOUND_MARGIN, _GAP_MARGIN = 0.1, 0.5

# Steps in ln λ: the first and the longest of a walk, and the shortest worth halving where the total
# is close to 1, and where it dips towards 1.
_FIRST_STEP, _LONGEST_STEP, _CLOSE_STEP, _DIP_STEP = 0.7, 2.8, 0.02, 1e-5

# The most points added between the others. A total that stays just off 1 leaves many gaps unclear.
# One that has not moved at all is probably held there, as by sector weights that total 99.99%.
_MOST_FILLS, _MOST_LEVEL_FILLS = 100, 20

# A total is close to 1 if it misses by this share of the weights' movement between two points.
_CLOSE = 0.25

# Misses within this factor of each other are level: rounding alone makes no dip.
_LEVEL = 1.001


def survey(
    problem: Problem,
    path: Path,
    search: LambdaSearch,
    start: float,
    must_stop: Callable[[], bool] | None,
) -> Point:
    """A point whose total is 1, at a rising crossing if there is one; or NoLambda.

    `must_stop` can end the looking, but a crossing that has been seen is followed to its root.
    """
    seen, is_cut_short = _Survey(problem, path, search, start), False
    try:
        with search.monitor.bounded(must_stop):
            seen.look()
    except OutOfWork:
        path.restart()
        is_cut_short = True
    for rising in (True, False):
        pair = _crossing(seen.points, rising=rising)
        if pair is not None and (root := seen.root_between(*pair, rising=rising)) is not None:
            return root
    raise NoLambda([point.total for point in seen.points], is_cut_short)


class _Survey:
    """The points seen so far, in order of λ."""

    def __init__(self, problem: Problem, path: Path, search: LambdaSearch, start: float) -> None:
        self.points: list[Point] = []
        self._path, self._search, self._curve = path, search, search.along(path, ON_TARGET)
        self._budgeted = problem.budgets > 0.0
        self._budgets = problem.budgets[self._budgeted]
        if (barrier := problem.region.barrier) is not None:
            self._budgets = np.append(self._budgets, barrier.budgets)
        self._start = self._last = start
        # R is convex, so no fully invested portfolio has more risk than the riskiest asset.
        self._region = region = problem.region
        self._most_risk = region.total * (problem.c * problem.risk.ceilings - problem.returns).max()

    def look(self) -> None:
        """Visit λ after λ, up to a rising crossing or until none is left that could hide one."""
        # With a singular Σ, the minimiser can be riskless for every λ below some value.
        if any(self.visit(self._start * _FAR_OUT**power) for power in range(_MOST_STARTS)):
            up = self.points[0].total_gap < 0.0
            for nominal in chain(self.walk(upwards=up), self.walk(upwards=not up), self.gaps()):
                self.visit(nominal)

    def visit(self, nominal: float) -> bool:
        """Add the point at this λ. False where there is none, or it is too far out to compute."""
        self._move_to(nominal)
        try:
            point = self._search.step(self._curve, nominal)
        except (Riskless, Stalled) as failure:
            if isinstance(failure, Stalled) and self._distance(nominal) < math.log(_FAR_OUT):
                raise
            self._path.restart()
            return False
        bisect.insort(self.points, point, key=lambda point: point.nominal)
        return True

    def walk(self, *, upwards: bool) -> Iterator[float]:
        """The λ to visit at one end, up to a rising crossing, a failed visit or the range's end."""
        step, before = _FIRST_STEP, None
        while _crossing(self.points) is None:
            last = self.points[-1 if upwards else 0]
            if last is before or self._is_end(last, upwards=upwards):
                return
            yield last.nominal * math.exp(step if upwards else -step)
            step, before = min(2.0 * step, _LONGEST_STEP), last

    def gaps(self) -> Iterator[float]:
        """The λ to visit between the points, up to a rising crossing."""
        tried, totals = set[float](), [point.total for point in self.points]
        most = _MOST_FILLS if max(totals) - min(totals) > ON_TARGET else _MOST_LEVEL_FILLS
        while _crossing(self.points) is None and len(tried) < most:
            unclear = _unclear(self.points, self._region.total)
            untried = [each for each in unclear if each.middle not in tried]
            if not untried:
                return
            tried.add(nominal := max(untried).middle)
            yield nominal

    def root_between(self, left: Point, right: Point, *, rising: bool) -> Point | None:
        """The point between these two whose total is 1; None where rounding hides it."""
        nearer = min(left, right, key=lambda point: abs(point.total_gap))
        start, width = nearer.nominal, math.log(right.nominal / left.nominal)
        self._move_to(start)
        with suppress(Stalled):
            root = self._search.approach(self._curve, start, ON_TARGET, width, rising=rising)
            if abs(root.total_gap) <= ON_TARGET:
                return root
        if abs(nearer.risk_gap) < math.log(_LOST):
            raise Stalled
        return None

    def _move_to(self, nominal: float) -> None:
        """Start afresh after a long leap, where the last multipliers would mislead."""
        if abs(math.log(nominal / self._last)) > _LONGEST_STEP + _DIP_STEP:
            self._path.restart()
        self._last = nominal

    def _distance(self, nominal: float) -> float:
        return abs(math.log(nominal / self._start))

    def _is_end(self, point: Point, *, upwards: bool) -> bool:
        budgets, lam = self._budgets, point.candidate.lam
        if self._distance(point.nominal) > math.log(_RANGE / budgets.min()):
            return True
        if not upwards:
            return lam * _RANGE < abs(point.risk)
        # R(x) rises with λ.
        if point.risk > math.exp(_BOUND_MARGIN) * self._most_risk:
            return True
        if self._spread(point) > min(_BOUND_MARGIN, _GAP_MARGIN * abs(point.total_gap)):
            return True
        return lam * budgets.min() * len(budgets) > _RANGE * abs(point.risk)

    def _spread(self, point: Point) -> float:
        """Σ b·ln(x/b), less any costs. It rises with λ, and is at most 0 at a total of 1."""
        x, region, budgets = point.candidate.weights, self._region, self._budgets
        if region.barrier is not None:
            return -math.inf
        logarithms = np.log(x[self._budgeted] / region.total / budgets)
        return float((budgets * logarithms).sum()) - region.cost_penalty(x)


def _crossing(points: list[Point], *, rising: bool = True) -> tuple[Point, Point] | None:
    """Two neighbours between which the total passes 1, or a root twice."""
    for point in points:
        if abs(point.total_gap) <= ON_TARGET:
            return point, point
    for left, right in pairwise(points):
        below, above = (left, right) if rising else (right, left)
        if below.total_gap < 0.0 < above.total_gap:
            return left, right
    return None


class _Interval(NamedTuple):
    """The space between two points. The greatest is tried first: dips, and then the widest."""

    is_dip: bool
    width: float
    middle: float


def _unclear(points: list[Point], total: float) -> Iterator[_Interval]:
    """The intervals in which the total may reach 1 and turn back."""
    misses = [abs(point.total - 1.0) for point in points]
    for i, (left, right) in enumerate(pairwise(points)):
        movement = float(np.abs(left.candidate.weights - right.candidate.weights).sum()) / total
        # The total moves no more than the weights do. Those can turn back too: hence the margin.
        if misses[i] + misses[i + 1] > 2.0 * movement:
            continue
        nearer = i if misses[i] < misses[i + 1] else i + 1
        is_dip, is_close = _is_dip(misses, nearer), misses[nearer] < _CLOSE * movement
        shortest = _DIP_STEP if is_dip else _CLOSE_STEP if is_close else _FIRST_STEP + _DIP_STEP
        if (width := math.log(right.nominal / left.nominal)) > shortest:
            yield _Interval(is_dip, width, math.sqrt(left.nominal * right.nominal))


def _is_dip(misses: list[float], i: int) -> bool:
    """Whether the total is nearer to 1 at this point than at both of its neighbours."""
    if not 0 < i < len(misses) - 1:
        return False
    least, most = sorted((misses[i - 1], misses[i + 1]))
    return misses[i] <= _LEVEL * least and _LEVEL * misses[i] < most
