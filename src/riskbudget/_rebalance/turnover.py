"""Holdings, and a limit on the turnover from them, which may give way to the other limits."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias, get_args

from riskbudget._base.errors import ConvergenceError, InfeasibleError, RiskBudgetWarning
from riskbudget._base.reductions import norm
from riskbudget._base.types import FEASIBILITY, Floats, Mask
from riskbudget._problem.limits.ball import Ball
from riskbudget._results.portfolio import Result

OnTurnover: TypeAlias = Literal["raise", "give-way"]
ON_TURNOVERS: tuple[OnTurnover, ...] = get_args(OnTurnover)

Solved: TypeAlias = tuple[Result, list[RiskBudgetWarning]]

#: Added to the least turnover, since the barrier needs room to buy a little of every asset.
_MARGIN = 1e-6

#: How closely bisection finds the least turnover, where no linear programme can.
_BISECTED = 1e-4


class Holdings(NamedTuple):
    """The signed weight of each asset, and the gross total of any other holdings."""

    weights: Floats
    others: float = 0.0

    @property
    def gross_exposure(self) -> float:
        return norm(self.weights, 1) + self.others

    def unlevered(self) -> Holdings:
        """The same holdings with a gross exposure of 1, as a solve gives them."""
        exposure = self.gross_exposure or 1.0
        return Holdings(self.weights / exposure, self.others / exposure)

    def among(self, present: Mask) -> Holdings:
        """The same holdings, of which those of absent assets count as others."""
        return Holdings(self.weights[present], self.others + norm(self.weights[~present], 1))

    def trades_to(self, weights: Floats, present: Mask) -> float:
        """The purchases plus the sales that lead to these weights of the assets present."""
        held, sold = self.among(present)
        return norm(weights - held, 1) + sold

    def turnover_limit(self, limit: float, present: Mask, signs: Floats | None) -> Ball:
        """The limit for the assets present, under which all other holdings count as sold."""
        ball = Ball(_name(limit), 1.0, self.weights, limit, self.others, True).among(present)
        return ball if signs is None else replace(ball, center=signs * ball.center)


def giving_way(solve: Callable[[Ball], Solved], ball: Ball) -> tuple[Solved, float | None]:
    """The answer within the limit, or within the least turnover that the other limits need.

    That turnover is returned too, if it is above the limit. The result's last limit is this one.
    """

    def within(limit: float) -> Solved:
        return solve(replace(ball, name=_name(limit), limit=limit))

    result, warnings = _with_least_turnover(within, max(ball.limit, ball.sold))
    *others, own = result.limits
    if own.value <= ball.limit + 2 * FEASIBILITY:
        return (result, warnings), None
    own = replace(own, name=_name(own.value), upper=own.value)
    return (replace(result, limits=(*others, own)), warnings), own.value


def _with_least_turnover(solve: Callable[[float], Solved], limit: float) -> Solved:
    for _ in range(2):
        try:
            return solve(limit)
        except InfeasibleError as error:
            if error.least_turnover is None:
                break
            limit = error.least_turnover + _MARGIN
    # Either the other limits conflict, which this reports, or some of them are curved.
    solved = solve(math.inf)
    enough = solved[0].limits[-1].value
    while enough - limit > _BISECTED:
        middle = 0.5 * (limit + enough)
        try:
            solved, enough = solve(middle), middle
        except (InfeasibleError, ConvergenceError):
            limit = middle
    return solved


def _name(limit: float) -> str:
    return f"turnover <= {100 * limit:.6g}%"
