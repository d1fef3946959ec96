"""Runs one method on one formulation: the quick way first, then ever more careful ones."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache

from riskbudget._problem.certificate import Candidate
from riskbudget._problem.problem import Problem
from riskbudget._solvers.lambda_search import LambdaSearch
from riskbudget._solvers.methods import classic_path
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.path import Path, Point, RisklessError, StalledError, first_position
from riskbudget._solvers.subspace import Subspace
from riskbudget._solvers.survey import survey

# How far from R(x), as a logarithm, the absolute λ is sought before all λ are surveyed.
_NEARBY = math.log(16.0)

# The scale-free λ is a portfolio's risk, so it is either within this reach or there is none.
_ANYWHERE = math.log(1e12)


def run(
    problem: Problem,
    method: str,
    tol: float,
    lam: float | None,
    monitor: Monitor,
    check_limits: Callable[[], None],
) -> Candidate:
    """The answer: scale-free if the problem is fully invested, else absolute or at the given λ.

    `check_limits` is called once the solve goes badly, and raises if the limits are at fault.
    """
    search = LambdaSearch(problem.region.invested, tol, monitor)
    if method == "subspace":
        monitor.suspect = check_limits
        return _by_subspace(problem, search, lam, monitor).candidate

    @cache
    def second_opinion() -> float | None:
        """λ by the default method, which is far quicker to show that there is none."""
        monitor.suspect = check_limits
        check_limits()
        if problem.region.sets:
            return None
        scout = LambdaSearch(search.scale_free, tol, monitor)
        with suppress(StalledError):
            found = _by_subspace(problem, scout, lam, monitor).candidate.lam
            search.orientation = scout.orientation
            return found
        return None

    position = first_position(problem)
    path = classic_path(problem, monitor, method)
    monitor.suspect = second_opinion
    try:
        if lam is not None:
            return _at_lambda(path, position, lam, tol).candidate
        root = _locate(path, search, position)
        if root is None and (known := second_opinion()) is not None:
            root = _locate(path, search, known, stride=1e-3)
        return _finish(problem, path, search, position, root).candidate
    except StalledError:
        second_opinion()
        raise


def _by_subspace(
    problem: Problem, search: LambdaSearch, lam: float | None, monitor: Monitor
) -> Point:
    position = first_position(problem)
    path = Subspace(problem, monitor, search.tol, exact=lam is not None)
    if lam is None and monitor.options.search == "secant":
        try:
            if (point := path.shortcut(search, position)) is not None:
                return point
        except RisklessError:
            if search.scale_free or problem.region.is_unlimited:
                raise
            path.restart()
        except StalledError:
            monitor.suspect()
            path.strengthen()
    while True:
        try:
            if lam is not None:
                return _at_lambda(path, position, lam, search.tol)
            surveys = not search.scale_free and monitor.options.search == "secant"
            root = None if surveys else _locate(path, search, position)
            return _finish(problem, path, search, position, root)
        except StalledError:
            monitor.suspect()
            if not path.strengthen():
                raise


def _at_lambda(path: Path, position: float, lam: float, tol: float) -> Point:
    """x(λ), reached in stages where λ is far from the start's."""
    while abs(distance := math.log(lam / position)) > 2.0 * _NEARBY:
        position *= math.exp(math.copysign(_NEARBY, distance))
        try:
            path.at(position, 0.1)
        except RisklessError:
            path.restart()
    return path.at(lam, 0.5 * tol)


def _locate(path: Path, search: LambdaSearch, position: float, stride: float = 0.7) -> Point | None:
    reach = _ANYWHERE if search.scale_free else _NEARBY
    try:
        point, found = search.locate(path, position, search.tolerance, reach, stride)
    except RisklessError:
        if search.scale_free:
            raise
        path.restart()
        return None
    return point if found else None


def _finish(
    problem: Problem, path: Path, search: LambdaSearch, position: float, root: Point | None
) -> Point:
    if root is None:
        if search.scale_free:
            raise StalledError
        root = survey(problem, path, search, position)
    return search.nearest_to_risk(path, root) if search.is_on_plateau(path, root) else root
