"""`backtest`: walk through the rebalance dates, and keep the accounts."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Unpack

import numpy as np

from riskbudget._api.arguments import SolveArguments, require_known
from riskbudget._backtest.arguments import ArgumentsByDate
from riskbudget._backtest.cash import Cash
from riskbudget._backtest.choices import DEFAULT_WINDOW, ON_ERRORS, OnError, Rebalance, Risk
from riskbudget._backtest.estimates import Estimates
from riskbudget._backtest.leverage import TARGET, likely_percent, read_target
from riskbudget._backtest.market import Market
from riskbudget._backtest.notes import unmatched
from riskbudget._backtest.rebalancer import Rebalancer
from riskbudget._backtest.result import Backtest
from riskbudget._backtest.schedule import Schedule
from riskbudget._backtest.walk import Walk
from riskbudget._base.calendar import frequency
from riskbudget._base.checks import as_number, positive, require_choice
from riskbudget._base.errors import InputError, Message, named
from riskbudget._base.progress import progress_bar
from riskbudget._base.types import DataFrame, Series
from riskbudget._estimation.estimators import Estimator

#: Seconds after which a run counts as long, and shows its progress.
_LONG_RUN = 1.0


def backtest(
    prices: DataFrame,
    window: int = DEFAULT_WINDOW,
    rebalance: Rebalance | Iterable[date | np.datetime64 | str] = "monthly",
    max_turnover: float | None = None,
    cost_bps: float = 0,
    estimator: Estimator = "ledoit-wolf",
    *,
    risk: Risk = "volatility",
    confidence: float = 0.95,
    target_volatility: float | None = None,
    max_leverage: float | None = None,
    cash_rate: float | Series = 0.0,
    periods_per_year: float | None = None,
    on_error: OnError = "raise",
    progress: Callable[[int, int], object] | bool = True,
    **solve_arguments: Unpack[SolveArguments],
) -> Backtest:
    """Solve at the close of each period's last date, from what was known then and nothing later.

    Holdings drift in between. An asset joins once it has a full window. A gap keeps the price
    before it; an asset that has missed two dates or more, over more than ten days, has ended, and
    is sold at its last price at the next rebalance. No argument is changed.

    Args:
        prices: A row a date and a column an asset, with NaN where there is no price.
        window: How many returns each covariance is estimated from.
        rebalance: "daily", "weekly", "monthly", "quarterly", "semiannual" or "annual"; an
            unfinished last period has none. Or dates, each of which takes the last close by then.
        max_turnover: The most purchases plus sales at a date, from the drifted holdings and before
            levering. The first purchase is exempt. Where the other limits need more, the date
            takes the least that meets them, and is flagged.
        cost_bps: The cost of each unit bought or sold, in basis points.
        estimator: As `estimation.estimate` takes it. Σ is for one period, not a year.
        risk: "volatility", or any measure that `Scenarios` takes. That is measured on the window's
            returns themselves, and so are volatilities: the estimator is not used.
        confidence: That of a measure with a tail.
        target_volatility: Levers each date's portfolio, up or down, until its predicted volatility
            is this much a year. Limits hold before that.
        max_leverage: The most gross exposure that the target may take.
        cash_rate: What cash earns and borrowing costs: a yearly fraction, or a Series of them by
            date. Each step takes the latest rate at or before its start.
        periods_per_year: How many dates make a year. By default, judged from their spacing.
        on_error: "raise" stops at the first date that fails, and names it. "hold" flags the date,
            makes no trade and goes on, if its data or limits are the cause. An estimator's
            `ValueError` or `ArithmeticError` may be a refusal of the data or a bug, so it is held
            with a `RiskBudgetWarning`; a `LinAlgError` or `FloatingPointError` needs none. Any
            other fault in a function of yours, such as an `AttributeError`, is raised.
        progress: A function that takes the dates done and their total. True shows long runs on a
            terminal; False shows nothing.
        **solve_arguments: Those of `solve`, stated for all the columns of `prices`. Each date
            takes the part that concerns its assets. Limits on tracking error and volatility are
            yearly. `attributes` may be indexed by date and asset: each date then takes the latest
            snapshot at or before it, and holds only the assets in that. A `benchmark` is
            rebalanced on the same dates, and joins the summary.

    Returns:
        The weights, leverage, risk shares, turnover and returns through time, and their summary.

    Raises:
        InputError: An argument is malformed, or the history is too short for the window.
        NoSolutionError: The portfolio loses all its value, whatever `on_error` says.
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
    *own_names, _ = inspect.signature(backtest).parameters
    require_known(solve_arguments, "backtest", *own_names)
    require_choice(on_error, "on_error", ON_ERRORS)
    limit = math.inf if max_turnover is None else as_number(max_turnover, "max_turnover")
    if limit < 0.0:
        raise InputError(f"max_turnover must not be negative, but is {limit:g}.")
    if not 0.0 <= (cost := as_number(cost_bps, "cost_bps") / 10_000) < 1.0:
        fault = f" must be at least 0 and below 10,000, not {cost_bps}."
        raise InputError(Message(named("cost_bps"), fault))

    market = Market(prices, window)
    if periods_per_year is None:
        periods = frequency(market.dates.tz_localize(None))[1]
    else:
        periods = positive(periods_per_year, "periods_per_year")
    arguments = ArgumentsByDate(solve_arguments, market.assets, periods, market.dates.tz)
    estimates = Estimates(estimator, risk, confidence, solve_arguments.get("method"))
    target = read_target(target_volatility, max_leverage, periods, solve_arguments.get("lam"))
    schedule = Schedule(rebalance, market, arguments.snapshots)
    rows = schedule.rows
    cash = Cash(cash_rate, market, rows[0])
    # These come before the run, since they may explain why it fails.
    snapshots = arguments.snapshots
    doubts = (*unmatched(snapshots), *snapshots.part_lists(), *arguments.look_ahead())
    doubts += tuple(snapshots.look_ahead(market.times[rows[0]]))
    units = (*likely_percent(TARGET, float(target_volatility or 0.0)), *cash.notes)
    for warning in (*schedule.notes, *doubts, *estimates.notes, *units):
        warnings.warn(warning, stacklevel=2)

    rebalancer = Rebalancer(market, arguments, estimates, limit, target)
    walk = Walk(market, arguments, rebalancer, cash, cost, holds=on_error == "hold")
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
