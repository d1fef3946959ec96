"""The accounts of one portfolio through time. What is not invested is cash, and earns nothing."""

from __future__ import annotations

import numpy as np

from riskbudget._base.errors import NoSolutionError
from riskbudget._base.reductions import least
from riskbudget._base.types import Floats


class Ledger:
    """Trades and drifts alternate. A trade's cost comes out of the first return after it."""

    def __init__(self, count: int, cost: float) -> None:
        self.holdings = np.zeros(count)
        self.turnover: list[float] = []
        self.returns: list[Floats] = []
        self._cost = cost

    def trade(self, weights: Floats) -> None:
        self.turnover.append(float(np.abs(weights - self.holdings).sum()))
        self.holdings = weights

    def drift(self, growth: Floats) -> None:
        """Hold through dates at which prices are these multiples of those at the last trade."""
        value = 1.0 - self.holdings.sum() + growth @ self.holdings
        net = (1.0 - self._cost * self.turnover[-1]) * value
        if len(growth) and min(least(value), least(net)) <= 0.0:
            raise NoSolutionError("The portfolio loses all its value before the next rebalance.")
        returns = net.copy()
        returns[1:] /= net[:-1]
        self.returns.append(returns - 1.0)
        if len(growth):
            self.holdings = self.holdings * growth[-1] / value[-1]
