"""`backtest`: the arguments of `solve`, rebalanced through a table of prices."""

from __future__ import annotations

import inspect
from collections.abc import Iterable
from datetime import date
from typing import Any, Unpack

import numpy as np

from riskbudget._api.arguments import AtEachDate, require_known
from riskbudget._backtest.result import Backtest
from riskbudget._backtest.schedule import Frequency
from riskbudget._backtest.walk import OnError, Progress, Walk
from riskbudget._base.errors import InputError
from riskbudget._base.reporting import issue
from riskbudget._base.types import DataFrame, PerAsset, Series
from riskbudget._estimation.estimators import Estimator, name_of
from riskbudget._inputs.snapshots import Snapshots
from riskbudget._inputs.target import TARGET
from riskbudget._rebalance.estimates import Estimates, RiskName
from riskbudget._rebalance.market import DEFAULT_WINDOW, Market, read_history
from riskbudget._rebalance.percent import likely_percent
from riskbudget._rebalance.policy import Policy
from riskbudget._rebalance.trading import Trading
from riskbudget._rebalance.turnover import OnTurnover


def backtest(
    prices: DataFrame,
    window: int = DEFAULT_WINDOW,
    rebalance: Frequency | Iterable[date | np.datetime64 | str] = "monthly",
    max_turnover: float | None = None,
    cost_bps: PerAsset | str = 0,
    estimator: Estimator = "ledoit-wolf",
    *,
    risk: RiskName = "volatility",
    confidence: float = 0.95,
    target_volatility: float | None = None,
    max_leverage: float | None = None,
    cash_rate: float | Series = 0.0,
    borrow_spread: float = 0.0,
    cost_aversion: float = 0.0,
    min_turnover: float | None = None,
    clusters: int | None = None,
    periods_per_year: float | None = None,
    on_turnover: OnTurnover = "give-way",
    on_error: OnError = "raise",
    progress: Progress = True,
    **solve_arguments: Unpack[AtEachDate],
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
        max_turnover: The most purchases plus sales at a date, from the drifted holdings. The first
            purchase is exempt.
        cost_bps: The cost of each unit bought or sold, in basis points: one number, one for each
            asset, or the name of a numeric attribute.
        estimator: As `estimation.estimate` takes it. Σ is for one period, not a year.
        risk: "volatility", or any measure that `Scenarios` takes. That is measured on the window's
            returns themselves, and so are volatilities: the estimator is not used.
        confidence: The confidence of a measure that has a tail.
        target_volatility: Levers each date's portfolio, up or down, until its predicted volatility
            is this much a year. Limits, on turnover too, hold before that, unless the
            `formulation` is "levered".
        max_leverage: The most gross exposure that the target may take.
        cash_rate: What cash earns and borrowing costs: a yearly fraction, or a Series of them by
            date. Each step takes the latest rate at or before its start.
        borrow_spread: What borrowing costs over the cash rate, as a yearly fraction.
        cost_aversion: The weight of `cost_bps` in each solve but the first, as in `Costs`.
        min_turnover: A date trades only if it would trade this much, or if the drifted holdings
            break a limit. With daily dates, that is rebalancing by band.
        clusters: How many clusters to find in each date's risk. They make an attribute "cluster".
        periods_per_year: How many dates make a year. By default it is judged at each rebalance,
            from the spacing of the window.
        on_turnover: Where the other limits need more than `max_turnover`, "give-way" takes the
            least that meets them, and flags the date. "raise" makes that date fail.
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
            snapshot at or before it, and holds only the assets in that. Or they may list spells of
            membership, with a `start` and an `end`. A `benchmark` is rebalanced on the same dates,
            and joins the summary. It may be by date and asset, or have a row a date.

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
    if dict(solve_arguments).get("costs") is not None:
        raise InputError(
            "Costs are measured from one set of holdings, but they change at each date of a"
            " backtest. Pass cost_bps and cost_aversion instead."
        )
    require_known(solve_arguments, "backtest", *own_names)
    market = Market(read_history(prices, "prices"), window, periods_per_year)
    arguments: dict[str, Any] = dict(solve_arguments)
    snapshots = Snapshots(arguments.pop("attributes", None), market.assets, market.dates.tz)
    arguments |= {"target_volatility": target_volatility, "max_leverage": max_leverage}
    start, costs = arguments.pop("start", None), (cost_bps, cost_aversion)
    trading = Trading(market.assets, max_turnover, on_turnover, min_turnover, *costs)
    policy = Policy(market.assets, snapshots, arguments, trading)
    chosen = None if name_of(estimator) == "ledoit-wolf" else estimator
    estimates = Estimates(chosen, risk, confidence, policy.approach.method)
    walk = Walk(
        market, estimates, policy, rebalance, cash_rate, borrow_spread, on_error, clusters, start
    )
    issue(*likely_percent(TARGET, policy.target.volatility if policy.target else 0.0))
    return walk.run(progress)
