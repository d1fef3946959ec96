"""`riskbudget backtest`: the mandate of `solve`, rebalanced through its price history."""

from __future__ import annotations

from typing import Any

import pandas as pd

from riskbudget._backtest import Backtest, backtest, charts
from riskbudget._base.errors import InputError
from riskbudget._base.text import text_of
from riskbudget._cli import inputs, outputs
from riskbudget._cli.console import progress
from riskbudget._cli.files.reports import backtest_report
from riskbudget._cli.options import settings_command
from riskbudget._cli.settings import Settings, read_settings
from riskbudget._inputs.options import Options

#: Taken, so that the flags of a solve get an explanation and not a usage error.
_SOLVE_ONLY = ("cov", "example", "current", "current_units", "target_volatility")
#: The library's defaults stand for those of these that are not given.
_PASSED_ON = ("window", "rebalance", "max_turnover", "cost_bps", "estimator", "on_error")


@settings_command("backtest", hidden=_SOLVE_ONLY)
def command(**flags: Any) -> None:
    """Rebalance through a price history, beside equal weights.

    It takes the files and the mandate of solve, and keeps the gaps in the prices.
    """
    # A mandate's outputs hold its portfolio, which a backtest must not replace.
    settings = read_settings(flags, unused=("output", "plot"))
    if not (settings.prices or settings.returns):
        raise InputError("A backtest needs a history. Give --prices or --returns.")
    outputs.check_destinations(settings)
    reason = "a backtest starts from cash, and stays fully invested"
    inputs.note_unused(settings, ("current", "target_volatility"), reason)
    history, dropped = inputs.load_history(settings, shared_dates=False)
    prices, periods = history.prices(), history.periods_per_year
    if not isinstance(prices.index, pd.DatetimeIndex):
        raise InputError(f"{history.source} has no dates, and a backtest rebalances by them.")
    result = _run(settings, prices, inputs.solve_arguments(settings, prices.columns, dropped))
    outputs.deliver(
        settings,
        lambda: backtest_report(result, periods),
        text_of(result._report(periods)),
        lambda: charts.figure(result, settings.group_by),
    )


def _run(settings: Settings, prices: pd.DataFrame, arguments: dict[str, Any]) -> Backtest:
    given = {name: value for name in _PASSED_ON if (value := getattr(settings, name)) is not None}
    with progress("Rebalancing") as step:
        return backtest(
            prices,
            progress=lambda done, total: step(f"Rebalancing: {done:,} of {total:,} dates"),
            options=Options(time_limit=settings.time_limit, max_iterations=settings.max_iterations),
            **given,
            **arguments,
        )
