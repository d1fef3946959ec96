"""The naive portfolio: fix the assets that breach a bound, and share the rest among the others.

Floors and caps pull the free assets opposite ways, so fixing both at once can leave a rest that
nobody may hold. Each round thus fixes only the side that is breached by more, as Bitran and Hax do
for the knapsack problem, which keeps the rest within what the free assets can take.
"""

from __future__ import annotations

import math
import time
from typing import overload

import numpy as np

from riskbudget._api.comparisons.decompose import portfolio_of
from riskbudget._api.reading import read_problem
from riskbudget._api.solving import solve
from riskbudget._base.errors import InputError, Message, NoSolutionError, message_of
from riskbudget._base.reporting import issue
from riskbudget._base.types import (
    AttributeTable,
    Floats,
    Indices,
    Mask,
    PerAsset,
    Series,
)
from riskbudget._diagnosis.feasibility import check_limits
from riskbudget._inputs.constraints import Bounds, Constraints
from riskbudget._inputs.factor_model import CovarianceLike, LabelledCovariance, PlainCovariance
from riskbudget._inputs.scenarios import require_covariance
from riskbudget._problem.problem import Problem
from riskbudget._results.portfolio import Portfolio
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.options import Options

# Trying to free a fixed asset costs a solve, so only this many of the likeliest are tried.
_MOST_TRIALS = 20

# A breach this small is the rounding of a total.
_ROUNDING = 1e-14

# Σ is checked once, not in each round.
_CHECKED = Options(check_definite=False)


@overload
def naive(
    cov: LabelledCovariance,
    budgets: PerAsset | str | None = None,
    *,
    constraints: Constraints = (),
    attributes: AttributeTable | None = None,
    excess_returns: PerAsset | None = None,
    c: float = 1.0,
) -> Portfolio[Series]: ...
@overload
def naive(
    cov: PlainCovariance,
    budgets: PerAsset | str | None = None,
    *,
    constraints: Constraints = (),
    attributes: AttributeTable | None = None,
    excess_returns: PerAsset | None = None,
    c: float = 1.0,
) -> Portfolio[Floats]: ...
def naive(
    cov: CovarianceLike,
    budgets: PerAsset | str | None = None,
    *,
    constraints: Constraints = (),
    attributes: AttributeTable | None = None,
    excess_returns: PerAsset | None = None,
    c: float = 1.0,
) -> Portfolio:
    """Find the portfolio that meets bounds by fixing the assets that breach them.

    The others share the rest by risk budgeting, as if they were the whole universe, and this is
    repeated until no bound is breached. A fixed asset is then freed again wherever that breaches
    no bound; of many fixed assets, the likeliest 20 are tried each time.

    Args:
        cov: The covariance Σ, as an array, a DataFrame or a `FactorModel`.
        budgets: The shares of risk, as for `solve`.
        constraints: Bounds on single assets only, in any form that `solve` takes.
        attributes: A table of facts about the assets, as for `solve`.
        excess_returns: The expected excess returns π, for the same period as Σ.
        c: The weight of volatility against π.

    Returns:
        The portfolio, to compare with that of `solve`. It has no certificate.

    Raises:
        InputError: An argument is malformed, or a limit is not a bound.
        InfeasibleError: No portfolio meets the bounds.
        NoSolutionError: The free assets have no risk budgeting portfolio.

    Examples:
        >>> cov = np.diag([0.16, 0.04, 0.01])
        >>> rb.naive(cov, constraints=rb.Bounds(upper=0.46)).weights.round(3)
        array([0.18, 0.36, 0.46])
    """
    require_covariance(cov, "naive")
    statement, problem = read_problem(
        cov,
        budgets,
        constraints=constraints,
        attributes=attributes,
        excess_returns=excess_returns,
        c=c,
    )
    issue(*statement.warnings)
    if not problem.region.is_box:
        raise InputError(
            "naive takes bounds on single assets only. For limits on groups or turnover, use solve"
            " or least_squares; for any other, solve."
        )
    if problem.region.bounds_conflict(invested=True):
        check_limits(statement, problem, True, Monitor(problem, _CHECKED, time.perf_counter()))
    try:
        x = _Rounds(cov, problem).weights()
    except NoSolutionError as error:
        message = Message(
            "naive first solves with the bounds set aside, and that fails. ", message_of(error)
        )
        raise NoSolutionError(message, error.cause, error.weights) from None
    return portfolio_of(statement, problem, x, "naive", problem.budgets)


class _Rounds:
    def __init__(self, cov: CovarianceLike, problem: Problem) -> None:
        self._cov, self._problem = cov, problem
        self._lower, self._upper = problem.region.lower, problem.region.upper

    def weights(self) -> Floats:
        lower, upper = self._lower, self._upper
        free = lower < upper
        x = self._shared(lower, free)
        while (x < lower).any() or (x > upper).any():
            short, over = np.maximum(lower - x, 0.0), np.maximum(x - upper, 0.0)
            free &= (over if over.sum() >= short.sum() else short) == 0.0
            x = self._shared(np.clip(x, lower, upper), free)
        # Who is free changes everyone's share, so an early fix may no longer be needed.
        while (freed := self._with_one_freed(x, free)) is not None:
            x, free = freed
        return x

    def _shared(self, x: Floats, free: Mask) -> Floats:
        """x, with what the fixed assets leave shared among the free ones."""
        problem, fixed = self._problem, np.where(free, 0.0, x)
        if not free.any():
            return fixed
        # Assets with no budget share alike where nobody else is left to hold the rest.
        budgets = problem.budgets if problem.budgets[free].any() else None
        shares = solve(
            self._cov,
            budgets,
            constraints=Bounds(upper=np.where(free, math.inf, 0.0)),
            excess_returns=problem.returns,
            c=problem.c,
            options=_CHECKED,
        )._weights
        return fixed + max(1.0 - fixed.sum(), 0.0) * shares / shares.sum()

    def _with_one_freed(self, x: Floats, free: Mask) -> tuple[Floats, Mask] | None:
        """The weights and free assets once a fix that has become slack is undone, if any has."""
        for i in self._likeliest_slack(x, free):
            wider = free.copy()
            wider[i] = True
            trial = self._shared(x, wider)
            allowed = np.clip(trial, self._lower, self._upper)
            if np.abs(trial - allowed).sum() <= _ROUNDING:
                return allowed, wider
        return None

    def _likeliest_slack(self, x: Floats, free: Mask) -> Indices:
        """Fixed assets, by the risk that each would carry for its budget beside the free ones."""
        problem = self._problem
        fixed = np.flatnonzero(~free & (self._lower < self._upper))
        if len(fixed) <= _MOST_TRIALS or not (held := np.where(free, x, 0.0)).any():
            return fixed[:_MOST_TRIALS]
        product = problem.covariance.times(held)
        scale = problem.c / math.sqrt(held @ product)
        risks = x * (scale * (product + problem.covariance.variances * x) - problem.returns)
        due = problem.budgets * (scale * held @ product - held @ problem.returns)
        excess = risks * problem.budgets[free].sum() - due
        slack = np.where(x == self._upper, excess, -excess) / np.maximum(problem.budgets, 1e-300)
        return fixed[np.argsort(-slack[fixed])[:_MOST_TRIALS]]
