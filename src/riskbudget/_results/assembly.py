"""Turns a certified answer into the user's result, in their labels, signs and units."""

from __future__ import annotations

import math

import numpy as np

from riskbudget._base.types import Floats
from riskbudget._inputs.shapes import Ball, CustomSet, RowBlock, norm
from riskbudget._problem.certificate import Certificate
from riskbudget._problem.problem import Problem
from riskbudget._problem.region import box_of, is_box, single_bounds, single_rows
from riskbudget._results.portfolio import Limit, Result, Stats

_DUAL_NORM = {1.0: math.inf, 2.0: 2.0, math.inf: 1.0}


def build_result(
    problem: Problem, certificate: Certificate, formulation: str, method: str, stats: Stats
) -> Result:
    x, signs = certificate.candidate.weights, problem.covariance.signs
    volatility = math.sqrt(certificate.measure.variance)
    bounds = certificate.measure.bounds.copy()
    limits = _limits(problem, certificate, bounds)
    bounds *= signs
    return Result(
        volatility=volatility,
        method=method,
        lam=certificate.candidate.lam,
        limits=limits,
        residual=certificate.measure.residual,
        formulation=formulation,
        stats=stats,
        _assets=problem.assets,
        _attributes=problem.attributes,
        _weights=signs * x + 0.0,
        _marginal_risk=signs * (problem.c / volatility * certificate.product - problem.returns),
        _budgets=problem.budgets,
        _lower_multipliers=np.maximum(bounds, 0.0) + 0.0,
        _upper_multipliers=np.maximum(-bounds, 0.0) + 0.0,
    )


def _limits(problem: Problem, certificate: Certificate, bounds: Floats) -> tuple[Limit, ...]:
    """Each limit at the solution. One folded into the box takes its part out of `bounds`."""
    candidate, region = certificate.candidate, problem.region
    x, reported, used = candidate.weights, list[Limit](), 0
    for limit in problem.limits:
        if isinstance(limit, RowBlock):
            rows = limit.rows
            single = single_rows(rows)
            multipliers = np.zeros(len(single))
            count = len(single) - int(single.sum())
            multipliers[~single] = candidate.rows[used : used + count]
            used += count
            if count < len(single):
                for row, i, least, most in zip(
                    np.flatnonzero(single), *single_bounds(rows), strict=True
                ):
                    if least >= region.lower[i] if bounds[i] > 0.0 else most <= region.upper[i]:
                        multipliers[row], bounds[i] = (
                            -bounds[i] * rows.values[rows.starts[row]],
                            0.0,
                        )
            columns = (side * rows.scale for side in (rows.levels(x), rows.lower, rows.upper))
            figures = [
                *(column.tolist() for column in columns),
                (multipliers / rows.scale + 0.0).tolist(),
            ]
            reported += map(Limit, limit.names, *figures)
        elif isinstance(limit, Ball):
            multiplier = 0.0
            if is_box(limit):
                least, most = box_of(limit)
                own = np.where(bounds > 0.0, least >= region.lower, most <= region.upper)
                multiplier = norm(bounds * own, _DUAL_NORM[limit.p])
                bounds[own] = 0.0
            elif limit in region.balls:
                multiplier = float(candidate.balls[region.balls.index(limit)])
            reported.append(Limit(limit.name, limit.distance(x), 0.0, limit.limit, multiplier))
        elif isinstance(limit, CustomSet):
            normal = candidate.normals[region.sets.index(limit)]
            distance = norm(limit.project(x) - x, 2)
            reported.append(Limit(limit.name, distance, 0.0, 0.0, norm(normal, 2)))
    return tuple(reported)
