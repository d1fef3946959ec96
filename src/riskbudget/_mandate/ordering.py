"""A mandate's orders: its portfolio at one date, in whole lots of an account."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from riskbudget._base.errors import InputError, Message, named
from riskbudget._base.reporting import step, warn
from riskbudget._base.text import listing
from riskbudget._base.types import Floats
from riskbudget._inputs.costs import each_assets_number
from riskbudget._io.weights import read_lots
from riskbudget._mandate.account import account_of
from riskbudget._mandate.inputs import Inputs
from riskbudget._mandate.quotes import quotes
from riskbudget._mandate.settings import Command, Settings
from riskbudget._mandate.solving import solution
from riskbudget._mandate.today import Today
from riskbudget._orders.ladder import Ladder
from riskbudget._orders.rounding import Funding, round_to_lots
from riskbudget._rebalance.turnover import Holdings
from riskbudget._results.orders import Orders


def orders(settings: Settings) -> Orders:
    inputs = Inputs(settings)
    today = Today.of(inputs)
    account, risk, universe = account_of(today), today.risk, today.universe
    target, policy, rebalance = solution(today, lambda: account.weights)
    labels = target.weights.index if target.trades is None else target.trades.index
    wanted = target.weights.reindex(labels, fill_value=0.0)
    held = 0.0 * wanted.abs() if account.shares is None else account.shares.reindex(labels)
    prices = quotes(today, labels[(wanted != 0.0) | (held != 0.0)]).reindex(labels)

    holdings, turnover = Holdings(np.zeros(universe.assets.count)), None
    if account.weights is not None:
        weights, others = universe.assets.holdings(account.weights, "current")
        holdings = Holdings(weights, float(np.abs(others).sum()))
        turnover = policy.turnover(risk, today.attributes, policy.as_limited(holdings))
    if turnover is not None and rebalance.raised_turnover is not None:
        turnover = replace(turnover, name=rebalance.solved.limits[-1].name)
        turnover = replace(turnover, limit=rebalance.raised_turnover)
    statement, problem = policy.pose(risk, today.attributes, turnover)

    signs, n, costs = statement.signs, problem.count, policy.costs(risk, today.attributes, holdings)
    # An asset with no price is neither held nor wanted, so any unit will do.
    unit = np.asarray(prices.fillna(1.0) / account.nav, np.float64)[:n]
    x = signs * target._weights
    shares = signs * held.to_numpy()[:n]
    if rebalance.kept is None:
        ladder = Ladder(shares, _lots(today), unit, settings.min_trade / account.nav)
        most = 1.0 if policy.target is None else policy.target.max_leverage
        with step("Rounding to lots"):
            shares = round_to_lots(problem, x, ladder, Funding(most, costs, policy.scales))
    if not shares.any():
        fault = f" of {account.nav:,.2f} is too small to buy a lot of any asset within the limits."
        raise InputError(Message("A net value", fault))

    after = pd.Series(np.append(signs * shares, np.zeros(len(labels) - n)) + 0.0, labels)
    values = (after * prices).fillna(0.0)
    columns = {"price": prices, "held": held, "order": (after - held).round(9) + 0.0}
    columns |= {"shares": after, "weight": values / account.nav, "target": wanted}
    found = policy.check(statement, problem, Holdings(signs * shares * unit))
    if found.breaches:
        names = listing((limit.name for limit in found.breaches), most=3)
        warn("rounding", f"No orders in whole lots were found that keep {names}.")
    cost = 0.0 if costs is None else account.nav * costs.paid(shares * unit)
    record = inputs.record(Command.ORDERS)
    portfolio = replace(today.stated(found.portfolio, account.weights), record=record)
    return Orders(
        target=replace(target, record=record),
        nav=account.nav,
        cash=account.nav - float(values.sum()) - cost,
        cost=cost,
        tracking_error=math.sqrt(risk.year.periods or 1.0)
        * problem.risk.volatility(shares * unit - x),
        record=record,
        _table=pd.DataFrame(columns).rename_axis("asset"),
        _check=replace(found, portfolio=portfolio),
    )


def _lots(today: Today) -> Floats:
    universe, present = today.universe, today.risk.present
    given = universe.by_asset("lot_size", read_lots)
    lots = each_assets_number(given, "lot_size", universe.assets, today.attributes, present)
    if len(wrong := np.flatnonzero(present & ~(lots > 0.0))):
        fault = f" must be above 0, but is not for {universe.assets.names(wrong)}."
        raise InputError(Message(named("lot_size"), fault))
    return lots[present]
