"""The least-squares portfolio of Bai, Scheinberg and Tütüncü, which the paper argues against:

    minimise Σ (RC_i(x)/b_i − θ)²   over θ, and x in Ω with sum(x) = 1

The best θ is the mean of the ratios. The problem is not convex, so x descends from several starts.
"""

from __future__ import annotations

import math
import warnings
from contextlib import suppress

import numpy as np

from riskbudget._api.comparisons.decompose import portfolio_of
from riskbudget._api.comparisons.descent import Limits, descend
from riskbudget._api.comparisons.misses import Misses
from riskbudget._api.solving import solve_quietly
from riskbudget._base.errors import ConvergenceError, InputError, RiskBudgetWarning
from riskbudget._base.types import FEASIBILITY, Floats, Values
from riskbudget._inputs.shapes import constraint_list
from riskbudget._problem.problem import Problem, read_problem
from riskbudget._results.portfolio import Portfolio
from riskbudget._solvers.path import StalledError

#: An ill-conditioned problem takes many Newton steps, each of which costs n³.
MOST_ASSETS = 1_000


def least_squares(
    cov: Values,
    budgets: Values = None,
    *,
    constraints: Values = (),
    attributes: Values = None,
    excess_returns: Values = None,
    c: float = 1.0,
) -> Portfolio:
    """The portfolio whose risk contributions, each over its budget, are most nearly equal.

    It minimises Σ (RC_i/b_i − θ)² over θ and the weights that meet the constraints and total 1.
    That is not convex, so the minimum may not be the global one. What is checked is that the
    weights meet the limits to 1e-9, are a stationary point, and are no worse than any start: the
    portfolio of `solve`, and the nearest allowed to equal weights and to b^¾/σ.

    The arguments are those of `solve`, for up to 1,000 assets. Budgets must be above 0, and
    `constraints` takes bounds, linear limits and one turnover limit.

    Raises:
        InputError: An argument is malformed, a budget is 0, a limit is of another kind, or there
            are too many assets.
        InfeasibleError: No portfolio meets the constraints.
        NoSolutionError: A portfolio has no risk, or c is too small.
        ConvergenceError: No such point was reached.
    """
    arguments = {
        "constraints": constraint_list(constraints),
        "attributes": attributes,
        "excess_returns": excess_returns,
        "c": c,
    }
    problem = read_problem(cov, budgets, **arguments).fully_invested()
    n = problem.assets.count
    if n > MOST_ASSETS:
        raise InputError(
            f"least_squares takes up to {MOST_ASSETS:,} assets, not {n:,}. Use solve, whose problem"
            " is convex and has no such limit."
        )
    if problem.region.sets or [ball.p for ball in problem.region.balls] not in ([], [1]):
        raise InputError(
            "least_squares takes bounds, linear limits and one turnover limit only. For other"
            " sets, use solve."
        )
    if (unbudgeted := (problem.budgets == 0.0) & (problem.region.upper > 0.0)).any():
        raise InputError(
            "least_squares divides by each budget, but it is 0 for"
            f" {problem.assets.names(np.flatnonzero(unbudgeted))}. Give each a budget, or an upper"
            " bound of 0 to leave it out."
        )
    barrier, _ = solve_quietly(cov, budgets, **arguments)
    if (forced := (barrier._budgets == 0.0) & (problem.budgets > 0.0)).any():
        warnings.warn(
            f"The limits leave no room for {problem.assets.names(np.flatnonzero(forced))}."
            " They are left out, and the other budgets are rescaled.",
            RiskBudgetWarning,
            stacklevel=2,
        )
        problem = problem.without(forced)
    x = _best(problem, barrier._weights, problem.c * barrier.volatility)
    return portfolio_of(problem, x, "least_squares", problem.budgets)


def _best(problem: Problem, barrier: Floats, unit: float) -> Floats:
    """The lowest stationary point that the starts lead to, if it is as low as every start."""
    misses, n = Misses(problem, unit), problem.assets.count
    if misses.at(barrier)[0] <= misses.exact:
        return barrier.copy()
    lowest_start, ends = math.inf, []
    for start in (barrier, np.full(n, 1.0 / n), problem.start):
        with suppress(StalledError):
            limits = Limits(problem)
            x = limits.step(start, np.zeros(n), np.ones(n))
            lowest_start = min(lowest_start, misses.at(x)[0])
            x = descend(misses, limits, x)
            if problem.region.breach(x) <= FEASIBILITY:
                ends.append((misses.at(x)[0], x))
    value, x = min(ends, key=lambda end: end[0], default=(math.inf, barrier))
    if not ends or value > lowest_start * (1.0 + FEASIBILITY):
        raise ConvergenceError(
            "least_squares reached no stationary point as good as its starts. Strong hedges and"
            " tiny budgets make its problem ill-conditioned: shrink the covariance, or use solve.",
            problem.labelled(x.copy()),
        )
    return x
