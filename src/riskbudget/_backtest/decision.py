"""What a backtest keeps of one rebalance: a few vectors over all the assets, and never its Σ."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from riskbudget._api.risks import given_risk
from riskbudget._base.errors import Message, RiskBudgetWarning
from riskbudget._base.reductions import filled, greatest
from riskbudget._base.types import ROUNDING, Floats
from riskbudget._inputs.target import LEVERED
from riskbudget._problem.region import Region
from riskbudget._rebalance.estimates import Risk, Year
from riskbudget._rebalance.policy import Rebalance
from riskbudget._results.portfolio import Portfolio

#: What stands for the formulation at a date that failed, and at one that had too little to trade.
HELD, SKIPPED = "held", "skipped"


class Forecast(NamedTuple):
    """What a date's risk says of one portfolio, for one period of the prices."""

    volatility: float = math.nan
    tracking_error: float = math.nan


class Forecasts(NamedTuple):
    """The forecasts for the portfolio and its two yardsticks. A date that failed has none."""

    own: Forecast = Forecast()
    equal: Forecast = Forecast()
    benchmark: Forecast = Forecast()


@dataclass(frozen=True, eq=False)
class Decision:
    """One date's weights and figures. The defaults describe a date on which nothing was traded.

    Attributes:
        weights: The weights after levering.
        miss: The widest gap between a share of risk and its budget.
    """

    weights: Floats
    risk_shares: Floats
    residual: float = math.nan
    formulation: str = HELD
    forecasts: Forecasts = field(default_factory=Forecasts)
    miss: float = math.nan
    warnings: list[RiskBudgetWarning] = field(default_factory=list)

    @classmethod
    def of(cls, rebalance: Rebalance, risk: Risk, year: Year, reported: Year) -> Decision:
        """Forecast for one period of the `reported` year. `year` is the prices' at this date."""
        result: Portfolio = rebalance.kept or rebalance.solved
        leverage, present = 1.0 if rebalance.kept else rebalance.multiple, risk.present
        weights, shares = np.zeros(len(present)), np.zeros(len(present))
        weights[present] = own = leverage * result._weights
        contributions = result._weights * result._marginal_risk
        shares[present] = own_shares = contributions / contributions.sum()

        periods = risk.year.periods or 1.0
        unit = (
            math.sqrt(periods / (reported.periods or year.periods or periods))
            if year.periods
            else 1.0
        )
        volatility_of = given_risk(risk.cov).volatility_of(result._assets)

        def sigma(x: Floats) -> float:
            return unit * volatility_of(x)

        volatility, equal = unit * leverage * result.volatility, filled(len(own), 1.0 / len(own))
        if result._active is None:
            forecasts = Forecasts(Forecast(volatility), Forecast(sigma(equal)))
        else:
            benchmark = result._active.benchmark
            forecasts = Forecasts(
                Forecast(volatility, sigma(own - benchmark)),
                Forecast(sigma(equal), sigma(equal - benchmark)),
                Forecast(sigma(benchmark), 0.0),
            )
        solved = rebalance.solved
        miss = greatest(np.abs(own_shares - solved._budgets))
        if rebalance.kept:
            return cls(weights, shares, math.nan, SKIPPED, forecasts, miss)
        figures = solved.residual, solved.formulation, forecasts, miss
        return cls(weights, shares, *figures, rebalance.warnings)


def broken_by_levering(rebalance: Rebalance, region: Region) -> Iterator[RiskBudgetWarning]:
    """Warn where bounds or sums, which hold before levering, do not hold after it."""
    x, rows = rebalance.multiple * np.abs(rebalance.solved._weights), region.rows
    values = np.concatenate([x, rows.levels(x)])
    lower, upper = np.concatenate([region.lower, rows.lower]), np.append(region.upper, rows.upper)
    if (breach := greatest(np.maximum(lower - values, values - upper))) > ROUNDING:
        message = Message(
            f"The limits hold before levering, and what is held breaks one by {breach:.2%} of"
            " capital. For limits on what is held, use ",
            LEVERED,
            ".",
        )
        yield RiskBudgetWarning(message, cause="levered")
