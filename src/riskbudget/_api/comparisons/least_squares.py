"""The least-squares portfolio of Bai, Scheinberg and Tütüncü, which the paper argues against:

    minimise Σ (RC_i(x)/b_i − θ)²   over θ, and x in Ω with sum(x) = 1

The best θ is the mean of the ratios. The problem is not convex, so x descends from several starts.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any, overload

import numpy as np

from riskbudget._api.comparisons.decompose import portfolio_of
from riskbudget._api.comparisons.misses import Misses
from riskbudget._api.comparisons.projected_gradient import Projector, descend
from riskbudget._api.reading import read_problem
from riskbudget._api.solving import solve_quietly
from riskbudget._base.errors import ConvergenceError, InputError
from riskbudget._base.reporting import issue
from riskbudget._base.types import (
    FEASIBILITY,
    AttributeTable,
    Floats,
    PerAsset,
    Series,
)
from riskbudget._diagnosis.explanations import left_out
from riskbudget._inputs.constraints import Constraints
from riskbudget._inputs.factor_model import CovarianceLike, LabelledCovariance, PlainCovariance
from riskbudget._inputs.scenarios import require_covariance
from riskbudget._inputs.shapes import constraint_list
from riskbudget._inputs.statement import Statement
from riskbudget._problem.problem import Problem
from riskbudget._results.portfolio import Portfolio
from riskbudget._solvers.failures import Stalled

#: An ill-conditioned problem takes many Newton steps, each of which costs n³.
MOST_ASSETS = 1_000


@overload
def least_squares(
    cov: LabelledCovariance,
    budgets: PerAsset | str | None = None,
    *,
    constraints: Constraints = (),
    attributes: AttributeTable | None = None,
    excess_returns: PerAsset | None = None,
    c: float = 1.0,
) -> Portfolio[Series]: ...
@overload
def least_squares(
    cov: PlainCovariance,
    budgets: PerAsset | str | None = None,
    *,
    constraints: Constraints = (),
    attributes: AttributeTable | None = None,
    excess_returns: PerAsset | None = None,
    c: float = 1.0,
) -> Portfolio[Floats]: ...
def least_squares(
    cov: CovarianceLike,
    budgets: PerAsset | str | None = None,
    *,
    constraints: Constraints = (),
    attributes: AttributeTable | None = None,
    excess_returns: PerAsset | None = None,
    c: float = 1.0,
) -> Portfolio:
    """Find the portfolio whose risk contributions, each over its budget, are most nearly equal.

    It minimises Σ (RC_i/b_i − θ)² over θ and the weights that meet the constraints and total 1.
    That is not convex, so the minimum may not be the global one. What is checked is that the
    weights meet the limits to 1e-9, are a stationary point, and are no worse than any start: the
    portfolio of `solve`, and the nearest allowed to equal weights and to b^¾/σ.

    Args:
        cov: The covariance Σ of up to 1,000 assets, as an array, a DataFrame or a `FactorModel`.
        budgets: The shares of risk, as for `solve`. Each must be above 0.
        constraints: Bounds, linear limits and one turnover limit, in any form that `solve` takes.
        attributes: A table of facts about the assets, as for `solve`.
        excess_returns: The expected excess returns π, for the same period as Σ.
        c: The weight of volatility against π.

    Returns:
        The portfolio, to compare with that of `solve`. It has no certificate.

    Raises:
        InputError: An argument is malformed, a budget is 0, a limit is of another kind, or there
            are too many assets.
        InfeasibleError: No portfolio meets the constraints.
        NoSolutionError: A portfolio has no risk, or c is too small.
        ConvergenceError: No such point was reached.

    Examples:
        >>> cov = np.diag([0.04, 0.04, 0.01])
        >>> rb.least_squares(cov, constraints=rb.Bounds(upper=0.4)).weights.round(3)
        array([0.3, 0.3, 0.4])
    """
    arguments: dict[str, Any] = {
        "constraints": constraint_list(constraints),
        "attributes": attributes,
        "excess_returns": excess_returns,
        "c": c,
    }
    require_covariance(cov, "least_squares")
    statement, problem = read_problem(cov, budgets, **arguments)
    issue(*statement.warnings)
    problem, n = problem.fully_invested(), problem.count
    if n > MOST_ASSETS:
        raise InputError(
            f"least_squares takes up to {MOST_ASSETS:,} assets, not {n:,}. Use solve, whose problem"
            " is convex and has no such limit."
        )
    region = problem.region
    if len(region.curved) > 1 or len(region.curved) > len(problem.kinked):
        raise InputError(
            "least_squares takes bounds, linear limits and one turnover limit only. For tracking"
            " error, volatility or other sets, use solve."
        )
    if (unbudgeted := (problem.budgets == 0.0) & (problem.region.upper > 0.0)).any():
        raise InputError(
            "least_squares divides by each budget, but it is 0 for"
            f" {statement.assets.names(np.flatnonzero(unbudgeted))}. Give each a budget, or an"
            " upper bound of 0 to leave it out."
        )
    solved, _ = solve_quietly(cov, budgets, **arguments)
    if (forced := (solved._budgets == 0.0) & (problem.budgets > 0.0)).any():
        issue(left_out(statement, forced))
        problem = problem.without(forced)
    x = _best(statement, problem, solved._weights, problem.c * solved.volatility)
    return portfolio_of(statement, problem, x, "least_squares", problem.budgets)


def _best(statement: Statement, problem: Problem, solved: Floats, unit: float) -> Floats:
    """The lowest stationary point that the starts lead to, if it is as low as every start."""
    misses, n = Misses(problem, unit), problem.count
    if misses.at(solved)[0] <= misses.exact:
        return solved.copy()
    lowest_start, ends = math.inf, []
    for start in (solved, np.full(n, 1.0 / n), problem.start):
        with suppress(Stalled):
            projector = Projector(problem)
            x = projector.step(start, np.zeros(n), np.ones(n))
            lowest_start = min(lowest_start, misses.at(x)[0])
            x = descend(misses, projector, x)
            if problem.region.breach(x, problem.risk) <= FEASIBILITY:
                ends.append((misses.at(x)[0], x))
    value, x = min(ends, key=lambda end: end[0], default=(math.inf, solved))
    if not ends or value > lowest_start * (1.0 + FEASIBILITY):
        raise ConvergenceError(
            "least_squares reached no stationary point as good as its starts. Strong hedges and"
            " tiny budgets make its problem ill-conditioned: shrink the covariance, or use solve.",
            statement.labelled(x.copy()),
        )
    return x
