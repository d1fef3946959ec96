"""The one proof that a portfolio solves its problem, whichever method found it.

The problem is convex, so x is its minimiser if it is feasible, each multiplier belongs to a limit
that is reached on the matching side, and the gradient of the Lagrangian vanishes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskbudget._base.types import FEASIBILITY, Floats
from riskbudget._kernels.optimality import risk_sums, stationarity
from riskbudget._kernels.products import dot
from riskbudget._problem.problem import Problem

# Past this share of λ, rounding could hide a wrong answer, so it excuses nothing.
_MOST_ROUNDING = 0.05

# A slope's gap counts this much more than a miss, as the weights' error goes with its square root.
_GAP_WEIGHT = 10.0

# Rounding leaves a gap of up to this share of the undiversified risk.
_GAP_ROUNDING = 1e-13


class Candidate(NamedTuple):
    """Weights, and the multipliers that are claimed to prove them.

    Attributes:
        rows: One for each row of the region: positive at the upper side, negative at the lower.
        balls: One for each ball.
        normals: For each custom set, a vector normal to it at the weights.
        ellipsoids: One for each ellipsoid.
        slope: For scenarios, a mean of subgradients of σ. At a kink, no single one is stationary.
    """

    weights: Floats
    lam: float
    rows: Floats
    balls: Floats
    normals: tuple[Floats, ...] = ()
    ellipsoids: tuple[float, ...] = ()
    slope: Floats | None = None


class Assessment(NamedTuple):
    """A candidate's risk, and how far it is from stationary.

    Attributes:
        gross: The volatility that the weights would have with no diversification.
        excess: The residual of the assets that miss by more than rounding explains.
        bounds: The bounds' multipliers: positive at a lower one, negative at an upper one.
        tracking_errors: One for each ellipsoid.
    """

    variance: float
    gross: float
    risk: float
    total: float
    residual: float
    excess: float
    bounds: Floats
    tracking_errors: list[float]


class Certificate(NamedTuple):
    """The verdict on a candidate, whose multipliers here are those that count."""

    candidate: Candidate
    assessment: Assessment
    product: Floats
    breach: float

    def holds(self, tol: float) -> bool:
        return self.assessment.excess <= tol and self.breach <= FEASIBILITY

    def marginal_risk(self, problem: Problem) -> Floats:
        """∇R(x), or the subgradient that proves x."""
        if self.candidate.slope is not None:
            return problem.c * self.candidate.slope
        return problem.c / math.sqrt(self.assessment.variance) * self.product - problem.returns


def product_of(problem: Problem, candidate: Candidate) -> Floats:
    """Σx. For scenarios it is the claimed slope, times the σ(x) that this implies."""
    x, slope = candidate.weights, candidate.slope
    return problem.risk.times(x) if slope is None else max(dot(slope, x), 0.0) * slope


def assess(problem: Problem, candidate: Candidate, product: Floats) -> Assessment:
    """The candidate's residual, given its product and taking its multipliers on trust."""
    assessed = _stationarity(problem, candidate, product)
    if candidate.slope is None:
        return assessed
    # A mean of subgradients is itself one at x if it gives σ(x). The gap counts as a miss.
    actual, claimed = problem.risk.tangent(candidate.weights).risk, assessed.risk / problem.c
    unit = min(claimed, candidate.lam / problem.c)
    gap = _GAP_WEIGHT * abs(actual - claimed) / unit if unit > 0.0 else math.inf
    is_rounding = abs(actual - claimed) <= _GAP_ROUNDING * assessed.gross
    return assessed._replace(
        variance=max(actual, 0.0) ** 2,
        risk=problem.c * actual,
        residual=max(assessed.residual, gap),
        excess=assessed.excess if is_rounding else max(assessed.excess, gap),
    )


