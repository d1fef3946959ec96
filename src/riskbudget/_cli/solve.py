"""`riskbudget solve`: one portfolio, from files or a built-in example."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import click
import numpy as np
import pandas as pd

from riskbudget._api.solving import solve_quietly
from riskbudget._backtest.arguments import ArgumentsByDate
from riskbudget._backtest.leverage import Target, read_cap, unlevered
from riskbudget._backtest.turnover import Solved, within_turnover
from riskbudget._base.errors import ConvergenceError, InputError
from riskbudget._base.progress import progress_bar
from riskbudget._cli import inputs, outputs
from riskbudget._cli.console import announce_compiling, note, warn
from riskbudget._cli.exports import portfolio_export
from riskbudget._cli.flags import SettingsCommand, read_settings
from riskbudget._cli.risk import Risk, read_arguments, read_risk
from riskbudget._cli.settings import Settings
from riskbudget._cli.wording import in_flags
from riskbudget._inputs.constraints import Turnover
from riskbudget._inputs.containers import has_labels
from riskbudget._inputs.factor_model import FactorModel
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.scenarios import Scenarios
from riskbudget._io.weights import read_holdings
from riskbudget._results.charts import side_by_side
from riskbudget._results.portfolio import Result
from riskbudget._results.records import Limit
from riskbudget._results.report import Periods, as_text
from riskbudget._solvers.options import Options

#: A first solve this quick is mostly imports, so it is run again to be timed.
_QUICK_SECONDS = 0.5


@click.command("solve", cls=SettingsCommand)
@announce_compiling()
def command(**flags: object) -> None:
    """Find the risk budgeting portfolio under a mandate's limits.

    With no file, it runs a built-in example.
    """
    settings = read_settings(flags)
    outputs.check_destinations(settings)
    cap = read_cap(settings.max_leverage, settings.target_volatility)
    risk = read_risk(settings)
    if risk.example is not None and settings.rules is None:
        settings = replace(settings, rules=risk.example.rules)
        note(f"Its rules: {'; '.join(risk.example.rules)}.")
    if settings.target_volatility is not None:
        risk.require_yearly("--target-volatility")
    _check_table(settings, risk)
    arguments = _read_arguments(settings, risk)
    current = _read_current(settings, risk)
    result, warnings = _solve_from(current, settings, risk, arguments)
    for warning in warnings:
        warn(in_flags(warning))
    result = _with_yearly_volatility(result, risk)
    if settings.target_volatility is not None:
        has_limits = settings.max_turnover is not None or bool(arguments["constraints"])
        levered = _levered(result, Target(settings.target_volatility, cap), risk, has_limits)
        if current is not None and settings.max_turnover is not None:
            levered = _with_turnover_limit(
                levered, result.limits[-1], current, settings.max_turnover
            )
        result = levered
    group_by, periods = settings.group_by, Periods(risk.period, risk.measure_note)
    outputs.deliver(
        settings,
        lambda: portfolio_export(
            result, risk.periods_per_year, risk.measure_period, current, group_by, risk.dates
        ),
        as_text(result, periods=periods, current=current, by=group_by),
        lambda: side_by_side(result, group_by, periods),
        settings.table,
    )


def _check_table(settings: Settings, risk: Risk) -> None:
    """Refuses a `--table` that the result will not have, and tells of the flag where it helps."""
    has_factors = isinstance(risk.cov, FactorModel) and has_labels(risk.cov.loadings.columns)
    if not outputs.gives_csv(settings):
        inputs.note_unused(settings, ("table",), "it needs --format csv, or a .csv for --output")
    elif settings.table is None and has_factors:
        note("CSV holds the assets. For the factors, give --format csv --table factors.")
    elif settings.table == "groups" and settings.group_by is None:
        raise InputError("--table groups needs a column of the attributes: give --group-by.")
    elif settings.table == "factors" and not has_factors:
        raise InputError(
            "--table factors needs a factor model: give --exposures, --factor-cov and"
            " --specific-risk."
        )


def _is_of_the_past(settings: Settings, risk: Risk) -> bool:
    return settings.as_of is not None and risk.dates is not None


def _follows_a_backtest(settings: Settings, risk: Risk) -> bool:
    """Whether the answer must be the one that a backtest would give on that date."""
    return risk.listed.is_dated or _is_of_the_past(settings, risk)


def _read_arguments(settings: Settings, risk: Risk) -> dict[str, Any]:
    """The mandate for the assets of the covariance, restated as a backtest does if some are out."""
    arguments, listed = read_arguments(settings, risk), risk.listed
    present = listed.assets.isin(risk.assets)
    if _follows_a_backtest(settings, risk) or not present.all():
        # The covariance is already for the period that the limits speak of.
        assets = Assets(len(present), listed.assets)
        by_date = ArgumentsByDate(arguments, assets, 1, factors=listed.factors)
        if _is_of_the_past(settings, risk):
            for doubt in by_date.look_ahead():
                warn(in_flags(doubt))
        arguments = by_date.on(present, listed.time)
    rows = listed.rows
    return arguments | {"attributes": None if rows is None else rows.loc[risk.assets]}


def _read_current(settings: Settings, risk: Risk) -> pd.Series[float] | None:
    if settings.current is not None:
        current = inputs.load(
            read_holdings, settings.current, settings.hints("current_units"), risk.listed.known
        )
        return inputs.matched_holdings(current, risk.listed.assets, risk.assets, settings.current)
    if settings.max_turnover is None:
        return None
    if risk.example is None:
        raise InputError("--max-turnover is measured from the holdings. Give them with --current.")
    note("Turnover is measured from the example's own holdings.")
    return risk.example.current


def _solve_from(
    current: pd.Series[float] | None, settings: Settings, risk: Risk, arguments: dict[str, Any]
) -> Solved:
    """The portfolio before levering. Any limit on turnover is the last of its limits."""
    if current is None or (limit := settings.max_turnover) is None:
        return _solve(settings, risk, arguments)
    if settings.target_volatility is not None:
        # Limits hold before levering, so holdings are compared without their own leverage.
        current = pd.Series(unlevered(np.asarray(current, np.float64)), current.index)

    def solve(turnover: Turnover) -> Solved:
        constraints = [*arguments["constraints"], turnover]
        return _solve(settings, risk, arguments | {"constraints": constraints})

    if _follows_a_backtest(settings, risk):
        return _with_forced_trades(solve, current, limit, risk.assets)
    return solve(Turnover(current, limit))


def _with_forced_trades(
    solve: Callable[[Turnover], Solved],
    current: pd.Series[float],
    limit: float,
    assets: pd.Index[str],
) -> Solved:
    """The limit gives way to the trades that cannot be avoided, as it does in a backtest."""
    held = np.asarray(current.reindex(assets, fill_value=0.0), np.float64)
    sold = float(current.drop(assets, errors="ignore").abs().sum())
    # This stands for no limit: every fully invested portfolio is nearer to the holdings.
    beyond = float(np.abs(held).sum()) + 2.0
    result, warnings, raised = within_turnover(
        lambda most: solve(Turnover(held, min(most, beyond))), limit, held, sold
    )
    if raised is not None:
        warn(
            f"Turnover is raised to {raised:.4%}, above --max-turnover: it is the least that the"
            " other limits and the sale of assets that have left need, as in a backtest."
        )
    *others, own = result.limits
    most = raised or limit
    whole = replace(own, name=f"turnover <= {100 * most:.6g}%", value=own.value + sold, upper=most)
    return replace(result, limits=(*others, whole)), warnings


def _solve(settings: Settings, risk: Risk, arguments: dict[str, Any]) -> Solved:
    with progress_bar("Solving") as bar:
        options = Options(
            time_limit=settings.time_limit,
            max_iterations=settings.max_iterations,
            # An estimate is definite by construction, and a file need not be.
            check_definite=True if settings.cov else None,
            callback=lambda at: bar.step(f"Iteration {at.iteration:,}, residual {at.residual:.0e}"),
        )
        return _solve_timed_alone(risk.cov, arguments, options)


def _solve_timed_alone(
    cov: pd.DataFrame | FactorModel | Scenarios, arguments: dict[str, Any], options: Options
) -> Solved:
    """A new process loads or compiles each kernel that it calls, which is not solving."""
    from numba.core import event

    loading, started = event.TimingListener(), time.perf_counter()

    def less_loading(seconds: float) -> float:
        return max(seconds - loading.duration, 0.0) if loading.done else seconds

    try:
        with event.install_listener("numba:compiler_lock", loading):
            result, warnings = solve_quietly(cov, options=options, **arguments)
    except ConvergenceError:
        spent = time.perf_counter() - started
        if less_loading(spent) < (options.time_limit or math.inf) <= spent:
            return _solve_timed_alone(cov, arguments, options)
        raise
    stats = replace(result.stats, seconds=less_loading(result.stats.seconds))
    if loading.done and stats.seconds < _QUICK_SECONDS:
        return solve_quietly(cov, options=options, **arguments)
    return replace(result, stats=stats), warnings


def _with_yearly_volatility(result: Result, risk: Risk) -> Result:
    """And tracking error. A measure does not grow as they do, so it stays as the scenarios are."""
    if not isinstance(risk.cov, Scenarios) or (periods := risk.periods_per_year) is None:
        return result
    active = None if result._active is None else result._active.over(periods)
    return replace(result, volatility=math.sqrt(periods) * result.volatility, _active=active)


def _levered(result: Result, target: Target, risk: Risk, has_limits: bool) -> Result:
    leverage = target.leverage(result.volatility)
    volatility = min(target.volatility, target.max_leverage * result.volatility)
    if volatility < target.volatility:
        note(
            f"--max-leverage {leverage:g} holds the volatility to {volatility:.2%}. The target"
            f" would take a leverage of {target.volatility / result.volatility:.3g}."
        )
    if has_limits:
        before = result.tracking_error
        warn(
            f"--target-volatility multiplies every weight by {leverage:.4g}. The limits"
            " hold for the fully invested portfolio, before that."
            + (
                f" Its tracking error is {before:.2%}, and the benchmark is not levered."
                if before
                else ""
            )
        )
    # `scaled` doubts the period of Σ where the leverage is high, which is needless if it is known.
    return result._levered(leverage) if risk.periods_per_year else result.scaled(volatility)


def _with_turnover_limit(
    result: Result, limit: Limit, current: pd.Series[float], most: float
) -> Result:
    """Puts back the last limit, on turnover, as it held. Warns if the real trades come to more.

    Levered with the other limits it would measure nothing: the holdings have another leverage.
    """
    traded = result.weights.sub(current, fill_value=0.0).abs().sum()
    if round(traded, 4) > round(limit.upper, 4):  # As the figures are shown.
        side = "within" if round(limit.value, 4) <= round(most, 4) else "above"
        warn(
            f"Turnover is {limit.value:.2%} before levering, {side} --max-turnover. The trades"
            f" total {traded:.2%} of capital, as they are levered, and take the total weight from"
            f" {current.sum():.2%} to {result.weights.sum():.2%}."
        )
    return replace(result, limits=(*result.limits[:-1], limit))
