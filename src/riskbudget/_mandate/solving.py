"""A mandate's portfolio at one date: one rebalance, and what the user must know of it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import cast

import pandas as pd

from riskbudget._base.errors import (
    ConvergenceError,
    InfeasibleError,
    Message,
    NoSolutionError,
    argument,
    named,
)
from riskbudget._base.reporting import issue, remark, step, warn
from riskbudget._mandate.inputs import Inputs
from riskbudget._mandate.settings import Command, Settings
from riskbudget._mandate.today import Today
from riskbudget._rebalance.leverage import TARGET
from riskbudget._rebalance.policy import Policy, Rebalance
from riskbudget._results.portfolio import Result, unusual_scaling
from riskbudget._solvers.options import Options, Progress

_TURNOVER = named("max_turnover")

#: A first solve this quick is mostly imports, so it is run again to be timed.
_QUICK_SECONDS = 0.5


def solve(settings: Settings) -> Result:
    inputs = Inputs(settings)
    today = Today.of(inputs)

    def show(at: Progress) -> None:
        bar.step(f"Iteration {at.iteration:,}, residual {at.residual:.0e}")

    # An estimate is definite by construction, and a given matrix need not be.
    policy = today.policy(Options(callback=show, check_definite=settings.cov is not None or None))
    if policy.target is not None:
        today.risk.year.periods_for(TARGET)
    needed_by = None if settings.max_turnover is None else Message(_TURNOVER, " is measured from")
    current, holdings = today.holdings(needed_by), None
    if current is not None:
        holdings = today.universe.as_holdings(current, today.risk.present)
    try:
        with step("Solving") as bar:
            rebalance = _timed_alone(
                lambda: policy.rebalance(today.risk, today.attributes, holdings),
                settings.time_limit,
            )
    except (InfeasibleError, NoSolutionError, ConvergenceError):
        # A benchmark that was cut, or a limit for another period, may be the whole cause.
        issue(*policy.terms(today.risk, today.attributes)[0].warnings)
        raise
    issue(*rebalance.warnings)
    if (raised := rebalance.raised_turnover) is not None:
        warn(
            "turnover",
            *(f"Turnover is raised to {raised:.4%}, above ", _TURNOVER, ": it is the least that"),
            " the other limits and the sale of assets that have left need, as in a backtest.",
        )
    result = today.stated(rebalance.invested, current)
    if policy.target is not None:
        result = _levered(result, rebalance.leverage, policy, today)
    return replace(result, record=inputs.record(Command.SOLVE))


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
    stats = replace(first.invested.stats, seconds=less_loading(first.invested.stats.seconds))
    if loading.done and stats.seconds < _QUICK_SECONDS:
        return rebalance()
    return first._replace(invested=replace(first.invested, stats=stats))


def _levered(invested: Result, leverage: float, policy: Policy, today: Today) -> Result:
    """The result at its leverage, once the user is told what that does to the limits."""
    assert policy.target is not None
    (target, cap), volatility = policy.target, leverage * invested.volatility
    if cap * invested.volatility < target:
        remark(
            argument("max_leverage", cap),
            f" holds the volatility to {volatility:.2%}. The target would take a leverage of"
            f" {target / invested.volatility:.3g}.",
        )
    limits_turnover = policy.max_turnover < math.inf
    if policy.constraints or limits_turnover:
        before = invested.tracking_error
        warn(
            "levered",
            TARGET,
            f" multiplies every weight by {leverage:.4g}. The limits hold for the fully invested"
            " portfolio, before that.",
            f" Its tracking error is {before:.2%}, and the benchmark is not levered."
            if before
            else "",
        )
    if today.risk.year.periods is None:
        issue(*unusual_scaling(volatility, invested.volatility))
    result = invested._levered(leverage)
    if not limits_turnover:
        return result
    # Levered with the others, this limit would measure nothing: the holdings have another leverage.
    *_, limit = invested.limits
    trades = cast("pd.Series[float]", result.trades)
    if round(traded := trades.abs().sum(), 4) > round(limit.upper, 4):  # As the figures are shown.
        total = result.weights.sum()
        side = "within" if round(limit.value, 4) <= round(policy.max_turnover, 4) else "above"
        warn(
            "turnover",
            *(f"Turnover is {limit.value:.2%} before levering, {side} ", _TURNOVER),
            f". The trades total {traded:.2%} of capital, as they are levered, and take the total"
            f" weight from {total - trades.sum():z.2%} to {total:.2%}.",
        )
    return replace(result, limits=(*result.limits[:-1], limit))
