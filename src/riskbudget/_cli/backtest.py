"""`riskbudget backtest`: the mandate of `solve`, rebalanced through its price history."""

from __future__ import annotations

from typing import Any

import click
import pandas as pd

from riskbudget._backtest import Backtest, backtest
from riskbudget._base.errors import InputError
from riskbudget._base.text import text_of
from riskbudget._cli import inputs, outputs
from riskbudget._cli.console import announce_compiling
from riskbudget._cli.exports import backtest_export
from riskbudget._cli.flags import SettingsCommand, read_settings
from riskbudget._cli.measure import Measure, read_measure
from riskbudget._cli.settings import MODEL_FILES, Command, Settings, flag
from riskbudget._io.rates import read_rates
from riskbudget._solvers.options import Options

#: The library's defaults stand for those of these that are not given.
_PASSED_ON = (
    *("window", "rebalance", "max_turnover", "cost_bps", "estimator", "on_error"),
    *("target_volatility", "max_leverage", "cash_rate"),
)


@click.command("backtest", cls=SettingsCommand, tolerates=Command.SOLVE)
@announce_compiling()
def command(**flags: object) -> None:
    """Rebalance through a price history, beside equal weights and any benchmark.

    It takes the files and the mandate of solve, and keeps the gaps in the prices.
    """
    # A mandate's outputs hold its portfolio, which a backtest must not replace.
    settings = read_settings(flags, unused=("output", "plot"))
    if model := [flag(name) for name in MODEL_FILES if getattr(settings, name)]:
        raise InputError(
            f"{model[0]} is for solve: a factor model's files are for one date, and a backtest"
            " estimates risk at each. Give --prices or --returns instead."
        )
    if not (settings.prices or settings.returns):
        raise InputError("A backtest needs a history. Give --prices or --returns.")
    outputs.check_destinations(settings)
    inputs.note_unused(settings, ("current",), "a backtest starts from cash")
    inputs.note_unused(settings, ("as_of",), "a backtest runs through the whole history")
    inputs.note_unused(settings, ("table",), "a backtest's CSV holds its weights")
    measure = read_measure(settings)
    history, dropped = inputs.load_history(settings, shared_dates=False)
    prices, periods = history.prices(), history.periods_per_year
    if not isinstance(prices.index, pd.DatetimeIndex):
        raise InputError(f"{history.source} has no dates, and a backtest rebalances by them.")
    listed = inputs.load_listed(settings, prices.columns, dropped, history.values.index)
    result = _run(settings, prices, periods, measure, inputs.solve_arguments(settings, listed))
    title, figures, notes = result._report(periods)
    confidence = None
    if measure is not None:
        title, confidence = f"{title}\nBudgets are shares of {measure.title}", measure.confidence
    outputs.deliver(
        settings,
        lambda: backtest_export(result, periods, settings.risk, confidence),
        text_of((title, figures, notes)),
        lambda: result._figure(settings.group_by),
    )


def _run(
    settings: Settings,
    prices: pd.DataFrame,
    periods: float | None,
    measure: Measure | None,
    arguments: dict[str, Any],
) -> Backtest:
    chosen = {name: getattr(settings, name) for name in _PASSED_ON}
    if isinstance(settings.cash_rate, str):
        chosen["cash_rate"] = inputs.load(
            read_rates, settings.cash_rate, settings.hints("cash_rate_units")
        )
    else:
        inputs.note_unused(settings, ("cash_rate_units",), "--cash-rate names no file")
    if measure is not None:
        chosen |= {"risk": measure.name, "confidence": measure.confidence, "estimator": None}
    given = {name: value for name, value in chosen.items() if value is not None}
    options = Options(time_limit=settings.time_limit, max_iterations=settings.max_iterations)
    return backtest(prices, periods_per_year=periods, options=options, **given, **arguments)
