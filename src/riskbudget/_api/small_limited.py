"""`solve` and `solve_stack` for small problems under limits, which one exact model answers."""

from __future__ import annotations

import math
import threading
import time
from dataclasses import replace
from functools import lru_cache

import numpy as np

from riskbudget._api.approach import Approach
from riskbudget._api.decision import budget_warnings
from riskbudget._api.reading import first_iterate, statement_of
from riskbudget._api.risks.matrix import check_variances, read_matrix
from riskbudget._api.small import is_plain, solve_without_limits
from riskbudget._api.terms import Terms
from riskbudget._base.errors import RiskBudgetWarning
from riskbudget._base.types import Floats
from riskbudget._inputs.budgets import read_budgets
from riskbudget._problem.covariance import DenseCovariance
from riskbudget._problem.problem import Problem
from riskbudget._problem.region import Region
from riskbudget._problem.thin import read_only
from riskbudget._results.assembly import build_result, with_cost
from riskbudget._results.limits import limits_unreached
from riskbudget._results.portfolio import Result
from riskbudget._solvers.limited import ExactModel, suits_exact_model
from riskbudget._solvers.stats import Stats
from riskbudget._solvers.unlimited import share_stack

# One product goes with the check of symmetry, and one is the certificate's.
_PRODUCTS = 2


def suits_one_model(approach: Approach, terms: Terms) -> bool:
    """Whether the call is small, and asks for nothing that the exact model lacks."""
    return (
        is_plain(approach)
        and suits_exact_model(terms.region)
        and not np.count_nonzero(terms.returns)
    )


def solve_small_limited(
    terms: Terms, cov: object, budgets: object, approach: Approach, started: float
) -> tuple[Result, list[RiskBudgetWarning]] | None:
    """The certified result and its warnings, or None where the problem must go the general way."""
    assets, region, signs = terms.assets, terms.region, terms.signs
    stated, matrix = read_budgets(budgets, assets, terms.attributes), read_matrix(cov, assets)
    variances, shares = matrix.diagonal(), stated.shares
    check_variances(variances, assets)
    start = first_iterate(terms.start, shares, region, np.sqrt(variances))
    # Limits that the start already reaches will most likely bind.
    is_simple = signs is None and terms.benchmark is None and approach.is_invested
    if terms.shapes and is_simple and region.surrounds(start):
        free = _unless_limits_bind(terms, matrix, shares, approach, started)
        if free is not None:
            return free, [*terms.warnings, *stated.unheld_groups(shares)]
    solved = _model(terms, approach).solve(_on_magnitudes(matrix, signs), shares, start)
    seconds = time.perf_counter() - started
    if solved is None or seconds > (approach.options.time_limit or math.inf):
        return None
    certificate, newton_steps, lambda_steps = solved
    if (target := approach.target) and certificate.assessment.total > target.max_leverage:
        return None
    stats = Stats(_PRODUCTS, 0, 1, newton_steps, lambda_steps, seconds)
    risk = DenseCovariance(matrix, signs)
    statement = statement_of(terms, stated, shares, risk, ())
    problem = Problem(risk, shares, terms.returns, terms.c, region, start, False)
    formulation = "absolute" if approach.formulation == "auto" else approach.formulation
    result = build_result(statement, problem, certificate, formulation, "subspace", stats)
    own = budget_warnings(statement, problem, certificate, result, approach.formulation)
    return result, [*statement.warnings, *own]


def _unless_limits_bind(
    terms: Terms, matrix: Floats, shares: Floats, approach: Approach, started: float
) -> Result | None:
    """The result with no limits, if it is within them. It is then that of either formulation."""
    assets, table = terms.assets, terms.attributes
    result = solve_without_limits(matrix, shares, terms.c, assets, table, approach, started)
    if result is None or not terms.region.surrounds(result._weights):
        return None
    result = with_cost(result, terms.shapes, result._weights)
    if not any(shape.is_listed for shape in terms.shapes):
        return result
    limits = limits_unreached(terms.shapes, result._weights, DenseCovariance(matrix), assets)
    return replace(result, limits=limits)


def solve_limited_stack(
    terms: Terms, matrices: Floats, shares: Floats, approach: Approach
) -> Floats:
    """A row for each matrix, as `ExactModel.solve_each` lays it out. It runs on all cores."""
    count, n = matrices.shape[:2]
    answers = np.empty((count, n + 2))

    def solve_part(part: slice, own: Floats, budgets: Floats) -> None:
        # The kernel refuses a matrix whose variances would give a warning here.
        with np.errstate(all="ignore"):
            volatilities = np.sqrt(own.diagonal(axis1=1, axis2=2))
            starts = first_iterate(terms.start, budgets, terms.region, volatilities)
            own, starts = _on_magnitudes(own, terms.signs), np.ascontiguousarray(starts)
        _model(terms, approach).solve_each(own, budgets, starts, answers[part])

    share_stack(solve_part, matrices, shares)
    return answers


def _model(terms: Terms, approach: Approach) -> ExactModel:
    region = terms.region.fully_invested() if approach.formulation == "scale_free" else terms.region
    target = approach.target and approach.target.volatility
    return _kept_model(region, terms.c, approach.tol, target, threading.get_ident())


@lru_cache(maxsize=4)
def _kept_model(
    region: Region, c: float, tol: float, target: float | None, _thread: int
) -> ExactModel:
    """A backtest's dates share a region, and so a model. Threads must not share its arrays."""
    return ExactModel(region, c, tol, target)


def _on_magnitudes(matrices: Floats, signs: Floats | None) -> Floats:
    return read_only(matrices if signs is None else matrices * np.outer(signs, signs))
