"""One portfolio's record through a backtest, and the figures that sum it up."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskbudget._base.types import Floats, Series


class Track(NamedTuple):
    """`predicted` is a volatility. Forecasts are for one period, by rebalance date."""

    returns: Series
    turnover: Series
    predicted: Series
    predicted_tracking_error: Series | None = None

    def growth(self) -> Floats:
        """The worth of 1 at the first rebalance, then and at each later date."""
        return np.cumprod(np.append(1.0, 1.0 + self.returns.to_numpy()))

    def drawdown(self) -> Floats:
        """The fall from the last peak, on the same dates."""
        growth = self.growth()
        return 1.0 - growth / np.maximum.accumulate(growth)

    def figures(
        self, periods: float, cash: Floats | float, benchmark: Track | None
    ) -> dict[str, float]:
        """Yearly figures, given the periods in a year and the returns of cash."""
        years, root = len(self.returns) / periods or math.nan, math.sqrt(periods)
        with np.errstate(over="ignore"):
            yearly = self.growth()[-1] ** (1.0 / years) - 1.0 if len(self.returns) else math.nan
        excess = self.returns - cash
        figures = {
            "return": yearly,
            "predicted_volatility": root * _root_mean_square(self.predicted),
            "realised_volatility": root * self.returns.std(),
            "max_drawdown": self.drawdown().max(),
            "turnover": self.turnover.iloc[1:].sum() / years,
            "sharpe_ratio": root * excess.mean() / (excess.std() or math.nan),
        }
        if benchmark is not None and self.predicted_tracking_error is not None:
            figures |= {
                "predicted_tracking_error": root * _root_mean_square(self.predicted_tracking_error),
                "realised_tracking_error": root * (self.returns - benchmark.returns).std(),
            }
        return figures


def _root_mean_square(forecasts: Series) -> float:
    return math.sqrt((forecasts**2).mean())
