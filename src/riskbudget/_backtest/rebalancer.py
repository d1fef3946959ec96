"""One date's decision: estimate Σ, and solve within the turnover limit or the least above it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from riskbudget._api.covariance_checks import assets_of, in_pandas, read_covariance
from riskbudget._api.solving import solve_quietly
from riskbudget._backtest.arguments import ArgumentsByDate
from riskbudget._backtest.market import Market
from riskbudget._base.checks import is_frame
from riskbudget._base.errors import (
    ConvergenceError,
    InfeasibleError,
    InputError,
    RiskBudgetError,
    RiskBudgetWarning,
)
from riskbudget._base.reductions import filled, greatest, some
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.constraints import Turnover
from riskbudget._inputs.estimators import (
    Estimate,
    Estimator,
    as_estimate,
    own_estimator,
    run_on_a_copy,
)
from riskbudget._inputs.factor_model import DENSE_METHODS
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.returns import Returns
from riskbudget._results.portfolio import Result

#: Added to the least turnover, since the barrier needs room to buy a little of every asset.
_MARGIN = 1e-6

#: How closely bisection finds the least turnover, where no linear programme can.
_BISECTED = 1e-4

#: Errors that only the data or the limits cause.
SURE_REFUSALS = (RiskBudgetError, np.linalg.LinAlgError, FloatingPointError)

#: How an estimator may refuse its data. scikit-learn raises ValueError, but so do many bugs.
_REFUSALS = (*SURE_REFUSALS, ValueError, ArithmeticError)

_Solved = tuple[Result, list[RiskBudgetWarning]]


@dataclass(frozen=True, eq=False)
class Decision:
    """What is kept of a date: a few vectors over all the assets, and never its Σ.

    The defaults describe a date on which the portfolio was held. Volatilities are for one period.
    `miss` is the widest gap between a share of risk and its budget.
    """

    weights: Floats
    risk_shares: Floats
    residual: float = math.nan
    formulation: str = "held"
    volatility: float = math.nan
    equal_weight_volatility: float = math.nan
    miss: float = math.nan
    notes: list[RiskBudgetWarning] = field(default_factory=list)


class Rebalancer:
    """Solves date after date, each from the answer before."""

    def __init__(
        self, market: Market, arguments: ArgumentsByDate, estimator: Estimator, max_turnover: float
    ) -> None:
        self._market, self._arguments, self._max_turnover = market, arguments, max_turnover
        self._estimator, self._own_estimator = estimator, own_estimator(estimator)
        self._start = arguments.start

    def decide(self, row: int, present: Mask, holdings: Floats) -> Decision | Exception:
        """The decision, or the error that this date's data or limits cause. Others are raised."""
        if not some(present):
            return InputError("No asset has both a recent price and a full window.")
        try:
            returns = self._market.returns(row, present)
            estimated = self._estimate(returns)
        except _REFUSALS as error:
            return error
        # Our own estimates have no labels, which would cost more than a small solve.
        cov, assets = estimated, returns.assets
        if self._own_estimator is None:
            cov = _in_order(estimated, assets)
            assets = assets_of(cov)
        try:
            return self._solve(cov, assets, present, holdings)
        except RiskBudgetError as error:
            return error

    def _estimate(self, returns: Returns) -> object:
        if self._own_estimator is None:
            return run_on_a_copy(returns, self._estimator)
        dates, count = returns.values.shape
        factored = dates < count and self._arguments.method not in DENSE_METHODS
        return self._own_estimator(returns, factored)

    def _solve(self, cov: object, assets: Assets, present: Mask, holdings: Floats) -> Decision:
        arguments, start = self._arguments.on(present), self._start[present]
        held, limit = holdings[present], math.inf
        if self._max_turnover < math.inf and holdings.any():
            limit = max(self._max_turnover - float(np.abs(holdings[~present]).sum()), 0.0)

        def solve(limit: float) -> _Solved:
            turnover = [Turnover(held, limit, name="max_turnover")] if limit < math.inf else []
            constraints = {"constraints": arguments["constraints"] + turnover}
            return solve_quietly(cov, assets=assets, start=start, **arguments | constraints)

        result, notes = _with_least_turnover(solve, limit, held)
        notes += self._arguments.doubts(present)
        weights, shares = np.zeros(len(present)), np.zeros(len(present))
        weights[present] = result._weights
        contributions = result._weights * result._marginal_risk
        shares[present] = own_shares = contributions / contributions.sum()
        self._start = weights
        equal = filled(len(held), 1.0 / len(held))
        variance = float(equal @ read_covariance(cov, assets).times(equal))
        volatilities = result.volatility, math.sqrt(max(variance, 0.0))
        miss = greatest(np.abs(own_shares - result._budgets))
        return Decision(
            weights, shares, result.residual, result.formulation, *volatilities, miss, notes
        )


def _in_order(estimated: object, assets: Assets) -> Estimate:
    """An estimator's result as Σ, in the order of the assets."""
    cov = in_pandas(as_estimate(estimated, assets))
    found = assets_of(cov)
    if found.count == assets.count and (found.labels is None or found.labels.equals(assets.labels)):
        return cov
    if not is_frame(cov):
        raise InputError("The estimator's loadings must have the returns' assets, in order.")
    return cov.iloc[assets.order(cov.index, "The estimator's result")]


def _with_least_turnover(solve: Callable[[float], _Solved], limit: float, held: Floats) -> _Solved:
    """The answer within the limit, or within the least turnover that the other limits need."""
    for _ in range(2):
        try:
            return solve(limit)
        except InfeasibleError as error:
            if limit == math.inf:
                raise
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
