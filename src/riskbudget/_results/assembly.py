"""Turns a certified answer into the user's result, in their labels, signs and units."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TypedDict

import numpy as np

from riskbudget._base.types import Floats, Method, SolvedFormulation
from riskbudget._inputs.statement import Statement
from riskbudget._problem.certificate import Certificate
from riskbudget._problem.limits.costs import TradingCosts
from riskbudget._problem.limits.shape import Shape
from riskbudget._problem.problem import Problem
from riskbudget._results.active import Active
from riskbudget._results.factors import FactorRisk
from riskbudget._results.limits import limits_at
from riskbudget._results.portfolio import Result
from riskbudget._solvers.stats import Stats


def build_result(
    statement: Statement,
    problem: Problem,
    certificate: Certificate,
    formulation: SolvedFormulation,
    method: Method,
    stats: Stats,
) -> Result:
    x, signs = certificate.candidate.weights, statement.signs
    limits, bounds = limits_at(statement, problem, certificate)
    bounds *= signs
    known = math.sqrt(certificate.assessment.variance) if problem.risk.is_quadratic else None
    result = Result(
        **breakdown(statement, problem, x, known),
        method=method,
        lam=certificate.candidate.lam,
        limits=limits,
        residual=certificate.assessment.residual,
        formulation=formulation,
        stats=stats,
        _assets=statement.assets,
        _attributes=statement.attributes,
        _weights=signs * x + 0.0,
        _marginal_risk=signs * certificate.marginal_risk(problem),
        _budgets=problem.budgets,
        _lower_multipliers=np.maximum(bounds, 0.0) + 0.0,
        _upper_multipliers=np.maximum(-bounds, 0.0) + 0.0,
        _relative_limits=tuple(
            each.name for each in statement.shapes if each.benchmark is not None
        ),
    )
    if (barrier := problem.region.barrier) is not None:
        result = replace(result, _penalty=-barrier.logarithms(x))
    return with_cost(result, statement.shapes, x)


def with_cost(result: Result, shapes: Iterable[Shape], x: Floats) -> Result:
    """The result with the cost of trading to the magnitudes x, if the shapes have any costs."""
    for shape in shapes:
        if isinstance(shape, TradingCosts):
            penalty = result._penalty + shape.penalty(x)
            return replace(result, trading_cost=shape.paid(x), _penalty=penalty)
    return result


class Breakdown(TypedDict):
    """The fields of a portfolio that take the risk model, so that no result need keep that."""

    volatility: float
    measure: str
    confidence: float | None
    _is_adjusted: bool
    _factors: FactorRisk | None
    _active: Active | None


def breakdown(
    statement: Statement, problem: Problem, x: Floats, volatility: float | None = None
) -> Breakdown:
    """What the risk says of the magnitudes x, and of them against the benchmark."""
    benchmark, risk = statement.benchmark, problem.risk
    volatility, center, active = volatility or risk.volatility(x), None, None
    if benchmark is not None:
        center = risk.signs * benchmark
        active = Active(benchmark, *risk.active_moments(x, center))
    return Breakdown(
        volatility=volatility,
        measure=risk.measure,
        confidence=risk.confidence,
        _is_adjusted=risk.tilt is not None and (problem.c != 1.0 or bool(risk.tilt.any())),
        _factors=FactorRisk.of(problem, x, volatility, center),
        _active=active,
    )
