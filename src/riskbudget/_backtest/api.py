"""`backtest`: walk through the rebalance dates, and keep the accounts."""

from __future__ import annotations

import math
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from riskbudget._backtest.result import Backtest
from riskbudget._base.checks import as_number, require_choice
from riskbudget._base.errors import InputError, RiskBudgetWarning
from riskbudget._base.types import Values

if TYPE_CHECKING:
    import pandas as pd

#: Seconds after which a run counts as long, and shows its progress.
_LONG_RUN = 1.0

_Report = Callable[[int, int], object]


def backtest(
    prices: pd.DataFrame,
    window: int = 252,
    rebalance: str = "monthly",
    max_turnover: float | None = None,
    cost_bps: float = 0,
    estimator: Values = "ledoit-wolf",
    *,
    on_error: str = "raise",
    progress: Callable[[int, int], object] | bool = True,
    **solve_arguments: Values,
) -> Backtest:
    """Solve at the close of each period's last date, from prices up to that date and none later.

    Holdings drift in between. An asset joins once it has a full window. A gap keeps the price
    before it; an asset that has missed two dates or more, over more than ten days, has ended, and
    is sold at its last price at the next rebalance. No argument is changed.

    Args:
        prices: A row a date and a column an asset, with NaN where there is no price.
        window: How many returns each covariance is estimated from.
        rebalance: "daily", "weekly", "monthly" or "quarterly". An unfinished last period has none.
        max_turnover: The most purchases plus sales at a date, from the drifted holdings. The first
            purchase is exempt. Where the other limits need more, the date takes the least that
            meets them, and is flagged.
        cost_bps: The cost of each unit bought or sold, in basis points.
        estimator: As `estimation.estimate` takes it. Σ is for one period, not a year.
        on_error: "raise" stops at the first date that fails, and names it. "hold" flags the date,
            makes no trade and goes on.
        progress: A function that takes the dates done and their total. True shows long runs on a
            terminal; False shows nothing.
        **solve_arguments: Those of `solve`, stated for all the columns of `prices`. Each date
            takes the part that concerns its assets.
    """
    from riskbudget._backtest.market import PERIODS, Market
    from riskbudget._backtest.walk import Walk

    require_choice(rebalance, "rebalance", list(PERIODS))
    require_choice(on_error, "on_error", ("raise", "hold"))
    limit = math.inf if max_turnover is None else as_number(max_turnover, "max_turnover")
    if limit < 0.0:
        raise InputError(f"max_turnover must not be negative, but is {limit:g}.")
    if not 0.0 <= (cost := as_number(cost_bps, "cost_bps") / 10_000) < 1.0:
        raise InputError(f"cost_bps must be at least 0 and below 10,000, not {cost_bps}.")

    market = Market(prices, window)
    walk = Walk(market, solve_arguments, estimator, limit, cost, holds=on_error == "hold")
    rows = market.rebalance_rows(rebalance).tolist()
    with _reporter(progress) as report:
        for done, until in enumerate([*rows[1:], len(market.dates) - 1]):
            walk.step(rows[done], until)
            report(done + 1, len(rows))
    result = walk.result()
    for message in walk.warnings():
        warnings.warn(message, RiskBudgetWarning, stacklevel=2)
    return result


@contextmanager
def _reporter(progress: _Report | bool | None) -> Iterator[_Report]:
    """The user's function, or a counter on the terminal that is wiped at the end."""
    if callable(progress):
        yield progress
        return
    if progress not in (True, False, None):
        raise InputError(f"progress must be True, False or a function, not {progress!r}.")
    on_terminal = progress and sys.stderr is not None and sys.stderr.isatty()
    started, line = time.monotonic(), ""

    def show(done: int, total: int) -> None:
        nonlocal line
        if on_terminal and time.monotonic() - started >= _LONG_RUN:
            line = f"Rebalancing: {done:,} of {total:,} dates"
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
