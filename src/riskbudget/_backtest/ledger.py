"""The accounts of one portfolio through time. What the weights leave of 1 is cash, or a loan."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from riskbudget._base.reductions import least
from riskbudget._base.types import Floats


class Ruin(Exception):
    """Nothing is left at the close of the date that is `steps` after the last trade."""

    def __init__(self, ledger: Ledger, steps: int) -> None:
        self.ledger, self.steps = ledger, steps


class Ledger:
    """Trades and drifts alternate. A trade's cost comes out of the first return after it."""

    def __init__(self, name: str, count: int) -> None:
        self.name = name
        self.holdings = np.zeros(count)
        self.turnover: list[float] = []
        self.returns: list[Floats] = []
        self._cost = 0.0

    def trade(self, weights: Floats, rates: Floats | None) -> None:
        """Move to these weights, at each asset's cost for a unit, or for free."""
        trades = np.abs(weights - self.holdings)
        self.turnover.append(float(trades.sum()))
        self.holdings, self._cost = weights, 0.0 if rates is None else float(rates.dot(trades))

    def drift(self, growth: Floats, cash_growth: Callable[..., Floats]) -> None:
        """Hold through dates at which prices and cash are these multiples of those at the trade."""
        value, cash = growth @ self.holdings, 1.0 - self.holdings.sum()
        value += cash * cash_growth(is_loan=cash < 0.0)
        net = (1.0 - self._cost) * value
        if len(growth) and min(least(value), least(net)) <= 0.0:
            raise Ruin(self, 1 + int((np.minimum(value, net) <= 0.0).argmax()))
        returns = net - 1.0
        if len(net) > 1:
            returns[1:] = net[1:] / net[:-1] - 1.0
        self.returns.append(returns)
        if len(growth):
            self.holdings = self.holdings * growth[-1] / value[-1]
