"""The one proof that a portfolio solves its problem, whichever method found it.

The problem is convex, so x is its minimiser if it is feasible, each multiplier belongs to a limit
that is reached on the matching side, and the gradient of the Lagrangian vanishes.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from riskbudget._base.types import FEASIBILITY, Floats
from riskbudget._kernels.optimality import risk_sums, stationarity
from riskbudget._kernels.products import dot
from riskbudget._problem.limits.curved import Curved, Lagrangian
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
        curved: One for each of the region's curved limits, in the form that its kind takes.
        slope: For scenarios, a mean of subgradients of σ. At a kink, no single one is stationary.
    """

    weights: Floats
    lam: float
    rows: Floats
    curved: dict[Curved, Any]
    slope: Floats | None = None


class Assessment(NamedTuple):
    """A candidate's risk, and how far it is from stationary.

    Attributes:
        undiversified: The volatility that the weights would have with no diversification.
        excess: The residual of the assets that miss by more than rounding explains.
        bounds: The bounds' multipliers: positive at a lower one, negative at an upper one.
        tracking_breaches: The breach of each of the problem's `trackings`.
    """

    variance: float
    undiversified: float
    risk: float
    total: float
    residual: float
    excess: float
    bounds: Floats
    tracking_breaches: list[float]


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


def at_own_gradient(problem: Problem, candidate: Candidate) -> Candidate:
    """The candidate less its claimed slope, wherever the risk has a gradient to judge it by."""
    if candidate.slope is None or not problem.risk.has_gradient(candidate.weights):
        return candidate
    return candidate._replace(slope=None)


def product_of(problem: Problem, candidate: Candidate) -> Floats:
    """The product Σx. For scenarios it is the claimed slope, times the σ(x) that this implies."""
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
    is_rounding = abs(actual - claimed) <= _GAP_ROUNDING * assessed.undiversified
    return assessed._replace(
        variance=max(actual, 0.0) ** 2,
        risk=problem.c * actual,
        residual=max(assessed.residual, gap),
        excess=assessed.excess if is_rounding else max(assessed.excess, gap),
    )


def _stationarity(problem: Problem, candidate: Candidate, product: Floats) -> Assessment:
    x, conditions = candidate.weights, problem.conditions
    variance, undiversified, gain, total = risk_sums(
        x, product, conditions.volatilities, problem.returns
    )
    gradient, noise = np.zeros(len(x)), np.zeros(len(x))
    breaches = [tracking.breach(x, product) for tracking in problem.trackings]
    if not (variance > 0.0 and candidate.lam > 0.0):
        unfit = math.inf, math.inf
        return Assessment(variance, undiversified, -gain, total, *unfit, gradient, breaches)
    for shape, multiplier in candidate.curved.items():
        lagrangian = Lagrangian(x, product, undiversified, gradient, noise)
        shape.add_gradient(multiplier, problem.risk, lagrangian)
    volatility = math.sqrt(variance)
    residual, excess, rounding = stationarity(
        conditions,
        x,
        product,
        problem.c,
        volatility,
        # Hedges magnify the rounding of Σx/σ(x), but not that of a slope.
        undiversified if candidate.slope is None else volatility,
        candidate.lam,
        candidate.rows,
        np.array([candidate.curved[ball] for ball in problem.kinked], np.float64),
        gradient,
        noise,
    )
    for shape, multiplier in candidate.curved.items():
        if miss := shape.miss(multiplier, x, candidate.lam):
            residual, excess = max(residual, miss), max(excess, miss)
    if rounding > _MOST_ROUNDING:
        excess = max(residual, rounding)
    risk = problem.c * volatility - gain
    return Assessment(variance, undiversified, risk, total, residual, excess, gradient, breaches)


def certify(problem: Problem, candidate: Candidate, *, free_total: bool = False) -> Certificate:
    """Judge a candidate from the risk itself.

    A scale-free portfolio, whose region is fully invested, is judged at λ = R(x). `free_total`
    judges the minimiser for the candidate's own λ instead, whatever its total or volatility. Where
    λ is not set so, any miss of its equation counts as a residual.
    """
    x, region, candidate = candidate.weights, problem.region, at_own_gradient(problem, candidate)
    product = product_of(problem, candidate)
    lam, miss = candidate.lam, 0.0
    if region.invested and not free_total:
        variance, _, gain, _ = risk_sums(
            x, product, problem.conditions.volatilities, problem.returns
        )
        risk = problem.c * math.sqrt(max(variance, 0.0)) - gain
        # λ multiplies costs too, so the least change in it could outweigh a small budget.
        lam, miss = (lam, abs(risk / lam - 1.0)) if region.costs else (risk, 0.0)
    proven = _complementary(problem, candidate, lam)
    assessed = assess(problem, proven, product)
    breach = region.breach(x, problem.risk)
    if not free_total and problem.target is None:
        breach = max(breach, abs(assessed.total / region.total - 1.0))
    elif not free_total:
        miss = abs(problem.target_gap(problem.risk.volatility(x), lam, assessed.risk))
    if miss:
        residual, excess = max(assessed.residual, miss), max(assessed.excess, miss)
        assessed = assessed._replace(residual=residual, excess=excess)
    return Certificate(proven, assessed, product, breach)


def _complementary(problem: Problem, candidate: Candidate, lam: float) -> Candidate:
    """The candidate less every multiplier whose limit is not reached on the side that it claims."""
    x, region, rows = candidate.weights, problem.region, candidate.rows
    if len(rows):
        sides = np.where(rows > 0.0, region.rows.upper, region.rows.lower)
        rows = np.where(np.abs(region.rows.levels(x) - sides) <= FEASIBILITY, rows, 0.0)
    curved = {each: each.proven(candidate.curved[each], x, problem.risk) for each in region.curved}
    return Candidate(x, lam, rows, curved, candidate.slope)
