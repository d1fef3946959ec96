"""One attempt at a problem: one method, on one formulation, to a certificate or a failure."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from riskbudget._base.types import FEASIBILITY, Method
from riskbudget._problem.certificate import Certificate, certify
from riskbudget._problem.problem import Problem
from riskbudget._solvers.failures import Diverged, Failure, NoLambda, Riskless, Stalled
from riskbudget._solvers.judge import Judge
from riskbudget._solvers.methods import path_of
from riskbudget._solvers.model_loop import ModelLoop
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.search.bisection import bisect
from riskbudget._solvers.search.lambda_search import ON_TARGET, LambdaSearch, at_given_lambda
from riskbudget._solvers.search.path import Path, Point, first_lambda
from riskbudget._solvers.search.plateau import is_on_plateau, nearest_to_risk
from riskbudget._solvers.search.survey import survey

#: Multipliers are usually about as large as λ. Limits that leave some asset no room at all push
#: them up without bound, against the barrier; this many times λ is the sign of it.
DIVERGENCE = 1e5


class Attempt(NamedTuple):
    """The method and the settings of one attempt.

    Attributes:
        later: The methods of the careful attempts that may follow, in order.
        lam: Solve at this λ and leave the total free, rather than search for λ.
        careful: Whether the limits have been checked. The method then puts up with large
            multipliers and slow progress. `subspace` starts on smoother models, and solves each λ
            in full. ADMM does not extrapolate.
        must_stop: Tells the survey whether it has done all the work that it may.
    """

    method: Method
    later: tuple[Method, ...]
    tol: float
    scale_free: bool = False
    lam: float | None = None
    careful: bool = False
    must_stop: Callable[[], bool] | None = None

    def frees_total(self, problem: Problem) -> bool:
        return self.lam is not None or problem.target is not None

    def next_careful(self) -> Attempt:
        return self._replace(method=self.later[0], later=self.later[1:], careful=True)


def run(problem: Problem, attempt: Attempt, monitor: Monitor) -> Certificate | Failure:
    """The certificate of the answer, which holds; or how the method failed."""
    # With no limits the two formulations are one, and the absolute is quicker.
    if attempt.scale_free and not problem.region.is_unlimited:
        problem = problem.fully_invested()
    free_total = attempt.frees_total(problem)
    if not attempt.careful and problem.region.bounds_conflict(invested=not free_total):
        return Diverged()
    try:
        judge = Judge(problem, monitor, attempt.tol, careful=attempt.careful)
        path = path_of(problem, attempt.method, judge, exact_lambda=attempt.lam is not None)
        if attempt.lam is None:
            point = _at_root(problem, path, attempt, monitor)
        else:
            point = at_given_lambda(path, first_lambda(problem), attempt.lam, attempt.tol)
    except Failure as failure:
        has_limits = not (free_total or problem.region.invested or problem.region.is_unlimited)
        if has_limits and isinstance(failure, Riskless):
            # Weights that do not total 1 are no portfolio, and scaling them may break the limits.
            x = failure.weights * (problem.region.total / failure.weights.sum())
            if problem.region.breach(x, problem.risk) > FEASIBILITY:
                return NoLambda([])
        # The traceback would keep the method's arrays, and Σ, alive.
        return failure.with_traceback(None)
    if not attempt.careful and _has_diverged(problem, point):
        return Diverged()
    certificate = certify(problem, point.candidate, free_total=attempt.lam is not None)
    if not certificate.holds(attempt.tol):
        return Stalled()
    # Limits can keep the minimum finite though c is too small. There is no risk to share then.
    if attempt.lam is None and certificate.assessment.risk <= 0.0:
        return Riskless(point.candidate.weights)
    return certificate


def _has_diverged(problem: Problem, point: Point) -> bool:
    candidate, balls = point.candidate, problem.region.balls
    multipliers = [*candidate.rows.tolist(), *(candidate.curved[ball] for ball in balls)]
    # Floors that force more than a target take λ far below the risk, and keep their multipliers.
    scale = candidate.lam if problem.target is None else max(candidate.lam, point.risk)
    return max(map(abs, multipliers), default=0.0) > DIVERGENCE * scale


def _at_root(problem: Problem, path: Path, attempt: Attempt, monitor: Monitor) -> Point:
    """The minimiser at the formulation's λ, sought first near R(x) and then everywhere."""
    search, start = LambdaSearch(problem, attempt.tol, monitor), first_lambda(problem)
    variant = monitor.options.search
    try:
        if variant != "secant":
            root = bisect(path, search, start, accelerated=variant == "accelerated")
        elif isinstance(path, ModelLoop) and path.finds_lambda and not attempt.careful:
            if (answer := path.solve(search, start)) is not None:
                return answer
            root = None
        else:
            root = search.root_near(path, start)
    except Riskless:
        if search.has_one_root:
            raise
        # Under limits, another λ may still have a minimiser with risk.
        path.restart()
        root = None
    if root is None:
        if search.has_one_root:
            raise Stalled
        root = survey(problem, path, search, start, attempt.must_stop)
    curve = search.along(path, ON_TARGET)
    return nearest_to_risk(curve, search, root) if is_on_plateau(curve, search, root) else root
