"""Trading costs, which add λ·aversion·Σ rate_i·|x_i − center_i| to the objective.

They rule out no portfolio. But solvers take them as they take a limit on turnover whose multiplier
is known for each asset, and so they travel with the limits.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from riskbudget._base.types import Floats, Mask
from riskbudget._problem.limits.shape import AssetNames, Levels, Parts, Shape
from riskbudget._problem.risk_model import RiskModel


@dataclass(frozen=True, eq=False)
class TradingCosts(Shape):
    """The cost of moving away from the holdings, which are the `center`.

    Attributes:
        rates: The cost of each unit of an asset that is bought or sold.
        closing: The cost of selling the holdings that have left the universe.
    """

    center: Floats
    rates: Floats
    aversion: float
    closing: float = 0.0

    is_limit: ClassVar[bool] = False
    is_listed: ClassVar[bool] = False

    @cached_property
    def slopes(self) -> Floats:
        """What each unit traded adds to the objective, over λ."""
        return self.aversion * self.rates

    def paid(self, x: Floats) -> float:
        """The cost of all the trades that lead to x, as a share of capital."""
        return float((self.rates * np.abs(x - self.center)).sum()) + self.closing

    def penalty(self, x: Floats) -> float:
        """The objective's term, over λ."""
        return float((self.slopes * np.abs(x - self.center)).sum())

    def among(self, present: Mask) -> Self:
        closing = self.closing + float((self.rates * np.abs(self.center))[~present].sum())
        return replace(
            self, center=self.center[present], rates=self.rates[present], closing=closing
        )

    def fold_into(self, parts: Parts) -> None:
        if self.slopes.any():
            parts.costs.append(self)

    def measure(self, x: Floats, risk: RiskModel, assets: AssetNames) -> Levels:
        return Levels((), (), (), (), ())
