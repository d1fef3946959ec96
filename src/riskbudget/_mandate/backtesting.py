"""A mandate through its history: the policy of `solving`, walked by the backtest."""

from __future__ import annotations

from dataclasses import replace

from riskbudget._backtest import Backtest
from riskbudget._backtest.walk import Walk
from riskbudget._base.errors import InputError, Message, named
from riskbudget._io.rates import read_rates
from riskbudget._mandate.history import (
    HISTORY,
    has_history,
    load_history,
    prices_of,
    read_estimates,
)
from riskbudget._mandate.inputs import Inputs
from riskbudget._mandate.settings import MODEL_FILES, Command, Settings
from riskbudget._mandate.settings.kinds import is_file
from riskbudget._mandate.universe import Universe
from riskbudget._rebalance.market import DEFAULT_WINDOW, Market


def backtest(settings: Settings) -> Backtest:
    inputs = Inputs(settings)
    if model := [named(name) for name in MODEL_FILES if name in vars(settings)]:
        fault = (
            " is for solve: a factor model's files are for one date, and a backtest estimates risk"
            " at each. Give "
        )
        raise InputError(Message(model[0], fault, HISTORY, " instead."))
    if not has_history(inputs):
        raise InputError(Message("A backtest needs a history. Give ", HISTORY, "."))
    inputs.ignore(["current"], "a backtest starts from cash")
    inputs.ignore(["as_of"], "a backtest runs through the whole history")
    if not is_file(settings.cash_rate):
        inputs.ignore(
            ["cash_rate_units", "cash_rate_period"], Message(named("cash_rate"), " names no file")
        )
    estimates = read_estimates(inputs)
    history, dropped = load_history(inputs)
    labels, dates = history.values.columns, history.values.index
    if dates.dtype.kind != "M":
        raise InputError(f"{history.source} has no dates, and a backtest rebalances by them.")
    universe = Universe(inputs, labels, history.source, dropped=dropped, dates=dates)
    policy = universe.policy(settings.rules or (), "give-way")
    cash_rate = inputs.table("cash_rate", read_rates)
    market = Market(prices_of(history), settings.window or DEFAULT_WINDOW, history.stated_periods)
    trading = settings.rebalance, cash_rate, settings.borrow_spread, settings.on_error
    result = Walk(market, estimates, policy, *trading, settings.clusters).run(progress=True)
    inputs.resolved |= {"window": market.window, "periods_per_year": market.whole_year.periods}
    return replace(result, record=inputs.record(Command.BACKTEST))
