"""The equation that λ solves, and the default search for its root.

    absolute     ln sum(x(λ)) = 0
    scale-free   ln(λ / R(x(λ))) = 0,   with sum(x) = 1 among the limits
    levered      ln(σ(x(λ)) / target) = 0,   as `Problem.target_gap` bounds it

The left side is called the gap. Each gap is nearly linear in ln λ, so secant steps on ln λ find
the root in a few solves. Each solve is only as exact as the distance from the root requires.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from riskbudget._base.types import FEASIBILITY
from riskbudget._kernels.dual_kappa import ABSOLUTE, LEVERED, SCALE_FREE, Equation
from riskbudget._kernels.products import dot
from riskbudget._problem.problem import Problem
from riskbudget._problem.region import Region
from riskbudget._solvers.failures import Riskless
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.search.path import Curve, Path, Point
from riskbudget._solvers.search.roots import RootFinder

#: The share of each of the certificate's tolerances that the search may use up.
MARGIN = 0.2

#: A total this near to 1 is 1.
ON_TARGET = MARGIN * FEASIBILITY

#: How far from the start ln λ may be, where there is sure to be one root.
ANYWHERE = math.log(1e12)

#: How far it is sought where there may be none, or several, before all λ are surveyed.
NEARBY = math.log(16.0)

# The error of a solve, as a share of the gap whose sign it must get right, and its range.
_INEXACTNESS, _LOOSEST, _TIGHTEST = 0.1, 0.05, 1e-12

# The gap that sets the need is itself uncertain, so the error falls in stages of this factor.
_STAGE = 0.03


def refine(
    solve: Callable[[float, float], Point],
    gap: Callable[[Point], float],
    tolerance: float,
    final: float,
    nominal: float,
) -> Point:
    """Solve at one λ until the gap's sign can be trusted, or to the `final` accuracy at a root."""
    point = solve(nominal, _LOOSEST)
    while True:
        size = abs(gap(point))
        needed = final if size <= tolerance else max(_INEXACTNESS * size, _TIGHTEST)
        if point.error <= needed:
            return point
        point = solve(nominal, max(needed, _STAGE * min(point.error, _LOOSEST)))


def at_given_lambda(path: Path, start: float, lam: float, tol: float) -> Point:
    """The minimiser at λ. A far λ is reached in stages, as one leap would lose digits of Σx."""
    while abs(distance := math.log(lam / start)) > 2.0 * NEARBY:
        start *= math.exp(math.copysign(NEARBY, distance))
        try:
            path.at(start, _LOOSEST)
        except Riskless:
            # That says nothing of the λ that is wanted.
            path.restart()
    return path.at(lam, 0.5 * tol)


def equation_of(region: Region, target: float | None, tolerance: float, reach: float) -> Equation:
    if target is not None:
        return Equation(LEVERED, target, tolerance, reach)
    return Equation(SCALE_FREE if region.invested else ABSOLUTE, region.total, tolerance, reach)


class LambdaSearch:
    """One formulation's search. It keeps the gap's slope from one call to the next."""

    def __init__(self, problem: Problem, tol: float, monitor: Monitor) -> None:
        self._problem, self.scale_free = problem, problem.region.invested
        self.is_absolute = not (self.scale_free or problem.target)
        #: Whether there is exactly one λ, unless some feasible portfolio has no risk.
        self.has_one_root = not self.is_absolute or problem.region.is_unlimited
        self.reach = ANYWHERE if self.has_one_root else NEARBY
        self.tol, self.monitor = tol, monitor
        #: The gap that an answer may have.
        self.tolerance = ON_TARGET if self.is_absolute else MARGIN * tol
        self._roots = RootFinder()

    def gap(self, point: Point) -> float:
        if (problem := self._problem).target is None:
            return point.risk_gap if self.scale_free else point.total_gap
        x = point.candidate.weights
        if problem.risk.is_quadratic:
            volatility = (point.risk + dot(problem.returns, x)) / problem.c
        else:
            volatility = problem.risk.volatility(x)
        return problem.target_gap(volatility, point.candidate.lam, point.risk)

    def equation(self, tolerance: float, reach: float) -> Equation:
        """The same equation, as the dual's kernel takes it."""
        return equation_of(self._problem.region, self._problem.target, tolerance, reach)

    def along(self, path: Path, tolerance: float) -> Curve:
        """The path's points, each exact enough to tell whether its gap is within the tolerance."""
        return partial(refine, path.at, self.gap, tolerance, 0.5 * self.tol)

    def step(self, curve: Curve, nominal: float) -> Point:
        """Try one λ, and count it."""
        self.monitor.begin_lambda_step()
        return curve(nominal)

    def approach(
        self, curve: Curve, start: float, tolerance: float, reach: float, *, rising: bool = True
    ) -> Point:
        """A root within a factor exp(reach) of the start, or else the last point tried."""

        def gap(offset: float) -> tuple[float, Point]:
            self.monitor.begin_lambda_step()
            point = curve(start * math.exp(offset))
            return self.gap(point) if rising else -self.gap(point), point

        return self._roots.find(gap, tolerance, reach).answer

    def root_near(self, path: Path, start: float) -> Point | None:
        """The root, or None where there is none within the search's reach of the start."""
        point = self.approach(self.along(path, self.tolerance), start, self.tolerance, self.reach)
        return point if abs(self.gap(point)) <= self.tolerance else None
