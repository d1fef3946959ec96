"""`backtest`: walk through the rebalance dates, and keep the accounts."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Unpack

from riskbudget._api.arguments import SolveArguments
from riskbudget._backtest.choices import ON_ERRORS, REBALANCES, OnError, Rebalance
from riskbudget._backtest.market import Market
from riskbudget._backtest.result import Backtest
from riskbudget._backtest.walk import Walk
from riskbudget._base.checks import as_number, require_choice
from riskbudget._base.errors import InputError
from riskbudget._base.progress import progress_bar
from riskbudget._base.types import DataFrame
from riskbudget._inputs.estimators import Estimator

#: Seconds after which a run counts as long, and shows its progress.
_LONG_RUN = 1.0


def backtest(
    prices: DataFrame,
    window: int = 252,
    rebalance: Rebalance = "monthly",
    max_turnover: float | None = None,
    cost_bps: float = 0,
    estimator: Estimator = "ledoit-wolf",
    *,
    on_error: OnError = "raise",
    progress: Callable[[int, int], object] | bool = True,
    **solve_arguments: Unpack[SolveArguments],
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
            makes no trade and goes on, if its data or limits are the cause. An estimator's
            `ValueError` or `ArithmeticError` may be a refusal of the data or a bug, so it is held
            with a `RiskBudgetWarning`; a `LinAlgError` or `FloatingPointError` needs none. Any
            other fault in a function of yours, such as an `AttributeError`, is raised.
        progress: A function that takes the dates done and their total. True shows long runs on a
            terminal; False shows nothing.
        **solve_arguments: Those of `solve`, stated for all the columns of `prices`. Each date
            takes the part that concerns its assets. Limits on tracking error and volatility are
            yearly.

    Returns:
        The weights, risk shares, turnover and returns through time, and their summary.

    Raises:
        InputError: An argument is malformed, or the history is too short for the window.
        RiskBudgetError: What `solve` raised at a date, with that date in its message.

    Examples:
        Two assets move together, and one moves twice as far, so it gets half the weight.

        >>> dates = pd.bdate_range("2024-01-01", "2024-04-30")
        >>> moves = np.outer(np.resize([0.01, -0.01], len(dates)), [1, 2])
        >>> prices = pd.DataFrame(np.cumprod(1 + moves, axis=0), dates, ["Bonds", "Equity"])
        >>> rb.backtest(prices, window=40).weights.round(3)
                    Bonds  Equity
        2024-02-29  0.667   0.333
        2024-03-29  0.667   0.333
        2024-04-30  0.667   0.333
    """
    require_choice(rebalance, "rebalance", REBALANCES)
    require_choice(on_error, "on_error", ON_ERRORS)
    limit = math.inf if max_turnover is None else as_number(max_turnover, "max_turnover")
    if limit < 0.0:
        raise InputError(f"max_turnover must not be negative, but is {limit:g}.")
    if not 0.0 <= (cost := as_number(cost_bps, "cost_bps") / 10_000) < 1.0:
        raise InputError(f"cost_bps must be at least 0 and below 10,000, not {cost_bps}.")

    market = Market(prices, window)
    walk = Walk(market, solve_arguments, estimator, limit, cost, holds=on_error == "hold")
    rows = market.rebalance_rows(rebalance).tolist()
    with _counter(progress, len(rows)) as count:
        for done, until in enumerate([*rows[1:], len(market.dates) - 1]):
            walk.step(rows[done], until)
            count(done + 1)
    result = walk.result()
    for warning in walk.warnings(result):
        warnings.warn(warning, stacklevel=2)
    return result


@contextmanager
def _counter(
    progress: Callable[[int, int], object] | bool | None, total: int
) -> Iterator[Callable[[int], object]]:
    """A function that passes the number of dates done to whatever `progress` asks for."""
    if callable(progress):
        yield lambda done: progress(done, total)
    elif progress not in (True, False, None):
        raise InputError(f"progress must be True, False or a function, not {progress!r}.")
    elif progress:
        with progress_bar("Rebalancing", total, delay=_LONG_RUN) as bar:
            yield lambda done: bar.step(f"Rebalancing: {done:,} of {total:,} dates")
    else:
        yield lambda _: None
