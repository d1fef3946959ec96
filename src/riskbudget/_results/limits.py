"""The limits as they are reported: at a certified solution, or at any holdings."""

from collections.abc import Iterable, Iterator
from itertools import repeat

from riskbudget._base.types import Floats
from riskbudget._inputs.statement import Statement
from riskbudget._problem.certificate import Certificate
from riskbudget._problem.limits.shape import AssetNames, Levels, Shape, Unclaimed
from riskbudget._problem.problem import Problem
from riskbudget._problem.risk_model import RiskModel
from riskbudget._results.records import Limit


def limits_at(
    statement: Statement, problem: Problem, certificate: Certificate
) -> tuple[tuple[Limit, ...], Floats]:
    """Each limit at the solution but the bounds, and the multipliers left to the bounds."""
    candidate, region = certificate.candidate, problem.region
    bounds = certificate.assessment.bounds.copy()
    unclaimed = Unclaimed(region.lower, region.upper, bounds, candidate.rows, candidate.curved)
    limits: list[Limit] = []
    for shape in statement.shapes:
        if shape.is_listed:
            levels = shape.measure(candidate.weights, problem.risk, statement.assets)
            limits += _limits(levels, shape.claim(unclaimed))
    return tuple(limits), bounds


def limits_held(statement: Statement, problem: Problem, weights: Floats) -> tuple[Limit, ...]:
    """Each limit at any signed weights, with one for each bounded asset. The multipliers are 0."""
    x = statement.signs * weights
    risk, assets = problem.risk, statement.assets
    return tuple(each for shape in statement.shapes for each in limits_of(shape, x, risk, assets))


def limits_unreached(
    shapes: Iterable[Shape], x: Floats, risk: RiskModel, assets: AssetNames
) -> tuple[Limit, ...]:
    """Each limit but the bounds, at a solution that none of them holds back."""
    listed = (shape for shape in shapes if shape.is_listed)
    return tuple(limit for shape in listed for limit in limits_of(shape, x, risk, assets))


def limits_of(shape: Shape, x: Floats, risk: RiskModel, assets: AssetNames) -> Iterator[Limit]:
    """One shape's limits at any magnitudes. The multipliers are 0."""
    return _limits(shape.measure(x, risk, assets), repeat(0.0))


def _limits(levels: Levels, multipliers: Iterable[float]) -> Iterator[Limit]:
    names, values, lower, upper, on_weights = levels
    return map(Limit, names, values, lower, upper, multipliers, on_weights)
