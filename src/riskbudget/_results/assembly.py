"""Turns a certified answer into the user's result, in their labels, signs and units."""

import math
from typing import Required, TypedDict

import numpy as np

from riskbudget._base.types import Floats, Method, SolvedFormulation
from riskbudget._inputs.shapes import Ball, CustomSet, Ellipsoid, RowBlock, Rows, Shape, norm
from riskbudget._inputs.statement import Statement
from riskbudget._kernels.products import dot
from riskbudget._problem.certificate import Certificate
from riskbudget._problem.problem import Problem
from riskbudget._problem.region import Region, box_of, is_box, single_bounds, single_rows
from riskbudget._problem.scenario_risk import ScenarioRisk
from riskbudget._problem.tracking import Tracking
from riskbudget._results.active import Active
from riskbudget._results.factors import FactorRisk
from riskbudget._results.portfolio import Result
from riskbudget._results.records import Limit, Stats

_DUAL_NORM = {1.0: math.inf, 2.0: 2.0, math.inf: 1.0}


def build_result(
    statement: Statement,
    problem: Problem,
    certificate: Certificate,
    formulation: SolvedFormulation,
    method: Method,
    stats: Stats,
) -> Result:
    x, signs = certificate.candidate.weights, statement.signs
    bounds = certificate.assessment.bounds.copy()
    limits = limits_at(statement.shapes, problem, certificate, bounds)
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
        _relative_limits=tuple(each.name for each in problem.region.ellipsoids if each.is_relative),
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


def limits_at(
    shapes: list[Shape], problem: Problem, certificate: Certificate, bounds: Floats
) -> tuple[Limit, ...]:
    """Each limit at the solution. One folded into the box takes its part out of `bounds`."""
    candidate, reported, used = certificate.candidate, list[Limit](), 0
    x, region = candidate.weights, problem.region
    for shape in shapes:
        if isinstance(shape, RowBlock):
            rows, single = shape.rows, single_rows(shape.rows)
            multipliers, count = np.zeros(len(single)), len(single) - int(single.sum())
            multipliers[~single] = candidate.rows[used : used + count]
            used += count
            if count < len(single):
                multipliers[single] = _taken_by_single_rows(rows, region, bounds)
            levels = (side * rows.scale for side in (rows.levels(x), rows.lower, rows.upper))
            figures = (column.tolist() for column in (*levels, multipliers / rows.scale + 0.0))
            reported += map(Limit, shape.names, *figures, shape.on_weights().tolist())
        elif isinstance(shape, Ball):
            multiplier = 0.0
            if is_box(shape):
                multiplier = _taken_by_box(shape, region, bounds)
            elif shape in region.balls:
                multiplier = float(candidate.balls[region.balls.index(shape)])
            reported.append(Limit(shape.name, shape.distance(x), 0.0, shape.limit, multiplier))
        elif isinstance(shape, Ellipsoid):
            error = Tracking.of(shape, problem.covariance).error(x, certificate.product)
            multiplier = dict(zip(region.ellipsoids, candidate.ellipsoids, strict=True)).get(
                shape, 0.0
            )
            unit = shape.unit
            reported.append(
                Limit(shape.name, unit * error, 0.0, unit * shape.limit, multiplier / unit)
            )
        elif isinstance(shape, CustomSet):
            normal = candidate.normals[region.sets.index(shape)]
            distance = norm(shape.project(x) - x, 2)
            reported.append(Limit(shape.name, distance, 0.0, 0.0, norm(normal, 2)))
    return tuple(reported)


def _taken_by_single_rows(rows: Rows, region: Region, bounds: Floats) -> list[float]:
    """The multiplier of each row of one asset: that of the asset's bound, if the row set it."""
    coefficients, taken = rows.values[rows.starts[:-1][single_rows(rows)]], []
    for coefficient, i, least, most in zip(coefficients, *single_bounds(rows), strict=True):
        is_tightest = least >= region.lower[i] if bounds[i] > 0.0 else most <= region.upper[i]
        taken.append(-coefficient * bounds[i] if is_tightest else 0.0)
        if is_tightest:
            bounds[i] = 0.0
    return taken


def _taken_by_box(ball: Ball, region: Region, bounds: Floats) -> float:
    """The multiplier of a ball that is a box, from those of the bounds that it set."""
    least, most = box_of(ball)
    is_tightest = np.where(bounds > 0.0, least >= region.lower, most <= region.upper)
    multiplier = norm(bounds * is_tightest, _DUAL_NORM[ball.p])
    bounds[is_tightest] = 0.0
    return multiplier