def _stationarity(problem: Problem, candidate: Candidate, product: Floats) -> Assessment:
    x, conditions = candidate.weights, problem.conditions
    variance, gross, gain, total = risk_sums(x, product, conditions.volatilities, problem.returns)
    gradient, noise = np.zeros(len(x)), np.zeros(len(x))
    errors = [tracking.error(x, product) for tracking in problem.trackings]
    if not (variance > 0.0 and candidate.lam > 0.0):
        return Assessment(variance, gross, -gain, total, math.inf, math.inf, gradient, errors)
    kinked = len(conditions.centers)
    for k, ball in enumerate(problem.region.balls[kinked:], kinked):
        gradient += candidate.balls[k] / ball.radius * (x - ball.center)
    for normal in candidate.normals:
        gradient += normal
    for k, tracking in enumerate(problem.trackings):
        weight = candidate.ellipsoids[k] / tracking.shape.limit
        gradient += weight * (product - tracking.image)
        noise += weight * (gross + tracking.gross) * conditions.volatilities
    volatility = math.sqrt(variance)
    residual, excess, rounding = stationarity(
        conditions,
        x,
        product,
        problem.c,
        volatility,
        # Hedges magnify the rounding of Σx/σ(x), but not that of a slope.
        gross if candidate.slope is None else volatility,
        candidate.lam,
        candidate.rows,
        candidate.balls[:kinked],
        gradient,
        noise,
    )
    if rounding > _MOST_ROUNDING:
        excess = max(residual, rounding)
    risk = problem.c * volatility - gain
    return Assessment(variance, gross, risk, total, residual, excess, gradient, errors)


def certify(problem: Problem, candidate: Candidate, *, free_total: bool = False) -> Certificate:
    """Judge a candidate from the risk itself.

    A scale-free portfolio, whose region is fully invested, is judged at λ = R(x). `free_total`
    judges the minimiser for the candidate's own λ instead, whatever its total.
    """
    x, region = candidate.weights, problem.region
    product = product_of(problem, candidate)
    lam = candidate.lam
    if region.invested and not free_total:
        variance, _, gain, _ = risk_sums(
            x, product, problem.conditions.volatilities, problem.returns
        )
        lam = problem.c * math.sqrt(max(variance, 0.0)) - gain
    proven = _complementary(problem, candidate, product)._replace(lam=lam)
    assessed = assess(problem, proven, product)
    breach = max([region.breach(x), *tracking_breaches(problem, assessed)])
    if not free_total:
        breach = max(breach, abs(assessed.total - 1.0))
    return Certificate(proven, assessed, product, breach)


def tracking_breaches(problem: Problem, assessed: Assessment) -> list[float]:
    pairs = zip(problem.trackings, assessed.tracking_errors, strict=True)
    return [tracking.breach(error) for tracking, error in pairs]


def _complementary(problem: Problem, candidate: Candidate, product: Floats) -> Candidate:
    """The candidate less every multiplier whose limit is not reached on the side that it claims."""
    x, region = candidate.weights, problem.region
    rows = candidate.rows
    if len(rows):
        sides = np.where(rows > 0.0, region.rows.upper, region.rows.lower)
        rows = np.where(np.abs(region.rows.levels(x) - sides) <= FEASIBILITY, rows, 0.0)
    balls = [
        multiplier if multiplier > 0.0 and ball.limit - ball.distance(x) <= FEASIBILITY else 0.0
        for ball, multiplier in zip(region.balls, candidate.balls, strict=True)
    ]
    normals = []
    for custom, normal in zip(region.sets, candidate.normals, strict=True):
        # A vector is normal to the set at x if a step along it projects back on x.
        size = float(np.abs(normal).max())
        if size > 0.0:
            step = float(x.max()) / size
            outside = x + step * normal
            nearest = custom.project(outside)
            reached = np.abs(nearest - x).max() <= FEASIBILITY
            normal = (outside - nearest) / step if reached else np.zeros(len(x))
        normals.append(normal)
    ellipsoids = tuple(
        max(multiplier, 0.0) if each.breach(each.error(x, product)) >= -FEASIBILITY else 0.0
        for each, multiplier in zip(problem.trackings, candidate.ellipsoids, strict=True)
    )
    multipliers = rows, np.array(balls, float), tuple(normals), ellipsoids
    return Candidate(x, candidate.lam, *multipliers, candidate.slope)
