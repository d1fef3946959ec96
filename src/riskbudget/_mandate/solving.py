"""A mandate's portfolio at one date: one rebalance, and what the user must know of it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from riskbudget._api.scaling import as_held, levering_warning
from riskbudget._base.errors import (
    ConvergenceError,
    InfeasibleError,
    Message,
    NoSolutionError,
    argument,
)
from riskbudget._base.reporting import issue, remark, step, warn
from riskbudget._inputs.target import TARGET, Target
from riskbudget._mandate.account import holdings_of
from riskbudget._mandate.inputs import Inputs
from riskbudget._mandate.settings import Command, Settings
from riskbudget._mandate.today import Today
from riskbudget._rebalance.policy import Policy, Rebalance
from riskbudget._rebalance.trading import MAX_TURNOVER, MIN_TURNOVER
from riskbudget._rebalance.turnover import Holdings
from riskbudget._results.portfolio import Result, unusual_scaling
from riskbudget._solvers.options import Progress

#: A first solve this quick is mostly imports, so it is run again to be timed.
_QUICK_SECONDS = 0.5


class Solution(NamedTuple):
    """The result that a user is given, and the rebalance that it comes from."""

    result: Result
    policy: Policy
    rebalance: Rebalance


def solve(settings: Settings) -> Result:
    inputs = Inputs(settings)
    today = Today.of(inputs)
    needed_by = None
    if settings.max_turnover is not None:
        needed_by = Message(MAX_TURNOVER, " is measured from")
    found = solution(today, lambda: holdings_of(today, needed_by))
    return replace(found.result, record=inputs.record(Command.SOLVE))


def solution(today: Today, read_holdings: Callable[[], pd.Series[float] | None]) -> Solution:
    """Rebalance from the holdings, which are read once the policy is known to be sound."""

    def show(at: Progress) -> None:
        bar.step(f"Iteration {at.iteration:,}, residual {at.residual:.0e}")

    policy = today.policy(show)
    if policy.target is not None:
        today.risk.year.periods_for(TARGET)
    current, holdings = read_holdings(), None
    if current is None:
        today.inputs.ignore(
            ["cost_aversion", "min_turnover"], "there are no holdings to trade from"
        )
    else:
        holdings = today.universe.as_holdings(current, today.risk.present)
    try:
        with step("Solving") as bar:
            rebalance = _timed_alone(
                lambda: policy.rebalance(today.risk, today.attributes, holdings),
                today.inputs.settings.time_limit,
            )
    except (InfeasibleError, NoSolutionError, ConvergenceError):
        # A benchmark that was cut, or a limit for another period, may be the whole cause.
        issue(*policy.terms(today.risk, today.attributes)[0].warnings)
        raise
    issue(*rebalance.warnings)
    if (raised := rebalance.raised_turnover) is not None:
        warn(
            "turnover",
            *(f"Turnover is raised to {raised:.4%}, above ", MAX_TURNOVER, ": it is the least"),
            " that the other limits and the sale of assets that have left need, as in a backtest.",
        )
    if rebalance.kept is not None:
        warn(
            "turnover",
            *("The trades total less than ", MIN_TURNOVER, ", and the holdings keep the limits."),
            " So there is no need to trade, and no order is made.",
        )
    result = today.stated(rebalance.solved, current)
    if policy.scales:
        result = _scaled(result, rebalance.multiple, policy, today, holdings)
    if holdings is not None and (costs := policy.costs(today.risk, today.attributes, holdings)):
        result = replace(result, trading_cost=costs.paid(np.abs(result._weights)))
    if (target := policy.target) is not None:
        _tell_of_leverage(result, target, today)
    return Solution(result, policy, rebalance)


def _timed_alone(rebalance: Callable[[], Rebalance], time_limit: float | None) -> Rebalance:
    """A new process loads or compiles each kernel that it calls, which is not solving."""
    from numba.core import event

    loading, started = event.TimingListener(), time.perf_counter()

    def less_loading(seconds: float) -> float:
        return max(seconds - loading.duration, 0.0) if loading.done else seconds

    try:
        with event.install_listener("numba:compiler_lock", loading):
            first = rebalance()
    except ConvergenceError:
        spent = time.perf_counter() - started
        if less_loading(spent) < (time_limit or math.inf) <= spent:
            return _timed_alone(rebalance, time_limit)
        raise
    stats = replace(first.solved.stats, seconds=less_loading(first.solved.stats.seconds))
    if loading.done and stats.seconds < _QUICK_SECONDS:
        return rebalance()
    return first._replace(solved=replace(first.solved, stats=stats))


def _tell_of_leverage(result: Result, target: Target, today: Today) -> None:
    volatility, gross = result.volatility, result._gross_exposure
    if math.isclose(gross, target.max_leverage) and volatility < target.volatility:
        remark(
            argument("max_leverage", target.max_leverage),
            f" holds the volatility to {volatility:.2%}. The target would take a leverage of",
            " about" * (result.formulation == "levered"),
            f" {gross * target.volatility / volatility:.3g}.",
        )
    if today.risk.year.periods is None:
        issue(*unusual_scaling(volatility, volatility / gross))


def _scaled(
    invested: Result, multiple: float, policy: Policy, today: Today, holdings: Holdings | None
) -> Result:
    """The result at its leverage, once the user is told what that does to the limits."""
    turnover = holdings and policy.turnover(today.risk, today.attributes, holdings)
    result = as_held(invested, multiple, *policy.pose(today.risk, today.attributes, turnover))
    if policy.constraints or turnover is not None:
        issue(levering_warning(multiple, invested, result))
    if turnover is None:
        return result
    limit, trades = invested.limits[-1], cast("pd.Series[float]", result.trades)
    if round(traded := trades.abs().sum(), 4) > round(limit.upper, 4):  # As the figures are shown.
        total = result.weights.sum()
        side = "within" if round(limit.value, 4) <= round(turnover.limit, 4) else "above"
        warn(
            "turnover",
            *(f"Turnover is {limit.value:.2%} before levering, {side} ", MAX_TURNOVER),
            f". The trades total {traded:.2%} of capital, as they are levered, and take the total"
            f" weight from {total - trades.sum():z.2%} to {total:.2%}.",
        )
    return result
