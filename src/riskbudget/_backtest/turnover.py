"""A limit on turnover that gives way, by the least that the other limits need."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from riskbudget._base.errors import ConvergenceError, InfeasibleError, RiskBudgetWarning
from riskbudget._base.types import FEASIBILITY, Floats
from riskbudget._results.portfolio import Result

#: Added to the least turnover, since the barrier needs room to buy a little of every asset.
_MARGIN = 1e-6

#: How closely bisection finds the least turnover, where no linear programme can.
_BISECTED = 1e-4

Solved: TypeAlias = tuple[Result, list[RiskBudgetWarning]]


def within_turnover(
    solve: Callable[[float], Solved], limit: float, held: Floats, sold: float
) -> tuple[Result, list[RiskBudgetWarning], float | None]:
    """The result, its warnings, and its turnover if that had to be above the limit.

    Args:
        solve: Takes the most turnover among the assets present, which may be infinite.
        limit: The most turnover in all.
        held: The holdings of the assets present.
        sold: The total of the other holdings.
    """
    result, notes = _with_least_turnover(solve, max(limit - sold, 0.0), held)
    turnover = sold + float(np.abs(result._weights - held).sum())
    return result, notes, turnover if turnover > limit + 2 * FEASIBILITY else None


def _with_least_turnover(solve: Callable[[float], Solved], limit: float, held: Floats) -> Solved:
    """The answer within the limit, or within the least turnover that the other limits need."""
    for _ in range(2):
        try:
            return solve(limit)
        except InfeasibleError as error:
            if error.least_turnover is None:
                break
            limit = error.least_turnover + _MARGIN
    # Either the other limits conflict, which this reports, or some of them are curved.
    solved = solve(math.inf)
    enough = float(np.abs(solved[0]._weights - held).sum())
    while enough - limit > _BISECTED:
        middle = 0.5 * (limit + enough)
        try:
            solved, enough = solve(middle), middle
        except (InfeasibleError, ConvergenceError):
            limit = middle
    return solved
