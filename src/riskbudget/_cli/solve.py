"""`riskbudget solve`: one portfolio, from files or a built-in example."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field, replace
from typing import Any

import click
import pandas as pd
from numba.core import event

from riskbudget._api.solving import solve_quietly
from riskbudget._base.errors import ConvergenceError, InputError, RiskBudgetWarning
from riskbudget._base.memory import require_memory
from riskbudget._base.progress import progress_bar
from riskbudget._cli import inputs, outputs
from riskbudget._cli.console import note, warn
from riskbudget._cli.files import read_covariance_file, read_holdings
from riskbudget._cli.files.exports import portfolio_export
from riskbudget._cli.flags import SettingsCommand, read_settings
from riskbudget._cli.settings import Settings
from riskbudget._cli.wording import in_flags
from riskbudget._inputs.constraints import Turnover
from riskbudget._inputs.estimators import estimate
from riskbudget._inputs.factor_model import DENSE_METHODS, FactorModel
from riskbudget._inputs.options import Options
from riskbudget._results.charts import side_by_side
from riskbudget._results.portfolio import Result
from riskbudget._results.report import as_text
from riskbudget._studies.examples import EXAMPLES, Example, ExampleName

_DEFAULT_EXAMPLE: ExampleName = "multi-asset"
#: A first solve this quick is mostly imports, so it is run again to be timed.
_QUICK_SECONDS = 0.5


@dataclass(frozen=True, eq=False)
class _Risk:
    """A covariance, which is yearly where `periods_per_year` is known.

    Attributes:
        period: Words for after a volatility.
        dropped: The assets that `--min-history` took out.
    """

    cov: pd.DataFrame | FactorModel
    periods_per_year: float | None
    period: str
    dropped: list[str] = field(default_factory=list)
    example: Example | None = None

    @property
    def assets(self) -> pd.Index[str]:
        return (self.cov.loadings if isinstance(self.cov, FactorModel) else self.cov).index


@click.command("solve", cls=SettingsCommand)
def command(**flags: object) -> None:
    """Find the risk budgeting portfolio under a mandate's limits.

    With no file, it runs a built-in example.
    """
    settings = read_settings(flags)
    outputs.check_destinations(settings)
    risk = _read_risk(settings)
    if risk.example is not None and settings.rules is None:
        settings = replace(settings, rules=risk.example.rules)
        note(f"Its rules: {'; '.join(risk.example.rules)}.")
    attributes = None if risk.example is None else risk.example.attributes
    arguments = inputs.solve_arguments(settings, risk.assets, risk.dropped, attributes)
    current = _read_current(settings, risk)
    if current is not None and settings.max_turnover is not None:
        arguments["constraints"].append(Turnover(current, settings.max_turnover))
    result = _solve(settings, risk, arguments)
    if settings.target_volatility is not None:
        result = _levered(result, settings.target_volatility, bool(arguments["constraints"]))
    group_by = settings.group_by
    outputs.deliver(
        settings,
        lambda: portfolio_export(result, risk.periods_per_year, current, group_by),
        as_text(result, volatility_note=risk.period, current=current, by=group_by),
        lambda: side_by_side(result, group_by),
    )


def _read_risk(settings: Settings) -> _Risk:
    if settings.prices or settings.returns:
        return _estimated(settings)
    inputs.note_unused(settings, ("estimator", "min_history"), "there are no prices or returns")
    if settings.cov is not None:
        cov = inputs.load(read_covariance_file, settings.cov, settings)
        if (periods := settings.periods_per_year) is None:
            return _Risk(cov, None, "in the covariance's own period")
        return _Risk(periods * cov, periods, f"a year ({periods:g} periods)")
    if settings.example is None:
        if settings.inputs:
            raise InputError(
                f"Nothing gives the risk of the assets in {settings.inputs[0]}."
                " Give --prices, --returns, --cov or --example."
            )
        note("No file was given, so this is a built-in example. For your own data, see --help.")
    name = settings.example or _DEFAULT_EXAMPLE
    example = EXAMPLES[name]()
    note(f"Example {name}: {example.description}.")
    return _Risk(example.cov, 1, "a year", example=example)


def _estimated(settings: Settings) -> _Risk:
    history, dropped = inputs.load_history(settings, shared_dates=True)
    returns, periods = history.returns(), history.periods_per_year
    if periods is None and settings.target_volatility is not None:
        raise InputError(
            f"--target-volatility is for a year, but {history.source} does not show how many"
            " periods make one. Give --periods-per-year."
        )
    dates, count = returns.shape
    estimator = settings.estimator or "ledoit-wolf"
    factored = estimator == "ledoit-wolf" and dates < count and settings.method not in DENSE_METHODS
    if not factored and estimator != "pca":
        require_memory(count**2, f"The covariance of {count:,} assets")
    with progress_bar("Estimating the covariance"):
        cov = estimate(math.sqrt(periods or 1) * returns, estimator, factored=factored)
    period = f"a year ({history.frequency} returns, {estimator})" if periods else "a period"
    return _Risk(cov, periods, period, dropped)


def _read_current(settings: Settings, risk: _Risk) -> pd.Series[float] | None:
    if settings.current is not None:
        known = [*risk.assets, *risk.dropped]
        current = inputs.load(read_holdings, settings.current, settings, known)
        return inputs.matched_holdings(current, risk.assets, settings.current)
    if settings.max_turnover is None:
        return None
    if risk.example is None:
        raise InputError("--max-turnover is measured from the holdings. Give them with --current.")
    note("Turnover is measured from the example's own holdings.")
    return risk.example.current


def _solve(settings: Settings, risk: _Risk, arguments: dict[str, Any]) -> Result:
    with progress_bar("Solving") as bar:
        options = Options(
            time_limit=settings.time_limit,
            max_iterations=settings.max_iterations,
            # An estimate is definite by construction, and a file need not be.
            check_definite=True if settings.cov else None,
            callback=lambda at: bar.step(f"Iteration {at.iteration:,}, residual {at.residual:.0e}"),
        )
        result, warnings = _solve_timed_alone(risk.cov, arguments, options)
    for warning in warnings:
        warn(in_flags(warning))
    return result


def _solve_timed_alone(
    cov: pd.DataFrame | FactorModel, arguments: dict[str, Any], options: Options
) -> tuple[Result, list[RiskBudgetWarning]]:
    """A new process loads or compiles each kernel that it calls, which is not solving."""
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


def _levered(result: Result, volatility: float, has_limits: bool) -> Result:
    leverage = volatility / result.volatility
    if has_limits:
        warn(
            f"--target-volatility multiplies every weight by {leverage:.4g}. The limits"
            " hold for the fully invested portfolio, before that."
        )
    return result.scaled(volatility)
