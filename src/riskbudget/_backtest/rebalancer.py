"""One date's decision: solve within the turnover limit or the least above it, and lever."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from riskbudget._api.solving import solve_quietly
from riskbudget._backtest.arguments import ArgumentsByDate
from riskbudget._backtest.estimates import Estimates, Forecasts, forecasts
from riskbudget._backtest.leverage import Target, unlevered
from riskbudget._backtest.market import Market
from riskbudget._backtest.turnover import Solved, within_turnover
from riskbudget._base.errors import InputError, RiskBudgetError, RiskBudgetWarning
from riskbudget._base.reductions import greatest, some
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.constraints import Turnover
from riskbudget._inputs.labels import Assets
from riskbudget._results.portfolio import Result

#: Errors that only the data or the limits cause.
SURE_REFUSALS = (RiskBudgetError, np.linalg.LinAlgError, FloatingPointError)

#: How an estimator may refuse its data. scikit-learn raises ValueError, but so do many bugs.
_REFUSALS = (*SURE_REFUSALS, ValueError, ArithmeticError)


@dataclass(frozen=True, eq=False)
class Decision:
    """What is kept of a date: a few vectors over all the assets, and never its Σ.

    The defaults describe a date on which the portfolio was held.

    Attributes:
        weights: The levered ones.
        miss: The widest gap between a share of risk and its budget.
        raised_turnover: The turnover before levering, if it is above its limit.
    """

    weights: Floats
    risk_shares: Floats
    residual: float = math.nan
    formulation: str = "held"
    forecasts: Forecasts = field(default_factory=Forecasts)
    miss: float = math.nan
    raised_turnover: float | None = None
    notes: list[RiskBudgetWarning] = field(default_factory=list)


class Rebalancer:
    """Solves date after date, each from the answer before."""

    def __init__(
        self,
        market: Market,
        arguments: ArgumentsByDate,
        estimates: Estimates,
        max_turnover: float,
        target: Target | None,
    ) -> None:
        self._market, self._arguments, self._estimates = market, arguments, estimates
        self._max_turnover, self.target = max_turnover, target
        self._start = arguments.start

    def decide(
        self, row: int, present: Mask, attributes: Attributes | None, holdings: Floats
    ) -> Decision | Exception:
        """The decision, or the error that this date's data or limits cause. Others are raised."""
        if not some(present):
            whose = "" if self._arguments.snapshots.first is None else " of the latest snapshot"
            return InputError(f"No asset{whose} has both a recent price and a full window.")
        try:
            returns = self._market.returns(row, present)
            estimated = self._estimates.estimate(returns)
        except _REFUSALS as error:
            return error
        cov, assets = self._estimates.in_order(estimated, returns.assets)
        try:
            return self._decide(cov, assets, present, attributes, holdings)
        except RiskBudgetError as error:
            return error

    def _decide(
        self,
        cov: object,
        assets: Assets,
        present: Mask,
        attributes: Attributes | None,
        holdings: Floats,
    ) -> Decision:
        restated = self._arguments.restated(present, attributes)
        result, notes, raised = self._solve(cov, assets, restated.arguments, present, holdings)
        weights, shares = np.zeros(len(present)), np.zeros(len(present))
        weights[present] = result._weights
        contributions = result._weights * result._marginal_risk
        shares[present] = own_shares = contributions / contributions.sum()
        self._start, volatility = weights, result.volatility
        if self.target is not None:
            leverage = self.target.leverage(volatility)
            weights, volatility = leverage * unlevered(weights), leverage * volatility
        return Decision(
            weights,
            shares,
            result.residual,
            result.formulation,
            forecasts(cov, assets, weights[present], volatility, restated.benchmark),
            greatest(np.abs(own_shares - result._budgets)),
            raised,
            notes + restated.doubts,
        )

    def _solve(
        self,
        cov: object,
        assets: Assets,
        arguments: dict[str, Any],
        present: Mask,
        holdings: Floats,
    ) -> tuple[Result, list[RiskBudgetWarning], float | None]:
        """The result before levering, its warnings, and its turnover if that had to be raised."""
        start = self._start[present]
        if self._max_turnover == math.inf or not holdings.any():
            return *solve_quietly(cov, assets=assets, start=start, **arguments), None
        holdings = holdings if self.target is None else unlevered(holdings)
        held, sold = holdings[present], float(np.abs(holdings[~present]).sum())

        def solve(limit: float) -> Solved:
            turnover = [Turnover(held, limit, name="max_turnover")] if limit < math.inf else []
            constraints = {"constraints": arguments["constraints"] + turnover}
            return solve_quietly(cov, assets=assets, start=start, **arguments | constraints)

        return within_turnover(solve, self._max_turnover, held, sold)
