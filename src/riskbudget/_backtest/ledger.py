"""The accounts of one portfolio through time. What the weights leave of 1 is cash, or a loan."""

from __future__ import annotations

import numpy as np

from riskbudget._base.reductions import least
from riskbudget._base.types import Floats


class Ruin(Exception):
    """Nothing is left at the close of the date that is `steps` after the last trade."""

    def __init__(self, ledger: Ledger, steps: int) -> None:
        self.ledger, self.steps = ledger, steps


class Ledger:
    """Trades and drifts alternate. A trade's cost comes out of the first return after it."""

    def __init__(self, name: str, count: int, cost: float) -> None:
        self.name = name
        self.holdings = np.zeros(count)
        self.turnover: list[float] = []
        self.returns: list[Floats] = []
        self._cost = cost

    def trade(self, weights: Floats) -> None:
        self.turnover.append(float(np.abs(weights - self.holdings).sum()))
        self.holdings = weights

    def drift(self, growth: Floats, cash_growth: Floats) -> None:
        """Hold through dates at which prices and cash are these multiples of those at the trade."""
        value = growth @ self.holdings
        value += (1.0 - self.holdings.sum()) * cash_growth
        net = (1.0 - self._cost * self.turnover[-1]) * value
        if len(growth) and min(least(value), least(net)) <= 0.0:
            raise Ruin(self, 1 + int((np.minimum(value, net) <= 0.0).argmax()))
        returns = net - 1.0
        if len(net) > 1:
            returns[1:] = net[1:] / net[:-1] - 1.0
        self.returns.append(returns)
        if len(growth):
            self.holdings = self.holdings * growth[-1] / value[-1]
