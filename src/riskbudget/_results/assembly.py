"""Turns a certified answer into the user's result, in their labels, signs and units."""

import math
from typing import Required, TypedDict

import numpy as np

from riskbudget._base.types import Floats, Method, SolvedFormulation
from riskbudget._inputs.statement import Statement
from riskbudget._kernels.products import dot
from riskbudget._problem.certificate import Certificate
from riskbudget._problem.problem import Problem
from riskbudget._problem.scenario_risk import ScenarioRisk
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
    return Result(
        **breakdown(statement, problem, x, certificate.product, certificate.assessment.variance),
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
            each.name for each in problem.region.ellipsoids if each.benchmark is not None
        ),
    )


class Breakdown(TypedDict, total=False):
    """The fields of a portfolio that take the risk model, so that no result need keep that."""

    volatility: Required[float]
    measure: str
    confidence: float | None
    _is_adjusted: bool
    _factors: FactorRisk | None
    _active: Active | None


def breakdown(
    statement: Statement, problem: Problem, x: Floats, product: Floats, variance: float
) -> Breakdown:
    """Given product = Σx and the variance, which scenarios do not use."""
    benchmark, risk = statement.benchmark, problem.risk
    if isinstance(risk, ScenarioRisk):
        own = risk.deviations(x)
        return Breakdown(
            volatility=math.sqrt(dot(own, own)),
            measure=risk.sample.measure,
            confidence=risk.sample.confidence,
            _is_adjusted=problem.c != 1.0 or bool(risk.tilt.any()),
            _active=None if benchmark is None else Active.in_scenarios(benchmark, risk, own),
        )
    volatility = math.sqrt(variance)
    return Breakdown(
        volatility=volatility,
        _factors=FactorRisk.of(problem, x, volatility, benchmark),
        _active=None if benchmark is None else Active.of(benchmark, problem.covariance, x, product),
    )
